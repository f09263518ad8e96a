"""What both network formats share: checked lengths, and one edge for each direction of a street."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rmgraph.readers.faults import Faults, shown
from rmgraph.readers.table import Column
from rmgraph.readers.weights import parse_weights

FORWARD, BOTH_WAYS, BACKWARD = 1, 0, -1

Nodes = NDArray[np.int64]


def edge_lengths(
    column: Column, weight: str, mark: str | None, nodes: list[str], ends: tuple[Nodes, Nodes], faults: Faults
) -> NDArray[np.float64]:
    lengths, problems = parse_weights(column, mark)
    for row, problem in problems.items():
        tail, head = (shown(nodes[end[row]]) for end in ends)
        faults.add(row, f"on the edge from {tail} to {head}, {weight} {problem}")
    return lengths


def directed(
    ends: tuple[Nodes, Nodes], lengths: NDArray[np.float64], directions: Sequence[int]
) -> tuple[Nodes, Nodes, NDArray[np.float64]]:
    """Tails, heads and lengths, with an edge for each direction in which a street may be driven."""
    tails, heads = ends
    ways = np.asarray(directions)
    along = ways != BACKWARD
    against = (ways == BACKWARD) | ((ways == BOTH_WAYS) & (tails != heads))
    return (
        np.concatenate([tails[along], heads[against]]),
        np.concatenate([heads[along], tails[against]]),
        np.concatenate([lengths[along], lengths[against]]),
    )
