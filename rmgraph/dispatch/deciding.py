"""Gives requests their servers by the RM algorithm, and records the reasons."""

from collections.abc import Iterator, Sequence

import numpy as np

from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.matching.outcomes import Outcomes
from rmgraph.matching.state import NONE
from rmgraph.metrics.ticks import tick
from rmgraph.model.tables import StoredRequest


def by_rm(working: WorkingSet, requests: Sequence[StoredRequest]) -> Iterator[StoredRequest]:
    """Search for all of them now. Each is yielded once its outcome is recorded."""
    working.matcher.priced = working.header.pricing is not None
    points = working.metric.embed([request.location for request in requests], servers=False)
    outcomes = working.matcher.decide(points, np.array([request.seq for request in requests]))
    return _recorded(working, requests, outcomes)


def by_nearest(working: WorkingSet, requests: Sequence[StoredRequest]) -> Iterator[StoredRequest]:
    """The rule that RM is measured against. No stored pool follows it."""
    points = working.metric.embed([request.location for request in requests], servers=False)
    for request, point in zip(requests, points, strict=True):
        if working.matcher.free:
            row, cost = working.matcher.take_nearest(point)
            _assign(working, request, row, cost, working.header.t * cost, 0.0)
            working.draft.sealed[request.id] = cost
            working.header.sealed += 1
        yield request


def _assign(
    working: WorkingSet, request: StoredRequest, row: int, cost: float, phi: float, dual: float
) -> None:
    header, server = working.header, working.servers[row]
    request.status, request.server, request.cost, request.phi = "assigned", server.id, cost, phi
    request.server_location = None if server.origin is None else server.location
    request.price = -dual / header.t or None
    header.assigned += 1
    working.draft.online_costs.append(cost)


def _recorded(
    working: WorkingSet, requests: Sequence[StoredRequest], outcomes: Outcomes
) -> Iterator[StoredRequest]:
    draft, servers, t, grain = working.draft, working.servers, working.header.t, working.metric.grain
    seqs = working.state.pairs["seq"][outcomes.paths["pair"]].tolist()
    draft.rematched.update(seqs)
    draft.offline_costs += outcomes.paths["cost"].tolist()
    draft.offline_costs += [-cost for cost in outcomes.paths["before"].tolist() if cost]
    edges, end = outcomes.paths.tolist(), 0
    for request, outcome in zip(requests, outcomes.rows.tolist(), strict=True):
        cost, phi, dual, nearest_cost, nearest_dual, row, nearest, length, pair = outcome
        if row != NONE:
            _assign(working, request, row, cost, phi, dual)
            working.pairs[request.seq] = request.id, pair
            if nearest != row and tick(nearest_cost, grain) < tick(cost, grain):
                request.nearest, request.nearest_cost = servers[nearest].id, nearest_cost
                request.nearest_price = -nearest_dual / t or None
            start, end = end, end + length
            if length > 1:
                names, costs = [], []
                for index in reversed(range(start, end)):
                    _, to, entered, left = edges[index]
                    names += [working.pairs[seqs[index]][0], servers[to].id]
                    costs += [left, entered]
                request.path, request.path_costs = names[1:], costs[1:]
        yield request
