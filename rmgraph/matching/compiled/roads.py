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
    radius_of,
    run_round,
    start_at,
    start_round,
    sweep_for,
)

# A list is valid while its `generation` is the current one, and its request is at its `point`. No server left
# out has a cost plus price below its `radius`.
LIST = np.dtype(
    [(name, "i8") for name in ("generation", "wanted", "start", "stop")]
    + [("radius", "f8"), ("point", "f8", WIDTH)]
)
_ENTRY = np.dtype([("cost", "f8"), ("site", "i4")])
_MAX_ENTRIES = 40_000_000  # when the lists outgrow this many (480 MB) they are all forgotten
_CAUTION = 1 - 1e-6  # estimates count every length a little short, so that no rounding makes one too high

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


def plan(graph: routing.Graph, points: Floats) -> Streets:
    """The network, with servers at these points."""
    junctions = graph.starts.shape[1] - 1
    size = len(points)
    search = sweep_for(junctions + size)
    streets = Streets(
        graph=graph,
        points=points.copy(),
        first_link=np.full(junctions, NONE),
        next_link=np.full(2 * size, NONE),
        previous_link=np.full(2 * size, NONE),
        search=search,
        spread=sweep_for(junctions)._replace(costs=search.estimates),
        lists=np.zeros(0, LIST),
        entries=np.empty(max(size, min(_MAX_ENTRIES, 4 * size * junctions)), _ENTRY),
        counts=np.array([1, 0, 0]),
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
    if streets.counts[_WORK] > len(streets.search.estimates):
        streets.counts[_WORK] = 0
        streets.search.estimates[:] = np.inf
        streets.spread.status[0]["seen"] = 0
        for site in range(len(floors)):
            _set_floor(streets, work, site)
    while radius_of(streets.spread) < np.inf:
        run_round(streets.spread, streets.graph, FORWARD, _CAUTION)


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
def walk(streets: Streets, work: Workspace, graph: Graph, visit: int, wanted: int, radius: float) -> None:
    """Offer the servers in the request's list, and defer the rest. It resumes with a list of `wanted`."""
    pair = work.visits[visit]["pair"]
    listed = streets.lists[pair]
    point = graph.points[pair]
    if wanted or listed["generation"] != streets.counts[_GENERATION] or _differ(listed["point"], point):
        _list_servers(streets, pair, point, max(wanted, 2))
    limit = reach(work, visit)
    scale = work.t * SHRINK
    for server in streets.entries[listed["start"] : listed["stop"]]:
        site = server["site"] + 0
        if scale * server["cost"] - work.blocks[site_offset(work, site) + DUAL] <= limit:
            offer(work, visit, site, server["cost"])
            queue_block(work, site >> 3)
            limit = reach(work, visit)
    if scale * listed["radius"] <= limit:
        defer(work, least_base(work, visit) + scale * listed["radius"], visit, 2 * listed["wanted"])


@inner
def _list_servers(streets: Streets, pair: int, point: Floats, wanted: int) -> None:
    """List about so many of the best servers for a request, or all that there are."""
    search = streets.search
    junctions = len(streets.first_link)
    _search_for_servers(streets, point, wanted)
    if streets.counts[_ENTRIES] + len(streets.points) > len(streets.entries):
        _forget_lists(streets)
    listed = streets.lists[pair]
    listed["generation"] = streets.counts[_GENERATION]
    listed["wanted"] = wanted
    listed["radius"] = radius_of(search)
    listed["start"] = streets.counts[_ENTRIES]
    for column in range(WIDTH):
        listed["point"][column] = point[column]
    for node in search.seen[: search.status[0]["seen"]]:
        if node >= junctions and search.costs[node] + search.estimates[node] < listed["radius"]:
            server = streets.entries[streets.counts[_ENTRIES]]
            server["site"] = node - junctions
            server["cost"] = search.costs[node]
            streets.counts[_ENTRIES] += 1
    listed["stop"] = streets.counts[_ENTRIES]
    streets.counts[_WORK] += search.status[0]["seen"]
    clear(search)


@inline
def _search_for_servers(streets: Streets, point: Floats, wanted: int) -> None:
    """Go on until so many servers have been taken, and their costs are final."""
    graph = streets.graph
    search = streets.search
    junctions = len(streets.first_link)
    start_at(search, graph, point, BACKWARD, 0.0, 1.0)
    link = streets.first_link[int(point[routing.JUNCTION])]
    while link != NONE:
        improve(search, junctions + link // 2, within_edge(graph, point, streets.points[link // 2], BACKWARD))
        link = streets.next_link[link]
    highest_key = 0.0
    while radius_of(search) < np.inf and (wanted or radius_of(search) <= highest_key):
        for index in range(start_round(search, graph.usual_length)):
            node = search.taken[index]
            if node < junctions:
                _leave_junction(streets, node)
            elif wanted:
                wanted -= 1
                highest_key = max(highest_key, search.costs[node] + search.estimates[node])


@inline
def _leave_junction(streets: Streets, junction: int) -> None:
    search = streets.search
    follow_edges(search, streets.graph, BACKWARD, junction, 1.0)
    link = streets.first_link[junction]
    while link != NONE:
        _, rest = way_out(streets.graph, streets.points[link // 2], FORWARD, link % 2)
        improve(search, len(streets.first_link) + link // 2, search.costs[junction] + rest)
        link = streets.next_link[link]
