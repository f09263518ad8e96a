"""After an event's own changes, the timers that it has reached fire, and waiting requests are served."""

from rmgraph.dispatch.answers import decision
from rmgraph.dispatch.rules import rounds, waiting
from rmgraph.dispatch.timers import Kind
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.model.needs import NeedRequests
from rmgraph.results import Decision


def require(working: WorkingSet) -> None:
    """Ask for all that settling may involve. By the time that it runs, it is too late to stop for a need."""
    working.coverage.require_all()
    if len(working.queue) != working.totals.waiting:
        raise NeedRequests("waiting")


def settle(working: WorkingSet) -> list[Decision]:
    """The decisions on the requests that this settles. Timers act at the time of the event."""
    if not working.totals.waiting:
        return []
    due = working.timers.due(working.now)
    expired = waiting.expire(working, [timer.subject for timer in due if timer.kind is Kind.PATIENCE])
    served = rounds.serve_waiting(working, due)
    return [decision(request) for request in (*expired, *served)]
