"""Every change to a request is made here.

That keeps the totals, the timers, the timeline and what is to be saved in step with it. model/stages.py says
which changes there are.
"""

import math

from rmgraph.dispatch.effects import Settled
from rmgraph.dispatch.rules import counting
from rmgraph.dispatch.rules.requests import deadlines
from rmgraph.dispatch.timers import Kind
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.model import progress, stages, timeline
from rmgraph.model.stages import STAGES
from rmgraph.model.stored_request import (
    GROUPS,
    NO_ASSIGNMENT,
    NO_OFFER,
    NO_REASONS,
    NO_TRIP,
    NO_WAIT,
    Group,
    Outlook,
    Standing,
    StoredRequest,
    Trip,
)
from rmgraph.model.timeline import Entry

_ATTRIBUTES = {kind: name for name, kind in GROUPS.items()}
_AFTER_A_LOSS = (NO_ASSIGNMENT, NO_REASONS, NO_OFFER, NO_WAIT)
# An answer reports these changes under `decided`, each with this as its `cause`.
_REPORTED = {
    timeline.BOOKING: "booking",
    timeline.LAPSE: "lapse",
    timeline.ROUND: None,
    timeline.PATIENCE: None,
    timeline.RESCUE: "rescue",
    "assign": "assign",
    "rewind": "rewind",
}


def change(
    working: WorkingSet, request: StoredRequest, stage: str, entry: Entry, *groups: Group, anew: bool = False
) -> None:
    """Take the request to this stage, which may be the one that it is in, and give it these groups of fields.

    `entry` says why, and goes into its timeline. With `anew`, it has been decided even if its status stays.
    """
    if stage not in STAGES[request.stage].may_become:
        raise working.damaged()
    assignment = request.assignment
    stage_before = request.stage
    if request.stage == stages.NEW:
        _enter(working, request, stage, entry, groups)
    else:
        _go_on(working, request, stage, entry, groups, anew)
    counting.note_change(working, request, entry, stage_before, assignment.server)
    is_reported = entry.cause in _REPORTED or (
        entry.cause in ("amend", "pickup") and entry.lost_by is not None
    )
    if is_reported or (entry.cause == "pickup" and assignment.server is None):
        working.effects.note(Settled(request, _REPORTED.get(entry.cause, entry.cause), entry.lost_by))
    is_coming = request.order.pickup_at is not None and stage in (stages.OFFERED, stages.ON_THE_WAY)
    if is_coming and (request.assignment != assignment or entry.changes("pickup_at")):
        _warn_if_late(working, request)


def add_late(working: WorkingSet, request: StoredRequest, entry: Entry) -> None:
    """A report has come after the request's end. Only its timeline changes, and the times of its stages."""
    _add_to_timeline(working, request, timeline.of(request), entry)


def set_back(working: WorkingSet, request: StoredRequest, time: float, *groups: Group) -> None:
    """After a rewind, no time in its past is later than this one. It gets these groups of fields too."""
    if request.time is not None and request.time > time:
        request.time = time
        working.changes.note_request(request, "time")
    if request.timeline is not None:
        request.timeline = timeline.set_back(request.timeline, time)
        working.changes.note_request(request, "timeline")
    update(working, request, *groups)
    if request.trip != NO_TRIP:
        update(working, request, counting.recount_wait(working, request))


def _go_on(
    working: WorkingSet,
    request: StoredRequest,
    stage: str,
    entry: Entry,
    groups: tuple[Group, ...],
    anew: bool,
) -> None:
    entries = timeline.of(request)
    _leave_stage(working, request)
    if entry.lost_by is not None:
        update(working, request, *_AFTER_A_LOSS)
    if stage != stages.OFFERED and request.offer.accept_by is not None:
        update(working, request, request.offer._replace(accept_by=None))
    update(working, request, *groups)
    update(working, request, _standing(working, request, stage, anew or entry.lost_by is not None))
    _add_to_timeline(working, request, entries, entry)
    _join_stage(working, request)


