"""A road network as a space: a visit finds its servers by Dijkstra's algorithm against the traffic.

Each place that a request stands at keeps the list of servers nearest to it. The list doubles when
the search radius reaches its end, so no table of all pairs is built.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmgraph.compiling import heap
from rmgraph.compiling.jit import inline, inner
from rmgraph.matching.compiled.work import (
    DUAL,
    SHRINK,
    Graph,
    Workspace,
    defer,
    least_base,
    offer,
    queue_block,
    reach,
    site_offset,
)
from rmgraph.matching.state import Records
from rmgraph.metrics import Floats, Ints

if TYPE_CHECKING:  # it brings in much of scipy
    from rmgraph.metrics.network import Network

# A list is valid while its `generation` is the current one. No server left out costs less than `radius`.
LIST = np.dtype([("generation", "i8"), ("start", "i8"), ("stop", "i8"), ("radius", "f8")])
# When the lists outgrow this many entries (480 MB) they are all forgotten.
_MAX_ENTRIES = 40_000_000

# The indices in `Streets.counts`.
_GENERATION = 0
_ENTRIES = 1


class Streets(NamedTuple):
    """A server's site is its row. The edges into node v are `starts[v]` to `starts[v + 1]`."""

    starts: NDArray[Any]
    tails: NDArray[Any]
    lengths: Floats
    first_site: Ints  # at each node, or -1
    next_site: Ints
    lists: Records
    list_sites: NDArray[np.int32]
    list_costs: Floats
    counts: Ints  # the generation, and the entries in use
    costs: Floats  # scratch for Dijkstra: infinite between runs
    seen: Ints
    keys: Floats
    tags: Ints


def plan(network: "Network", size: int) -> Streets:
    """The network, with room for this many servers and none placed."""
    graph = network.backward
    nodes = graph.shape[0]
    edges = len(graph.data)
    entries = max(size, min(_MAX_ENTRIES, 4 * size * nodes))
    return Streets(
        starts=graph.indptr,
        tails=graph.indices,
        lengths=graph.data,
        first_site=np.full(nodes, -1),
        next_site=np.full(size, -1),
        lists=np.zeros(nodes, LIST),
        list_sites=np.empty(entries, np.int32),
        list_costs=np.empty(entries),
        counts=np.array([1, 0]),
        costs=np.full(nodes, np.inf),
        seen=np.empty(nodes, np.int64),
        keys=np.empty(edges + 1),
        tags=np.empty(edges + 1, np.int64),
    )


def place(streets: Streets, places: Ints) -> None:
    """Stand the servers at these nodes, and forget the lists."""
    # The servers at one node form a linked list, in the order of their sites.
    order = np.argsort(places, kind="stable")
    alike = places[order[1:]] == places[order[:-1]]
    streets.first_site[:] = -1
    streets.next_site[:] = -1
    streets.next_site[order[:-1][alike]] = order[1:][alike]
    leaders = order[np.concatenate([[True], ~alike])]
    streets.first_site[places[leaders]] = leaders
    streets.counts[_GENERATION] += 1
    streets.counts[_ENTRIES] = 0


@inline
def walk(streets: Streets, work: Workspace, graph: Graph, visit: int, offered: int, radius: float) -> None:
    """Offer the servers after the `offered` nearest, and defer those beyond the list."""
    request = work.visits[visit]
    node = int(graph.points[request["pair"], 0])
    listed = streets.lists[node]
    if listed["generation"] != streets.counts[_GENERATION] or listed["stop"] - listed["start"] <= offered:
        _list_servers(streets, node, max(4, 2 * offered))
    limit = reach(work, visit)
    scale = work.t * SHRINK
    for index in range(listed["start"] + offered, listed["stop"]):
        site = streets.list_sites[index] + 0
        cost = streets.list_costs[index]
        if scale * cost > limit:
            return
        if scale * cost - work.blocks[site_offset(work, site) + DUAL] <= limit:
            offer(work, visit, site, cost)
            queue_block(work, site >> 3)
            limit = reach(work, visit)
    if scale * listed["radius"] <= limit:
        defer(
            work, least_base(work, visit) + scale * listed["radius"], visit, listed["stop"] - listed["start"]
        )


@inner
def _list_servers(streets: Streets, origin: int, count: int) -> None:
    """List at least `count` servers for a node, nearest first. A longer list starts as a shorter one does."""
    if streets.counts[_ENTRIES] + len(streets.next_site) > len(streets.list_sites):
        streets.counts[_GENERATION] += 1
        streets.counts[_ENTRIES] = 0
    listed = streets.lists[origin]
    start = stop = streets.counts[_ENTRIES]
    streets.costs[origin] = 0.0
    streets.seen[0] = origin
    streets.keys[0], streets.tags[0] = 0.0, origin
    queued = 1
    seen = 1
    while queued and stop - start < count:
        cost, node = streets.keys[0], streets.tags[0]
        heap.drop_least(streets.keys, streets.tags, queued)
        queued -= 1
        if cost > streets.costs[node]:
            continue
        site = streets.first_site[node]
        while site >= 0:
            streets.list_sites[stop] = site
            streets.list_costs[stop] = cost
            site = streets.next_site[site]
            stop += 1
        for edge in range(streets.starts[node], streets.starts[node + 1]):
            tail = streets.tails[edge] + 0
            further = cost + streets.lengths[edge]
            if further < streets.costs[tail]:
                if streets.costs[tail] == np.inf:
                    streets.seen[seen] = tail
                    seen += 1
                streets.costs[tail] = further
                heap.push(streets.keys, streets.tags, queued, further, tail)
                queued += 1
    listed["generation"] = streets.counts[_GENERATION]
    listed["start"] = start
    listed["stop"] = stop
    listed["radius"] = streets.keys[0] if queued else np.inf
    streets.counts[_ENTRIES] = stop
    for index in range(seen):
        streets.costs[streets.seen[index]] = np.inf
