"""What a comparison replays: servers, requests and the fleet's changes, from arrays or from a pool."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rmgraph.events import Add, Event, Location, Release, Request, Retire, Retry
from rmgraph.matching import simulate
from rmgraph.metrics import Floats, Ints, Locations, Metric
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.model.snapshot import Snapshot, new_pool
from rmgraph.model.tables import StoredRequest


class Side(NamedTuple):
    """The servers or the requests."""

    ids: list[str]
    locations: Locations
    points: Floats


@dataclass(frozen=True, eq=False)
class Decided:
    """One run in the detail that a report draws. `server`, `cost` and `phi` cover the offered requests."""

    server: Ints
    cost: Floats
    phi: Floats
    t: float
    duals: Floats  # of the servers, at the end
    priced: bool = False
    stood: Locations | None = None  # where each request's server was, if servers moved


@dataclass(frozen=True, eq=False)
class Scenario:
    """Only the first `offered` requests are replayed, so that every rule faces the same ones.

    `slots` covers the servers that are there from the start. If the fleet changes after that, `changes` has
    every event from the first request on.
    """

    metric: Metric
    servers: Side
    slots: Ints
    requests: Side
    offered: int
    changes: list[Event] | None = None
    pool: str | None = None
    stored: Decided | None = None
    notes: tuple[str, ...] = ()

    @property
    def arrivals(self) -> Floats:
        return self.requests.points[: self.offered]

    @property
    def starting_fleet(self) -> Floats:
        return self.servers.points[: len(self.slots)]

    @cached_property
    def fleet(self) -> Snapshot:
        """The starting fleet as a new pool."""
        ids, locations = self.servers.ids[: len(self.slots)], self.servers.locations[: len(self.slots)]
        return new_pool("scenario", self.metric, 1.0, ids, as_tuples(locations), self.slots.tolist())

    @property
    def events(self) -> list[Event]:
        locations = as_tuples(self.requests.locations[: self.offered])
        return self.changes or list(map(Request, self.requests.ids, locations))


def as_tuples(locations: Locations) -> list[Location]:
    return list(map(tuple, locations.tolist())) if isinstance(locations, np.ndarray) else list(locations)


def fixed_fleet(metric: Metric, servers: Side, slots: Ints, requests: Side) -> Scenario:
    offered = min(len(requests.ids), sum(slots.tolist()))
    note = (
        f"The slots run out after {offered:,} of the {len(requests.ids):,} requests. Every figure, the "
        "optimum too, covers those first requests only."
    )
    return Scenario(metric, servers, slots, requests, offered, notes=(note,) * (offered < len(requests.ids)))


def of_arrays(
    servers: ArrayLike, requests: ArrayLike, capacity: ArrayLike | None, metric: str | Roads | Costs
) -> Scenario:
    """Each server's and request's id is its index."""
    space, *embedded = simulate.embed(servers, requests, metric)
    sides = []
    for given, points in zip((servers, requests), embedded, strict=True):
        values = np.asarray(given, np.float64 if space.dimensions else str)
        locations = values.reshape(-1, space.dimensions) if space.dimensions else values.tolist()
        sides.append(Side(list(map(str, range(len(points)))), locations, points))
    return fixed_fleet(space, sides[0], simulate.capacities(capacity, len(embedded[0])), sides[1])


def side(metric: Metric, ids: list[str], locations: list[Location], *, servers: bool) -> Side:
    points = metric.embed(locations, servers=servers) if ids else np.zeros((0, metric.width))
    return Side(ids, locations, points)


def of_pool(pool: Snapshot, metric: Metric) -> Scenario:
    """The requests that the pool served, in the order in which it served them, and then the others.

    A change before the first assignment shapes the starting fleet, and one after the last affects nothing.
    """
    rows = {server.id: row for row, server in enumerate(pool.servers)}
    served: list[StoredRequest] = []
    waiting: list[StoredRequest] = []
    for request in pool.requests:
        # A pool that fails its audit may have lost an edge or its cost.
        whole = request.server in rows and request.cost is not None and math.isfinite(request.cost)
        (served if whole else waiting).append(request)
    served.sort(key=lambda request: request.step)
    first, last = (served[0].step, served[-1].step) if served else (math.inf, math.inf)
    events = _events(pool, served, first, last) if pool.header.changed else []
    changes = events if len(events) > len(served) else None
    capacities = np.array([0 if s.retired and s.retired < first else s.capacity for s in pool.servers])
    origins = [server.origin or server.location for server in pool.servers]
    taken = np.array([rows[request.server or ""] for request in served], np.int64)
    stored = Decided(
        server=taken,
        cost=np.array([request.cost for request in served], np.float64),
        phi=np.nan_to_num(np.array([request.phi for request in served], np.float64)),
        t=pool.header.t,
        duals=np.array([server.dual for server in pool.servers], np.float64),
        priced=pool.header.pricing is not None,
        stood=[r.server_location or origins[row] for r, row in zip(served, taken.tolist(), strict=True)],
    )
    requests = served + waiting
    return Scenario(
        metric,
        side(metric, list(rows), origins, servers=True),
        capacities[: sum(server.added < first for server in pool.servers)],
        side(metric, [r.id for r in requests], [r.location for r in requests], servers=False),
        len(served),
        changes,
        pool.header.name,
        stored,
        _pool_notes(pool, len(served), bool(changes)),
    )


def _events(pool: Snapshot, served: list[StoredRequest], first: float, last: float) -> list[Event]:
    """What the log has from one step to another, without the requests that were never served."""
    by_id = {request.id: request for request in served}
    events: list[Event] = []
    for step, _, event, _ in (
        row for entry in pool.log for row in entry.logged() if first <= row.step <= last
    ):
        if isinstance(event, Request | Retry) and event.id in by_id and step == by_id[event.id].step:
            events.append(Request(event.id, by_id[event.id].location))
        elif isinstance(event, Add | Retire) or (isinstance(event, Release) and event.id in by_id):
            events.append(event)
    return events


def _pool_notes(pool: Snapshot, served: int, changed: bool) -> tuple[str, ...]:
    notes = []
    if changed:
        notes.append(
            "The fleet changed between assignments, so there is no optimum and no ratio. Each rule replays "
            "the stored events in their order: a request ends when and where it did, whichever server it got."
        )
    elif pool.header.changed:
        notes.append(
            "The fleet changed only after the last assignment. The figures are for the fleet before."
        )
    if served < len(pool.requests):
        notes.append(
            f"The pool served {served:,} of its {len(pool.requests):,} requests. The figures cover those."
        )
    if pool.header.reject_beyond is not None:
        notes.append(
            f"The pool turns a request away if no free server is within {pool.header.reject_beyond:g}. The "
            "other rules are replayed without that limit, and might have turned away other requests."
        )
    return tuple(notes)
