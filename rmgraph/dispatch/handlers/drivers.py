"""The handlers of what a driver says about an assignment."""

from dataclasses import replace

from rmgraph.dispatch import answers
from rmgraph.dispatch.handlers.registry import handles
from rmgraph.dispatch.rules import assignments, deciding, headings, lapses, offers, orders, silence, waiting
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.errors import ConflictError, NotFoundError
from rmgraph.events import Accept, Decline, Heading
from rmgraph.results import Decision, Receipt


def check_holder(working: WorkingSet, event: Accept | Decline | Heading) -> None:
    """Refuse the event unless the server that it names holds its request."""
    held = working.requests[event.id]
    if event.server not in working.rows:
        raise NotFoundError(f"Pool {working.header.name!r} has no server {event.server!r}.")
    if held.released is not None:
        state = "has been released"
    elif held.server is None:
        state = f"is {held.status}"
    elif held.server != event.server:
        state = f"is held by server {held.server!r}"
    else:
        return
    verb = "give a heading for" if isinstance(event, Heading) else event.kind
    raise ConflictError(f"Server {event.server!r} cannot {verb} request {event.id!r}, which {state}.")


@handles(Accept, check=check_holder)
def accept(working: WorkingSet, event: Accept) -> Receipt:
    """It stands even past `accept_by`, as the offer's timer would fire only after it."""
    accepted = working.requests[event.id]
    row = working.rows[event.server]
    offers.close(working, accepted)
    accepted.accepted = working.now
    working.note_order(accepted)
    orders.note_answer(working, event, accepted)
    lapses.end_row(working, row)
    silence.hear(working, row)
    return answers.receipt(event, server=event.server)


@handles(Decline, check=check_holder)
def decline(working: WorkingSet, event: Decline) -> Decision:
    """The request gets the best allowed server without a search. Or it waits, with all its patience."""
    declined = working.requests[event.id]
    silence.fire(working)
    best = deciding.Best(None, None)
    if working.header.settings.window is None:
        declined_by = [*(declined.declined_by or ()), event.server]
        best = deciding.find_best(working, replace(declined, declined_by=declined_by, reach=None))

    assignments.take_back(working, declined, "decline")
    orders.note_answer(working, event, declined)
    orders.remember(working, event, declined)
    if declined.assign_to == event.server:
        orders.change(working, declined, assign_to=None)
    lapses.end_row(working, working.rows[event.server])
    deciding.give_best(working, declined, best, "declined")
    if declined.server is None:
        waiting.enter(working, declined)
    else:
        offers.make(working, declined)
    return answers.decision(working, declined)


def check_sender(working: WorkingSet, event: Heading) -> None:
    if event.server is not None:
        check_holder(working, event)


@handles(Heading, check=check_sender, may_refuse=lambda event, settings: event.server is not None)
def heading(working: WorkingSet, event: Heading) -> Receipt:
    request = working.requests[event.id]
    headings.note(working, event, request)
    return answers.receipt(event, server=request.server)
