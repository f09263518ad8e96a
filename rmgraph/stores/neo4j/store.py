"""The `Store` interface on Neo4j."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

import numpy as np

from rmgraph.errors import StoreError
from rmgraph.metrics import Floats
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.model.delta import Delta
from rmgraph.model.frame import Frame
from rmgraph.model.header import Header
from rmgraph.model.log import Entry
from rmgraph.model.needs import Requests, Servers
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.tables import (
    REQUEST_FIELDS,
    Columns,
    StoredPair,
    StoredRequest,
    records_of,
    server_fields,
)
from rmgraph.results import Finding
from rmgraph.stores.base import Stale, Store
from rmgraph.stores.neo4j import auditing, columns, commits, following, sources, statements
from rmgraph.stores.neo4j.columns import Places
from rmgraph.stores.neo4j.connection import Connection

T = TypeVar("T")

_ROWS_PER_PAGE = 10_000
_PAGE_TRIES = 5
_NODES_PER_PURGE = 10_000  # fits a 512 MB heap; fewer if their locations are long


@cache
def _selection(table: str, which: str, fields: tuple[str, ...], places: Places) -> str:
    text = f"{statements.statement(f'{table}/{which}')}\n{statements.statement(f'{table}/columns')}"
    text = text.replace("<location>", ", ".join(places.coordinates("r.location")))
    return text.replace("<columns>", columns.collected(fields, places))


class Neo4jStore(Store):
    largest_batch = 2_000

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

    def at_one_version(self, pool: str, read: Callable[[Header | None], T]) -> T:
        try:
            return read(self.lock(pool, long=True))
        finally:
            self.unlock()

    def snapshot(self, pool: str) -> Snapshot | None:
        return following.snapshot(self, pool)

    def create(self, header: Header) -> None:
        self.install()
        self._connection.begin()
        self._run("state/create", header=header.values())

    def install(self) -> None:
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

    def commit(self, delta: Delta, waiting: Callable[[], None] = lambda: None) -> None:
        try:
            if delta.history is not None:
                self._connection.begin()
            self._apply(delta, waiting)
            if delta.history is not None:
                self._run("state/put_history", pool=delta.before.name, points=delta.history.ravel().tolist())
            self._connection.commit()
        finally:
            self.unlock()

    def _apply(self, delta: Delta, waiting: Callable[[], None] = lambda: None) -> None:
        text, parameters = commits.commit(delta)
        waiting()
        if not self._connection.execute(text, parameters):
            raise Stale

    @contextmanager
    def _reading(self, pool: Header) -> Iterator[None]:
        try:
            yield
        except Stale:  # a read without the lock met a node or an edge that was being deleted
            raise following.changed_under_read(pool) from None
        except (TypeError, ValueError, LookupError) as error:
            raise StoreError(f"Pool {pool.name!r} in {self.name} is damaged ({error}).") from error

    def _select(
        self, pool: Header, table: str, which: str, fields: tuple[str, ...], parameters: dict[str, Any]
    ) -> list[list[Any]]:
        """The columns that a selection returns, read a page at a time."""
        text, size = (
            _selection(table, which, fields, Places.of(pool)),
            _ROWS_PER_PAGE // (1 + pool.dimensions // 32) or 1,
        )

        def page(**more: Any) -> Sequence[list[Any]]:
            given = {"pool": pool.name, **parameters, **more}
            for _ in range(_PAGE_TRIES):
                # An edge may be deleted under the read, though not while it holds the lock.
                with suppress(Stale):
                    return self._connection.execute(text, given, long=True)[0]
            raise Stale

        if "ids" in parameters:
            ids = parameters["ids"]
            pages = [page(ids=ids[start : start + size]) for start in range(0, len(ids) or 1, size)]
        elif "$page" in text:
            pages = [page(after="", page=size)]
            while len(pages[-1][0]) == size:
                pages.append(page(after=pages[-1][0][-1], page=size))
        else:
            pages = [page()]
        whole = list(pages[0])
        for later in pages[1:]:
            for column, more in zip(whole, later, strict=True):
                column += more
        return whole

    def pull(
        self, pool: Header, which: Servers, *, pairs: bool = True, **parameters: Any
    ) -> tuple[Columns, list[StoredPair]]:
        parameters, places = (
            Frame.of(pool).box(**parameters) if which == "near" else parameters,
            Places.of(pool),
        )
        fields = server_fields(pool.described or which == "all")
        with self._reading(pool):
            *record, edges = self._select(pool, "servers", which, fields, parameters | {"pairs": pairs})
            return columns.received(record, fields, places) if record[0] else {}, [
                StoredPair(server, request, seq, places.received(location), cost)
                for held in edges
                for server, request, seq, cost, *location in held
            ]

    def requests(self, pool: Header, which: Requests = "all", **parameters: Any) -> list[StoredRequest]:
        with self._reading(pool):
            record = self._select(
                pool, "requests", which, REQUEST_FIELDS, parameters | {"migrated": pool.migrated}
            )
            table = columns.received(record, REQUEST_FIELDS, Places.of(pool)) if record[0] else {}
            return records_of(StoredRequest, table)

    def log(self, pool: Header, after: int, most: int, *, events: bool = True) -> list[Entry]:
        with self._reading(pool):
            rows = self._run("state/log", pool=pool.name, after=after, most=most, events=events)[0][0]
        return [Entry(*row) for row in rows]

    def history(self, pool: Header) -> Floats:
        rows = self._run("state/history", pool=pool.name)
        return np.array(rows[0][0] if rows else [], np.float64)

    def source(self, pool: Header) -> Roads | Costs:
        with self._reading(pool):
            return sources.read(self._connection, pool)

    def put_source(self, pool: Header, source: Roads | Costs) -> Header:
        for name, rows in sources.writes(pool, source):
            pool, _ = self._guarded(pool, name, rows=rows)
        return pool

    def _guarded(self, pool: Header, name: str, **parameters: Any) -> tuple[Header, list[Any]]:
        """Run one statement as the pool's next version."""
        delta = Delta.next_version(pool)
        try:
            self._connection.begin()
            self._apply(delta)
            rows = self._run(name, pool=pool.name, **parameters)
            self._connection.commit()
        finally:
            self.unlock()
        return delta.after, rows

    def purge(self, pool: Header) -> None:
        most = _NODES_PER_PURGE // (1 + pool.dimensions // 30)
        for name in (*["log"] * (pool.format > 1), "requests", "servers", "parts", "pool"):
            deleted = True
            while deleted:
                pool, rows = self._guarded(pool, f"state/purge_{name}", rows=most)
                deleted = bool(rows and rows[0][0])

    def scrub(self) -> None:
        """Neo4j reuses the space in its own time, and a client cannot hurry it."""

    def audit(self, pool: str) -> tuple[Header, list[Finding]] | None:
        return auditing.audit(self, self._connection, pool)

    def close(self) -> None:
        self._connection.close()
