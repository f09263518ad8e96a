"""Opening the file, waiting for it, and turning SQLite's errors into ours."""

import os
import random
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PurePath
from urllib.parse import quote

from rmgraph.errors import StoreError
from rmgraph.model.header import FORMAT
from rmgraph.stores.base import Interrupted, timeout
from rmgraph.stores.sqlite import old_formats

_ADVICE = {
    sqlite3.SQLITE_FULL: "the disk is full. Free some space and run the command again",
    sqlite3.SQLITE_IOERR: "reading or writing failed (is the disk full, or the file's size limited?)",
    sqlite3.SQLITE_READONLY: "the file or its folder is read-only",
    sqlite3.SQLITE_CANTOPEN: "the file cannot be opened. Check that its folder exists and may be written",
    sqlite3.SQLITE_CORRUPT: "the file is damaged. Restore it from a copy",
    sqlite3.SQLITE_NOTADB: "the file is damaged, or not an rmgraph store",
    sqlite3.SQLITE_BUSY: "another process has kept it locked. Try again, or raise RMGRAPH_TIMEOUT",
}
_CLOCK_SECONDS = 0.02  # a file's times advance in steps, which on Linux are shorter than this
LOG_BYTES = 4 << 20  # a longer write-ahead log is due for a checkpoint, and is then cut back to this


def uri_of(file: PurePath) -> str:
    """SQLite takes no host in a URI, so that of a Windows UNC path must stay part of the path."""
    path = quote(os.fsencode(file.as_posix()), safe="/:")
    return f"file://{path}" if path.startswith("/") else f"file:///{path}"


def code_of(error: sqlite3.Error) -> int:
    return int(getattr(error, "sqlite_errorcode", None) or 0) & 0xFF


def sync_fully(db: sqlite3.Connection) -> None:
    db.execute("PRAGMA synchronous = FULL")
    db.execute("PRAGMA fullfsync = ON")  # on macOS, fsync leaves the data in the drive's cache


