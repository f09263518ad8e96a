"""A heading says where and when a request's server expects to come free. ahead.py makes use of it."""

from collections.abc import Sequence

from rmgraph.dispatch.rules import reports
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Heading
from rmgraph.model.tables import StoredRequest

# These are shares of the patience.
OVERDUE = 1 / 10  # a heading that is later than this counts for nothing
ENDING_SOON = 1 / 5  # a server that finishes within this is part of the supply where it will be


def note(working: WorkingSet, event: Heading, request: StoredRequest) -> None:
    """Its `eta` runs from the time at which it was sent, unless that is still to come."""
    sent = working.now if event.time is None else min(event.time, working.now)
    if request.heading is None:
        working.totals.headed += 1
    request.heading = event.location
    request.free_at = sent + event.eta
    request.heading_time = reports.time_after(working, event, request.heading_time)
    request.heading_eta = event.eta
    working.note_order(request)
    restore(working, [request])
    working.queue.note_change(request.server or "")


def end(working: WorkingSet, request: StoredRequest) -> None:
    """The request leaves its server, and its heading ends if it has one."""
    if request.heading is not None:
        request.heading = None
        request.free_at = None
        request.heading_time = None
        request.heading_eta = None
        working.totals.headed -= 1
        working.note_order(request)
        working.headings.discard(request.id)


def is_stale(working: WorkingSet, event: Heading, request: StoredRequest) -> bool:
    """Whether a newer heading has overtaken it, or the drive that it tells of is over."""
    if not request.is_running or not reports.is_newest(working, event, request.heading_time):
        return True
    # One that names no server may be from an earlier holder.
    lost_at = max([*(request.declined_times or ()), *(request.taken_times or ())], default=None)
    return event.server is None and not reports.is_newest(working, event, lost_at)


def was_seen(event: Heading, request: StoredRequest) -> bool:
    stored = (request.heading_time, request.heading, request.heading_eta)
    return event.time is not None and (event.time, event.location, event.eta) == stored


def count_ending_soon(working: WorkingSet) -> int:
    """It is 0 in a pool that does not look ahead, whose headings need not be in memory."""
    if not working.header.looks_ahead:
        return 0
    soon = ENDING_SOON * (working.header.settings.patience or 0.0)
    return len(working.headings.ending_between(working.now, working.now + soon))


def restore(working: WorkingSet, requests: Sequence[StoredRequest]) -> None:
    """Put these requests' headings into the index, as far as their servers are in memory."""
    headed = [each for each in requests if each.heading is not None and each.server in working.rows]
    if not headed:
        return
    locations = [request.heading or "" for request in headed]
    points = working.metric.embed(locations, servers=True)
    off_map = working.metric.off_map(locations)
    for index, request in enumerate(headed):
        point = None if index in off_map else points[index]
        row = working.rows[request.server or ""]
        working.headings.put(request.id, request.seq, row, point, request.free_at or 0.0)
