"""The columns beside ids, locations and capacities: time, needs, tags, priority and data.

A file may have columns of these names for its own purposes. So where the rows have no use for them, because
the pool has no patience and no row is a move, pause, resume, decline or tick, one that cannot be read is
ignored with a warning. That never goes for `needs`, as a request would get a server that it cannot use.
"""

import datetime as dt
import json
import math
from contextlib import suppress
from typing import Any

from rmgraph import values
from rmgraph.errors import InputError
from rmgraph.events import FIELDS, SENDABLE
from rmgraph.readers.cells.numbers import decimal_mark, parse_number
from rmgraph.readers.column_names import ColumnNames
from rmgraph.readers.faults import Faults
from rmgraph.readers.options import ReadOptions, Role, Strictness
from rmgraph.readers.table import Column, Table, cell_text, is_blank


def find(table: Table, header: ColumnNames, role: Role, options: ReadOptions, strict: bool) -> dict[str, int]:
    """The positions of these columns. One that `--keep` names is under `keep` and its name."""
    names = ["tags"] if role == "servers" else ["time", "needs", "priority", "tags"]
    names += ["data"] if table.is_typed or "data" in header.chosen else []
    found = {f"keep {name}": header.require(name, "--keep") for name in options.keep}
    for name in names:
        try:
            if (position := header.find(name)) is not None:
                found[name] = position
        except InputError as error:
            if strict or name == "needs" or name in header.chosen:
                raise
            table.warnings.append(f"{error} Until then, both are ignored.")
    return found


def parse(
    table: Table,
    named: dict[str, Column],
    kinds: list[str],
    options: ReadOptions,
    strictness: Strictness,
    faults: Faults,
) -> dict[str, Column]:
    """A value or None for each row, by field."""
    lenient = strictness != "strict" and all(SENDABLE[kind].once for kind in set(kinds))
    found = {}
    for name in values.CHECKS.keys() & named.keys():
        column, problems = _checked(name, named[name], kinds, options)
        excused = lenient and name != "needs" and name not in options.columns
        # A file of next week's bookings has times that are too far ahead, and is still a good file.
        limited = strictness == "stream" or name != "time"
        fatal = {
            row: problem
            for row, problem in problems.items()
            if not excused or (limited and isinstance(problem, values.PastLimit))
        }
        for row, problem in fatal.items():
            faults.add(row, f"{name} {problem}")
        if ignored := [row for row in problems if row not in fatal]:
            where = "" if strictness == "stream" else f"{faults.where(ignored[0])}: "
            table.warnings.append(
                f"{name} is ignored, as it cannot be read. {where}{name} {problems[ignored[0]]}."
            )
        else:
            found[name] = column
    for name in ("tags", "needs"):
        if tag := next((tag for tags in found.get(name, ()) for tag in tags or () if "," in tag), None):
            table.warnings.append(f"{name} are separated by semicolons. {values.shown(tag)} is read as one.")
    kept = {name.removeprefix("keep "): column for name, column in named.items() if name.startswith("keep ")}
    if kept:
        found["data"] = _with_kept(found.get("data") or [None] * len(kinds), kept, faults)
    return found


def _checked(
    name: str, cells: Column, kinds: list[str], options: ReadOptions
) -> tuple[Column, dict[int, ValueError]]:
    check, column, problems = values.CHECKS[name], [None] * len(cells), {}
    mark = decimal_mark([cells], options.decimal) if name in ("time", "priority") else None
    for row, cell in enumerate(cells):
        if name in FIELDS[kinds[row]] and not is_blank(cell) and cell == cell:  # NaN is a table's blank
            try:
                column[row] = check(_unpacked(name, cell, mark))
            except ValueError as problem:
                problems[row] = problem
    return column, problems


def _unpacked(name: str, cell: Any, mark: str | None) -> Any:
    """What a cell of text spells: a number as the file writes them, or JSON."""
    with suppress(ValueError, RecursionError):
        if name in ("time", "priority"):
            return parse_number(cell, mark) if isinstance(cell, str) and ":" not in cell else cell
        if isinstance(cell, str) and cell.lstrip().startswith("{" if name == "data" else "["):
            return json.loads(cell)
    return cell_text(cell) if isinstance(cell, float) else cell


def _with_kept(data: Column, kept: dict[str, Column], faults: Faults) -> Column:
    merged: Column = []
    for row, own in enumerate(data):
        cells = {name: _plain(column[row]) for name, column in kept.items() if column[row] is not None}
        try:
            merged.append(values.data({**(own or {}), **cells}) if cells else own)
        except ValueError as problem:
            merged.append(None)
            faults.add(row, f"data {problem}")
    return merged


def _plain(cell: Any) -> Any:
    if isinstance(cell, dt.date | dt.time):
        return cell.isoformat()
    if isinstance(cell, float) and not math.isfinite(cell):
        return None
    return cell if isinstance(cell, str | int | float | list | dict) else str(cell)
