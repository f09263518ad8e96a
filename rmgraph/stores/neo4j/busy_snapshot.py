"""One version of a pool that others are writing to, read without holding them up.

Neo4j's reads are no snapshot. So this reads everything once, and then, round by round, what the log says has
changed meanwhile. A round gives one whole version if no later commit has touched what that round read.
"""

import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from rmgraph.errors import StoreError
from rmgraph.events import EventWithId, Forecast, NewMap, Rewind, Traffic
from rmgraph.model import drives
from rmgraph.model.header import Header
from rmgraph.model.log import touched_between
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.tables import SERVER_FIELDS, StoredServer, columns_of, records_of
from rmgraph.stores import snapshots
from rmgraph.stores.base import Interrupted, Store, timeout
from rmgraph.stores.neo4j.connection import ReadOnly
from rmgraph.stores.snapshots import Keeper

# A commit becomes visible record by record, so for a moment its header may be ahead of the rest, or behind.
_SETTLE_SECONDS = 0.02
_FREE_ROUNDS = 40
_REREADS = 5  # of a header, until two in a row agree


class _Ids(NamedTuple):
    servers: set[str]
    requests: set[str]

    def meets(self, other: "_Ids") -> bool:
        return not (self.servers.isdisjoint(other.servers) and self.requests.isdisjoint(other.requests))


def snapshot(store: Store, name: str, keeper: Keeper, records_only: bool) -> Snapshot | None:
    if (header := store.header(name)) is None:
        return None
    time.sleep(_SETTLE_SECONDS)
    try:
        first = snapshots.read(store, header, keeper, records_only)
        now = later_header(store, name)
        return first if now == header or not header.ready else _Copy(store, first, keeper).catch_up(now)
    except StoreError as error:
        if isinstance(error, Interrupted) or store.header(name) == header:
            raise
        raise changed_under_read(header) from error  # what looked damaged was half a commit


def later_header(store: Store, name: str) -> Header | None:
    """A version that includes every commit of which any part has been visible so far."""
    seen = store.header(name)
    deadline = time.monotonic() + _SETTLE_SECONDS
    while (now := store.header(name)) == seen and time.monotonic() < deadline:
        time.sleep(_SETTLE_SECONDS / 5)
    # A header that has just changed may have been read half before a commit and half after it.
    for _ in range(_REREADS):
        if now == seen:
            break
        seen = now
        now = store.header(name)
    return now


def changed_under_read(header: Header) -> Interrupted:
    return Interrupted(f"Pool {header.name!r} changed while it was being read.")


class _Copy:
    def __init__(self, store: Store, first: Snapshot, keeper: Keeper) -> None:
        self._store = store
        self._snapshot = first
        self._servers = {server.id: server for server in first.servers}
        self._keeper = keeper
        self._offline: dict[str, str] = {}  # the server of each request in the offline matching
        self._paired: defaultdict[str, set[str]] = defaultdict(set)  # those requests, by server
        self._loose: set[str] = set()  # those that were read between two offline edges
        self._note_pairs(keeper)

    def catch_up(self, now: Header | None) -> Snapshot:
        store = self._store
        name = self._snapshot.header.name
        read = None
        rounds = 0
        deadline = time.monotonic() + timeout()
        while now != self._snapshot.header:
            changed = self._changes(now)
            if read is not None and not read.meets(changed):
                break
            assert now is not None
            read = self._read_again(now, changed)
            if time.monotonic() > deadline:
                raise changed_under_read(now)
            # Where every commit touches the same server, only a turn among the writers ends this.
            if (rounds := rounds + 1) == _FREE_ROUNDS:
                with suppress(ReadOnly):
                    return store.at_one_version(name, self._last_round)
            now = later_header(store, name)
        return self._result()

    def _last_round(self, now: Header | None) -> Snapshot:
        changed = self._changes(now)
        assert now is not None
        self._read_again(now, changed)
        return self._result()

    def _changes(self, now: Header | None) -> _Ids:
        """Raises if the log cannot tell, as after `forget`, a forecast, a drop, or a very large commit."""
        header = self._snapshot.header
        if (
            now is None
            or now.uid != header.uid
            or not now.ready
            or now.streets.claims != header.streets.claims
        ):
            raise changed_under_read(header)
        entries = list(snapshots.entries(self._store, now, header.step))
        if len(entries) < now.version - header.version:
            time.sleep(_SETTLE_SECONDS)
            entries = list(snapshots.entries(self._store, now, header.step))
        touched = touched_between(entries, header.step, now.step)
        if touched is None or len(entries) != now.version - header.version:
            raise changed_under_read(header)
        changed = _Ids(
            {id for each in touched for id in each.servers}, {id for each in touched for id in each.requests}
        )
        for row in (row for entry in entries for row in entry.logged()):
            if isinstance(row.event, Forecast | NewMap | Traffic | Rewind):
                raise changed_under_read(header)
            if isinstance(row.event, EventWithId) and row.event.subject == "request":
                changed.requests.add(row.event.id)
            changed.requests.update(decision.request for decision in row.answer.decided)
        return changed

    def _read_again(self, now: Header, changed: _Ids) -> _Ids:
        """Returns what a later commit must not have touched, if the copy is to be of version `now`."""
        store = self._store
        paired = self._paired
        fleet, pairs = store.pull(now, "by_id", ids=list(changed.servers))
        servers = records_of(StoredServer, fleet)
        ids = changed.requests.union(
            self._loose, (pair.request for pair in pairs), *(paired[id] for id in changed.servers)
        )
        requests = store.requests(now, "by_id", ids=list(ids))
        if len(servers) < len(changed.servers) or len(requests) < len(ids):  # an index is behind
            raise changed_under_read(now)
        earlier = {id: self._offline.pop(id) for id in ids if id in self._offline}
        for id, server in earlier.items():
            paired[server].discard(id)
        self._servers |= {server.id: server for server in servers}
        self._keeper.put(requests)
        self._note_pairs(requests)
        if pages := drives.pages_between(self._snapshot.header.learning, now.learning):
            self._snapshot.drives |= store.drives(now, pages)
        if now.streets.speeds is None:  # their time may have been up
            self._snapshot.speeds = None
        self._snapshot.header = now
        holders = {request.pair.offline for request in requests if request.pair.offline}
        return _Ids(changed.servers.union(earlier.values(), holders), ids)

    def _note_pairs(self, requests: Iterable[StoredRequest]) -> None:
        self._loose = set()
        for request in requests:
            if request.pair.offline is not None:
                self._offline[request.id] = request.pair.offline
                self._paired[request.pair.offline].add(request.id)
            elif request.server and request.pair.sealed_cost is None:
                self._loose.add(request.id)

    def _result(self) -> Snapshot:
        servers = sorted(self._servers.values(), key=lambda server: server.number)
        return replace(self._snapshot, fleet=columns_of(servers, SERVER_FIELDS))
