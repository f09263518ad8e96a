"""An *edition* of a map is that map with some streets closed, and with other speeds on some.

It is built aside from the original, in the way that a new map with those streets and speeds would be.
It is never changed.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rmgraph.errors import InputError
from rmgraph.events import Location
from rmgraph.metrics import joining
from rmgraph.metrics.base import Floats, Ints
from rmgraph.metrics.coordinates import Coordinates, straight_line
from rmgraph.metrics.network import Network, bends_of, drivable, main_part
from rmgraph.metrics.node_keys import node_keys, pair_keys
from rmgraph.metrics.routing.graph import twins
from rmgraph.metrics.snapping import shapes
from rmgraph.metrics.sources import Closure, Roads, Speeds

_FURTHEST_METRES = 1_000.0  # from a closure without a radius to its street
_REMEMBERED = 1_000  # closures, with their edges


class _Pieces(NamedTuple):
    """The straight pieces of all streets, in space."""

    starts: Floats
    steps: Floats
    edges: Ints


class Original:
    """A map as it was read. `roads` are `drivable`."""

    def __init__(self, roads: Roads) -> None:
        self.roads = roads
        self._space = Coordinates("geo" if roads.geo else "euclidean", 2)
        self._closed: dict[Closure, Ints] = {}

    def edition(self, speeds: Speeds | None = None, closures: Iterable[Closure] = ()) -> "Edition":
        roads = self.roads
        is_closed = np.zeros(len(roads.lengths), bool)
        for closure in closures:
            is_closed[self.edges_closed_by(closure)] = True
        if speeds is None and not is_closed.any():
            return Edition(roads, self, np.ones(len(roads.nodes), bool))
        kmh = np.full(len(self._ways), np.nan) if speeds is None else speeds.of(self._ways)
        if roads.unit != "s":
            kmh[kmh > 0] = np.nan
        changed, is_closed = (self._of_edges if roads.plan is None else self._of_plan)(kmh, is_closed)
        reached = main_part(len(roads.nodes), roads.tails[~is_closed], roads.heads[~is_closed])
        if reached.sum() < 2:
            raise InputError("That would leave no two junctions that can reach each other.")
        return Edition(drivable(changed), self, reached)

    def _of_edges(self, kmh: Floats, is_closed: np.ndarray) -> tuple[Roads, np.ndarray]:
        roads = self.roads
        is_closed = is_closed | (kmh == 0)
        lengths = roads.lengths.copy()
        timed = np.flatnonzero((kmh > 0) & (self._metres >= 0))
        lengths[timed] = joining.KMH * self._metres[timed] / kmh[timed]
        kept = np.flatnonzero(~is_closed)
        changed = replace(
            roads,
            tails=roads.tails[kept],
            heads=roads.heads[kept],
            lengths=lengths[kept],
            bends=roads.bends and bends_of(roads.bends, kept, len(lengths)),
            stops=None if roads.stops is None else roads.stops[kept],
            metres=None,
        )
        return changed, is_closed

    def _of_plan(self, kmh: Floats, is_closed: np.ndarray) -> tuple[Roads, np.ndarray]:
        roads = self.roads
        assert roads.plan is not None
        assert roads.chains is not None
        plan = roads.plan
        speeds = np.where(self._are_open & ~np.isnan(kmh), kmh, plan.speeds)
        speeds[np.isin(plan.chains, roads.chains[is_closed])] = 0
        is_left = speeds.reshape(-1, 2).any(axis=1).repeat(2)
        is_closed = np.isin(roads.chains, plan.chains[speeds == 0])
        if is_closed.all():
            return roads, is_closed
        joined = joining.roads_of(plan._replace(speeds=speeds).only(is_left), roads.unit or "s")
        return replace(joined, snap=roads.snap, credit=roads.credit, private=roads.private), is_closed

    # Speeds. A *way* is an arc of the plan, or else an edge.

    @cached_property
    def _ways(self) -> Ints:
        """The key of each."""
        roads, plan = self.roads, self.roads.plan
        if plan is not None:
            return pair_keys(plan.ids[plan.tails], plan.ids[plan.heads])
        keys = node_keys(roads.nodes)
        return pair_keys(keys[roads.tails], keys[roads.heads])

    @cached_property
    def _are_open(self) -> np.ndarray:
        roads, plan = self.roads, self.roads.plan
        if plan is None or roads.chains is None:
            return np.ones(len(roads.lengths), bool)
        are_open: np.ndarray = np.isin(plan.chains, roads.chains) & (plan.speeds != joining.THROUGH_A_GATE)
        return are_open

    @cached_property
    def _metres(self) -> Floats:
        """Of each edge: as its table had them, or else in a straight line. NaN where neither is known."""
        roads = self.roads
        metres = np.full(len(roads.lengths), np.nan)
        if roads.locations is not None:
            points = self._space.embed(roads.locations)
            metres = self._space.paired_costs(points[roads.tails], points[roads.heads])
        return metres if roads.metres is None else np.where(roads.metres >= 0, roads.metres, metres)

    def fits(self, keys: Ints) -> np.ndarray:
        """Which of these pairs of nodes are neighbours along a street, in a direction that is open."""
        return np.isin(keys, self._ways[self._are_open])

    @property
    def takes_speeds(self) -> bool:
        """Whether a speed above 0 gives a street another cost."""
        roads = self.roads
        return roads.unit == "s" and (roads.locations is not None or roads.metres is not None)

    # Closures.

    def edges_closed_by(self, closure: Closure) -> Ints:
        if closure not in self._closed:
            if len(self._closed) > _REMEMBERED:
                self._closed = {}
            location = closure.location
            edges = self._edges_named(location) if isinstance(location, str) else self._edges_near(closure)
            back = self._twins[edges]
            self._closed[closure] = np.union1d(edges, back[back >= 0])
        return self._closed[closure]

    @cached_property
    def _twins(self) -> Ints:
        return twins(self.roads)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {node: number for number, node in enumerate(self.roads.nodes)}

    def has_node(self, name: Location) -> bool:
        return name in self._numbers

    def _edges_named(self, text: str) -> Ints:
        """Those at a node, or those between the two nodes in "A,B"."""
        tails, heads = self.roads.tails, self.roads.heads
        if text in self._numbers:
            return np.flatnonzero((tails == self._numbers[text]) | (heads == self._numbers[text]))
        ends = [self._numbers.get(name.strip(), -1) for name in text.split(",", 1)]
        return np.flatnonzero(np.isin(tails, ends) & np.isin(heads, ends))

    @cached_property
    def _pieces(self) -> _Pieces:
        locations, edges = shapes(self.roads)
        corners = self._space.embed(locations)
        listed = np.flatnonzero(edges[1:] == edges[:-1])
        return _Pieces(corners[listed], corners[listed + 1] - corners[listed], edges[listed])

    def _edges_near(self, closure: Closure) -> Ints:
        starts, steps, edges = self._pieces
        offsets = self._space.embed([closure.location])[0] - starts
        squares = np.einsum("ij,ij->i", steps, steps)
        shares = (np.einsum("ij,ij->i", offsets, steps) / np.where(squares > 0, squares, 1.0)).clip(0, 1)
        gaps = straight_line(offsets, shares[:, None] * steps)
        if closure.radius is not None:
            return np.unique(edges[gaps <= closure.radius])
        furthest = _FURTHEST_METRES if self.roads.geo else np.sqrt(squares.max())
        return edges[[gaps.argmin()]] if gaps.min() <= furthest else edges[:0]


class Edition(Network):
    """The metric of a pool on roads."""

    def __init__(self, roads: Roads, original: Original, reached: np.ndarray) -> None:
        super().__init__(roads)
        self.original = original
        self.reached = reached  # which of the original's junctions are still in the main part
