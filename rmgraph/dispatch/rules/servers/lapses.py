"""A server that lets too many offers lapse is paused."""

from rmgraph.dispatch.rules.servers import pausing
from rmgraph.dispatch.working_set import WorkingSet

_LAPSES_TO_PAUSE = 3  # in a row


def count(working: WorkingSet, row: int, offered_at: int) -> None:
    """An offer that was already open at the last counted lapse is the same failure to answer."""
    server = working.servers[row]
    if server.lapsed is not None and offered_at < server.lapsed:
        return
    server.lapses = (server.lapses or 0) + 1
    server.lapsed = working.step
    working.note_details(row)
    if server.lapses >= _LAPSES_TO_PAUSE and server.paused is None and server.retired is None:
        pausing.pause(working, row, pausing.SERVER)
        working.effects.auto_paused.append(server.id)


def start_afresh(working: WorkingSet, row: int) -> None:
    """The server has answered, so its earlier lapses no longer count."""
    server = working.servers[row]
    if server.lapses is not None:
        server.lapses = None
        server.lapsed = None
        working.note_details(row)
