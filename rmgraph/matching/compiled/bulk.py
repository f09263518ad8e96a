"""Search, dual update and augmentation for many requests in one call."""

from typing import NamedTuple

import numpy as np

from rmgraph.compiling.jit import entry, inline
from rmgraph.matching.compiled import kdtree, lanes
from rmgraph.matching.compiled.kdtree import Tree
from rmgraph.matching.compiled.lanes import LANES
from rmgraph.matching.compiled.nearest import nearest_free
from rmgraph.matching.compiled.search import clean_up, copy_to_site, search
from rmgraph.matching.compiled.work import DUAL, Graph, Workspace, site_offset
from rmgraph.matching.state import NONE, Records, link, unlink
from rmgraph.metrics import Ints

# Python gets control back after this many visits, a fraction of a second, and can then take a Ctrl-C.
_VISITS_PER_CALL = 200_000

# The indices in `Log.counts`.
PATHS = 0
MOVED = 1
STOPPED = 2


class Log(NamedTuple):
    """What a run reports. `paths` and `moved` are filled only if `tracked`."""

    explained: bool  # find the nearest free server too
    tracked: bool
    outcomes: Records
    paths: Records  # each path from its free server back to its request
    moved: Ints  # rows of the servers whose duals moved
    counts: Ints  # the entries in use of `paths` and of `moved`, and 1 once `stop_beyond` has stopped it


@entry
def decide(
    tree: Tree,
    work: Workspace,
    graph: Graph,
    roots: Ints,
    start: int,
    radius: float,
    stop_beyond: float,
    log: Log,
) -> int:
    """Decide `roots` from `start` on, until a buffer or the time is used up. Returns where it stopped.

    A request with no free server within `radius` keeps the server NONE. The run stops for good before one
    whose server would cost more than `stop_beyond`.
    """
    status = work.status[0]
    visits = 0
    for index in range(start, len(roots)):
        room = min(len(log.paths) - log.counts[PATHS], len(log.moved) - log.counts[MOVED])
        if visits > _VISITS_PER_CALL or (log.tracked and room < len(work.sites)):
            return index
        outcome = log.outcomes[index]
        outcome["server"] = NONE
        if log.explained or radius < np.inf:
            site, outcome["nearest_cost"] = nearest_free(tree, work, graph.points, roots[index])
            if site == NONE or outcome["nearest_cost"] > radius:
                continue
            outcome["nearest"] = work.sites[site]["row"]
            outcome["nearest_dual"] = work.blocks[site_offset(work, site) + DUAL]
        search(tree, work, graph, roots[index])
        visits += status["visits"]
        found = status["site"] != NONE and not status["overflow"]
        if found and stop_beyond < np.inf and _online_cost(tree, work, graph, roots[index]) > stop_beyond:
            clean_up(tree, work, graph)
            log.counts[STOPPED] = 1
            return index
        if found:
            _move_duals(work, graph, log)
            _augment(work, graph, log, index)
            copy_to_site(tree, work, graph, status["site"])
        clean_up(tree, work, graph)
        if status["overflow"]:
            return index
    return len(roots)


@inline
def _online_cost(tree: Tree, work: Workspace, graph: Graph, root: int) -> float:
    """The cost from the free server at which the last search has ended to its new request."""
    site = work.status[0]["site"]
    lengths = kdtree.site_lengths(tree, work, site // LANES, graph.points, root)
    return kdtree.cost_of(tree, lanes.least(lanes.only(lengths, 1 << site % LANES)))


@inline
def _move_duals(work: Workspace, graph: Graph, log: Log) -> None:
    """As `networkx_engine.update_duals`."""
    status = work.status[0]
    for index in range(status["settled"]):
        site = work.settled[index]
        fall = status["distance"] - work.distances[index]
        if fall > 0:
            graph.servers[work.sites[site]["row"]]["dual"] -= fall
            if log.tracked:
                log.moved[log.counts[MOVED]] = work.sites[site]["row"]
                log.counts[MOVED] += 1


@inline
def _augment(work: Workspace, graph: Graph, log: Log, index: int) -> None:
    """As `networkx_engine.augment`, from the free server back to the request. Fills in its outcome."""
    status = work.status[0]
    outcome = log.outcomes[index]
    site = status["site"]
    cost = status["cost"]
    visit = work.visits[status["visit"]]
    taken = graph.servers[work.sites[site]["row"]]
    taken["free"] -= 1
    taken["used"] += 1
    outcome["server"] = work.sites[site]["row"]
    outcome["dual"] = taken["dual"]
    outcome["edges"] = status["edges"]
    outcome["cost"] = cost
    cost_added = 0.0
    cost_removed = 0.0
    while True:
        pair = visit["pair"]
        row = work.sites[site]["row"]
        before = 0.0
        if visit["site"] != NONE:
            before = graph.pairs[pair]["cost"]
            unlink(graph.servers, graph.pairs, pair)
        link(graph.servers, graph.pairs, pair, row, cost)
        cost_added += cost
        cost_removed += before
        if log.tracked:
            edge = log.paths[log.counts[PATHS]]
            edge["pair"] = pair
            edge["server"] = row
            edge["cost"] = cost
            edge["before"] = before
            log.counts[PATHS] += 1
        if visit["site"] == NONE:
            break
        site = visit["site"]
        cost = work.sites[site]["cost"]
        visit = work.visits[work.sites[site]["visit"]]
    outcome["phi"] = max(work.t * cost_added - cost_removed - taken["dual"], 0.0)
