"""What a file of an earlier format lacks, and how it gets the current tables.

A file's tables are upgraded at once. The pools in it migrate one by one, at their first writes.
"""

import sqlite3
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rmgraph.model.delta import Delta
from rmgraph.model.header import FORMAT, Header
from rmgraph.model.stored_request import REQUEST_FIELDS
from rmgraph.model.tables import SERVER_FIELDS

APPLICATION = int.from_bytes(b"RMGR")


def readable(db: sqlite3.Connection, header: Header, table: str, fields: Sequence[str]) -> Sequence[str]:
    """Those of these fields that the table has columns for."""
    if header.is_current:
        return fields
    present = _columns(db, table)
    return [field for field in fields if field in present]


def writable(db: sqlite3.Connection, delta: Delta) -> Delta:
    """A migration empties the fields that requests no longer have. A file need not have columns for all."""
    if delta.before.is_current:
        return delta
    present = _columns(db, "requests")
    changed = [{name: table[name] for name in table if name in present} for table in delta.changed_requests]
    return replace(delta, changed_requests=changed)


def usable_index(header: Header, index: str) -> str:
    """This index of the requests if the file is sure to have it, and else one that every format has."""
    first_format = {"requests_running": 3, "requests_ended": 4}.get(index, 1)
    return index if header.format >= first_format else "requests_by_id"


def tables_of(header: Header) -> tuple[str, ...]:
    """The tables in which a pool may have rows."""
    return (
        "requests",
        "servers",
        "parts",
        *["log"] * (header.format >= 2),
        *["figures"] * (header.format >= 4),
    )


def upgrade(db: sqlite3.Connection, has_tables: bool) -> None:
    """Call this inside a write transaction. A new file begins in format 1, and takes the same way."""
    if not has_tables:
        _run(db, "format_1.sql")
        db.execute(f"PRAGMA application_id = {APPLICATION}")
    for table, fields in (("servers", SERVER_FIELDS), ("requests", REQUEST_FIELDS)):
        present = _columns(db, table)
        for field in fields:
            if field not in present:
                db.execute(f"ALTER TABLE {table} ADD COLUMN {field}")
    _run(db, "later_formats.sql")
    db.execute(f"PRAGMA user_version = {FORMAT}")
    drop_unused_index(db)


def drop_unused_index(db: sqlite3.Connection) -> None:
    """A controller of format 1 needs this index, and may be running on any pool that has not migrated."""
    if not db.execute("SELECT 1 FROM pools WHERE json_extract(header, '$.format') = 1").fetchall():
        db.execute("DROP INDEX IF EXISTS servers_by_version")


def _columns(db: sqlite3.Connection, table: str) -> set[str]:
    return {row[1] for row in db.execute(f"PRAGMA table_info({table})")}


def _run(db: sqlite3.Connection, name: str) -> None:
    # executescript would commit first.
    for statement in Path(__file__).with_name(name).read_text(encoding="utf-8").split(";\n"):
        db.execute(statement)
