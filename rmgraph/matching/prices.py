"""Prices: what taking a free server now is expected to cost later requests."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rmgraph.matching import simulate
from rmgraph.matching.matcher import Matcher
from rmgraph.metrics import Floats

HISTORY = 5_000  # a forecast keeps at most this many of its history's points


@dataclass(frozen=True)
class Pricing:
    """All that a pool remembers about its prices. Plain numbers, so that a store can keep it as JSON.

    An *arrival count* is the number of requests that the pool has seen.
    """

    learn: bool = False  # price from the pool's own recent requests whenever no forecast runs
    seed: int = 0
    due: int | None = None  # the arrival count at which to refresh next, before the request after it
    since: int = 0  # the arrival count at which the forecast began
    expect: int = 0  # how many requests it expects; 0 without a forecast
    trust: float = 1.0


def learning(pricing: Pricing, arrivals: int) -> Pricing:
    """The pricing after `ingest --learn`."""
    return replace(pricing, learn=True, due=arrivals)


def forecasting(pricing: Pricing, arrivals: int, expect: int) -> Pricing:
    """The pricing after `forecast`, which a refresh follows at once."""
    return replace(pricing, since=arrivals, expect=expect, due=arrivals, trust=1.0)


def refresh(
    pricing: Pricing, matcher: Matcher, arrivals: int, history: Floats, recent: Callable[[int], Floats]
) -> Pricing:
    """Price the free servers. All servers are in memory.

    `history` holds the forecast's points. `recent(k)` gives the points of the last k requests, oldest
    first, or of as many as came since the pool has had prices.
    """
    state = matcher.state
    rows = np.flatnonzero(state.servers["free"][: state.size] > 0)
    rows = rows[np.argsort(state.servers["number"][rows])]
    remaining = pricing.since + pricing.expect - arrivals
    if remaining > 0:
        source, count, wait = history, min(remaining, matcher.free), max(1, pricing.expect // 8)
    else:
        source, count, wait = recent(2_000), matcher.free // 2 if pricing.learn else 0, 300
    prices = np.zeros(len(rows))
    rng = np.random.default_rng([pricing.seed, arrivals])
    for _ in range(2 if len(source) and count else 0):
        draw = source[rng.integers(len(source), size=min(count, 20_000))]
        trial = simulate.start(state.metric, state.server_points[rows], state.servers["free"][rows], t=1)
        trial.decide(draw, np.arange(len(draw)), explained=False)
        prices -= 0.8 / 2 * trial.state.servers["dual"][: len(rows)]
    matcher.reprice(rows, prices)
    return replace(pricing, due=arrivals + wait if remaining > 0 or pricing.learn else None)


def price_at(pricing: Pricing, matcher: Matcher, point: Floats) -> float:
    """The price for a server that is about to come free at this server's point, between two refreshes."""
    nearest = matcher.windows.nearest_free(point) if pricing.due is not None and matcher.free else None
    return 0.0 if nearest is None else -matcher.state.servers["dual"].item(nearest[0]) / matcher.state.t
