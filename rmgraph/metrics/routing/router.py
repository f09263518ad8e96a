"""The compiled search from one point to many."""

import threading
from typing import NamedTuple

import numpy as np

from rmgraph.compiling.jit import entry, inline, specialised
from rmgraph.metrics.base import WIDTH, Floats
from rmgraph.metrics.routing.graph import BACKWARD, FORWARD, HEAD, TAIL, Graph, way_out, within_edge
from rmgraph.metrics.routing.landmarks import Table
from rmgraph.metrics.routing.sweep import Sweep, clear, radius_of, run_round, start_at, sweep_for

_ROUNDING = 1 - 1e-6  # of the landmarks' costs


class _Search(NamedTuple):
    graph: Graph
    sweep: Sweep
    landmarks: Table
    origin_row: Floats  # what the landmarks' table would hold for the origin


class Router:
    """It goes on with its last search if it can, as the rules ask about one request several times."""

    def __init__(self, graph: Graph, landmarks: Table) -> None:
        self._search = _Search(
            graph, sweep_for(graph.starts.shape[1] - 1), landmarks, np.zeros(landmarks.shape[1:])
        )
        self._last: tuple[float, ...] | None = None
        self._lock = threading.Lock()
        points = np.zeros((1, WIDTH))
        self._measure = specialised(_measure, self._search, True, points[0], points, FORWARD, np.zeros(1))

    def measure(self, origin: Floats, targets: Floats, direction: int, limit: float | Floats) -> Floats:
        """The cost between the origin and each target, or infinity where that is above its limit."""
        costs = np.full(len(targets), limit, np.float64)
        origin = np.ascontiguousarray(origin)
        targets = np.ascontiguousarray(targets)
        asked = (direction, *origin.tolist())
        with self._lock:
            is_new = asked != self._last
            self._last = None  # in case of a Ctrl-C
            self._measure(self._search, is_new, origin, targets, direction, costs)
            self._last = asked
        return costs


@entry
def _measure(
    search: _Search, is_new: bool, origin: Floats, targets: Floats, direction: int, costs: Floats
) -> None:
    """`costs` holds the limits at first."""
    if is_new:
        _start(search, origin, direction)
    for index in range(len(targets)):
        limit = costs[index]
        cost = within_edge(search.graph, origin, targets[index], direction)
        for end in (TAIL, HEAD):
            junction, rest = way_out(search.graph, targets[index], 1 - direction, end)
            if rest < np.inf:
                _search_until(search, direction, junction, min(cost, limit))
                cost = min(cost, search.sweep.costs[junction] + rest)
        costs[index] = cost if cost <= limit else np.inf


@inline
def _start(search: _Search, origin: Floats, direction: int) -> None:
    clear(search.sweep)
    start_at(search.sweep, search.graph, origin, direction, 0.0, 1.0)
    for way in (FORWARD, BACKWARD):
        tail, from_tail = way_out(search.graph, origin, 1 - way, TAIL)
        head, from_head = way_out(search.graph, origin, 1 - way, HEAD)
        for landmark in range(search.landmarks.shape[2]):
            over_tail = search.landmarks[tail, way, landmark] + from_tail
            over_head = search.landmarks[head, way, landmark] + from_head
            search.origin_row[way, landmark] = min(over_tail, over_head)


@inline
def _search_until(search: _Search, direction: int, junction: int, limit: float) -> None:
    """Go on until the junction's cost is certain, or is certain to be above the limit."""
    sweep = search.sweep
    radius = radius_of(sweep)
    if radius >= sweep.costs[junction] or radius > limit or _least_cost(search, direction, junction) > limit:
        return
    while radius < sweep.costs[junction] and radius <= limit:
        run_round(sweep, search.graph, direction, 1.0)
        radius = radius_of(sweep)


@inline
def _least_cost(search: _Search, direction: int, junction: int) -> float:
    """The way from a landmark over the origin to the junction is no shortcut, and nor is the way onward."""
    table = search.landmarks
    least = 0.0
    for landmark in range(table.shape[2]):
        behind = _ROUNDING * table[junction, direction, landmark] - search.origin_row[direction, landmark]
        ahead = (
            _ROUNDING * search.origin_row[1 - direction, landmark] - table[junction, 1 - direction, landmark]
        )
        least = max(least, behind, ahead)
    return least
