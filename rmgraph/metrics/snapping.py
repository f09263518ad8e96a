"""Finds the nearest point of a road network to a location: a junction, or a place on an edge."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rmgraph.metrics.base import Floats, Ints, Locations, place_points
from rmgraph.metrics.coordinates import Coordinates, straight_line
from rmgraph.metrics.routing.graph import EDGE, FRACTION, twins
from rmgraph.metrics.segments import Courses, Nearest, Segments
from rmgraph.metrics.sources import Roads, Stop

_ALWAYS_SNAPS_METRES = 1_000.0
_CLOSE_BY_METRES = 50.0
# A server with a bearing lies on a street that goes its way, if one is so near.
_BEARING_METRES = 30.0
_BEARING_DEGREES = 45.0


class Snapped(NamedTuple):
    points: Floats
    gaps: Floats  # how far each location is from its street or junction, in a straight line
    walks: Floats  # the same from its point, which is further if that is a private street's gate


class NodeSnapper:
    """`roads` are `drivable`, and have locations. `space` measures straight lines between those."""

    target = "junction"

    def __init__(self, roads: Roads, space: Coordinates) -> None:
        assert roads.locations is not None
        self._roads = roads
        self._space = space
        self._points = space.embed(roads.locations)
        self._trees: dict[bool, tuple[KDTree, Ints]] = {}  # by whether it is for servers

    def _tree(self, servers: bool) -> tuple[KDTree, Ints]:
        """The junctions that have a street on which such a location may lie, with their numbers."""
        if servers not in self._trees:
            roads = self._roads
            nodes = np.arange(len(roads.nodes))
            if roads.stops is not None:
                is_fit = roads.stops & (Stop.SERVER_IF_NO_OTHER if servers else Stop.NO_REQUEST) == 0
                nodes = np.union1d(roads.tails[is_fit], roads.heads[is_fit]) if is_fit.any() else nodes
            self._trees[servers] = KDTree(self._points[nodes]), nodes
        return self._trees[servers]

    def too_far(self, gaps: Floats) -> Ints:
        """The indices of the gaps at which a location is off the map."""
        if self._roads.geo and (gaps <= _ALWAYS_SNAPS_METRES).all():
            return np.zeros(0, np.int64)
        return np.flatnonzero(gaps > self._reach)

    @cached_property
    def _reach(self) -> float:
        """No point on a road is further from a node than half the longest edge; allow twice that."""
        points = self._points
        longest = float(straight_line(points[self._roads.tails], points[self._roads.heads]).max())
        return max(longest, _ALWAYS_SNAPS_METRES) if self._roads.geo else longest

    def snap(self, locations: Locations, *, servers: bool) -> Snapped:
        # Among equally near nodes take the first, whichever the tree happens to meet.
        tree, nodes = self._tree(servers)
        gaps, found = tree.query(self._space.embed(locations), k=8)
        is_nearest = gaps == gaps[:, :1]
        points = place_points(nodes[np.where(is_nearest, found, tree.n).min(axis=1)])
        return Snapped(points, gaps[:, 0], gaps[:, 0])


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
    """A street is a row of straight segments. docs/streets.md has the rules for choosing among streets."""

    target = "road"

    def __init__(self, roads: Roads, space: Coordinates) -> None:
        self._roads = roads
        self._space = space
        locations, self._edges = shapes(roads)
        listed = np.flatnonzero(self._edges[1:] == self._edges[:-1])
        self._streets = Segments(space.embed(locations), listed)
        self._reach = _ALWAYS_SNAPS_METRES if roads.geo else self._streets.longest
        self._passed = np.concatenate([[0], self._streets.lengths.cumsum()])  # from the first corner to each

        # By whether it is for servers: the segments on which a location never lies, and those that it shuns.
        stops = np.zeros(len(self._edges), np.uint8) if roads.stops is None else roads.stops[self._edges]
        no_request = stops & Stop.NO_REQUEST > 0
        self._barred = {True: None, False: no_request if 0 < no_request.sum() < len(stops) else None}
        self._shunned = {
            True: stops & Stop.SERVER_IF_NO_OTHER > 0,
            False: stops & (Stop.REQUEST_IF_NO_OTHER | Stop.NO_REQUEST) > 0,
        }

    @cached_property
    def _private(self) -> Segments:
        assert self._roads.private is not None
        corners = self._space.embed(self._roads.private.ends.reshape(-1, 2))
        return Segments(corners, np.arange(0, len(corners), 2))

    def too_far(self, gaps: Floats) -> Ints:
        """The indices of the gaps at which a location is off the map."""
        return np.flatnonzero(gaps > self._reach)

    def snap(self, locations: Locations, *, servers: bool) -> Snapped:
        places = self._space.embed(locations)
        found = self._on_streets(places, servers)
        gaps = found.gaps.copy()
        if self._roads.private is not None:
            private = self._private.nearest(places, within=gaps)
            rows = np.flatnonzero(private.gaps < gaps)
            if len(rows):
                nearer_ends = private.segments[rows] + (private.shares[rows] > 0.5)
                gates = self._space.embed(self._roads.private.gates.reshape(-1, 2)[nearer_ends])
                found.replace_rows(rows, self._on_streets(gates, servers))
                found.gaps[rows] = straight_line(places[rows], gates)
                gaps[rows] = private.gaps[rows]
        return Snapped(self._points(found.segments, found.shares), gaps, found.gaps)

    @cached_property
    def _are_two_way(self) -> np.ndarray:
        return (twins(self._roads) >= 0)[self._edges]

    def along(self, locations: Floats, bearings: Floats) -> tuple[Ints, Floats]:
        """The indices of those servers that are by a street which goes their way, and their points on it."""
        least_cosine = np.cos(np.radians(_BEARING_DEGREES)) - 1e-9
        courses = Courses(self._directions(locations, bearings), self._are_two_way, least_cosine)
        found = self._streets.nearest(
            self._space.embed(locations), self._shunned[True], _BEARING_METRES, courses
        )
        rows = np.flatnonzero(found.gaps < np.inf)
        return rows, self._points(found.segments[rows], found.shares[rows])

    def _directions(self, locations: Floats, bearings: Floats) -> Floats:
        """Each bearing as a unit vector in space. On a plane, y points north."""
        east, north = np.sin(np.radians(bearings)), np.cos(np.radians(bearings))
        if not self._roads.geo:
            return np.column_stack([east, north, np.zeros(len(east))])
        lat, lon = np.radians(locations).T
        inward = north * np.sin(lat)  # towards the axis of the globe
        x = -east * np.sin(lon) - inward * np.cos(lon)
        y = east * np.cos(lon) - inward * np.sin(lon)
        return np.column_stack([x, y, north * np.cos(lat)])

    def _on_streets(self, places: Floats, servers: bool) -> Nearest:
        found = self._streets.nearest(places, self._barred[servers])
        shunned = self._shunned[servers]
        rows = np.flatnonzero(shunned[found.segments])
        if len(rows):
            found.replace_rows(rows, self._streets.nearest(places[rows], shunned, _CLOSE_BY_METRES))
        return found

    def _points(self, segments: Ints, shares: Floats) -> Floats:
        edges = self._edges[segments]
        start = self._passed[np.searchsorted(self._edges, edges)]
        whole = self._passed[np.searchsorted(self._edges, edges, "right") - 1] - start
        along = self._passed[segments] - start + shares * self._streets.lengths[segments]
        fractions = (along / np.where(whole > 0, whole, 1.0)).round(9)  # so that a junction is met exactly
        is_inside = (fractions > 0) & (fractions < 1)
        junctions = np.where(fractions < 1, self._roads.tails[edges], self._roads.heads[edges])
        return np.column_stack([junctions, edges * is_inside, fractions * is_inside])

    def locations_of(self, points: Floats) -> Floats:
        """The reverse of `_points`, for points that lie inside their edges."""
        edges = points[:, EDGE].astype(np.int64)
        first = np.searchsorted(self._edges, edges)
        last = np.searchsorted(self._edges, edges, "right") - 1
        passed = self._passed[first] + points[:, FRACTION] * (self._passed[last] - self._passed[first])
        return np.column_stack([np.interp(passed, self._passed, axis) for axis in shapes(self._roads)[0].T])
