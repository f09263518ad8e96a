"""In a pool with `--silent-after`, a server that goes unheard for so long gets no new requests.

Hearing a server does not move its timer, which keeps a report cheap. So a timer may fire early, and is then
set anew.
"""

from collections.abc import Iterable

from rmgraph.dispatch.rules.servers import fleet
from rmgraph.dispatch.timers import Kind
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.model.records import Silence


def hear(working: WorkingSet, row: int) -> None:
    server = working.servers[row]
    if server.heard != working.clock:
        server.heard = working.clock
        working.note_position(row)
    if working.header.settings.silent_after is None:
        return
    if server.silent is not None:
        fleet.update(working, row, silent=None, silent_since=None)
    if not working.timers.is_set(Kind.SILENCE, server.id):
        set_timers(working, [row])


def fall_silent(working: WorkingSet, ids: Iterable[str]) -> None:
    """The timers of these servers are due. Silence those whose time is really up."""
    rows = [working.rows[id] for id in ids]
    for row in sorted(rows, key=lambda row: working.servers[row].number):
        deadline = _deadline(working, row)
        if deadline is not None and deadline <= working.now:
            fleet.update(working, row, silent=working.step, silent_since=working.now)
            working.effects.silenced.append(working.servers[row].id)
        set_timers(working, [row])


def restart(working: WorkingSet) -> None:
    """Give every server that is not silent its full time, from now. All servers must be in memory."""
    is_on = working.header.settings.silent_after is not None
    working.header.silence = Silence(working.clock if is_on else None)
    set_all_timers(working)


def awaits_a_time(working: WorkingSet) -> bool:
    """A fleet that was set up before the pool's first event counts as heard at that event."""
    return working.header.settings.silent_after is not None and working.header.silence.since is None


def follow_setting(working: WorkingSet) -> None:
    """Call this when `--silent-after` has changed. All servers must be in memory."""
    if working.header.settings.silent_after is None:
        silent = [row for row, server in enumerate(working.servers) if server.silent and not server.retired]
        for row in sorted(silent, key=lambda row: working.servers[row].number):
            fleet.update(working, row, silent=None, silent_since=None)
        restart(working)
    elif awaits_a_time(working):
        restart(working)
    else:
        set_all_timers(working)


def set_all_timers(working: WorkingSet) -> None:
    set_timers(working, range(len(working.servers)))


def set_timers(working: WorkingSet, rows: Iterable[int]) -> None:
    for row in rows:
        deadline = _deadline(working, row)
        if deadline is None:
            working.timers.cancel(Kind.SILENCE, working.servers[row].id)
        else:
            working.timers.set(Kind.SILENCE, working.servers[row].id, deadline)


def _deadline(working: WorkingSet, row: int) -> float | None:
    """When the server will be silent, if ever. One that is off duty is not expected to report."""
    server = working.servers[row]
    after = working.header.settings.silent_after
    since = working.header.silence.since
    if after is None or since is None or server.inactivity not in (None, "away"):
        return None
    return after + (since if server.heard is None else max(since, server.heard))
