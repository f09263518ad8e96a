"""The nearest free server, by the k-d tree: for `explain`, for `--reject-beyond`, and as the rule to beat."""

import numpy as np

from rmgraph.matching.compiled import kdtree
from rmgraph.matching.compiled.jit import entry, inline, inner
from rmgraph.matching.compiled.kdtree import RANK, Tree
from rmgraph.matching.compiled.work import FULL, HIDDEN, Work
from rmgraph.matching.state import NONE, Records
from rmgraph.metrics import Floats, Ints


@inner
def nearest_free(tree: Tree, work: Work, points: Floats, row: int) -> tuple[int, float]:
    """The site and cost of the free server nearest to a point; the first ingested among equals."""
    box = kdtree.leaf_at(tree, points, row)
    start, annex = (box - tree.leaves) * tree.fill, tree.leaves * tree.fill
    best = _scan(tree, work, points, row, start, start + tree.fill, (np.inf, FULL, NONE))
    best = _scan(tree, work, points, row, annex, annex + tree.annex[0], best)
    while box > 1:
        if kdtree.gap_to_sibling(tree, box, points, row) <= best[0] * (1 + 1e-12):
            best = _open(tree, work, points, row, box ^ 1, best)
        box >>= 1
    return best[2], best[0]


@inline
def _scan(
    tree: Tree, work: Work, points: Floats, row: int, start: int, stop: int, best: tuple[float, int, int]
) -> tuple[float, int, int]:
    limit = kdtree.most_total(tree, best[0] * (1 + 1e-12))
    for site in range(start, stop):
        total, rank = kdtree.site_total(tree, work.data, site, points, row), work.sites[site]["rank"]
        if (total <= limit) & (rank != FULL):
            cost = kdtree.cost_of(tree, total)
            if cost < best[0] or (cost == best[0] and rank < best[1]):
                best = (cost, rank + 0, site)
                limit = kdtree.most_total(tree, cost * (1 + 1e-12))
    return best


@inline
def _bound(tree: Tree, points: Floats, row: int, box: int) -> float:
    if tree.boxes[box, RANK] == FULL:
        return np.inf
    return kdtree.cost_of(tree, kdtree.box_total(tree, box, points, row))


@inline
def _open(
    tree: Tree, work: Work, points: Floats, row: int, box: int, best: tuple[float, int, int]
) -> tuple[float, int, int]:
    bound, depth = _bound(tree, points, row, box), 0
    while True:
        if bound > best[0] or (bound == best[0] and tree.boxes[box, RANK] >= best[1]):
            pass
        elif box >= tree.leaves:
            start = (box - tree.leaves) * tree.fill
            best = _scan(tree, work, points, row, start, start + tree.fill, best)
        else:
            box *= 2
            left, right = _bound(tree, points, row, box), _bound(tree, points, row, box + 1)
            flip = (right < left) | ((right == left) & (tree.boxes[box + 1, RANK] < tree.boxes[box, RANK]))
            tree.stack[depth], tree.stack_bounds[depth] = box + 1 - flip, max(left, right)
            box, bound, depth = box + flip, min(left, right), depth + 1
            continue
        if depth == 0:
            return best
        depth -= 1
        box, bound = tree.stack[depth], tree.stack_bounds[depth]


@entry
def take_nearest(tree: Tree, work: Work, servers: Records, points: Floats, rows: Ints, costs: Floats) -> None:
    """Give each point in turn its nearest free server. Enough slots must be free."""
    for index in range(len(points)):
        site, costs[index] = nearest_free(tree, work, points, index)
        rows[index] = work.sites[site]["row"]
        server = servers[rows[index]]
        server["free"] -= 1
        server["used"] += 1
        if server["free"] == 0:
            work.data[site, 0], work.sites[site]["rank"] = HIDDEN, FULL
            kdtree.refresh(tree, work, site)
