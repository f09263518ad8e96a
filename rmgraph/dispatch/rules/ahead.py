"""Looking ahead: a request may wait for a busy server whose heading makes it the better choice.

The time that such a *coming* server has left counts as cost. The request then *awaits* it, and takes no free
server meanwhile. Nothing is promised: each round works out anew who awaits whom. rounds.py does the serving.
Every constant here is a count or a ratio, never a distance or a time.
"""

import math
from typing import NamedTuple

import numpy as np

from rmgraph.dispatch.rules import deciding, eligibility, holding, joint
from rmgraph.dispatch.rules.eligibility import Found, Options
from rmgraph.dispatch.rules.headings import OVERDUE
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.metrics import Floats, Ints
from rmgraph.model.tables import StoredRequest

# These are shares of the patience.
_ROUND = 1 / 120  # between two rounds
_SOON = 1 / 10  # a round shares out the servers that finish within this. With more, all wait longer
_FAR_OFF = 1 / 2  # up to this, a server may still be awaited in place of a free one that is worse
_LAST = 1 / 10  # at the end of its patience, in which a request takes any free server

_GAP_WEIGHT = 0.3  # as for a server that has come free: see matching/prices.py
_CHOICES_ON_ROADS = 4  # a round searches the roads around a request until it has found so many free servers


class _Coming(NamedTuple):
    """Busy servers, each where it will come free. One with several requests may be here several times."""

    rows: Ints
    points: Floats
    free_at: Floats

    def only(self, kept: np.ndarray) -> "_Coming":
        return _Coming(self.rows[kept], self.points[kept], self.free_at[kept])


def is_on(working: WorkingSet) -> bool:
    """Whether any request awaits a server, or might."""
    return bool(working.queue.awaited) or (working.totals.headed > 0 and working.header.looks_ahead)


def _patience(working: WorkingSet) -> float:
    return working.header.settings.patience or 0.0


def _coming(working: WorkingSet, within: float) -> _Coming:
    """The servers on duty that have no free slot, and expect one within this share of the patience."""
    headings = working.headings
    patience = _patience(working)
    found = headings.ending_between(working.now - OVERDUE * patience, working.now + within * patience)
    rows = headings.table["row"][found]
    servers = working.state.servers
    found = found[(servers["free"][rows] == 0) & ~servers["closed"][rows] & working.header.looks_ahead]
    return _Coming(headings.table["row"][found], headings.points[found], headings.table["free_at"][found])


def _delays(working: WorkingSet, coming: _Coming) -> Floats:
    """The time that each has left, as a cost. One that is overdue is expected to take as long again."""
    delays: Floats = np.abs(coming.free_at - working.now) / (working.header.eta(1.0) or 1.0)
    return delays


def _prices_near(working: WorkingSet, nearest_rows: Ints, nearest_costs: Floats) -> Floats:
    """What a server would be charged that came free at a request, going by the nearest free one."""
    prices = eligibility.prices(working, nearest_rows)
    caution = 1.0 if working.header.prices is None else working.header.prices.caution
    is_priced = (prices > 0) & (nearest_costs < math.inf)
    return np.where(is_priced, prices + _GAP_WEIGHT * caution**2 * nearest_costs, 0.0)


def _spare_time(working: WorkingSet) -> float:
    """How long before its patience ends a request must have stopped awaiting."""
    return _LAST * _patience(working) + (working.header.settings.window or 0.0)


def _is_awaited(working: WorkingSet, rows: Ints) -> np.ndarray:
    is_awaited = np.zeros(working.state.size, bool)
    is_awaited[[working.rows[id] for id in working.queue.times_awaited if id in working.rows]] = True
    found: np.ndarray = is_awaited[rows]
    return found


# A new request.


def decide(working: WorkingSet, request: StoredRequest) -> None:
    """Let the request await a coming server, or give it the best free one. With none coming, search."""
    coming = _coming(working, _FAR_OFF) if is_on(working) else None
    if coming is None or not len(coming.rows):
        deciding.decide(working, request)
        return
    options = Options(working, request, request.reach)
    found = options.best()
    request.awaited = _worth_awaiting(working, request, options.point, found, coming)
    if request.awaited is None:
        deciding.give_best(working, request, deciding.with_reasons(working, request, options, found), "ahead")


def _worth_awaiting(
    working: WorkingSet, request: StoredRequest, point: Floats, found: Found | None, coming: _Coming
) -> str | None:
    """The best of the coming servers that no one awaits yet, if it is better than the free one `found`."""
    limit = eligibility.cost_limit(working)
    delays = _delays(working, coming)
    if found is None:
        to_beat = math.inf
        is_suited = coming.free_at <= working.now + _SOON * _patience(working)
    else:
        price = _prices_near(working, np.array([found.nearest.row]), np.array([found.nearest.cost])).item()
        to_beat = found.best.cost + eligibility.prices(working, np.array([found.best.row])).item() - price
        to_beat -= working.header.settings.take_turns or 0.0  # an idle server's turn comes first
        is_suited = delays < to_beat
    if not is_suited.any():
        return None
    is_suited &= ~_is_awaited(working, coming.rows) & working.index.have_all(request.needs or (), coming.rows)
    coming = coming.only(is_suited)
    if not len(coming.rows):
        return None
    costs = working.metric.costs_to(coming.points, point, min(limit, to_beat))
    values = np.where(costs <= limit, costs + delays[is_suited], math.inf)
    best = values.argmin()
    return working.servers[coming.rows[best]].id if values[best] < to_beat else None


