"""The one place that says whether an event is new, a replay, stale, or in conflict with what is stored."""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any

import numpy as np

from rmgraph import events
from rmgraph.dispatch.conflicts import Stored, conflict, is_kept
from rmgraph.dispatch.rules import blocks, configuring, rewinding
from rmgraph.dispatch.rules.deciding.entry import can_serve
from rmgraph.dispatch.rules.prices import pricing
from rmgraph.dispatch.rules.requests import bookings, edits, headings, lateness, learning, life, trips
from rmgraph.dispatch.rules.servers import pausing, reports
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.errors import ConflictError, NotFoundError
from rmgraph.events import Add, Event, EventWithId, Move, Pause, Release, Request, Resume
from rmgraph.matching import prices
from rmgraph.model import stages, timeline
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.tables import StoredServer

# How a server has lost a request, by the cause in the timeline.
_HOW_LOST = {
    timeline.LAPSE: "its offer has lapsed",
    "assign": "an operator has given it to another",
    "decline": "it has declined it",
    "amend": "it lost the request when that was amended",
    timeline.RESCUE: "it had fallen silent, and the request has gone to another",
    "pickup": "another server has turned out to have it on board",
    "rewind": "the request has been booked again",
}


class Verdict(Enum):
    """Only a new event reaches its handler. A conflict is raised."""

    NEW = auto()
    REPLAY = auto()  # it was sent before
    STALE = auto()  # a newer report has overtaken it
    NEEDLESS = auto()  # there is nothing for it to do, as when its server has retired
    TOO_LATE = auto()  # it is past its request's patience, so all that it does is to reach that timer


def judge(working: WorkingSet, event: Event) -> Verdict:
    """This changes nothing, but may add to `working.warnings`."""
    stored = _subject(working, event) if isinstance(event, EventWithId) and event.subject != "block" else None
    if isinstance(event, Release) and isinstance(stored, StoredRequest):
        _refuse_former_holder(event, stored)
    if event.once and stored is not None and (reason := conflict(event, stored, working.header)):
        raise ConflictError(f"{reason[0].upper()}{reason[1:]}.")
    own_rule = _RULES.get(type(event))
    verdict = Verdict.NEW if own_rule is None else own_rule(working, event, stored)
    # What can happen only once is told by its id. For the rest, a job's bookmark says that they came before.
    if working.is_repeated and not event.once and verdict is not Verdict.STALE:
        return Verdict.REPLAY
    return verdict


def _subject(working: WorkingSet, event: EventWithId) -> Stored | None:
    stored: Stored | None
    if event.subject == "request":
        stored = working.requests.get(event.id)
    else:
        stored = working.server(event.id) if event.id in working.rows else None
    if stored is None and not event.introduces and not events.may_lack_subject(event):
        raise NotFoundError(f"Pool {working.header.name!r} has no {event.subject} {event.id!r}.")
    return stored


def _refuse_former_holder(event: Release, request: StoredRequest) -> None:
    """A server that has lost a request unawares must not end it for the next one."""
    if event.server in (None, request.server) or not is_kept(request, "release_server"):
        return
    causes = {entry.lost_by: entry.cause for entry in timeline.losses(request)}
    if event.server in causes:
        how = _HOW_LOST[causes[event.server]]
        raise ConflictError(f"Server {event.server!r} cannot release request {event.id!r}, as {how}.")


# The rule for each kind of event. A kind that has none is new each time.


def _request(working: WorkingSet, event: Request, request: StoredRequest | None) -> Verdict:
    if request is None:
        return Verdict.NEW
    if event.pickup_at is not None and not working.header.may_book and request.order.pickup_at is None:
        working.warnings.append(bookings.IGNORED)
    return Verdict.REPLAY


def _release(working: WorkingSet, event: Release, request: StoredRequest) -> Verdict:
    return _while_open(working, request) if request.ending.released is None else Verdict.REPLAY


def _while_open(working: WorkingSet, request: StoredRequest) -> Verdict:
    """The verdict on a new event that only an open request can take."""
    if request.has_ended:
        return Verdict.NEEDLESS
    return Verdict.TOO_LATE if life.is_over(working, request) else Verdict.NEW


