"""What counts in a pool's figures. Each thing counts at the time at which it happened.

A server is *busy* while it has a request. It is *on duty* while it is busy, or takes requests.
"""

from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.model import stages, timeline
from rmgraph.model.figures import Mark, quarter_of, wait_class
from rmgraph.model.stored_request import NOT_REACHED, StoredRequest, Waited
from rmgraph.model.tables import StoredServer
from rmgraph.model.timeline import Entry

# The figure that counts each way in which a server loses a request.
_LOSSES = {timeline.LAPSE: "lapses", "decline": "declines", timeline.RESCUE: "rescues"}


def _is_on(working: WorkingSet) -> bool:
    return working.clock is not None and not working.has_no_store


def _count(working: WorkingSet, name: str, time: float, amount: int = 1) -> None:
    working.changes.counts[quarter_of(time), name] += amount


def _mark(working: WorkingSet, name: str, server: str, time: float) -> None:
    working.changes.marks.append(Mark(time, time, name, server))


def note_change(
    working: WorkingSet, request: StoredRequest, entry: Entry, stage_before: str, server_before: str | None
) -> None:
    """A request has just changed, for the cause in `entry`."""
    if not _is_on(working):
        return
    now = working.now
    stage, server = request.stage, request.server
    if stage_before == stages.NEW:
        _count(working, "requests", now)
    if entry.lost_by is not None and entry.cause in _LOSSES:
        _count(working, _LOSSES[entry.cause], now)
        if entry.cause != timeline.RESCUE:
            _mark(working, _LOSSES[entry.cause], entry.lost_by, now)
    if server is not None and (server != server_before or entry.lost_by is not None):
        _note_busy(working, working.rows[server])
        if stage == stages.OFFERED:
            _mark(working, "offers", server, now)
    if request.has_ended:
        ended = now if entry.made is None else entry.made
        _count(working, stage, ended)
        if stage == stages.COMPLETED and server is not None:
            _mark(working, stage, server, ended)


def recount_wait(working: WorkingSet, request: StoredRequest) -> Waited:
    """A late report, or another server, may change a wait that has been counted. Returns what now counts."""
    reached = request.trip.on_board if request.trip.at_pickup is None else request.trip.at_pickup
    found = NOT_REACHED
    if reached is not None and request.time is not None:
        promised = request.assignment.promised_at
        waited = max(reached - request.order.not_before_pickup(request.time), 0.0)
        found = Waited(reached, waited, None if promised is None else reached - promised)
    if found != request.counted and _is_on(working):
        _count_wait(working, request.counted, -1)
        _count_wait(working, found, +1)
    return found


def _count_wait(working: WorkingSet, wait: Waited, sign: int) -> None:
    """Sums are in whole milliseconds, so that their order does not matter."""
    reached, waited, late_by = wait
    if reached is None or waited is None:
        return
    _count(working, wait_class(waited), reached, sign)
    _count(working, "waited_ms", reached, sign * round(1_000 * waited))
    if late_by is not None:
        _count(working, "promises", reached, sign)
        _count(working, "late_ms", reached, sign * round(1_000 * late_by))


# A spell is marked when it ends. Until then, the server's record says when it began.


def _note_busy(working: WorkingSet, row: int) -> None:
    server = working.servers[row]
    if server.busy_since is None:
        server.busy_since = working.now
        working.changes.loads.add(row)
        if not server.is_open:
            _begin_duty(working, row)


def note_idle(working: WorkingSet, row: int) -> None:
    """The server has just given up its last request."""
    server = working.servers[row]
    _end_spell(working, "busy", server, server.busy_since)
    if not server.is_open:
        _end_spell(working, "on_duty", server, server.duty_since)
    server.busy_since = None
    working.changes.loads.add(row)


def note_duty(working: WorkingSet, row: int, was_open: bool) -> None:
    """The server may have begun, or stopped, to take requests."""
    server = working.servers[row]
    if server.is_open == was_open or working.used(row):
        return
    if was_open:
        _end_spell(working, "on_duty", server, server.duty_since)
    else:
        _begin_duty(working, row)


def _begin_duty(working: WorkingSet, row: int) -> None:
    if _is_on(working):
        working.servers[row].duty_since = working.clock
        working.note_details(row)


def _end_spell(working: WorkingSet, name: str, server: StoredServer, since: float | None) -> None:
    since = working.header.figures.since if since is None else since
    if _is_on(working) and since is not None and since < working.now:
        working.changes.marks.append(Mark(since, working.now, name, server.id))
