"""The *weight* of an edge or a pair of places, which is its length or cost: its column and its values."""

from collections.abc import Mapping, Sequence

import numpy as np

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.metrics import Floats
from rmgraph.readers.cells.numbers import parse_numbers
from rmgraph.readers.column_names import ColumnNames, key, words
from rmgraph.readers.table import Column

# The roles that `--column` takes for a network or a cost table, and the one name that the readers use.
ROLES = {
    **dict.fromkeys(("from", "source", "origin", "u"), "from"),
    **dict.fromkeys(("to", "target", "destination", "v"), "to"),
    **dict.fromkeys(("cost", "weight", "length"), "cost"),
    "directed": "directed",
    "oneway": "oneway",
    "reversecost": "reversecost",
}
USUAL_EDGE_WEIGHTS = ("length", "weight", "distance", "cost")
# A name with one of these words holds a weight. Lengths go before costs, and those before times.
_WEIGHT_WORDS = (
    {"length", "len", "leng", "distance", "dist", "metres", "meters", "km", "kilometers", "miles"},
    {"cost", "costs", "weight", "impedance"},
    {"time", "traveltime", "duration", "tt", "seconds", "secs", "sec", "minutes", "mins", "hours"},
)
# But it does not if it also has one of these, as `reverse_cost` and `km_per_hour` do.
_NOT_WEIGHT_WORDS = {"reverse", "rev", "back", "backward", "ba"}
_NOT_WEIGHT_WORDS |= {"speed", "per", "max", "limit", "start", "end", "unit"}
_NAMES_IN_SECONDS = {"traveltime", "duration", "durations"}
_SECONDS = {"seconds", "secs", "sec"}
_METRES = {"metres", "meters"}
# A degree of latitude is 111 km, and one of longitude is a fifth of that in the far north.
_METRES_PER_DEGREE = (20_000, 125_000)


def chosen_columns(columns: Mapping[str, str], weight: str | None) -> dict[str, str]:
    """The user's choices from `--column` and `--weight`, under one name for each role."""
    chosen = {"cost": weight} if weight and weight != "length" else {}
    for role, name in columns.items():
        if key(role) in ROLES:
            chosen[ROLES[key(role)]] = name
    return chosen


def unit_of_column(name: str) -> str | None:
    """The unit that a weight's name plainly gives. OSMnx's `travel_time` and OSRM's `duration` are seconds.

    >>> [unit_of_column(name) for name in ("travel_time", "time_s", "lengthMeters", "duration_min", "time")]
    ['s', 's', 'm', None, None]
    """
    parts = words(name)
    if not parts or _NOT_WEIGHT_WORDS.intersection(parts):
        return None
    is_a_time = "cost" in parts or not _WEIGHT_WORDS[2].isdisjoint(parts)
    is_a_length = not _WEIGHT_WORDS[0].isdisjoint(parts)
    if key(name) in _NAMES_IN_SECONDS or _SECONDS.intersection(parts) or (is_a_time and parts[-1] == "s"):
        return "s"
    return "m" if _METRES.intersection(parts) or (is_a_length and parts[-1] == "m") else None


def may_be_weight(name: str) -> bool:
    parts = set(words(name))
    return any(group & parts for group in _WEIGHT_WORDS) and not _NOT_WEIGHT_WORDS & parts


def find_weight(
    header: ColumnNames, usual_names: Sequence[str], ends: Sequence[int], warnings: list[str]
) -> int:
    """The chosen column, else the first with a usual name, else the one whose name suggests a weight."""
    if name := header.chosen.get("cost"):
        return header.require(name, "--weight")
    if (position := header.first_named(usual_names)) is not None:
        return position
    likely = [
        position for position, name in enumerate(header.names) if position not in ends and may_be_weight(name)
    ]
    for group in _WEIGHT_WORDS:
        best = [position for position in likely if group.intersection(words(header.names[position]))]
        if not best:
            continue
        if len(best) > 1:
            names = header.listed(best)
            raise InputError(
                f"{header.source} has several columns of costs: {names}. Pass --weight with one."
            )
        (weight,) = best
        if others := [position for position in likely if position != weight]:
            warnings.append(
                f"{header.source}: costs are taken from {header.names[weight]!r}. "
                f"For {header.listed(others)}, pass --weight."
            )
        return weight
    raise header.missing(f"column {usual_names[0]!r}", "Pass --weight with one of them")


def find_metres(header: ColumnNames) -> int | None:
    """The first column whose name says that it is in metres."""
    return next((at for at, name in enumerate(header.names) if unit_of_column(name) == "m"), None)


def are_degrees(lengths: Floats, metres: Floats) -> bool:
    """Whether these lengths are in degrees, to judge by the same edges' lengths in metres."""
    comparable = (np.abs(lengths) > 0) & (metres > 0)
    if not comparable.any():
        return False
    least, most = _METRES_PER_DEGREE
    return bool(least < np.median(metres[comparable] / np.abs(lengths[comparable])) < most)


def parse_weights(column: Column, mark: str | None) -> tuple[Floats, dict[int, str]]:
    """The values of a column, and the problem of each cell that is no weight. A negative value is kept."""
    values, problems = parse_numbers(column, mark)
    for row in np.flatnonzero((values < 0) | (values > limits.COORDINATE)).tolist():
        fault = "negative" if values[row] < 0 else f"above the limit of {limits.COORDINATE:g}"
        problems[row] = f"{values[row]:.15g} is {fault}"
    return values, problems
