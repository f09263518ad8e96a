"""A few junctions of a large network, whose costs to and from every other one are known.

By the triangle inequality they bound any cost from below, which spares `router` most of its long searches.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from rmgraph.compiling.jit import entry
from rmgraph.metrics.routing.graph import BACKWARD, FORWARD, Graph
from rmgraph.metrics.routing.sweep import Sweep, clear, improve, radius_of, run_round, sweep_for

# By junction, by the direction of a search that starts at the landmark, and by landmark.
Table: TypeAlias = NDArray[np.float32]

NO_TABLE: Table = np.zeros((0, 2, 0), np.float32)
_COUNT = 8
_HIGHEST = 1e30  # so that a cost fits into 32 bits. A bound from capped costs is still a bound


def table_for(graph: Graph) -> Table:
    """Each landmark is as far from the earlier ones as can be."""
    size = graph.starts.shape[1] - 1
    table = np.empty((size, 2, _COUNT), np.float32)
    sweep = sweep_for(size)
    _search_all(sweep, graph, 0, FORWARD)
    to_nearest = sweep.costs.copy()
    for landmark in range(_COUNT):
        junction = int(to_nearest.argmax())
        for direction in (FORWARD, BACKWARD):
            _search_all(sweep, graph, junction, direction)
            table[:, direction, landmark] = sweep.costs.clip(max=_HIGHEST)
        to_nearest = np.minimum(to_nearest, sweep.costs) if landmark else sweep.costs.copy()
    return table


@entry
def _search_all(sweep: Sweep, graph: Graph, junction: int, direction: int) -> None:
    """Leave the costs between this junction and every other one in the sweep."""
    clear(sweep)
    improve(sweep, junction, 0.0)
    while radius_of(sweep) < np.inf:
        run_round(sweep, graph, direction, 1.0)
