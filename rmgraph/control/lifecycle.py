"""Making, copying and dropping pools. A pool that takes several transactions to make is not `ready` until
the last, so no one can match against half of it.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from rmgraph.control.retrying import retry
from rmgraph.errors import StoreError
from rmgraph.model.delta import Delta
from rmgraph.model.header import Header
from rmgraph.model.log import Entry
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.stored_request import as_table
from rmgraph.model.tables import picked
from rmgraph.stores.base import Stale, Store, timeout

Progress = Callable[[int, int], None]  # done, total

_MOST_ROWS = 50_000  # to a transaction
# No one waits for a pool that is being loaded, so a transaction holds as much as this many batches.
_BATCHES = 5
_TRIES = 6
_QUIET_SECONDS = 2.0  # a loader that commits nothing for this long, and holds no lock, is gone


def load(store: Store, snapshot: Snapshot, progress: Progress) -> bool:
    """Store a new pool. Returns False, having stored nothing, if another of its name is there."""

    def attempt() -> bool:
        quiet = _QUIET_SECONDS
        for _ in range(_TRIES):
            if (found := _settled(store, snapshot.header.name, quiet)) is not None:
                return found.uid == snapshot.header.uid
            try:
                _write(store, snapshot, progress)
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


def _write(store: Store, snapshot: Snapshot, progress: Progress) -> None:
    streets = replace(snapshot.header.streets, map=0, next_map=None, next_speeds=None, announced=None)
    header = replace(snapshot.header, ready=False, streets=streets)
    total = len(snapshot.fleet.get("id", ())) + len(snapshot.requests) + len(snapshot.log)
    done = 0
    store.create(header)
    if snapshot.source is not None:
        store.commit(delta := Delta.next_version(header))
        header = store.put_source(delta.after, snapshot.source)
    if snapshot.speeds is not None and header.streets.speeds is not None:
        store.put_aside(header, header.streets.speeds, snapshot.speeds, lambda: None)
    for count, part in _parts(snapshot, _BATCHES * store.largest_batch):
        done += count
        delta = replace(Delta.next_version(header, ready=done == total), **part)
        if delta.after.ready:
            delta.history = snapshot.history
            delta.drives = snapshot.drives
        store.commit(delta)
        header = delta.after
        progress(done, total)


def _parts(snapshot: Snapshot, rows: int) -> Iterator[tuple[int, dict[str, Any]]]:
    """The contents of each transaction, and how many records that is."""
    size = max(1, min(rows, _MOST_ROWS) * 3 // max(3, snapshot.header.dimensions // 10))
    for start in range(0, len(snapshot.fleet.get("id", ())) or 1, size):
        servers = picked(snapshot.fleet, slice(start, start + size))
        yield len(servers.get("id", ())), {"new_servers": servers}
    for start in range(0, len(snapshot.requests), size):
        requests = snapshot.requests[start : start + size]
        yield len(requests), {"new_requests": as_table(requests)}
    entries: list[Entry] = []
    for entry in snapshot.log:
        entries.append(entry)
        if entry is snapshot.log[-1] or entry.step - entries[0].first >= size:
            yield len(entries), {"log": entries}
            entries = []


def drop(store: Store, name: str) -> bool:
    """Returns whether there was such a pool. It is unusable from the first commit on."""
    uid = None  # a second attempt must spare a pool that has been made anew since the first

    def attempt() -> None:
        nonlocal uid
        try:
            header = store.lock(name)
            if header is not None and uid in (None, header.uid):
                uid = header.uid
                store.commit(doomed := Delta.next_version(header, ready=False))
                store.purge(doomed.after)
        except Stale:
            raise StoreError(f"Another process has taken over dropping pool {name!r}.") from None
        finally:
            store.unlock()

    retry(attempt)
    return uid is not None
