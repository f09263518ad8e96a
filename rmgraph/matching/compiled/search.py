"""The Hungarian search as one loop over flat arrays. `networkx_engine.search` defines what it finds."""

from typing import Any

from numba.extending import overload

from rmgraph.matching.compiled import heap, kdtree, roads, scan, tree_search
from rmgraph.matching.compiled.jit import OPTIONS, entry, inline, inner
from rmgraph.matching.compiled.work import FULL, HIDDEN, UNREACHED, Graph, Work
from rmgraph.matching.state import NONE
from rmgraph.metrics import Ints
from rmgraph.metrics.ticks import tick

Space = kdtree.Tree | scan.Scan | roads.Streets
_LOW = 2**32 - 1


def _by_space(**steps: Any) -> Any:
    """A step that each kind of space takes in its own way, or not at all. numba picks at compile time."""

    def step(space: Space, *arguments: Any) -> None:
        raise NotImplementedError("only compiled code takes this step")

    @overload(step, jit_options={**OPTIONS, "forceinline": True}, strict=False)  # type: ignore[untyped-decorator]
    def choose(space: Any, *arguments: Any) -> Any:
        chosen = steps.get(space.instance_class.__name__)
        if chosen is None:
            return lambda space, *arguments: None
        return lambda space, *arguments: chosen(space, *arguments)

    return step


_expand = _by_space(Tree=tree_search.expand, Scan=scan.expand, Streets=roads.expand)
_resume = _by_space(Tree=tree_search.resume, Streets=roads.resume)
_refresh = _by_space(Tree=kdtree.refresh)


@inline
def show(space: Space, work: Work, graph: Graph, site: int) -> None:
    """Copy a server's dual and rank from the graph to its site."""
    row = work.sites[site]["row"]
    server = graph.servers[max(row, 0)]
    free = row != NONE and server["free"] > 0
    work.data[site, 0] = server["dual"] if free or (row != NONE and server["paired"] > 0) else HIDDEN
    work.sites[site]["rank"] = server["number"] if free else FULL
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
    _expand(space, work, graph, _visit(work, graph, root, NONE, 0.0, 0, 0.0))
    while head["queued"]:
        key, tag = work.keys[0], work.tags[0]
        if key > head["distance"] or (key == head["distance"] and tag >> 32 >= head["edges"]):
            return
        if tag < 0:
            heap.drop_least(work.keys, work.tags, head["queued"])
            head["queued"] -= 1
            _resume(space, work, graph, ~tag >> 32, ~tag & _LOW, key)
            continue
        # Settle all equals before any is expanded, or servers at one place would measure one another.
        first = head["settled"]
        while head["queued"] and work.keys[0] == key and work.tags[0] >> 32 == tag >> 32:
            site = work.tags[0] & _LOW
            heap.drop_least(work.keys, work.tags, head["queued"])
            head["queued"] -= 1
            if work.data[site, 0] != HIDDEN:
                work.data[site, 0] = HIDDEN
                _refresh(space, work, site)
                work.settled[head["settled"]] = site
                head["settled"] += 1
        for index in range(first, head["settled"]):
            site = work.settled[index]
            server = graph.servers[work.sites[site]["row"]]
            pair = int(server["first"])
            while pair != NONE:
                dual = tick(graph.pairs[pair]["cost"], work.grain) - server["dual"]
                _expand(space, work, graph, _visit(work, graph, pair, site, key, tag >> 32, dual))
                pair = graph.pairs[pair]["next"]


@inner
def tidy(space: Space, work: Work, graph: Graph) -> None:
    head = work.head[0]
    for index in range(head["offered"]):
        work.offers[work.offered[index]]["visit"] = NONE
    for index in range(head["settled"]):
        show(space, work, graph, work.settled[index])


@entry
def search_only(space: Space, work: Work, graph: Graph, root: int, trail: Ints) -> int:
    """Search, and list the visits on the best path in `trail`, last first. Returns how many there are."""
    search(space, work, graph, root)
    head, length = work.head[0], 0
    visit = head["visit"] if head["site"] != NONE else NONE
    while visit != NONE:
        trail[length] = visit
        length += 1
        visit = work.offers[work.visits[visit]["site"]]["visit"] if visit else NONE
    tidy(space, work, graph)
    return length


@entry
def show_all(space: Space, work: Work, graph: Graph, sites: Ints) -> None:
    for site in sites:
        show(space, work, graph, site)
