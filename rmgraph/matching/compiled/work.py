"""The arrays of a search, and the one step that every kind of space shares: offering a server an edge.

    site    a server's position in the space's own order
    block   eight sites in a row. Site s is in block `s >> 3`, at lane `s & 7`
    visit   a request that the search has reached. Visit 0 is the new request
    offer   a path to a site, over an edge from a visit. Each site keeps its best offer

In the kernels, `x + 0` widens a 32-bit field to 64 bits.
"""

import math
from typing import NamedTuple

import numpy as np

from rmgraph.compiling import heap
from rmgraph.compiling.jit import inline
from rmgraph.matching.compiled import lanes
from rmgraph.matching.compiled.lanes import LANES
from rmgraph.matching.state import Records
from rmgraph.metrics import Floats, Ints
from rmgraph.metrics.ticks import t_tick

FULL = float(2**31 - 1)  # the rank of a server without a free slot; any other's rank is its number
HIDDEN = -np.inf  # the dual of a site that is settled, empty or out of the search
UNREACHED = 1e150  # the distance to a free server until one is found; finite, so hidden sites stay beyond it
SHRINK = 1 - 1e-10  # rounding to ticks moves a cost by less than this, so a bound shrunk by it stays a bound

SMALL_SEARCH = 12  # up to this many visits, tightening the tree's bounds costs more than it saves

# Where each field starts in a block: the eight sites' duals, their ranks, the distances that they have been
# offered, and then each coordinate.
DUAL, RANK, OFFERED, POINT = range(0, 4 * LANES, LANES)
FIELDS_BEFORE_POINT = POINT // LANES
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
# The search's status: the best offer to any free server, the lengths of the workspace's lists, and whether
# the heap has run out of room.
STATUS = np.dtype(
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


class Workspace(NamedTuple):
    """The arrays that a search works in. They are allocated once, as the kernels allocate nothing."""

    t: float
    grain: float
    blocks: Floats
    stride: int  # floats to a block
    sites: Records
    visits: Records
    status: Records  # one record
    # The heap. A tag of 0 or more packs (edges, site), and a negative one the work that a visit deferred.
    keys: Floats
    tags: Ints
    offered: Ints  # the blocks that hold offers
    settled: Ints
    distances: Floats  # of the settled sites


def blocks_for(sites: int) -> int:
    """How many blocks hold this many sites."""
    return (sites + LANES - 1) // LANES


def aligned(shape: tuple[int, ...]) -> Floats:
    """Zeros that begin at a cache line, so that each set of lanes fills one."""
    raw = np.zeros(math.prod(shape) + LANES)
    start = -(raw.ctypes.data // 8) % LANES
    return raw[start : start + math.prod(shape)].reshape(shape)


@inline
def site_offset(work: Workspace, site: int) -> int:
    """Where a site is in `work.blocks`. Add DUAL, RANK, OFFERED or POINT for that field."""
    return (site >> 3) * work.stride + (site & 7)


@inline
def queue(work: Workspace, key: float, tag: int) -> None:
    status = work.status[0]
    if status["queued"] == len(work.keys):
        status["overflow"] = True
    else:
        heap.push(work.keys, work.tags, status["queued"], key, tag)
        status["queued"] += 1


@inline
def defer(work: Workspace, key: float, visit: int, item: int) -> None:
    """Have the space resume `item` for this visit when the search radius reaches `key`."""
    queue(work, key, ~((visit << 32) | item))


@inline
def reach(work: Workspace, visit: int) -> float:
    """A little more than the largest t·cost − y(s) that could still matter to this visit."""
    bound = work.status[0]["distance"]
    request = work.visits[visit]
    margin = (1 - SHRINK) * (bound + request["dual"]) + 1e-15 * work.t * work.grain
    limit: float = bound - request["distance"] + request["dual"] + margin
    return limit


@inline
def least_base(work: Workspace, visit: int) -> float:
    """A little less than dist − y for this visit. Add a bound on t·cost − y(s) to bound a distance."""
    request = work.visits[visit]
    base: float = request["distance"] * SHRINK - request["dual"] - 1e-15 * work.t * work.grain
    return base


@inline
def distance_over(work: Workspace, visit: int, cost: float, dual: float) -> float:
    """The slack of the path to this visit and on over an edge of this cost to a server with this dual."""
    request = work.visits[visit]
    total: float = request["distance"] + max(t_tick(cost, work.t, work.grain) - dual - request["dual"], 0.0)
    return total


@inline
def offer(work: Workspace, visit: int, site: int, cost: float) -> None:
    """Relax the edge from a visit to a site that is not hidden. `queue_block` must follow."""
    status = work.status[0]
    request = work.visits[visit]
    distance = distance_over(work, visit, cost, work.blocks[site_offset(work, site) + DUAL])
    if distance > status["distance"]:
        return
    edges = request["edges"] + 1
    rank = work.blocks[site_offset(work, site) + RANK]
    if rank != FULL:
        # A free server ends a path, so only the best offer to any of them is kept.
        if distance == status["distance"]:
            rival = (status["edges"], status["rank"], work.visits[status["visit"]]["seq"])
            if (edges, rank, request["seq"]) >= rival:
                return
        status["distance"] = distance
        status["edges"] = edges
        status["rank"] = rank
        status["visit"] = visit
        status["site"] = site
        status["cost"] = cost
        return
    # A full server keeps its own best offer: the least distance, then the fewest edges, then the earliest
    # request.
    if distance == status["distance"] and edges >= status["edges"]:
        return
    best = work.sites[site]
    at = site_offset(work, site) + OFFERED
    if distance > work.blocks[at] or (distance == work.blocks[at] and edges > best["edges"]):
        return
    elif distance == work.blocks[at] and edges == best["edges"]:
        if request["seq"] < work.visits[best["visit"]]["seq"]:
            best["visit"] = visit
            best["cost"] = cost
        return
    # List the block at its first offer, so that `clean_up` can clear it.
    if work.blocks[at] == UNREACHED and lanes.least(lanes.load(work.blocks, at - (site & 7))) == UNREACHED:
        work.offered[status["offered"]] = site >> 3
        status["offered"] += 1
    work.blocks[at] = distance
    best["edges"] = edges
    best["visit"] = visit
    best["cost"] = cost
    best["queued"] = False


@inline
def queue_block(work: Workspace, block: int) -> None:
    """See that the heap holds a block's least offers. Most of the others improve before their turn comes."""
    at = block * work.stride
    visible = lanes.at_most(lanes.spread(-UNREACHED), lanes.load(work.blocks, at + DUAL))
    offered = lanes.load(work.blocks, at + OFFERED)
    distance = lanes.least(lanes.only(offered, visible))
    if distance <= work.status[0]["distance"] and distance < UNREACHED:
        mask = visible & lanes.at_most(offered, lanes.spread(distance))
        while mask:
            site = block * LANES + lanes.first(mask)
            mask &= mask - 1
            if not work.sites[site]["queued"]:
                work.sites[site]["queued"] = True
                edges = work.sites[site]["edges"] + 0
                queue(work, distance, (edges << 32) | site)
