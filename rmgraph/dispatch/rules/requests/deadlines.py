"""A request whose stage has a deadline stays in memory, with a timer. Nothing here changes the pool.

Those are all the waiting requests, all the open offers, and the next bookings. A stranded request has no
deadline, and stands in the queue all the same.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence

from rmgraph.dispatch.rules.requests import holding
from rmgraph.dispatch.timers import Kind
from rmgraph.dispatch.tuning import TUNING
from rmgraph.dispatch.working_set import FIRST_BOOKING_PAGE, WorkingSet
from rmgraph.model.header import Header
from rmgraph.model.missing import MissingRequests
from rmgraph.model.stages import STAGES
from rmgraph.model.stored_request import StoredRequest

_MOST_BOOKINGS = 1_000  # in memory, beside those that are needed


def keep(working: WorkingSet, requests: Sequence[StoredRequest]) -> None:
    """Keep those of these requests that have a deadline, and set their timers."""
    waiting = []
    for request in requests:
        deadline = STAGES[request.stage].deadline
        if deadline is None and not request.trip.stranded:
            continue
        working.requests[request.id] = request
        if deadline == "booking":
            working.bookings.ids.add(request.id)
            working.timers.set(Kind.BOOKING, request.id, _pickup_of(request) - working.header.booking.lead)
            set_look(working, request)
        elif deadline == "offer":
            working.offers.add(request.id)
            working.timers.set(Kind.OFFER, request.id, request.offer.accept_by or 0.0)
        elif request.id not in working.queue.index_of:
            waiting.append(request)
    if waiting:
        _enqueue(working, waiting)


def _enqueue(working: WorkingSet, requests: list[StoredRequest]) -> None:
    points = working.metric.embed([request.location for request in requests], servers=False)
    for request, point in zip(requests, points, strict=True):
        working.queue.add(request, point, working.needs_of(request))
        if request.trip.stranded:
            continue
        # A request may still be served at the very end of its patience.
        working.timers.set(Kind.PATIENCE, request.id, math.nextafter(request.wait.expires or 0.0, math.inf))
        if request.wait.reach is not None:
            holding.set_timer(working, request)


def discard(working: WorkingSet, id: str) -> None:
    """Cancel the timers of this request, whichever it has."""
    working.queue.discard(id)
    working.offers.discard(id)
    working.bookings.ids.discard(id)
    for kind in (Kind.PATIENCE, Kind.HOLDING, Kind.OFFER, Kind.BOOKING, Kind.LOOK):
        working.timers.cancel(kind, id)


def next_look(header: Header, booking: StoredRequest, after: float | None) -> float:
    """When the booking is next looked at, in case it must come due early. The last look is at its lead."""
    due = _pickup_of(booking) - header.booking.lead
    first = due - TUNING.looking_from
    if after is None or after < first:
        return first
    return min(first + TUNING.look_every * ((after - first) // TUNING.look_every + 1), due)


def set_look(working: WorkingSet, booking: StoredRequest) -> None:
    """Set its timer for the first look after the last logged event."""
    header = working.header
    if header.may_know_times:
        working.timers.set(Kind.LOOK, booking.id, next_look(header, booking, header.clock))
    else:
        working.timers.cancel(Kind.LOOK, booking.id)


def horizon(header: Header) -> float:
    """How long before its `pickup_at` a booking must be in memory."""
    return header.booking.lead + (TUNING.looking_from if header.may_know_times else 0.0)


# A pool may have very many bookings, so they are read a page at a time.


def require_bookings(working: WorkingSet, seconds: float) -> None:
    """Stop unless every booking whose pickup is within so many seconds is in memory."""
    if bookings_unknown_from(working, seconds) <= working.now:
        loaded = working.bookings
        raise MissingRequests("next_booked", {"after": loaded.complete_to, "most": loaded.page})


def bookings_unknown_from(working: WorkingSet, seconds: float) -> float:
    """The time from which a booking that is not in memory may be within so many seconds of its pickup."""
    has_all = len(working.bookings.ids) == working.totals.booked
    return math.inf if has_all else working.bookings.complete_to - seconds


def note_page_of_bookings(working: WorkingSet, page: Sequence[StoredRequest]) -> None:
    """This is what `require_bookings` has asked for. More bookings may share the last one's time."""
    loaded = working.bookings
    if len(page) < loaded.page:
        loaded.complete_to = math.inf
    else:
        loaded.complete_to = math.nextafter(max(map(_pickup_of, page)), -math.inf)
        loaded.page *= 2


def trim_bookings(working: WorkingSet) -> None:
    """Drop the later bookings from memory, if there are many. All must have been saved."""
    loaded = working.bookings
    loaded.page = FIRST_BOOKING_PAGE
    if len(loaded.ids) <= loaded.needed + _MOST_BOOKINGS:
        return
    times = {id: _pickup_of(working.requests[id]) for id in loaded.ids}
    in_order = sorted(times.values())
    loaded.needed = bisect_right(in_order, working.now + horizon(working.header))
    if len(in_order) <= loaded.needed + _MOST_BOOKINGS // 2:
        return
    first_dropped = in_order[loaded.needed + _MOST_BOOKINGS // 2]
    loaded.complete_to = min(bookings_unknown_from(working, 0.0), math.nextafter(first_dropped, -math.inf))
    for id, time in times.items():
        if time >= first_dropped:
            discard(working, id)


def follow_lead(working: WorkingSet) -> None:
    """Set the bookings' timers anew, once the lead has changed, or whether the pool knows times."""
    keep(working, [working.requests[id] for id in working.bookings.ids])


def _pickup_of(booking: StoredRequest) -> float:
    return booking.standing.booked or 0.0
