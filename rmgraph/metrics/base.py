"""What the matcher needs from a metric space."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rmgraph.events import Location
from rmgraph.metrics.sources import Costs, Roads

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Locations: TypeAlias = Floats | Sequence[Location]

# Points have at least this many columns, padded with zeros, so one compiled loop serves 1-D to 3-D.
WIDTH = 3


class Metric(ABC):
    """Turns locations into *points*, which are rows of floats, and measures the costs between them.

    If the metric is `spatial`, the straight line between two points is never longer than their cost, which
    is what lets a spatial index stand in for it. Otherwise a point holds the number of a place in column 0,
    and on a network it may say more.

    A `limit` only lets a metric save work: a cost above it may come back as infinity, or as it is. An
    array holds a limit for each of the many.
    """

    name: str
    dimensions: int  # of a location; 0 where locations are names
    spatial: bool
    geographic: bool = False  # locations are (lat, lon)
    unit: str | None = None  # of its costs, "m" or "s", if that is known
    triangle: bool = True  # costs are symmetric and keep the triangle inequality
    forbids: bool = False  # some pairs cost infinity, and may not be assigned
    source: Roads | Costs | None = None  # what a store must keep to rebuild it
    grain: float = 0.0  # see ticks.tick
    short_cost: float = 1.0  # where a widening search among places starts

    @property
    def width(self) -> int:
        return max(WIDTH, self.dimensions)

    @abstractmethod
    def embed(self, locations: Locations, *, servers: bool) -> Floats:
        """The points of these locations of servers, or of requests. All must have passed `faults`."""

    def embed_facing(self, locations: Locations, bearings: Sequence[float | None]) -> Floats:
        """The points of servers, some of which have said which way they are going."""
        return self.embed(locations, servers=True)

    def anchors(self, requests: Locations) -> Floats:
        """Rows that stand for these locations on any map, as their points would not."""
        return self.embed(requests, servers=False)

    def points_at(self, anchors: Floats) -> Floats:
        """The points of those. Rows that are points already stay as they are."""
        return anchors

    @abstractmethod
    def faults(self, locations: Locations, *, servers: bool) -> dict[int, str]:
        """Why each unusable location, by its index, is unusable."""

    def off_map(self, locations: Locations) -> set[int]:
        """The indices of the locations whose only fault is that no road is near. `embed` takes them too."""
        return set()

    def long_walks(self, requests: Locations) -> dict[int, str]:
        """By index, a warning for each of these locations that is far from where a cab stops for it."""
        return {}

    def stand_in(self) -> tuple["Metric", Callable[[Floats], Floats]]:
        """A metric that is good enough for prices, and a function that turns these points into its own."""
        return self, lambda points: points

    @abstractmethod
    def costs_to(self, servers: Floats, request: Floats, limit: float | Floats = np.inf) -> Floats:
        """The cost from each of many servers to one request."""

    @abstractmethod
    def costs_from(self, server: Floats, requests: Floats, limit: float | Floats = np.inf) -> Floats:
        """The cost from one server to each of many requests."""

    @abstractmethod
    def paired_costs(self, servers: Floats, requests: Floats) -> Floats:
        """The cost from server k to request k, for each k."""

    def cost_between(self, start: Location, end: Location, bearing: float | None = None) -> float | None:
        """The cost of a drive, or None if it has none, as when an end is off the map."""
        if self.faults([start], servers=True) or self.faults([end], servers=False):
            return None
        cost: float = self.paired_costs(
            self.embed_facing([start], [bearing]), self.embed([end], servers=False)
        ).item()
        return cost if cost < np.inf else None


def with_other_faults(
    known: dict[int, str], locations: Locations, find_faults: Callable[[Any], dict[int, str]]
) -> dict[int, str]:
    """The `known` faults, and those that `find_faults` finds among the other locations, all by index."""
    rest = [index for index in range(len(locations)) if index not in known]
    others = find_faults([locations[index] for index in rest]) if rest else {}
    return known | {rest[position]: fault for position, fault in others.items()}


def place_points(places: Sequence[int] | Ints) -> Floats:
    """The points that stand for these place numbers."""
    points = np.zeros((len(places), WIDTH))
    points[:, 0] = places
    return points


def places_of(points: Floats) -> Ints:
    """The place numbers that these points stand for."""
    return points[..., 0].astype(np.int64)
