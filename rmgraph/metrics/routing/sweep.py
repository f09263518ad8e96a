"""The steps of a search for shortest ways. Its arrays are kept, so a search costs only what it touches.

This is Dijkstra's algorithm, or A*, without a heap. A node's *key* is its cost plus its estimate. Each
*round* takes all the queued nodes whose keys are within one step of the least, in any order. A node that is
reached by a better way later is queued again. That is known as Δ-stepping, and finds the same costs sooner.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmgraph.compiling.jit import inline, share
from rmgraph.metrics.base import Floats
from rmgraph.metrics.routing.graph import HEAD, TAIL, Graph, rounded, way_out, within_edge

share(rounded, way_out, within_edge)

# No key in the queue is below the radius, so a node whose key is not above it has its final cost.
_STATUS = np.dtype([("radius", "f8"), ("queued", "i8"), ("seen", "i8")])


class Sweep(NamedTuple):
    costs: Floats  # of the best way to each node so far, or infinity
    estimates: Floats
    is_queued: NDArray[np.bool_]
    # These three list nodes. They are unsigned, as numba tests any other index for a sign.
    queue: NDArray[np.uint32]
    taken: NDArray[np.uint32]  # in this round
    seen: NDArray[np.uint32]  # those that have got a cost
    status: np.ndarray  # one record


def sweep_for(nodes: int) -> Sweep:
    return Sweep(
        costs=np.full(nodes, np.inf),
        estimates=np.zeros(nodes),
        is_queued=np.zeros(nodes, bool),
        queue=np.empty(nodes + 1, np.uint32),
        taken=np.empty(nodes + 1, np.uint32),
        seen=np.empty(nodes + 1, np.uint32),
        status=np.array([(np.inf, 0, 0)], _STATUS),
    )


@inline
def radius_of(sweep: Sweep) -> float:
    """Infinite once the search has ended."""
    radius: float = sweep.status[0]["radius"]
    return radius


@inline
def improve(sweep: Sweep, node: int, cost: float) -> None:
    """Note a way to a node, if it is the best so far."""
    if cost < sweep.costs[node]:
        # Writing a node and then counting it, or not, is quicker than a branch that is hard to predict.
        status = sweep.status[0]
        sweep.seen[status["seen"]] = node
        status["seen"] += sweep.costs[node] == np.inf
        sweep.queue[status["queued"]] = node
        status["queued"] += not sweep.is_queued[node]
        status["radius"] = min(status["radius"], cost + sweep.estimates[node])
        sweep.is_queued[node] = True
        sweep.costs[node] = cost


@inline
def start_round(sweep: Sweep, step: float) -> int:
    """Move this round's nodes from the queue to `taken`, and count them."""
    status = sweep.status[0]
    furthest = status["radius"] + step
    radius = np.inf
    taken = 0
    kept = 0
    for index in range(status["queued"]):
        node = sweep.queue[index]
        key = sweep.costs[node] + sweep.estimates[node]
        stays = key > furthest
        sweep.is_queued[node] = stays
        sweep.taken[taken] = node
        sweep.queue[kept] = node
        taken += not stays
        kept += stays
        radius = min(radius, key if stays else np.inf)
    status["queued"] = kept
    status["radius"] = radius
    return taken


@inline
def follow_edges(sweep: Sweep, graph: Graph, direction: int, junction: int, scale: float) -> None:
    """Lengths count `scale` times."""
    cost = sweep.costs[junction]
    starts = graph.starts[direction]
    for edge in range(np.uint32(starts[junction]), np.uint32(starts[junction + 1])):
        improve(sweep, np.uint32(graph.ends[direction, edge]), cost + scale * graph.lengths[direction, edge])  # type: ignore[arg-type]


@inline
def run_round(sweep: Sweep, graph: Graph, direction: int, scale: float) -> None:
    for index in range(start_round(sweep, graph.usual_length)):
        follow_edges(sweep, graph, direction, sweep.taken[index], scale)


@inline
def start_at(sweep: Sweep, graph: Graph, point: Floats, direction: int, cost: float, scale: float) -> None:
    """Reach the junctions around a point that costs so much."""
    for end in (TAIL, HEAD):
        junction, length = way_out(graph, point, direction, end)
        improve(sweep, junction, cost + scale * length)


@inline
def clear(sweep: Sweep) -> None:
    status = sweep.status[0]
    for node in sweep.seen[: status["seen"]]:
        sweep.costs[node] = np.inf
        sweep.is_queued[node] = False
    status["radius"] = np.inf
    status["queued"] = 0
    status["seen"] = 0
