"""Making an assignment, ending it and taking it back: the records and the totals that each changes."""

from rmgraph.dispatch.rules import fleet, pricing
from rmgraph.dispatch.rules.eligibility import Choice
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Location
from rmgraph.matching.state import NONE
from rmgraph.metrics.ticks import tick
from rmgraph.model.tables import StoredRequest

# What a request knows of its assignment, and of the wait that led to it.
_OF_AN_ASSIGNMENT = (
    *("server", "cost", "server_location", "phi", "price", "rule", "expires", "reach", "sealed_cost"),
    *("nearest", "nearest_cost", "nearest_price", "path", "path_costs"),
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


def take_back(working: WorkingSet, request: StoredRequest) -> float:
    """Undo an assignment, which leaves the request unserved and its server free. Returns what it cost."""
    cost = request.cost or 0.0
    working.require_pair(request)
    free_slot(working, request, None)
    retract(working, request)
    for name in _OF_AN_ASSIGNMENT:
        setattr(request, name, None)
    request.status = "unserved"
    note_decision(working, request)
    working.changes.sealed[request.id] = None
    working.changes.online_costs.append(-cost)
    working.totals.assigned -= 1
    working.totals.sealed -= 1
    return cost


def retract(working: WorkingSet, request: StoredRequest) -> None:
    """Seal an assigned request's pair, and keep the share that it had in Lemma 1."""
    working.note_sealed()
    if request.seq in working.pairs:
        _, pair = working.pairs[request.seq]
        working.matcher.sealer.seal([pair])
        working.note_sealed()
    t = working.header.t
    offline_cost = working.changes.sealed.get(request.id, request.sealed_cost) or 0.0
    working.totals.past_phi += request.phi or 0.0
    working.totals.past_bound += ((t - 1) * (request.cost or 0.0) + (t + 1) * offline_cost) / 2
