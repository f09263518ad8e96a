"""Waiting: a request without a server stays in the queue until it gets one, is withdrawn, or expires."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rmgraph.dispatch import deciding, joint
from rmgraph.dispatch.answers import decision
from rmgraph.dispatch.eligibility import Options
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Tick
from rmgraph.metrics import Ints
from rmgraph.model.needs import NeedRequests
from rmgraph.model.tables import StoredRequest
from rmgraph.results import Answer, Decision, Receipt


def require(working: WorkingSet) -> None:
    """Settling follows an event's own changes, so it is too late for needs then. Raise them all now."""
    working.coverage.require_all()
    if len(working.queue) != working.header.waiting:
        raise NeedRequests("waiting")


def enter(working: WorkingSet, request: StoredRequest) -> None:
    """Let a request that got no server wait, if the pool has patience."""
    header, queue, now = working.header, working.queue, working.header.clock or 0.0
    if header.patience is None:
        return
    if header.window is not None:
        header.window_opened = header.window_opened if header.waiting else now
        queue.fresh.add(request.id)
    request.status, request.waiting, request.expires = "waiting", True, now + header.patience
    queue.add(request, working.point_of(request))
    working.draft.queued.add(request.id)
    header.waiting += 1


def leave(working: WorkingSet, request: StoredRequest, status: str) -> None:
    header = working.header
    request.status, request.waiting, request.step, request.decided = status, None, header.step, header.clock
    working.queue.discard(request.id)
    working.draft.queued.add(request.id)
    working.draft.decided[request.id] = request
    header.waiting -= 1


def is_overdue(working: WorkingSet, request: StoredRequest) -> bool:
    return bool(request.waiting) and (request.expires or 0.0) < (working.header.clock or 0.0)


def tick(working: WorkingSet, event: Tick) -> Receipt:
    """A tick that settles nothing leaves no trace."""
    header, receipt = working.header, Receipt("tick", None, None, "ticked", event.data)
    if working.repeating:
        return replace(receipt, replayed=True)
    before = header.step, header.clock
    working.next_step(event)
    decided = _settle(working)
    if not decided:
        header.step, header.clock = before
    return replace(receipt, decided=decided)


def settled(working: WorkingSet, answer: Answer) -> Answer:
    """The answer to an event that has taken a step, with the waiting requests that it has settled."""
    decided = _settle(working)
    if not decided:
        return answer
    if isinstance(answer, Decision):
        answer = next((other for other in decided if other.request == answer.request), answer)
        decided = tuple(other for other in decided if other is not answer)
    return replace(answer, decided=answer.decided + decided)


def _settle(working: WorkingSet) -> tuple[Decision, ...]:
    header, queue, now = working.header, working.queue, working.header.clock or 0.0
    expired = queue.overdue(now)
    for request in expired:
        leave(working, request, "expired")
        request.ended, working.draft.ended[request.id] = now, request
        header.expired += 1
    if header.window is not None and now < (header.window_opened or 0.0) + header.window:
        return tuple(map(decision, expired))
    served = []
    for seats, rows in _rounds(working) if header.waiting else ():
        for seat, choice in joint.assign(working, seats, rows):
            request = queue.requests[seat]
            restricted = deciding.is_restricted(working, request)
            request.ruled_out = Options(working, request).ruled_out(choice.cost) if restricted else None
            deciding.give(working, request, choice, "joint")
            leave(working, request, "assigned")
            served.append(request)
    if served and header.window is not None:
        header.window_opened = now
    queue.offered.clear()
    queue.fresh.clear()
    queue.unchecked = False
    return tuple(map(decision, expired + served))


def _rounds(working: WorkingSet) -> Iterator[tuple[Ints, Ints]]:
    """The seats and the free servers that are to be matched now, in one go or in two."""
    header, queue, free = working.header, working.queue, working.state.servers["free"][: working.state.size]
    offered = np.array([row for row in queue.offered if free[row]], np.int64)
    if queue.unchecked or (header.window is not None and _can_decide(working, offered)):
        yield queue.in_order(), np.flatnonzero(free > 0)
    elif header.window is None:
        if len(offered):
            yield queue.in_order(), offered
        if queue.held and working.matcher.free:
            yield (
                queue.reaching_further(working.clock_before or 0.0, header.clock or 0.0),
                np.flatnonzero(free > 0),
            )


def _can_decide(working: WorkingSet, offered: Ints) -> bool:
    """A window stays open until something can be decided, so seeing that nothing can must be cheap."""
    queue, free = working.queue, working.state.servers["free"][: working.state.size]
    fresh = np.array(list({*queue.held, *map(queue.seat_of.__getitem__, queue.fresh)}), np.int64)
    if len(fresh) and joint.any_allowed(working, fresh, np.flatnonzero(free > 0)):
        return True
    return bool(len(offered)) and joint.any_allowed(working, queue.in_order(), offered)
