"""Decides waiting requests together: as many as can be served, at the least total of cost plus price.

A higher priority has first pick. Requests go in the order of arrival and servers in that of ingestion, so the
result depends on nothing but the pool.
"""

import math
from collections.abc import Iterator

import numpy as np

from rmgraph.dispatch import eligibility
from rmgraph.dispatch.eligibility import Choice
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.metrics import Floats, Ints

_CELLS = 2_000_000  # the most requests times slots in one assignment. A larger one is solved in blocks


def allowed_costs(working: WorkingSet, seats: Ints, rows: Ints) -> Floats:
    """The cost from each server to each of these waiting requests, or infinity where it is not allowed."""
    metric, queue, limit = working.metric, working.queue, eligibility.cost_limit(working)
    requests, servers = queue.points[seats], working.state.server_points[rows]
    if len(rows) <= len(seats):
        costs = np.array([metric.costs_from(server, requests, limit) for server in servers]).T
    else:
        costs = np.array([metric.costs_to(servers, request, limit) for request in requests])
    costs[costs > limit] = math.inf
    if queue.held:
        costs[costs > queue.reaches(seats, working.header.clock or 0.0)[:, None]] = math.inf
    numbers = queue.seats["needs"][seats]
    for needs, number in queue.needs.items():
        if needs and len(lacking := eligibility.lacking(working, needs, rows)):
            costs[np.ix_(numbers == number, lacking)] = math.inf
    for at in np.flatnonzero(np.isin(seats, list(queue.declined))).tolist() if queue.declined else ():
        costs[at, eligibility.declining(working, queue.requests[seats[at]], rows)] = math.inf
    return costs


def any_allowed(working: WorkingSet, seats: Ints, rows: Ints) -> bool:
    if not len(seats) or not len(rows):
        return False
    blocks = np.array_split(seats, min(1 + len(seats) * len(rows) // _CELLS, len(seats)))
    return any(np.isfinite(allowed_costs(working, block, rows)).any() for block in blocks)


def assign(working: WorkingSet, seats: Ints, rows: Ints) -> Iterator[tuple[int, Choice]]:
    """Pairs of these seats and free servers. The caller assigns each before it asks for more."""
    queue, servers = working.queue, working.state.servers
    rows = rows[np.argsort(servers["number"][rows])]
    while len(seats) and len(rows):
        slots = np.minimum(servers["free"][rows], len(seats))
        if slots.sum() <= len(seats):
            count = max(int(np.searchsorted(slots.cumsum(), _CELLS // len(seats), "right")), 1)
            yield from _by_priority(working, seats, rows[:count])
            seats, rows = seats[queue.seats["taken"][seats]], rows[count:]
        else:
            count = len(seats)
            while count > 1 and count * np.minimum(slots, count).sum() > _CELLS:
                count //= 2
            seats = seats[np.argsort(-queue.seats["priority"][seats], kind="stable")]
            yield from _by_priority(working, seats[:count], rows)
            seats, rows = seats[count:], rows[servers["free"][rows] > 0]


def _by_priority(working: WorkingSet, seats: Ints, rows: Ints) -> Iterator[tuple[int, Choice]]:
    costs, prices = allowed_costs(working, seats, rows), eligibility.prices(working, rows)
    priorities, left = working.queue.seats["priority"][seats], np.ones(len(seats), bool)
    while True:
        free = working.state.servers["free"][rows]
        left &= (costs[:, free > 0] < math.inf).any(axis=1)
        if not left.any():
            return
        level = np.flatnonzero(left & (priorities == priorities[left].max()))
        left[level] = False
        slots = np.repeat(np.arange(len(rows)), np.minimum(free, len(level)))
        for request, slot in _cheapest(costs[level][:, slots] + prices[slots]):
            at, server = level[request], slots[slot]
            yield seats.item(at), Choice(rows.item(server), costs.item(at, server))


def _cheapest(values: Floats) -> list[tuple[int, int]]:
    """The largest matching of finite cells, and of those the cheapest."""
    if 1 in values.shape:
        return [divmod(int(values.argmin()), values.shape[1])]
    from scipy.optimize import linear_sum_assignment

    allowed = values < math.inf
    forbidden = (values[allowed].max() or 1.0) * (min(values.shape) + 1)  # more than any matching costs
    pairs = zip(*linear_sum_assignment(np.where(allowed, values, forbidden)), strict=True)
    return [(request, slot) for request, slot in pairs if allowed[request, slot]]
