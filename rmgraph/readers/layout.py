"""Which columns of a file of servers or requests hold the location."""

import re
import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.readers.faults import listing
from rmgraph.readers.header import AXES, ColumnNames, key, split_axis
from rmgraph.readers.options import GEO, PLACE, ReadOptions, Shape
from rmgraph.readers.table import Scorer

NUMBERED = re.compile(r"x(\d{1,9})")
WANTED = {
    "geo": ("lat and lon columns", "--column lat=NAME --column lon=NAME"),
    "coordinates": ("x, y, z or x1, x2, ... columns", "--column x=NAME --column y=NAME"),
    "place": ("place column", "--column place=NAME"),
}


@dataclass(frozen=True)
class Layout:
    shape: Shape
    positions: Sequence[int]


def header_scorer(options: ReadOptions) -> Scorer:
    known = {"id", "capacity", "place", "event", *AXES, *map(key, options.columns.values())} - {""}

    def score(names: Sequence[str]) -> int:
        plain = sum(name in known or NUMBERED.fullmatch(name) is not None for name in map(key, names))
        # `Long Island` is no column of longitudes, unless latitudes stand beside it.
        axes = Counter(split[1] for split in map(split_axis, names) if split and split[0])
        return plain + 2 * (min(axes["lat"], axes["lon"]) + min(axes["x"], axes["y"]))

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
        flags = "--column lat=NAME --column lon=NAME, or --column x=NAME"
        return header.missing("location columns (lat and lon, or x, y, ...)", f"Name them with {flags}")
    what, flags = WANTED[shape.kind]
    return header.missing(f"{what}, which this pool needs", f"Pass {flags}")


def _kind_of(role: str) -> str | None:
    if role in ("x", "y", "z") or NUMBERED.fullmatch(role):
        return "coordinates"
    return {"lat": "geo", "lon": "geo", "place": "place"}.get(role)


def _geo(header: ColumnNames) -> Layout | None:
    if "" in (header.chosen.get("lat"), header.chosen.get("lon")):
        return None
    found = {"lat": header.find("lat", "latitude"), "lon": header.find("lon", "longitude", "lng", "long")}
    pairs = header.groups("lat", "lon")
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
        " ".join(f"--column {shlex.quote(f'{axis}={header.names[at]}')}" for axis, at in choice.items())
        for choice in choices[:6]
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
