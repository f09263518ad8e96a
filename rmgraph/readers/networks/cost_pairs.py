"""Costs as a list of pairs: each row has a server's place, a request's place and a cost.

A pair's *cell* is its index in the matrix of costs, counted row by row.
"""

from collections.abc import Sequence

import numpy as np

from rmgraph.errors import InputError
from rmgraph.metrics import Ints
from rmgraph.metrics.sources import Costs
from rmgraph.readers.cells.names import parse_places
from rmgraph.readers.cells.numbers import decimal_mark
from rmgraph.readers.column_names import ColumnNames, key
from rmgraph.readers.networks.cost_cells import diagonal_may_be_zero, parse_costs, remaining_problem
from rmgraph.readers.networks.ends import check_chosen_ends, find_ends
from rmgraph.readers.networks.weights import find_weight, may_be_weight, unit_of_column
from rmgraph.readers.options import ReadOptions
from rmgraph.readers.table import NUMERIC, Table
from rmgraph.values import shown

_SERVER_NAMES = ("from", "server", "source", "origin", "serverplace")
_REQUEST_NAMES = ("to", "request", "target", "destination", "requestplace")
_COST_NAMES = ("cost", "distance", "length", "weight", "duration", "time")
# A list of pairs is narrow, and a matrix may be very wide, so only so many columns are searched.
_SEARCHED_COLUMNS = 50
_MAX_CELLS = 100_000_000


def find_place_columns(names: Sequence[str], chosen: dict[str, str]) -> list[int]:
    """The columns of the server's and the request's place, or none if this is the header of a matrix.

    A matrix may have places that are called `u` and `v`, so the two names alone do not prove a list.
    """
    names = names[:_SEARCHED_COLUMNS]
    if chosen.get("from") or chosen.get("to"):
        return find_ends(names, chosen)
    usual = _usual_place_columns(names)
    places = usual or find_ends(names, chosen)
    if chosen.get("cost") or any(map(may_be_weight, names)):
        return places
    # Without a name for the cost, there must be just the two places and one more column.
    if len(names) != 3 or places != [0, 1]:
        return []
    third_may_be_cost = key(names[2]) != "id" and not NUMERIC.fullmatch(names[2])
    return places if usual or third_may_be_cost else []


def _usual_place_columns(names: Sequence[str]) -> list[int]:
    keys = [key(name) for name in names]
    servers = [keys.index(name) for name in _SERVER_NAMES if name in keys]
    requests = [keys.index(name) for name in _REQUEST_NAMES if name in keys]
    return [servers[0], requests[0]] if servers and requests else []


def find_columns(table: Table, chosen: dict[str, str]) -> list[int]:
    """The columns of the two places and of the cost, or none if the table is a matrix."""
    header = ColumnNames(table.name, table.header, chosen)
    check_chosen_ends(header)
    places = find_place_columns(table.header, chosen)
    if not places:
        return []
    if places[0] == places[1]:
        raise InputError(f"{table.name}: --column from= and --column to= must name two different columns.")
    if len(table.header) == 3 and not chosen.get("cost"):
        # The remaining column is the cost, whatever its name. The positions 0, 1 and 2 add up to 3.
        return [*places, 3 - sum(places)]
    return [*places, find_weight(header, _COST_NAMES, places, table.warnings)]


def read(table: Table, positions: list[int], options: ReadOptions) -> Costs:
    """`positions` are those that `find_columns` gives."""
    fetched = table.fetch(positions)
    faults = fetched.faults
    server_column, request_column, cost_column = (fetched.columns[position] for position in positions)
    servers = parse_places(server_column, "server's place", faults)
    requests = parse_places(request_column, "request's place", faults)
    costs, problems = parse_costs(cost_column, decimal_mark([cost_column], options.decimal))
    grid = _Grid(servers, requests)

    def pair_in(row: int) -> str:
        return f"from {shown(servers[row])} to {shown(requests[row])}"

    on_diagonal = np.array(
        [server == request for server, request in zip(servers, requests, strict=True)], bool
    )
    zero_cells = np.empty(0, np.int64)
    if diagonal_may_be_zero(costs[on_diagonal]):
        costs[on_diagonal] = 0
        zero_cells = grid.diagonal()
    for row, problem in problems.items():
        if reason := remaining_problem(costs[row], problem, options):
            faults.add(row, f"{pair_in(row)}, cost {reason}")
    costs[np.isnan(costs)] = np.inf

    # A pair may be listed twice, but only at the same cost.
    listed_cells, first_rows, inverse = np.unique(
        grid.cells(servers, requests), return_index=True, return_inverse=True
    )
    first_row_of = first_rows[inverse]
    for row in np.flatnonzero(costs != costs[first_row_of]).tolist():
        faults.add(row, f"the cost {pair_in(row)} differs from {faults.line_of(first_row_of[row])}")
    faults.raise_if_any()

    _check_missing_pairs(table.name, grid, np.union1d(listed_cells, zero_cells), options)
    matrix = np.full((len(grid.rows), len(grid.columns)), np.inf)
    matrix.flat[zero_cells] = 0
    matrix.flat[listed_cells] = costs[first_rows]
    return Costs(list(grid.rows), list(grid.columns), matrix, unit=unit_of_column(table.header[positions[2]]))


class _Grid:
    """The matrix's row for each server's place and its column for each request's, in order of appearance."""

    def __init__(self, servers: list[str], requests: list[str]) -> None:
        self.rows = {place: row for row, place in enumerate(dict.fromkeys(servers))}
        self.columns = {place: column for column, place in enumerate(dict.fromkeys(requests))}
        self.size = len(self.rows) * len(self.columns)

    def cells(self, servers: list[str], requests: list[str]) -> Ints:
        rows = np.array([self.rows[place] for place in servers], np.int64)
        columns = np.array([self.columns[place] for place in requests], np.int64)
        return rows * len(self.columns) + columns

    def diagonal(self) -> Ints:
        """The cells from a place to itself."""
        shared = [place for place in self.rows if place in self.columns]
        return self.cells(shared, shared)

    def places(self, cell: int) -> tuple[str, str]:
        row, column = divmod(cell, len(self.columns))
        return list(self.rows)[row], list(self.columns)[column]


def _check_missing_pairs(name: str, grid: _Grid, known_cells: Ints, options: ReadOptions) -> None:
    missing = grid.size - len(known_cells)
    if not missing:
        return
    if options.gaps != "forbidden":
        # The known cells are sorted, so each equals its own index up to the first that is missing.
        first_missing = int((known_cells == np.arange(len(known_cells))).sum())
        server, request = grid.places(first_missing)
        more = f", nor for {missing - 1:,} more of its pairs" if missing > 1 else ""
        raise InputError(
            f"{name} has no cost from {shown(server)} to {shown(request)}{more}. "
            "Give every pair a row, or pass --gaps forbidden."
        )
    if grid.size > _MAX_CELLS:
        raise InputError(f"{name} would fill more than the limit of {_MAX_CELLS:,} cells with its gaps.")
