"""What a comparison replays: servers, requests and the fleet's changes, from arrays or from a pool."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rmgraph.control.lifecycle import Snapshot
from rmgraph.events import Location
from rmgraph.matching import simulate
from rmgraph.metrics import Floats, Ints, Locations, Metric
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.stores.records import Request


class Side(NamedTuple):
    """The servers or the requests."""

    ids: list[str]
    locations: Locations
    points: Floats


class FleetChange(NamedTuple):
    """It comes after `arrivals` requests. `subject` is the index of a released request, or of a server."""

    arrivals: int
    kind: Literal["add", "release", "retire"]
    subject: int
    point: Floats | None = None  # where a release leaves the server
    capacity: int = 0  # of an added server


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

    `slots` covers the servers that are there from the start; `changes` add the others in their order.
    """

    metric: Metric
    servers: Side
    slots: Ints
    requests: Side
    offered: int
    changes: list[FleetChange] = field(default_factory=list)
    pool: str | None = None
    stored: Decided | None = None
    notes: tuple[str, ...] = ()

    @property
    def arrivals(self) -> Floats:
        return self.requests.points[: self.offered]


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
    served: list[Request] = []
    waiting: list[Request] = []
    for request in pool.requests:
        # A pool that fails its audit may have lost an edge or its cost.
        whole = request.server in rows and request.cost is not None and math.isfinite(request.cost)
        (served if whole else waiting).append(request)
    served.sort(key=lambda request: request.step)
    steps = np.array([request.step for request in served], np.int64)
    first, last = (steps[0], steps[-1]) if served else (math.inf, math.inf)

    events: list[tuple[int, Literal["add", "release", "retire"], int, Location | None]] = []
    for row, server in enumerate(pool.servers):
        events += [(server.added, "add", row, None), (server.retired or 0, "retire", row, None)]
    events += [(r.released, "release", k, r.released_at) for k, r in enumerate(served) if r.released]
    changes = [
        FleetChange(
            int(np.searchsorted(steps, step)),
            kind,
            index,
            None if place is None else metric.embed([place], servers=True)[0],
            pool.servers[index].capacity if kind == "add" else 0,
        )
        for step, kind, index, place in sorted(event for event in events if first < event[0] < last)
    ]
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
