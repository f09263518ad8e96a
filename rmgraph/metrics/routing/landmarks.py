"""A few junctions of a large network, whose costs to and from every other one are known.

By the triangle inequality they bound any cost from below, which spares `router` most of its long searches.
They also give a *sketch* of the network: positions in space whose straight lines are about its costs.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from rmgraph.metrics.base import WIDTH, Floats, places_of
from rmgraph.metrics.coordinates import straight_line
from rmgraph.metrics.routing.graph import BACKWARD, EDGE, FORWARD, FRACTION, Graph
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


class Sketch:
    """FastMap (Faloutsos and Lin, 1995): each axis joins the landmarks that earlier ones explain least."""

    def __init__(self, graph: Graph, table: Table) -> None:
        self._graph = graph
        self._table = table
        self._landmarks = table[:, FORWARD].argmin(axis=0)

    def positions(self, points: Floats) -> Floats:
        at_tails = self._costs(places_of(points))
        at_heads = self._costs(self._graph.ends[FORWARD, points[:, EDGE].astype(np.int64)])
        at_points = at_tails + points[:, [FRACTION]] * (at_heads - at_tails)
        squares = np.vstack([self._costs(self._landmarks), at_points]) ** 2
        positions = np.zeros((len(squares), WIDTH))
        for axis in range(WIDTH):
            unexplained = (squares - straight_line(positions[:, None], positions[:_COUNT]) ** 2).clip(0)
            first, last = divmod(int(unexplained[:_COUNT].argmax()), _COUNT)
            if span := unexplained[first, last]:
                # The law of cosines projects each point on the line between the two.
                positions[:, axis] = (unexplained[:, first] + span - unexplained[:, last]) / (2 * span**0.5)
        return positions[_COUNT:]

    def _costs(self, junctions: NDArray[np.integer]) -> Floats:
        """To each landmark: the mean of the way there and the way back."""
        costs: Floats = self._table[junctions].mean(axis=1, dtype=np.float64)
        return costs