def _decline(working: WorkingSet, event: events.Decline, request: StoredRequest) -> Verdict:
    """An operator may have given the request back to a server that had declined it."""
    if lateness.was_seen(working, event, timeline.of(request)):
        return Verdict.REPLAY
    if request.is_running and request.server == event.server:
        return Verdict.STALE if lateness.is_of_an_earlier_hold(working, event, request) else Verdict.NEW
    return Verdict.REPLAY if event.server in timeline.declined_by(request) else Verdict.NEW


def _accept(working: WorkingSet, event: events.Accept, request: StoredRequest) -> Verdict:
    """The handler refuses one that is not of the request's present hold."""
    is_accepted = request.offer.accepted is not None and request.server == event.server
    if not is_accepted or lateness.is_of_an_earlier_hold(working, event, request):
        return Verdict.NEW
    return Verdict.NEW if trips.is_late_accept(working, event, request) else Verdict.REPLAY


def _stage_report(working: WorkingSet, event: trips.StageReport, request: StoredRequest) -> Verdict:
    """The handler refuses one that is not from the request's holder."""
    if lateness.was_seen(working, event, timeline.of(request)):
        return Verdict.REPLAY
    if event.server not in (None, request.server):
        return Verdict.NEW
    if trips.is_of_the_past(working, event, request):
        return Verdict.STALE
    if event.time is None and trips.says_nothing_new(event, request):
        is_sign_of_life = request.is_running and _is_sign_of_life(working, event)
        return Verdict.NEW if is_sign_of_life else Verdict.REPLAY
    return Verdict.STALE if trips.is_out_of_turn(working, event, request) else Verdict.NEW


def _is_sign_of_life(working: WorkingSet, event: Event) -> bool:
    """Whether a report that says nothing new still counts, as it shows that its server is there."""
    return working.header.settings.silent_after is not None and not getattr(event, "by_operator", None)


def _assign(working: WorkingSet, event: events.Assign, request: StoredRequest) -> Verdict:
    if event.time is None:
        return Verdict.REPLAY if event.server == timeline.last_assigned_to(request) else Verdict.NEW
    if lateness.is_overtaken(working, event, request):
        return Verdict.STALE
    return Verdict.REPLAY if lateness.was_seen(working, event, timeline.of(request)) else Verdict.NEW


def _amend(working: WorkingSet, event: events.Amend, request: StoredRequest) -> Verdict:
    if lateness.was_seen(working, event, timeline.of(request)):
        return Verdict.REPLAY
    ignored = edits.ignored(working, event, request)
    if not edits.given(working, event, request):
        working.warnings += ignored.values()
        return Verdict.NEEDLESS if ignored else Verdict.NEW  # the handler refuses one that is empty
    if "pickup_at" in ignored:
        working.warnings.append(ignored["pickup_at"])
    if not edits.newest(working, event, request):
        return Verdict.STALE
    if event.time is None and not edits.changes(working, event, request):
        return Verdict.REPLAY
    verdict = _while_open(working, request)
    if verdict is not Verdict.NEW:
        working.warnings.append(f"The amend comes too late, and is ignored. Request {event.id!r} has ended.")
    return verdict


def _heading(working: WorkingSet, event: events.Heading, request: StoredRequest) -> Verdict:
    if event.server not in (None, request.server):
        return Verdict.NEW  # the handler refuses it
    if headings.is_stale(working, event, request):
        return Verdict.STALE
    return Verdict.REPLAY if headings.was_seen(working, event, request) else Verdict.NEW


def _grace(working: WorkingSet, event: events.Grace, nothing: None) -> Verdict:
    is_at_stake = working.totals.offered > 0 or working.header.settings.silent_after is not None
    return Verdict.NEW if is_at_stake else Verdict.NEEDLESS


def _rewind(working: WorkingSet, event: events.Rewind, nothing: None) -> Verdict:
    if any(event.time == earlier.after for earlier in working.header.rewound):
        return Verdict.REPLAY
    return Verdict.NEEDLESS if rewinding.target(working, event) is None else Verdict.NEW


def _retry(working: WorkingSet, event: events.Retry, request: StoredRequest) -> Verdict:
    return (
        Verdict.NEW if request.stage == stages.UNSERVED and can_serve(working, request) else Verdict.NEEDLESS
    )


