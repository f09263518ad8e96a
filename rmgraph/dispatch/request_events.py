"""The handlers of the events about requests."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

from rmgraph import values
from rmgraph.dispatch import conflicts, deciding, eligibility, guard, holding, pricing, server_events, waiting
from rmgraph.dispatch.answers import decision
from rmgraph.dispatch.eligibility import Options
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Decline, EventWithId, Forget, Location, Release, Request, Retry
from rmgraph.matching.state import NONE
from rmgraph.model.tables import StoredRequest
from rmgraph.results import Decision, Receipt

Rule: TypeAlias = Callable[[WorkingSet, Sequence[StoredRequest]], Iterator[StoredRequest]]

_OF_AN_ASSIGNMENT = (
    *("server", "cost", "server_location", "phi", "price", "rule", "expires", "reach", "sealed_cost"),
    *("nearest", "nearest_cost", "nearest_price", "path", "path_costs"),
)


def request(working: WorkingSet, run: Sequence[Request], rule: Rule) -> Iterator[Decision]:
    """Requests that follow one another go to the engine together, as far as no price changes between them."""
    header, done = working.header, 0
    while done < len(run):
        if stored := working.requests.get(run[done].id):
            conflicts.check(run[done], stored, header)
            yield decision(stored, replayed=True)
            done += 1
            continue
        if len(run) > done + 1 and working.matcher.free:
            working.coverage.expect(len(run) - done)
        until_refresh = pricing.refresh_if_due(working) or len(run)
        end = min(done + until_refresh, done + _together(working, run, done), len(run))
        arrivals = _arrivals(working, map(run.__getitem__, range(done, end)))
        decided = rule(working, list(arrivals.values())) if header.window is None else arrivals.values()
        working.requests |= arrivals
        working.draft.arrived |= arrivals
        header.requests += len(arrivals)
        for arrival in decided:
            arrival.step, arrival.time = working.next_step(run[done]), header.clock
            if header.pricing is not None:
                arrival.recent = arrival.seq
                working.recent[arrival.seq] = arrival.location, arrival.needs or ()
            if arrival.server is None:
                waiting.enter(working, arrival)
            yield decision(arrival)
            done += 1


def _together(working: WorkingSet, run: Sequence[Request], done: int) -> int:
    """How many of the next requests the engine can take without a word from the dispatcher."""
    if done + 1 == len(run) or eligibility.restricts_all(working) or holding.is_on(working.header):
        return 1
    if working.matcher.free and not working.coverage.complete:
        return 1
    return guard.safe_run(working, run, done) if guard.is_watching(working.header) else len(run)


def _arrivals(working: WorkingSet, events: Iterator[Request]) -> dict[str, StoredRequest]:
    """The first of these requests that are new. One that has needs comes alone."""
    arrivals: dict[str, StoredRequest] = {}
    for seq, event in enumerate(events, working.header.requests + 1):
        if event.id in working.requests or event.id in arrivals or (event.needs and arrivals):
            break
        arrival = arrivals[event.id] = StoredRequest(event.id, seq, event.location)
        if event.priority or event.data is not None:
            arrival.priority, arrival.data = event.priority or None, values.data_text(event.data)
        if event.needs:
            arrival.needs = list(event.needs)
            break
        if working.header.patience is not None:
            arrival.reach = holding.first_reach(working.header, working.matcher, arrival)
    return arrivals


def retry(working: WorkingSet, event: Retry, rule: Rule) -> Decision:
    """The request keeps its seq. If it stays unserved, nothing changes."""
    stored, header = _stored(working, event), working.header
    if stored.status == "unserved" and stored.released is None and working.matcher.free:
        before = stored.ruled_out, header.constrained
        stored.ruled_out = None
        try:
            (stored,) = rule(working, [stored])
        finally:
            if stored.server is None:
                stored.ruled_out, header.constrained = before
        if stored.server is not None:
            stored.step, stored.decided = working.next_step(event), header.clock
            working.draft.decided[stored.id] = stored
    return decision(stored)


def release(working: WorkingSet, event: Release) -> Receipt:
    """Releasing a request that has no server withdraws it, unless it is past its patience."""
    stored, header = _stored(working, event), working.header
    replayed = stored.released is not None
    if not replayed and stored.status != "expired":
        if stored.server is not None:
            _free_its_server(working, stored, event.location)
            header.released += 1
        step = working.next_step(event)
        if stored.server is not None and header.patience is not None:
            holding.note_release(header)
        if not waiting.is_overdue(working, stored):
            if stored.waiting:
                waiting.leave(working, stored, "withdrawn")
            header.withdrawn += stored.server is None
            stored.released, stored.released_at, stored.ended = step, event.location, header.clock
            working.draft.ended[stored.id] = stored
    status = "expired" if stored.released is None else "released" if stored.server else "withdrawn"
    return Receipt("release", event.id, stored.server, status, event.data, replayed=replayed)


def decline(working: WorkingSet, event: Decline) -> Decision:
    """The request gets the best allowed server without a search. Or it waits, with all its patience."""
    stored, header = _stored(working, event), working.header
    if event.server in (stored.declined_by or ()) or working.repeating:
        return decision(stored, replayed=True)
    conflicts.check_holder(event, stored, event.server in working.rows, header)
    declined_by = [*(stored.declined_by or ()), event.server]
    options = Options(working, replace(stored, declined_by=declined_by))
    found = options.best() if header.window is None else None
    ruled_out = None if header.window else options.ruled_out(found[0].cost if found else math.inf)
    working.require_pair(stored)
    _free_its_server(working, stored, None)
    working.retract(stored)

    stored.step, stored.decided = working.next_step(event), header.clock
    stored.declined_by, stored.status, stored.ruled_out = declined_by, "unserved", ruled_out
    stored.declined_costs = [*(stored.declined_costs or ()), stored.cost or 0.0]
    stored.declined_times = [*(stored.declined_times or ()), header.clock or 0.0]
    working.draft.online_costs.append(-(stored.cost or 0.0))
    working.draft.decided[stored.id], working.draft.sealed[stored.id] = stored, None
    header.assigned, header.sealed = header.assigned - 1, header.sealed - 1
    for name in _OF_AN_ASSIGNMENT:
        setattr(stored, name, None)
    if found:
        deciding.give(working, stored, found[0], "declined", found[1])
    else:
        waiting.enter(working, stored)
    return decision(stored)


def forget(working: WorkingSet, event: Forget) -> Receipt:
    """The totals keep what a forgotten request added to them."""
    stored, header = working.requests.get(event.id), working.header
    if stored is None or (stored.released is None and stored.status != "expired"):
        return Receipt("forget", event.id, None, "forgotten", replayed=True)  # another controller was quicker
    if stored.server is not None:
        working.require_pair(stored)
        working.retract(stored)
        working.draft.sealed.pop(event.id, None)
        header.forgotten_assigned += 1
        header.forgotten_cost += stored.cost or 0.0
    working.requests.pop(event.id, None)
    working.absent.add(("request", event.id))
    working.recent.pop(stored.seq, None)
    working.draft.forgotten.append(event.id)
    header.forgotten += 1
    header.forgotten_seqs += stored.seq
    header.forgotten_expired += stored.status == "expired"
    return Receipt("forget", event.id, None, "forgotten")


def _free_its_server(working: WorkingSet, stored: StoredRequest, location: Location | None) -> None:
    row, pair = working.row_of(stored.server or ""), working.pairs.get(stored.seq, ("", NONE))[1]
    server_events.free_slot(working, row, pair, location)


def _stored(working: WorkingSet, event: EventWithId) -> StoredRequest:
    conflicts.check(event, working.requests.get(event.id), working.header)
    return working.requests[event.id]
