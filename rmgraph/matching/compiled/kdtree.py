"""A k-d tree over the servers. Each box knows the largest dual and the least rank among its sites."""

import math
from typing import NamedTuple

import numpy as np

from rmgraph.matching.compiled.jit import entry, inline, inner
from rmgraph.matching.compiled.work import FULL, HIDDEN, Work
from rmgraph.metrics import Floats, Ints
from rmgraph.metrics.coordinates import Coordinates, arc

LEAF = 12
DUAL, RANK, BOUNDS = 0, 1, 2  # a box's columns; the bounds are low, high, low, high, …


class Tree(NamedTuple):
    """Box 1 is the root and box k has the children 2k and 2k + 1. Leaf j, box `leaves + j`, holds the
    `fill` sites from j·fill on. Sites after those are the annex: servers that came or moved since the build.
    """

    boxes: Floats
    splits: Floats
    axes: Ints
    leaves: int
    fill: int
    annex: Ints  # its one entry is the annex's length
    rectilinear: bool
    geographic: bool
    stack: Ints
    stack_bounds: Floats


def plan(size: int, metric: Coordinates) -> Tree:
    """An empty tree for this many servers."""
    leaves = 1 << max(0, math.ceil(math.log2(max(size, 1) / LEAF)))
    return Tree(
        boxes=np.empty((2 * leaves, BOUNDS + 2 * metric.width)),
        splits=np.zeros(leaves),
        axes=np.zeros(leaves, np.int64),
        leaves=leaves,
        fill=max(1, -(-size // leaves)),
        annex=np.zeros(1, np.int64),
        rectilinear=metric.rectilinear,
        geographic=metric.geographic,
        stack=np.zeros(64, np.int64),
        stack_bounds=np.zeros(64),
    )


@entry
def arrange(tree: Tree, data: Floats, size: int) -> None:
    """Put the first `size` rows of `data` in leaf order and bound each box. Column 0 just moves along."""
    width = data.shape[1] - 1
    span = tree.leaves * tree.fill
    for box in range(1, tree.leaves):
        if box > 1 and box & (box - 1) == 0:
            span //= 2
        start = box * span - tree.leaves * tree.fill
        stop, middle = min(start + span, size), start + span // 2
        if middle >= stop:
            tree.splits[box] = np.inf
            continue
        axis = _widest_axis(data, start, stop)
        _select(data, start, stop - 1, middle, axis + 1)
        tree.axes[box], tree.splits[box] = axis, data[middle, axis + 1]
    for box in range(2 * tree.leaves - 1, 0, -1):
        for axis in range(width):
            column = BOUNDS + 2 * axis
            low, high = np.inf, -np.inf
            if box < tree.leaves:
                low = min(tree.boxes[2 * box, column], tree.boxes[2 * box + 1, column])
                high = max(tree.boxes[2 * box, column + 1], tree.boxes[2 * box + 1, column + 1])
            else:
                start = (box - tree.leaves) * tree.fill
                for site in range(start, min(start + tree.fill, size)):
                    low, high = min(low, data[site, axis + 1]), max(high, data[site, axis + 1])
            tree.boxes[box, column], tree.boxes[box, column + 1] = low, high


@inner
def _widest_axis(data: Floats, start: int, stop: int) -> int:
    widest, most = 0, -1.0
    step = 1 + (stop - start) // 64
    for axis in range(data.shape[1] - 1):
        low, high = np.inf, -np.inf
        for site in range(start, stop, step):
            low, high = min(low, data[site, axis + 1]), max(high, data[site, axis + 1])
        if high - low > most:
            widest, most = axis, high - low
    return widest


@inner
def _select(data: Floats, low: int, high: int, middle: int, column: int) -> None:
    """Hoare's selection: no row before `middle` has more in `column` than it has, and none after it less."""
    draw = middle
    while low < high:
        draw = (draw * 1103515245 + 12345) & 0x7FFFFFFF
        a, b, c = data[low, column], data[middle, column], data[low + draw % (high - low), column]
        pivot = max(min(a, b), min(max(a, b), c))
        left, right = low, high
        while left <= right:
            while data[left, column] < pivot:
                left += 1
            while data[right, column] > pivot:
                right -= 1
            if left <= right:
                for k in range(data.shape[1]):
                    data[left, k], data[right, k] = data[right, k], data[left, k]
                left, right = left + 1, right - 1
        if right < middle:
            low = left
        if middle < left:
            high = right


@inline
def _summarise_leaf(tree: Tree, work: Work, box: int) -> tuple[float, float]:
    dual, rank = HIDDEN, FULL
    start = (box - tree.leaves) * tree.fill
    for site in range(start, start + tree.fill):
        dual, rank = max(dual, work.data[site, 0]), min(rank, work.sites[site]["rank"])
    return dual, float(rank)


@inline
def _summarise_parent(tree: Tree, box: int) -> tuple[float, float]:
    boxes, left = tree.boxes, 2 * box
    return max(boxes[left, DUAL], boxes[left + 1, DUAL]), min(boxes[left, RANK], boxes[left + 1, RANK])


@entry
def summarise(tree: Tree, work: Work) -> None:
    for box in range(2 * tree.leaves - 1, 0, -1):
        dual, rank = _summarise_parent(tree, box) if box < tree.leaves else _summarise_leaf(tree, work, box)
        tree.boxes[box, DUAL], tree.boxes[box, RANK] = dual, rank


@inline
def refresh(tree: Tree, work: Work, site: int) -> None:
    """Bring the boxes above a site up to date with its dual and rank."""
    box = tree.leaves + site // tree.fill
    if box >= 2 * tree.leaves:
        return
    dual, rank = _summarise_leaf(tree, work, box)
    while dual != tree.boxes[box, DUAL] or rank != tree.boxes[box, RANK]:
        tree.boxes[box, DUAL], tree.boxes[box, RANK] = dual, rank
        box >>= 1
        if box == 0:
            break
        dual, rank = _summarise_parent(tree, box)


@inline
def leaf_at(tree: Tree, points: Floats, row: int) -> int:
    box = 1
    while box < tree.leaves:
        box = 2 * box + (points[row, tree.axes[box]] > tree.splits[box])
    return box


@inline
def gap_to_sibling(tree: Tree, box: int, points: Floats, row: int) -> float:
    """The distance from a point to the plane behind which the sibling of `box` lies; negative if past it."""
    gap: float = tree.splits[box >> 1] - points[row, tree.axes[box >> 1]]
    return -gap if box & 1 else gap


@inline
def _term(tree: Tree, gap: float) -> float:
    return abs(gap) if tree.rectilinear else gap * gap


@inline
def cost_of(tree: Tree, total: float) -> float:
    """The cost for a sum of terms. With `site_total`, this is `Coordinates.paired_costs` to the last bit."""
    if tree.rectilinear:
        return total
    return arc(math.sqrt(total)) if tree.geographic else math.sqrt(total)


@inline
def most_total(tree: Tree, cost: float) -> float:
    """A sum of terms above this gives more than `cost`. Negative if `cost` is."""
    return cost if tree.rectilinear else cost * abs(cost)


@inline
def site_total(tree: Tree, data: Floats, site: int, points: Floats, row: int) -> float:
    total = _term(tree, data[site, 1] - points[row, 0]) + _term(tree, data[site, 2] - points[row, 1])
    total += _term(tree, data[site, 3] - points[row, 2])
    for axis in range(3, points.shape[1]):
        total += _term(tree, data[site, axis + 1] - points[row, axis])
    return total


@inline
def _box_term(tree: Tree, box: int, points: Floats, row: int, axis: int) -> float:
    value, column = points[row, axis], BOUNDS + 2 * axis
    return _term(tree, max(max(tree.boxes[box, column] - value, value - tree.boxes[box, column + 1]), 0.0))


@inline
def box_total(tree: Tree, box: int, points: Floats, row: int) -> float:
    """No site in the box has a smaller `site_total`, rounding included."""
    total = _box_term(tree, box, points, row, 0) + _box_term(tree, box, points, row, 1)
    total += _box_term(tree, box, points, row, 2)
    for axis in range(3, points.shape[1]):
        total += _box_term(tree, box, points, row, axis)
    return total
