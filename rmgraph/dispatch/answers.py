"""The answers that are made from what is stored."""

from collections.abc import Sequence
from dataclasses import replace

from rmgraph import values
from rmgraph.dispatch.effects import Effects, Settled
from rmgraph.dispatch.replays import Verdict
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Add, Event, EventWithId, Release, Rewind
from rmgraph.model import stages
from rmgraph.model.stored_request import StoredRequest
from rmgraph.results import Answer, Decision, Receipt


def decision(request: StoredRequest, replayed: bool = False) -> Decision:
    """How a request stands."""
    assignment = request.assignment
    standing = request.standing
    return Decision(
        request.seq,
        request.id,
        assignment.server,
        assignment.cost,
        assignment.phi,
        standing.status,
        request.time if standing.decided is None else standing.decided,
        values.data_from(request.order.data),
        replayed=replayed,
        released=request.ending.released is not None,
        stage=standing.stage,
        accept_by=request.offer.accept_by,
        eta=assignment.eta,
        eta_high=assignment.eta_high,
        promised_at=assignment.promised_at,
        by_hand=request.is_by_hand,
    )


def receipt(event: Event, status: str | None = None) -> Receipt:
    """For an event about a server or the pool, by default with the status that its definition gives."""
    server = event.id if isinstance(event, EventWithId) and event.subject == "server" else None
    return Receipt(event.kind, None, server, status or event.status or "", event.data)


def request_receipt(event: Event, request: StoredRequest, status: str | None = None) -> Receipt:
    """The same for an event about a request. A stale one says nothing of who holds that now."""
    server = None if status == "stale" else request.server
    return Receipt(
        event.kind, request.id, server, status or event.status or "", event.data, stage=request.stage
    )


def release_receipt(event: Release, request: StoredRequest) -> Receipt:
    if request.ending.released is None:  # it has expired, or is about to
        return replace(request_receipt(event, request, "expired"), stage=stages.EXPIRED)
    return request_receipt(event, request, "withdrawn" if request.server is None else "released")


def without_effect(working: WorkingSet, event: Event, verdict: Verdict) -> Answer:
    """The answer to an event that does not reach its handler."""
    replayed = verdict is Verdict.REPLAY
    if isinstance(event, EventWithId) and event.subject == "request":
        return _of_request(event, working.requests.get(event.id), verdict)
    if verdict is Verdict.STALE:
        return receipt(event, "stale")
    if verdict is Verdict.NEEDLESS and isinstance(event, EventWithId):
        if event.id not in working.rows:
            return receipt(event, "ignored")
        note = (
            f"Server {event.id!r} has retired, and its id cannot be used again. "
            "For a server that will come back, use `pause` and `resume`."
        )
        return replace(receipt(event, "retired"), note=note)
    answer = replace(receipt(event), replayed=replayed)
    if isinstance(event, Rewind) and not replayed:
        return replace(answer, note="The pool's clock is not ahead of that time, so it stays as it is.")
    if isinstance(event, Add) and working.server(event.id).paused is not None:
        return replace(answer, note=f"Server {event.id!r} is paused, and `resume` brings it back.")
    return answer


def _of_request(event: EventWithId, request: StoredRequest | None, verdict: Verdict) -> Answer:
    replayed = verdict is Verdict.REPLAY
    if request is None:  # `forget` has erased it
        return Receipt(event.kind, event.id, None, event.status or "", replayed=replayed)
    if verdict is Verdict.STALE:
        return request_receipt(event, request, "stale")
    if event.status is None:
        return decision(request, replayed)
    answer = (
        release_receipt(event, request) if isinstance(event, Release) else request_receipt(event, request)
    )
    return replace(answer, replayed=replayed)


def with_effects(working: WorkingSet, answer: Answer) -> Answer:
    """An answer with all else that its event has brought about. Its own request shows as it now stands."""
    effects = working.effects
    if effects:
        working.effects = Effects()
        settled = {id: _as_decision(each) for id, each in effects.settled.items()}
        if isinstance(answer, Decision):
            answer = settled.pop(answer.request, answer)
        answer = replace(
            answer,
            decided=tuple(settled.values()),
            silenced=tuple(effects.silenced),
            auto_paused=tuple(effects.auto_paused),
        )
    return with_warnings(answer, working.warnings)


def with_warnings(answer: Answer, warnings: Sequence[str]) -> Answer:
    """These come before any that it has."""
    return (
        replace(answer, warnings=tuple(dict.fromkeys((*warnings, *answer.warnings)))) if warnings else answer
    )


def _as_decision(settled: Settled) -> Decision:
    found = decision(settled.request)
    if settled.cause is None and not settled.warnings:
        return found
    return replace(
        found, cause=settled.cause, previous_server=settled.previous_server, warnings=settled.warnings
    )
