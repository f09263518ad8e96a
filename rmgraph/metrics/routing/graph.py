"""A road network as arrays, and the places on it.

A *point* on a network is (junction, edge, fraction). With a fraction of 0 it is that junction. Otherwise it
lies so far along that edge, which leaves the junction. Of a two-way street, only one edge has points.
"""

import math
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from rmgraph.metrics.base import Floats, Ints
from rmgraph.metrics.sources import Roads
from rmgraph.metrics.ticks import Number

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Int32s: TypeAlias = NDArray[np.int32]

# The columns of a point.
JUNCTION, EDGE, FRACTION = range(3)
# These are NumPy's integers, as numba compiles a function anew for each plain constant that it is given.
_ZERO_AND_ONE = cast(tuple[int, int], np.arange(2))
FORWARD, BACKWARD = _ZERO_AND_ONE  # a search goes with the traffic from a server, or against it
TAIL, HEAD = _ZERO_AND_ONE  # the ends of a point's edge

# As a share of a usual edge's length. Sums are then exact up to 100,000 such edges.
_QUANTUM = 2.0**-36
_SAMPLE = 10_000


class Graph(NamedTuple):
    """In direction d, the edges at junction j are `starts[d, j]` to `starts[d, j + 1]`.

    Going FORWARD, they have the numbers that they have in the `Roads`.
    """

    starts: Int32s
    ends: Int32s
    lengths: Floats
    returns: Floats  # for each edge, the length of its twin the other way, or infinity
    usual_length: float
    quantum: float  # see `rounded`; 0 where places lie only at junctions


def rounded(length: Number, quantum: float) -> Number:
    """A whole number of quanta. Sums of such lengths are exact, in whatever order a search adds them."""
    return np.rint(length / quantum) * quantum  # type: ignore[no-any-return]


def matrix(size: int, tails: Ints, heads: Ints, lengths: Floats) -> "csr_array":
    """The sparse matrix of these sorted edges. Built from its parts, it keeps edges of length 0."""
    # The compiled engine imports this module for every pool, and only a network needs scipy.
    from scipy.sparse import csr_array

    starts = np.concatenate([[0], np.bincount(tails, minlength=size).cumsum()])
    return csr_array((lengths, heads.astype(np.int32), starts.astype(np.int32)), shape=(size, size))


def twins(roads: Roads) -> Ints:
    """For each edge of `drivable` roads, the number of the one that leads back, or -1."""
    size = len(roads.nodes)
    keys = roads.tails * size + roads.heads
    wanted = roads.heads * size + roads.tails
    found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.where(keys[found] == wanted, found, -1)


def graph_of(roads: Roads) -> Graph:
    """`roads` are `drivable`."""
    lengths = roads.lengths
    sample = lengths[lengths > 0][:: 1 + len(lengths) // _SAMPLE]
    usual = float(np.median(sample)) if len(sample) else 1.0
    quantum = 0.0
    returns = np.zeros(0)
    if roads.snap == "edge":
        quantum = math.ldexp(_QUANTUM, math.frexp(usual)[1])
        lengths = rounded(lengths, quantum)
        returns = np.append(lengths, np.inf)[twins(roads)]
    forward = matrix(len(roads.nodes), roads.tails, roads.heads, lengths)
    backward = forward.T.tocsr()
    return Graph(
        starts=np.array([forward.indptr, backward.indptr], np.int32),
        ends=np.array([forward.indices, backward.indices], np.int32),
        lengths=np.array([forward.data, backward.data], np.float64),
        returns=returns,
        usual_length=usual,
        quantum=quantum,
    )


def way_out(graph: Graph, point: Floats, direction: int, end: int) -> tuple[int, float]:
    """The junction at this end of a point's edge, and what a search in this direction pays to get there."""
    fraction = point[FRACTION]
    if fraction == 0:
        return int(point[JUNCTION]), 0.0
    edge = int(point[EDGE])
    goes_along = (direction == FORWARD) == (end == HEAD)
    length = graph.lengths[FORWARD, edge] if goes_along else graph.returns[edge]
    if end == TAIL:
        return int(point[JUNCTION]), rounded(length * fraction, graph.quantum)
    return int(graph.ends[FORWARD, edge]), rounded(length * (1 - fraction), graph.quantum)


def within_edge(graph: Graph, origin: Floats, target: Floats, direction: int) -> float:
    """The cost between two points of one edge, without passing a junction. Infinite for any other two."""
    if origin[FRACTION] == 0 or target[FRACTION] == 0 or origin[EDGE] != target[EDGE]:
        return np.inf
    edge = int(origin[EDGE])
    ahead = target[FRACTION] - origin[FRACTION]
    if ahead == 0:
        return 0.0
    goes_along = (direction == FORWARD) == (ahead > 0)
    length = graph.lengths[FORWARD, edge] if goes_along else graph.returns[edge]
    cost: float = rounded(length * abs(ahead), graph.quantum)
    return cost
