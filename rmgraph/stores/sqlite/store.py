"""The `Store` interface on SQLite."""

import json
import shlex
import sqlite3
import struct
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from rmgraph.errors import InputError, StoreError
from rmgraph.metrics import Floats
from rmgraph.metrics.sources import Costs, Roads, Speeds, from_parts
from rmgraph.model.delta import Delta
from rmgraph.model.figures import Page
from rmgraph.model.frame import Frame
from rmgraph.model.header import Header
from rmgraph.model.log import ENTRY_FIELDS, Entry
from rmgraph.model.missing import Requests, Servers
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.tables import Columns, StoredPair
from rmgraph.results import Finding, QueryRows
from rmgraph.stores import parts, snapshots
from rmgraph.stores.base import Stale, Store
from rmgraph.stores.snapshots import Keeper
from rmgraph.stores.sqlite import cells, old_formats, writing
from rmgraph.stores.sqlite.connection import Connection
from rmgraph.stores.sqlite.write_ahead_log import WriteAheadLog

T = TypeVar("T")

_POOL = "(SELECT key FROM pools WHERE uid = :uid)"
_IDS = "id IN (SELECT value FROM json_each(:ids))"
_WORKING = "(s.retired IS NULL OR s.used > 0)"
_RUNNING = "server IS NOT NULL AND released IS NULL"
# The index and the condition of each selection. Without statistics, SQLite would take any index on `pool`.
_SERVERS = {
    "all": ("servers_by_id", "true"),
    "working": ("servers_by_id", _WORKING),
    "near": (
        "servers_by_spot",
        f"s.band IN (SELECT value FROM json_each(:bands)) AND s.y BETWEEN :south AND :north AND {_WORKING}",
    ),
    "far_and_near": (
        "servers_by_spot",
        f"s.band BETWEEN :first AND :last AND s.y BETWEEN :south AND :north AND {_WORKING}",
    ),
    "wide": ("servers_wide", "s.wide"),
    "by_id": ("servers_by_id", f"s.{_IDS}"),
    "page": ("servers_by_id", "s.id > :after ORDER BY s.id LIMIT :most"),
}
_REQUESTS = {
    "all": ("requests_by_id", "true"),
    "by_id": ("requests_by_id", _IDS),
    "unserved": ("requests_unserved", "status = 'unserved'"),
    "waiting": ("requests_waiting", "waiting"),
    "booked": ("requests_booked", "booked IS NOT NULL"),
    "next_booked": ("requests_booked", "booked > :after ORDER BY booked LIMIT :most"),
    "running": ("requests_running", _RUNNING),
    "offered": ("requests_running", f"{_RUNNING} AND accept_by IS NOT NULL"),
    "held_by": ("requests_running", f"{_RUNNING} AND server = :server"),
    "finished": (
        "requests_by_id",
        "id > :after AND (released IS NOT NULL OR status = 'expired') AND (ended IS NULL OR ended < :before) "
        "AND (time IS NOT NULL OR :migrated < :before) ORDER BY id LIMIT :most",
    ),
    "ended": (
        "requests_ended",
        "ended >= :since AND ended <= :latest AND (ended < :latest OR seq < :before_seq) "
        "AND (:server IS NULL OR server = :server) ORDER BY ended DESC, seq DESC LIMIT :most",
    ),
    "page": ("requests_by_id", "id > :after ORDER BY id LIMIT :most"),
    "recent": ("requests_recent", "recent > :after"),
}
_FIRST_MAP = "name <> 'history' AND name NOT LIKE '% %'"  # the names of its parts, and of a table's
_TRIAL_BYTES = 2**18
_LONGEST_PAUSE = 0.1  # seconds
_MOST_BANDS = 2_000  # a wider box is read as one range
_PATIENCE_WITH_READERS = (
    0.25  # seconds, after which emptying the write-ahead log is left to the next `forget`
)


