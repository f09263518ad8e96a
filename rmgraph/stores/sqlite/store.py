"""The `Store` interface on SQLite."""

import json
import sqlite3
import struct
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from rmgraph.errors import StoreError
from rmgraph.metrics import Floats
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.stores.base import Requests, Servers, Stale, Store
from rmgraph.stores.records import (
    REQUEST_FIELDS,
    SERVER_FIELDS,
    Change,
    Finding,
    Header,
    Pair,
    Request,
    Server,
)
from rmgraph.stores.sqlite import rows
from rmgraph.stores.sqlite.connection import Connection

T = TypeVar("T")

_POOL = "(SELECT key FROM pools WHERE uid = :uid)"
_IDS = "id IN (SELECT value FROM json_each(:ids))"
_WORKING = "(s.retired IS NULL OR s.used > 0)"
# The index and the condition of each selection. Without statistics, SQLite would take any index on `pool`.
_SERVERS = {
    "working": ("servers_by_version", _WORKING),
    "in_box": (
        "servers_by_spot",
        f"s.band IN (SELECT value FROM json_each(:bands)) AND s.y BETWEEN :south AND :north AND {_WORKING}",
    ),
    "in_wide_box": (
        "servers_by_spot",
        f"s.band BETWEEN :first AND :last AND s.y BETWEEN :south AND :north AND {_WORKING}",
    ),
    "wide": ("servers_wide", "s.wide"),
    "changed": ("servers_by_version", "s.version > :version"),
    "by_id": ("servers_by_id", f"s.{_IDS}"),
}
_REQUESTS = {
    "all": ("requests_by_id", "true"),
    "by_id": ("requests_by_id", _IDS),
    "unserved": ("requests_unserved", "status = 'unserved'"),
    "recent": ("requests_recent", "recent > :after"),
}


def _insert(table: str, columns: tuple[str, ...]) -> str:
    return f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"


_ADD_SERVER = _insert("servers", ("pool", "version", *rows.SERVER_COLUMNS))
_ADD_REQUEST = _insert("requests", ("pool", *REQUEST_FIELDS))


