"""How a visit finds its servers in the k-d tree. A box opens only when the search radius nears it."""

import numpy as np

from rmgraph.matching.compiled import kdtree
from rmgraph.matching.compiled.jit import inline, inner
from rmgraph.matching.compiled.kdtree import BOUNDS, DUAL, RANK, Tree
from rmgraph.matching.compiled.work import HIDDEN, Graph, Work, distance_over, offer, put_off, reach
from rmgraph.matching.state import NONE

# Rounding to ticks moves a cost by less than this share, so bounds shrunk by it stay bounds.
_SHRINK = 1 - 1e-10
# A box this many leaf widths beyond the search radius opens at once, which is cheaper than queueing it.
_EAGER = 0.5


@inner
def expand(tree: Tree, work: Work, graph: Graph, visit: int) -> None:
    """Work outwards from the leaf of the visit's server: that leaf, then each sibling on the way up."""
    request = work.visits[visit]
    pair = request["pair"]
    box = tree.leaves + request["site"] // tree.fill
    if request["site"] == NONE or box >= 2 * tree.leaves:
        box = kdtree.leaf_at(tree, graph.points, pair)
    horizon = np.inf if visit == 0 else request["distance"] + _lead(tree, work, box)
    start = (box - tree.leaves) * tree.fill
    _scan(tree, work, graph, visit, start, start + tree.fill)
    start = tree.leaves * tree.fill
    _scan(tree, work, graph, visit, start, start + tree.annex[0])
    limit = reach(work, visit)
    while box > 1:
        if work.t * _SHRINK * kdtree.gap_to_sibling(tree, box, graph.points, pair) <= limit:
            bound = _bound(tree, work, graph, pair, box ^ 1)
            if bound <= limit:
                _open(tree, work, graph, visit, box ^ 1, bound, horizon)
                limit = reach(work, visit)
        box >>= 1


@inner
def resume(tree: Tree, work: Work, graph: Graph, visit: int, box: int, radius: float) -> None:
    if tree.boxes[box, DUAL] != HIDDEN:
        request = work.visits[visit]
        leaf = min(tree.leaves + request["site"] // tree.fill, 2 * tree.leaves - 1)
        bound = _bound(tree, work, graph, request["pair"], box)
        _open(tree, work, graph, visit, box, bound, radius + _lead(tree, work, leaf))


@inline
def _lead(tree: Tree, work: Work, leaf: int) -> float:
    box = tree.boxes
    width: float = box[leaf, BOUNDS + 1] - box[leaf, BOUNDS] + box[leaf, BOUNDS + 3] - box[leaf, BOUNDS + 2]
    return max(_EAGER * work.t * width, 0.0)


@inline
def _bound(tree: Tree, work: Work, graph: Graph, pair: int, box: int) -> float:
    """A little less than t·cost − y(s) for every site in the box."""
    cost = kdtree.cost_of(tree, kdtree.box_total(tree, box, graph.points, pair))
    bound: float = _SHRINK * (work.t * (cost - 1e-15 * work.grain) - tree.boxes[box, DUAL])
    return bound


@inline
def _scan(tree: Tree, work: Work, graph: Graph, visit: int, start: int, stop: int) -> None:
    pair = work.visits[visit]["pair"]
    limit, scale = reach(work, visit), 1 / (_SHRINK * work.t)
    for site in range(start, stop):
        total = kdtree.site_total(tree, work.data, site, graph.points, pair)
        if total <= kdtree.most_total(tree, (limit + work.data[site, 0]) * scale):
            offer(work, visit, site, kdtree.cost_of(tree, total))
            limit = reach(work, visit)


@inner
def _open(tree: Tree, work: Work, graph: Graph, visit: int, box: int, bound: float, horizon: float) -> None:
    """Go depth first through a box, the more promising child first."""
    request = work.visits[visit]
    pair, base = request["pair"], request["distance"] - request["dual"]
    limit = reach(work, visit)
    depth = 0
    while True:
        if bound > limit or (
            bound >= _near_tie(work, limit) and _loses_the_tie(tree, work, graph, visit, box)
        ):
            pass
        elif (base + bound) * _SHRINK > horizon:
            put_off(work, (base + bound) * _SHRINK, visit, box)
        elif box >= tree.leaves:
            start = (box - tree.leaves) * tree.fill
            _scan(tree, work, graph, visit, start, start + tree.fill)
            limit = reach(work, visit)
        else:
            box *= 2
            left, right = _bound(tree, work, graph, pair, box), _bound(tree, work, graph, pair, box + 1)
            flip = (right < left) | ((right == left) & (tree.boxes[box + 1, RANK] < tree.boxes[box, RANK]))
            tree.stack[depth], tree.stack_bounds[depth] = box + 1 - flip, max(left, right)
            box, bound, depth = box + flip, min(left, right), depth + 1
            continue
        if depth == 0:
            return
        depth -= 1
        box, bound = tree.stack[depth], tree.stack_bounds[depth]


@inline
def _near_tie(work: Work, limit: float) -> float:
    return limit * (1 - 1e-6) - 1e-14 * work.t * work.grain


@inner
def _loses_the_tie(tree: Tree, work: Work, graph: Graph, visit: int, box: int) -> bool:
    """Whether the box can at best equal the best offer, and lose on the tie rule. This passes over crowds."""
    head, request = work.head[0], work.visits[visit]
    cost = kdtree.cost_of(tree, kdtree.box_total(tree, box, graph.points, request["pair"]))
    if distance_over(work, visit, cost, tree.boxes[box, DUAL]) < head["distance"]:
        return False
    edges = request["edges"] + 1
    return bool(edges > head["edges"] or (edges == head["edges"] and tree.boxes[box, RANK] > head["rank"]))
