"""The Hungarian search as one loop over flat arrays. `networkx_engine` defines what it finds."""

from typing import Any

from numba.extending import overload

from rmgraph.compiling import heap
from rmgraph.compiling.jit import OPTIONS, entry, inline, inner
from rmgraph.matching.compiled import kdtree, lanes, roads, scan, tree_search
from rmgraph.matching.compiled.lanes import LANES
from rmgraph.matching.compiled.work import (
    DUAL,
    FULL,
    HIDDEN,
    OFFERED,
    RANK,
    SMALL_SEARCH,
    UNREACHED,
    Graph,
    Workspace,
    queue_block,
    site_offset,
)
from rmgraph.matching.state import NONE
from rmgraph.metrics import Ints
from rmgraph.metrics.ticks import tick

Space = kdtree.Tree | scan.Scan | roads.Streets
_LOW_32_BITS = 2**32 - 1


def _by_space(**versions: Any) -> Any:
    """A function with a version for each kind of space that needs one. numba picks at compile time."""

    def generic(space: Space, *arguments: Any) -> None:
        raise NotImplementedError("only compiled code calls this")

    @overload(generic, jit_options={**OPTIONS, "forceinline": True}, strict=False)  # type: ignore[untyped-decorator]
    def choose(space: Any, *arguments: Any) -> Any:
        chosen = versions.get(space.instance_class.__name__)
        if chosen is None:
            return lambda space, *arguments: None
        return lambda space, *arguments: chosen(space, *arguments)

    return generic


_walk = _by_space(Tree=tree_search.walk, Scan=scan.walk, Streets=roads.walk)
_refresh = _by_space(Tree=kdtree.refresh)


@inline
def _copy_server(work: Workspace, graph: Graph, site: int) -> None:
    row = work.sites[site]["row"]
    server = graph.servers[max(row, 0)]
    free = row != NONE and server["free"] > 0
    in_search = free or (row != NONE and server["paired"] > 0)
    work.blocks[site_offset(work, site) + DUAL] = server["dual"] if in_search else HIDDEN
    work.blocks[site_offset(work, site) + RANK] = server["number"] if free else FULL


@inline
def copy_to_site(space: Space, work: Workspace, graph: Graph, site: int) -> None:
    """Copy a server's dual and rank from the graph to its site, and to the nodes above that."""
    _copy_server(work, graph, site)
    _refresh(space, work, site)


@inline
def _add_visit(
    work: Workspace, graph: Graph, pair: int, site: int, distance: float, edges: int, dual: float
) -> int:
    index: int = work.status[0]["visits"]
    work.status[0]["visits"] += 1
    visit = work.visits[index]
    visit["distance"] = distance
    visit["dual"] = dual
    visit["edges"] = edges
    visit["pair"] = pair
    visit["site"] = site
    visit["seq"] = graph.pairs[pair]["seq"]
    return index


@inner
def search(space: Space, work: Workspace, graph: Graph, root: int) -> None:
    """Search from the request in the pair `root`, and leave the best offer to a free server in `work.status`.

    The settled sites stay hidden until `clean_up`.
    """
    status = work.status[0]
    status["distance"] = UNREACHED
    status["edges"] = 0
    status["rank"] = FULL
    status["site"] = NONE
    status["visit"] = 0
    status["queued"] = status["offered"] = status["settled"] = status["visits"] = 0
    status["overflow"] = False
    visit = _add_visit(work, graph, root, NONE, 0.0, 0, 0.0)
    item = 0
    radius = 0.0
    next_visit = 1
    while True:
        _walk(space, work, graph, visit, item, radius)
        # While no visit waits for its walk, take the next entry off the heap.
        while next_visit == status["visits"]:
            if not status["queued"]:
                return
            radius, tag = work.keys[0], work.tags[0]
            if radius > status["distance"] or (radius == status["distance"] and tag >> 32 >= status["edges"]):
                return
            if tag < 0:  # resume the walk that a visit deferred
                _pop(work)
                visit, item = ~tag >> 32, ~tag & _LOW_32_BITS
                break
            # Settle all equals before any walks, or servers at one place would measure one another.
            while status["queued"] and work.keys[0] == radius and work.tags[0] >> 32 == tag >> 32:
                _settle(space, work, graph, _pop(work) & _LOW_32_BITS, radius, tag >> 32)
        else:
            visit = next_visit
            item = 0
            next_visit += 1


@inline
def _pop(work: Workspace) -> int:
    tag: int = work.tags[0]
    heap.drop_least(work.keys, work.tags, work.status[0]["queued"])
    work.status[0]["queued"] -= 1
    return tag


@inline
def _settle(space: Space, work: Workspace, graph: Graph, site: int, distance: float, edges: int) -> None:
    """Hide a site, unless it has been settled before, and visit its server's requests."""
    status = work.status[0]
    at = site_offset(work, site) + DUAL
    dual = work.blocks[at]
    if dual != HIDDEN:
        work.blocks[at] = HIDDEN
        if status["visits"] > SMALL_SEARCH:
            _refresh(space, work, site)
        queue_block(work, site >> 3)
        work.settled[status["settled"]] = site
        work.distances[status["settled"]] = distance
        status["settled"] += 1
        pair = graph.servers[work.sites[site]["row"]]["first"] + 0
        while pair != NONE:
            request_dual = tick(graph.pairs[pair]["cost"], work.grain) - dual
            _add_visit(work, graph, pair, site, distance, edges, request_dual)
            pair = graph.pairs[pair]["next"]


@inner
def clean_up(space: Space, work: Workspace, graph: Graph) -> None:
    """Make ready for the next search: restore the settled sites from the graph, and clear all offers."""
    status = work.status[0]
    for index in range(status["settled"]):
        _copy_server(work, graph, work.settled[index])
    for index in range(status["offered"]):
        block = work.offered[index]
        lanes.store(work.blocks, block * work.stride + OFFERED, lanes.spread(UNREACHED))
        _refresh(space, work, block * LANES)


@entry
def search_only(space: Space, work: Workspace, graph: Graph, root: int, trail: Ints) -> int:
    """Search, and list the visits on the best path in `trail`, last first. Returns how many there are."""
    search(space, work, graph, root)
    status = work.status[0]
    length = 0
    visit = status["visit"] if status["site"] != NONE else NONE
    while visit != NONE:
        trail[length] = visit
        length += 1
        visit = work.sites[work.visits[visit]["site"]]["visit"] if visit else NONE
    clean_up(space, work, graph)
    return length


@entry
def copy_to_sites(space: Space, work: Workspace, graph: Graph, sites: Ints) -> None:
    for site in sites:
        copy_to_site(space, work, graph, site)
