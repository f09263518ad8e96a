"""A table of costs from servers' places to requests' places, as a matrix or as a list of pairs."""

from collections.abc import Callable, Sequence

import numpy as np

from rmgraph.errors import InputError
from rmgraph.metrics import Floats
from rmgraph.metrics.sources import Costs
from rmgraph.readers.faults import Faults, shown
from rmgraph.readers.files import File
from rmgraph.readers.formats import open_table
from rmgraph.readers.header import key
from rmgraph.readers.names import parse_places
from rmgraph.readers.numbers import decimal_mark
from rmgraph.readers.options import DEFAULTS, ReadOptions, Source
from rmgraph.readers.table import NUMERIC, Column, Table, is_blank, label
from rmgraph.readers.weights import parse_weights

_INFINITE = ("inf", "+inf", "infinity", "+infinity", "∞")
_GAPS = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
_MOST_CELLS = 100_000_000
# A list of pairs is narrow, and a matrix may be very wide.
PAIR_WIDTH = 50
PAIR_COLUMNS = (
    ("from", "server", "source", "origin", "serverplace"),
    ("to", "request", "target", "destination", "requestplace"),
    ("cost", "distance", "length", "weight", "duration", "time"),
)


def read_costs(
    source: Source, options: ReadOptions = DEFAULTS, warn: Callable[[str], object] | None = None
) -> Costs:
    """Read a cost table. No row of it can be skipped: every pair needs a cost, or `inf` to forbid it."""
    table = open_table(File(source), options, lambda names: len(_pair_columns(names)))
    positions = _pair_columns(table.header)
    costs = _from_pairs(table, positions, options) if positions else _from_matrix(table, options)
    if not costs.cells.size:
        raise InputError(
            f"{table.name} has no costs. It needs a header of requests' places, and a row for each "
            "server's place."
        )
    table.report(warn)
    return costs


def _pair_columns(names: Sequence[str]) -> list[int]:
    """The columns of a list of pairs. Beside just the two places, the third column may have any name."""
    keys = [key(name) for name in names[:PAIR_WIDTH]]
    found = [next((keys.index(name) for name in group if name in keys), None) for group in PAIR_COLUMNS]
    if len(keys) == 3 and found[:2] == [0, 1]:
        return [0, 1, 2]
    return [] if None in found else [position for position in found if position is not None]


def _from_matrix(table: Table, options: ReadOptions) -> Costs:
    cells = table.fetch(range(len(table.header)))
    faults = cells.faults
    used = [at for at, name in enumerate(table.header) if name or not all(map(is_blank, cells.columns[at]))]
    if len(used) < 2 or not faults.lines:
        return Costs([], [], np.empty((0, 0)))
    corner, *positions = used
    if NUMERIC.fullmatch(table.header[corner]):
        raise InputError(
            f"{table.name} starts with the number {table.header[corner]}, so it seems to lack names. Put "
            "requests' places in the first row, after an empty cell, and servers' places in the first column."
        )
    across = Faults(table.name, [at + 1 for at in positions], "column")
    requests = _distinct(parse_places([table.header[at] for at in positions], "place", across), across)
    if across.reasons:
        first = min(across.reasons)
        raise InputError(f"{across.where(first)}: {across.reasons[first]}. Fix the header.")
    servers = _distinct(parse_places(cells.columns[corner], "place", faults), faults)
    mark = decimal_mark([cells.columns[at] for at in positions], options.decimal)
    matrix = np.empty((len(servers), len(requests)))
    for column, at in enumerate(positions):
        matrix[:, column], problems = _parse_costs(cells.columns[at], mark, options)
        for row, problem in problems.items():
            faults.add(row, f"in row {shown(servers[row])}, column {shown(requests[column])}, cost {problem}")
    faults.refuse()
    return Costs(servers, requests, matrix)


def _parse_costs(column: Column, mark: str | None, options: ReadOptions) -> tuple[Floats, dict[int, str]]:
    costs, problems = parse_weights(column, mark)
    for row in list(problems):
        text = label(column[row]).casefold()
        if text in _INFINITE or (text in _GAPS and options.gaps == "forbidden"):
            costs[row] = np.inf
            del problems[row]
        elif text in _GAPS:
            problems[row] += " (--gaps forbidden takes that for a forbidden pair)"
    return costs, problems


def _distinct(places: list[str], faults: Faults) -> list[str]:
    seen: dict[str, int] = {}
    for index, place in enumerate(places):
        if (first := seen.setdefault(place, index)) != index:
            faults.add(index, f"place {shown(place)} is also in {faults.unit} {faults.lines[first]}")
    return places


def _from_pairs(table: Table, positions: list[int], options: ReadOptions) -> Costs:
    cells = table.fetch(positions)
    faults = cells.faults
    tails, heads, amounts = (cells.columns[at] for at in positions)
    tails, heads = (
        parse_places(tails, "server's place", faults),
        parse_places(heads, "request's place", faults),
    )
    values, problems = _parse_costs(amounts, decimal_mark([amounts], options.decimal), options)
    for row, problem in problems.items():
        faults.add(row, f"from {shown(tails[row])} to {shown(heads[row])}, cost {problem}")
    servers = {place: index for index, place in enumerate(dict.fromkeys(tails))}
    requests = {place: index for index, place in enumerate(dict.fromkeys(heads))}
    slots = np.array([servers[a] * len(requests) + requests[b] for a, b in zip(tails, heads, strict=True)])
    filled, firsts, inverse = np.unique(slots, return_index=True, return_inverse=True)
    for row in np.flatnonzero(values != values[firsts][inverse]).tolist():
        other = f"{faults.unit} {faults.lines[firsts[inverse[row]]]}"
        faults.add(row, f"the cost from {shown(tails[row])} to {shown(heads[row])} differs from {other}")
    faults.refuse()
    if (missing := len(servers) * len(requests) - len(filled)) and options.gaps != "forbidden":
        row, column = divmod(int((filled == np.arange(len(filled))).sum()), len(requests))
        more = f", nor for {missing - 1:,} more of its pairs" if missing > 1 else ""
        raise InputError(
            f"{table.name} has no cost from {shown(list(servers)[row])} to {shown(list(requests)[column])}"
            f"{more}. Give every pair a row, or pass --gaps forbidden."
        )
    if missing and len(servers) * len(requests) > _MOST_CELLS:
        raise InputError(
            f"{table.name} would fill more than the limit of {_MOST_CELLS:,} cells with its gaps."
        )
    matrix = np.full((len(servers), len(requests)), np.inf)
    matrix.flat[filled.astype(np.int64)] = values[firsts]
    return Costs(list(servers), list(requests), matrix)
