"""A road network as a space: a visit finds its servers by Dijkstra's algorithm against the traffic.

Each place that a request stands at keeps the list of servers nearest to it. The list doubles when
the search radius reaches its end, so no table of all pairs is built.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmgraph.matching.compiled import heap
from rmgraph.matching.compiled.jit import inline, inner
from rmgraph.matching.compiled.work import (
    DUAL,
    SHRINK,
    Graph,
    Work,
    least_base,
    offer,
    put_off,
    queue_block,
    reach,
    site_at,
)
from rmgraph.matching.state import Records
from rmgraph.metrics import Floats, Ints

if TYPE_CHECKING:  # it brings in much of scipy
    from rmgraph.metrics.network import Network

# A list counts while its `era` is the current one. No server left out costs less than `radius`.
LIST = np.dtype([("era", "i8"), ("start", "i8"), ("stop", "i8"), ("radius", "f8")])
# When the lists outgrow this many entries (480 MB) they are all forgotten.
_MOST_ENTRIES = 40_000_000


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
    counts: Ints  # the era, and the entries in use
    costs: Floats  # scratch for Dijkstra: infinite between runs
    seen: Ints
    keys: Floats
    tags: Ints


def plan(network: "Network", size: int) -> Streets:
    """The network, with room for this many servers and none placed."""
    graph = network.backward
    nodes, edges = graph.shape[0], len(graph.data)
    entries = max(size, min(_MOST_ENTRIES, 4 * size * nodes))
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
    order = np.argsort(places, kind="stable")
    alike = places[order[1:]] == places[order[:-1]]
    streets.first_site[:] = -1
    streets.next_site[:] = -1
    streets.next_site[order[:-1][alike]] = order[1:][alike]
    leaders = order[np.concatenate([[True], ~alike])]
    streets.first_site[places[leaders]] = leaders
    streets.counts[:] = streets.counts[0] + 1, 0


@inline
def walk(streets: Streets, work: Work, graph: Graph, visit: int, offered: int, radius: float) -> None:
    """Offer the servers after the `offered` nearest, and put off those beyond the list."""
    request = work.visits[visit]
    node = int(graph.points[request["pair"], 0])
    near = streets.lists[node]
    if near["era"] != streets.counts[0] or near["stop"] - near["start"] <= offered:
        _list_servers(streets, node, max(4, 2 * offered))
    limit, scale = reach(work, visit), work.t * SHRINK
    for index in range(near["start"] + offered, near["stop"]):
        site, cost = streets.list_sites[index] + 0, streets.list_costs[index]
        if scale * cost > limit:
            return
        if scale * cost - work.blocks[site_at(work, site) + DUAL] <= limit:
            offer(work, visit, site, cost)
            queue_block(work, site >> 3)
            limit = reach(work, visit)
    if scale * near["radius"] <= limit:
        put_off(work, least_base(work, visit) + scale * near["radius"], visit, near["stop"] - near["start"])


@inner
def _list_servers(streets: Streets, origin: int, count: int) -> None:
    """List at least `count` servers for a node, nearest first. A longer list starts as a shorter one does."""
    if streets.counts[1] + len(streets.next_site) > len(streets.list_sites):
        streets.counts[0] += 1
        streets.counts[1] = 0
    near = streets.lists[origin]
    start = stop = streets.counts[1]
    streets.costs[origin], streets.seen[0] = 0.0, origin
    streets.keys[0], streets.tags[0] = 0.0, origin
    queued, seen = 1, 1
    while queued and stop - start < count:
        cost, node = streets.keys[0], streets.tags[0]
        heap.drop_least(streets.keys, streets.tags, queued)
        queued -= 1
        if cost > streets.costs[node]:
            continue
        site = streets.first_site[node]
        while site >= 0:
            streets.list_sites[stop], streets.list_costs[stop] = site, cost
            site, stop = streets.next_site[site], stop + 1
        for edge in range(streets.starts[node], streets.starts[node + 1]):
            tail, further = streets.tails[edge] + 0, cost + streets.lengths[edge]
            if further < streets.costs[tail]:
                if streets.costs[tail] == np.inf:
                    streets.seen[seen] = tail
                    seen += 1
                streets.costs[tail] = further
                heap.push(streets.keys, streets.tags, queued, further, tail)
                queued += 1
    near["era"], near["start"], near["stop"] = streets.counts[0], start, stop
    near["radius"] = streets.keys[0] if queued else np.inf
    streets.counts[1] = stop
    for index in range(seen):
        streets.costs[streets.seen[index]] = np.inf
