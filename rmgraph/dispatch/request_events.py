"""The handlers of the events about requests."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import TypeAlias

from rmgraph.dispatch import conflicts, pricing, server_events
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Release, Request, Retry
from rmgraph.matching.state import NONE
from rmgraph.model.tables import StoredRequest
from rmgraph.results import Decision, Receipt

Rule: TypeAlias = Callable[[WorkingSet, Sequence[StoredRequest]], Iterator[StoredRequest]]


def decision(request: StoredRequest, replayed: bool = False) -> Decision:
    return Decision(
        request.seq, request.id, request.server, request.cost, request.phi, request.status, replayed
    )


def request(working: WorkingSet, run: Sequence[Request], rule: Rule) -> Iterator[Decision]:
    """Requests that follow one another go to the engine together, as far as no price changes between them."""
    header, done = working.header, 0
    while done < len(run):
        if stored := working.requests.get(run[done].id):
            conflicts.check(run[done], stored, header.name)
            yield decision(stored, replayed=True)
            done += 1
            continue
        if len(run) > done + 1 and working.matcher.free:
            working.coverage.expect(len(run) - done)
        until_refresh = pricing.refresh_if_due(working) or len(run)
        together = until_refresh if working.coverage.complete or not working.matcher.free else 1
        arrivals: dict[str, StoredRequest] = {}
        for seq, event in enumerate(islice(run, done, done + together), header.requests + 1):
            if event.id in working.requests or event.id in arrivals:
                break
            arrivals[event.id] = StoredRequest(event.id, seq, event.location, header.clock)
        decided = rule(working, list(arrivals.values()))
        working.requests |= arrivals
        working.draft.arrived |= arrivals
        header.requests += len(arrivals)
        for arrival in decided:
            arrival.step = working.next_step()
            if header.pricing is not None:
                arrival.recent, working.recent[arrival.seq] = arrival.seq, arrival.location
            yield decision(arrival)
        done += len(arrivals)


def retry(working: WorkingSet, event: Retry, rule: Rule) -> Decision:
    """The request keeps its seq. If it stays unserved, nothing changes."""
    stored = _stored(working, event)
    if stored.server is None and stored.released is None and working.matcher.free:
        (stored,) = rule(working, [stored])
        if stored.server is not None:
            stored.step, stored.decided = working.next_step(), working.header.clock
            working.draft.decided[stored.id] = stored
    return decision(stored)


def release(working: WorkingSet, event: Release) -> Receipt:
    """Releasing a request that has no server withdraws it."""
    stored, header = _stored(working, event), working.header
    replayed = stored.released is not None
    if not replayed:
        if stored.server is None:
            header.withdrawn += 1
        else:
            row = working.row_of(stored.server)
            server_events.free_slot(
                working, row, working.pairs.get(stored.seq, ("", NONE))[1], event.location
            )
            header.released += 1
        stored.released, stored.released_at, stored.ended = working.next_step(), event.location, header.clock
        working.draft.ended[stored.id] = stored
    return Receipt("release", event.id, stored.server, "released" if stored.server else "withdrawn", replayed)


def _stored(working: WorkingSet, event: Release | Retry) -> StoredRequest:
    conflicts.check(event, working.requests.get(event.id), working.header.name)
    return working.requests[event.id]
