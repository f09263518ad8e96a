"""How a visit finds its servers in the k-d tree. A box opens only when the search radius nears it."""

from typing import Any

import numpy as np

from rmgraph.matching.compiled import kdtree, lanes
from rmgraph.matching.compiled.jit import inline
from rmgraph.matching.compiled.kdtree import Tree
from rmgraph.matching.compiled.lanes import ALL, LANES
from rmgraph.matching.compiled.work import (
    DUAL,
    OFFERED,
    POINT,
    RANK,
    SHRINK,
    SMALL_SEARCH,
    Graph,
    Work,
    distance_over,
    least_base,
    offer,
    put_off,
    queue_block,
    reach,
)

# A box opens early, which is cheaper than queueing it, if it is beyond the search radius by no more than a
# leaf's width and this many times what the radius has grown since the visit.
_EARLY = 2.0
_NO_MORE = -1


@inline
def walk(tree: Tree, work: Work, graph: Graph, visit: int, item: int, radius: float) -> None:
    """Offer a visit the servers that the search radius nears, depth first and the most promising first.

    `item` is 0 for the whole tree, or else a node and the mask of its children that were put off.
    """
    request, horizon = work.visits[visit], np.inf
    if visit:
        horizon = radius + _lead(tree, work, request["site"]) + _EARLY * (radius - request["distance"])
    base, limit = least_base(work, visit), reach(work, visit)
    annex = (tree.annex[0] + LANES - 1) >> 3 if item == 0 else 0
    node, mask, depth = item >> 8, item & ALL if item else ALL, 0
    while True:
        if node >= tree.first_leaf:
            limit = _offer_leaf(tree, work, graph, visit, node - tree.first_leaf, base, limit)
        else:
            at = kdtree.node_at(tree, node)
            costs = lanes.spread(SHRINK * work.t) * kdtree.box_lengths(
                tree, node, graph.points, request["pair"]
            )
            lanes.store(tree.bounds, depth * LANES, costs - lanes.load(tree.nodes, at + DUAL))
            mask &= lanes.at_most(costs + lanes.spread(base), lanes.load(tree.nodes, at + OFFERED))
            tree.masks[depth] = node << 8 | mask
            depth += 1
        node, mask = 0, ALL
        while depth and not node:
            node = _next_child(tree, work, graph, visit, depth - 1, base, limit, horizon)
            if node == _NO_MORE:
                node, depth = 0, depth - 1
        if not node:
            if not annex:
                return
            annex -= 1
            node = tree.first_leaf + tree.leaves + annex


@inline
def _offer_leaf(
    tree: Tree, work: Work, graph: Graph, visit: int, block: int, base: float, limit: float
) -> float:
    """Returns the visit's reach afterwards."""
    at, lengths = (
        block * work.stride,
        kdtree.site_lengths(tree, work, block, graph.points, work.visits[visit]["pair"]),
    )
    bounds = lanes.spread(SHRINK * work.t) * lengths - lanes.load(work.blocks, at + DUAL)
    mask = lanes.at_most(bounds, lanes.spread(limit))
    mask &= lanes.at_most(bounds + lanes.spread(base), lanes.load(work.blocks, at + OFFERED))
    if mask:
        while mask:
            # The new request starts with no bound at all, so it takes the nearest first.
            lane = lanes.first(mask if visit else _least_lanes(bounds, mask))
            offer(work, visit, block * LANES + lane, kdtree.cost_of(tree, lanes.lane(lengths, lane)))
            limit = reach(work, visit)
            mask &= lanes.at_most(bounds, lanes.spread(limit)) & ~(1 << lane)
        queue_block(work, block)
        if visit > SMALL_SEARCH:
            kdtree.refresh(tree, work, block * LANES)
    return limit


@inline
def _next_child(
    tree: Tree, work: Work, graph: Graph, visit: int, level: int, base: float, limit: float, horizon: float
) -> int:
    """Take the most promising child off a level of the stack. Returns 0 if that one need not be opened."""
    bounds, left = lanes.load(tree.bounds, level * LANES), tree.masks[level]
    left &= lanes.at_most(bounds, lanes.spread(limit)) | ~ALL
    if not left & ALL:
        return _NO_MORE
    node, bound = left >> 8, lanes.least(lanes.only(bounds, left))
    if base + bound * SHRINK > horizon:
        put_off(work, base + bound * SHRINK, visit, left)
        return _NO_MORE
    best = left & lanes.at_most(bounds, lanes.spread(bound))
    if best & (best - 1):
        best = _least_lanes(lanes.load(tree.nodes, kdtree.node_at(tree, node) + RANK), best)
    lane = lanes.first(best)
    tree.masks[level] = left ^ (1 << lane)
    near_tie = bound >= limit * (1 - 1e-4) - 1e-14 * work.t * work.grain
    if near_tie and _loses_the_tie(tree, work, graph, visit, node, lane):
        return 0
    child: int = LANES * node + 1 + lane
    return child


@inline
def _least_lanes(values: Any, mask: int) -> int:
    least: int = mask & lanes.at_most(values, lanes.spread(lanes.least(lanes.only(values, mask))))
    return least


@inline
def _lead(tree: Tree, work: Work, site: int) -> float:
    leaf = tree.first_leaf + min(site >> 3, tree.leaves - 1) - 1
    at = kdtree.node_at(tree, leaf >> 3) + POINT + (leaf & 7)
    box = tree.nodes
    width: float = box[at + LANES] - box[at] + box[at + 3 * LANES] - box[at + 2 * LANES]
    return work.t * width


@inline
def _loses_the_tie(tree: Tree, work: Work, graph: Graph, visit: int, node: int, lane: int) -> bool:
    """Whether a box can at best equal the best offer, and lose on the tie rule. This passes over crowds."""
    head, request, at = work.head[0], work.visits[visit], kdtree.node_at(tree, node) + lane
    cost = kdtree.cost_of(
        tree, lanes.lane(kdtree.box_lengths(tree, node, graph.points, request["pair"]), lane)
    )
    if distance_over(work, visit, cost, tree.nodes[at + DUAL]) < head["distance"]:
        return False
    edges = request["edges"] + 1
    return bool(edges > head["edges"] or (edges == head["edges"] and tree.nodes[at + RANK] > head["rank"]))
