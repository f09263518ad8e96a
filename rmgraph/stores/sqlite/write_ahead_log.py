"""Copying the write-ahead log into the file, which SQLite calls a checkpoint, and emptying it.

Up to SQLite 3.51.2, a checkpoint can lose a commit that another connection makes at the same moment:
https://sqlite.org/wal.html#walresetbug. So SQLite's automatic checkpoints are off, and those here hold the
write lock, which keeps out the writers of every process.
"""

import os
import sqlite3
import time
from contextlib import closing, suppress

from rmgraph.stores.sqlite.connection import LOG_BYTES, Connection, sync_fully

_COMMITS_TO_SHARE = 3
_HEADERS = 32 + 24  # bytes: the log's own header, and that of one page in it


class WriteAheadLog:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._path = f"{os.path.realpath(connection.file)}-wal"
        self._last_size = self._size()

    def checkpoint_if_due(self) -> None:
        """Call this after a commit. That stands whatever happens here, and the next one tries again.

        Large commits each rewrite much the same pages, so a few of them share one checkpoint.
        """
        size = self._size()
        growth = max(size - self._last_size, 0)
        self._last_size = size
        if size > LOG_BYTES + _COMMITS_TO_SHARE * growth:
            with suppress(sqlite3.Error):
                self._checkpoint(lock_seconds=0)

    def empty(self, seconds: float) -> bool:
        """Rid the log of its earlier pages. Returns False if readers have kept them for so long.

        SQLite's own way, a TRUNCATE checkpoint, goes on without the write lock when it cannot get that.
        """
        deadline = time.monotonic() + seconds
        one_page = _HEADERS + self._connection.pragma("page_size")
        while self._size() > one_page:
            if time.monotonic() > deadline:
                return False
            if self._checkpoint():
                self._restart()
            if self._size() > one_page:
                time.sleep(0.02)
        return True

    def _checkpoint(self, lock_seconds: float | None = None) -> bool:
        """Returns False if a reader has kept back a part of the log."""
        self._connection.execute_when_unlocked("BEGIN IMMEDIATE", lock_seconds)
        try:
            # The connection that has the write lock may not checkpoint.
            with closing(self._connection.open_second()) as second:
                sync_fully(second)
                busy, pages, copied = second.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
        finally:
            self._connection.end("ROLLBACK")
        return bool(not busy and copied == pages)

    def _restart(self) -> None:
        """The first commit after a whole checkpoint starts the log anew. This one writes a single page."""
        connection = self._connection
        connection.db.execute("PRAGMA journal_size_limit = 0")
        try:
            connection.execute_when_unlocked("BEGIN IMMEDIATE")
            connection.db.execute(f"PRAGMA user_version = {connection.pragma('user_version')}")
            connection.end("COMMIT")
        finally:
            connection.end("ROLLBACK")
            connection.db.execute(f"PRAGMA journal_size_limit = {LOG_BYTES}")

    def _size(self) -> int:
        try:
            return os.stat(self._path).st_size
        except OSError:  # there is no log
            return 0
