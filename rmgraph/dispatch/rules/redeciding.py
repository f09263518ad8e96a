"""Decides a request that arrived earlier: one that has lost its server, or a booking that has come due."""

from rmgraph.dispatch.effects import Settled
from rmgraph.dispatch.rules import (
    assignments,
    bookings,
    by_hand,
    deciding,
    guard,
    offers,
    orders,
    rounds,
    waiting,
)
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.model.tables import StoredRequest


def decide_anew(working: WorkingSet, request: StoredRequest, deadline: float | None = None) -> None:
    """The request is unserved for the moment. Without a `deadline` it has all its patience again.

    All servers must be in memory.
    """
    guard.stand_down(working.header)  # its bound is for requests that are decided once, as they arrive
    request.ruled_out = None
    assignments.note_decision(working, request)
    if _is_past(working, deadline):
        request.expires = deadline
        waiting.mark_expired(working, request)
        return
    if working.header.settings.window is not None:
        pass  # every request waits for the next round
    elif working.header.settings.patience is not None and rounds.is_coming_up(working):
        working.queue.unchecked = True  # it must not overtake the waiting requests, so it joins their round
    else:
        deciding.decide(working, request)
    if request.server is None:
        waiting.enter(working, request, deadline)
    else:
        offers.make(working, request, deadline)


def come_due(working: WorkingSet, request: StoredRequest) -> None:
    """A booking goes to the server that it names, if that can be done. Otherwise the pool chooses."""
    bookings.unbook(working, request, "unserved")
    deadline = orders.patience_ends(working, request, request.time or 0.0)
    warnings = []
    if request.assign_to is not None and not _is_past(working, deadline):
        if obstacle := by_hand.obstacle(working, request, request.assign_to):
            warnings = [
                f"Request {request.id!r} was booked for server {request.assign_to!r}, which {obstacle}. "
                "So the pool chooses."
            ]
        else:
            warnings = by_hand.give(working, request, request.assign_to)
            assignments.note_decision(working, request)
    working.effects.note(Settled(request, "booking", None, tuple(warnings)))
    if request.server is None:
        decide_anew(working, request, deadline)


def _is_past(working: WorkingSet, deadline: float | None) -> bool:
    return deadline is not None and deadline < working.now