# Rounds.


def is_round_due(working: WorkingSet, time: float) -> bool:
    """Rounds keep to a fixed beat. So a tick that changes nothing need leave no trace."""
    if not is_on(working):
        return False
    if not working.header.looks_ahead:  # a setting has been lifted, and those that await must be let go
        return True
    period = _ROUND * _patience(working)
    return time // period > (working.header.clock or 0.0) // period


def is_coming(working: WorkingSet, server: str) -> bool:
    return working.rows[server] in _coming(working, _FAR_OFF).rows


def has_a_choice(working: WorkingSet) -> bool:
    """Whether a round would have anything to weigh beside the free servers."""
    if not is_on(working):
        return False
    within = _FAR_OFF if working.header.settings.window and working.matcher.free else _SOON
    return bool(working.queue.awaited) or len(_coming(working, within).rows) > 0


def plan(working: WorkingSet, free_rows: Ints) -> tuple[Ints, Ints]:
    """Match the waiting requests with the free and the coming servers together, and let each await its own.

    Returns the indices of the requests that were matched with free servers, and the rows of those.
    `keep_plan` must follow once they have been served.
    """
    queue = working.queue
    coming = _shared_out(working)
    rows = np.concatenate([free_rows[np.argsort(working.state.servers["number"][free_rows])], coming.rows])
    free = len(free_rows)
    indices = queue.all_in_order()
    for index in list(queue.awaited):
        queue.set_awaited(index, None)
    if not len(coming.rows):
        return indices[:0], rows[:0]
    slots = np.maximum(working.state.servers["free"][rows], 1)
    most = max(joint.CELLS // int(np.minimum(slots, len(indices)).sum()), 1)
    indices = indices[np.argsort(-queue.table["priority"][indices], kind="stable")[:most]]

    values = _values(working, indices, rows, coming)
    with_free = []
    for position, column in joint.plan(values, queue.table["priority"][indices], slots):
        if column < free:
            with_free.append((indices.item(position), rows.item(column)))
        else:
            queue.set_awaited(indices.item(position), working.servers[rows[column]].id)
    served, taken = np.array(with_free, np.int64).reshape(-1, 2).T
    return queue.in_order(served), np.unique(taken)


def _shared_out(working: WorkingSet) -> _Coming:
    """The coming servers that a round weighs: those that finish soon, and those that are awaited already.

    Under a window no request has chosen on arrival, so all are weighed while there are servers to spare.
    """
    coming = _coming(working, _FAR_OFF)
    if working.header.settings.window is not None and working.matcher.free >= working.totals.waiting:
        return coming
    is_soon = coming.free_at <= working.now + _SOON * _patience(working)
    return coming.only(is_soon | _is_awaited(working, coming.rows))


def _values(working: WorkingSet, indices: Ints, rows: Ints, coming: _Coming) -> Floats:
    """For each request, what each free and then each coming server comes to, or infinity if it is barred."""
    free = len(rows) - len(coming.rows)
    points = np.concatenate([working.state.server_points[rows[:free]], coming.points])
    values = _costs(working, indices, points)
    joint.forbid_unsuited(working, values, indices, rows)
    of_free = values[:, :free]
    of_coming = values[:, free:]

    of_coming += _delays(working, coming)
    latest = working.queue.table["expires"][indices] - _spare_time(working)
    of_coming[np.maximum(coming.free_at, working.now) > latest[:, None]] = math.inf
    if free:
        of_coming += _prices_near(working, rows[of_free.argmin(axis=1)], of_free.min(axis=1))[:, None]
        of_coming += working.header.settings.take_turns or 0.0
        of_free[of_free > holding.reaches(working, indices)[:, None]] = math.inf
        of_free += eligibility.prices(working, rows[:free])
    return values


def _costs(working: WorkingSet, indices: Ints, points: Floats) -> Floats:
    """A row for each request. On roads it is the distance that takes time, so far servers are left out."""
    queue = working.queue
    limits = np.full(len(indices), eligibility.cost_limit(working))
    if working.metric.name == "network" and working.matcher.free >= _CHOICES_ON_ROADS:
        for position, index in enumerate(indices.tolist()):
            choices = Options(working, queue.requests[index]).ranked(_CHOICES_ON_ROADS)
            if len(choices) == _CHOICES_ON_ROADS:
                limits[position] = max(choice.cost for choice in choices)
    return joint.measure(working.metric, points, queue.points[indices], limits)


def keep_plan(working: WorkingSet) -> None:
    """Store which server each request that is still waiting now awaits."""
    queue = working.queue
    for index in queue.index_of.values():
        request = queue.requests[index]
        if request.awaited != queue.awaited.get(index):
            request.awaited = queue.awaited.get(index)
            working.note_order(request)
            working.effects.looked_ahead = True
