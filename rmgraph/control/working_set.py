"""What a controller has read of a pool, kept from one request to the next."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from rmgraph.errors import StoreError
from rmgraph.matching.matcher import Matcher
from rmgraph.matching.state import link
from rmgraph.matching.window import SMALL, Supply
from rmgraph.metrics import Floats, Metric
from rmgraph.metrics.coordinates import straight_line
from rmgraph.stores import frame
from rmgraph.stores.base import Servers, Store
from rmgraph.stores.records import Header, Pair, Server

# One round trip costs about as much as reading this many servers. Once the windows have cost as much as
# the whole pool would, the rest is read in one go.
SERVERS_PER_TRIP = 100


class WorkingSet(Supply):
    """Some servers of the pool at `header.version`, each with all its pairs, in a `Matcher`.

    A batch changes it in place. The rows in `dirty` are then ahead of the store, until the commit confirms
    them or `catch_up` reads them again. `lock` precedes every read, and raises if the pool has moved on.
    """

    def __init__(self, store: Store, header: Header, metric: Metric, lock: Callable[[], None]) -> None:
        self.header = header
        self.metric = metric
        self.matcher = Matcher(
            metric, header.t, spacing=header.spacing, reject_beyond=header.reject_beyond, supply=self
        )
        self.state = self.matcher.state
        self.dirty = self.state.watch()
        self.servers: list[Server] = []  # by row, as stored
        self.rows: dict[str, int] = {}
        self.pairs: dict[int, tuple[str, int]] = {}  # by seq: the request's id and its row
        self.complete = False
        self.finished = 0  # servers in memory that have retired since they were read
        self._store, self._lock = store, lock
        self._centres, self._radii = np.zeros((0, metric.width)), np.zeros(0)
        self._has_wide = False
        self._spent = 0

    def cover(self, point: Floats, radius: float) -> None:
        if self.complete or (straight_line(self._centres, point) + radius <= self._radii).any():
            return
        if self._spent >= self.header.servers - self.header.retired or self.header.servers <= SMALL:
            self.cover_all()
            return
        self._pull("in_box", **frame.box(self.header.frame, point, radius))
        self._centres, self._radii = np.vstack([self._centres, point]), np.append(self._radii, radius)

    def cover_wide(self) -> None:
        if not (self.complete or self._has_wide):
            self._pull("wide")
            self._has_wide = True

    def cover_all(self) -> None:
        if not self.complete:
            self._pull("working")
            self.complete = True

    def cover_ids(self, ids: Iterable[str]) -> None:
        if missing := [id for id in dict.fromkeys(ids) if id not in self.rows]:
            self._pull("by_id", ids=missing)

    def expect(self, requests: int) -> None:
        """Read the whole pool now if this many requests would come to that anyway."""
        self.matcher.expect(requests)
        if requests * SERVERS_PER_TRIP >= self.header.servers - self.header.retired:
            self.cover_all()

    def catch_up(self, header: Header) -> None:
        """Read what others have changed, and undo what was not committed. The pool must be locked."""
        servers, pairs = self._store.pull(header, "changed", version=self.header.version)
        fresh = {server.id for server in servers}
        if undone := [id for row in self.dirty if (id := self.servers[row].id) not in fresh]:
            more = self._store.pull(header, "by_id", ids=undone)
            servers, pairs = servers + more[0], pairs + more[1]
        known = [self.rows[server.id] for server in servers if server.id in self.rows]
        for pair in self.state.pairs_of(known):
            self.pairs.pop(self.state.pairs["seq"].item(pair), None)
            self.state.close_pair(pair)
        self.finished += header.retired - self.header.retired
        self.header = header
        self._load(servers, pairs)

    def _pull(self, which: Servers, **parameters: Any) -> None:
        self._lock()
        servers, pairs = self._store.pull(self.header, which, **parameters)
        self._spent += SERVERS_PER_TRIP + len(servers)
        known = self.rows
        self._load([s for s in servers if s.id not in known], [p for p in pairs if p.server not in known])

    def _load(self, servers: list[Server], pairs: list[Pair]) -> None:
        if not servers:
            return
        try:
            rows = self._load_servers(servers)
            self._load_pairs(pairs)
        except (TypeError, ValueError, KeyError) as error:
            raise StoreError(
                f"Pool {self.header.name!r} is damaged. `rmgraph audit` may say where."
            ) from error
        self.state.touch(rows)
        self.dirty.difference_update(rows)

    def _load_servers(self, servers: list[Server]) -> list[int]:
        state, known = self.state, self.state.size
        rows = [self.rows.setdefault(server.id, len(self.rows)) for server in servers]
        points = self.metric.embed([server.location for server in servers], servers=True)
        new = np.array(rows) >= known
        state.add_servers(points[new], np.zeros(new.sum(), np.int64), np.zeros(new.sum(), np.int64))
        self.servers += [server for server, row in zip(servers, rows, strict=True) if row >= known]
        for index in np.flatnonzero(~new).tolist():
            self.servers[rows[index]] = servers[index]
            if (state.server_points[rows[index]] != points[index]).any():
                state.server_points[rows[index]] = points[index]
                self.matcher.windows.index.moved(rows[index])
        table = state.servers
        table["number"][rows] = [server.number for server in servers]
        table["dual"][rows] = [server.dual for server in servers]
        table["used"][rows] = [server.used for server in servers]
        table["retired"][rows] = [server.retired is not None for server in servers]
        table["free"][rows] = [0 if s.retired is not None else max(s.capacity - s.used, 0) for s in servers]
        return rows

    def _load_pairs(self, pairs: list[Pair]) -> None:
        if pairs:
            state = self.state
            points = self.metric.embed([pair.location for pair in pairs], servers=False)
            rows = state.open_pairs(points, [pair.seq for pair in pairs]).tolist()
            for row, pair in zip(rows, pairs, strict=True):
                link(state.servers, state.pairs, row, self.rows[pair.server], pair.cost)
                self.pairs[pair.seq] = pair.request, row
