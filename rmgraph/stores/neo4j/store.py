"""The `Store` interface on Neo4j."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rmgraph.errors import StoreError
from rmgraph.metrics import Floats
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.stores.base import Interrupted, Requests, Servers, Stale, Store
from rmgraph.stores.neo4j import sources, statements
from rmgraph.stores.neo4j.connection import Connection
from rmgraph.stores.neo4j.values import Values
from rmgraph.stores.records import Change, Finding, Header, Pair, Request, Server

_IDS_PER_READ = 20_000
_PAGED = ("state/servers_working", "state/servers_all", "state/requests_all")
_ROWS_PER_PAGE = 5_000
_NODES_PER_PURGE = 10_000  # fits a 512 MB heap; fewer if their locations are long


class Neo4jStore(Store):
    def __init__(self, uri: str, username: str, password: str | None, database: str | None) -> None:
        self._connection = Connection(uri, username, password, database)
        self._run = self._connection.run
        self.name = uri

    def pools(self) -> list[str]:
        return sorted(row[0] for row in self._run("state/pools"))

    def header(self, pool: str) -> Header | None:
        return next((Header.parse(row[0]) for row in self._run("state/header", pool=pool)), None)

    def lock(self, pool: str, *, long: bool = False) -> Header | None:
        self._connection.begin(long=long)
        try:
            rows = self._run("state/lock", pool=pool)
        except Stale:  # the pool was dropped during the wait
            return None
        return Header.parse(rows[0][0]) if rows and rows[0][0] else None

    def unlock(self) -> None:
        self._connection.rollback()

    def create(self, header: Header) -> None:
        self._install_schema()
        self._connection.begin()
        self._run("state/create", header=header.values())

    def _install_schema(self) -> None:
        def missing() -> list[str]:
            present = {f"schema/{row[0]}" for row in self._run("state/indexes")}
            return [name for name in statements.names("schema") if name not in present]

        for name in missing():
            try:
                self._run(name, long=True)
            except StoreError:
                if name in missing():  # else another client made it at the same moment
                    raise
        self._run(
            "state/await_indexes",
            long=True,
            names=[name.partition("/")[2] for name in statements.names("schema")],
        )

    def commit(self, change: Change) -> None:
        try:
            if change.history is not None:
                self._connection.begin()
            if not self._run("state/commit", **Values(change.before).change(change)):
                raise Stale
            if change.history is not None:
                self._run(
                    "state/put_history", pool=change.before.name, points=change.history.ravel().tolist()
                )
            self._connection.commit()
        finally:
            self.unlock()

    @contextmanager
    def _decoding(self, pool: Header) -> Iterator[Values]:
        try:
            yield Values(pool)
        except (TypeError, ValueError, LookupError) as error:
            raise StoreError(f"Pool {pool.name!r} in {self.name} is damaged ({error}).") from error

    def _select(self, name: str, pool: Header, parameters: dict[str, Any]) -> list[Any]:
        ids = parameters.pop("ids", None)
        try:
            if name in _PAGED:
                return self._pages(name, pool)
            if ids is None:
                return self._run(name, long=True, pool=pool.name, **parameters)
            parts = (ids[at : at + _IDS_PER_READ] for at in range(0, len(ids), _IDS_PER_READ))
            return [row for part in parts for row in self._run(name, pool=pool.name, ids=part)]
        except Stale:  # a read without the lock met a node or an edge that was being deleted
            raise Interrupted(f"Pool {pool.name!r} changed while it was being read.") from None

    def _pages(self, name: str, pool: Header) -> list[Any]:
        """The driver takes one record of many rows several times faster than as many records."""
        size = max(1, _ROWS_PER_PAGE // (1 + pool.dimensions // 32))
        rows: list[Any] = []
        while True:
            after = rows[-1][0]["id"] if rows else ""
            page = self._run(name, pool=pool.name, after=after, page=size)[0][0]
            rows += page
            if len(page) < size:
                return rows

    def pull(self, pool: Header, which: Servers, **parameters: Any) -> tuple[list[Server], list[Pair]]:
        rows = self._select(f"state/servers_{which}", pool, parameters)
        with self._decoding(pool) as values:
            servers = [values.server(row[0]) for row in rows]
            return servers, [
                Pair(server.id, request, seq, values.location(location), cost)
                for server, row in zip(servers, rows, strict=True)
                for request, seq, location, cost in row[1]
            ]

    def servers(self, pool: Header) -> list[Server]:
        rows = self._select("state/servers_all", pool, {})
        with self._decoding(pool) as values:
            return [values.server(row[0]) for row in rows]

    def requests(self, pool: Header, which: Requests, **parameters: Any) -> list[Request]:
        rows = self._select(f"state/requests_{which}", pool, parameters)
        with self._decoding(pool) as values:
            return list(map(values.request, rows))

    def history(self, pool: Header) -> Floats:
        rows = self._run("state/history", pool=pool.name)
        return np.array(rows[0][0] if rows else [], np.float64)

    def source(self, pool: Header) -> Roads | Costs:
        with self._decoding(pool):
            return sources.read(self._connection, pool)

    def put_source(self, pool: Header, source: Roads | Costs) -> Header:
        for name, rows in sources.writes(pool, source):
            pool, _ = self._guarded(pool, name, rows=rows)
        return pool

    def _guarded(self, pool: Header, name: str, **parameters: Any) -> tuple[Header, list[Any]]:
        """Run one statement as the pool's next version."""
        after = replace(pool, version=pool.version + 1)
        try:
            self._connection.begin()
            if not self._run("state/commit", **Values(pool).change(Change(pool, after))):
                raise Stale
            rows = self._run(name, pool=pool.name, **parameters)
            self._connection.commit()
        finally:
            self.unlock()
        return after, rows

    def purge(self, pool: Header) -> None:
        most = _NODES_PER_PURGE // (1 + pool.dimensions // 30)
        for name in ("state/purge_requests", "state/purge_servers", "state/purge_parts", "state/purge_pool"):
            deleted = True
            while deleted:
                pool, rows = self._guarded(pool, name, rows=most)
                deleted = bool(rows and rows[0][0])

    def audit(self, pool: str) -> tuple[Header, list[Finding]] | None:
        """Reads are no snapshot, so a run that is disturbed or finds a fault is repeated under the lock."""
        header = self.header(pool)
        with suppress(Stale, StoreError):
            if header is None or not header.ready:
                return None if header is None else (header, [])
            if all(not found and self.header(pool) == header for found in self._checks(header)):
                return header, []
        try:
            header = self.lock(pool, long=True)
            if header is None or not header.ready:
                return None if header is None else (header, [])
            return header, [finding for found in self._checks(header) for finding in found]
        finally:
            self.unlock()

    def _checks(self, pool: Header) -> Iterator[list[Finding]]:
        """The findings of each check in turn."""
        from rmgraph.stores import audit

        for check in audit.checks_for(pool):
            yield [Finding(check, *row) for row in self._run(f"audit/{check}", long=True, pool=pool.name)]
        if pool.metric in ("network", "table"):  # Cypher cannot measure these costs
            yield audit.run(audit.Contents.read(self, pool), audit.MEASURING)

    def close(self) -> None:
        self._connection.close()
