"""Costs along a road network: the shortest way from the server to the request."""

import sys
import time
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csgraph

from rmgraph.errors import InputError
from rmgraph.events import shown
from rmgraph.metrics.base import (
    WIDTH,
    Floats,
    Ints,
    Locations,
    Metric,
    place_points,
    places_of,
    with_other_faults,
)
from rmgraph.metrics.coordinates import Coordinates
from rmgraph.metrics.node_keys import node_keys
from rmgraph.metrics.routing import sparse
from rmgraph.metrics.routing.graph import BACKWARD, FORWARD, FRACTION, graph_of, matrix
from rmgraph.metrics.sketch import Sketch
from rmgraph.metrics.snapping import EdgeSnapper, NodeSnapper, Snapped
from rmgraph.metrics.sources import Bends, Roads
from rmgraph.metrics.table import unknown_places

if TYPE_CHECKING:
    from rmgraph.metrics.routing.landmarks import Table
    from rmgraph.metrics.routing.router import Router

# With more junctions than this, a network has landmarks, and prices come from a sketch.
_LARGE = {"node": 20_000, "edge": 2_000}
_LONG_WALK_METRES = 200.0
# So many lists of locations are remembered with where they lie, if none is longer than the second number.
_REMEMBERED = 64
_MOST_AT_ONCE = 2_000
_ANCHOR = -1.0
_LOADING_NUMBA_SECONDS = 0.5  # SciPy does the searching until it has taken so long
_ROUTER = "rmgraph.metrics.routing.router"  # or until an earlier edition of the map has loaded this


def drivable(roads: Roads) -> Roads:
    """The largest strongly connected part, without loops, and with the shortest of parallel edges."""
    if not len(roads.lengths):
        raise InputError("The road network has no edges.")
    if not ((roads.lengths >= 0) & np.isfinite(roads.lengths)).all():
        raise InputError("The road network has an edge whose length is negative or not finite.")
    edges = _shortest_edges(roads)
    tails, heads, lengths = roads.tails[edges], roads.heads[edges], roads.lengths[edges]
    keep = tails != heads
    inside = main_part(len(roads.nodes), tails[keep], heads[keep])
    keep &= inside[tails] & inside[heads]
    if not keep.any():
        raise InputError("No two nodes of the road network can reach each other. Are all its edges one-way?")
    renumbered = np.cumsum(inside) - 1
    return Roads(
        nodes=list(compress(roads.nodes, inside.tolist())),
        tails=renumbered[tails[keep]],
        heads=renumbered[heads[keep]],
        lengths=lengths[keep],
        locations=None if roads.locations is None else roads.locations[inside],
        geo=roads.geo,
        unit=roads.unit,
        snap=roads.snap,
        bends=roads.bends and bends_of(roads.bends, edges[keep], len(roads.lengths)),
        credit=roads.credit,
        stops=None if roads.stops is None else roads.stops[edges[keep]],
        private=roads.private,
        metres=None if roads.metres is None else roads.metres[edges[keep]],
        reading=roads.reading,
        plan=roads.plan,
        chains=None if roads.chains is None else roads.chains[edges[keep]],
        street_names=roads.street_names,
    )


def main_part(size: int, tails: Ints, heads: Ints) -> np.ndarray:
    """Which nodes are in the largest strongly connected part. The edges must be sorted."""
    _, parts = csgraph.connected_components(
        matrix(size, tails, heads, np.ones(len(tails))), connection="strong"
    )
    inside: np.ndarray = parts == np.bincount(parts).argmax()
    return inside


def _shortest_edges(roads: Roads) -> Ints:
    """The number of the first shortest edge between each two nodes, in the order of tails and then heads."""
    pairs = roads.tails.astype(np.int64) * len(roads.nodes) + roads.heads
    order = np.argsort(pairs, kind="stable")
    starts = np.flatnonzero(np.diff(pairs[order], prepend=-1))  # of each run of parallel edges
    lengths = roads.lengths[order]
    shortest = np.repeat(np.minimum.reduceat(lengths, starts), np.diff(starts, append=len(order)))
    order = order[lengths == shortest]
    firsts: Ints = order[np.diff(pairs[order], prepend=-1) > 0]
    return firsts


