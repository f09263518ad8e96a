"""Searches by SciPy. It is ready at once, but each search sets up arrays as large as the map."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from rmgraph.metrics.base import Floats, places_of
from rmgraph.metrics.routing.graph import FRACTION, HEAD, TAIL, Graph, way_out, within_edge


def _matrix_of(graph: Graph, direction: int) -> csr_array:
    size = graph.starts.shape[1] - 1
    parts = (graph.lengths[direction], graph.ends[direction], graph.starts[direction])
    return csr_array(parts, shape=(size, size))


def measure(graph: Graph, origin: Floats, targets: Floats, direction: int, limit: float | Floats) -> Floats:
    """The cost between the origin and each target, or infinity where that is above its limit."""
    to_junctions = _to_junctions(graph, origin, direction, float(np.max(limit, initial=0)))
    costs = to_junctions[places_of(targets)]
    for index in np.flatnonzero(targets[:, FRACTION]).tolist():
        target = targets[index]
        ways_in = (way_out(graph, target, 1 - direction, end) for end in (TAIL, HEAD))
        over_junctions = min(to_junctions[junction] + rest for junction, rest in ways_in)
        costs[index] = min(over_junctions, within_edge(graph, origin, target, direction))
    costs[costs > limit] = np.inf
    return costs


def _to_junctions(graph: Graph, origin: Floats, direction: int, limit: float) -> Floats:
    matrix = _matrix_of(graph, direction)
    costs = np.full(matrix.shape[0], np.inf)
    for junction, first in {way_out(graph, origin, direction, end) for end in (TAIL, HEAD)}:
        if first < np.inf:
            np.minimum(costs, first + csgraph.dijkstra(matrix, indices=junction, limit=limit), out=costs)
    return costs
