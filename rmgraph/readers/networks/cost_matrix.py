"""Costs as a matrix, with requests' places in the header and servers' places in the first column."""

import numpy as np

from rmgraph.errors import InputError
from rmgraph.metrics import Floats
from rmgraph.metrics.sources import Costs
from rmgraph.readers.cells.names import parse_places, repeats
from rmgraph.readers.cells.numbers import decimal_mark
from rmgraph.readers.faults import Faults
from rmgraph.readers.networks.cost_cells import diagonal_may_be_zero, parse_costs, remaining_problem
from rmgraph.readers.networks.weights import unit_of_column
from rmgraph.readers.options import ReadOptions
from rmgraph.readers.table import NUMERIC, Column, Table, is_blank
from rmgraph.values import shown

# A matrix with errors and no more columns than this may be a list of pairs that was not recognised.
_NARROW = 6
_ADVICE_FOR_PAIRS = (
    ". If this is a list of pairs, pass --column from=NAME --column to=NAME --column cost=NAME"
)


def read(table: Table, options: ReadOptions) -> Costs:
    cells = table.fetch(range(len(table.header)))
    faults = cells.faults
    # On a sheet, empty columns may stand around the matrix.
    used = [
        position
        for position, name in enumerate(table.header)
        if name or not all(map(is_blank, cells.columns[position]))
    ]
    if len(used) < 2 or not faults.lines:
        return Costs([], [], np.empty((0, 0)))
    server_position, *cost_positions = used
    _check_corner(table.name, table.header[server_position])
    requests = _request_places(table, cost_positions)
    servers = _distinct_places(cells.columns[server_position], faults)

    matrix, problems = _parse_cells([cells.columns[position] for position in cost_positions], options)
    _fill_diagonal(matrix, servers, requests)
    for (row, column), problem in problems.items():
        if reason := remaining_problem(matrix[row, column], problem, options):
            faults.add(row, f"in row {shown(servers[row])}, column {shown(requests[column])}, cost {reason}")
    faults.raise_if_any(_ADVICE_FOR_PAIRS if len(used) <= _NARROW else "")
    matrix[np.isnan(matrix)] = np.inf
    return Costs(servers, requests, matrix, unit=table.unit or unit_of_column(table.header[server_position]))


def _check_corner(name: str, corner: str) -> None:
    if NUMERIC.fullmatch(corner):
        raise InputError(
            f"{name} starts with the number {corner}, so it seems to lack names. Put requests' places in "
            "the first row, after an empty cell, and servers' places in the first column."
        )


def _request_places(table: Table, positions: list[int]) -> list[str]:
    faults = Faults(table.name, [position + 1 for position in positions], "column")
    places = _distinct_places([table.header[position] for position in positions], faults)
    if faults.reasons:
        first = min(faults.reasons)
        raise InputError(f"{faults.where(first)}: {faults.reasons[first]}. Fix the header.")
    return places


def _distinct_places(cells: Column, faults: Faults) -> list[str]:
    places = parse_places(cells, "place", faults)
    for index, first in repeats(places):
        faults.add(index, f"place {shown(places[index])} is also in {faults.line_of(first)}")
    return places


def _parse_cells(columns: list[Column], options: ReadOptions) -> tuple[Floats, dict[tuple[int, int], str]]:
    """The matrix, and its problems by row and column."""
    mark = decimal_mark(columns, options.decimal)
    matrix = np.empty((len(columns[0]), len(columns)))
    problems = {}
    for column, cells in enumerate(columns):
        matrix[:, column], column_problems = parse_costs(cells, mark)
        for row, problem in column_problems.items():
            problems[row, column] = problem
    return matrix, problems


def _fill_diagonal(matrix: Floats, servers: list[str], requests: list[str]) -> None:
    column_of = {place: column for column, place in enumerate(requests)}
    rows = [row for row, place in enumerate(servers) if place in column_of]
    columns = [column_of[servers[row]] for row in rows]
    if diagonal_may_be_zero(matrix[rows, columns]):
        matrix[rows, columns] = 0
