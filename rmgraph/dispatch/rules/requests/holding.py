"""When cabs are short, a long pickup takes one from everyone else. So a pool with learned prices and patience
then holds a request back from far servers, in the hope that a nearer one comes free.

A held request has a *reach*, which is widened as it waits, and is lifted well before its patience ends.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rmgraph.dispatch.timers import Kind, Timer
from rmgraph.dispatch.tuning import TUNING
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.metrics import Floats, Ints
from rmgraph.model.header import Header
from rmgraph.model.records import Holding
from rmgraph.model.stored_request import StoredRequest


def is_on(header: Header) -> bool:
    return header.settings.patience is not None and header.learns


def set_back(working: WorkingSet, time: float) -> None:
    before = working.header.holding
    if before.last_release is not None and before.last_release > time:
        working.header.holding = replace(before, last_release=time)


def note_release(working: WorkingSet) -> None:
    """Keep the running mean of the time between two releases."""
    patience = working.header.settings.patience
    before = working.header.holding
    if patience is None:
        return
    mean_gap = before.release_gap
    gaps = before.gaps
    if before.last_release is not None and working.clock is not None:
        gap = min(working.clock - before.last_release, patience)  # a night is no more than a lull
        gaps = min(gaps + 1, TUNING.releases_remembered)
        mean_gap += (gap - mean_gap) / gaps
    working.header.holding = Holding(mean_gap, gaps, working.clock)


def first_reach(working: WorkingSet, request: StoredRequest) -> float | None:
    """None if the request is not to be held. One that is urgent, has needs or has a pickup time never is.

    Servers stand where they last came free, so they show where the next will. If n come free soon, the
    nearest of those is about as far as the nearest nth of all.
    """
    header = working.header
    if not is_on(header) or header.holding.gaps < TUNING.fewest_releases:
        return None
    order = request.order
    if order.needs or (order.priority or 0.0) > 0 or order.pickup_at is not None:
        return None
    busy = working.totals.assigned - working.totals.released
    spare = working.matcher.free / max(working.matcher.free + busy, 1)
    share = header.holding.release_gap / (TUNING.hoped_within * (header.settings.patience or 1.0))  # 1/n
    if spare >= TUNING.short_supply or not 0 < share < 1:
        return None
    state = working.state
    rows = np.flatnonzero(~state.servers["closed"][: state.size])
    if not len(rows):
        return None
    rank = int(share * len(rows))
    likely = working.matcher.neighbourhoods.cost_of_rank(working.point_of(request), rows, rank)
    return TUNING.first_reach * likely / (1 - spare / TUNING.short_supply) if likely < math.inf else None


def reaches(working: WorkingSet, indices: Ints) -> Floats:
    """How far a server may now be from each of these waiting requests."""
    found = working.queue.table["reach"][indices]
    held = np.flatnonzero(found < math.inf)
    count = _widenings(working, indices[held], working.now)
    widened = found[held] * 2 ** (count / TUNING.widenings_to_double)
    found[held] = np.where(count < TUNING.last_widening, widened, math.inf)
    return found


def due_before_next_round(working: WorkingSet) -> Ints:
    """The held requests that would be let go between this round and the next, which may be too late."""
    queue = working.queue
    held = queue.in_order(np.array(list(queue.held), np.int64))
    arrived = queue.table["arrived"][held]
    let_go_at = arrived + (queue.table["expires"][held] - arrived) * TUNING.last_widening / TUNING.widenings
    due: Ints = held[let_go_at < working.now + (working.header.settings.window or 0.0)]
    return due


def _widenings(working: WorkingSet, indices: Ints, time: float) -> Floats:
    """How many times the reach of each of these held requests has been widened by this time."""
    arrived = working.queue.table["arrived"][indices]
    expires = working.queue.table["expires"][indices]
    count: Floats = np.floor(TUNING.widenings * (time - arrived) / (expires - arrived))
    return count.clip(0, TUNING.last_widening)


def _widenings_of(request: StoredRequest, time: float) -> int:
    """The same for one request."""
    arrived = request.time or 0.0
    patience = (request.wait.expires or 0.0) - arrived
    count = math.floor(TUNING.widenings * (time - arrived) / (patience or math.inf))
    return min(max(count, 0), TUNING.last_widening)


def set_timer(working: WorkingSet, request: StoredRequest) -> None:
    """Set a held request's timer for its next widening after the last logged event."""
    following = _widenings_of(request, working.header.clock or 0.0) + 1
    if following > TUNING.last_widening:
        working.timers.cancel(Kind.HOLDING, request.id)
        return
    arrived = request.time or 0.0
    patience = (request.wait.expires or 0.0) - arrived
    # It is set a little early, so that rounding cannot make it late.
    start = arrived + patience * (following / TUNING.widenings - 1e-9)
    working.timers.set(Kind.HOLDING, request.id, math.nextafter(start, -math.inf))


def reaching_further(working: WorkingSet, due: Iterable[Timer]) -> Ints:
    """The held requests whose reach has grown since the last logged event, in the order of arrival.

    A timer is set anew only once the pool's clock has passed it, because a tick that settles nothing must
    leave no trace.
    """
    queue = working.queue
    before = working.header.clock or 0.0
    grown = []
    for timer in due:
        if timer.kind is Kind.HOLDING and timer.subject in queue.index_of:
            index = queue.index_of[timer.subject]
            request = queue.requests[index]
            if _widenings_of(request, working.now) > _widenings_of(request, before):
                grown.append(index)
            elif timer.time <= before:
                set_timer(working, request)
    return queue.in_order(np.array(grown, np.int64))
