"""The `Store` interface on Neo4j."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar
from weakref import WeakSet

import numpy as np

from rmgraph.errors import StoreError
from rmgraph.metrics import Floats
from rmgraph.metrics.sources import Costs, Roads, Speeds
from rmgraph.model.delta import Delta
from rmgraph.model.figures import Page
from rmgraph.model.frame import Frame
from rmgraph.model.header import Header
from rmgraph.model.log import Entry
from rmgraph.model.missing import Requests, Servers
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.tables import Columns, StoredPair, picked
from rmgraph.results import Finding, QueryRows
from rmgraph.stores import parts
from rmgraph.stores.base import Stale, Store
from rmgraph.stores.neo4j import (
    auditing,
    busy_snapshot,
    columns,
    commits,
    old_formats,
    recipes,
    sources,
    statements,
)
from rmgraph.stores.neo4j.columns import Places
from rmgraph.stores.neo4j.connection import Connection
from rmgraph.stores.neo4j.querying import Query
from rmgraph.stores.snapshots import Keeper

T = TypeVar("T")

_ROWS_PER_PAGE = 10_000
_PAGE_TRIES = 5
_NODES_PER_PURGE = 10_000  # fits a 512 MB heap; fewer if their locations are long


@cache
def _selection(table: str, files: tuple[str, ...], fields: tuple[str, ...], places: Places) -> str:
    text = "\n".join(statements.statement(f"{table}/{part}") for part in (*files, "columns"))
    text = text.replace("<location>", ", ".join(places.coordinates("r.location")))
    return text.replace("<columns>", columns.collected(fields, places))


class Neo4jStore(Store):
    largest_batch = 2_000

    def __init__(self, uri: str, username: str, password: str | None, database: str | None) -> None:
        self._connection = Connection(uri, username, password, database)
        self._run = self._connection.run
        self._queries: WeakSet[Query] = WeakSet()
        self.name = uri

    def pools(self) -> list[str]:
        return sorted(row[0] for row in self._run("state/pools"))

    def header(self, name: str) -> Header | None:
        return next((self._parsed(row[0]) for row in self._run("state/header", pool=name)), None)

    def is_at(self, header: Header) -> bool:
        return [tuple(row) for row in self._run("state/version", pool=header.name)] == [
            (header.uid, header.version)
        ]

    def lock(self, name: str, *, long: bool = False) -> Header | None:
        self._connection.begin(long=long)
        try:
            rows = self._run("state/lock", pool=name)
        except Stale:  # the pool was dropped during the wait
            return None
        return self._parsed(rows[0][0]) if rows and rows[0][0] else None

    def unlock(self) -> None:
        self._connection.rollback()

    def at_one_version(self, name: str, read: Callable[[Header | None], T]) -> T:
        try:
            return read(self.lock(name, long=True))
        finally:
            self.unlock()

    def with_version(
        self, name: str, keeper: Keeper, records_only: bool, use: Callable[[Snapshot | None], T]
    ) -> T:
        return use(busy_snapshot.snapshot(self, name, keeper, records_only))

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
    def _reading(self, header: Header) -> Iterator[None]:
        try:
            yield
        except Stale:  # a read without the lock met a node or an edge that was being deleted
            raise busy_snapshot.changed_under_read(header) from None
        except (TypeError, ValueError, LookupError) as error:
            raise StoreError(f"Pool {header.name!r} in {self.name} is damaged ({error}).") from error

    def _select(
        self,
        header: Header,
        table: str,
        files: tuple[str, ...],
        fields: tuple[str, ...],
        parameters: dict[str, Any],
    ) -> list[list[Any]]:
        """The columns that a selection returns, read a page at a time. `files` are its parts."""
        text = _selection(table, files, fields, Places.of(header))
        size = _ROWS_PER_PAGE // (1 + header.dimensions // 32) or 1

        def page(**more: Any) -> Sequence[list[Any]]:
            given = {"pool": header.name, **parameters, **more}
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

    def _stored_servers(
        self, header: Header, which: Servers, fields: tuple[str, ...], pairs: bool, parameters: dict[str, Any]
    ) -> tuple[Columns, list[StoredPair]]:
        parameters = Frame.of(header).box(**parameters) if which == "near" else parameters
        places = Places.of(header)
        with self._reading(header):
            *record, edges = self._select(header, "servers", (which,), fields, parameters | {"pairs": pairs})
            return columns.received(record, fields, places) if record[0] else {}, [
                StoredPair(server, request, seq, places.received(location), cost)
                for held in edges
                for server, request, seq, cost, *location in held
            ]

    def _stored_requests(
        self, header: Header, which: Requests, fields: tuple[str, ...], parameters: dict[str, Any]
    ) -> Columns:
        files: tuple[str, ...] = (old_formats.usable_selection(header, which),)
        parameters["migrated"] = header.migration.time
        first = parameters.pop("first", None)
        # A selection that is read page by page anyway is cut afterwards.
        if first is not None and files == (which,):
            parameters["after_seq"], parameters["most"] = first
            files += ("first",)
        with self._reading(header):
            record = self._select(header, "requests", files, fields, parameters)
            table = columns.received(record, fields, Places.of(header)) if record[0] else {}
        if first is None or not table:
            return table
        after, most = first
        later = sorted((seq, row) for row, seq in enumerate(table["seq"]) if seq > after)
        return picked(table, [row for _, row in later[:most]])

    def _stored_log(self, header: Header, after: int, most: int, events: bool) -> list[Entry]:
        with self._reading(header):
            rows = self._run("state/log", pool=header.name, after=after, most=most, events=events)[0][0]
        return [Entry(*row) for row in rows]

    def log_naming(self, header: Header, after: int, to: int, text: str) -> list[Entry]:
        with self._reading(header):
            rows = self._run("state/log_naming", pool=header.name, after=after, to=to, text=text)[0][0]
        return [Entry(*row) for row in rows]

    def figures(self, header: Header, kind: str, since: float, until: float, most: int) -> list[Page]:
        given = {"kind": kind, "since": since, "until": until, "step": header.step, "most": most}
        with self._reading(header):
            return list(
                map(Page._make, self._run("state/figures", long=True, pool=header.name, **given)[0][0])
            )

    def end_of(self, header: Header, seq: int, since: float, until: float) -> float | None:
        with self._reading(header):
            rows = self._run("state/end_of", pool=header.name, seq=seq, since=since, until=until)
        return float(rows[0][0]) if rows else None

    def history(self, header: Header) -> Floats:
        rows = self._run("state/history", pool=header.name)
        return np.array(rows[0][0] if rows else [], np.float64)

    def _stored_drives(self, header: Header, names: list[str]) -> dict[str, Floats]:
        with self._reading(header):
            return {
                name: parts.decoded(content)
                for name, content in self._run("state/drives", pool=header.name, names=names)
            }

    def source(self, header: Header, number: int) -> Roads | Costs:
        with self._reading(header):
            return sources.read(self._connection, header, number)

    def speeds(self, header: Header, number: int) -> Speeds:
        with self._reading(header):
            return Speeds(**sources.read_packs(self._connection, header, parts.prefix(Speeds, number)))

    def put_aside(
        self, header: Header, number: int, content: Roads | Speeds, pause: Callable[[], None]
    ) -> None:
        for name, rows in sources.writes(header, content, number):
            pause()
            self._run(name, pool=header.name, rows=rows)

    def discard_maps(self, header: Header, is_kept: Callable[[int], bool]) -> None:
        with suppress(Stale):  # another process is deleting the same nodes
            sources.discard(self._connection, header, is_kept)

    def another(self) -> "Neo4jStore":
        other = copy.copy(self)
        other._connection = self._connection.another()
        other._run = other._connection.run
        other._queries = WeakSet()
        return other

    def put_source(self, header: Header, source: Roads | Costs) -> Header:
        for name, rows in sources.writes(header, source, 0):
            header, _ = self._guarded(header, name, rows=rows)
        return header

    def _guarded(self, header: Header, name: str, **parameters: Any) -> tuple[Header, list[Any]]:
        """Run one statement as the pool's next version."""
        delta = Delta.next_version(header)
        try:
            self._connection.begin()
            self._apply(delta)
            rows = self._run(name, pool=header.name, **parameters)
            self._connection.commit()
        finally:
            self.unlock()
        return delta.after, rows

    def purge(self, header: Header) -> None:
        most = _NODES_PER_PURGE // (1 + header.dimensions // 30)
        for name in old_formats.parts_of(header):
            deleted = True
            while deleted:
                header, rows = self._guarded(header, f"state/purge_{name}", rows=most)
                deleted = bool(rows and rows[0][0])

    def swap_names(self, old: Header, new: Header) -> bool:
        """Every node has its pool's name."""
        return False

    def try_writing(self) -> None:
        self._run("state/try_writing")

    def scrub(self, *, rebuild: bool) -> None:
        """Neo4j reuses the space in its own time, and a client cannot hurry it."""

    def audit(self, name: str) -> tuple[Header, list[Finding]] | None:
        return auditing.audit(self, self._connection, name)

    def query(self, text: str, parameters: dict[str, Any], require_pool: Callable[[], object]) -> QueryRows:
        text = recipes.resolve(text)
        if "$pool" in text:  # for a mistyped name, no rows would look like an answer
            require_pool()
        query = Query(self._connection.another(), text, parameters)
        self._queries.add(query)
        return query

    def close(self) -> None:
        for query in list(self._queries):
            query.close()
        self._connection.close()
