"""Search, dual update and augmentation for many requests in one call."""

from typing import NamedTuple

import numpy as np

from rmgraph.matching.compiled.jit import entry, inline
from rmgraph.matching.compiled.kdtree import Tree
from rmgraph.matching.compiled.nearest import nearest_free
from rmgraph.matching.compiled.search import search, show, tidy
from rmgraph.matching.compiled.work import DUAL, Graph, Work, site_at
from rmgraph.matching.state import NONE, Records, link, unlink
from rmgraph.metrics import Ints

# Python gets control back after this many visits, a fraction of a second, and can then take a Ctrl-C.
_VISITS_PER_CALL = 200_000


class Log(NamedTuple):
    """What a run reports. `paths` and `moved` are filled only if `tracked`."""

    explained: bool  # find the nearest free server too
    tracked: bool
    outcomes: Records
    paths: Records  # each path from its free server back to its request
    moved: Ints  # rows of the servers whose duals moved
    counts: Ints  # the entries in use of `paths` and of `moved`


@entry
def decide(tree: Tree, work: Work, graph: Graph, roots: Ints, start: int, radius: float, log: Log) -> int:
    """Decide `roots` from `start` on, until a buffer or the time is used up. Returns where it stopped.

    A request with no free server within `radius` keeps the server NONE.
    """
    head, visits = work.head[0], 0
    for index in range(start, len(roots)):
        room = min(len(log.paths) - log.counts[0], len(log.moved) - log.counts[1])
        if visits > _VISITS_PER_CALL or (log.tracked and room < len(work.sites)):
            return index
        outcome = log.outcomes[index]
        outcome["server"] = NONE
        if log.explained or radius < np.inf:
            site, outcome["nearest_cost"] = nearest_free(tree, work, graph.points, roots[index])
            if site == NONE or outcome["nearest_cost"] > radius:
                continue
            outcome["nearest"] = work.sites[site]["row"]
            outcome["nearest_dual"] = work.blocks[site_at(work, site) + DUAL]
        search(tree, work, graph, roots[index])
        visits += head["visits"]
        found = head["site"] != NONE and not head["overflow"]
        if found:
            _move_duals(work, graph, log)
            _augment(work, graph, log, index)
            show(tree, work, graph, head["site"])
        tidy(tree, work, graph)
        if head["overflow"]:
            return index
    return len(roots)


@inline
def _move_duals(work: Work, graph: Graph, log: Log) -> None:
    head = work.head[0]
    for index in range(head["settled"]):
        site = work.settled[index]
        fall = head["distance"] - work.distances[index]
        if fall > 0:
            graph.servers[work.sites[site]["row"]]["dual"] -= fall
            if log.tracked:
                log.moved[log.counts[1]] = work.sites[site]["row"]
                log.counts[1] += 1


@inline
def _augment(work: Work, graph: Graph, log: Log, index: int) -> None:
    head, outcome = work.head[0], log.outcomes[index]
    site, cost, visit = head["site"], head["cost"], work.visits[head["visit"]]
    taken = graph.servers[work.sites[site]["row"]]
    taken["free"] -= 1
    taken["used"] += 1
    outcome["server"], outcome["dual"], outcome["edges"] = (
        work.sites[site]["row"],
        taken["dual"],
        head["edges"],
    )
    outcome["cost"] = cost
    entered, left = 0.0, 0.0
    while True:
        pair, row, before = visit["pair"], work.sites[site]["row"], 0.0
        if visit["site"] != NONE:
            before = graph.pairs[pair]["cost"]
            unlink(graph.servers, graph.pairs, pair)
        link(graph.servers, graph.pairs, pair, row, cost)
        entered, left = entered + cost, left + before
        if log.tracked:
            edge = log.paths[log.counts[0]]
            edge["pair"], edge["server"], edge["cost"], edge["before"] = pair, row, cost, before
            log.counts[0] += 1
        if visit["site"] == NONE:
            break
        site = visit["site"]
        cost, visit = work.sites[site]["cost"], work.visits[work.sites[site]["visit"]]
    outcome["phi"] = max(work.t * entered - left - taken["dual"], 0.0)
