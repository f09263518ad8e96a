"""The handlers of what an operator does to an open request."""

from rmgraph.dispatch import answers
from rmgraph.dispatch.effects import Settled
from rmgraph.dispatch.handlers.registry import handles
from rmgraph.dispatch.rules import amending, assignments, bookings, by_hand, orders, silence, waiting
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.errors import ConflictError, InputError, NotFoundError
from rmgraph.events import Amend, Assign
from rmgraph.results import Decision


def check_assign(working: WorkingSet, event: Assign) -> None:
    request = working.requests[event.id]
    if event.server not in working.rows:
        raise NotFoundError(f"Pool {working.header.name!r} has no server {event.server!r}.")
    if request.has_ended or waiting.is_overdue(working, request):
        state = "has expired" if request.released is None else "has been released"
        raise ConflictError(f"Request {event.id!r} {state}, so it cannot be assigned.")
    if obstacle := by_hand.obstacle(working, request, event.server):
        raise ConflictError(f"Request {event.id!r} cannot go to server {event.server!r}, which {obstacle}.")


@handles(Assign, check=check_assign)
def assign(working: WorkingSet, event: Assign) -> Decision:
    """Naming the holder makes its offer firm."""
    request = working.requests[event.id]
    silence.fire(working)
    loser = None if request.server == event.server else request.server
    if request.server is not None:
        assignments.take_back(working, request, None if loser is None else "assign")
    elif request.waiting:
        waiting.leave(working, request, "unserved")
    elif request.booked is not None:
        bookings.unbook(working, request, "unserved")

    working.warnings += by_hand.give(working, request, event.server)
    assignments.note_decision(working, request)
    working.effects.note(Settled(request, "assign", loser))
    request.last_assign = event.server
    working.note_order(request)
    orders.note_answer(working, event, request)
    orders.remember(working, event, request)
    if request.assign_to not in (None, event.server):
        orders.change(working, request, assign_to=None)
    return answers.decision(working, request)


def check_amend(working: WorkingSet, event: Amend) -> None:
    if all(getattr(event, name) is None for name in amending.FIELDS):
        raise InputError(
            f"The amend of request {event.id!r} changes nothing. "
            "Give a location, needs, priority, pickup_at or data."
        )


@handles(Amend, check=check_amend)
def amend(working: WorkingSet, event: Amend) -> Decision:
    request = working.requests[event.id]
    if waiting.is_overdue(working, request):  # its timer is about to fire
        return answers.decision(working, request)
    if amending.changes(working, event, request).keys() - {"priority", "data"}:
        working.coverage.require_all()
        working.require_pair(request)
    silence.fire(working)
    amending.apply(working, event, request)
    return answers.decision(working, request)
