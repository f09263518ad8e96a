"""A k-d tree over the servers, eight children to a node, so that one vector step measures them all.

A node holds, for each child, its box; the largest dual and least rank among its sites; and their *ceiling*,
the largest offer plus dual. No visit with dist − y + t·cost above that can better any offer in the box.
"""

from typing import Any, NamedTuple

import numpy as np

from rmgraph.compiling.jit import entry, inline, inner
from rmgraph.matching.compiled import lanes
from rmgraph.matching.compiled.lanes import LANES
from rmgraph.matching.compiled.work import (
    DUAL,
    FIELDS_BEFORE_POINT,
    FULL,
    HIDDEN,
    OFFERED,
    POINT,
    RANK,
    SHRINK,
    Workspace,
    aligned,
    blocks_for,
)
from rmgraph.metrics import Floats, Ints
from rmgraph.metrics.coordinates import Coordinates, arc

MAX_LEVELS = 16
_NOWHERE = (1e120, -1e120)  # the bounds of a child that does not exist


class Tree(NamedTuple):
    """Node 0 is the root, and node k has the children 8k + 1 to 8k + 8. Those from `first_leaf` on are
    leaves: blocks of `work.blocks`. Blocks from `leaves` on are the annex, for servers that came or moved
    since the build.
    """

    nodes: Floats  # for each node, lanes of: dual, rank, ceiling, then low and high on each axis
    first_leaf: int
    leaves: int
    annex: Ints  # its one entry is the number of sites in the annex
    dimensions: int
    rectilinear: bool
    geographic: bool
    bounds: Floats  # the stack of a walk: for each level, its children's bounds
    masks: Ints  # and which of them are left


def plan(points: Floats, metric: Coordinates) -> tuple[Tree, Floats]:
    """The tree for these points, still to be summarised; and a row (index, point) for each, in its order."""
    dimensions = 3 if metric.geographic else max(2, metric.dimensions)
    leaves = max(1, blocks_for(len(points)))
    span = LANES  # how many leaves a full tree of this depth would have
    while span < leaves:
        span *= LANES
    ordered = np.empty((len(points), 1 + dimensions))
    ordered[:, 0] = np.arange(len(points))
    ordered[:, 1:] = points[:, :dimensions]
    _arrange(ordered, span * LANES, np.empty((4 * MAX_LEVELS, 3), np.int64))
    first_leaf = (span - 1) // (LANES - 1)
    last_leaf = first_leaf + leaves - 1
    last_parent = (last_leaf - 1) // LANES
    nodes = aligned((last_parent + 1, FIELDS_BEFORE_POINT + 2 * dimensions, LANES))
    tree = Tree(
        nodes=nodes.reshape(-1),
        first_leaf=first_leaf,
        leaves=leaves,
        annex=np.zeros(1, np.int64),
        dimensions=dimensions,
        rectilinear=metric.rectilinear,
        geographic=metric.geographic,
        bounds=aligned((MAX_LEVELS * LANES,)),
        masks=np.zeros(MAX_LEVELS, np.int64),
    )
    return tree, ordered


@entry
def _arrange(rows: Floats, span: int, stack: Ints) -> None:
    """Order the rows so that each aligned run of 8, 64, 512, … of them is a compact box."""
    stack[0, 0], stack[0, 1], stack[0, 2] = 0, len(rows), span
    depth = 1
    while depth:
        depth -= 1
        start, stop, span = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        while stop - start > LANES:
            while span >= stop - start:
                span //= LANES
            runs = (stop - start + span - 1) // span
            middle = start + runs // 2 * span
            column = _widest_column(rows, start, stop)
            if column:
                _select(rows, start, stop - 1, middle, column)
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = middle, stop, span
            depth += 1
            stop = middle


