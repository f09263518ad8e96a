"""The half of `Pool` that only reads."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Self

from rmgraph import metrics
from rmgraph.control.controller import Controller
from rmgraph.control.retrying import retry
from rmgraph.errors import NotFoundError, StoreError
from rmgraph.intake import checking, conversion
from rmgraph.metrics import Metric
from rmgraph.metrics.sources import Costs
from rmgraph.model import format_1
from rmgraph.model.header import Header
from rmgraph.model.log import Entry
from rmgraph.model.snapshot import Snapshot
from rmgraph.results import (
    Assignment,
    Audit,
    Explanation,
    Logged,
    ServerState,
    Status,
)
from rmgraph.stores import whole
from rmgraph.stores.base import Store
from rmgraph.views import explain, fleet, geojson, history
from rmgraph.views.status import status

_FOLLOW_SECONDS = 0.2  # between two looks for new events


class PoolView:
    """A connection to one pool. Nothing here needs the right to write."""

    def __init__(self, store: Store, name: str, engine: str) -> None:
        self.name = name
        self._store = store
        self._control = Controller(store, name, engine)
        self._mutex = threading.RLock()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<rmgraph.Pool {self.name!r} in {self._store.name}>"

    def close(self) -> None:
        with self._mutex:
            self._closed = True
            self._control.unload()
            self._store.close()

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with self._mutex:
            if self._closed:
                raise StoreError(f"The connection to pool {self.name!r} is closed.")
            yield

    def status(self) -> Status:
        with self._turn():
            return self._status(self._control.header())

    def _status(self, header: Header) -> Status:
        if header.format == 1 and header.requests > header.assigned:  # it kept no count of these
            unserved = retry(lambda: self._store.requests(header, "unserved"))
            header = replace(header, withdrawn=format_1.withdrawn(unserved))
        return status(header)

    def servers(self) -> list[ServerState]:
        """Every server, in the order of ingestion."""
        with self._turn():
            return list(map(fleet.state, retry(lambda: self._store.servers(self._control.header()))))

    def pools(self) -> list[Status]:
        """Every usable pool in this pool's store. Any other is named in a warning."""
        return self._statuses(conversion.log.warning)

    def _statuses(self, unusable: Callable[[Exception], None]) -> list[Status]:
        found = []
        with self._turn():
            for name in retry(self._store.pools):
                try:
                    found.append(self._status(Controller(self._store, name).header()))
                except (NotFoundError, StoreError) as error:
                    unusable(error)
        return found

    def export(self) -> list[Assignment]:
        """Every decision, in arrival order, as of one version of the pool."""
        with self._turn():
            return retry(lambda: history.history(self._store, self._control.header()))

    def geojson(self) -> dict[str, Any]:
        """`export` as a GeoJSON feature collection."""
        with self._turn():
            header = self._control.header()
            geojson.check(header)
            return geojson.collection(header, self.export())

    def explain(self, id: str) -> Explanation:
        id = checking.text(id, "An id")
        with self._turn():
            header = self._control.header()
            for request in retry(lambda: self._store.requests(header, "by_id", ids=[id])):
                ids = [request.server] if request.server else []
                servers = retry(partial(self._store.servers, header, "by_id", ids=ids))
                return explain.explain(header, request, servers[0] if servers else None)
        raise NotFoundError(f"Pool {self.name!r} has no request {id!r}.")

    def log(self, after: int = 0, *, follow: bool = False) -> Iterator[Logged]:
        """Each event after this step, with its time and its answer. To `follow` is to wait for more."""
        after, header = checking.count(after, "--after", least=0), None
        while True:
            with self._turn():
                last, header = header, self._control.header() if follow or header is None else header
                if last is not None and last.uid != header.uid:
                    raise NotFoundError(f"Pool {self.name!r} was dropped while its log was being read.")
                entries = self._log_page(header, after) if after < header.step else []
            yield from (row for entry in entries for row in entry.logged() if row.step > after)
            after = entries[-1].step if entries else max(after, header.step)
            if not entries and not follow:
                return
            time.sleep(0 if entries else _FOLLOW_SECONDS)

    def _log_page(self, header: Header, after: int, most: int | None = None) -> list[Entry]:
        if header.has_log:
            return retry(lambda: whole.page(self._store, header, after, most))
        return [entry for entry in self._snapshot()[0].log if entry.step > after]

    def audit(self) -> Audit:
        """Check every invariant on one version of the pool: in Cypher on Neo4j, in numpy on a file."""
        from rmgraph.stores.audit import CHECKS, checks_for

        with self._turn():
            found, findings = retry(lambda: self._store.audit(self.name)) or (None, [])
        header = self._control.require(found)
        checks = checks_for(header)
        if any(finding.check == "lemma_1" for finding in findings) and not self._keeps_triangle(header):
            checks.remove("lemma_1")
            findings = [finding for finding in findings if finding.check != "lemma_1"]
        skipped = tuple(name for name in CHECKS if name not in checks)
        return Audit(self.name, header.version, tuple(checks), skipped, tuple(findings))

    def _keeps_triangle(self, header: Header) -> bool:
        """Format 1 took some tables for metrics that are none, and such a pool's header still says so."""
        source = self._control.metric(header).source
        return not isinstance(source, Costs) or metrics.from_source(source).triangle

    def _snapshot(self) -> tuple[Snapshot, Metric]:
        with self._turn():
            pool = retry(lambda: self._store.snapshot(self.name))
            header = self._control.require(pool.header if pool else None)
            assert pool is not None
            return pool, self._control.metric(header)
