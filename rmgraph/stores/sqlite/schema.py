"""Brings a file's tables to the current format. The pools in it migrate one by one, at their first writes."""

import sqlite3
from pathlib import Path

from rmgraph.model.header import FORMAT
from rmgraph.model.tables import REQUEST_FIELDS, SERVER_FIELDS

APPLICATION = int.from_bytes(b"RMGR")
FIELDS = {"servers": SERVER_FIELDS, "requests": REQUEST_FIELDS}


def upgrade(db: sqlite3.Connection, has_tables: bool) -> None:
    """Call this inside a write transaction."""
    if not has_tables:
        _run(db, "format_1.sql")
        db.execute(f"PRAGMA application_id = {APPLICATION}")
    for table, names in FIELDS.items():
        present = columns(db, table)
        for name in names:
            if name not in present:
                db.execute(f"ALTER TABLE {table} ADD COLUMN {name}")
    _run(db, "format_2.sql")
    db.execute(f"PRAGMA user_version = {FORMAT}")
    drop_what_format_1_needed(db)


def drop_what_format_1_needed(db: sqlite3.Connection) -> None:
    """A controller of format 1 may still be running on any pool that has not migrated."""
    if not db.execute("SELECT 1 FROM pools WHERE json_extract(header, '$.format') = 1").fetchall():
        db.execute("DROP INDEX IF EXISTS servers_by_version")


def columns(db: sqlite3.Connection, table: str) -> set[str]:
    return {row[1] for row in db.execute(f"PRAGMA table_info({table})")}


def _run(db: sqlite3.Connection, name: str) -> None:
    # executescript would commit first.
    for statement in Path(__file__).with_name(name).read_text(encoding="utf-8").split(";\n"):
        db.execute(statement)