@inner
def _widest_column(rows: Floats, start: int, stop: int) -> int:
    """The column in which these rows spread most, judged by a sample unless that shows no spread.

    It is 0 if the points are all alike. A crowd then keeps its order, so its first server is found first.
    """
    widest = 0
    most = 0.0
    for step in (1 + (stop - start) // 32, 1):
        for column in range(1, rows.shape[1]):
            low, high = np.inf, -np.inf
            for row in range(start, stop, step):
                low, high = min(low, rows[row, column]), max(high, rows[row, column])
            if high - low > most:
                widest = column
                most = high - low
        if widest:
            break
    return widest


@inner
def _select(rows: Floats, low: int, high: int, middle: int, column: int) -> None:
    """Quickselect: no row before `middle` has more in `column` than it has, and none after it less."""
    draw = middle
    while low < high:
        draw = (draw * 1103515245 + 12345) & 0x7FFFFFFF  # a linear congruential generator
        a, b, c = rows[low, column], rows[middle, column], rows[low + draw % (high - low), column]
        pivot = max(min(a, b), min(max(a, b), c))  # their median
        split = _partition(rows, low, high, column, pivot)
        if split == low:  # the pivot is the least, so set its equals apart
            split = _partition(rows, low, high, column, np.nextafter(pivot, np.inf))
            if middle < split:
                return
        if middle < split:
            high = split - 1
        else:
            low = split


@inline
def _partition(rows: Floats, low: int, high: int, column: int, pivot: float) -> int:
    """Move the rows below the pivot to the front. It always swaps, which is cheaper than a branch."""
    split = low
    for row in range(low, high + 1):
        below = rows[row, column] < pivot
        for k in range(rows.shape[1]):
            rows[row, k], rows[split, k] = rows[split, k], rows[row, k]
        split += below
    return split


@inline
def node_offset(tree: Tree, node: int) -> int:
    """Where a node starts in `tree.nodes`."""
    return node * (POINT + 2 * LANES * tree.dimensions)


@inline
def _leaf_summary(work: Workspace, leaf: int) -> tuple[float, float, float]:
    """The largest dual, the least rank and the ceiling of a leaf's sites."""
    at = leaf * work.stride
    duals = lanes.load(work.blocks, at + DUAL)
    offered = lanes.load(work.blocks, at + OFFERED)
    ceilings = offered * lanes.spread(1 / SHRINK) + duals * lanes.spread(SHRINK)
    return lanes.most(duals), lanes.least(lanes.load(work.blocks, at + RANK)), lanes.most(ceilings)


@inline
def _node_summary(tree: Tree, at: int) -> tuple[float, float, float]:
    duals = lanes.load(tree.nodes, at + DUAL)
    ranks = lanes.load(tree.nodes, at + RANK)
    return lanes.most(duals), lanes.least(ranks), lanes.most(lanes.load(tree.nodes, at + OFFERED))


@entry
def summarise(tree: Tree, work: Workspace) -> None:
    """Set every node from the leaves, whose empty sites must repeat a real point."""
    nodes = tree.nodes
    for node in range(len(nodes) // node_offset(tree, 1) - 1, -1, -1):
        for lane in range(LANES):
            child = LANES * node + 1 + lane
            at = node_offset(tree, node) + lane
            leaf = child - tree.first_leaf
            below = node_offset(tree, child)
            if leaf >= tree.leaves or (leaf < 0 and below >= len(nodes)):
                nodes[at + DUAL] = HIDDEN
                nodes[at + RANK] = FULL
                nodes[at + OFFERED] = HIDDEN
                for axis in range(tree.dimensions):
                    column = POINT + 2 * LANES * axis
                    nodes[at + column], nodes[at + column + LANES] = _NOWHERE
                continue
            summary = _node_summary(tree, below) if leaf < 0 else _leaf_summary(work, leaf)
            nodes[at + DUAL], nodes[at + RANK], nodes[at + OFFERED] = summary
            for axis in range(tree.dimensions):
                column = POINT + 2 * LANES * axis
                if leaf < 0:
                    lows, highs = lanes.load(nodes, below + column), lanes.load(nodes, below + column + LANES)
                else:
                    lows = highs = lanes.load(work.blocks, leaf * work.stride + POINT + LANES * axis)
                nodes[at + column], nodes[at + column + LANES] = lanes.least(lows), lanes.most(highs)


@inline
def refresh(tree: Tree, work: Workspace, site: int) -> None:
    """Bring the nodes above a site up to date with its dual, rank and offer."""
    if site >> 3 >= tree.leaves:
        return
    nodes = tree.nodes
    node = tree.first_leaf + (site >> 3)
    dual, rank, ceiling = _leaf_summary(work, site >> 3)
    while node:
        lane = (node - 1) & 7
        node = (node - 1) >> 3
        at = node_offset(tree, node)
        duals = lanes.load(nodes, at + DUAL)
        ranks = lanes.load(nodes, at + RANK)
        ceilings = lanes.load(nodes, at + OFFERED)
        if (
            (dual == nodes[at + DUAL + lane])
            & (rank == nodes[at + RANK + lane])
            & (ceiling == nodes[at + OFFERED + lane])
        ):
            return
        # Whole vectors are written, as a processor is slow to read one that has just had a lane written.
        duals = lanes.with_lane(duals, lane, dual)
        ranks = lanes.with_lane(ranks, lane, rank)
        ceilings = lanes.with_lane(ceilings, lane, ceiling)
        lanes.store(nodes, at + DUAL, duals)
        lanes.store(nodes, at + RANK, ranks)
        lanes.store(nodes, at + OFFERED, ceilings)
        dual = lanes.most(duals)
        rank = lanes.least(ranks)
        ceiling = lanes.most(ceilings)


@inline
def _term(tree: Tree, gaps: Any) -> Any:
    """What the gaps on one axis add to the lengths, or to their squares."""
    return lanes.absolute(gaps) if tree.rectilinear else gaps * gaps


@inline
def site_lengths(tree: Tree, work: Workspace, block: int, points: Floats, row: int) -> Any:
    """The lengths from a point to a block's sites. With `cost_of`, exactly `Coordinates.paired_costs`."""
    at = block * work.stride + POINT
    total = _term(tree, lanes.load(work.blocks, at) - lanes.spread(points[row, 0]))
    total = total + _term(tree, lanes.load(work.blocks, at + LANES) - lanes.spread(points[row, 1]))
    if tree.dimensions > 2:
        total = total + _term(tree, lanes.load(work.blocks, at + 2 * LANES) - lanes.spread(points[row, 2]))
    for axis in range(3, tree.dimensions):
        gaps = lanes.load(work.blocks, at + LANES * axis) - lanes.spread(points[row, axis])
        total = total + _term(tree, gaps)
    return total if tree.rectilinear else lanes.roots(total)


@inline
def _box_term(tree: Tree, at: int, value: float) -> Any:
    below = lanes.load(tree.nodes, at) - lanes.spread(value)
    above = lanes.spread(value) - lanes.load(tree.nodes, at + LANES)
    return _term(tree, lanes.larger(lanes.larger(below, above), lanes.spread(0.0)))


@inline
def box_lengths(tree: Tree, node: int, points: Floats, row: int) -> Any:
    """The lengths from a point to a node's boxes. No site in a box is nearer, rounding included."""
    at = node_offset(tree, node) + POINT
    total = _box_term(tree, at, points[row, 0]) + _box_term(tree, at + 2 * LANES, points[row, 1])
    if tree.dimensions > 2:
        total = total + _box_term(tree, at + 4 * LANES, points[row, 2])
    for axis in range(3, tree.dimensions):
        total = total + _box_term(tree, at + 2 * LANES * axis, points[row, axis])
    return total if tree.rectilinear else lanes.roots(total)


@inline
def cost_of(tree: Tree, length: float) -> float:
    return arc(length) if tree.geographic else length
