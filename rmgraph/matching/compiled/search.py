"""The Hungarian search as one loop over flat arrays. `networkx_engine` defines what it finds."""

from typing import Any

from numba.extending import overload

from rmgraph.matching.compiled import heap, kdtree, lanes, roads, scan, tree_search
from rmgraph.matching.compiled.jit import OPTIONS, entry, inline, inner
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
    Work,
    queue_block,
    site_at,
)
from rmgraph.matching.state import NONE
from rmgraph.metrics import Ints
from rmgraph.metrics.ticks import tick

Space = kdtree.Tree | scan.Scan | roads.Streets
_LOW = 2**32 - 1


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
def _copy_server(work: Work, graph: Graph, site: int) -> None:
    row = work.sites[site]["row"]
    server = graph.servers[max(row, 0)]
    free = row != NONE and server["free"] > 0
    work.blocks[site_at(work, site) + DUAL] = (
        server["dual"] if free or (row != NONE and server["paired"] > 0) else HIDDEN
    )
    work.blocks[site_at(work, site) + RANK] = server["number"] if free else FULL


@inline
def show(space: Space, work: Work, graph: Graph, site: int) -> None:
    """Copy a server's dual and rank from the graph to its site."""
    _copy_server(work, graph, site)
    _refresh(space, work, site)


@inline
def _visit(work: Work, graph: Graph, pair: int, site: int, distance: float, edges: int, dual: float) -> int:
    index: int = work.head[0]["visits"]
    work.head[0]["visits"] += 1
    visit = work.visits[index]
    visit["distance"], visit["dual"], visit["edges"] = distance, dual, edges
    visit["pair"], visit["site"], visit["seq"] = pair, site, graph.pairs[pair]["seq"]
    return index


@inner
def search(space: Space, work: Work, graph: Graph, root: int) -> None:
    """Leaves the best offer to a free server in `work.head`, and the settled sites hidden until `tidy`."""
    head = work.head[0]
    head["distance"], head["edges"], head["rank"], head["site"], head["visit"] = UNREACHED, 0, FULL, NONE, 0
    head["queued"] = head["offered"] = head["settled"] = head["visits"] = 0
    head["overflow"] = False
    visit, item, radius = _visit(work, graph, root, NONE, 0.0, 0, 0.0), 0, 0.0
    walked = 1
    while True:
        _walk(space, work, graph, visit, item, radius)
        while walked == head["visits"]:
            if not head["queued"]:
                return
            radius, tag = work.keys[0], work.tags[0]
            if radius > head["distance"] or (radius == head["distance"] and tag >> 32 >= head["edges"]):
                return
            if tag < 0:
                _pop(work)
                visit, item = ~tag >> 32, ~tag & _LOW
                break
            # Settle all equals before any walks, or servers at one place would measure one another.
            while head["queued"] and work.keys[0] == radius and work.tags[0] >> 32 == tag >> 32:
                _settle(space, work, graph, _pop(work) & _LOW, radius, tag >> 32)
        else:
            visit, item, walked = walked, 0, walked + 1


@inline
def _pop(work: Work) -> int:
    tag: int = work.tags[0]
    heap.drop_least(work.keys, work.tags, work.head[0]["queued"])
    work.head[0]["queued"] -= 1
    return tag


@inline
def _settle(space: Space, work: Work, graph: Graph, site: int, distance: float, edges: int) -> None:
    """Hide a site, unless it has been settled before, and visit its server's requests."""
    head, at = work.head[0], site_at(work, site) + DUAL
    dual = work.blocks[at]
    if dual != HIDDEN:
        work.blocks[at] = HIDDEN
        if head["visits"] > SMALL_SEARCH:
            _refresh(space, work, site)
        queue_block(work, site >> 3)
        work.settled[head["settled"]], work.distances[head["settled"]] = site, distance
        head["settled"] += 1
        pair = graph.servers[work.sites[site]["row"]]["first"] + 0
        while pair != NONE:
            _visit(
                work, graph, pair, site, distance, edges, tick(graph.pairs[pair]["cost"], work.grain) - dual
            )
            pair = graph.pairs[pair]["next"]


@inner
def tidy(space: Space, work: Work, graph: Graph) -> None:
    head = work.head[0]
    for index in range(head["settled"]):
        _copy_server(work, graph, work.settled[index])
    for index in range(head["offered"]):
        block = work.offered[index]
        lanes.store(work.blocks, block * work.stride + OFFERED, lanes.spread(UNREACHED))
        _refresh(space, work, block * LANES)


@entry
def search_only(space: Space, work: Work, graph: Graph, root: int, trail: Ints) -> int:
    """Search, and list the visits on the best path in `trail`, last first. Returns how many there are."""
    search(space, work, graph, root)
    head, length = work.head[0], 0
    visit = head["visit"] if head["site"] != NONE else NONE
    while visit != NONE:
        trail[length] = visit
        length += 1
        visit = work.sites[work.visits[visit]["site"]]["visit"] if visit else NONE
    tidy(space, work, graph)
    return length


@entry
def show_all(space: Space, work: Work, graph: Graph, sites: Ints) -> None:
    for site in sites:
        show(space, work, graph, site)
