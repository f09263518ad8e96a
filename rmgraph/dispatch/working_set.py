"""What the dispatcher has of a pool in memory. Handlers change it in place."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from rmgraph.dispatch.draft import Draft
from rmgraph.dispatch.queue import Queue
from rmgraph.errors import StoreError
from rmgraph.events import Event, Location
from rmgraph.matching.coverage import Coverage
from rmgraph.matching.matcher import Matcher
from rmgraph.matching.state import link
from rmgraph.metrics import Floats, Metric
from rmgraph.model.header import Header
from rmgraph.model.needs import NeedRequests, NeedServers
from rmgraph.model.tables import Columns, StoredPair, StoredRequest, StoredServer, picked, records_of


class WorkingSet:
    """Some servers of the pool, each with all its pairs, and some requests.

    The matcher's state is the truth about loads and pairs. The records hold those as they were last saved.
    """

    def __init__(self, header: Header, metric: Metric, engine: str) -> None:
        self.metric = metric
        self.coverage = Coverage(servers=header.servers - header.retired)
        self.matcher = Matcher(
            metric,
            header.t,
            spacing=header.spacing,
            engine=engine,
            reject_beyond=header.reject_beyond,
            coverage=self.coverage,
        )
        self.state = self.matcher.state
        self.servers: list[StoredServer] = []  # by row
        self.rows: dict[str, int] = {}
        self.pairs: dict[int, tuple[str, int]] = {}  # by seq: the request's id, and its row in the state
        self.queue = Queue(metric.width)  # complete once it is as long as the header says
        self.now: float | None = None  # the time of the batch's events that have none
        self.clock_before = header.clock  # the latest event
        self.repeating = False  # an earlier run of the same job has applied this batch
        self.whole = False  # memory holds every server and request, as there is no store
        self.finished = 0  # servers in memory that have retired since they were read
        self.touched = self.state.watch()  # the rows whose loads or pairs have changed since the last save
        self.start_from(header)

    def start_from(self, header: Header) -> None:
        """Take this header, and drop what may have been overtaken by another controller's writes."""
        self.header, self.draft = header.copy(), Draft()
        self.matcher.free = header.free
        self.keep_only_waiting()
        self.queue.offered.clear()
        self.queue.fresh.clear()
        self.queue.unchecked = header.window is not None
        self.absent: set[tuple[str | None, str]] = set()  # subjects and ids that were asked for in vain
        self.fleet_radius: float | None = None  # of a fixed fleet, around the server in row 0
        self.history: Floats | None = None
        # The location and needs of each request that prices may learn from, after the one numbered
        # `recent_after`.
        self.recent: dict[int, tuple[Location, Sequence[str]]] = {}
        self.recent_after = header.requests

    def keep_only_waiting(self) -> None:
        self.requests: dict[str, StoredRequest] = {request.id: request for request in self.queue}
        self._has_all_requests = False

    def require_all_requests(self) -> None:
        if not (self.whole or self._has_all_requests):
            raise NeedRequests("all")

    def next_step(self, event: Event) -> int:
        """Each event that changes anything takes one step, and moves the clock. A late one applies at the
        clock.
        """
        header, time = self.header, self.now if event.time is None else event.time
        self.clock_before = header.clock
        if time is not None and (header.clock is None or time > header.clock):
            header.clock = time
        header.step += 1
        return header.step

    def point_of(self, request: StoredRequest) -> Floats:
        point: Floats = self.metric.embed([request.location], servers=False)[0]
        return point

    def missing(self, subject: str, ids: list[str]) -> list[str]:
        """Those of these requests or servers that have not been asked for yet."""
        known = self.requests if subject == "request" else self.rows
        return [id for id in dict.fromkeys(ids) if id not in known and (subject, id) not in self.absent]

    def row_of(self, id: str) -> int:
        """The row of a server that a stored request names."""
        if id in self.rows:
            return self.rows[id]
        raise self._damaged() if ("server", id) in self.absent else NeedServers("by_id", {"ids": [id]})

    def _damaged(self) -> StoreError:
        return StoreError(f"Pool {self.header.name!r} is damaged. `rmgraph audit` may say where.")

    def load_requests(self, need: NeedRequests, requests: list[StoredRequest]) -> None:
        if need.which == "recent":
            self.recent |= {request.seq: (request.location, request.needs or ()) for request in requests}
            self.recent_after = need.parameters["after"]
            return
        for request in requests:
            self.requests.setdefault(request.id, request)
        self._note_absent("request", need.parameters.get("ids", ()), self.requests)
        self._has_all_requests |= need.which == "all"
        if need.which == "waiting":
            self.seat([request for request in requests if request.id not in self.queue.seat_of])
            if len(self.queue) != self.header.waiting:
                raise self._damaged()

    def seat(self, requests: list[StoredRequest]) -> None:
        """Put these stored requests in the queue, if they are waiting."""
        if waiting := [self.requests.setdefault(r.id, r) for r in requests if r.waiting]:
            points = self.metric.embed([request.location for request in waiting], servers=False)
            for request, point in zip(waiting, points, strict=True):
                self.queue.add(request, point)

    def load_servers(self, need: NeedServers, servers: Columns, pairs: list[StoredPair]) -> None:
        """Take those that are not in memory yet. The others may have changed since they were saved."""
        self.coverage.note(need, len(servers.get("id", ())))
        if known := self.rows:
            new = [index for index, id in enumerate(servers.get("id", ())) if id not in known]
            servers = picked(servers, new)
            pairs = [pair for pair in pairs if pair.server not in known]
        self._take(servers, pairs)
        self._note_absent("server", need.parameters.get("ids", ()), self.rows)

    def replace_servers(self, servers: Columns, pairs: list[StoredPair]) -> None:
        """Take these servers as the store has them, in place of what memory holds of them."""
        state = self.state
        for pair in state.pairs_of([self.rows[id] for id in servers.get("id", ()) if id in self.rows]):
            self.pairs.pop(state.pairs["seq"].item(pair), None)
            state.close_pair(pair)
        self._take(servers, pairs)

    def _note_absent(self, subject: str, asked: Iterable[str], found: Collection[str]) -> None:
        self.absent.update((subject, id) for id in asked if id not in found)

    def _take(self, servers: Columns, pairs: list[StoredPair]) -> None:
        if not servers:
            return
        try:
            rows = self._take_servers(servers)
            self._take_pairs(pairs)
        except (TypeError, ValueError, KeyError) as error:
            raise self._damaged() from error
        self.state.touch(rows)
        self.touched.difference_update(rows)

    def _take_servers(self, servers: Columns) -> list[int]:
        state, size = self.state, self.state.size
        records = records_of(StoredServer, servers)
        rows = [self.rows.setdefault(id, len(self.rows)) for id in servers["id"]]
        at, points = np.array(rows), self.metric.embed(servers["location"], servers=True)
        self.servers += [record for record, row in zip(records, rows, strict=True) if row >= size]
        state.add_servers(points[at >= size], *np.zeros((2, len(self.servers) - size), np.int64))
        for index in np.flatnonzero(at < size).tolist():
            self.servers[rows[index]] = records[index]
            self.matcher.place(rows[index], points[index])
        table, used = state.servers, np.array(servers["used"], np.int64)
        closed = np.array([record.retired is not None or record.paused is not None for record in records])
        table["number"][at], table["dual"][at] = servers["number"], servers["dual"]
        table["used"][at], table["closed"][at] = used, closed
        table["free"][at] = np.where(closed, 0, np.maximum(np.array(servers["capacity"], np.int64) - used, 0))
        return rows

    def _take_pairs(self, pairs: list[StoredPair]) -> None:
        if pairs:
            state = self.state
            points = self.metric.embed([pair.location for pair in pairs], servers=False)
            rows = state.open_pairs(points, [pair.seq for pair in pairs]).tolist()
            for row, pair in zip(rows, pairs, strict=True):
                link(state.servers, state.pairs, row, self.rows[pair.server], pair.cost)
                self.pairs[pair.seq] = pair.request, row

    def require_pair(self, request: StoredRequest) -> None:
        """Stop unless this request's pair is in memory, if it has one."""
        if request.offline is not None:
            self.row_of(request.offline)

    def retract(self, request: StoredRequest) -> None:
        """Seal an assigned request's pair, and keep the share that it had in Lemma 1."""
        self.note_sealed()
        if request.seq in self.pairs:
            self.matcher.sealer.seal([self.pairs[request.seq][1]])
            self.note_sealed()
        header, sealed = self.header, self.draft.sealed.get(request.id, request.sealed_cost)
        header.past_phi += request.phi or 0.0
        header.past_bound += ((header.t - 1) * (request.cost or 0.0) + (header.t + 1) * (sealed or 0.0)) / 2

    def note_sealed(self) -> None:
        """Take over the pairs that the matcher has just sealed."""
        for seq, cost in self.matcher.sealer.sealed:
            id = self.pairs.pop(seq)[0]
            self.draft.sealed[id] = cost
            if request := self.requests.get(id):
                request.sealed_cost = cost
            self.draft.rematched.discard(seq)
            self.draft.offline_costs.append(-cost)
            self.header.sealed += 1
        self.matcher.sealer.sealed.clear()
