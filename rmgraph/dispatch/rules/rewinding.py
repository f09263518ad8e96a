"""`rewind` sets the pool's clock back. Whatever was stamped with a later time is then as of that one.

That holds for the servers, the open requests and the figures.
The log and the ended requests keep their times.
"""

import json
import math
from collections import Counter
from dataclasses import replace
from typing import Any, TypeVar

from rmgraph.dispatch.rules.requests import (
    assignments,
    bookings,
    deadlines,
    headings,
    holding,
    life,
    rescue,
    waiting,
)
from rmgraph.dispatch.rules.servers import fleet, silence
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Rewind
from rmgraph.model import editions, figures, stages, timeline
from rmgraph.model.missing import MissingRequests
from rmgraph.model.records import Rewound
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.timeline import Entry

Record = TypeVar("Record", bound=Any)

_SERVER_TIMES = (
    *("place_time", "duty_time", "capacity_time", "tags_time", "data_time"),
    *("heard", "shared", "duty_since", "busy_since"),
)
# After one of these, a driver or an operator counts on the assignment.
_BINDING = ("accept", "arrive", "pickup", "assign")


def target(working: WorkingSet, event: Rewind) -> float | None:
    """The time to go back to. None if the pool's clock is not past that."""
    time = working.controller_clock if event.time is None else event.time
    clock = working.header.clock
    return time if time is not None and clock is not None and time < clock else None


def rewind(working: WorkingSet, time: float) -> None:
    """All servers must be in memory."""
    requests = _open_requests(working)
    header = working.header
    rewound = Rewound(working.step, header.clock or time, time)
    too_early = [request for request in requests if _has_come_due_too_early(working, request, time)]

    working.clock = header.clock = time
    header.rewinds = json.dumps([*header.rewound, rewound])
    _set_back_header(working, time)
    _set_back_servers(working, time)
    for request in requests:
        deadlines.discard(working, request.id)
        _set_back_request(working, request, rewound)
    deadlines.keep(working, requests)
    headings.restore(working, requests)
    for request in too_early:
        bookings.book(working, request, assignments.take_from_holder(working, request, Entry(Rewind.kind)))
    waiting.restore_timers(working)
    working.queue.unchecked = True


def _open_requests(working: WorkingSet) -> list[StoredRequest]:
    rescue.require_running(working)
    deadlines.require_bookings(working, math.inf)
    found = sorted(
        (each for each in working.requests.values() if not each.has_ended), key=lambda each: each.seq
    )
    if sum(request.stage == stages.UNSERVED for request in found) < working.totals.unserved:
        raise MissingRequests("unserved")
    return found


def _has_come_due_too_early(working: WorkingSet, request: StoredRequest, time: float) -> bool:
    """Whether it would still be booked, had the clock not gone ahead."""
    pickup_at = request.order.pickup_at
    if request.stage == stages.BOOKED or pickup_at is None or pickup_at - working.header.booking.lead <= time:
        return False
    entries = timeline.of(request)
    last_booked = max(
        (index for index, entry in enumerate(entries) if entry.stage == stages.BOOKED), default=-1
    )
    came_due = entries[last_booked + 1].time or 0.0
    hold = timeline.split_at_present_hold(request)[1]
    return came_due > time and not any(entry.cause in _BINDING and entry.server for entry in hold)


def _by(time: float, stored: float | None) -> float | None:
    return None if stored is None else min(stored, time)


def _with_times_by(time: float, record: Record, *names: str) -> Record:
    """`record` is a named tuple."""
    found: Record = record._replace(**{name: _by(time, getattr(record, name)) for name in names})
    return found


def _set_back_header(working: WorkingSet, time: float) -> None:
    header, changes = working.header, working.changes
    waiting.set_back(working, time)
    holding.set_back(working, time)
    blocks = [_with_times_by(time, block, "sent", "lifted") for block in editions.blocks(header.streets)]
    header.streets = editions.with_blocks(header.streets, blocks)

    # The pages of figures are read in the light of the rewinds. What is not in one yet is set back here.
    stored = header.figures
    header.figures = replace(
        stored,
        since=_by(time, stored.since),
        marks_since=_by(time, stored.marks_since),
        counts=figures.as_text(figures.counts_by(figures.counts_in(stored.counts), time)),
        marks=figures.as_text(figures.marks_by(figures.marks_in(stored.marks), time)),
    )
    counts, changes.counts = changes.counts, Counter()
    for (start, name), amount in counts.items():
        changes.counts[min(start, figures.quarter_of(time)), name] += amount
    changes.marks = figures.marks_by(changes.marks, time)


def _set_back_servers(working: WorkingSet, time: float) -> None:
    for row, server in sorted(enumerate(working.servers), key=lambda each: each[1].number):
        if ahead := [name for name in _SERVER_TIMES if (getattr(server, name) or -math.inf) > time]:
            for name in ahead:
                setattr(server, name, time)
            working.note_position(row)
            working.note_details(row)
            working.changes.loads.add(row)
        if server.silent_since is not None and server.silent_since > time and server.retired is None:
            fleet.update(working, row, silent=None, silent_since=None)
    silence.restart(working)


def _set_back_request(working: WorkingSet, request: StoredRequest, rewound: Rewound) -> None:
    """Its deadlines run in full from there."""
    _, before, time = rewound
    settings = working.header.settings
    assignment, offer, outlook, wait = request.assignment, request.offer, request.outlook, request.wait
    if assignment.promised_at is not None and (request.standing.decided or request.time or 0.0) > time:
        assignment = assignment._replace(
            promised_at=request.order.not_before_pickup(time + (assignment.eta or 0.0))
        )
    if offer.accept_by is not None:
        offer = offer._replace(accept_by=time + (settings.accept_within or 0.0))
    if outlook.free_at is not None and outlook.free_at >= before:
        outlook = outlook._replace(free_at=outlook.free_at - (before - time))
    if wait.expires is not None:
        wait = wait._replace(expires=waiting.patience_ends(working, request, time) or wait.expires)
    life.set_back(
        working,
        request,
        time,
        assignment,
        wait,
        _with_times_by(time, request.standing, "decided"),
        _with_times_by(time, offer, "accepted"),
        _with_times_by(time, outlook, "heading_time"),
        _with_times_by(time, request.trip, "at_pickup", "on_board"),
        # The figures have moved its wait too, so that is where it must be taken from to count it anew.
        _with_times_by(time, request.counted, "reached"),
    )
