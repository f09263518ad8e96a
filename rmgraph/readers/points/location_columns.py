"""Which columns of a file of servers or requests hold the location."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.readers.column_names import AXES, NUMBERED_AXIS, ColumnNames, column_flag, key, split_axis
from rmgraph.readers.options import GEO, PLACE, ReadOptions, Shape
from rmgraph.readers.points import single_column
from rmgraph.readers.table import Cells, Column, HeaderScorer, Table

# Parts of cells such as `POINT (1 2)` and `59.9 10.7`, which no column's name has.
_LOOKS_LIKE_DATA = re.compile(r"[(\[{]\W*\d|\d[.,]\d|\bEMPTY")
# For each kind of location, the columns that it needs and the flags that choose them.
_NEEDED = {
    "geo": ("lat and lon columns", "--column lat=NAME --column lon=NAME"),
    "coordinates": ("x, y, z or x1, x2, ... columns", "--column x=NAME --column y=NAME"),
    "place": ("place column", "--column place=NAME"),
}


class _AxisColumns(NamedTuple):
    """A location with a column for each axis, or with one column for the name of a place."""

    shape: Shape
    positions: list[int]


class LocationCells(NamedTuple):
    """The cells of a table's locations. All but `shape` are empty for a table that has none."""

    shape: Shape
    positions: Sequence[int]  # of the table's columns that they come from
    axes: list[Column]
    names: list[str]  # what messages call each axis


class LocationSearch:
    """Finds a table's location in two steps: fetch the columns `to_fetch`, and pass them to `result`.

    The header is enough to find a column for each axis, but only its cells show that a column holds whole
    locations. `certain` are the columns that are known from the header alone. If the location is `optional`,
    a table need not have one.
    """

    def __init__(
        self, table: Table, header: ColumnNames, shape: Shape | None, optional: bool = False
    ) -> None:
        self._table = table
        self._header = header
        self._shape = shape
        self._optional = optional
        self.user_chose = bool(header.chosen_location_kinds() or single_column.chosen_role(header))
        self._stated_column = None if shape == PLACE else single_column.stated(table, header)
        # A geometry that the pool cannot take as it is gives way to columns that it can.
        geometry_gives_way = table.prefers_axis_columns or shape not in (None, GEO)
        self._axis_columns = None
        if self._stated_column is None or (geometry_gives_way and not self.user_chose):
            self._axis_columns = _find_axis_columns(header, shape)

        self.certain: list[int] = []
        if self._axis_columns is not None:
            self.certain = self._axis_columns.positions
        elif self._stated_column is not None:
            self.certain = [self._stated_column]
        self.to_fetch = self.certain
        if not self.certain and shape != PLACE:
            self.to_fetch = single_column.candidates(header, hinted_only=optional)

    def result(self, cells: Cells) -> LocationCells | None:
        """None if the table needs a location and has none."""
        header = self._header
        columns = {position: cells.columns[position] for position in self.to_fetch}
        if self._axis_columns is not None:
            names = [header.names[position].strip() for position in columns]
            return LocationCells(self._axis_columns.shape, self.certain, list(columns.values()), names)
        position = self._stated_column
        if position is None:
            position = single_column.choose(header, columns)
        if position is None:
            return self._without_location()
        shape, axes = single_column.split_into_axes(self._table, header, position, cells, self._shape)
        return LocationCells(shape, [position], axes, [header.names[position]] * len(axes))

    def _without_location(self) -> LocationCells | None:
        shape = self._shape
        if shape is None or not self._optional:
            return None
        if shape.kind == "coordinates":
            shape = Shape("coordinates", shape.dimensions or 1)
        return LocationCells(shape, positions=[], axes=[], names=[])


def header_scorer(options: ReadOptions) -> HeaderScorer:
    """The scorer that finds the header in a file of servers, requests or trips."""
    known = {"id", "capacity", "place", "event", *AXES, *map(key, options.columns.values())} - {""}

    def score(names: Sequence[str]) -> int:
        known_names = sum(1 for name in map(key, names) if name in known or NUMBERED_AXIS.fullmatch(name))
        total = 4 * known_names + 8 * _count_qualified_pairs(names)
        # A location in one column counts least, as a title may well be `Location`, and a cell `POINT (1 2)`.
        if any(map(single_column.hints_at_location, names)) and not any(map(_LOOKS_LIKE_DATA.search, names)):
            total += min(len(names), 2)
        return total

    return score


def _count_qualified_pairs(names: Sequence[str]) -> int:
    """The number of pairs such as `pickup_lat` and `pickup_lon`. Alone, `Long Island` counts for nothing."""
    counts: Counter[str] = Counter()
    for qualifier, axis in filter(None, map(split_axis, names)):
        if qualifier:
            counts[axis] += 1
    return min(counts["lat"], counts["lon"]) + min(counts["x"], counts["y"])


def no_location_error(header: ColumnNames, shape: Shape | None) -> InputError:
    if shape is None:
        flags = "--column lat=NAME --column lon=NAME, --column x=NAME, or --column location=NAME"
        return header.missing("location columns (lat and lon, or x, y, ...)", f"Name them with {flags}")
    needed, flags = _NEEDED[shape.kind]
    xy_pairs = list(header.axis_groups("x", "y").values())
    if shape == GEO and len(xy_pairs) == 1:
        (pair,) = xy_pairs
        flags = f"{lat_lon_flags(header.names[pair['y']], header.names[pair['x']])} if those are degrees"
    return header.missing(f"{needed}, which this pool needs", f"Pass {flags}")


