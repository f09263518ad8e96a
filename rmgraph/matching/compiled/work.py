"""The arrays of a search, and the one step that every kind of space shares: offering a server an edge."""

import math
from typing import NamedTuple

import numpy as np

from rmgraph.matching.compiled import heap, lanes
from rmgraph.matching.compiled.jit import inline
from rmgraph.matching.compiled.lanes import LANES
from rmgraph.matching.state import Records
from rmgraph.metrics import Floats, Ints
from rmgraph.metrics.ticks import t_tick

FULL = float(2**31 - 1)  # the rank of a server without a free slot; any other's rank is its number
HIDDEN = -np.inf  # the dual of a site that is settled, empty or out of the search
UNREACHED = 1e150  # the distance to a free server until one is found; finite, so hidden sites stay beyond it
SHRINK = 1 - 1e-10  # rounding to ticks moves a cost by less than this, so a bound shrunk by it stays a bound

SMALL_SEARCH = 12  # up to this many visits, tightening the tree's bounds costs more than it saves

# A *site* is a server's position in the space's own order. Eight make a block, with lanes of their duals,
# ranks, the distances that they have been offered, and then each coordinate.
DUAL, RANK, OFFERED, POINT = range(0, 4 * LANES, LANES)
HEADINGS = POINT // LANES
# Besides its server's row, a site has the rest of its best offer: the path's unmatched edges, and the last
# edge's cost and visit.
SITE = np.dtype(
    [("cost", "f8"), ("edges", "i4"), ("visit", "i4"), ("row", "i4"), ("queued", "?")], align=True
)
# A request that the search has reached, through the server at `site`.
VISIT = np.dtype(
    [("distance", "f8"), ("dual", "f8"), ("seq", "i8"), ("edges", "i4"), ("pair", "i4"), ("site", "i4")],
    align=True,
)
# The best offer to any free server, and the lengths of the lists.
HEAD = np.dtype(
    [("distance", "f8"), ("cost", "f8"), ("rank", "f8")]
    + [(name, "i8") for name in ("edges", "visit", "site", "queued", "offered", "settled", "visits")]
    + [("overflow", "?")],
    align=True,
)


class Graph(NamedTuple):
    """The arrays of a `State`."""

    servers: Records
    pairs: Records
    points: Floats  # of the pairs


class Work(NamedTuple):
    t: float
    grain: float
    blocks: Floats
    stride: int  # floats to a block
    sites: Records
    visits: Records
    head: Records
    keys: Floats  # the heap; a negative tag is work that a visit put off, any other (edges, site)
    tags: Ints
    offered: Ints  # the blocks that hold offers
    settled: Ints
    distances: Floats  # of the settled sites


def aligned(shape: tuple[int, ...]) -> Floats:
    """Zeros that begin at a cache line, so that each set of lanes fills one."""
    raw = np.zeros(math.prod(shape) + LANES)
    start = -(raw.ctypes.data // 8) % LANES
    return raw[start : start + math.prod(shape)].reshape(shape)


@inline
def site_at(work: Work, site: int) -> int:
    return (site >> 3) * work.stride + (site & 7)


@inline
def queue(work: Work, key: float, tag: int) -> None:
    head = work.head[0]
    if head["queued"] == len(work.keys):
        head["overflow"] = True
    else:
        heap.push(work.keys, work.tags, head["queued"], key, tag)
        head["queued"] += 1


@inline
def put_off(work: Work, key: float, visit: int, item: int) -> None:
    """Have the space resume `item` for this visit when the search radius reaches `key`."""
    queue(work, key, ~((visit << 32) | item))


@inline
def reach(work: Work, visit: int) -> float:
    """A little more than the largest t·cost − y(s) that could still matter to this visit."""
    bound, request = work.head[0]["distance"], work.visits[visit]
    margin = (1 - SHRINK) * (bound + request["dual"]) + 1e-15 * work.t * work.grain
    limit: float = bound - request["distance"] + request["dual"] + margin
    return limit


@inline
def least_base(work: Work, visit: int) -> float:
    """A little less than dist − y for this visit. Add a bound on t·cost − y(s) to bound a distance."""
    request = work.visits[visit]
    base: float = request["distance"] * SHRINK - request["dual"] - 1e-15 * work.t * work.grain
    return base


@inline
def distance_over(work: Work, visit: int, cost: float, dual: float) -> float:
    """The slack of the path to this visit and on over an edge of this cost to a server with this dual."""
    request = work.visits[visit]
    total: float = request["distance"] + max(t_tick(cost, work.t, work.grain) - dual - request["dual"], 0.0)
    return total


@inline
def offer(work: Work, visit: int, site: int, cost: float) -> None:
    """Relax the edge from a visit to a site that is not hidden. `queue_block` must follow."""
    head, request = work.head[0], work.visits[visit]
    distance = distance_over(work, visit, cost, work.blocks[site_at(work, site) + DUAL])
    if distance > head["distance"]:
        return
    edges, rank = request["edges"] + 1, work.blocks[site_at(work, site) + RANK]
    if rank != FULL:
        if distance == head["distance"]:
            rival = (head["edges"], head["rank"], work.visits[head["visit"]]["seq"])
            if (edges, rank, request["seq"]) >= rival:
                return
        head["distance"], head["edges"], head["rank"] = distance, edges, rank
        head["visit"], head["site"], head["cost"] = visit, site, cost
        return
    if distance == head["distance"] and edges >= head["edges"]:
        return
    best, at = work.sites[site], site_at(work, site) + OFFERED
    if distance > work.blocks[at] or (distance == work.blocks[at] and edges > best["edges"]):
        return
    elif distance == work.blocks[at] and edges == best["edges"]:
        if request["seq"] < work.visits[best["visit"]]["seq"]:
            best["visit"], best["cost"] = visit, cost
        return
    if work.blocks[at] == UNREACHED and lanes.least(lanes.load(work.blocks, at - (site & 7))) == UNREACHED:
        work.offered[head["offered"]] = site >> 3
        head["offered"] += 1
    work.blocks[at], best["edges"], best["visit"], best["cost"] = distance, edges, visit, cost
    best["queued"] = False


@inline
def queue_block(work: Work, block: int) -> None:
    """See that the heap holds a block's least offers. Most of the others improve before their turn comes."""
    at = block * work.stride
    shown = lanes.at_most(lanes.spread(-UNREACHED), lanes.load(work.blocks, at + DUAL))
    offered = lanes.load(work.blocks, at + OFFERED)
    distance = lanes.least(lanes.only(offered, shown))
    if distance <= work.head[0]["distance"] and distance < UNREACHED:
        mask = shown & lanes.at_most(offered, lanes.spread(distance))
        while mask:
            site = block * LANES + lanes.first(mask)
            mask &= mask - 1
            if not work.sites[site]["queued"]:
                work.sites[site]["queued"] = True
                queue(work, distance, (work.sites[site]["edges"] + 0 << 32) | site)