class SqliteStore(Store):
    largest_batch = 10_000  # each commit rewrites pages all over the file

    def __init__(self, path: str) -> None:
        self.name = path
        self._connection = Connection(path)
        self._write_ahead_log = WriteAheadLog(self._connection)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        with self._connection.reading():
            try:
                yield
            except (ValueError, TypeError, struct.error) as error:
                raise StoreError(f"Store {self.name}: a row is damaged ({error}).") from error

    def _read(self, sql: str, convert: Callable[[Any], T], **parameters: Any) -> list[T]:
        with self._reading():
            db = self._connection.existing()
            return [] if db is None else list(map(convert, db.execute(sql, parameters)))

    def _table(
        self, header: Header, name: str, wanted: Sequence[str], rest: str, parameters: dict[str, Any]
    ) -> Columns:
        """These fields of the servers or requests that the `rest` of a SELECT statement picks."""
        with self._reading():
            db = self._connection.db
            selected = old_formats.readable(db, header, name, wanted)
            cursor = db.execute(f"SELECT {', '.join(selected)} FROM {name} {rest}", parameters)
            table: Columns = {field: [] for field in selected}
            while rows := cursor.fetchmany(512):
                for column, values in zip(table.values(), zip(*rows, strict=True), strict=True):
                    column += values
            return cells.decoded(table) if table["id"] else {}

    def pools(self) -> list[str]:
        return self._read("SELECT name FROM pools ORDER BY name", lambda row: str(row[0]))

    def header(self, name: str) -> Header | None:
        sql = "SELECT header FROM pools WHERE name = :name"
        found = self._read(sql, lambda row: dict(json.loads(row[0])), name=name)
        return self._parsed(found[0]) if found else None

    def is_at(self, header: Header) -> bool:
        sql = "SELECT version FROM pools WHERE uid = :uid"
        return self._read(sql, lambda row: row[0], uid=header.uid) == [header.version]

    def lock(self, name: str, *, long: bool = False) -> Header | None:
        with self._connection.errors():
            if self._connection.existing() is None:
                return None
            if not self._connection.db.in_transaction:
                self._connection.begin()
        return self.header(name)

    def at_one_version(self, name: str, read: Callable[[Header | None], T]) -> T:
        """A snapshot holds up no one."""
        try:
            self._connection.begin_reading()
            return read(self.header(name))
        finally:
            self.unlock()

    def with_version(
        self, name: str, keeper: Keeper, records_only: bool, use: Callable[[Snapshot | None], T]
    ) -> T:
        def read(header: Header | None) -> T:
            return use(None if header is None else snapshots.read(self, header, keeper, records_only))

        return self.at_one_version(name, read)

    def unlock(self) -> None:
        with self._connection.errors():
            self._connection.end("ROLLBACK")

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._connection.errors():
                if not self._connection.db.in_transaction:
                    self._connection.begin()
                yield self._connection.db
                self._connection.end("COMMIT")
                self._write_ahead_log.checkpoint_if_due()
        finally:
            self.unlock()

    def install(self) -> None:
        with self._connection.errors():
            self._connection.install()

    def create(self, header: Header) -> None:
        with self._connection.errors():
            self._connection.install()
            self._connection.begin()
            added = self._connection.db.execute(
                "INSERT OR IGNORE INTO pools SELECT ?, coalesce(max(key), 0) + 1, ?, ?, ? FROM pools",
                (header.uid, header.name, header.version, json.dumps(header.values())),
            )
        if not added.rowcount:
            self.unlock()
            raise Stale

    def commit(self, delta: Delta, waiting: Callable[[], None] = lambda: None) -> None:
        with self._writing() as db:
            key = self._key(db, delta.before)
            writing.write_header(db, delta)
            if delta.is_migration:
                old_formats.drop_unused_index(db)
            try:
                writing.write(db, key, old_formats.writable(db, delta))
            except sqlite3.IntegrityError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_CONSTRAINT_UNIQUE:
                    raise
                raise Stale from None
            waiting()

    @staticmethod
    def _key(db: sqlite3.Connection, header: Header) -> int:
        found = db.execute(
            "SELECT key FROM pools WHERE uid = ? AND version = ?", (header.uid, header.version)
        )
        for (key,) in found.fetchall():
            return int(key)
        raise Stale

    def _stored_servers(
        self, header: Header, which: Servers, fields: tuple[str, ...], pairs: bool, parameters: dict[str, Any]
    ) -> tuple[Columns, list[StoredPair]]:
        index, condition = _SERVERS[which]
        if which == "near":
            parameters = {**Frame.of(header).box(**parameters)}
            first, last = cells.bands([parameters["west"], parameters["east"]])
            if last - first < _MOST_BANDS:
                parameters["bands"] = json.dumps(list(range(first, last + 1)))
            else:
                index, condition = _SERVERS["far_and_near"]
                parameters |= {"first": first, "last": last}
        parameters |= {"uid": header.uid, "ids": json.dumps(parameters.get("ids"))}
        picked = f"s INDEXED BY {index}"
        where = f"WHERE s.pool = {_POOL} AND {condition}"
        servers = self._table(
            header,
            "servers",
            fields,
            f"{picked} {where}",
            parameters,
        )
        if not pairs or not any(servers.get("used", ())):
            return servers, []
        return servers, self._read(
            f"SELECT s.id, r.id, r.seq, r.location, r.offline_cost FROM servers {picked} "
            "CROSS JOIN requests r INDEXED BY requests_by_offline ON r.pool = s.pool AND r.offline = s.id "
            f"{where} AND s.used > 0",
            lambda row: StoredPair(row[0], row[1], row[2], cells.unpack(row[3]), row[4]),
            **parameters,
        )

    def _stored_requests(
        self, header: Header, which: Requests, fields: tuple[str, ...], parameters: dict[str, Any]
    ) -> Columns:
        index, condition = _REQUESTS[which]
        parameters |= {"uid": header.uid, "ids": json.dumps(parameters.get("ids"))}
        parameters["migrated"] = header.migration.time
        if "first" in parameters:
            parameters["after"], parameters["most"] = parameters.pop("first")
            condition += " AND seq > :after ORDER BY seq LIMIT :most"
        rest = f"INDEXED BY {old_formats.usable_index(header, index)} WHERE pool = {_POOL} AND {condition}"
        return self._table(header, "requests", fields, rest, parameters)

    def _stored_log(self, header: Header, after: int, most: int, events: bool) -> list[Entry]:
        names = ", ".join(name if events or name != "events" else "NULL" for name in ENTRY_FIELDS)
        later = f"FROM log WHERE pool = {_POOL} AND step > :after"
        sql = f"SELECT {names} {later} AND step < :most + (SELECT min(step) {later}) ORDER BY step"
        return self._read(sql, lambda row: Entry(*row), uid=header.uid, after=after, most=most)

    def log_naming(self, header: Header, after: int, to: int, text: str) -> list[Entry]:
        sql = (
            f"SELECT {', '.join(ENTRY_FIELDS)} FROM log WHERE pool = {_POOL} AND step > :after AND step "
            "<= :to "
            "AND (instr(touched, :text) OR typeof(events) = 'text' AND instr(events, :text)) ORDER BY step"
        )
        return self._read(sql, lambda row: Entry(*row), uid=header.uid, after=after, to=to, text=text)

    def figures(self, header: Header, kind: str, since: float, until: float, most: int) -> list[Page]:
        sql = (
            f"SELECT {', '.join(Page._fields)} FROM figures WHERE pool = {_POOL} AND kind = :kind "
            "AND last >= :since AND first < :until AND step <= :step ORDER BY last LIMIT :most"
        )
        return self._read(
            sql, Page._make, uid=header.uid, kind=kind, since=since, until=until, step=header.step, most=most
        )

    def end_of(self, header: Header, seq: int, since: float, until: float) -> float | None:
        sql = (
            f"SELECT ended FROM requests INDEXED BY requests_ended WHERE pool = {_POOL} "
            "AND ended >= :since AND ended < :until AND seq = :seq ORDER BY ended DESC LIMIT 1"
        )
        found = self._read(sql, lambda row: float(row[0]), uid=header.uid, seq=seq, since=since, until=until)
        return found[0] if found else None

    def _parts(self, header: Header, condition: str, **parameters: Any) -> dict[str, Any]:
        sql = f"SELECT name, value FROM parts WHERE pool = {_POOL} AND {condition}"
        return dict(
            self._read(sql, lambda row: (row[0], parts.decoded(row[1])), uid=header.uid, **parameters)
        )

    def history(self, header: Header) -> Floats:
        history: Floats = self._parts(header, "name = 'history'").get("history", np.zeros(0))
        return history

    def _stored_drives(self, header: Header, names: list[str]) -> dict[str, Floats]:
        return self._parts(header, "name IN (SELECT value FROM json_each(:names))", names=json.dumps(names))

    def source(self, header: Header, number: int) -> Roads | Costs:
        try:
            return from_parts(
                self._aside(header, Roads, number) if number else self._parts(header, _FIRST_MAP)
            )
        except TypeError:
            raise self._lacks(header, header.metric) from None

    def speeds(self, header: Header, number: int) -> Speeds:
        try:
            return Speeds(**self._aside(header, Speeds, number))
        except TypeError:
            raise self._lacks(header, "file of speeds") from None

    def _lacks(self, header: Header, what: str) -> StoreError:
        return StoreError(f"Store {self.name}: the {what} of pool {header.name!r} is missing.")

    def _aside(self, header: Header, kind: type, number: int) -> dict[str, Any]:
        prefix = parts.prefix(kind, number)
        found = self._parts(header, "name GLOB :prefix || '*'", prefix=prefix)
        return {name.removeprefix(prefix): value for name, value in found.items()}

    def put_source(self, header: Header, source: Roads | Costs) -> Header:
        with self._writing() as db:
            key = self._key(db, header)
            rows = [(key, name, parts.encoded(value)) for name, value in parts.of(source).items()]
            db.executemany("INSERT INTO parts VALUES (?, ?, ?)", rows)
        return header

    def put_aside(
        self, header: Header, number: int, content: Roads | Speeds, pause: Callable[[], None]
    ) -> None:
        sql = "INSERT INTO parts SELECT key, ?, ? FROM pools WHERE uid = ?"
        for name, value in parts.of(content).items():
            row = (parts.prefix(type(content), number) + name, parts.encoded(value), header.uid)
            pause()
            self._write_between_others(sql, row)

    def discard_maps(self, header: Header, is_kept: Callable[[int], bool]) -> None:
        sql = f"SELECT name, {_FIRST_MAP} FROM parts WHERE pool = {_POOL}"
        for name, is_of_first_map in self._read(sql, tuple, uid=header.uid):
            number = 0 if is_of_first_map else parts.number_in(name)
            if number is not None and not is_kept(number):
                self._write_between_others(
                    f"DELETE FROM parts WHERE pool = {_POOL} AND name = :name",
                    {"uid": header.uid, "name": name},
                )

    def _write_between_others(self, sql: str, parameters: Any) -> None:
        """After a large write, the other writers get as much time as that has taken."""
        began = time.monotonic()
        with self._writing() as db:
            db.execute(sql, parameters)
        time.sleep(min(time.monotonic() - began, _LONGEST_PAUSE))

    def another(self) -> "SqliteStore":
        other = SqliteStore(str(self._connection.file))
        other.name = self.name
        return other

    def purge(self, header: Header) -> None:
        with self._writing() as db:
            key = self._key(db, header)
            for table in old_formats.tables_of(header):
                db.execute(f"DELETE FROM {table} WHERE pool = ?", (key,))
            db.execute("DELETE FROM pools WHERE uid = ?", (header.uid,))

    def swap_names(self, old: Header, new: Header) -> bool:
        """A pool's rows refer to it by its key, so they stay as they are."""
        with self._writing() as db:
            db.execute("UPDATE pools SET name = '' WHERE key = ?", [self._key(db, old)])
            for header, name, ready in ((new, old.name, True), (old, new.name, False)):
                db.execute("UPDATE pools SET name = ? WHERE key = ?", (name, self._key(db, header)))
                writing.write_header(db, Delta.next_version(header, name=name, ready=ready))
        return True

    def try_writing(self) -> None:
        if self.pools():
            with self._writing() as db:
                db.execute("INSERT INTO parts VALUES (0, 'trial', zeroblob(?))", [_TRIAL_BYTES])
                db.execute("DELETE FROM parts WHERE pool = 0")

    def scrub(self, *, rebuild: bool) -> None:
        with self._connection.errors():
            if rebuild:
                from rmgraph.stores.sqlite import rebuilding

                rebuilding.rebuild(self._connection, self._write_ahead_log)
            else:
                self._write_ahead_log.empty(_PATIENCE_WITH_READERS)

    def audit(self, name: str) -> tuple[Header, list[Finding]] | None:
        from rmgraph.stores import audit

        def read(header: Header | None) -> tuple[Header | None, audit.Contents | None]:
            if header is None or not header.ready:
                return header, None
            if self._read("PRAGMA quick_check(1)", lambda row: str(row[0])) != ["ok"]:
                raise StoreError(f"Store {self.name}: the file is damaged. Restore it from a copy.")
            sql = f"SELECT id, spot FROM servers WHERE pool = {_POOL}"
            spots = self._read(sql, lambda row: (row[0], cells.unpack(row[1])), uid=header.uid)
            return header, audit.Contents.read(self, header, dict(spots))

        header, contents = self.at_one_version(name, read)
        if header is None:
            return None
        return header, [] if contents is None else audit.run(contents, audit.checks_for(header))

    def query(self, text: str, parameters: dict[str, Any], require_pool: Callable[[], object]) -> QueryRows:
        source = shlex.join(["--store", self.name, "--pool", parameters["pool"]])
        raise InputError(
            f"Cypher needs Neo4j, and {self.name} is a file. Copy the pool into Neo4j, and query it there:\n"
            '  eval "$(rmgraph neo4j up)"\n'
            f'  rmgraph copy {source} --to "$NEO4J_URI"'
        )

    def close(self) -> None:
        self._connection.close()
