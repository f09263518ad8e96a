"""Making, copying and dropping pools. A pool that takes several transactions to make is not `ready` until
the last, so no one can match against half of it.
"""

import time
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rmgraph.control.controller import retry
from rmgraph.errors import StoreError
from rmgraph.matching import index
from rmgraph.metrics import Floats, Metric
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.stores import frame
from rmgraph.stores.base import Stale, Store, timeout
from rmgraph.stores.records import Change, Header, Request, Server

Progress = Callable[[int, int], None]  # done, total

_ROWS = 10_000  # to a transaction
_QUIET_SECONDS = 2.0  # a loader that commits nothing for this long, and holds no lock, is gone
_SAMPLE = 32


@dataclass
class Snapshot:
    """All of a pool."""

    header: Header
    servers: list[Server]
    requests: list[Request] = field(default_factory=list)
    source: Roads | Costs | None = None
    history: Floats | None = None


def sample(locations: Any) -> list[float]:
    """The coordinates of a few of these locations, one after another."""
    return [float(value) for value in np.ravel(locations[:: 1 + len(locations) // _SAMPLE])]


def new_pool(
    name: str, metric: Metric, t: float, ids: list[str], locations: list[Any], capacities: list[int]
) -> Snapshot:
    uid, points = uuid.uuid4().hex, metric.embed(locations, servers=True)
    header = Header(
        name=name,
        uid=uid,
        metric=metric.name,
        dimensions=metric.dimensions,
        geographic=metric.geographic,
        triangle=bool(metric.triangle),
        t=t,
        frame=frame.fit(metric, points, uid),
        spacing=index.spacing(metric, points),
        sample=sample(locations) if metric.geographic else [],
        servers=len(ids),
        free=sum(capacities),
    )
    spots = map(tuple, frame.spots(header.frame, points).tolist())
    servers = map(Server, ids, range(len(ids)), locations, spots, capacities, [0] * len(ids))
    return Snapshot(header, list(servers), source=metric.source)


def snapshot(store: Store, pool: Header) -> Snapshot:
    """Read a pool that is locked."""
    history = store.history(pool)
    source = store.source(pool) if pool.metric in ("network", "table") else None
    servers = sorted(store.servers(pool), key=lambda server: server.number)
    requests = sorted(store.requests(pool, "all"), key=lambda request: request.seq)
    return Snapshot(pool, servers, requests, source, history if len(history) else None)


def load(store: Store, pool: Snapshot, progress: Progress) -> bool:
    """Store a new pool. Returns False, having stored nothing, if another of its name is there."""

    def attempt() -> bool:
        quiet = _QUIET_SECONDS
        while (found := _settled(store, pool.header.name, quiet)) is None:
            try:
                _write(store, pool, progress)
            except Stale:
                # Another loader was quicker, or has taken over. Two slow ones must not keep doing so.
                quiet = min(2 * quiet, max(timeout(), quiet))
                continue
            finally:
                store.unlock()
            return True
        return found.uid == pool.header.uid

    return retry(attempt)


def _settled(store: Store, name: str, quiet: float) -> Header | None:
    """The pool once it is ready. What a dead loader or dropper has left is cleared away."""
    header = store.header(name)
    while header is not None and not header.ready:
        time.sleep(quiet)
        try:
            last, header = header, store.lock(name)
        finally:
            store.unlock()
        if header == last:
            try:
                store.purge(last)
            except Stale:
                continue
            return None
    return header


def _write(store: Store, pool: Snapshot, progress: Progress) -> None:
    header = replace(pool.header, ready=False)
    total = len(pool.servers) + len(pool.requests)

    def commit(**contents: Any) -> None:
        nonlocal header
        after = replace(header, version=header.version + 1, ready=contents.pop("ready"))
        store.commit(Change(header, after, **contents))
        header = after

    store.create(header)
    if pool.source is not None:
        commit(ready=False)
        header = store.put_source(header, pool.source)
    done = 0
    for part, rows in _parts(pool):
        done += len(rows)
        last = done == total
        commit(ready=last, history=pool.history if last else None, **{part: rows})
        progress(done, total)


def _parts(pool: Snapshot) -> Iterator[tuple[str, list[Any]]]:
    size = max(1, _ROWS * 3 // max(3, pool.header.dimensions // 10))
    for part, rows in (("added", pool.servers), ("requests", pool.requests)):
        for start in range(0, len(rows), size):
            yield part, rows[start : start + size]


def drop(store: Store, name: str) -> bool:
    """Returns whether there was such a pool. It is unusable from the first commit on."""
    uid = None  # a second attempt must spare a pool that has been made anew since the first

    def attempt() -> None:
        nonlocal uid
        try:
            header = store.lock(name)
            if header is not None and uid in (None, header.uid):
                uid = header.uid
                doomed = replace(header, version=header.version + 1, ready=False)
                store.commit(Change(header, doomed))
                store.purge(doomed)
        except Stale:
            raise StoreError(f"Another process has taken over dropping pool {name!r}.") from None
        finally:
            store.unlock()

    retry(attempt)
    return uid is not None
