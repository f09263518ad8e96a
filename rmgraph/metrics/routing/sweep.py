"""The steps of Dijkstra's algorithm, and of A*. The arrays are kept, so a search costs what it touches."""

from typing import NamedTuple

import numpy as np

from rmgraph.compiling import heap
from rmgraph.compiling.jit import inline, share
from rmgraph.metrics.base import Floats, Ints
from rmgraph.metrics.routing.graph import HEAD, TAIL, Graph, rounded, way_out, within_edge

share(rounded, way_out, within_edge)

# The indices in `Sweep.counts`.
_QUEUED = 0
_SEEN = 1


class Sweep(NamedTuple):
    """Nodes are taken in the order of their *key*, which is their cost plus their estimate."""

    costs: Floats  # of the best way to each node so far, or infinity
    estimates: Floats
    seen: Ints  # the nodes that have got a cost since `clear`
    keys: Floats
    tags: Ints
    counts: Ints


def sweep_for(graph: Graph, more_nodes: int = 0) -> Sweep:
    """Each of the further nodes may be reached three times."""
    nodes = graph.starts.shape[1] - 1 + more_nodes
    most_queued = graph.ends.shape[1] + 3 * more_nodes + 2
    return Sweep(
        costs=np.full(nodes, np.inf),
        estimates=np.zeros(nodes),
        seen=np.empty(nodes, np.int64),
        keys=np.empty(most_queued),
        tags=np.empty(most_queued, np.int64),
        counts=np.zeros(2, np.int64),
    )


@inline
def improve(sweep: Sweep, node: int, cost: float) -> None:
    """Note a way to a node, if it is the best so far."""
    if cost < sweep.costs[node]:
        if sweep.costs[node] == np.inf:
            sweep.seen[sweep.counts[_SEEN]] = node
            sweep.counts[_SEEN] += 1
        sweep.costs[node] = cost
        heap.push(sweep.keys, sweep.tags, sweep.counts[_QUEUED], cost + sweep.estimates[node], node)
        sweep.counts[_QUEUED] += 1


@inline
def next_key(sweep: Sweep) -> float:
    """The least key of the nodes that are still to be taken. Infinity if there are none."""
    while sweep.counts[_QUEUED]:
        node = sweep.tags[0]
        if sweep.keys[0] == sweep.costs[node] + sweep.estimates[node]:
            return float(sweep.keys[0])
        take(sweep)  # a better way to it has been found since
    return np.inf


@inline
def take(sweep: Sweep) -> int:
    """The node that has the `next_key`."""
    node: int = sweep.tags[0]
    heap.drop_least(sweep.keys, sweep.tags, sweep.counts[_QUEUED])
    sweep.counts[_QUEUED] -= 1
    return node


@inline
def clear(sweep: Sweep) -> None:
    for node in sweep.seen[: sweep.counts[_SEEN]]:
        sweep.costs[node] = np.inf
    restart(sweep)


@inline
def restart(sweep: Sweep) -> None:
    """End a search, but keep its costs."""
    sweep.counts[_QUEUED] = 0
    sweep.counts[_SEEN] = 0


@inline
def start_at(sweep: Sweep, graph: Graph, point: Floats, direction: int, cost: float, scale: float) -> None:
    """Reach the junctions around a point that costs so much. Lengths count `scale` times."""
    for end in (TAIL, HEAD):
        junction, length = way_out(graph, point, direction, end)
        improve(sweep, junction, cost + scale * length)


@inline
def follow_edges(sweep: Sweep, graph: Graph, direction: int, junction: int, scale: float) -> None:
    cost = sweep.costs[junction]
    for edge in range(graph.starts[direction, junction], graph.starts[direction, junction + 1]):
        improve(sweep, graph.ends[direction, edge] + 0, cost + scale * graph.lengths[direction, edge])