def lat_lon_flags(lat: str, lon: str) -> str:
    """The flags that choose the columns of these names for latitude and longitude."""
    return f"{column_flag('lat', lat)} {column_flag('lon', lon)}"


def _find_axis_columns(header: ColumnNames, shape: Shape | None) -> _AxisColumns | None:
    """The columns for `shape`. Without one, those of the kind that the user chose, or else of any kind."""
    finders = {"geo": _find_lat_lon, "coordinates": _find_coordinates, "place": _find_place}
    kinds = {shape.kind} if shape else header.chosen_location_kinds() or set(finders)
    for kind, find in finders.items():
        if kind in kinds and (columns := find(header)) is not None:
            _check_axis_columns(header, columns.positions, shape)
            return columns
    return None


def _check_axis_columns(header: ColumnNames, positions: list[int], shape: Shape | None) -> None:
    count = len(positions)
    if len(set(positions)) < count:
        raise InputError(
            f"{header.source}: one column stands for two coordinates ({header.listed(positions)}). "
            "Check --column."
        )
    if count > limits.DIMENSIONS:
        raise InputError(f"{header.source} has {count:,} dimensions, and the limit is {limits.DIMENSIONS:,}.")
    if shape is not None and shape.kind == "coordinates" and shape.dimensions not in (None, count):
        raise InputError(
            f"{header.source} has points of dimension {count} ({header.listed(positions)}), but the pool has "
            f"dimension {shape.dimensions}. Use another pool, or choose the columns with --column."
        )


def _find_lat_lon(header: ColumnNames) -> _AxisColumns | None:
    if "" in (header.chosen.get("lat"), header.chosen.get("lon")):
        return None
    lat = header.find("lat", "latitude")
    lon = header.find("lon", "longitude", "lng", "long")
    pairs = list(header.axis_groups("lat", "lon").values())
    chose_lat = "lat" in header.chosen
    chose_lon = "lon" in header.chosen
    # One chosen column of a pair brings its partner.
    if chose_lat and not chose_lon:
        lon = next((pair["lon"] for pair in pairs if pair["lat"] == lat), lon)
    if chose_lon and not chose_lat:
        lat = next((pair["lat"] for pair in pairs if pair["lon"] == lon), lat)
    if lat is not None and lon is not None:
        return _AxisColumns(GEO, [lat, lon])
    if not pairs or chose_lat or chose_lon:
        return None
    if len(pairs) > 1:
        choices = [lat_lon_flags(header.names[pair["lat"]], header.names[pair["lon"]]) for pair in pairs[:6]]
        advice = " ".join(", or ".join(choices).split())  # A name may hold a line break.
        raise InputError(f"{header.source} has {len(pairs)} pairs of location columns. Pass {advice}.")
    return _AxisColumns(GEO, [pairs[0]["lat"], pairs[0]["lon"]])


def _find_coordinates(header: ColumnNames) -> _AxisColumns | None:
    """The columns `x, y, z`, or else `x1, x2, ...`, or else such as `pos_x, pos_y`."""
    x, y, z = (header.find(axis) for axis in "xyz")
    chose_numbered = any(name and NUMBERED_AXIS.fullmatch(role) for role, name in header.chosen.items())
    if x is not None and not chose_numbered:
        if y is None and z is not None:
            raise header.missing("y column between x and z", "Pass --column y=NAME")
        found = [x, y, z]
    elif numbers := _axis_numbers(header):
        _refuse_gap(header, numbers)
        if not chose_numbered and header.named("y1") is not None:  # `x1, y1, x2, y2` are two points.
            raise header.missing("single x and y", "Choose them with --column x=NAME --column y=NAME")
        found = [header.find(f"x{number}") for number in numbers]
    else:
        groups = list(header.axis_groups("x", "y").values())
        chose_others = not header.chosen.keys().isdisjoint(("x", "y", "place"))
        if len(groups) != 1 or chose_others or header.named("place") is not None:
            return None
        found = [groups[0].get(axis) for axis in "xyz"]
    positions = [position for position in found if position is not None]
    return _AxisColumns(Shape("coordinates", len(positions)), positions)


def _axis_numbers(header: ColumnNames) -> list[int]:
    """The numbers of the axes `x1, x2, ...` that the table has or the user chose, in order."""
    numbers = []
    for role in {*map(key, header.names), *header.chosen}:
        match = NUMBERED_AXIS.fullmatch(role)
        # `x01` is no axis, and neither is a role that the user switched off.
        if match and role == f"x{int(match[1])}" and header.chosen.get(role) != "":
            numbers.append(int(match[1]))
    return sorted(numbers)


def _refuse_gap(header: ColumnNames, numbers: list[int]) -> None:
    """Numbered axes must count up from x0 or x1."""
    for expected, number in enumerate(numbers, start=min(numbers[0], 1)):
        if number != expected:
            raise header.missing(f"column x{expected}", f"Pass --column x{expected}=NAME")


def _find_place(header: ColumnNames) -> _AxisColumns | None:
    position = header.find("place")
    return None if position is None else _AxisColumns(PLACE, [position])
