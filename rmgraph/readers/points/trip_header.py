"""The names of a trip log's columns. A log may have no header, and `--column` may give a column's number."""

import re
from collections.abc import Sequence
from dataclasses import replace

from rmgraph.errors import InputError
from rmgraph.readers.column_names import ColumnNames
from rmgraph.readers.faults import Faults
from rmgraph.readers.formats.delimited import delimited_table
from rmgraph.readers.formats.detection import open_table
from rmgraph.readers.options import ReadOptions, Source
from rmgraph.readers.points.location_columns import header_scorer
from rmgraph.readers.table import NUMERIC, Cells, HeaderScorer, Table
from rmgraph.values import listing

_COLUMN_NUMBER = re.compile(r"\s*[1-9]\d{0,5}\s*")
# Parts of coordinates and of times, which no column's name has: `59.9`, `1710316800` and `08:15`.
_MEASURED = re.compile(r"\d[.,]\d|\d{5}|\d:\d\d")


class _NumberedColumns(ColumnNames):
    """The columns of a file without a header. Each is named by its number."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        super().__init__(table.name, _numbers(len(table.header)), options.columns)
        self._first_row = table.header

    def missing(self, what: str, advice: str) -> InputError:
        return InputError(
            f"{self.source} has no header: its first row is {listing(self._first_row)}. So it has no {what}. "
            f"{advice.replace('NAME', 'NUMBER')}. Each is a number from 1 to {len(self.names):,}, as in "
            "--column pickup_lat=5."
        )


def open_trips(source: Source, options: ReadOptions) -> tuple[Table, ColumnNames]:
    numbers = {role: name for role, name in options.columns.items() if _COLUMN_NUMBER.fullmatch(name)}
    score_names = header_scorer(options.without(*numbers))
    # A cell such as `Y` must not make a row of data pass for the header.
    table = open_table(source, options, lambda row: 0 if _is_data(row) else score_names(row), _from_text)
    if not table.is_typed and _is_data(table.header):
        header = _NumberedColumns(table, options)
        return _with_header_as_row(table), header
    by_name = ColumnNames(table.name, table.header)
    names = {
        role: table.header[int(number) - 1]
        for role, number in numbers.items()
        if by_name.named(number) is None and int(number) <= len(table.header)
    }
    return table, ColumnNames(table.name, table.header, {**options.columns, **names})


def _numbers(count: int, first: int = 1) -> list[str]:
    return [str(first + position) for position in range(count)]


def _is_data(row: Sequence[str]) -> bool:
    """Whether a row holds coordinates and times, and not their names."""
    filled = [cell for cell in row if cell]
    if filled in (_numbers(len(filled), first=0), _numbers(len(filled))):
        return False  # These are the names that pandas gives to columns that have none.
    measured = sum(1 for cell in filled if _MEASURED.search(cell))
    return measured >= max(2, len(filled) / 4) or (len(filled) > 2 and all(map(NUMERIC.fullmatch, filled)))


def _from_text(name: str, data: bytes, scorer: HeaderScorer) -> Table:
    """Without a header, the very first row of data takes its place, even if its last cells are empty."""
    table = delimited_table(name, data, scorer)
    return delimited_table(name, data, _is_data) if _is_data(table.header) else table


def _with_header_as_row(table: Table) -> Table:
    """The same table with numbers for names. What was taken for its header becomes its first row."""

    def fetch(positions: Sequence[int]) -> Cells:
        cells = table.fetch(positions)
        lines = cells.faults.lines
        faults = Faults(table.name, [lines[0] - 1 if lines else 1, *lines], cells.faults.unit)
        for row, reason in cells.faults.reasons.items():
            faults.add(row + 1, reason)
        columns = {position: [table.header[position], *column] for position, column in cells.columns.items()}
        return Cells(columns, faults)

    return replace(table, header=_numbers(len(table.header)), fetch=fetch)
