"""A cost table as a space. No index helps there, so a visit goes through its row, eight servers at a time."""

import math
from typing import NamedTuple

from rmgraph.compiling.jit import inline
from rmgraph.matching.compiled import lanes
from rmgraph.matching.compiled.lanes import LANES
from rmgraph.matching.compiled.work import DUAL, SHRINK, Graph, Workspace, offer, queue_block, reach
from rmgraph.metrics import Floats, Ints


class Scan(NamedTuple):
    """A server's site is its row."""

    by_request: Floats  # the table
    places: Ints  # each site's column in it
    costs: Floats  # scratch, in whole blocks


@inline
def walk(scan: Scan, work: Workspace, graph: Graph, visit: int, item: int, radius: float) -> None:
    place = int(graph.points[work.visits[visit]["pair"], 0])
    for site in range(len(scan.places)):
        scan.costs[site] = scan.by_request[place, scan.places[site]]
    for block in range(len(scan.costs) // LANES):
        bounds = lanes.spread(SHRINK * work.t) * lanes.load(scan.costs, block * LANES)
        bounds = bounds - lanes.load(work.blocks, block * work.stride + DUAL)
        mask = lanes.at_most(bounds, lanes.spread(reach(work, visit)))
        while mask:
            site = block * LANES + lanes.first(mask)
            if scan.costs[site] < math.inf:  # else the pair is forbidden
                offer(work, visit, site, scan.costs[site])
            mask &= mask - 1
            if not mask:
                queue_block(work, block)
