"""The nearest free server, by the k-d tree: for `explain`, for `--reject-beyond`, and as the rule to beat."""

import numpy as np

from rmgraph.compiling.jit import entry, inner
from rmgraph.matching.compiled import kdtree, lanes
from rmgraph.matching.compiled.kdtree import Tree
from rmgraph.matching.compiled.lanes import ALL, LANES
from rmgraph.matching.compiled.work import DUAL, FULL, HIDDEN, RANK, Workspace, site_offset
from rmgraph.matching.state import NONE, Records
from rmgraph.metrics import Floats, Ints


@inner
def nearest_free(tree: Tree, work: Workspace, points: Floats, row: int) -> tuple[int, float]:
    """The site and cost of the free server nearest to a point; the first ingested among equals."""
    site = NONE
    length = np.inf
    rank = FULL
    highest_free_rank = lanes.spread(FULL - 1)
    node = 0
    depth = 0
    annex = (tree.annex[0] + LANES - 1) >> 3
    while True:
        if node >= tree.first_leaf:
            block = node - tree.first_leaf
            ranks = lanes.load(work.blocks, block * work.stride + RANK)
            free = lanes.at_most(ranks, highest_free_rank)
            lengths = lanes.only(kdtree.site_lengths(tree, work, block, points, row), free)
            least = lanes.least(lengths)
            if free and least <= length:
                ranks = lanes.only(ranks, lanes.at_most(lengths, lanes.spread(least)))
                if least < length or lanes.least(ranks) < rank:
                    length = least
                    rank = lanes.least(ranks)
                    site = block * LANES + lanes.first(lanes.at_most(ranks, lanes.spread(rank)))
        else:
            lanes.store(tree.bounds, depth * LANES, kdtree.box_lengths(tree, node, points, row))
            free = lanes.at_most(
                lanes.load(tree.nodes, kdtree.node_offset(tree, node) + RANK), highest_free_rank
            )
            tree.masks[depth] = node << 8 | free
            depth += 1

        # Find the next node: the nearest child on the stack that could hold a better server.
        node = 0
        while depth and not node:
            bounds = lanes.load(tree.bounds, (depth - 1) * LANES)
            remaining = tree.masks[depth - 1]
            remaining &= lanes.at_most(bounds, lanes.spread(length)) | ~ALL
            if not remaining & ALL:
                depth -= 1
                continue
            bound = lanes.least(lanes.only(bounds, remaining))
            lane = lanes.first(remaining & lanes.at_most(bounds, lanes.spread(bound)))
            tree.masks[depth - 1] = remaining ^ (1 << lane)
            parent = remaining >> 8
            if bound < length or tree.nodes[kdtree.node_offset(tree, parent) + RANK + lane] < rank:
                node = LANES * parent + 1 + lane
        if not node:  # the tree is done, and only the annex's blocks remain
            if not annex:
                return site, np.inf if site == NONE else kdtree.cost_of(tree, length)
            annex -= 1
            node = tree.first_leaf + tree.leaves + annex


@entry
def take_nearest(
    tree: Tree, work: Workspace, servers: Records, points: Floats, rows: Ints, costs: Floats
) -> None:
    """Give each point in turn its nearest free server. Enough slots must be free."""
    for index in range(len(points)):
        site, costs[index] = nearest_free(tree, work, points, index)
        rows[index] = work.sites[site]["row"]
        server = servers[rows[index]]
        server["free"] -= 1
        server["used"] += 1
        if server["free"] == 0:
            work.blocks[site_offset(work, site) + DUAL] = HIDDEN
            work.blocks[site_offset(work, site) + RANK] = FULL
            kdtree.refresh(tree, work, site)
