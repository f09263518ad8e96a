"""A few junctions of a large network, whose costs to and from every other one are known.

By the triangle inequality they bound any cost from below, which spares `router` most of its long searches.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from rmgraph.metrics.routing.graph import BACKWARD, FORWARD, Graph
from rmgraph.metrics.routing.sparse import matrix_of

# By junction, by the direction of a search that starts at the landmark, and by landmark.
Table: TypeAlias = NDArray[np.float32]

NO_TABLE: Table = np.zeros((0, 2, 0), np.float32)
_COUNT = 8
_HIGHEST = 1e30  # so that a cost fits into 32 bits. A bound from capped costs is still a bound


def table_for(graph: Graph) -> Table:
    """Each landmark is as far from the earlier ones as can be."""
    table = np.empty((graph.starts.shape[1] - 1, 2, _COUNT), np.float32)
    to_nearest = csgraph.dijkstra(matrix_of(graph, FORWARD), indices=0)
    for landmark in range(_COUNT):
        junction = int(to_nearest.argmax())
        for direction in (FORWARD, BACKWARD):
            costs = csgraph.dijkstra(matrix_of(graph, direction), indices=junction)
            table[:, direction, landmark] = costs.clip(max=_HIGHEST)
        to_nearest = np.minimum(to_nearest, costs) if landmark else costs
    return table
