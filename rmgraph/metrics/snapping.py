"""Finds the nearest point of a road network to a location: a junction, or a place on an edge."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rmgraph.metrics.base import Floats, Ints, Locations, place_points
from rmgraph.metrics.coordinates import Coordinates, straight_line
from rmgraph.metrics.routing.graph import twins
from rmgraph.metrics.sources import Roads

_ALWAYS_SNAPS_METRES = 1_000.0
_FIRST_CANDIDATES = 8
_CANDIDATES_AT_ONCE = 200_000


class Snapped(NamedTuple):
    points: Floats
    gaps: Floats  # how far each location is from its point, in a straight line


class NodeSnapper:
    """`roads` are `drivable`, and have locations. `space` measures straight lines between those."""

    target = "junction"

    def __init__(self, roads: Roads, space: Coordinates) -> None:
        assert roads.locations is not None
        self._roads = roads
        self._space = space
        self._tree = KDTree(space.embed(roads.locations))

    def too_far(self, gaps: Floats) -> Ints:
        """The indices of the gaps at which a location is off the map."""
        if self._roads.geo and (gaps <= _ALWAYS_SNAPS_METRES).all():
            return np.zeros(0, np.int64)
        return np.flatnonzero(gaps > self._reach)

    @cached_property
    def _reach(self) -> float:
        """No point on a road is further from a node than half the longest edge; allow twice that."""
        points = self._tree.data
        longest = float(straight_line(points[self._roads.tails], points[self._roads.heads]).max())
        return max(longest, _ALWAYS_SNAPS_METRES) if self._roads.geo else longest

    def snap(self, locations: Locations) -> Snapped:
        # Among equally near nodes take the first, whichever the tree happens to meet.
        gaps, nodes = self._tree.query(self._space.embed(locations), k=8)
        is_nearest = gaps == gaps[:, :1]
        return Snapped(place_points(np.where(is_nearest, nodes, self._tree.n).min(axis=1)), gaps[:, 0])


def shapes(roads: Roads) -> tuple[Floats, Ints]:
    """The locations along every street, one street after another, and the edge that each belongs to."""
    assert roads.locations is not None
    edges = np.flatnonzero((roads.tails < roads.heads) | (twins(roads) < 0))
    bend_edges, bends = roads.bends or (edges[:0], np.zeros((0, 2)))
    owners = np.concatenate([edges, bend_edges, edges])
    order = np.argsort(owners, kind="stable")
    locations = [roads.locations[roads.tails[edges]], bends, roads.locations[roads.heads[edges]]]
    return np.concatenate(locations)[order], owners[order]


class EdgeSnapper:
    """A street is a row of straight *segments*. Segment k leads from corner k to corner k + 1.

    The tree holds *marks*, spread so that every point of a segment is within `_slack` of one of its marks.
    """

    target = "road"

    def __init__(self, roads: Roads, space: Coordinates) -> None:
        self._roads = roads
        self._space = space
        locations, self._edges = shapes(roads)
        self._corners = space.embed(locations)
        steps = np.diff(self._corners, axis=0)
        segments = np.flatnonzero(self._edges[1:] == self._edges[:-1])
        self._lengths = np.sqrt(np.einsum("ij,ij->i", steps, steps))
        lengths = self._lengths[segments]
        self._reach = _ALWAYS_SNAPS_METRES if roads.geo else float(lengths.max())
        self._slack = float(lengths.mean()) or 1.0

        counts = (lengths / (2 * self._slack)).astype(np.int64) + 1
        self._segments = np.repeat(segments, counts)  # of each mark
        places = np.arange(len(self._segments)) - np.repeat(counts.cumsum() - counts, counts)
        shares = (places + 0.5) / np.repeat(counts, counts)
        marks = self._corners[self._segments] + shares[:, None] * steps[self._segments]
        self._tree = KDTree(marks, leafsize=32, balanced_tree=False, compact_nodes=False)
        self._passed = np.concatenate([[0], self._lengths.cumsum()])  # from the first corner of all to each

    def too_far(self, gaps: Floats) -> Ints:
        """The indices of the gaps at which a location is off the map."""
        return np.flatnonzero(gaps > self._reach)

    def snap(self, locations: Locations) -> Snapped:
        places = self._space.embed(locations)
        segments = np.zeros(len(places), np.int64)
        shares = np.zeros(len(places))
        gaps = np.zeros(len(places))
        unsure = np.arange(len(places))
        count = _FIRST_CANDIDATES
        while len(unsure):
            count = min(count, self._tree.n)
            unseen = np.zeros(len(places))
            for rows in np.array_split(unsure, 1 + len(unsure) * count // _CANDIDATES_AT_ONCE):
                segments[rows], shares[rows], gaps[rows], unseen[rows] = self._nearest(places[rows], count)
            unsure = unsure[(gaps[unsure] >= unseen[unsure]) & (count < self._tree.n)]
            count *= 4
        return Snapped(self._points(segments, shares), gaps)

    def _nearest(self, places: Floats, count: int) -> tuple[Ints, Floats, Floats, Floats]:
        """The nearest segment to each place among those of `count` marks, how far along, and how far off.

        The last array says how near any other segment could be. Among equally near ones the first is taken.
        """
        to_marks, marks = (found.reshape(-1, count) for found in self._tree.query(places, k=count))
        segments = np.sort(self._segments[marks])
        starts = self._corners[segments]
        steps = self._corners[segments + 1] - starts
        offsets = places[:, None] - starts
        squares = (steps * steps).sum(axis=2)
        shares = ((offsets * steps).sum(axis=2) / np.where(squares > 0, squares, 1.0)).clip(0, 1)
        gaps = straight_line(offsets, shares[..., None] * steps)
        best = np.arange(len(places)), gaps.argmin(axis=1)
        return segments[best], shares[best], gaps[best], to_marks[:, -1] - self._slack

    def _points(self, segments: Ints, shares: Floats) -> Floats:
        edges = self._edges[segments]
        start = self._passed[np.searchsorted(self._edges, edges)]
        whole = self._passed[np.searchsorted(self._edges, edges, "right") - 1] - start
        along = self._passed[segments] - start + shares * self._lengths[segments]
        fractions = (along / np.where(whole > 0, whole, 1.0)).round(9)  # so that a junction is met exactly
        is_inside = (fractions > 0) & (fractions < 1)
        junctions = np.where(fractions < 1, self._roads.tails[edges], self._roads.heads[edges])
        return np.column_stack([junctions, edges * is_inside, fractions * is_inside])
