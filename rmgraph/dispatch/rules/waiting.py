"""Waiting: a request without a server stays in the queue until it gets one, is withdrawn, or expires."""

import math
from collections.abc import Sequence

from rmgraph.dispatch.rules import assignments, holding, orders
from rmgraph.dispatch.timers import Kind
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.metrics import Floats
from rmgraph.model.tables import StoredRequest


def enter(working: WorkingSet, request: StoredRequest, deadline: float | None = None) -> None:
    """Let a request that got no server wait, if the pool has patience. By default it has all of that."""
    settings = working.header.settings
    if settings.patience is None:
        return
    if settings.window is not None:
        if not working.totals.waiting:
            open_window(working, working.now)
        working.queue.fresh.add(request.id)
    request.status = "waiting"
    request.waiting = True
    request.expires = orders.patience_ends(working, request, working.now) if deadline is None else deadline
    _enqueue(working, request, working.point_of(request))
    working.changes.queued.add(request.id)
    working.totals.waiting += 1


def leave(working: WorkingSet, request: StoredRequest, status: str) -> None:
    request.status = status
    request.waiting = None
    assignments.note_decision(working, request)
    discard(working, request.id)
    working.changes.queued.add(request.id)
    working.totals.waiting -= 1


def requeue(working: WorkingSet, request: StoredRequest) -> None:
    """A waiting request has been amended. It is no longer held back, and may now suit any free server."""
    discard(working, request.id)
    request.reach = None
    request.awaited = None
    working.changes.decisions[request.id] = request
    _enqueue(working, request, working.point_of(request))
    working.queue.fresh.add(request.id)


def is_overdue(working: WorkingSet, request: StoredRequest) -> bool:
    return bool(request.waiting) and (request.expires or 0.0) < working.now


def expire(working: WorkingSet, ids: Sequence[str]) -> list[StoredRequest]:
    """End the requests whose patience is over. Returns them in the order of arrival."""
    expired = sorted((working.requests[id] for id in ids), key=lambda request: request.seq)
    for request in expired:
        leave(working, request, "expired")
        mark_expired(working, request)
    return expired


def mark_expired(working: WorkingSet, request: StoredRequest) -> None:
    request.status = "expired"
    request.ended = working.now
    working.changes.endings[request.id] = request
    working.totals.expired += 1


def open_window(working: WorkingSet, time: float | None) -> None:
    """In a pool with a window, the next round is due one window after this time."""
    working.header.window_opened = time
    _set_window_timer(working)


def _set_window_timer(working: WorkingSet) -> None:
    window = working.header.settings.window
    if window is None:
        working.timers.cancel(Kind.WINDOW, "")
    else:
        working.timers.set(Kind.WINDOW, "", (working.header.window_opened or 0.0) + window)


# The queue in memory. Nothing below changes the pool.


def restore(working: WorkingSet, requests: Sequence[StoredRequest]) -> None:
    """Put requests that are stored as waiting into the queue."""
    if requests:
        points = working.metric.embed([request.location for request in requests], servers=False)
        for request, point in zip(requests, points, strict=True):
            working.requests[request.id] = request
            _enqueue(working, request, point)


def restore_timers(working: WorkingSet) -> None:
    """Set the timers that depend on the header, once the working set has a new one."""
    _set_window_timer(working)
    for index in working.queue.held:
        holding.set_timer(working, working.queue.requests[index])


def discard(working: WorkingSet, id: str) -> None:
    working.queue.discard(id)
    working.timers.cancel(Kind.PATIENCE, id)
    working.timers.cancel(Kind.HOLDING, id)


def _enqueue(working: WorkingSet, request: StoredRequest, point: Floats) -> None:
    working.queue.add(request, point)
    # A request may still be served at the very end of its patience.
    working.timers.set(Kind.PATIENCE, request.id, math.nextafter(request.expires or 0.0, math.inf))
    if request.reach is not None:
        holding.set_timer(working, request)
