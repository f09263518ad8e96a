"""Under `--rescue`, a request whose server falls silent on the way is *stranded*.

It then stands in the queue with the waiting requests, and keeps its holder until a round finds it another.
Such a pool has all its running requests in memory.
"""

from collections.abc import Sequence

from rmgraph.dispatch.holders import Holders
from rmgraph.dispatch.rules.requests import assignments, deadlines, life
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.model import stages, timeline
from rmgraph.model.missing import MissingRequests
from rmgraph.model.stored_request import NO_WAIT, Reasons, StoredAssignment, StoredRequest
from rmgraph.model.timeline import RESCUE, Entry


def review(working: WorkingSet) -> bool:
    """Bring the queue in line with what has changed. Returns whether a request has become stranded."""
    if not working.holders.changed:
        return False
    requests = [working.requests[id] for id in working.holders.take_changed()]
    changed = [each for each in requests if _is_stranded(working, each) != bool(each.trip.stranded)]
    for request in sorted(changed, key=lambda request: request.seq):
        deadlines.discard(working, request.id)
        trip = request.trip._replace(stranded=None if request.trip.stranded else True)
        life.update(working, request, trip, request.wait._replace(reach=None, awaited=None))
        deadlines.keep(working, [request])
        working.queue.unchecked = True
    return any(request.trip.stranded for request in changed)


def _is_stranded(working: WorkingSet, request: StoredRequest) -> bool:
    """A server that never reports a stage may well have the rider on board."""
    if not working.header.settings.rescue or request.stage != stages.ON_THE_WAY or request.is_by_hand:
        return False
    row = working.rows[request.server or ""]
    server = working.servers[row]
    is_lost = server.silent is not None or server.away is not None
    return is_lost and bool(server.sends_stages) and working.used(row) == 1


def take_back(working: WorkingSet, request: StoredRequest) -> Entry:
    """A round has found it another server. The entry keeps what `give_back` needs."""
    lost = request.assignment
    stood_at = lost.stood_at(working.server(request.server or ""))
    kept = {
        "server_location": stood_at,
        "server_bearing": lost.server_bearing,
        "eta": lost.eta,
        "eta_high": lost.eta_high,
        "promised_at": lost.promised_at,
    }
    working.finish_moves()
    return assignments.take_from_holder(working, request, Entry(RESCUE, lost=kept))


# The server that it was rescued from may turn out to have the rider on board.


def lost_assignment(
    working: WorkingSet, request: StoredRequest, server: str | None
) -> StoredAssignment | None:
    """What this server had, if it has last lost the request by a rescue. Its cost is to where that now is."""
    last = {entry.lost_by: entry for entry in timeline.losses(request)}.get(server)
    if last is None or last.lost is None or server == request.server or request.has_ended:
        return None
    stood_at = timeline.as_location(last.lost["server_location"])
    cost = working.metric.cost_between(stood_at, request.location, last.lost["server_bearing"])
    return StoredAssignment(server, cost, **{**last.lost, "server_location": stood_at})


def obstacle(working: WorkingSet, request: StoredRequest, lost: StoredAssignment) -> str | None:
    """Why its server's `pickup` cannot bring this assignment back, as the end of a sentence."""
    row = working.rows[lost.server or ""]
    if request.stage == stages.ON_BOARD:
        return f"server {request.server!r} has it on board"
    if working.used(row) >= working.servers[row].capacity:
        return "it has no free slot"
    return "the pair has no cost" if lost.cost is None else None


def give_back(working: WorkingSet, request: StoredRequest, lost: StoredAssignment, entry: Entry) -> None:
    """Any other server that the request has is free again."""
    entry = assignments.take_from_holder(working, request, entry)
    row = working.rows[lost.server or ""]
    reasons = Reasons("pickup", price=assignments.price_of(working, row))
    phi = assignments.without_search(working, request, row, lost.cost or 0.0).phi
    life.change(working, request, stages.ON_BOARD, entry, lost._replace(phi=phi), reasons, NO_WAIT)


# Keeping the running requests in memory.


def lacks_requests(working: WorkingSet) -> bool:
    running = working.totals.assigned - working.totals.released
    return bool(working.header.settings.rescue) and len(working.holders) != running


def restore(working: WorkingSet, requests: Sequence[StoredRequest]) -> None:
    """Take those of these requests that are running."""
    if not working.header.settings.rescue:
        return
    running = [request for request in requests if request.is_running]
    for request in running:
        working.requests[request.id] = request
        working.holders.put(request.id, request.server or "")
    deadlines.keep(working, [request for request in running if request.trip.stranded])


def require_running(working: WorkingSet) -> list[StoredRequest]:
    """All the running requests, as for a pool that is about to turn the setting on or off."""
    running = [request for request in working.requests.values() if request.is_running]
    if len(running) != working.totals.assigned - working.totals.released:
        raise MissingRequests("running")
    return running


def follow_setting(working: WorkingSet, running: Sequence[StoredRequest]) -> None:
    for request in running:
        working.holders.put(request.id, request.server or "")
    review(working)
    if not working.header.settings.rescue:
        working.holders = Holders()
