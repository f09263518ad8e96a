"""The columns of an event's other fields, beside its id, its server, its location and its capacity.

A file may have columns of these names for its own purposes. So one that cannot be read is ignored with a
warning, as long as the rows have no use for it: the pool does not go by the clock, and every row is an event
that happens only once. Only a pool that takes bookings has a use for `pickup_at`. `needs` and `assign_to` are
never ignored, as a request would get the wrong server. The fields that earlier releases did not read are
always ignored in a row where they do not fit.
"""

import datetime as dt
import json
import math
from contextlib import suppress
from typing import Any

from rmgraph import values
from rmgraph.errors import InputError
from rmgraph.events import FIELDS, NEWER, REQUIRED, SENDABLE
from rmgraph.fields import BY_NAME, NAME_OR_NONE, SWITCH, TAGS, FieldType
from rmgraph.readers.cells.names import parse_name
from rmgraph.readers.cells.numbers import decimal_mark, parse_number
from rmgraph.readers.column_names import ColumnNames, key, only_found
from rmgraph.readers.faults import Faults
from rmgraph.readers.options import ReadOptions, Role, Strictness
from rmgraph.readers.points import event_times
from rmgraph.readers.table import NO, YES, Column, Table, cell_text, is_blank

# The type of each field that is read here.
TYPES = {name: field.type for name, field in BY_NAME.items() if name not in ("id", "server", "capacity")}
_NEWER = ("outcome", "if_server", "by_operator", "server_data", "bearing", "until_moved")
_OF_BLOCKS = ("radius", "until", "force")


def find_columns(table: Table, header: ColumnNames, role: Role, strictness: Strictness) -> dict[str, int]:
    """The position of each field's column."""
    fields = ["tags", "data", "bearing"] if role == "servers" else list(TYPES)
    if not (table.is_typed or "data" in header.chosen):  # A cell of a CSV file is rarely meant as JSON.
        fields.remove("data")
    positions = {}
    for field in fields:
        try:
            position = header.find(field)
        except InputError as error:  # Two columns have the field's name, or the chosen one is missing.
            if (_must_be_read(field, strictness) and field not in _OF_BLOCKS) or key(field) in header.chosen:
                raise
            table.warnings.append(f"{error} Until then, both are ignored.")
            continue
        if position is not None:
            positions[field] = position
    if not table.is_json_lines and not positions.keys().isdisjoint(event_times.CHECKS):
        positions |= only_found({"date": header.find_if_clear("date")})  # It completes a time of day.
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
    if not all(SENDABLE[kind].once for kind in set(kinds)):
        strictness = strictness._replace(every_field=True)
    options = event_times.with_date_order(options, columns)
    parsed = {}
    for field in filter(columns.__contains__, TYPES):
        if field in event_times.CHECKS and not strictness.iso_times:
            column, problems = event_times.parse_column(table, field, columns, kinds, options)
        else:
            column, problems = _parse_column(field, columns[field], kinds, options, table.is_json)
        must_be_read = _must_be_read(field, strictness) or field in options.columns
        fatal = problems if must_be_read else _past_limits(table, field, problems)
        if not table.is_one_line:
            _require_date_order(field, fatal, faults)
        faults.add_column(field, fatal)
        unreadable = [row for row in problems if row not in fatal]
        if field in _NEWER:
            warn_of_unfit(table, field, {row: f"{field} {problems[row]}" for row in unreadable}, faults)
            parsed[field] = column
        elif unreadable:
            _warn_of_unreadable(table, field, {row: problems[row] for row in unreadable}, faults)
        else:
            parsed[field] = column
    _refuse_missing(parsed, kinds, faults)
    for field, column in parsed.items():
        if TYPES[field] is TAGS:
            _warn_of_commas(table, field, column, faults)
    return parsed


def _must_be_read(field: str, strictness: Strictness) -> bool:
    if field == "pickup_at":
        return strictness.pickup_at
    if field in _NEWER:
        return False
    return strictness.every_field or field in ("needs", "assign_to")


def _require_date_order(field: str, problems: dict[int, ValueError], faults: Faults) -> None:
    """The rows are sound, so to skip them would be no way out."""
    for row, problem in problems.items():
        if isinstance(problem, event_times.UnclearDateOrder):
            raise InputError(f"{faults.where(row)}: {field} {problem}.")


def _warn_of_unreadable(table: Table, field: str, problems: dict[int, ValueError], faults: Faults) -> None:
    ignored = f"{field} is ignored, as it cannot be read."
    for row, problem in problems.items():
        faults.warn(row, f"{ignored} {field} {problem}.")
    if not table.is_one_line:
        row, problem = next(iter(problems.items()))
        table.warnings.append(f"{ignored} {faults.where(row)}: {field} {problem}.")


def warn_of_unfit(table: Table, field: str, reasons: dict[int, str], faults: Faults) -> None:
    """For a field that earlier releases did not read. Only in JSON Lines did `--strict` refuse its name."""
    ignored = f"{field} is ignored where it cannot be read."
    for row, reason in reasons.items() if table.is_json_lines else ():
        faults.warn(row, f"{ignored} Here {reason}.")
    if reasons and not table.is_one_line:
        row, reason = next(iter(reasons.items()))
        table.warnings.append(f"{ignored} {faults.where(row)}: {reason}. --column {field}= leaves it out.")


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
    field: str, cells: Column, kinds: list[str], options: ReadOptions, is_json: bool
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
        elif is_json and cell == "" and field_type is NAME_OR_NONE and field in NEWER[kinds[row]]:
            column[row] = ""
    return column, problems


def _decode(field_type: FieldType, cell: Any, mark: str | None) -> Any:
    """The number or the JSON that a cell of text holds. Any other cell is left for the field's check."""
    if field_type is NAME_OR_NONE:
        return parse_name(cell)
    if field_type is SWITCH:
        return {**dict.fromkeys(YES, True), **dict.fromkeys(NO, False)}.get(cell_text(cell).casefold(), cell)
    with suppress(ValueError, RecursionError):
        if field_type.takes("number"):
            may_be_number = isinstance(cell, str) and ":" not in cell
            return parse_number(cell, mark) if may_be_number else cell
        opening = "{" if field_type.takes("object") else "["
        if isinstance(cell, str) and cell.lstrip().startswith(opening):
            return json.loads(cell)
    # A spreadsheet holds the tag 7 as the number 7.0.
    return cell_text(cell) if isinstance(cell, float) else cell


def _past_limits(table: Table, field: str, problems: dict[int, ValueError]) -> dict[int, ValueError]:
    """The problems that make a row bad even in a column that could be ignored."""
    # A file of next week's bookings has times that are too far ahead, and is still a good file.
    if field == "time" and not table.is_one_line:
        return {}
    return {row: problem for row, problem in problems.items() if isinstance(problem, values.PastLimit)}


def _warn_of_commas(table: Table, field: str, column: Column, faults: Faults) -> None:
    first = None
    for row, tags in enumerate(column):
        for tag in tags or ():
            if "," in tag:
                warning = f"{field} are separated by semicolons. {values.shown(tag)} is read as one."
                faults.warn(row, warning)
                first = first or warning
                break
    if first is not None:
        table.warnings.append(first)


def _json_value(cell: Any) -> Any:
    if isinstance(cell, dt.date | dt.time):
        return cell.isoformat()
    if isinstance(cell, float) and not math.isfinite(cell):
        return None
    return cell if isinstance(cell, str | int | float | list | dict) else str(cell)
