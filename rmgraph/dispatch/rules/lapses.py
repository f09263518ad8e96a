"""An offer that is not answered in time lapses, and a server that lets too many lapse is paused."""

from rmgraph.dispatch.effects import Settled
from rmgraph.dispatch.rules import assignments, fleet, redeciding
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.model.tables import StoredRequest

_LAPSES_TO_PAUSE = 3  # in a row


def lapse(working: WorkingSet, request: StoredRequest) -> None:
    """Take the request back, and decide it anew with its old deadline."""
    row = working.row_of(request.server or "")
    offered_at = request.step
    deadline = request.expires
    working.effects.note(Settled(request, "lapse", request.server))
    assignments.take_back(working, request, "lapse")
    _count(working, row, offered_at)
    redeciding.decide_anew(working, request, deadline)


def _count(working: WorkingSet, row: int, offered_at: int) -> None:
    """An offer that was already open at the last counted lapse is the same failure to answer."""
    server = working.servers[row]
    if server.lapsed is not None and offered_at < server.lapsed:
        return
    server.lapses = (server.lapses or 0) + 1
    server.lapsed = working.step
    working.note_details(row)
    if server.lapses >= _LAPSES_TO_PAUSE and server.paused is None and server.retired is None:
        fleet.update(working, row, paused=working.step)
        working.effects.auto_paused.append(server.id)


def end_row(working: WorkingSet, row: int) -> None:
    """The server has answered, so its earlier lapses no longer count."""
    server = working.servers[row]
    if server.lapses is not None:
        server.lapses = None
        server.lapsed = None
        working.note_details(row)
