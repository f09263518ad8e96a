"""Waiting: a request without a server stays in the queue until it gets one, is withdrawn, or expires."""

from rmgraph.dispatch.rules.requests import holding, life
from rmgraph.dispatch.timers import Kind
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.model import stages
from rmgraph.model.stored_request import NO_REASONS, Ending, Reasons, StoredRequest, Wait
from rmgraph.model.timeline import PATIENCE, Entry


def patience_ends(working: WorkingSet, request: StoredRequest, start: float) -> float | None:
    """Its patience starts at this time, or at its `pickup_at` if that is later."""
    patience = working.header.settings.patience
    pickup_at = request.order.pickup_at
    if patience is None:
        return None
    return patience + (start if pickup_at is None else max(start, pickup_at))


def with_deadline(working: WorkingSet, request: StoredRequest, wait: Wait) -> Wait:
    """A request whose patience has not begun yet has all of it, from now."""
    if wait.expires is not None:
        return wait
    return wait._replace(expires=patience_ends(working, request, working.now))


def enter(working: WorkingSet, request: StoredRequest, entry: Entry, wait: Wait, reasons: Reasons) -> None:
    """Let a request wait, or go on waiting."""
    is_windowed = working.header.settings.window is not None
    was_waiting = request.stage == stages.WAITING
    if is_windowed and not working.totals.waiting:
        open_window(working, working.now)
    life.change(working, request, stages.WAITING, entry, with_deadline(working, request, wait), reasons)
    if is_windowed or was_waiting:
        working.queue.fresh.add(request.id)
    if wait.awaited is not None and working.queue.times_awaited[wait.awaited] > 1:
        working.queue.unchecked = True  # it has taken another's server, so a round must place that one anew


def set_awaited(working: WorkingSet, request: StoredRequest, server: str | None) -> None:
    life.update(working, request, request.wait._replace(awaited=server))


def expire(working: WorkingSet, request: StoredRequest) -> None:
    """End a waiting request whose patience is over."""
    life.change(working, request, stages.EXPIRED, Entry(PATIENCE), Ending(working.now))


def expire_at_once(working: WorkingSet, request: StoredRequest, entry: Entry, wait: Wait) -> None:
    """End a request that comes to be decided only after its patience is over."""
    life.change(working, request, stages.EXPIRED, entry, wait, NO_REASONS, Ending(working.now))


def open_window(working: WorkingSet, time: float | None) -> None:
    """In a pool with a window, the next round is due one window after this time."""
    working.header.window_opened = time
    _set_window_timer(working)


def set_back(working: WorkingSet, time: float) -> None:
    if working.header.window_opened is not None:
        working.header.window_opened = min(working.header.window_opened, time)


def restore_timers(working: WorkingSet) -> None:
    """Set the timers that depend on the header, once the working set has a new one."""
    _set_window_timer(working)
    for index in working.queue.held:
        holding.set_timer(working, working.queue.requests[index])


def _set_window_timer(working: WorkingSet) -> None:
    window = working.header.settings.window
    if window is None:
        working.timers.cancel(Kind.WINDOW, "")
    else:
        working.timers.set(Kind.WINDOW, "", (working.header.window_opened or 0.0) + window)
