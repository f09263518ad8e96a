"""What the dispatcher has of a pool in memory. Handlers change it in place."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rmgraph.dispatch.changes import Changes
from rmgraph.dispatch.effects import Effects
from rmgraph.dispatch.heading_index import HeadingIndex
from rmgraph.dispatch.holders import Holders
from rmgraph.dispatch.server_index import ServerIndex
from rmgraph.dispatch.timers import Timers
from rmgraph.dispatch.waiting_queue import WaitingQueue
from rmgraph.errors import InputError, StoreError
from rmgraph.events import Event, Location, Tick
from rmgraph.matching.coverage import Coverage
from rmgraph.matching.matcher import Matcher
from rmgraph.metrics import Floats, Metric
from rmgraph.model.drives import ENOUGH, Drives
from rmgraph.model.editions import Contents
from rmgraph.model.expected import Expectations
from rmgraph.model.header import Header
from rmgraph.model.missing import MissingRequests, MissingServers
from rmgraph.model.stored_request import Pair, StoredRequest
from rmgraph.model.tables import StoredServer, has_rare_fields
from rmgraph.model.travel import Estimate
from rmgraph.results import Answer, Logged

if TYPE_CHECKING:
    from rmgraph.metrics.editions import Edition

FIRST_BOOKING_PAGE = 16
# What a request needs while it is off the map. No server has this tag, as no tag has a semicolon.
A_STREET = "a street;"


@dataclass
class LoadedBookings:
    """A pool may have very many bookings, so only the next ones are in memory."""

    ids: set[str] = field(default_factory=set)
    complete_to: float = -math.inf  # none is missing whose pickup is not later than this
    page: int = FIRST_BOOKING_PAGE  # how many to ask for next
    needed: int = 0  # how many were within the horizon, when they were last counted
    just_made: set[str] = field(default_factory=set)  # those that this event has booked, or booked anew


class WorkingSet:
    """Some servers of the pool, each with all its pairs, and some requests.

    A server's *row* is its index in `servers` and in the matcher's arrays. Those arrays are the truth about
    loads and pairs. The records hold them as they were last saved.
    """

    def __init__(self, header: Header, metric: Metric, engine: str) -> None:
        self.metric = metric
        self.coverage = Coverage(servers=header.totals.servers - header.totals.retired)
        self.matcher = Matcher(
            metric,
            header.t,
            spacing=header.layout.spacing,
            engine=engine,
            reject_beyond=header.reject_beyond,
            coverage=self.coverage,
        )
        self.state = self.matcher.state
        self.servers: list[StoredServer] = []
        self.rows: dict[str, int] = {}  # by id
        self.index = ServerIndex()
        self.pairs: dict[int, tuple[str, int]] = {}  # by seq: the request's id, and its row in the state
        self.queue = WaitingQueue(metric.width)  # complete once it is as long as the totals say
        self.offers: set[str] = set()  # the requests that are open offers; complete in the same way
        self.headings = HeadingIndex(metric.width)  # and so is this
        self.holders = Holders()  # and this, in a pool with --rescue
        self.drives: Drives | None = None  # in a pool with --learn-eta, once they have been read
        self.bookings = LoadedBookings()
        self.requests: dict[str, StoredRequest] = {}
        self.timers = Timers()
        self.touched = self.state.watch()  # the rows whose loads or pairs have changed since the last save
        # What was worked out in bulk: servers' points by location and bearing, and who is off the map.
        self.embedded: dict[tuple[Location, float | None], Floats] = {}
        self.off_map: dict[Location, bool] = {}
        # The editions of the map that this event has asked for, or why there can be no such one.
        self.editions: dict[Contents, Edition | InputError] = {}
        self.bulk_size = math.inf  # the most requests that are worth trying together: see bulk.py
        self.retired_in_memory = 0  # servers that have retired since they were read
        self.has_no_store = False  # so memory holds every server and request
        self.policy: Callable[..., Any] | None = None  # a replay's own, in place of the one that applies

        # The batch and the event that are being applied.
        self.controller_clock: float | None = None
        self.is_live = False  # the events are happening now
        self.sender: str | None = None  # the server that has sent this event with its own token
        self.is_repeated = False  # an earlier run of the same job has applied this batch
        self.step = header.step
        self.clock = header.clock
        self.warnings: list[str] = []

        self.start_from(header)

    def start_from(self, header: Header) -> None:
        """Take this header, and drop what another controller's writes may have overtaken."""
        self.header = header.copy()
        self.totals = self.header.totals
        self.changes = Changes()
        self.matcher.free = header.totals.free
        self.effects = Effects()
        # Before there is a fit, two different sets of drives have the same record.
        if self.drives is not None and (
            self.drives.learning != header.learning or header.learning.count < ENOUGH
        ):
            self.drives = None
        self.keep_only_timed()
        self.queue.mark_checked()
        self.queue.unchecked = header.settings.window is not None
        self.absent: set[tuple[str | None, str]] = set()  # subjects and ids that were asked for in vain
        self.fleet_radius: float | None = None  # of a fixed fleet, around the server in row 0
        self.history: Floats | None = None  # the anchors of the running forecast
        self.history_points: Floats | None = None
        # By seq, the location and needs of each request after `recent_after` that prices may learn from.
        self.recent: dict[int, tuple[Location, Sequence[str]]] = {}
        self.recent_after = header.totals.requests

    def keep_only_timed(self) -> None:
        """Drop from memory the requests that no timer and no silence can reach."""
        timed = {id: self.requests[id] for id in (*self.offers, *self.bookings.ids, *self.holders)}
        self.requests = timed | {request.id: request for request in self.queue}
        self.has_all_requests = False

    # The event that is being applied.

    def begin(self, event: Event) -> None:
        """Set `step` and `clock` to what they are for this event. A late event applies at the pool's clock.

        The header keeps its own until `log`, so an event that turns out to change nothing leaves no trace.
        """
        self.clock = self.clock_at(event)
        self.step = self.header.step + 1
        self.warnings.clear()

    def clock_at(self, event: Event) -> float | None:
        """What the pool's clock would be if this event came next."""
        time = self._time_of(event)
        clock = self.header.clock
        return time if clock is None or (time is not None and time > clock) else clock

    def _time_of(self, event: Event) -> float | None:
        """A clock that is fast must not take the pool's with it, or every waiting request would expire."""
        if event.time is None:
            return self.controller_clock
        time: float = event.time
        is_doubted = event.from_phone or (self.is_live and type(event) is not Tick)
        return min(time, self.controller_clock) if is_doubted and self.controller_clock is not None else time

    def log(self, event: Event, answer: Answer) -> None:
        """The event has changed the pool, so it takes its step, moves the clock and goes into the log."""
        self.header.step = self.step
        self.header.clock = self.clock
        if self.header.figures.since is None and self.clock is not None:
            self.header.figures = replace(self.header.figures, since=self.clock)
        self.changes.logged.append(Logged(self.step, self.clock, event, answer))

    @property
    def now(self) -> float:
        """The event's time, or 0 in a pool that has not had a time yet."""
        return self.clock or 0.0

    # Finding things.

    def point_of(self, request: StoredRequest) -> Floats:
        point: Floats = self.metric.embed([request.location], servers=False)[0]
        return point

    def needs_of(self, request: StoredRequest) -> Sequence[str]:
        """The tags that its server must have."""
        needs = request.order.needs or ()
        is_off_map = self.header.streets.edition and self.metric.faults([request.location], servers=False)
        return (*needs, A_STREET) if is_off_map else needs

    def server_point(self, location: Location, bearing: float | None) -> Floats:
        """The point of a server at this location."""
        point: Floats | None = self.embedded.get((location, bearing))
        if point is None:
            point = self.metric.embed_facing([location], [bearing])[0]
        return point

    def change_metric(self, metric: Metric) -> None:
        """Put the servers on another map. There must be no pairs, and the caller places the requests anew."""
        points = np.zeros((0, metric.width))
        if servers := self.servers:
            points = metric.embed_facing(
                [each.location for each in servers], [each.bearing for each in servers]
            )
        touched = self.touched
        self.metric = metric
        self.matcher = self.matcher.on(metric, points)
        self.state = self.matcher.state
        self.touched = self.state.watch()
        self.touched.update(touched)
        self.queue = WaitingQueue(metric.width)
        self.headings = HeadingIndex(metric.width)
        self.embedded, self.off_map = {}, {}
        self.history_points = None

    def server(self, id: str) -> StoredServer:
        return self.servers[self.rows[id]]

    def estimate(self, cost: float, start: Location, end: Location) -> Estimate:
        return self.header.estimate(cost, start, end, self.drives)

    def expectations(self) -> Expectations | None:
        times = self.header.travel_times
        if times is None:
            return None
        return Expectations(times, self.drives, self.metric, self.now, self.header.streets.since)

    def note_details(self, row: int) -> None:
        """A field among this server's details has changed."""
        self.changes.details.add(row)
        self.index.update([row], self.servers)
        self._note_rare_fields(row)

    def note_position(self, row: int) -> None:
        """A field among this server's position has changed."""
        self.changes.positions.add(row)
        self._note_rare_fields(row)

    def _note_rare_fields(self, row: int) -> None:
        if not self.totals.has_rare_server_fields:
            self.totals.has_rare_server_fields = has_rare_fields(self.servers[row])

    def used(self, row: int) -> int:
        """How many requests this server has."""
        count: int = self.state.servers["used"].item(row)
        return count

    def row_of(self, id: str) -> int:
        """The row of a server that a stored request names. It may not have been read yet."""
        if id in self.rows:
            return self.rows[id]
        if ("server", id) in self.absent:
            raise self.damaged()
        raise MissingServers("by_id", {"ids": [id]})

    def damaged(self) -> StoreError:
        return StoreError(f"Pool {self.header.name!r} is damaged. `rmgraph audit` may say where.")

    def require_all_requests(self) -> None:
        if not (self.has_no_store or self.has_all_requests):
            raise MissingRequests("all")

    def require_pair(self, request: StoredRequest) -> None:
        """Stop unless this request's pair is in memory, if it has one."""
        if request.pair.offline is not None:
            self.row_of(request.pair.offline)

    # Sealing.

    def note_sealed(self) -> None:
        """Take over the pairs that the matcher has just sealed."""
        for seq, cost in self.matcher.sealer.sealed:
            id, _ = self.pairs.pop(seq)
            self.set_sealed_cost(id, cost, self.requests.get(id))
            self.changes.rematched.discard(seq)
            self.changes.offline_costs.append(-cost)
            self.totals.sealed += 1
        self.matcher.sealer.sealed.clear()

    def set_sealed_cost(self, id: str, cost: float | None, record: StoredRequest | None) -> None:
        """A request has no offline edge now. It keeps its pair's cost, unless it has lost its server."""
        self.changes.sealed[id] = cost
        if record is not None:
            record.pair = Pair(sealed_cost=cost)

    def finish_moves(self) -> None:
        """Seal the pairs that the latest moves have broken. This must come before the next search."""
        self.matcher.sealer.catch_up()
        self.note_sealed()
