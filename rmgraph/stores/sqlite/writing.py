"""A delta as SQL statements."""

import json
import sqlite3
from itertools import chain, repeat
from typing import Any

from rmgraph.model.delta import Delta
from rmgraph.model.log import ENTRY_FIELDS
from rmgraph.model.tables import Columns, columns_of, is_empty
from rmgraph.stores import parts
from rmgraph.stores.sqlite import cells

_PARAMETERS = 999  # to a statement: the least that any build of SQLite allows


def write_header(db: sqlite3.Connection, delta: Delta) -> None:
    """Writing out all of its floats would be a tenth of a small commit. A null in a patch removes its key."""
    after = delta.after
    new_header = "?" if delta.is_migration else "json_patch(header, ?)"
    values = after.values() if delta.is_migration else after.values_since(delta.before)
    sql = f"UPDATE pools SET version = ?, header = {new_header} WHERE uid = ?"
    db.execute(sql, (after.version, json.dumps(values), after.uid))


def write(db: sqlite3.Connection, key: int, delta: Delta) -> None:
    """`key` is the number by which the pool's rows refer to it."""
    _insert(db, "servers", cells.encoded_servers(delta.after, delta.new_servers), pool=key, version=0)
    for table in filter(None, (delta.positions, delta.details, delta.loads)):
        _update(db, "servers", key, cells.encoded_servers(delta.after, table))
    filled = {name: column for name, column in delta.new_requests.items() if not is_empty(column)}
    _insert(db, "requests", cells.encoded(filled), pool=key)
    duals = {name: column for name, column in delta.duals.items() if name != "offline"}  # it is indexed
    for table in filter(None, (*delta.changed_requests, delta.pairs, duals)):
        _update(db, "requests", key, cells.encoded(table))
    for name, field, keys in (("requests", "id", delta.forgotten), ("log", "step", delta.dropped_log)):
        if keys:
            db.executemany(f"DELETE FROM {name} WHERE pool = {key} AND {field} = ?", zip(keys))
    _insert(db, "log", columns_of(delta.log, ENTRY_FIELDS), pool=key)
    for old in delta.dropped_figures:
        db.execute(
            f"DELETE FROM figures WHERE pool = {key} AND (kind, first, last, step, number) = (?, ?, ?, ?, ?)",
            old[:5],
        )
    if delta.figures:
        db.executemany(f"INSERT INTO figures VALUES ({key}, ?, ?, ?, ?, ?, ?)", delta.figures)
    for page, numbers in delta.drives.items():
        db.execute(
            "REPLACE INTO parts VALUES (?, ?, ?)", (key, parts.drives_name(page), parts.encoded(numbers))
        )
    if delta.history is not None:
        db.execute("REPLACE INTO parts VALUES (?, 'history', ?)", (key, parts.encoded(delta.history.ravel())))


def _insert(db: sqlite3.Connection, name: str, table: Columns, **constants: int) -> None:
    """Binding values is most of the cost, so one that all rows share is bound once for many rows."""
    if not table:
        return
    alike = {field: column[0] for field, column in table.items() if _is_constant(column)}
    shared = constants | {field: value for field, value in alike.items() if value is not None}
    own = [field for field in table if field not in alike]
    values = list(chain.from_iterable(zip(*(table[field] for field in own), strict=True)))
    size = (_PARAMETERS - len(shared)) // len(own) * len(own)
    # OR FAIL spares SQLite a journal for each statement. The caller undoes the whole transaction anyway.
    head = f"INSERT OR FAIL INTO {name} ({', '.join([*shared, *own])}) VALUES "
    row = f"({', '.join([*(f'?{k + 1}' for k in range(len(shared))), *'?' * len(own)])})"
    for start in range(0, len(values), size):
        part = values[start : start + size]
        db.execute(head + ", ".join(repeat(row, len(part) // len(own))), [*shared.values(), *part])


def _is_constant(column: list[Any]) -> bool:
    return is_empty(column) or (len(column) > 1 and column[0] == column[-1] and len(set(column)) == 1)


def _update(db: sqlite3.Connection, name: str, key: int, table: Columns) -> None:
    fields = [field for field in table if field != "id"]
    empty = [field for field in fields if is_empty(table[field])]  # Python is slow to bind None
    settings = ", ".join(f"{field} = {'NULL' if field in empty else '?'}" for field in fields)
    rows = zip(*(table[field] for field in fields if field not in empty), table["id"], strict=True)
    db.executemany(f"UPDATE {name} SET {settings} WHERE pool = {key} AND id = ?", rows)
