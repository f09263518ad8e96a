"""Making an assignment, ending it and taking it back: the records and the totals that each changes."""

from rmgraph.dispatch.rules import fleet, headings, offers, pricing, turns
from rmgraph.dispatch.rules.eligibility import Choice
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Location
from rmgraph.matching.state import NONE
from rmgraph.metrics.ticks import tick
from rmgraph.model.tables import StoredRequest

# Why a request got its server.
_OF_A_CHOICE = ("price", "nearest", "nearest_cost", "nearest_price", "path", "path_costs")
# All that it knows of its assignment, and of the wait that led to it.
_OF_AN_ASSIGNMENT = (
    *("server", "cost", "server_location", "phi", "rule", "expires", "reach", "sealed_cost"),
    *_OF_A_CHOICE,
)


def record(
    working: WorkingSet, request: StoredRequest, row: int, cost: float, phi: float, dual: float
) -> None:
    """The matcher has given this request the server in `row`, whose dual was `dual`."""
    server = working.servers[row]
    request.status = "assigned"
    request.server = server.id
    request.cost = cost
    request.phi = phi
    request.server_location = None if server.origin is None else server.location
    request.price = -dual / working.header.t or None
    working.totals.assigned += 1
    working.changes.online_costs.append(cost)


def give(
    working: WorkingSet, request: StoredRequest, choice: Choice, rule: str, nearest: Choice | None = None
) -> None:
    """Assign without a search, so the pair is sealed from the start. `rule` says why, for `explain`."""
    dual = working.state.servers["dual"].item(choice.row)
    note_nearest(working, request, choice.cost, nearest)
    working.matcher.take(choice.row)
    record(working, request, choice.row, choice.cost, working.header.t * choice.cost - dual, dual)
    request.rule = rule
    request.sealed_cost = choice.cost
    working.changes.sealed[request.id] = choice.cost
    working.totals.sealed += 1
    working.totals.constrained |= rule != "guard"
    turns.send_to_the_back(working, choice.row)


def change_cost(working: WorkingSet, request: StoredRequest, cost: float) -> None:
    """The request has moved and keeps its server. It is as if that had been given without a search."""
    server = working.server(request.server or "")
    retract(working, request)
    working.changes.online_costs += [-(request.cost or 0.0), cost]
    for name in _OF_A_CHOICE:
        setattr(request, name, None)
    request.cost = cost
    request.phi = working.header.t * cost
    request.server_location = None if server.origin is None else server.location
    request.rule = request.rule if request.is_by_hand else "amended"
    request.ruled_out = None
    request.sealed_cost = cost
    working.changes.sealed[request.id] = cost
    working.changes.decisions[request.id] = request
    working.totals.constrained = True


def note_nearest(working: WorkingSet, request: StoredRequest, cost: float, nearest: Choice | None) -> None:
    """Keep the nearest server that the request could have had, if that costs less than its own."""
    grain = working.metric.grain
    request.nearest = request.nearest_cost = request.nearest_price = None
    if nearest is not None and tick(nearest.cost, grain) < tick(cost, grain):
        request.nearest = working.servers[nearest.row].id
        request.nearest_cost = nearest.cost
        request.nearest_price = -working.state.servers["dual"].item(nearest.row) / working.header.t or None


def note_decision(working: WorkingSet, request: StoredRequest) -> None:
    """This event has decided anew on a request that arrived before."""
    request.step = working.step
    request.decided = working.clock
    working.changes.decisions[request.id] = request


def free_slot(working: WorkingSet, request: StoredRequest, location: Location | None) -> None:
    """The request leaves its server, which then stands at `location` if that is given."""
    row = working.row_of(request.server or "")
    server = working.servers[row]
    location = location or server.location
    point = fleet.point_at(working, row, location)
    _, pair = working.pairs.get(request.seq, ("", NONE))
    working.matcher.release(row, pair, point, pricing.price_at(working, point, server.tags))
    fleet.set_location(working, row, location)
    fleet.note_change(working, row)
    offers.close(working, request)
    headings.end(working, request)
    turns.send_to_the_back(working, row)


def take_back(working: WorkingSet, request: StoredRequest, cause: str | None) -> None:
    """Undo an assignment, which leaves the request unserved and its server free.

    The `cause` is decline, lapse, assign or amend. Without one, the request keeps no record of it.
    """
    cost = request.cost or 0.0
    working.require_pair(request)
    free_slot(working, request, None)
    retract(working, request)
    if cause is not None:
        _note_loss(working, request, cause)
    if request.accepted is not None or request.awaited is not None:
        request.accepted = None
        request.awaited = None
        working.note_order(request)
    for name in _OF_AN_ASSIGNMENT:
        setattr(request, name, None)
    request.status = "unserved"
    note_decision(working, request)
    working.changes.sealed[request.id] = None
    working.changes.online_costs.append(-cost)
    working.totals.assigned -= 1
    working.totals.sealed -= 1


def _note_loss(working: WorkingSet, request: StoredRequest, cause: str) -> None:
    server = request.server or ""
    cost = request.cost or 0.0
    if cause == "decline":
        request.declined_by = [*(request.declined_by or ()), server]
        request.declined_costs = [*(request.declined_costs or ()), cost]
        request.declined_times = [*(request.declined_times or ()), working.now]
        return
    request.taken_from = [*(request.taken_from or ()), server]
    request.taken_causes = [*(request.taken_causes or ()), cause]
    request.taken_costs = [*(request.taken_costs or ()), cost]
    request.taken_times = [*(request.taken_times or ()), working.now]
    working.note_order(request)


def retract(working: WorkingSet, request: StoredRequest) -> None:
    """Seal an assigned request's pair, and keep the share that it had in Lemma 1."""
    seal_pair(working, request)
    offline_cost = working.changes.sealed.get(request.id, request.sealed_cost) or 0.0
    working.totals.keep_share(working.header.t, request.phi or 0.0, request.cost or 0.0, offline_cost)


def seal_pair(working: WorkingSet, request: StoredRequest) -> None:
    """Take the request out of the offline matching, if it is still in it."""
    working.note_sealed()
    if request.seq in working.pairs:
        _, pair = working.pairs[request.seq]
        working.matcher.sealer.seal([pair])
        working.note_sealed()
