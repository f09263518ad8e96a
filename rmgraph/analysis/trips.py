"""A fleet that works through a log of trips. Its later events depend on each answer."""

import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rmgraph.analysis.rules import Policy, start
from rmgraph.analysis.scenario import as_tuples
from rmgraph.events import Event, Release, Request
from rmgraph.metrics import Floats, Metric
from rmgraph.model.snapshot import new_pool
from rmgraph.results import Decision


class TripLog(NamedTuple):
    """The locations and times of trips, in the order of their start."""

    metric: Metric
    pickups: Floats
    dropoffs: Floats
    start: Floats
    end: Floats


def working_fleet(
    log: TripLog,
    cabs: int,
    policy: Policy,
    speed: float = 6.0,
    done: Callable[[int], None] = lambda count: None,
) -> Floats:
    """The pickup distance of each trip, or NaN where no cab was free. Cabs start at the earliest drop-offs.

    A cab comes free at its trip's drop-off, at the trip's `end` plus its pickup distance over `speed`.
    """
    pickups, dropoffs = as_tuples(log.pickups), as_tuples(log.dropoffs)
    places = [dropoffs[trip] for trip in np.argsort(log.end, kind="stable")[:cabs].tolist()]
    fleet = new_pool("trips", log.metric, policy.t, list(map(str, range(cabs))), places, [1] * cabs)
    dispatcher = start(fleet, log.metric, policy, len(pickups))
    costs = np.full(len(pickups), np.nan)
    busy: list[tuple[float, int]] = []  # when each running trip ends
    for trip, now in enumerate(log.start.tolist()):
        events: list[Event] = []
        while busy and busy[0][0] <= now:
            _, ended = heapq.heappop(busy)
            events.append(Release(str(ended), dropoffs[ended]))
        answer = dispatcher.answer([*events, Request(str(trip), pickups[trip])])[-1]
        if isinstance(answer, Decision) and answer.cost is not None:
            costs[trip] = answer.cost
            heapq.heappush(busy, (log.end.item(trip) + answer.cost / speed, trip))
        done(1)
    return costs
