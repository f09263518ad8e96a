"""Runs with prices, and runs of a fleet that comes back, in memory. They decide as a pool does."""

import heapq
from collections.abc import Callable
from typing import Literal, TypeAlias, get_args

import numpy as np

from rmgraph.errors import InputError
from rmgraph.matching import prices, simulate
from rmgraph.matching.matcher import Matcher
from rmgraph.matching.state import NONE
from rmgraph.metrics import Floats, Ints, Metric

Policy: TypeAlias = Literal["nearest", "rm", "learn"]
Done: TypeAlias = Callable[[int], None]


class Replay:
    """A matcher, the requests that it will get, and the refreshes that a pool would make between them."""

    def __init__(self, matcher: Matcher, requests: Floats, pricing: prices.Pricing, history: Floats) -> None:
        self.matcher = matcher
        self.pricing = pricing
        self.arrivals = 0
        self._requests, self._history = requests, history
        matcher.expect(len(requests))

    def decide(self, most: int) -> tuple[Ints, Floats]:
        """The servers and costs of the next requests: `most` of them, or those before the next refresh."""
        first = self.arrivals
        if self.pricing.due is not None and first >= self.pricing.due:
            self.pricing = prices.refresh(self.pricing, self.matcher, first, self._history, self._recent)
        stop = first + most if self.pricing.due is None else min(first + most, self.pricing.due)
        rows = self.matcher.decide(self._requests[first:stop], np.arange(first, stop), explained=False).rows
        self.arrivals = stop
        return rows["server"], rows["cost"]

    def _recent(self, count: int) -> Floats:
        return self._requests[max(0, self.arrivals - count) : self.arrivals]


def priced_run(
    metric: Metric,
    servers: Floats,
    requests: Floats,
    slots: Ints,
    history: Floats,
    t: float = 3,
    expect: int | None = None,
    *,
    learn: bool = False,
    done: Done = lambda count: None,
) -> tuple[Ints, Floats]:
    """The server and cost of each request in a pool that was given this forecast; -1 and 0 where unserved.

    The points are embedded. `expect` is the number of requests unless given; 0 means no forecast.
    """
    pricing = prices.learning(prices.Pricing(), 0) if learn else prices.Pricing()
    if expect != 0:
        pricing = prices.forecasting(pricing, 0, len(requests) if expect is None else expect)
    replay = Replay(simulate.start(metric, servers, slots, t), requests, pricing, prices.thinned(history))
    rows, costs = np.full(len(requests), NONE), np.zeros(len(requests))
    while (first := replay.arrivals) < len(requests) and replay.matcher.free:
        decided = replay.decide(min(len(requests) - first, replay.matcher.free))
        rows[first : replay.arrivals], costs[first : replay.arrivals] = decided
        done(replay.arrivals - first)
    return rows, costs


def working_fleet(
    metric: Metric,
    fleet_points: Floats,
    pickups: Floats,
    dropoffs: Floats,
    start: Floats,
    end: Floats,
    policy: Policy,
    t: float = 3,
    speed: float = 6.0,
    done: Done = lambda count: None,
) -> Floats:
    """The pickup distance of each trip, or NaN where no cab was free. Trips are sorted by `start`.

    A cab comes free at its trip's drop-off, at the trip's `end` plus its pickup distance over `speed`.
    `pickups` are embedded as requests, `fleet_points` and `dropoffs` as servers.
    """
    if policy not in get_args(Policy):
        raise InputError(f"Unknown policy {policy!r}. Choose one of {', '.join(get_args(Policy))}.")
    if not speed > 0:
        raise InputError(f"The speed must be above 0, not {speed!r}.")
    matcher = simulate.start(metric, fleet_points, np.ones(len(fleet_points), np.int64), t)
    pricing = prices.learning(prices.Pricing(), 0) if policy == "learn" else prices.Pricing()
    replay = Replay(matcher, pickups, pricing, pickups[:0])
    costs = np.full(len(pickups), np.nan)
    busy: list[tuple[float, int, int]] = []  # when each busy cab comes free, its trip and its row
    for trip, now in enumerate(start.tolist()):
        while busy and busy[0][0] <= now:
            _, ended, row = heapq.heappop(busy)
            price = prices.price_at(replay.pricing, matcher, dropoffs[ended])
            matcher.release(row, point=dropoffs[ended], price=price)
        matcher.sealer.log.clear()
        if policy == "nearest":
            row, cost = matcher.take_nearest(pickups[trip]) if matcher.free else (NONE, 0.0)
        else:
            servers, distances = replay.decide(1)
            row, cost = servers.item(), distances.item()
        if row != NONE:
            costs[trip] = cost
            heapq.heappush(busy, (end.item(trip) + cost / speed, trip, row))
        done(1)
    return costs
