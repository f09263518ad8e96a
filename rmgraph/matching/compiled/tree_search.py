"""How a visit finds its servers in the k-d tree. A box opens only when the search radius nears it."""

from typing import Any

import numpy as np

from rmgraph.compiling.jit import inline
from rmgraph.matching.compiled import kdtree, lanes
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
    Workspace,
    defer,
    distance_over,
    least_base,
    offer,
    queue_block,
    reach,
)

# A box opens early, which is cheaper than queueing it, if it is beyond the search radius by no more than a
# leaf's width and this many times what the radius has grown since the visit.
_EARLY = 2.0
_NO_MORE = -1


@inline
def walk(tree: Tree, work: Workspace, graph: Graph, visit: int, item: int, radius: float) -> None:
    """Offer a visit the servers that the search radius nears, depth first and the most promising first.

    `item` is 0 for the whole tree, or else `node << 8 | mask`: a node and those of its children that were
    deferred. Each level of the stack holds the same in `tree.masks`.
    """
    request = work.visits[visit]
    horizon = np.inf
    if visit:
        horizon = radius + _leaf_width(tree, work, request["site"]) + _EARLY * (radius - request["distance"])
    base = least_base(work, visit)
    limit = reach(work, visit)
    annex = (tree.annex[0] + LANES - 1) >> 3 if item == 0 else 0
    node = item >> 8
    mask = item & ALL if item else ALL
    depth = 0
    while True:
        if node >= tree.first_leaf:
            limit = _offer_leaf(tree, work, graph, visit, node - tree.first_leaf, base, limit)
        else:
            at = kdtree.node_offset(tree, node)
            lengths = kdtree.box_lengths(tree, node, graph.points, request["pair"])
            costs = lanes.spread(SHRINK * work.t) * lengths
            lanes.store(tree.bounds, depth * LANES, costs - lanes.load(tree.nodes, at + DUAL))
            mask &= lanes.at_most(costs + lanes.spread(base), lanes.load(tree.nodes, at + OFFERED))
            tree.masks[depth] = node << 8 | mask
            depth += 1
        node = 0
        mask = ALL
        while depth and not node:
            node = _next_child(tree, work, graph, visit, depth - 1, base, limit, horizon)
            if node == _NO_MORE:
                node = 0
                depth -= 1
        if not node:  # the tree is done, and only the annex's blocks remain
            if not annex:
                return
            annex -= 1
            node = tree.first_leaf + tree.leaves + annex


@inline
def _offer_leaf(
    tree: Tree, work: Workspace, graph: Graph, visit: int, block: int, base: float, limit: float
) -> float:
    """Offer the visit each site of a block that could gain by it. Returns the visit's reach afterwards."""
    at = block * work.stride
    lengths = kdtree.site_lengths(tree, work, block, graph.points, work.visits[visit]["pair"])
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
    tree: Tree,
    work: Workspace,
    graph: Graph,
    visit: int,
    level: int,
    base: float,
    limit: float,
    horizon: float,
) -> int:
    """Take the most promising child off a level of the stack. Returns 0 if that one need not be opened."""
    bounds = lanes.load(tree.bounds, level * LANES)
    remaining = tree.masks[level]
    remaining &= lanes.at_most(bounds, lanes.spread(limit)) | ~ALL
    if not remaining & ALL:
        return _NO_MORE
    node = remaining >> 8
    bound = lanes.least(lanes.only(bounds, remaining))
    if base + bound * SHRINK > horizon:
        defer(work, base + bound * SHRINK, visit, remaining)
        return _NO_MORE
    best = remaining & lanes.at_most(bounds, lanes.spread(bound))
    if best & (best - 1):  # several children tie, so take the one with the least rank
        best = _least_lanes(lanes.load(tree.nodes, kdtree.node_offset(tree, node) + RANK), best)
    lane = lanes.first(best)
    tree.masks[level] = remaining ^ (1 << lane)
    near_tie = bound >= limit * (1 - 1e-4) - 1e-14 * work.t * work.grain
    if near_tie and _loses_the_tie(tree, work, graph, visit, node, lane):
        return 0
    child: int = LANES * node + 1 + lane
    return child


@inline
def _least_lanes(values: Any, mask: int) -> int:
    """Those lanes of the mask that hold its least value."""
    least: int = mask & lanes.at_most(values, lanes.spread(lanes.least(lanes.only(values, mask))))
    return least


@inline
def _leaf_width(tree: Tree, work: Workspace, site: int) -> float:
    """t times the width of the box of a site's leaf, summed over the first two axes."""
    leaf = tree.first_leaf + min(site >> 3, tree.leaves - 1) - 1
    at = kdtree.node_offset(tree, leaf >> 3) + POINT + (leaf & 7)
    box = tree.nodes
    width: float = box[at + LANES] - box[at] + box[at + 3 * LANES] - box[at + 2 * LANES]
    return work.t * width


@inline
def _loses_the_tie(tree: Tree, work: Workspace, graph: Graph, visit: int, node: int, lane: int) -> bool:
    """Whether a box can at best equal the best offer, and lose on the tie rule. This passes over crowds."""
    status = work.status[0]
    request = work.visits[visit]
    at = kdtree.node_offset(tree, node) + lane
    lengths = kdtree.box_lengths(tree, node, graph.points, request["pair"])
    cost = kdtree.cost_of(tree, lanes.lane(lengths, lane))
    if distance_over(work, visit, cost, tree.nodes[at + DUAL]) < status["distance"]:
        return False
    edges = request["edges"] + 1
    return bool(
        edges > status["edges"] or (edges == status["edges"] and tree.nodes[at + RANK] > status["rank"])
    )
