"""The handlers of a request's arrival and of its end."""

from rmgraph import values
from rmgraph.dispatch import answers, settling
from rmgraph.dispatch.handlers.registry import handles
from rmgraph.dispatch.rules import (
    ahead,
    assignments,
    bookings,
    by_hand,
    deciding,
    fleet,
    holding,
    offers,
    pricing,
    reports,
    silence,
    waiting,
)
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.errors import ConflictError
from rmgraph.events import Release, Request, Retry
from rmgraph.model.edits import Edits
from rmgraph.model.tables import StoredRequest, has_order
from rmgraph.results import Decision, Receipt
from rmgraph.settings import Settings


def check_request(working: WorkingSet, event: Request) -> None:
    takes_bookings = working.header.settings.lead is not None
    if event.pickup_at is not None and not takes_bookings:
        working.warnings.append(bookings.IGNORED)
    if event.assign_to is None:
        return
    if event.assign_to not in working.rows:
        working.warnings.append(
            f"assign_to is ignored, as it names no server. There is no {event.assign_to!r}."
        )
        return
    # A booking takes its slot later, and its server will stand elsewhere by then.
    is_booking = takes_bookings and bookings.is_ahead(working, event.pickup_at)
    if is_booking and working.server(event.assign_to).retired is None:
        return
    if obstacle := by_hand.obstacle(working, new_request(event, 0), event.assign_to):
        raise ConflictError(
            f"Request {event.id!r}: assign_to names server {event.assign_to!r}, which {obstacle}."
        )


def _may_refuse_request(event: Request, settings: Settings) -> bool:
    if event.assign_to is not None:
        return True
    return event.pickup_at is not None and settings.lead is None and bool(settings.strict)


@handles(Request, check=check_request, may_refuse=_may_refuse_request)
def request(working: WorkingSet, event: Request) -> Decision:
    """What comes before the request's own decision stands even if that then stops for a need."""
    arrival = new_request(event, working.totals.requests + 1)
    _take_order(working, event, arrival)
    if arrival.assign_to is None:
        settling.settle_first(working)
    else:  # its server's slot has been checked, so no timer may take that first
        silence.fire(working)
    pricing.refresh_if_due(working)

    if bookings.is_ahead(working, arrival.pickup_at):
        bookings.book(working, arrival)
    elif arrival.assign_to is not None:
        working.warnings += by_hand.give(working, arrival, arrival.assign_to)
    else:
        if arrival.pickup_at is None:
            arrival.reach = holding.first_reach(working, arrival)
        if working.header.settings.window is None:
            ahead.decide(working, arrival)
    if (event.pickup_at, event.assign_to, arrival.awaited) != (None, None, None) and has_order(arrival):
        working.note_order(arrival)
    return admit(working, arrival)


def new_request(event: Request, seq: int) -> StoredRequest:
    """The record of a request that is not in the pool yet."""
    arrival = StoredRequest(event.id, seq, event.location)
    if event.needs or event.priority or event.data is not None:
        arrival.needs = list(event.needs) or None
        arrival.priority = event.priority or None
        arrival.data = values.data_text(event.data)
    return arrival


def _take_order(working: WorkingSet, event: Request, arrival: StoredRequest) -> None:
    """Give the record the event's `pickup_at` and `assign_to`, unless those are ignored."""
    if working.header.settings.lead is not None:
        arrival.pickup_at = event.pickup_at
    if event.assign_to in working.rows:
        arrival.assign_to = event.assign_to
    elif event.assign_to is not None:
        Edits(first={"assign_to": event.assign_to}).store_in(arrival)


def admit(working: WorkingSet, arrival: StoredRequest) -> Decision:
    """Enter a new request in the pool, once it has had its chance of a server."""
    arrival.step = working.step
    arrival.time = working.clock
    working.requests[arrival.id] = arrival
    working.changes.arrived[arrival.id] = arrival
    working.totals.requests += 1
    if working.header.prices is not None:
        pricing.remember(working, arrival)
    if arrival.server is not None:
        offers.make(working, arrival)
    elif arrival.booked is None:
        waiting.enter(working, arrival)
    return answers.decision(working, arrival)


@handles(Retry)
def retry(working: WorkingSet, event: Retry) -> Decision:
    """The request keeps its seq. It gets here only if a server could be had."""
    unserved = working.requests[event.id]
    settling.settle_first(working)
    unserved.ruled_out = None
    deciding.decide(working, unserved)
    assignments.note_decision(working, unserved)
    if unserved.server is not None:
        offers.make(working, unserved)
    return answers.decision(working, unserved)


def check_release(working: WorkingSet, event: Release) -> None:
    """replays.py has refused the release of a server that has lost the request."""
    holder = working.requests[event.id].server
    if event.server is not None and event.server != holder:
        held = "no server" if holder is None else f"server {holder!r}"
        working.warnings.append(
            f"The server of this release does not hold its request. {event.id!r} is with {held}, "
            f"not {event.server!r}."
        )


@handles(Release, check=check_release, may_refuse=lambda event, settings: event.server is not None)
def release(working: WorkingSet, event: Release) -> Receipt:
    """Releasing a request that has no server withdraws it, unless it is past its patience."""
    ended = working.requests[event.id]
    if waiting.is_overdue(working, ended):  # its timer is about to fire
        return answers.release_receipt(event, ended)
    if ended.server is not None:
        _free_server(working, event, ended)
        working.totals.released += 1
    else:
        if ended.waiting:
            waiting.leave(working, ended, "withdrawn")
        elif ended.booked is not None:
            bookings.unbook(working, ended, "withdrawn")
            assignments.note_decision(working, ended)
        working.totals.withdrawn += 1
    ended.released = working.step
    ended.released_at = event.location
    ended.release_data = values.data_checksum(event.data)
    ended.ended = working.clock
    working.changes.endings[ended.id] = ended
    return answers.release_receipt(event, ended)


def _free_server(working: WorkingSet, event: Release, ended: StoredRequest) -> None:
    """A release that comes late leaves the server where a newer report has put it."""
    row = working.row_of(ended.server or "")
    facts = reports.newest_facts(working, event, working.servers[row])
    assignments.free_slot(working, ended, event.location if facts else None)
    if facts:
        fleet.note_whereabouts(working, row)
        if event.time is not None:
            reports.note_times(working, event, row, facts)
    holding.note_release(working)
