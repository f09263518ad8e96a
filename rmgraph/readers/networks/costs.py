"""A table of costs from servers' places to requests' places, as a matrix or as a list of pairs."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from rmgraph.errors import InputError
from rmgraph.metrics import Floats
from rmgraph.metrics.sources import Costs
from rmgraph.readers.cells.names import parse_places
from rmgraph.readers.cells.numbers import decimal_mark
from rmgraph.readers.column_names import ColumnNames, key
from rmgraph.readers.faults import Faults
from rmgraph.readers.formats.detection import open_table
from rmgraph.readers.formats.frames import is_frame, is_path
from rmgraph.readers.networks import matrices
from rmgraph.readers.networks.weights import (
    chosen_columns,
    chosen_ends,
    end_columns,
    may_be_weight,
    parse_weights,
    weight_column,
)
from rmgraph.readers.options import DEFAULTS, ReadOptions, Source
from rmgraph.readers.table import NUMERIC, Column, Table, cell_text, is_blank
from rmgraph.values import shown

_INFINITE = ("inf", "+inf", "infinity", "+infinity", "∞")
_GAPS = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
_MOST_CELLS = 100_000_000
# A list of pairs is narrow, and a matrix may be very wide.
PAIR_WIDTH = 50
PAIR_ENDS = (
    ("from", "server", "source", "origin", "serverplace"),
    ("to", "request", "target", "destination", "requestplace"),
)
USUAL_COSTS = ("cost", "distance", "length", "weight", "duration", "time")
_AS_PAIRS = ". If this is a list of pairs, pass --column from=NAME --column to=NAME --column cost=NAME"


def read_costs(
    source: Source, options: ReadOptions = DEFAULTS, warn: Callable[[str], object] | None = None
) -> Costs:
    """Read a cost table from a file, a DataFrame or an array, whose places are then 0, 1, 2 and so on.

    No row of it can be skipped: every pair needs a cost, or `inf` to forbid it.
    """
    chosen = chosen_columns(options.columns, "length")
    if is_path(source) or is_frame(source):
        from_json = partial(matrices.from_json, chosen.get("cost"))
        table = open_table(source, options, lambda names: len(_ends(names, chosen)), from_json=from_json)
    else:
        table = matrices.from_rows("the array", source)
    if positions := _pair_columns(table, chosen):
        costs = _from_pairs(table, positions, options)
    else:
        costs = _from_matrix(matrices.from_frame(source, table) if is_frame(source) else table, options)
    if not costs.cells.size:
        raise InputError(
            f"{table.name} has no costs. It needs a header of requests' places, and a row for each "
            "server's place."
        )
    table.report_warnings(warn)
    return costs


def _ends(names: Sequence[str], chosen: dict[str, str]) -> list[int]:
    """The two places of a list of pairs. A matrix has none, though its places be called `u` and `v`."""
    names = names[:PAIR_WIDTH]
    keys = [key(name) for name in names]
    usual = [next((keys.index(name) for name in group if name in keys), -1) for group in PAIR_ENDS]
    is_told = chosen.get("from") or chosen.get("to")
    ends = end_columns(names, chosen) if is_told or -1 in usual else usual
    has_cost = chosen.get("cost") or any(map(may_be_weight, names))
    is_narrow = len(names) == 3 and ends == [0, 1]
    is_narrow = is_narrow and (ends == usual or not (keys[2] == "id" or NUMERIC.fullmatch(names[2])))
    return ends if is_told or has_cost or is_narrow else []


def _pair_columns(table: Table, chosen: dict[str, str]) -> list[int]:
    """Beside just the two places, the third column may have any name."""
    header = ColumnNames(table.name, table.header, chosen)
    chosen_ends(header)
    if not (ends := _ends(table.header, chosen)):
        return []
    if len(table.header) == 3 and not chosen.get("cost"):
        return [*ends, 3 - sum(ends)]
    return [*ends, weight_column(header, USUAL_COSTS, ends, table.warnings)]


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
    problems: dict[tuple[int, int], str] = {}
    for column, at in enumerate(positions):
        matrix[:, column], wrong = _parse_costs(cells.columns[at], mark)
        problems |= {(row, column): problem for row, problem in wrong.items()}
    columns = {place: column for column, place in enumerate(requests)}
    rows = [row for row, place in enumerate(servers) if place in columns]
    diagonal = rows, [columns[servers[row]] for row in rows]
    if _lacks_its_diagonal(matrix[diagonal]):
        matrix[diagonal] = 0
    for (row, column), problem in problems.items():
        if problem := _problem(matrix[row, column], problem, options):
            faults.add(row, f"in row {shown(servers[row])}, column {shown(requests[column])}, cost {problem}")
    faults.raise_if_any(_AS_PAIRS * (len(used) <= 6))
    matrix[np.isnan(matrix)] = np.inf
    return Costs(servers, requests, matrix)


def _parse_costs(column: Column, mark: str | None) -> tuple[Floats, dict[int, str]]:
    """A gap is NaN, and any other cell that is no cost is -1."""
    costs, problems = parse_weights(column, mark)
    for row in list(problems):
        text = cell_text(column[row]).casefold()
        costs[row] = np.inf if text in _INFINITE else np.nan if text in _GAPS else -1
        if text in _INFINITE:
            del problems[row]
    return costs, problems


def _problem(cost: float, problem: str, options: ReadOptions) -> str:
    """What is still wrong with a cell, once the diagonal has been filled."""
    if cost < 0:
        return problem
    if cost == 0 or options.gaps == "forbidden":
        return ""
    return f"{problem} (--gaps forbidden takes that for a forbidden pair)"


def _lacks_its_diagonal(cells: Floats) -> bool:
    """A place is 0 from itself. But where some is not, the two sides only share their names."""
    return not np.nan_to_num(cells).any()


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
    values, problems = _parse_costs(amounts, decimal_mark([amounts], options.decimal))
    servers = {place: index for index, place in enumerate(dict.fromkeys(tails))}
    requests = {place: index for index, place in enumerate(dict.fromkeys(heads))}
    slots = np.array(
        [servers[a] * len(requests) + requests[b] for a, b in zip(tails, heads, strict=True)], np.int64
    )
    filled, firsts, inverse = np.unique(slots, return_index=True, return_inverse=True)
    own = np.array([a == b for a, b in zip(tails, heads, strict=True)], bool)
    diagonal = []
    if _lacks_its_diagonal(values[own]):
        values[own] = 0
        diagonal = [
            row * len(requests) + requests[place] for place, row in servers.items() if place in requests
        ]
    for row, problem in problems.items():
        if problem := _problem(values[row], problem, options):
            faults.add(row, f"from {shown(tails[row])} to {shown(heads[row])}, cost {problem}")
    values[np.isnan(values)] = np.inf
    for row in np.flatnonzero(values != values[firsts][inverse]).tolist():
        other = f"{faults.unit} {faults.lines[firsts[inverse[row]]]}"
        faults.add(row, f"the cost from {shown(tails[row])} to {shown(heads[row])} differs from {other}")
    faults.raise_if_any()
    known = np.union1d(filled, np.array(diagonal, np.int64))
    if (missing := len(servers) * len(requests) - len(known)) and options.gaps != "forbidden":
        row, column = divmod(int((known == np.arange(len(known))).sum()), len(requests))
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
    matrix.flat[known] = 0
    matrix.flat[filled] = values[firsts]
    return Costs(list(servers), list(requests), matrix)
