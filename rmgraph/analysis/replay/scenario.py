"""What a comparison replays: servers, requests and the fleet's changes, from arrays or from a pool."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rmgraph.events import Event, Location, Request
from rmgraph.matching import simulate
from rmgraph.metrics import Floats, Ints, Locations, Metric
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.model.snapshot import Snapshot, new_pool
from rmgraph.results import ServerState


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
    fleet: Sequence[ServerState] = ()  # how a pool's servers stand at the end
    constrained: bool = False  # not every request went through the search


@dataclass(frozen=True, eq=False)
class Scenario:
    """Only the first `offered` requests are replayed, so that every rule faces the same ones.

    `slots` covers the servers that are there from the start. If the fleet changes after that, or not every
    server may serve every request, `changes` has every event from the first request on.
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
    tags: tuple[tuple[str, ...], ...] = ()  # of the starting fleet, if they are known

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
        tags = [list(own) or None for own in self.tags]
        return new_pool(
            "scenario", self.metric, 1.0, ids, as_tuples(locations), self.slots.tolist(), tags=tags
        )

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