def bends_of(bends: Bends, kept: Ints, count: int) -> Bends:
    """The bends of those that are `kept` of so many edges, which are then numbered in that order."""
    renumbered = np.full(count, -1)
    renumbered[kept] = np.arange(len(kept))
    edges = renumbered[bends.edges]
    order = np.argsort(edges, kind="stable")[np.count_nonzero(edges < 0) :]
    return Bends(edges[order], bends.locations[order])


class Network(Metric):
    """Shortest paths in `roads`, which `drivable` made. routing/graph.py says what its points are."""

    name = "network"
    spatial = False
    source: Roads

    def __init__(self, roads: Roads) -> None:
        self.source = roads
        self.geographic = roads.geo
        self.dimensions = 0 if roads.locations is None else 2
        self.unit = roads.unit
        self.graph = graph = graph_of(roads)
        self.triangle = (
            np.array_equal(*graph.starts)
            and np.array_equal(*graph.ends)
            and bool(np.allclose(graph.lengths[FORWARD], graph.lengths[BACKWARD], rtol=1e-9, atol=0))
        )
        self.short_cost = float(roads.lengths.mean()) or 1.0
        self._is_large = len(roads.nodes) > _LARGE[roads.snap]
        self._space = Coordinates("geo" if roads.geo else "euclidean", 2)
        self._router: Router | None = None
        self._seconds_in_scipy = 0.0
        # An event's location is checked, and then measured by one rule after another.
        self._snapped: dict[tuple[Any, bool], Snapped] = {}

    def __reduce__(self) -> tuple[type, tuple[Roads]]:
        """Another process gets the roads, and builds its own searches."""
        return Network, (self.source,)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {node: number for number, node in enumerate(self.source.nodes)}

    @cached_property
    def _snapper(self) -> NodeSnapper | EdgeSnapper:
        return (EdgeSnapper if self.source.snap == "edge" else NodeSnapper)(self.source, self._space)

    @cached_property
    def _landmarks(self) -> "Table":
        from rmgraph.metrics.routing import landmarks

        return landmarks.table_for(self.graph) if self._is_large else landmarks.NO_TABLE

    @cached_property
    def _sketch(self) -> Sketch:
        return Sketch(self.graph, self._landmarks, self.source.locations, self._space)

    def _snap(self, locations: Locations, servers: bool) -> Snapped:
        servers = servers or self.source.stops is None  # as requests then lie as servers do
        if len(locations) > _MOST_AT_ONCE:
            return self._snapper.snap(locations, servers=servers)
        key = tuple(map(tuple, locations)), servers
        if (found := self._snapped.get(key)) is None:
            if len(self._snapped) >= _REMEMBERED:
                self._snapped = {}
            found = self._snapped[key] = self._snapper.snap(locations, servers=servers)
        return found

    def embed(self, locations: Locations, *, servers: bool) -> Floats:
        if not self.dimensions:
            # A node that the map has lost is off it, so its point is never measured.
            return place_points([self._numbers.get(str(node), 0) for node in locations])
        return self._snap(locations, servers).points.copy()

    def embed_facing(self, locations: Locations, bearings: Sequence[float | None]) -> Floats:
        points = self.embed(locations, servers=True)
        known = [index for index, bearing in enumerate(bearings) if bearing is not None]
        if known and self.dimensions and isinstance(self._snapper, EdgeSnapper):
            places = np.array([locations[index] for index in known], np.float64)
            rows, along = self._snapper.along(places, np.array([bearings[index] for index in known]))
            points[np.array(known)[rows]] = along
        return points

    def anchors(self, requests: Locations) -> Floats:
        """Two coordinates, or the two halves of a name's key, and then a fraction that no point has."""
        if self.dimensions:
            return np.column_stack([np.reshape(requests, (-1, 2)), np.full(len(requests), _ANCHOR)])
        halves = np.divmod(node_keys(list(map(str, requests))), 2**32)
        return np.column_stack([*halves, np.full(len(requests), _ANCHOR)])

    def points_at(self, anchors: Floats) -> Floats:
        """Those that are off the map are left out, unless all are."""
        if not (anchors[:, FRACTION] == _ANCHOR).any():
            return anchors
        locations: Locations = anchors[:, :2]
        if not self.dimensions:
            names = dict(zip(node_keys(self.source.nodes).tolist(), self.source.nodes, strict=True))
            locations = [names.get(int(high) * 2**32 + int(low), "") for high, low, _ in anchors.tolist()]
        points = self.embed(locations, servers=False)
        off_map = list(self.faults(locations, servers=False))
        return points if len(off_map) == len(points) else np.delete(points, off_map, axis=0)

    def locations_of(self, points: Floats) -> Locations:
        """Where these points lie."""
        if self.source.locations is None:
            return [self.source.nodes[junction] for junction in places_of(points).tolist()]
        locations: Floats = self.source.locations[places_of(points)]
        inside = np.flatnonzero(points[:, FRACTION])
        if len(inside) and isinstance(self._snapper, EdgeSnapper):
            locations[inside] = self._snapper.locations_of(points[inside])
        return locations

    def faults(self, locations: Locations, *, servers: bool) -> dict[int, str]:
        if not self.dimensions:
            return unknown_places(locations, self._numbers, "a node in the connected part of the network")
        if faults := self._space.faults(locations):
            return with_other_faults(faults, locations, lambda rest: self.faults(rest, servers=servers))
        gaps = self._snap(locations, servers).gaps
        unit = " m" if self.geographic else ""
        return {
            index: f"{','.join(map(str, locations[index]))} is far from any road "
            f"({gaps[index]:,.0f}{unit} to the nearest {self._snapper.target})"
            for index in self._snapper.too_far(gaps).tolist()
        }

    def off_map(self, locations: Locations) -> set[int]:
        if not self.dimensions:
            return set(self.faults(locations, servers=True))
        return self.faults(locations, servers=True).keys() - self._space.faults(locations).keys()

    def long_walks(self, requests: Locations) -> dict[int, str]:
        if self.source.stops is None or self.source.snap != "edge":
            return {}
        walks = self._snap(requests, servers=False).walks
        places = {
            index: tuple(map(float, requests[index]))
            for index in np.flatnonzero(walks > _LONG_WALK_METRES).tolist()
        }
        return {
            index: f"{shown(place)} is {walks[index]:,.0f} m from the place where a server can stop for it. "
            "Check that the rider can get there."
            for index, place in places.items()
        }

    def stand_in(self) -> tuple[Metric, Callable[[Floats], Floats]]:
        if not self._is_large:
            return super().stand_in()
        return Coordinates("euclidean", WIDTH), self._sketch.positions

    def prepare(self) -> None:
        """Build now what the first events would have to wait for."""
        self.embed(
            self.source.nodes[:1] if self.source.locations is None else self.source.locations[:1],
            servers=True,
        )
        self.compile()
        self.stand_in()

    def compile(self) -> None:
        """Load the compiled search, which then takes over from SciPy."""
        if self._router is None:
            from rmgraph.metrics.routing.router import Router

            self._router = Router(self.graph, self._landmarks)

    def _measure(self, origin: Floats, targets: Floats, direction: int, limit: float | Floats) -> Floats:
        if self._router is None and (
            self._seconds_in_scipy > _LOADING_NUMBA_SECONDS or _ROUTER in sys.modules
        ):
            self.compile()
        if self._router is not None:
            return self._router.measure(origin, targets, direction, limit)
        began = time.thread_time()
        costs = sparse.measure(self.graph, origin, targets, direction, limit)
        self._seconds_in_scipy += time.thread_time() - began
        return costs

    def costs_to(self, servers: Floats, request: Floats, limit: float | Floats = np.inf) -> Floats:
        return self._measure(request, servers, BACKWARD, limit)

    def costs_from(self, server: Floats, requests: Floats, limit: float | Floats = np.inf) -> Floats:
        return self._measure(server, requests, FORWARD, limit)

    def paired_costs(self, servers: Floats, requests: Floats) -> Floats:
        costs = np.full(len(requests), np.inf)
        for index, request in enumerate(requests):
            # Most pairs are near each other, so widen the search only until it reaches the server.
            limit = 16 * self.short_cost
            while costs[index] == np.inf:
                costs[index] = self.costs_to(servers[index, None], request, limit).item()
                limit *= 4
        return costs
