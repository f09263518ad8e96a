"""Rebuilding the file from its rows, which leaves no trace of deleted ones and gives their space back.

SQLite makes a temporary copy of the rows, and writes that back through the write-ahead log.
"""

import os
import shutil
import sqlite3
import tempfile
from contextlib import suppress
from pathlib import Path

from rmgraph.errors import StoreError
from rmgraph.stores.base import timeout
from rmgraph.stores.sqlite.connection import Connection, code_of
from rmgraph.stores.sqlite.write_ahead_log import WriteAheadLog

_MOST_IN_MEMORY = 256_000_000  # bytes; a larger copy goes into the temporary folder
_FOR_LACK_OF_ROOM = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN)
_PATIENCE_WITH_READERS = 1.0  # seconds, when the log is emptied only to make room


def rebuild(connection: Connection, log: WriteAheadLog) -> None:
    """Writers wait meanwhile. If it fails, the file is as it was."""
    log.empty(_PATIENCE_WITH_READERS)
    pages = connection.pragma("page_count") - connection.pragma("freelist_count")
    size = pages * connection.pragma("page_size")
    in_memory = size <= _MOST_IN_MEMORY
    connection.db.execute(f"PRAGMA temp_store = {'MEMORY' if in_memory else 'FILE'}")
    try:
        connection.execute_when_unlocked("VACUUM")
    except sqlite3.OperationalError as error:
        if code_of(error) not in _FOR_LACK_OF_ROOM:
            raise
        with suppress(sqlite3.OperationalError):
            log.empty(_PATIENCE_WITH_READERS)  # it may have filled the disk
        raise StoreError(
            f"Store {connection.path}: the requests and the log are erased, and all else is whole, but the "
            f"file could not be rebuilt. {_cause(connection.file.resolve().parent, size, in_memory, error)} "
            "Or pass --no-rebuild, which leaves the file its size."
        ) from error
    finally:
        connection.db.execute("PRAGMA temp_store = MEMORY")
    if not log.empty(timeout()):
        raise StoreError(
            f"Store {connection.path}: another process keeps reading an earlier version of the file, so "
            "what was erased is still on disk. Run this again when it has finished."
        )


def _cause(folder: Path, size: int, in_memory: bool, error: sqlite3.Error) -> str:
    """SQLite does not say which of the two places has failed, so this looks at both."""
    other_folder = "Set SQLITE_TMPDIR to a folder with that much room, and run this again."
    needed = size
    if not in_memory:
        temporary = _temporary_folder()
        if temporary is None:
            return f"That needs {_megabytes(size)} in a temporary folder, and there is none. {other_folder}"
        if temporary.stat().st_dev == folder.stat().st_dev:
            needed += size
        elif (free := shutil.disk_usage(temporary).free) < size:
            return (
                f"That needs {_megabytes(size)} in the temporary folder {temporary}, "
                f"which has {_megabytes(free)} free. {other_folder}"
            )
    if (free := shutil.disk_usage(folder).free) < needed:
        return (
            f"That needs {_megabytes(needed)} on the disk of {folder}, which has {_megabytes(free)} free. "
            "Free some space, and run this again."
        )
    return (
        f"That writes {_megabytes(needed)}, and SQLite says: {error}. "
        "Check for a quota or a limit on a file's size, and run this again."
    )


def _temporary_folder() -> Path | None:
    """The one that SQLite takes: see https://sqlite.org/tempfiles.html."""
    if os.name == "nt":
        return Path(tempfile.gettempdir())
    for name in (os.getenv("SQLITE_TMPDIR"), os.getenv("TMPDIR"), "/var/tmp", "/usr/tmp", "/tmp", "."):
        if name and os.path.isdir(name) and os.access(name, os.W_OK | os.X_OK):
            return Path(name).absolute()
    return None


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.1f} MB"
