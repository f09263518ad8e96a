"""Gives requests their servers by the RM algorithm or directly, and records the reasons."""

from collections.abc import Iterator, Sequence

import numpy as np

from rmgraph.dispatch import guard
from rmgraph.dispatch.eligibility import Choice, Options, restricts_all
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.matching.outcomes import Outcomes
from rmgraph.matching.state import NONE
from rmgraph.metrics.ticks import tick
from rmgraph.model.tables import StoredRequest


def by_rm(working: WorkingSet, requests: Sequence[StoredRequest]) -> Iterator[StoredRequest]:
    """Search for all of them now. Each is yielded once its outcome is recorded.

    A request that may find a server ruled out must come alone, and so must one that the guard might stop.
    """
    working.matcher.priced = working.header.pricing is not None
    guard.stand_down_if_moot(working.header)
    if is_restricted(working, requests[0]) or requests[0].reach is not None:
        return iter([_restricted(working, *requests)])
    watched = guard.is_watching(working.header) and working.matcher.free > 0
    if watched and len(requests) == 1:
        return iter([_guarded(working, *requests)])
    points = working.metric.embed([request.location for request in requests], servers=False)
    outcomes = working.matcher.decide(points, np.array([request.seq for request in requests]))
    for point, outcome in zip(points, outcomes.rows, strict=True) if watched else ():
        if outcome["server"] != NONE:
            working.header.guard_paid += outcome["cost"].item()
            working.header.guard_bound += guard.least_cost(working, point)
    return _recorded(working, requests, outcomes)


def by_nearest(working: WorkingSet, requests: Sequence[StoredRequest]) -> Iterator[StoredRequest]:
    """The rule that RM is measured against. No stored pool follows it."""
    points = working.metric.embed([request.location for request in requests], servers=False)
    for request, point in zip(requests, points, strict=True):
        if is_restricted(working, request):
            if found := Options(working, request).best():
                give(working, request, found[1], "nearest")
        elif working.matcher.free and (nearest := working.matcher.windows.nearest_free(point)):
            give(working, request, Choice(*nearest), "nearest")
        yield request


def is_restricted(working: WorkingSet, request: StoredRequest) -> bool:
    return bool(request.needs or request.declined_by) or restricts_all(working)


def give(
    working: WorkingSet, request: StoredRequest, choice: Choice, rule: str, nearest: Choice | None = None
) -> None:
    """Assign without a search. The pair is sealed from the start."""
    header, dual = working.header, working.state.servers["dual"].item(choice.row)
    _note_nearest(working, request, choice.cost, nearest)
    working.matcher.take(choice.row)
    _assign(working, request, choice.row, choice.cost, header.t * choice.cost - dual, dual)
    request.rule = rule
    working.draft.sealed[request.id] = request.sealed_cost = choice.cost
    header.sealed += 1
    header.constrained |= rule != "guard"


def _restricted(working: WorkingSet, request: StoredRequest) -> StoredRequest:
    """Search as usual. If the path ends at a server that is not allowed, give the best one that is."""
    options, explained = Options(working, request, request.reach), is_restricted(working, request)
    found = options.best()
    if found is None:
        request.ruled_out = options.ruled_out()
        working.header.constrained |= working.matcher.free > 0
        return request
    best, nearest = found

    def accept(row: int) -> bool:
        end = options.choice(row)
        allowed = options.allows(end)
        request.ruled_out = options.ruled_out((end if allowed else best).cost) if explained else None
        return allowed

    outcomes = working.matcher.decide(options.point[None], np.array([request.seq]), accept=accept)
    next(_recorded(working, [request], outcomes))
    working.header.guard = None  # it has not seen this cost
    if request.cost is None:
        give(working, request, best, "allowed", nearest)
    else:
        _note_nearest(working, request, request.cost, nearest)
    return request


def _guarded(working: WorkingSet, request: StoredRequest) -> StoredRequest:
    """The priced choice while W stays within 4·L, else the nearest within 8·L, and else plain RM for good."""
    header, matcher, options = working.header, working.matcher, Options(working, request)
    points, seqs = options.point[None], np.array([request.seq])
    ledger: guard.Ledger | None = None

    def accept(row: int) -> bool:
        nonlocal ledger
        cost = options.choice(row).cost
        ledger = guard.ledger_for(working, request.location, options.point, cost)
        return ledger.paid + cost <= guard.PRICED * ledger.bound

    next(_recorded(working, [request], matcher.decide(points, seqs, accept=accept)))
    if ledger is None:  # it is beyond --reject-beyond
        return request
    if request.server is None:
        nearest = matcher.windows.nearest_free(options.point)
        assert nearest is not None
        if ledger.paid + nearest[1] <= guard.NEAREST * ledger.bound:
            give(working, request, Choice(*nearest), "guard")
        else:
            working.coverage.require_all()
            guard.drop_prices(working)
            next(_recorded(working, [request], matcher.decide(points, seqs)))
            request.rule = "dropped"
    guard.record(header, ledger, request.cost or 0.0)
    return request


def _note_nearest(working: WorkingSet, request: StoredRequest, cost: float, nearest: Choice | None) -> None:
    request.nearest = request.nearest_cost = request.nearest_price = None
    if nearest is not None and tick(nearest.cost, working.metric.grain) < tick(cost, working.metric.grain):
        request.nearest, request.nearest_cost = working.servers[nearest.row].id, nearest.cost
        request.nearest_price = -working.state.servers["dual"].item(nearest.row) / working.header.t or None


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
