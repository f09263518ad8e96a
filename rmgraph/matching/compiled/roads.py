"""A road network as a space: a visit finds its servers by a search against the traffic.

A server matters to a visit by its cost plus its price, which is −y(s)/t. Where prices are high, a plain
search would cover all of the map that is nearer than that sum. So this one is A*. A server's *floor* is at
most its price, and a junction's *estimate* is at most the least cost plus floor of any server to it.

A server that moves or gets cheaper lowers the estimates around it at once. Raising them takes a pass over the
map, which waits until the searches have done as much work. They start at 0, and never change a result.

Each request keeps the list of its best servers. The list doubles when the search radius reaches its end, so
no table of all pairs is built.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmgraph.compiling.jit import entry, inline, inner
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
from rmgraph.matching.state import NONE, Records
from rmgraph.metrics import Floats, Ints
from rmgraph.metrics.base import WIDTH
from rmgraph.metrics.routing import graph as routing
from rmgraph.metrics.routing.graph import BACKWARD, FORWARD, HEAD, TAIL, way_out, within_edge
from rmgraph.metrics.routing.sweep import (
    Sweep,
    clear,
    follow_edges,
    improve,
    next_key,
    restart,
    start_at,
    sweep_for,
    take,
)

# A list is valid while its `generation` is the current one, and its request is at its `point`. No server left
# out has a cost plus price below its `radius`.
LIST = np.dtype(
    [("generation", "i8"), ("start", "i8"), ("stop", "i8"), ("radius", "f8"), ("point", "f8", WIDTH)]
)
_ENTRY = np.dtype([("cost", "f8"), ("key", "f8"), ("site", "i4")])  # the key is its cost plus its floor
# When the lists outgrow this many entries (480 MB) they are all forgotten.
_MAX_ENTRIES = 24_000_000
_MOST_LISTINGS = 3  # of one server in one list: once for each way to it, if their keys round alike
# Estimates count every length a little short. Then no rounding makes A* take a junction before its turn.
_CAUTION = 1 - 1e-4
# That holds while all edges together are at most so many times as long as the shortest.
_WIDEST_RANGE = 1e10

# The indices in `Streets.counts`.
_GENERATION = 0
_ENTRIES = 1
_WORK = 2  # the nodes that searches have taken since the estimates were last raised


class Streets(NamedTuple):
    """A server's site is its row. The search's nodes are the junctions, followed by the sites.

    A site stands in a chain at each end of its edge. Its two *links* there are 2·site + TAIL or HEAD.
    """

    graph: routing.Graph
    points: Floats  # of the sites
    first_link: Ints  # at each junction, or NONE
    next_link: Ints
    previous_link: Ints
    search: Sweep  # its estimates are the junctions', and the sites' floors
    spread: Sweep  # its costs are those very estimates
    lists: Records  # for each pair
    entries: NDArray[np.void]
    counts: Ints
    work_per_pass: float  # infinite if the estimates must stay at 0


def plan(graph: routing.Graph, points: Floats) -> Streets:
    """The network, with servers at these points."""
    junctions = graph.starts.shape[1] - 1
    size = len(points)
    search = sweep_for(graph, size)
    lengths = graph.lengths[FORWARD]
    may_estimate = lengths.sum() <= _WIDEST_RANGE * lengths.min(where=lengths > 0, initial=np.inf)
    streets = Streets(
        graph=graph,
        points=points.copy(),
        first_link=np.full(junctions, NONE),
        next_link=np.full(2 * size, NONE),
        previous_link=np.full(2 * size, NONE),
        search=search,
        spread=sweep_for(graph, size)._replace(costs=search.estimates),
        lists=np.zeros(0, LIST),
        entries=np.empty(max(_MOST_LISTINGS * size, min(_MAX_ENTRIES, 4 * size * junctions)), _ENTRY),
        counts=np.array([1, 0, 0]),
        work_per_pass=float(junctions + size) if may_estimate else np.inf,
    )
    _link_all(streets)
    return streets


@entry
def _link_all(streets: Streets) -> None:
    for site in range(len(streets.points)):
        _link(streets, site)


@inner
def _link(streets: Streets, site: int) -> None:
    for end in (TAIL, HEAD):
        junction, _ = way_out(streets.graph, streets.points[site], FORWARD, end)
        link = 2 * site + end
        following = streets.first_link[junction]
        streets.first_link[junction] = link
        streets.next_link[link] = following
        streets.previous_link[link] = NONE
        if following != NONE:
            streets.previous_link[following] = link


@inline
def _unlink(streets: Streets, site: int) -> None:
    for end in (TAIL, HEAD):
        junction, _ = way_out(streets.graph, streets.points[site], FORWARD, end)
        previous = streets.previous_link[2 * site + end]
        following = streets.next_link[2 * site + end]
        if previous == NONE:
            streets.first_link[junction] = following
        else:
            streets.next_link[previous] = following
        if following != NONE:
            streets.previous_link[following] = previous


@entry
def update(streets: Streets, work: Workspace, points: Floats, sites: Ints) -> None:
    """Follow the servers at these sites to their `points`, and to the duals that the workspace has."""
    floors = streets.search.estimates[len(streets.first_link) :]
    for site in sites:
        has_moved = _differ(streets.points[site], points[site])
        if has_moved:
            _unlink(streets, site)
            for column in range(WIDTH):
                streets.points[site, column] = points[site, column]
            _link(streets, site)
        if has_moved or _highest_floor(work, site) < floors[site]:
            _set_floor(streets, work, site)
            _forget_lists(streets)
    # Floors only rise in a pass, so the lists stay true.
    if streets.counts[_WORK] > streets.work_per_pass:
        streets.counts[_WORK] = 0
        restart(streets.spread)
        streets.search.estimates[:] = np.inf
        for site in range(len(floors)):
            _set_floor(streets, work, site)
    while next_key(streets.spread) < np.inf:
        follow_edges(streets.spread, streets.graph, FORWARD, take(streets.spread), _CAUTION)
    restart(streets.spread)


@inline
def _differ(point: Floats, other: Floats) -> bool:
    return bool(point[0] != other[0] or point[1] != other[1] or point[2] != other[2])


@inline
def _highest_floor(work: Workspace, site: int) -> float:
    """Infinite for a server that is out of the search."""
    floor: float = -_CAUTION * work.blocks[site_offset(work, site) + DUAL] / work.t
    return floor


@inner
def _set_floor(streets: Streets, work: Workspace, site: int) -> None:
    floor = _highest_floor(work, site)
    streets.search.estimates[len(streets.first_link) + site] = floor
    start_at(streets.spread, streets.graph, streets.points[site], FORWARD, floor, _CAUTION)


@inline
def _forget_lists(streets: Streets) -> None:
    streets.counts[_GENERATION] += 1
    streets.counts[_ENTRIES] = 0


@inline
def walk(streets: Streets, work: Workspace, graph: Graph, visit: int, offered: int, radius: float) -> None:
    """Offer the servers after the `offered` best, and defer those beyond the list."""
    pair = work.visits[visit]["pair"]
    listed = streets.lists[pair]
    point = graph.points[pair]
    is_valid = listed["generation"] == streets.counts[_GENERATION] and not _differ(listed["point"], point)
    # A deferred visit has been through its list. One that has just come may find a list from before.
    if offered or not is_valid:
        _list_servers(streets, pair, point, max(2, 2 * offered))
    limit = reach(work, visit)
    scale = work.t * SHRINK
    for server in streets.entries[listed["start"] : listed["stop"]]:
        site = server["site"] + 0
        if scale * server["key"] > limit:
            return
        if scale * server["cost"] - work.blocks[site_offset(work, site) + DUAL] <= limit:
            offer(work, visit, site, server["cost"])
            queue_block(work, site >> 3)
            limit = reach(work, visit)
    if scale * listed["radius"] <= limit:
        count = listed["stop"] - listed["start"]
        defer(work, least_base(work, visit) + scale * listed["radius"], visit, count)


@inner
def _list_servers(streets: Streets, pair: int, point: Floats, count: int) -> None:
    """List the `count` best servers for a request, or all that there are."""
    graph = streets.graph
    search = streets.search
    junctions = len(streets.first_link)
    if streets.counts[_ENTRIES] + _MOST_LISTINGS * len(streets.points) > len(streets.entries):
        _forget_lists(streets)
    start = stop = streets.counts[_ENTRIES]
    start_at(search, graph, point, BACKWARD, 0.0, 1.0)
    link = streets.first_link[int(point[routing.JUNCTION])]
    while link != NONE:
        improve(search, junctions + link // 2, within_edge(graph, point, streets.points[link // 2], BACKWARD))
        link = streets.next_link[link]
    while next_key(search) < np.inf and stop - start < count:
        node = take(search)
        streets.counts[_WORK] += 1
        if node >= junctions:
            server = streets.entries[stop]
            server["site"] = node - junctions
            server["cost"] = search.costs[node]
            server["key"] = search.costs[node] + search.estimates[node]
            stop += 1
            continue
        follow_edges(search, graph, BACKWARD, node, 1.0)
        link = streets.first_link[node]
        while link != NONE:
            _, rest = way_out(graph, streets.points[link // 2], FORWARD, link % 2)
            improve(search, junctions + link // 2, search.costs[node] + rest)
            link = streets.next_link[link]
    listed = streets.lists[pair]
    listed["generation"] = streets.counts[_GENERATION]
    listed["start"] = start
    listed["stop"] = stop
    listed["radius"] = next_key(search)
    for column in range(WIDTH):
        listed["point"][column] = point[column]
    streets.counts[_ENTRIES] = stop
    clear(search)
