"""The arrays of a search, and the one step that every kind of space shares: offering a server an edge."""

from typing import NamedTuple

import numpy as np

from rmgraph.matching.compiled import heap
from rmgraph.matching.compiled.jit import inline
from rmgraph.matching.state import NONE, Records
from rmgraph.metrics import Floats, Ints
from rmgraph.metrics.ticks import t_tick

FULL = 2**31 - 1  # the rank of a server without a free slot
UNREACHED = 1e150  # the distance to a free server until one is found; finite, so hidden sites stay beyond it
HIDDEN = -np.inf  # the dual of a site that is settled, empty or out of the search

# A site is a server's position in the space's own order. Its rank is its number while it has a free slot.
SITE = np.dtype([("rank", "i4"), ("row", "i4")], align=True)
# The best offer to a site: the path's slack and unmatched edges, and the last edge's cost and visit.
OFFER = np.dtype([("distance", "f8"), ("cost", "f8"), ("edges", "i4"), ("visit", "i4")], align=True)
# A request that the search has reached, through the server at `site`.
VISIT = np.dtype(
    [("distance", "f8"), ("dual", "f8"), ("seq", "i8"), ("edges", "i4"), ("pair", "i4"), ("site", "i4")],
    align=True,
)
# The best offer to any free server, and the lengths of the lists.
HEAD = np.dtype(
    [("distance", "f8"), ("cost", "f8")]
    + [(name, "i8") for name in ("edges", "rank", "visit", "site", "queued", "offered", "settled", "visits")]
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
    data: Floats  # for each site: its dual, then its point
    sites: Records
    offers: Records
    visits: Records
    head: Records
    keys: Floats  # the heap; a negative tag is work that a visit put off, any other (edges, site)
    tags: Ints
    offered: Ints
    settled: Ints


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
    margin = 1e-10 * (bound + request["dual"]) + 1e-15 * work.t * work.grain
    limit: float = bound - request["distance"] + request["dual"] + margin
    return limit


@inline
def distance_over(work: Work, visit: int, cost: float, dual: float) -> float:
    """The slack of the path to this visit and on over an edge of this cost to a server with this dual."""
    request = work.visits[visit]
    total: float = request["distance"] + max(t_tick(cost, work.t, work.grain) - dual - request["dual"], 0.0)
    return total


@inline
def offer(work: Work, visit: int, site: int, cost: float) -> None:
    """Relax the edge from a visit to a site that is not hidden."""
    head, request = work.head[0], work.visits[visit]
    distance = distance_over(work, visit, cost, work.data[site, 0])
    if distance > head["distance"]:
        return
    edges, rank = request["edges"] + 1, work.sites[site]["rank"]
    if rank != FULL:
        if distance == head["distance"]:
            rival = (head["edges"], head["rank"], work.visits[head["visit"]]["seq"])
            if (edges, np.int64(rank), request["seq"]) >= rival:
                return
        head["distance"], head["edges"], head["rank"] = distance, edges, rank
        head["visit"], head["site"], head["cost"] = visit, site, cost
        return
    if distance == head["distance"] and edges >= head["edges"]:
        return
    best = work.offers[site]
    if best["visit"] == NONE:
        work.offered[head["offered"]] = site
        head["offered"] += 1
    elif distance > best["distance"] or (distance == best["distance"] and edges > best["edges"]):
        return
    elif distance == best["distance"] and edges == best["edges"]:
        if request["seq"] < work.visits[best["visit"]]["seq"]:
            best["visit"], best["cost"] = visit, cost
        return
    best["distance"], best["edges"], best["visit"], best["cost"] = distance, edges, visit, cost
    queue(work, distance, (edges << 32) | site)
