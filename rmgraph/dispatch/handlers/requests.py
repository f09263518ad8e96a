"""The handlers of the events about requests."""

import math
from dataclasses import replace

from rmgraph import values
from rmgraph.dispatch import answers
from rmgraph.dispatch.handlers.registry import handles
from rmgraph.dispatch.rules import assignments, deciding, holding, pricing, reports, waiting
from rmgraph.dispatch.rules.eligibility import Options
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.errors import ConflictError, NotFoundError
from rmgraph.events import Decline, Release, Request, Retry
from rmgraph.model.tables import StoredRequest
from rmgraph.results import Decision, Receipt


@handles(Request)
def request(working: WorkingSet, event: Request) -> Decision:
    # A refresh of the prices comes between two requests, so it stands even if this one then stops for a need.
    pricing.refresh_if_due(working)
    arrival = new_request(event, working.totals.requests + 1)
    arrival.reach = holding.first_reach(working, arrival)
    if working.header.settings.window is None:
        deciding.decide(working, arrival)
    return admit(working, arrival)


def new_request(event: Request, seq: int) -> StoredRequest:
    """The record of a request that is not in the pool yet."""
    arrival = StoredRequest(event.id, seq, event.location)
    if event.needs or event.priority or event.data is not None:
        arrival.needs = list(event.needs) or None
        arrival.priority = event.priority or None
        arrival.data = values.data_text(event.data)
    return arrival


def admit(working: WorkingSet, arrival: StoredRequest) -> Decision:
    """Enter a new request in the pool, once it has had its chance of a server."""
    arrival.step = working.step
    arrival.time = working.clock
    working.requests[arrival.id] = arrival
    working.changes.arrived[arrival.id] = arrival
    working.totals.requests += 1
    if working.header.prices is not None:
        pricing.remember(working, arrival)
    if arrival.server is None:
        waiting.enter(working, arrival)
    return answers.decision(arrival)


@handles(Retry)
def retry(working: WorkingSet, event: Retry) -> Decision:
    """The request keeps its seq. It gets here only if a server can be had."""
    unserved = working.requests[event.id]
    unserved.ruled_out = None
    deciding.decide(working, unserved)
    assignments.note_decision(working, unserved)
    return answers.decision(unserved)


@handles(Release)
def release(working: WorkingSet, event: Release) -> Receipt:
    """Releasing a request that has no server withdraws it, unless it is past its patience.

    A release that comes late still ends its request, but leaves the server where a newer report has put it.
    """
    ended = working.requests[event.id]
    if waiting.is_overdue(working, ended):  # its timer is about to fire
        return answers.release_receipt(event, ended)
    if ended.server is not None:
        row = working.row_of(ended.server)
        facts = reports.newest_facts(working, event, working.servers[row])
        assignments.free_slot(working, ended, event.location if facts else None)
        if facts and event.time is not None:
            reports.note_times(working, event, row, facts)
        holding.note_release(working)
        working.totals.released += 1
    else:
        if ended.waiting:
            waiting.leave(working, ended, "withdrawn")
        working.totals.withdrawn += 1
    ended.released = working.step
    ended.released_at = event.location
    ended.release_data = values.data_checksum(event.data)
    ended.ended = working.clock
    working.changes.endings[ended.id] = ended
    return answers.release_receipt(event, ended)


def check_holder(working: WorkingSet, event: Decline) -> None:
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
    raise ConflictError(f"Server {event.server!r} cannot {event.kind} request {event.id!r}, which {state}.")


@handles(Decline, check=check_holder)
def decline(working: WorkingSet, event: Decline) -> Decision:
    """The request gets the best allowed server without a search. Or it waits, with all its patience."""
    declined = working.requests[event.id]
    declined_by = [*(declined.declined_by or ()), event.server]
    found = None
    ruled_out = None
    if working.header.settings.window is None:
        options = Options(working, replace(declined, declined_by=declined_by))
        found = options.best()
        ruled_out = options.ruled_out(found.best.cost if found else math.inf)

    cost = assignments.take_back(working, declined)
    declined.declined_by = declined_by
    declined.declined_costs = [*(declined.declined_costs or ()), cost]
    declined.declined_times = [*(declined.declined_times or ()), working.now]
    declined.ruled_out = ruled_out
    if found:
        assignments.give(working, declined, found.best, "declined", found.nearest)
    else:
        waiting.enter(working, declined)
    return answers.decision(declined)