class SqliteStore(Store):
    def __init__(self, path: str) -> None:
        self.name = path
        self._connection = Connection(path)

    def _read(self, sql: str, convert: Callable[[Any], T], **parameters: Any) -> list[T]:
        with self._connection.errors():
            db = self._connection.existing()
            try:
                return [] if db is None else list(map(convert, db.execute(sql, parameters)))
            except (ValueError, TypeError, struct.error) as error:
                raise StoreError(f"Store {self.name}: a row is damaged ({error}).") from error

    def pools(self) -> list[str]:
        return self._read("SELECT name FROM pools ORDER BY name", lambda row: str(row[0]))

    def header(self, pool: str) -> Header | None:
        sql = "SELECT header FROM pools WHERE name = :name"
        return next(iter(self._read(sql, lambda row: Header.parse(json.loads(row[0])), name=pool)), None)

    def lock(self, pool: str, *, long: bool = False) -> Header | None:
        with self._connection.errors():
            if self._connection.existing() is None:
                return None
            if long:  # a snapshot serves a reader as well, and holds up no one
                self._connection.db.execute("BEGIN")
            else:
                self._connection.begin()
        return self.header(pool)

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
        finally:
            self.unlock()

    def create(self, header: Header) -> None:
        with self._connection.errors():
            self._connection.begin_creating()
            added = self._connection.db.execute(
                "INSERT OR IGNORE INTO pools SELECT ?, coalesce(max(key), 0) + 1, ?, ?, ? FROM pools",
                (header.uid, header.name, header.version, json.dumps(header.values())),
            )
        if not added.rowcount:
            self.unlock()
            raise Stale

    def commit(self, change: Change) -> None:
        with self._writing() as db:
            key, after = self._key(db, change.before), change.after
            header = json.dumps(after.values())
            db.execute(
                "UPDATE pools SET version = ?, header = ? WHERE uid = ?", (after.version, header, after.uid)
            )
            try:
                self._write_servers(db, key, change)
                self._write_requests(db, key, change)
            except sqlite3.IntegrityError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_CONSTRAINT_UNIQUE:
                    raise
                raise Stale from None
            if change.history is not None:
                history = rows.part(change.history.ravel())
                db.execute("REPLACE INTO parts VALUES (?, 'history', ?)", (key, history))

    @staticmethod
    def _key(db: sqlite3.Connection, pool: Header) -> int:
        found = db.execute("SELECT key FROM pools WHERE uid = ? AND version = ?", (pool.uid, pool.version))
        for (key,) in found.fetchall():
            return int(key)
        raise Stale

    @staticmethod
    def _write_servers(db: sqlite3.Connection, key: int, change: Change) -> None:
        version = change.after.version
        db.executemany(_ADD_SERVER, ((key, version, *rows.server_row(server)) for server in change.added))
        alike = defaultdict(list)
        for server, values in change.updated.items():
            columns = rows.server_update(values)
            alike[tuple(columns)].append((*columns.values(), version, key, server))
        for names, updates in alike.items():
            settings = "".join(f"{name} = ?, " for name in names)
            db.executemany(f"UPDATE servers SET {settings}version = ? WHERE pool = ? AND id = ?", updates)

    @staticmethod
    def _write_requests(db: sqlite3.Connection, key: int, change: Change) -> None:
        def update(settings: str, values: list[tuple[Any, ...]]) -> None:
            if values:
                db.executemany(f"UPDATE requests SET {settings} WHERE pool = {key} AND id = ?1", values)

        db.executemany(
            "DELETE FROM requests WHERE pool = ? AND id = ?", [(key, id) for id in change.replaced]
        )
        db.executemany(_ADD_REQUEST, ((key, *rows.request_row(request)) for request in change.requests))
        update("offline = ?2, offline_cost = ?3, slot_dual = ?4, dual = ?5", [*change.rematched])
        update("slot_dual = ?4, dual = ?5", [*change.reweighed])
        update(
            "offline = NULL, offline_cost = NULL, slot_dual = NULL, dual = 0, sealed_cost = ?2", change.sealed
        )
        update(
            "released = ?2, released_at = ?3", [(id, step, rows.pack(at)) for id, step, at in change.released]
        )

    def pull(self, pool: Header, which: Servers, **parameters: Any) -> tuple[list[Server], list[Pair]]:
        index, condition = _SERVERS[which]
        if which == "in_box":
            first, last = rows.band(parameters["west"]), rows.band(parameters["east"])
            if last - first < 2_000:
                parameters["bands"] = json.dumps(list(range(first, last + 1)))
            else:
                index, condition = _SERVERS["in_wide_box"]
                parameters |= {"first": first, "last": last}
        parameters |= {"uid": pool.uid, "ids": json.dumps(parameters.get("ids"))}
        table, where = f"servers s INDEXED BY {index}", f"s.pool = {_POOL} AND {condition}"
        servers = self._read(
            f"SELECT {', '.join(SERVER_FIELDS)} FROM {table} WHERE {where}", rows.server, **parameters
        )
        pairs = self._read(
            f"SELECT s.id, r.id, r.seq, r.location, r.offline_cost FROM {table} CROSS JOIN requests r "
            f"INDEXED BY requests_by_offline ON r.pool = s.pool AND r.offline = s.id WHERE {where}",
            lambda row: Pair(row[0], row[1], row[2], rows.unpack(row[3]), row[4]),
            **parameters,
        )
        return servers, pairs

    def servers(self, pool: Header) -> list[Server]:
        sql = f"SELECT {', '.join(SERVER_FIELDS)} FROM servers WHERE pool = {_POOL}"
        return self._read(sql, rows.server, uid=pool.uid)

    def requests(self, pool: Header, which: Requests, **parameters: Any) -> list[Request]:
        index, condition = _REQUESTS[which]
        parameters |= {"uid": pool.uid, "ids": json.dumps(parameters.get("ids"))}
        sql = f"SELECT {', '.join(REQUEST_FIELDS)} FROM requests INDEXED BY {index}"
        return self._read(f"{sql} WHERE pool = {_POOL} AND {condition}", rows.request, **parameters)

    def _parts(self, pool: Header, condition: str) -> dict[str, Any]:
        sql = f"SELECT name, value FROM parts WHERE pool = {_POOL} AND {condition}"
        return dict(self._read(sql, lambda row: (row[0], rows.from_part(row[1])), uid=pool.uid))

    def history(self, pool: Header) -> Floats:
        history: Floats = self._parts(pool, "name = 'history'").get("history", np.zeros(0))
        return history

    def source(self, pool: Header) -> Roads | Costs:
        try:
            return rows.source(self._parts(pool, "name <> 'history'"))
        except TypeError:
            raise StoreError(
                f"Store {self.name}: the {pool.metric} of pool {pool.name!r} is missing."
            ) from None

    def put_source(self, pool: Header, source: Roads | Costs) -> Header:
        with self._writing() as db:
            key = self._key(db, pool)
            parts = [(key, name, rows.part(value)) for name, value in vars(source).items()]
            db.executemany("INSERT INTO parts VALUES (?, ?, ?)", parts)
        return pool

    def purge(self, pool: Header) -> None:
        with self._writing() as db:
            key = self._key(db, pool)
            for table in ("requests", "servers", "parts"):
                db.execute(f"DELETE FROM {table} WHERE pool = ?", (key,))
            db.execute("DELETE FROM pools WHERE uid = ?", (pool.uid,))

    def audit(self, pool: str) -> tuple[Header, list[Finding]] | None:
        from rmgraph.stores import audit

        try:
            header = self.lock(pool, long=True)
            if header is None or not header.ready:
                return None if header is None else (header, [])
            for problem in self._read("PRAGMA quick_check(1)", lambda row: str(row[0])):
                if problem != "ok":
                    raise StoreError(f"Store {self.name}: the file is damaged. Restore it from a copy.")
            contents = audit.Contents.read(self, header)
        finally:
            self.unlock()
        return header, audit.run(contents, audit.checks_for(header))

    def close(self) -> None:
        self._connection.close()
