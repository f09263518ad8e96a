"""What an assignment does to its server, the matcher and the pool's costs, when it is made and when it ends.

The request's own change follows each of these, through life.py.
"""

from rmgraph.dispatch.rules import counting
from rmgraph.dispatch.rules.prices import pricing
from rmgraph.dispatch.rules.requests import headings, learning
from rmgraph.dispatch.rules.servers import fleet, reports, turns
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Location
from rmgraph.matching.state import NONE
from rmgraph.model.stored_request import StoredAssignment, StoredRequest
from rmgraph.model.timeline import Entry


def of_search(
    working: WorkingSet, request: StoredRequest, row: int, cost: float, phi: float
) -> StoredAssignment:
    """The search has filled a slot of the server in `row`."""
    server = working.servers[row]
    working.changes.online_costs.append(cost)
    stood_at = None if server.origin is None else server.location
    eta, eta_high = working.estimate(cost, server.location, request.location)
    promised_at = (
        None if eta is None or working.clock is None else request.order.not_before_pickup(working.clock + eta)
    )
    return StoredAssignment(server.id, cost, stood_at, phi, eta, eta_high, promised_at, server.bearing)


def without_search(working: WorkingSet, request: StoredRequest, row: int, cost: float) -> StoredAssignment:
    """Fill a slot of the server in `row`. The pair is sealed from the start."""
    dual = working.state.servers["dual"].item(row)
    working.matcher.take(row)
    working.set_sealed_cost(request.id, cost, request)
    working.totals.sealed += 1
    turns.send_to_the_back(working, row)
    return of_search(working, request, row, cost, working.header.t * cost - dual)


def price_of(working: WorkingSet, row: int) -> float | None:
    """What `without_search` would count beside the cost, if anything. The request's reasons must keep it."""
    dual: float = working.state.servers["dual"].item(row)
    return -dual / working.header.t or None


def at_new_cost(working: WorkingSet, request: StoredRequest, cost: float) -> StoredAssignment:
    """The request has moved and keeps its server. It is as if that had been given without a search."""
    _retract(working, request)
    working.set_sealed_cost(request.id, cost, request)
    working.totals.constrained = True
    return of_search(working, request, working.rows[request.server or ""], cost, working.header.t * cost)


def finish(working: WorkingSet, request: StoredRequest, location: Location | None) -> None:
    """The request ends. Its server then stands at `location`, if that is given."""
    _free_slot(working, request, location)
    headings.end(working, request, for_good=True)


def loss(request: StoredRequest, entry: Entry) -> Entry:
    """The entry, as one at which the request's server loses it."""
    return entry._replace(lost_by=request.server, lost_cost=request.cost)


def take_back(working: WorkingSet, request: StoredRequest) -> None:
    """Undo the assignment, which leaves its server free. The request's next entry must be a `loss`."""
    working.require_pair(request)
    _free_slot(working, request, None)
    headings.end(working, request, for_good=False)
    _retract(working, request)
    working.set_sealed_cost(request.id, None, request)
    working.totals.sealed -= 1


def take_from_holder(working: WorkingSet, request: StoredRequest, entry: Entry) -> Entry:
    """Free its server, if it has one. Returns the entry that is to record that."""
    if request.server is None:
        return entry
    take_back(working, request)
    return loss(request, entry)


def _free_slot(working: WorkingSet, request: StoredRequest, location: Location | None) -> None:
    row = working.row_of(request.server or "")
    server = working.servers[row]
    learning.note_shared(working, row)
    place = reports.place_after(server, location, None)
    point = fleet.point_at(working, row, *place)
    _, pair = working.pairs.get(request.seq, ("", NONE))
    working.matcher.release(row, pair, point, pricing.price_at(working, point, server.tags))
    fleet.set_location(working, row, *place)
    fleet.note_change(working, row)
    if not working.used(row):
        counting.note_idle(working, row)
    turns.send_to_the_back(working, row)


def _retract(working: WorkingSet, request: StoredRequest) -> None:
    """Take the assignment out of the pool's cost. Its pair is sealed, and keeps its share in Lemma 1."""
    seal_pair(working, request)
    cost = request.cost or 0.0
    offline_cost = working.changes.sealed.get(request.id, request.pair.sealed_cost) or 0.0
    working.totals.keep_share(working.header.t, request.assignment.phi or 0.0, cost, offline_cost)
    working.changes.online_costs.append(-cost)


def seal_pair(working: WorkingSet, request: StoredRequest) -> None:
    """Take the request out of the offline matching, if it is still in it."""
    working.note_sealed()
    if request.seq in working.pairs:
        _, pair = working.pairs[request.seq]
        working.matcher.sealer.seal([pair])
        working.note_sealed()