def _warn_if_late(working: WorkingSet, request: StoredRequest) -> None:
    late_by = (request.assignment.promised_at or -math.inf) - (request.order.pickup_at or 0.0)
    if late_by <= 0:
        return
    warning = (
        f"A server is expected after the pickup time. Server {request.server!r} should reach request "
        f"{request.id!r} {math.ceil(late_by):,} s late."
    )
    if request.id in working.effects.settled:
        working.effects.warn(request.id, [warning])
    else:
        working.warnings.append(warning)


def update(working: WorkingSet, request: StoredRequest, *groups: Group) -> None:
    """Give the request these groups of fields, where that is nothing for its timeline."""
    for group in groups:
        name = _ATTRIBUTES[type(group)]
        before = getattr(request, name)
        if group == before:
            continue
        setattr(request, name, group)
        working.changes.note_request(request, name)
        if isinstance(group, Outlook):
            working.totals.headed += (group.heading is not None) - (before.heading is not None)
        if isinstance(group, Outlook) or STAGES[request.stage].deadline or request.id in working.holders:
            working.changes.kept_in_memory.add(request.id)


def is_over(working: WorkingSet, request: StoredRequest) -> bool:
    """Whether it has ended, or is about to because this event is past its patience."""
    return request.has_ended or working.timers.is_due(Kind.PATIENCE, request.id, working.now)


def _enter(
    working: WorkingSet, request: StoredRequest, stage: str, entry: Entry, groups: tuple[Group, ...]
) -> None:
    """A new request is saved whole, so nothing need be noted of its parts."""
    for group in groups:
        setattr(request, _ATTRIBUTES[type(group)], group)
    request.time = working.clock
    request.standing = Standing(stage, STAGES[stage].status, working.step, None, *_keys(request, stage))
    working.requests[request.id] = request
    working.changes.arrived[request.id] = request
    if entry.first:
        _add_to_timeline(working, request, (), entry)
    _join_stage(working, request)


def _standing(working: WorkingSet, request: StoredRequest, stage: str, is_decided: bool) -> Standing:
    before = request.standing
    status = stages.status_after(before.stage, stage, request.server)
    if is_decided or status != before.status:
        return Standing(stage, status, working.step, working.clock, *_keys(request, stage))
    return Standing(stage, status, before.step, before.decided, *_keys(request, stage))


def _keys(request: StoredRequest, stage: str) -> tuple[bool | None, float | None]:
    """Its keys in the stores' indexes of the waiting and of the booked requests."""
    return stage == stages.WAITING or None, request.order.pickup_at if stage == stages.BOOKED else None


def _add_to_timeline(
    working: WorkingSet, request: StoredRequest, earlier: tuple[Entry, ...], entry: Entry
) -> None:
    entry = entry._replace(time=working.clock, stage=request.stage, server=request.server)
    if request.timeline is None:
        request.timeline = timeline.stored_form(request, (*earlier, entry))
    else:
        request.timeline = timeline.extended(request, entry)
    if request.timeline is not None:
        working.changes.note_request(request, "timeline")
    if entry.cause in ("arrive", "pickup") or request.trip != NO_TRIP:
        at_pickup, on_board = progress.stage_times(timeline.split_at_present_hold(request)[1])
        update(working, request, Trip(at_pickup, on_board))
        update(working, request, counting.recount_wait(working, request))


def _leave_stage(working: WorkingSet, request: StoredRequest) -> None:
    stage = STAGES[request.stage]
    working.totals.count(stage.totals, -1)
    if stage.deadline is not None or request.id in working.holders:
        deadlines.discard(working, request.id)
        working.holders.discard(request.id)
        working.changes.kept_in_memory.add(request.id)
    if request.trip.stranded:  # rescue.py looks at it anew
        update(working, request, request.trip._replace(stranded=None))


def _join_stage(working: WorkingSet, request: StoredRequest) -> None:
    stage = stages.counted_as(request.stage, request.server)
    working.totals.count(stage.totals, +1)
    if stage.deadline is not None:
        deadlines.keep(working, [request])
        working.changes.kept_in_memory.add(request.id)
    if working.header.settings.rescue and stage.is_running:
        working.holders.put(request.id, request.server or "")
        working.changes.kept_in_memory.add(request.id)