class Connection:
    def __init__(self, path: str) -> None:
        self.path = path
        self.file = Path(path).expanduser().absolute()
        self._db: sqlite3.Connection | None = None
        self._has_tables = self._immutable = False
        self._opened_as: tuple[int, ...] | None = None  # the file's stamp, if this user may not write
        self._was_disturbed = False
        self._timeout = timeout()
        self._sqlite_waits = True
        self._turn_began = self._last_write = 0.0

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise StoreError(f"Store {self.path}: {_ADVICE.get(code_of(error), error)}.") from error
        except UnicodeDecodeError as error:  # SQLite's own message quotes the damage
            raise StoreError(f"Store {self.path}: {_ADVICE[sqlite3.SQLITE_CORRUPT]}.") from error
        except OSError as error:
            raise StoreError(f"Store {self.path}: {error.strerror}.") from error

    @contextmanager
    def reading(self) -> Iterator[None]:
        """For a user who may not write, what was read counts only if the owner has not changed the file."""
        try:
            with self.errors():
                self._let_sqlite_wait(True)
                yield
        except Exception:
            if self._opened_as is not None:
                time.sleep(5 * _CLOCK_SECONDS)  # the owner may be half-way through opening or closing it
                self._require_unchanged()
            raise
        if self._immutable:
            self._require_unchanged(with_log=False)

    def _file_stamp(self) -> tuple[int, ...]:
        file = os.path.realpath(self.file)
        logs = (os.path.exists(f"{file}-{part}") for part in ("wal", "shm"))
        with suppress(OSError):
            stat = os.stat(file)
            return stat.st_mtime_ns, stat.st_size, stat.st_ino, *logs
        return ()

    def _require_unchanged(self, with_log: bool = True) -> None:
        """What the owner has written to the log leaves the file itself a whole, earlier version."""
        compared = slice(None if with_log else 3)
        if self._opened_as is not None and self._file_stamp()[compared] != self._opened_as[compared]:
            self.close()
            self._was_disturbed = True
            raise Interrupted(f"Store {self.path} changed while it was being read.") from None

    def existing(self) -> sqlite3.Connection | None:
        """The connection, unless nothing has been stored yet. Reading never creates the file."""
        if self._immutable and self._db and not self._db.in_transaction:
            self.close()  # such a connection would never see what the file's owner writes
        if not self._has_tables and (self._db or self.file.exists()):
            self._has_tables = self._identify(self.db)
        return self._db if self._has_tables else None

    @property
    def db(self) -> sqlite3.Connection:
        if self._db is None:
            # Without a log the file alone is whole. SQLite would fail to make one in a read-only folder,
            # and beside a read-only file would leave a read-only one, which keeps out later writers.
            # So it is told that the file is immutable, and `reading` checks that this has held.
            file = Path(os.path.realpath(self.file))
            writable = os.access(file, os.W_OK) and os.access(file.parent, os.W_OK)
            stamp = self._opened_as = None if writable else self._file_stamp() or None
            if stamp and 0 <= time.time() - stamp[0] / 1e9 < _CLOCK_SECONDS:
                time.sleep(_CLOCK_SECONDS)  # or the next write could leave the same time
            self._immutable = bool(stamp) and not os.path.exists(f"{file}-wal")
            self._db = self._connect(uri_of(self.file) + ("?immutable=1" if self._immutable else ""))
            sync_fully(self._db)
            self._db.execute("PRAGMA cache_size = -32000")
            self._db.execute("PRAGMA temp_store = MEMORY")  # so that it needs no temporary folder
            # Every writer must overwrite what it frees, or an update would leave a copy that `forget` misses.
            self._db.execute("PRAGMA secure_delete = ON")
            self._db.execute("PRAGMA wal_autocheckpoint = 0")  # see write_ahead_log.py
            self._db.execute(f"PRAGMA journal_size_limit = {LOG_BYTES}")
        return self._db

    def _connect(self, uri: str) -> sqlite3.Connection:
        return sqlite3.connect(
            uri, uri=True, timeout=self._timeout, isolation_level=None, check_same_thread=False
        )

    def begin_reading(self) -> None:
        """Hold one version until `end`. An owner who keeps writing is outrun by a quick, private copy."""
        with self.reading():
            db = self.existing()
            if db is not None and self._immutable and self._was_disturbed:
                with closing(db):
                    self._db = self._connect("")  # a temporary file, which SQLite deletes
                    db.backup(self._db)
        if self._db is not None and db is not None:
            self._opened_as = self._opened_as if self._db is db else None
            self._db.execute("BEGIN")

    def _identify(self, db: sqlite3.Connection) -> bool:
        self._let_sqlite_wait(True)
        application, found, tables = db.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if tables and application != old_formats.APPLICATION:
            raise StoreError(f"Store {self.path}: this is another program's database. Choose another path.")
        if found > FORMAT:
            raise StoreError(
                f"Store {self.path} is in format {found}, and this rmgraph reads up to format {FORMAT}. "
                "Upgrade rmgraph."
            )
        return bool(tables)

    def install(self) -> None:
        """Make the file and the tables of the current format, if need be."""
        if self.existing() is None:
            self.execute_when_unlocked("PRAGMA journal_mode = WAL")
        elif self.pragma("user_version") == FORMAT:
            return
        self.begin()
        try:
            old_formats.upgrade(self.db, has_tables=self._identify(self.db))
            self.end("COMMIT")
        finally:
            self.end("ROLLBACK")

    def begin(self) -> None:
        """Take the file's one write lock.

        SQLite has no queue for it. So waiters ask often, and a writer that has been at it without a break
        steps aside now and then.
        """
        now = time.monotonic()
        if now - self._last_write > 0.002:
            self._turn_began = now
        elif now - self._turn_began > 0.05:
            time.sleep(0.002)
            self._turn_began = time.monotonic()
        self.execute_when_unlocked("BEGIN IMMEDIATE")

    def end(self, statement: str) -> None:
        if self._db is not None and self._db.in_transaction:
            self.execute_when_unlocked(statement)  # only a file without a write-ahead log has to wait here
            self._last_write = time.monotonic()
            if self._immutable:
                self.close()

    def open_second(self) -> sqlite3.Connection:
        """Another connection to the file, which the caller must close."""
        return self._connect(f"{uri_of(self.file)}?mode=rw")

    def pragma(self, name: str) -> int:
        self._let_sqlite_wait(True)
        return int(self.db.execute(f"PRAGMA {name}").fetchone()[0])

    def execute_when_unlocked(self, statement: str, seconds: float | None = None) -> None:
        """Wait so long for the write lock; by default, up to the time limit."""
        deadline = time.monotonic() + (self._timeout if seconds is None else seconds)
        db = self.db
        self._let_sqlite_wait(False)
        while True:
            try:
                db.execute(statement)
                return
            except sqlite3.OperationalError as error:
                if code_of(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
            time.sleep(random.uniform(0.0005, 0.003))

    def _let_sqlite_wait(self, waits: bool) -> None:
        """Reads leave the waiting for a lock to SQLite, and writes ask more often than it would.

        The setting stays until it has to change, as it would cost a small commit a thirtieth of its time.
        """
        if self._db is not None and waits != self._sqlite_waits and not self._db.in_transaction:
            self._db.execute(f"PRAGMA busy_timeout = {int(1000 * self._timeout) if waits else 0}")
            self._sqlite_waits = waits

    def close(self) -> None:
        if self._db is not None:
            self._db.close()
        self._db = None
        self._has_tables = False
        self._opened_as = None
        self._sqlite_waits = True
