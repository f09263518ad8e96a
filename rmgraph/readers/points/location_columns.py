"""Which columns of a file of servers or requests hold the location."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.readers.column_names import AXES, ColumnNames, column_flag, key, split_axis
from rmgraph.readers.faults import listing
from rmgraph.readers.options import GEO, PLACE, ReadOptions, Shape
from rmgraph.readers.points import single_column
from rmgraph.readers.table import Cells, Column, HeaderScorer, Table

NUMBERED = re.compile(r"x(\d{1,9})")
NUMBERS = re.compile(r"[(\[{]\W*\d|\d[.,]\d|\bEMPTY")
WANTED = {
    "geo": ("lat and lon columns", "--column lat=NAME --column lon=NAME"),
    "coordinates": ("x, y, z or x1, x2, ... columns", "--column x=NAME --column y=NAME"),
    "place": ("place column", "--column place=NAME"),
}


@dataclass(frozen=True)
class Layout:
    shape: Shape
    positions: Sequence[int]


class Place(NamedTuple):
    """The cells of the location, by axis. There are no axes in a file that has no locations."""

    shape: Shape
    positions: Sequence[int]
    axes: list[Column]
    names: list[str]


class Search:
    """Names show the columns of plain axes, but only its cells show a location in one column.

    So fetch `positions`, and then `settle`. `axes` are those of them that are certain.
    """

    def __init__(
        self, table: Table, header: ColumnNames, shape: Shape | None, optional: bool = False
    ) -> None:
        self._table, self._header, self._shape, self._optional = table, header, shape, optional
        self.is_chosen = any(
            name and (_kind_of(role) or role in single_column.ROLES) for role, name in header.chosen.items()
        )
        self._stated = None if shape == PLACE else single_column.stated(table, header)
        # A geometry that the pool cannot take as it is gives way to columns that it can.
        gives_way = table.prefers_axis_columns or shape not in (None, GEO)
        by_name = self._stated is None or (gives_way and not self.is_chosen)
        self._layout = find_layout(header, shape) if by_name else None
        self.axes = self._layout.positions if self._layout else [] if self._stated is None else [self._stated]
        self.positions = self.axes or ([] if shape == PLACE else single_column.candidates(header, optional))

    def settle(self, cells: Cells) -> Place | None:
        header, shape = self._header, self._shape
        columns = {position: cells.columns[position] for position in self.positions}
        if self._layout is not None:
            names = [header.names[position].strip() for position in self.positions]
            return Place(self._layout.shape, self.positions, list(columns.values()), names)
        position = single_column.choose(header, columns) if self._stated is None else self._stated
        if position is not None:
            shape, axes = single_column.unpack(
                self._table, header, position, columns[position], shape, cells.faults
            )
            return Place(shape, [position], axes, [header.names[position]] * len(axes))
        if shape is None or not self._optional:
            return None
        return Place(
            Shape("coordinates", shape.dimensions or 1) if shape.kind == "coordinates" else shape, [], [], []
        )


def header_scorer(options: ReadOptions) -> HeaderScorer:
    known = {"id", "capacity", "place", "event", *AXES, *map(key, options.columns.values())} - {""}

    def score(names: Sequence[str]) -> int:
        plain = sum(name in known or NUMBERED.fullmatch(name) is not None for name in map(key, names))
        # `Long Island` is no column of longitudes, unless latitudes stand beside it.
        axes = Counter(split[1] for split in map(split_axis, names) if split and split[0])
        pairs = min(axes["lat"], axes["lon"]) + min(axes["x"], axes["y"])
        # A location in one column counts least, as a title may well be `Location`, and a cell `POINT (1 2)`.
        hinted = any(map(single_column.is_hinted, names)) and not any(map(NUMBERS.search, names))
        return 4 * plain + 8 * pairs + hinted * min(len(names), 2)

    return score


def find_layout(header: ColumnNames, shape: Shape | None) -> Layout | None:
    """The location columns for `shape` or, without one, the kind that the user chose or the file has."""
    finders = {"geo": _geo, "coordinates": _coordinates, "place": _place}
    if shape is not None:
        candidates = [finders[shape.kind]]
    else:
        chosen = {_kind_of(role) for role, name in header.chosen.items() if name}
        candidates = [finder for kind, finder in finders.items() if kind in chosen] or list(finders.values())
    layout = next(filter(None, (finder(header) for finder in candidates)), None)
    if layout is None:
        return None
    names = listing(header.names[position] for position in layout.positions)
    count = len(layout.positions)
    if len(set(layout.positions)) < count:
        raise InputError(f"{header.source}: one column stands for two coordinates ({names}). Check --column.")
    if count > limits.DIMENSIONS:
        raise InputError(f"{header.source} has {count:,} dimensions, and the limit is {limits.DIMENSIONS:,}.")
    if shape is not None and shape.kind == "coordinates" and shape.dimensions not in (None, count):
        raise InputError(
            f"{header.source} has points of dimension {count} ({names}), but the pool has dimension "
            f"{shape.dimensions}. Use another pool, or choose the columns with --column."
        )
    return layout


def no_layout(header: ColumnNames, shape: Shape | None) -> InputError:
    if shape is None:
        flags = "--column lat=NAME --column lon=NAME, --column x=NAME, or --column location=NAME"
        return header.missing("location columns (lat and lon, or x, y, ...)", f"Name them with {flags}")
    what, flags = WANTED[shape.kind]
    if shape == GEO and len(pairs := list(header.axis_groups("x", "y").values())) == 1:
        flags = f"{as_degrees(*(header.names[pairs[0][axis]] for axis in 'xy'))} if those are degrees"
    return header.missing(f"{what}, which this pool needs", f"Pass {flags}")


def as_degrees(lon: str, lat: str) -> str:
    return f"{column_flag('lat', lat)} {column_flag('lon', lon)}"


def _kind_of(role: str) -> str | None:
    if role in ("x", "y", "z") or NUMBERED.fullmatch(role):
        return "coordinates"
    return {"lat": "geo", "lon": "geo", "place": "place"}.get(role)


def _geo(header: ColumnNames) -> Layout | None:
    if "" in (header.chosen.get("lat"), header.chosen.get("lon")):
        return None
    found = {"lat": header.find("lat", "latitude"), "lon": header.find("lon", "longitude", "lng", "long")}
    pairs = header.axis_groups("lat", "lon")
    # One chosen column of a pair brings its partner.
    for axis, other in ("lat", "lon"), ("lon", "lat"):
        if axis in header.chosen and other not in header.chosen:
            found[other] = next((p[other] for p in pairs.values() if p[axis] == found[axis]), found[other])
    if found["lat"] is not None and found["lon"] is not None:
        return Layout(GEO, [found["lat"], found["lon"]])
    if not pairs or header.chosen.keys() & found.keys():
        return None
    choices = [{axis: pair[axis] for axis in found} for pair in pairs.values()]
    if len(choices) == 1:
        return Layout(GEO, list(choices[0].values()))
    flags = (
        " ".join(column_flag(axis, header.names[at]) for axis, at in choice.items()) for choice in choices[:6]
    )
    advice = " ".join(", or ".join(flags).split())
    raise InputError(f"{header.source} has {len(choices)} pairs of location columns. Pass {advice}.")


def _coordinates(header: ColumnNames) -> Layout | None:
    numbers = _numbered(header)
    lettered = {axis: header.find(axis) for axis in "xyz"}
    chose_numbers = any(NUMBERED.fullmatch(role) and name for role, name in header.chosen.items())
    if lettered["x"] is not None and not chose_numbers:
        if lettered["y"] is None and lettered["z"] is not None:
            raise header.missing("y column between x and z", "Pass --column y=NAME")
        found = list(lettered.values())
    elif numbers:
        first = min(numbers[0], 1)
        if gap := next((f"x{n}" for n, have in enumerate(numbers, first) if n != have), None):
            raise header.missing(f"column {gap}", f"Pass --column {gap}=NAME")
        if not chose_numbers and header.named("y1") is not None:
            raise header.missing("single x and y", "Choose them with --column x=NAME --column y=NAME")
        found = [header.find(f"x{number}") for number in numbers]
    elif len(pairs := header.axis_groups("x", "y")) == 1 and not header.chosen.keys() & {"x", "y", "place"}:
        if header.named("place") is not None:
            return None
        found = [pair.get(axis) for pair in pairs.values() for axis in "xyz"]
    else:
        return None
    positions = [position for position in found if position is not None]
    return Layout(Shape("coordinates", len(positions)), positions)


def _numbered(header: ColumnNames) -> list[int]:
    roles = {*map(key, header.names), *header.chosen}
    matches = (NUMBERED.fullmatch(role) for role in roles if header.chosen.get(role) != "")
    return sorted(int(match[1]) for match in matches if match and match[0] == f"x{int(match[1])}")


def _place(header: ColumnNames) -> Layout | None:
    position = header.find("place")
    return None if position is None else Layout(PLACE, [position])
