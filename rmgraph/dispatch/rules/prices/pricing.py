"""When prices are set: by a forecast, by learning, and by the refresh between two requests.

matching/prices.py works out the prices themselves.
"""

import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rmgraph.dispatch.rules.prices import guard
from rmgraph.dispatch.tuning import TUNING
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Location
from rmgraph.matching import prices
from rmgraph.metrics import Floats, Ints
from rmgraph.model.header import Header
from rmgraph.model.missing import MissingHistory, MissingRequests
from rmgraph.model.records import Pricing
from rmgraph.model.stored_request import StoredRequest

_DEMANDS = 8  # sets of needs that are priced


def start_forecast(working: WorkingSet, anchors: Floats, expect: int) -> None:
    """Price the free servers for so many more requests like these."""
    header = working.header
    working.coverage.require_all()
    guard.start_if_new(working, first_prices=header.prices is None)
    working.history = prices.thinned(anchors)
    working.history_points = None
    working.changes.forecast = True
    header.prices = prices.forecasting(header.prices or Pricing(), header.totals.requests, expect)
    refresh_if_due(working)


def start_learning(header: Header) -> None:
    """The first prices follow at the next request."""
    if header.prices is None:
        guard.expect_prices(header)
    header.prices = prices.learning(header.prices or Pricing(), header.totals.requests)


def set_learning(working: WorkingSet, learn: bool | None) -> None:
    """Turning it off takes the prices off at once, unless a forecast runs. All servers must be in memory."""
    header = working.header
    arrivals = header.totals.requests
    if learn:
        start_learning(header)
        return
    header.prices = replace(header.prices or Pricing(), learn=False)
    if not header.prices.forecasts(arrivals):
        header.prices = replace(header.prices, due=arrivals)
        refresh_if_due(working)
        if not arrivals:  # no decision has met a price, so it is as if there had been none
            header.prices = None
            guard.stand_down(header)


def requests_until_refresh(header: Header) -> int:
    """How many requests may arrive before the prices must be refreshed."""
    if header.prices is None or header.prices.due is None or guard.has_dropped_prices(header):
        return sys.maxsize
    return max(header.prices.due - header.totals.requests, 0)


def refresh_if_due(working: WorkingSet) -> None:
    header = working.header
    if header.prices is None or requests_until_refresh(header):
        return
    guard.start_if_new(working)
    if guard.has_dropped_prices(header):
        return
    working.coverage.require_all()
    header.prices = prices.refresh(
        header.prices,
        working.matcher,
        header.totals.requests,
        history=partial(_history_points, working),
        recent=partial(_recent, working),
        demands=partial(_demands, working),
        coming=_count_ending_soon(working),
    )
    working.note_sealed()


def _count_ending_soon(working: WorkingSet) -> int:
    """How many servers are about to come free. Only a pool that looks ahead has its headings in memory."""
    if not working.header.looks_ahead:
        return 0
    soon = TUNING.ending_soon * (working.header.settings.patience or 0.0)
    return len(working.headings.ending_between(working.now, working.now + soon))


def remember(working: WorkingSet, request: StoredRequest) -> None:
    """Let later prices learn from a request that has just arrived."""
    if working.header.prices is None:
        return
    request.recent = request.seq
    working.recent[request.seq] = (request.location, request.order.needs or ())
    if len(working.recent) > 2 * prices.HISTORY:  # no refresh looks further back than HISTORY
        working.recent_after = max(working.recent_after, request.seq - prices.HISTORY)
        working.recent = {seq: each for seq, each in working.recent.items() if seq > working.recent_after}


def remember_change(working: WorkingSet, request: StoredRequest) -> None:
    """Let them learn from an amended request as it now is."""
    if request.recent is not None:
        working.recent[request.seq] = (request.location, request.order.needs or ())


def price_at(working: WorkingSet, point: Floats, tags: Sequence[str] | None) -> float:
    """The price for a server that is about to come free, going by others that meet the same needs."""
    pricing = working.header.prices
    if pricing is None:
        return 0.0
    if not pricing.needs:
        return prices.price_at(pricing, working.matcher, point)

    def is_alike(rows: Ints) -> np.ndarray:
        alike = np.ones(len(rows), bool)
        for needs in pricing.needs:
            alike &= working.index.have_all(needs, rows) == set(needs).issubset(tags or ())
        return alike

    return prices.price_at(pricing, working.matcher, point, is_alike)


def history(working: WorkingSet) -> Floats:
    """The anchors of the running forecast."""
    if working.history is None:
        raise MissingHistory
    return working.history


def _history_points(working: WorkingSet) -> Floats:
    if working.history_points is None:
        working.history_points = working.metric.points_at(history(working))
    return working.history_points


def _recent(working: WorkingSet, count: int) -> Floats:
    """The points of the last `count` requests, as far as they came while the pool had prices."""
    arrivals = working.totals.requests
    after = max(arrivals - count, 0)
    if after < working.recent_after:
        raise MissingRequests("recent", {"after": after})
    locations = [working.recent[seq][0] for seq in sorted(working.recent) if seq > after]
    return working.metric.embed(locations, servers=False)


def _demands(working: WorkingSet, count: int, rows: Ints) -> list[prices.Demand]:
    """The commonest needs of the last `count` of the recent requests, which are in memory."""
    places: dict[tuple[str, ...], list[Location]] = defaultdict(list)
    for seq in sorted(working.recent)[-count:]:
        location, needs = working.recent[seq]
        if needs:
            places[tuple(needs)].append(location)
    common = sorted(places, key=lambda needs: (-len(places[needs]), needs))[:_DEMANDS]
    return [
        prices.Demand(
            needs,
            working.metric.embed(places[needs], servers=False),
            np.flatnonzero(working.index.have_all(needs, rows)),
        )
        for needs in common
    ]