def _unpair(working: WorkingSet, event: events.Unpair, request: StoredRequest | None) -> Verdict:
    """Another controller may have erased it first, and its id may even have come back since."""
    is_paired = request is not None and request.has_ended and request.seq in working.pairs
    return Verdict.NEW if is_paired else Verdict.REPLAY


def _add(working: WorkingSet, event: Add, server: StoredServer | None) -> Verdict:
    if server is None:
        return Verdict.NEW
    return Verdict.REPLAY if server.retired is None else Verdict.NEEDLESS


def _retire(working: WorkingSet, event: events.Retire, server: StoredServer) -> Verdict:
    return Verdict.NEW if server.retired is None else Verdict.REPLAY


def _report(working: WorkingSet, event: reports.Report, server: StoredServer | None) -> Verdict:
    if server is None:
        return Verdict.NEEDLESS
    was_seen = reports.was_seen(working, event, server)
    facts = reports.newest_facts(working, event, server)
    if not facts and not was_seen:
        return Verdict.STALE
    if server.retired is not None:
        still_drives = type(event) is Move and working.used(working.rows[event.id]) > 0
        if not still_drives:
            return Verdict.NEEDLESS
    if was_seen:
        return Verdict.REPLAY
    if event.time is not None or reports.changes_anything(event, server, facts):
        return Verdict.NEW
    if isinstance(event, Pause) and pausing.is_firmer(pausing.source_of(working, event), server):
        return Verdict.NEW
    if isinstance(event, Move) and pausing.is_ended_by(working, event, server):
        return Verdict.NEW
    ends_lapses = type(event) is Resume and server.lapses is not None
    return Verdict.NEW if ends_lapses or _is_sign_of_life(working, event) else Verdict.REPLAY


def _block(working: WorkingSet, event: events.Block | events.Unblock, nothing: None) -> Verdict:
    earlier = blocks.stored(working, event.id)
    if earlier is None:
        return Verdict.NEW
    if not reports.is_newest(working, event, earlier.sent):
        return Verdict.STALE
    return (
        Verdict.REPLAY if blocks.says_nothing_new(blocks.record_of(working, event), earlier) else Verdict.NEW
    )


def _new_map(working: WorkingSet, event: events.NewMap, nothing: None) -> Verdict:
    return Verdict.REPLAY if event.number == working.header.streets.map else Verdict.NEW


def _traffic(working: WorkingSet, event: events.Traffic, nothing: None) -> Verdict:
    return Verdict.REPLAY if event.number == working.header.streets.speeds else Verdict.NEW


def _forecast(working: WorkingSet, event: events.Forecast, nothing: None) -> Verdict:
    """The same forecast again, with no request in between, is a replay."""
    running = working.header.prices
    if running is None or running.since != working.totals.requests or running.expect != event.expect:
        return Verdict.NEW
    is_same = np.array_equal(prices.thinned(event.history), pricing.history(working))
    return Verdict.REPLAY if is_same else Verdict.NEW


def _calibrate(working: WorkingSet, event: events.Calibrate, nothing: None) -> Verdict:
    header = working.header
    is_same = header.settings.learn_eta and header.learning.calibration == learning.checksum(event.drives)
    return Verdict.REPLAY if is_same else Verdict.NEW


def _configure(working: WorkingSet, event: events.Configure, nothing: None) -> Verdict:
    return Verdict.NEW if configuring.changes(working.header, event) else Verdict.REPLAY


_RULES: dict[type[Event], Callable[[WorkingSet, Any, Any], Verdict]] = {
    Request: _request,
    Release: _release,
    events.Decline: _decline,
    events.Accept: _accept,
    events.Arrive: _stage_report,
    events.Pickup: _stage_report,
    events.Assign: _assign,
    events.Amend: _amend,
    events.Heading: _heading,
    events.Grace: _grace,
    events.Rewind: _rewind,
    events.Retry: _retry,
    events.Unpair: _unpair,
    Add: _add,
    events.Retire: _retire,
    Move: _report,
    Pause: _report,
    Resume: _report,
    events.Block: _block,
    events.Unblock: _block,
    events.NewMap: _new_map,
    events.Traffic: _traffic,
    events.Forecast: _forecast,
    events.Calibrate: _calibrate,
    events.Configure: _configure,
}
