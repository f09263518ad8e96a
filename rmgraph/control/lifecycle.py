"""Making and dropping pools. A pool that takes several transactions to make is not `ready` until
the last, so no one can match against half of it.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any, NamedTuple

from rmgraph.control.retrying import retry
from rmgraph.errors import StoreError
from rmgraph.model.delta import Delta
from rmgraph.model.figures import Page
from rmgraph.model.header import Header
from rmgraph.model.log import Entry
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.stored_request import StoredRequest, as_table
from rmgraph.model.tables import picked
from rmgraph.stores.base import Stale, Store, timeout
from rmgraph.stores.spool import in_parts

Progress = Callable[[int, int], None]  # done, total

_MOST_ROWS = 50_000  # to a transaction
# No one waits for a pool that is being loaded, so a transaction holds as much as this many batches.
_BATCHES = 5
_MOST_OF_THE_PAST = 4_000  # requests or steps, which a copy holds in memory
_MOST_PAGES = 100
_TRIES = 6
_QUIET_SECONDS = 2.0  # a loader that commits nothing for this long, and holds no lock, is gone


class Past(NamedTuple):
    """The parts of a pool that grow with time. Each function reads its part anew, piece by piece."""

    requests: Callable[[], Iterable[StoredRequest]] = tuple
    log: Callable[[], Iterable[Entry]] = tuple
    figures: Callable[[], Iterable[Page]] = tuple
    size: int = 0  # the requests and the steps of the log


NO_PAST = Past()


def load(store: Store, snapshot: Snapshot, progress: Progress, past: Past = NO_PAST) -> bool:
    """Store a new pool. Returns False, having stored nothing, if another of its name is there."""

    def attempt() -> bool:
        quiet = _QUIET_SECONDS
        for _ in range(_TRIES):
            if (found := _settled(store, snapshot.header.name, quiet)) is not None:
                return found.uid == snapshot.header.uid
            try:
                _write(store, snapshot, past, progress)
            except Stale:
                # Another loader was quicker, or has taken over. Two slow ones must not keep doing so.
                quiet = min(2 * quiet, max(timeout(), quiet))
                continue
            finally:
                store.unlock()
            return True
        raise _contested(snapshot.header.name)

    return retry(attempt)


def _settled(store: Store, name: str, quiet: float) -> Header | None:
    """The pool once it is ready. What a dead loader or dropper has left is cleared away."""
    header = store.header(name)
    tries = _TRIES
    while header is not None and not header.ready:
        time.sleep(quiet)
        last = header
        try:
            header = store.lock(name)
        finally:
            store.unlock()
        if header == last:
            try:
                store.purge(last)
            except Stale:
                tries -= 1
                if not tries:
                    raise _contested(name) from None
                continue
            return None
    return header


def _contested(name: str) -> StoreError:
    return StoreError(f"Pool {name!r} keeps refusing to be made. Is another process making or dropping it?")


def _write(store: Store, snapshot: Snapshot, past: Past, progress: Progress) -> None:
    streets = replace(snapshot.header.streets, map=0, next_map=None, next_speeds=None, announced=None)
    header = replace(snapshot.header, ready=False, streets=streets)
    total = len(snapshot.fleet.get("id", ())) + past.size
    done = 0
    store.create(header)
    if snapshot.source is not None:
        store.commit(delta := Delta.next_version(header))
        header = store.put_source(delta.after, snapshot.source)
    if snapshot.speeds is not None and header.streets.speeds is not None:
        store.put_aside(header, header.streets.speeds, snapshot.speeds, lambda: None)
    parts = chain(_parts(snapshot, past, _BATCHES * store.largest_batch), [None])
    for part, following in pairwise(parts):
        assert part is not None
        count, tables = part
        done = total if following is None else done + count
        delta = replace(Delta.next_version(header, ready=following is None), **tables)
        if delta.after.ready:
            delta.history = snapshot.history
            delta.drives = snapshot.drives
        store.commit(delta)
        header = delta.after
        progress(done, total)


def _parts(snapshot: Snapshot, past: Past, rows: int) -> Iterator[tuple[int, dict[str, Any]]]:
    """The contents of each transaction, and how many records or steps that is."""
    size = max(1, min(rows, _MOST_ROWS) * 3 // max(3, snapshot.header.dimensions // 10))
    for start in range(0, len(snapshot.fleet.get("id", ())) or 1, size):
        servers = picked(snapshot.fleet, slice(start, start + size))
        yield len(servers.get("id", ())), {"new_servers": servers}
    size = min(size, _MOST_OF_THE_PAST)
    for requests in in_parts(past.requests(), size):
        yield len(requests), {"new_requests": as_table(requests)}
    for pages in in_parts(past.figures(), _MOST_PAGES):
        yield 0, {"figures": pages}
    entries: list[Entry] = []
    for entry in past.log():
        entries.append(entry)
        if entry.step - entries[0].first >= size:
            yield entry.step - entries[0].first + 1, {"log": entries}
            entries = []
    if entries:
        yield 0, {"log": entries}


def drop(store: Store, name: str, check: Callable[[Header], None] = lambda header: None) -> bool:
    """Returns whether there was such a pool. It is unusable from the first commit on.

    `check` may refuse that, while no one else can write.
    """
    uid = None  # a second attempt must spare a pool that has been made anew since the first

    def attempt() -> None:
        nonlocal uid
        try:
            header = store.lock(name)
            if header is not None and uid in (None, header.uid):
                if uid is None:
                    check(header)
                uid = header.uid
                store.commit(doomed := Delta.next_version(header, ready=False))
                store.purge(doomed.after)
        except Stale:
            raise StoreError(f"Another process has taken over dropping pool {name!r}.") from None
        finally:
            store.unlock()

    retry(attempt)
    return uid is not None
