"""Prices: what taking a free server now is expected to cost later requests.

A *trial* matches a draw of likely requests to the free servers at t = 1. A server's −y(s) is then what
the draw's optimum would lose without it. Every constant here is a count or a ratio, never a distance.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rmgraph.matching.matcher import Matcher
from rmgraph.matching.trust import trust_in
from rmgraph.metrics import Floats, Ints
from rmgraph.metrics.base import places_of
from rmgraph.metrics.table import Table

HISTORY = 5_000  # a forecast keeps at most this many of its history's points

_ALPHA = 0.8  # the share of a trial's price that is charged: a trial has hindsight, and the pool has none
_LEARNED_LOAD = 0.7  # with no forecast, trials take this share of the free slots, as servers keep returning
_TAG_WEIGHT = 0.6  # of what the requests with needs would lose, which is added to a tagged server's price
_GAP = 0.3  # what a freed server adds to its neighbour's price, per unit of cost between them
_CAUTION, _SMALL_FLEET = 0.6, 200  # learned prices are noisy among few servers, and shrink to this share
_SLOW = 256  # free servers, from which a refresh is slow, and must meet under one request in a hundred
_HORIZON = 2_500  # the most requests in a trial, whose time grows faster than their square
_TRIALS = 3  # the most in a refresh, unless they are cheap
_CHEAP_TRIALS, _CHEAP = 16, 400  # up to so many then, as long as they draw so many requests in all
_DRAWN, _BUILT = 2_000, 300_000  # no further trial takes a refresh past this many requests, or servers
_TINY = 100  # trials of up to this many requests in all are not worth loading numba for
_FIRST_CHECK = 4  # arrivals are tested against the history after this many, then whenever they double
_SWING = 0.8  # a check reprices if trust has fallen to this share of itself, or risen as much
_PROFILE = 64  # columns of a cost table that two servers are compared on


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
    trust: float = 1.0  # the history's weight in the current prices
    # Prices that were set in format 1 keep to its three trials, and so to its decisions.
    trials: int = _TRIALS
    caution: float = 1.0  # the share of the current prices that a small fleet charges
    needs: Sequence[Sequence[str]] = ()  # the sets of needs that the current prices count
    stale: int = 0  # the arrival count from which a forecast's prices are redone whatever its trust

    def forecasts(self, arrivals: int) -> bool:
        return arrivals < self.since + self.expect

    def text(self) -> str:
        return json.dumps(asdict(self))


class Demand(NamedTuple):
    """The recent requests with one set of needs, and the indices among the free servers of those that meet
    them.
    """

    needs: tuple[str, ...]
    points: Floats
    servers: Ints


@lru_cache(maxsize=16)
def parse(text: str | None) -> Pricing:
    """The pricing that a header holds."""
    return Pricing(**json.loads(text)) if text else Pricing()


def thinned(history: Floats) -> Floats:
    """As much of a history as a forecast keeps, evenly spread."""
    kept: Ints = np.linspace(0, len(history) - 1, min(len(history), HISTORY)).round().astype(np.int64)
    return history[kept]


def learning(pricing: Pricing, arrivals: int) -> Pricing:
    """The pricing after `ingest --learn`."""
    return replace(pricing, learn=True, due=arrivals, trials=_CHEAP_TRIALS)


def forecasting(pricing: Pricing, arrivals: int, expect: int) -> Pricing:
    """The pricing after `forecast`, which a refresh follows at once."""
    return replace(
        pricing, since=arrivals, expect=expect, due=arrivals, trust=1.0, stale=arrivals, trials=_CHEAP_TRIALS
    )


def refresh(
    pricing: Pricing,
    matcher: Matcher,
    arrivals: int,
    history: Callable[[], Floats],
    recent: Callable[[int], Floats],
    demands: Callable[[int, Ints], list[Demand]] = lambda count, rows: [],
) -> Pricing:
    """Price the free servers. All servers are in memory. Nothing changes before both sources have answered.

    `history()` gives the forecast's points. `recent(k)` gives the points of the last k requests, oldest
    first, or of as many as came since the pool has had prices. `demands(k, rows)` sorts those by their needs.
    """
    servers = matcher.state.servers[: matcher.state.size]
    rows = np.flatnonzero(servers["free"] > 0)
    rows = rows[np.argsort(servers["number"][rows])]
    if pricing.forecasts(arrivals):
        return _follow_forecast(pricing, matcher, rows, arrivals, history(), recent)
    if not pricing.learn:
        matcher.reprice(rows, np.zeros(len(rows)))
        return replace(pricing, due=None)
    seen = recent(min(max(3 * matcher.free, 200), HISTORY))
    count = min(int(_LEARNED_LOAD * matcher.free), len(seen), _HORIZON)
    # The old pairs' duals answer to the old prices, and each pair makes every release near it slower.
    matcher.sealer.seal(matcher.state.pairs_of(np.argsort(servers["number"])))
    trials = _Trials(matcher, pricing, arrivals)
    prices, scarce = trials.prices(rows, [(seen, count)]), demands(len(seen), rows) if len(seen) else []
    for demand in scarce:  # a tagged server also costs what the requests that need it would lose without it
        share = min(round(count * len(demand.points) / len(seen)), len(demand.servers))
        prices[demand.servers] += _TAG_WEIGHT * trials.prices(rows[demand.servers], [(demand.points, share)])
    fleet = np.count_nonzero(~servers["closed"])
    caution = min(_CAUTION + (1 - _CAUTION) * fleet / _SMALL_FLEET, 1.0) if pricing.trials > _TRIALS else 1.0
    matcher.reprice(rows, caution * prices)
    wait = max(min(matcher.free, 2 * _HORIZON) // 4, len(rows) // 100, 8)
    if pricing.trials > _TRIALS and len(rows) >= _SLOW:
        wait = max(wait, _SLOW // 2)
    return replace(
        pricing,
        due=arrivals + wait,
        trust=1.0,
        caution=float(caution),
        needs=[demand.needs for demand in scarce],
    )


def _follow_forecast(
    pricing: Pricing,
    matcher: Matcher,
    rows: Ints,
    arrivals: int,
    history: Floats,
    recent: Callable[[int], Floats],
) -> Pricing:
    """Draw the requests still expected from the history as far as it is trusted, else from the arrivals."""
    state = matcher.state
    elapsed, end = arrivals - pricing.since, pricing.since + pricing.expect
    seen = recent(min(elapsed, _HORIZON)) if elapsed else history[:0]
    trust = trust_in(state.metric, state.server_points[rows], history, seen)
    steady = min(trust, pricing.trust) > _SWING * max(trust, pricing.trust)
    if arrivals >= pricing.stale or not steady:
        ahead = min(end - arrivals, matcher.free)
        count = min(ahead, _HORIZON)
        believed = round(trust * count)
        # A few points repeated many times would foretell crowds where there is only chance.
        sources = [
            (history, min(believed, max(2 * len(history), 64))),
            (seen, min(count - believed, len(seen))),
        ]
        matcher.reprice(rows, _Trials(matcher, pricing, arrivals).prices(rows, sources))
        wait = max(ahead // 4, len(rows) // 100, _FIRST_CHECK)
        pricing = replace(pricing, trust=trust, stale=arrivals + wait, caution=1.0, needs=())
    return replace(pricing, due=min(pricing.stale, arrivals + max(elapsed, _FIRST_CHECK), end))


class _Trials:
    def __init__(self, matcher: Matcher, pricing: Pricing, arrivals: int) -> None:
        self._matcher, self._most = matcher, pricing.trials
        # numpy promises never to change this generator's draws.
        self._random = np.random.RandomState([pricing.seed % 2**32, arrivals % 2**32])

    def prices(self, rows: Ints, sources: list[tuple[Floats, int]]) -> Floats:
        """The prices of the servers in `rows`, by trials that each draw so many points from each source."""
        matcher, state = self._matcher, self._matcher.state
        points, slots = state.server_points[rows], state.servers["free"][rows]
        count, prices = sum(share for _, share in sources), np.zeros(len(rows))
        if len(rows) < 2 or count <= slots.min():  # there is no choice, or no server can run out
            return prices
        wanted = max(min(_TRIALS, _DRAWN // count), min(self._most, _CHEAP // count))
        trials = max(min(wanted, _BUILT // len(rows)), 1)
        engine = "compiled" if matcher.is_compiled or count * trials > _TINY else "networkx"
        for _ in range(trials):
            draw = [
                source[np.resize(self._random.permutation(len(source)), share)]
                for source, share in sources
                if share
            ]
            trial = Matcher(state.metric, 1.0, spacing=matcher.windows.spacing, engine=engine)
            trial.add_first(points, slots)
            trial.decide(np.concatenate(draw), np.arange(count), explained=False)
            prices -= _ALPHA / trials * trial.state.servers["dual"][: len(rows)]
        return prices


def price_at(
    pricing: Pricing, matcher: Matcher, point: Floats, is_alike: Callable[[Ints], Any] | None = None
) -> float:
    """The price for a server that is about to come free at this server's point, between two refreshes.

    It is that of the nearest free server that `is_alike`, and more the further off that is: where servers are
    in demand, a gap among them is a place that demand has emptied.
    """
    if pricing.due is None or not matcher.free:
        return 0.0
    state = matcher.state

    def wanted(rows: Ints) -> Any:
        free = state.servers["free"][rows] > 0
        if is_alike is not None:
            free[free] = is_alike(rows[free])
        return free

    if isinstance(state.metric, Table):
        neighbour = _most_alike(matcher, state.metric, point, wanted)
    else:
        neighbour = matcher.windows.nearest(point, wanted)
    if neighbour is None:
        return 0.0
    row, gap = neighbour
    price: float = -state.servers["dual"].item(row) / state.t
    return price + _GAP * pricing.caution**2 * gap if price > 0 else 0.0


def _most_alike(
    matcher: Matcher, table: Table, point: Floats, wanted: Callable[[Ints], Any]
) -> tuple[int, float] | None:
    """A table has no costs between servers. Two are as far apart as their costs to one request can differ."""
    state = matcher.state
    rows = matcher.windows.around(point, np.inf).rows
    rows = rows[wanted(rows)]
    if not len(rows):
        return None
    costs = table.by_request[:: -(-len(table.by_request) // _PROFILE)]
    with np.errstate(invalid="ignore"):
        gaps = np.abs(costs[:, places_of(state.server_points[rows])] - costs[:, [int(point[0])]])
    gaps = np.where(np.isfinite(gaps), gaps, 0.0).max(axis=0)  # a forbidden pair tells nothing
    best = np.lexsort((state.servers["number"][rows], gaps))[0]
    return rows.item(best), gaps.item(best)
