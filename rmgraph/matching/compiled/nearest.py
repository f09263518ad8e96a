"""The nearest free server, by the k-d tree: for `explain`, for `--reject-beyond`, and as the rule to beat."""

import numpy as np

from rmgraph.matching.compiled import kdtree, lanes
from rmgraph.matching.compiled.jit import entry, inner
from rmgraph.matching.compiled.kdtree import Tree
from rmgraph.matching.compiled.lanes import ALL, LANES
from rmgraph.matching.compiled.work import DUAL, FULL, HIDDEN, RANK, Work, site_at
from rmgraph.matching.state import NONE, Records
from rmgraph.metrics import Floats, Ints


@inner
def nearest_free(tree: Tree, work: Work, points: Floats, row: int) -> tuple[int, float]:
    """The site and cost of the free server nearest to a point; the first ingested among equals."""
    site, length, rank = NONE, np.inf, FULL
    last_rank = lanes.spread(FULL - 1)
    node, depth, annex = 0, 0, (tree.annex[0] + LANES - 1) >> 3
    while True:
        if node >= tree.first_leaf:
            block = node - tree.first_leaf
            ranks = lanes.load(work.blocks, block * work.stride + RANK)
            free = lanes.at_most(ranks, last_rank)
            lengths = lanes.only(kdtree.site_lengths(tree, work, block, points, row), free)
            least = lanes.least(lengths)
            if free and least <= length:
                ranks = lanes.only(ranks, lanes.at_most(lengths, lanes.spread(least)))
                if least < length or lanes.least(ranks) < rank:
                    length, rank = least, lanes.least(ranks)
                    site = block * LANES + lanes.first(lanes.at_most(ranks, lanes.spread(rank)))
        else:
            lanes.store(tree.bounds, depth * LANES, kdtree.box_lengths(tree, node, points, row))
            free = lanes.at_most(lanes.load(tree.nodes, kdtree.node_at(tree, node) + RANK), last_rank)
            tree.masks[depth] = node << 8 | free
            depth += 1

        node = 0
        while depth and not node:
            bounds, left = lanes.load(tree.bounds, (depth - 1) * LANES), tree.masks[depth - 1]
            left &= lanes.at_most(bounds, lanes.spread(length)) | ~ALL
            if not left & ALL:
                depth -= 1
                continue
            bound = lanes.least(lanes.only(bounds, left))
            lane = lanes.first(left & lanes.at_most(bounds, lanes.spread(bound)))
            tree.masks[depth - 1] = left ^ (1 << lane)
            if bound < length or tree.nodes[kdtree.node_at(tree, left >> 8) + RANK + lane] < rank:
                node = LANES * (left >> 8) + 1 + lane
        if not node:
            if not annex:
                return site, np.inf if site == NONE else kdtree.cost_of(tree, length)
            annex -= 1
            node = tree.first_leaf + tree.leaves + annex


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
            work.blocks[site_at(work, site) + DUAL], work.blocks[site_at(work, site) + RANK] = HIDDEN, FULL
            kdtree.refresh(tree, work, site)
