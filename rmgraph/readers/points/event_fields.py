"""The columns of an event's other fields, beside its id, its server, its location and its capacity.

A file may have columns of these names for its own purposes. So one that cannot be read is ignored with a
warning, as long as the rows have no use for it: the pool has no patience, and every row is an event that
happens only once. `needs` is never ignored, as a request would get a server that it cannot use.
"""

import datetime as dt
import json
import math
from contextlib import suppress
from typing import Any

from rmgraph import values
from rmgraph.errors import InputError
from rmgraph.events import FIELDS, REQUIRED, SENDABLE
from rmgraph.fields import BY_NAME, NAME, TAGS, FieldType
from rmgraph.readers.cells.names import parse_name
from rmgraph.readers.cells.numbers import decimal_mark, parse_number
from rmgraph.readers.column_names import ColumnNames
from rmgraph.readers.faults import Faults
from rmgraph.readers.options import ReadOptions, Role, Strictness
from rmgraph.readers.table import Column, Table, cell_text, is_blank

# The type of each field that is read here.
TYPES = {name: field.type for name, field in BY_NAME.items() if name not in ("id", "server", "capacity")}


def find_columns(table: Table, header: ColumnNames, role: Role, strictness: Strictness) -> dict[str, int]:
    """The position of each field's column."""
    fields = ["tags", "data"] if role == "servers" else list(TYPES)
    if not (table.is_typed or "data" in header.chosen):  # A cell of a CSV file is rarely meant as JSON.
        fields.remove("data")
    positions = {}
    for field in fields:
        try:
            position = header.find(field)
        except InputError as error:  # Two columns have the field's name, or the chosen one is missing.
            if strictness == "strict" or field == "needs" or field in header.chosen:
                raise
            table.warnings.append(f"{error} Until then, both are ignored.")
            continue
        if position is not None:
            positions[field] = position
    return positions


def parse(
    table: Table,
    columns: dict[str, Column],
    kinds: list[str],
    options: ReadOptions,
    strictness: Strictness,
    faults: Faults,
) -> dict[str, Column]:
    """A column of checked values for each field in `columns`, with None where a row has none."""
    rows_need_fields = strictness == "strict" or not all(SENDABLE[kind].once for kind in set(kinds))
    parsed = {}
    for field in filter(columns.__contains__, TYPES):
        column, problems = _parse_column(field, columns[field], kinds, options)
        must_be_read = rows_need_fields or field == "needs" or field in options.columns
        fatal = problems if must_be_read else _past_limits(field, problems, strictness)
        faults.add_column(field, fatal)
        unreadable = [row for row in problems if row not in fatal]
        if unreadable:
            row = unreadable[0]
            where = "" if strictness == "stream" else f"{faults.where(row)}: "
            table.warnings.append(
                f"{field} is ignored, as it cannot be read. {where}{field} {problems[row]}."
            )
        else:
            parsed[field] = column
    _refuse_missing(parsed, kinds, faults)
    for field, column in parsed.items():
        if TYPES[field] is TAGS:
            _warn_of_commas(table, field, column)
    return parsed


def _refuse_missing(parsed: dict[str, Column], kinds: list[str], faults: Faults) -> None:
    required = {(kind, field) for kind in set(kinds) for field in REQUIRED[kind] if field in TYPES}
    for kind, field in sorted(required):
        column = parsed.get(field) or [None] * len(kinds)
        for row, value in enumerate(column):
            if value is None and kinds[row] == kind:
                faults.add(row, f"{field} is missing")


def data_with_kept(data: Column, kept: dict[str, Column], faults: Faults) -> Column:
    """Each row's `data`, together with its cells in the columns that `--keep` names."""
    merged: Column = []
    for row, own_data in enumerate(data):
        cells = {name: _json_value(column[row]) for name, column in kept.items() if column[row] is not None}
        try:
            merged.append(values.data({**(own_data or {}), **cells}) if cells else own_data)
        except ValueError as problem:
            merged.append(None)
            faults.add(row, f"data {problem}")
    return merged


def _parse_column(
    field: str, cells: Column, kinds: list[str], options: ReadOptions
) -> tuple[Column, dict[int, ValueError]]:
    """The checked values, and the error of each bad row. A row whose event lacks the field is passed over."""
    field_type = TYPES[field]
    mark = decimal_mark([cells], options.decimal) if field_type.takes("number") else None
    column: Column = [None] * len(cells)
    problems = {}
    for row, cell in enumerate(cells):
        # Only NaN differs from itself, and it is a DataFrame's blank.
        if field in FIELDS[kinds[row]] and not is_blank(cell) and cell == cell:
            try:
                column[row] = field_type.check(_decode(field_type, cell, mark))
            except ValueError as problem:
                problems[row] = problem
    return column, problems


def _decode(field_type: FieldType, cell: Any, mark: str | None) -> Any:
    """The number or the JSON that a cell of text holds. Any other cell is left for the field's check."""
    if field_type is NAME:
        return parse_name(cell)
    with suppress(ValueError, RecursionError):
        if field_type.takes("number"):
            may_be_number = isinstance(cell, str) and ":" not in cell
            return parse_number(cell, mark) if may_be_number else cell
        opening = "{" if field_type.takes("object") else "["
        if isinstance(cell, str) and cell.lstrip().startswith(opening):
            return json.loads(cell)
    # A spreadsheet holds the tag 7 as the number 7.0.
    return cell_text(cell) if isinstance(cell, float) else cell


def _past_limits(
    field: str, problems: dict[int, ValueError], strictness: Strictness
) -> dict[int, ValueError]:
    """The problems that make a row bad even in a column that could be ignored."""
    # A file of next week's bookings has times that are too far ahead, and is still a good file.
    if field == "time" and strictness != "stream":
        return {}
    return {row: problem for row, problem in problems.items() if isinstance(problem, values.PastLimit)}


def _warn_of_commas(table: Table, field: str, column: Column) -> None:
    for tags in column:
        for tag in tags or ():
            if "," in tag:
                table.warnings.append(
                    f"{field} are separated by semicolons. {values.shown(tag)} is read as one."
                )
                return


def _json_value(cell: Any) -> Any:
    if isinstance(cell, dt.date | dt.time):
        return cell.isoformat()
    if isinstance(cell, float) and not math.isfinite(cell):
        return None
    return cell if isinstance(cell, str | int | float | list | dict) else str(cell)
