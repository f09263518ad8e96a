"""What networks and cost tables share: the columns of a pair's two ends, and that of its length or cost."""

from collections.abc import Mapping, Sequence

import numpy as np

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.metrics import Floats
from rmgraph.readers.cells.numbers import parse_numbers
from rmgraph.readers.column_names import ColumnNames, key, words
from rmgraph.readers.faults import listing
from rmgraph.readers.table import Column

# What `--column` may call each of these columns.
ROLES = {
    **dict.fromkeys(("from", "source", "origin", "u"), "from"),
    **dict.fromkeys(("to", "target", "destination", "v"), "to"),
    **dict.fromkeys(("cost", "weight", "length"), "cost"),
    **{role: role for role in ("directed", "oneway", "reversecost")},
}
ENDS = [("source", "target"), ("u", "v"), ("from", "to"), ("start", "end"), ("src", "dst"), ("1", "2")]
_MORE_ENDS = [("origin", "destination"), ("origin", "dest"), ("orig", "dest"), ("source", "destination")]
_MORE_ENDS += [
    ("src", "dest"),
    ("tail", "head"),
    ("init", "term"),
    ("o", "d"),
    ("i", "j"),
    ("a", "b"),
    ("f", "t"),
]
_NOUNS = ("node", "vertex", "junction", "zone", "place", "stop", "station", "location", "point", "taz", "")
_FORMS = ["{}", "{}id", "{}node", "node{}"]
_FORMS += [f"{{}}{noun}{number}" for noun in _NOUNS for number in ("", "id", "index", "idx", "no", "name")]
_FORMS += ["id{}", "nodeid{}", "node{}id", "zone{}", "vertex{}"]
_PAIRS = [
    (form.format(tail), form.format(head))
    for ends in (ENDS, _MORE_ENDS)
    for form in dict.fromkeys(_FORMS)
    for tail, head in ends
    if form != "{}" or tail not in ("1", "a", "f")
    if not form.format(tail)[0].isdigit()
]
# A name with one of these words holds a weight. Lengths go before costs, and those before times.
_WEIGHTS = (
    {"length", "len", "leng", "distance", "dist", "metres", "meters", "km", "kilometers", "miles"},
    {"cost", "costs", "weight", "impedance"},
    {"time", "traveltime", "duration", "tt", "seconds", "secs", "sec", "minutes", "mins", "hours"},
)
_NO_WEIGHTS = {
    "reverse",
    "rev",
    "back",
    "backward",
    "ba",
    "speed",
    "per",
    "max",
    "limit",
    "start",
    "end",
    "unit",
}


def end_columns(names: Sequence[str], chosen: dict[str, str]) -> list[int]:
    """The positions of the two ends, or none."""
    positions = {key(name): position for position, name in reversed(list(enumerate(names)))}
    told = [positions.get(key(chosen[role])) if chosen.get(role) else None for role in ("from", "to")]
    if told[0] is not None and told[1] is not None:
        return [told[0], told[1]]
    for tail, head in _PAIRS:
        if tail in positions and head in positions:
            found = [
                positions[name] if at is None else at for name, at in zip((tail, head), told, strict=True)
            ]
            return found if found[0] != found[1] else []
    return []


def chosen_ends(header: ColumnNames) -> list[int]:
    """`end_columns` of a table whose header is known, so that a chosen column must be in it."""
    for role in ("from", "to"):
        if name := header.chosen.get(role):
            header.require(name, f"--column {role}=NAME")
    return end_columns(header.names, header.chosen)


def chosen_columns(columns: Mapping[str, str], weight: str) -> dict[str, str]:
    """`--column` and `--weight`, under one name for each role."""
    chosen = {"cost": weight} if weight != "length" else {}
    for role, name in columns.items():
        if key(role) in ROLES:
            chosen[ROLES[key(role)]] = name
    return chosen


def may_be_weight(name: str) -> bool:
    return any(group & set(words(name)) for group in _WEIGHTS) and not _NO_WEIGHTS & set(words(name))


def weight_column(header: ColumnNames, usual: Sequence[str], ends: Sequence[int], warnings: list[str]) -> int:
    """The column that was chosen, or else the first that has a `usual` name, or else the one like them."""
    if name := header.chosen.get("cost"):
        return header.require(name, "--weight")
    for name in usual:
        if (position := header.named(name)) is not None:
            return position
    likely = [at for at, name in enumerate(header.names) if at not in ends and may_be_weight(name)]
    for group in _WEIGHTS:
        found = [at for at in likely if group & set(words(header.names[at]))]
        if len(found) > 1:
            names = listing(header.names[at] for at in found)
            raise InputError(
                f"{header.source} has several columns of costs: {names}. Pass --weight with one."
            )
        if found:
            if others := [header.names[at] for at in likely if at != found[0]]:
                warnings.append(
                    f"{header.source}: costs are taken from {header.names[found[0]]!r}. "
                    f"For {listing(others)}, pass --weight."
                )
            return found[0]
    raise header.missing(f"column {usual[0]!r}", "Pass --weight with one of them")


def parse_weights(column: Column, mark: str | None) -> tuple[Floats, dict[int, str]]:
    """The values of a column, and what is wrong with each cell that is no weight."""
    values, problems = parse_numbers(column, mark)
    for row in np.flatnonzero((values < 0) | (values > limits.COORDINATE)).tolist():
        wrong = "negative" if values[row] < 0 else f"above the limit of {limits.COORDINATE:g}"
        problems[row] = f"{values[row]:.15g} is {wrong}"
    return values, problems
