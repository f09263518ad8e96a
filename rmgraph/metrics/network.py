"""Costs along a road network: the shortest way from the server to the request."""

from functools import cached_property

import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.spatial import KDTree

from rmgraph.errors import InputError
from rmgraph.metrics.base import Floats, Ints, Locations, Metric, place_points, places_of, with_other_faults
from rmgraph.metrics.coordinates import Coordinates, straight_line
from rmgraph.metrics.sources import Roads
from rmgraph.metrics.table import unknown_places

_ALWAYS_SNAPS_METRES = 1_000.0


def _graph(size: int, tails: Ints, heads: Ints, lengths: Floats) -> csr_array:
    """The sparse matrix of these edges. Built from its parts, it keeps edges of length 0."""
    order = np.lexsort((heads, tails))
    starts = np.searchsorted(tails[order], np.arange(size + 1))
    parts = (lengths[order], heads[order].astype(np.int32), starts.astype(np.int32))
    return csr_array(parts, shape=(size, size))


def drivable(roads: Roads) -> Roads:
    """The largest strongly connected part, without loops, and with the shortest of parallel edges."""
    if not len(roads.lengths):
        raise InputError("The road network has no edges.")
    if not ((roads.lengths >= 0) & np.isfinite(roads.lengths)).all():
        raise InputError("The road network has an edge whose length is negative or not finite.")
    order = np.lexsort((roads.lengths, roads.heads, roads.tails))
    tails, heads, lengths = roads.tails[order], roads.heads[order], roads.lengths[order]
    keep = tails != heads
    keep[1:] &= (tails[1:] != tails[:-1]) | (heads[1:] != heads[:-1])  # of parallel edges, only the first
    graph = _graph(len(roads.nodes), tails[keep], heads[keep], lengths[keep])
    _, parts = csgraph.connected_components(graph, connection="strong")
    inside = parts == np.bincount(parts).argmax()
    keep &= inside[tails] & inside[heads]
    if not keep.any():
        raise InputError("No two nodes of the road network can reach each other. Are all its edges one-way?")
    renumbered = np.cumsum(inside) - 1
    return Roads(
        nodes=[node for node, kept in zip(roads.nodes, inside, strict=True) if kept],
        tails=renumbered[tails[keep]],
        heads=renumbered[heads[keep]],
        lengths=lengths[keep],
        locations=None if roads.locations is None else roads.locations[inside],
        geo=roads.geo,
    )


class Network(Metric):
    """Shortest paths in `roads`, which `drivable` made. A location snaps to the nearest node."""

    name = "network"
    spatial = False
    source: Roads

    def __init__(self, roads: Roads) -> None:
        self.source = roads
        self.geographic = roads.geo
        self.dimensions = 0 if roads.locations is None else 2
        self.forward = _graph(len(roads.nodes), roads.tails, roads.heads, roads.lengths)
        self.backward = _graph(len(roads.nodes), roads.heads, roads.tails, roads.lengths)
        self.triangle = (
            np.array_equal(self.forward.indptr, self.backward.indptr)
            and np.array_equal(self.forward.indices, self.backward.indices)
            and bool(np.allclose(self.forward.data, self.backward.data, rtol=1e-9, atol=0))
        )
        self.short_cost = float(roads.lengths.mean()) or 1.0
        self._node_metric = Coordinates("geo" if roads.geo else "euclidean", 2)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {node: number for number, node in enumerate(self.source.nodes)}

    @cached_property
    def _node_tree(self) -> KDTree:
        assert self.source.locations is not None
        return KDTree(self._node_metric.embed(self.source.locations))

    @cached_property
    def _max_snap_distance(self) -> float:
        """No point on a road is further from a node than half the longest edge; allow twice that."""
        points = self._node_tree.data
        longest = float(straight_line(points[self.source.tails], points[self.source.heads]).max())
        return max(longest, _ALWAYS_SNAPS_METRES) if self.geographic else longest

    def embed(self, locations: Locations, *, servers: bool) -> Floats:
        if not self.dimensions:
            return place_points([self._numbers[str(node)] for node in locations])
        # Among equally near nodes take the first, whichever the tree happens to meet.
        gaps, nodes = self._node_tree.query(self._node_metric.embed(locations), k=8)
        is_nearest = gaps == gaps[:, :1]
        return place_points(np.where(is_nearest, nodes, len(self.source.nodes)).min(axis=1))

    def faults(self, locations: Locations, *, servers: bool) -> dict[int, str]:
        if not self.dimensions:
            return unknown_places(locations, self._numbers, "a node in the connected part of the network")
        if faults := self._node_metric.faults(locations):
            return with_other_faults(faults, locations, lambda rest: self.faults(rest, servers=servers))
        gaps, _ = self._node_tree.query(self._node_metric.embed(locations))
        unit = " m" if self.geographic else ""
        return {
            index: f"{','.join(map(str, locations[index]))} is far from any road "
            f"({gaps[index]:,.0f}{unit} to the nearest junction)"
            for index in np.flatnonzero(gaps > self._max_snap_distance).tolist()
        }

    def off_map(self, locations: Locations) -> set[int]:
        if not self.dimensions:
            return set()
        return self.faults(locations, servers=True).keys() - self._node_metric.faults(locations).keys()

    def costs_to(self, servers: Floats, request: Floats, limit: float = np.inf) -> Floats:
        costs: Floats = csgraph.dijkstra(self.backward, indices=int(request[0]), limit=limit)
        return costs[places_of(servers)]

    def costs_from(self, server: Floats, requests: Floats, limit: float = np.inf) -> Floats:
        costs: Floats = csgraph.dijkstra(self.forward, indices=int(server[0]), limit=limit)
        return costs[places_of(requests)]

    def paired_costs(self, servers: Floats, requests: Floats) -> Floats:
        costs = np.full(len(requests), np.inf)
        for index, request in enumerate(requests):
            # Most pairs are near each other, so widen the search only until it reaches the server.
            limit = 16 * self.short_cost
            while costs[index] == np.inf:
                costs[index] = self.costs_to(servers[index], request, limit)
                limit *= 4
        return costs
