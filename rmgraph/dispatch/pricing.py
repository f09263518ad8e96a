"""When prices are set: the handler of `forecast`, learning, and the refresh between requests."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from rmgraph.dispatch import eligibility, guard
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Forecast, Location
from rmgraph.matching import prices
from rmgraph.metrics import Floats, Ints
from rmgraph.model.header import NEW
from rmgraph.model.needs import Need, NeedHistory, NeedRequests
from rmgraph.results import Receipt

_DEMANDS = 8  # sets of needs that are priced


def forecast(working: WorkingSet, event: Forecast) -> Receipt:
    """The same forecast again, with no request in between, changes nothing."""
    header, history = working.header, prices.thinned(event.history)
    pricing = prices.parse(header.pricing)
    same_terms = (pricing.since, pricing.expect) == (header.requests, event.expect)
    if same_terms and np.array_equal(history, _history(working)):
        return Receipt("forecast", None, None, "priced", replayed=True)
    working.coverage.require_all()
    _turn_on(working)
    working.next_step(event)
    working.history, working.draft.forecast = history, True
    header.pricing = prices.forecasting(pricing, header.requests, event.expect).text()
    refresh_if_due(working)
    return Receipt("forecast", None, None, "priced")


def _turn_on(working: WorkingSet) -> None:
    """A pool's first prices start the guard, which may need its requests."""
    header, before = working.header, working.header.guard
    header.guard = NEW if header.pricing is None else before
    try:
        guard.admits_prices(working)
    except Need:
        header.guard = before
        raise


def set_learning(working: WorkingSet, learn: bool) -> None:
    """Turning it off takes the prices off at once, unless a forecast runs. That needs all servers."""
    header, pricing = working.header, prices.parse(working.header.pricing)
    if learn:
        header.guard = NEW if header.pricing is None else header.guard
        header.pricing = prices.learning(pricing, header.requests).text()
    elif pricing.forecasts(header.requests):
        header.pricing = replace(pricing, learn=False).text()
    else:
        header.pricing = replace(pricing, learn=False, due=header.requests).text()
        refresh_if_due(working)
        header.pricing, header.guard = (header.pricing, header.guard) if header.requests else (None, None)


def refresh_if_due(working: WorkingSet) -> int | None:
    """Returns how many requests may arrive before the next refresh, if one is to come."""
    header, pricing = working.header, prices.parse(working.header.pricing)
    if pricing.due is not None and header.requests >= pricing.due:
        if not guard.admits_prices(working):
            return None
        working.coverage.require_all()
        sources = partial(_history, working), partial(_recent, working)
        pricing = prices.refresh(
            pricing, working.matcher, header.requests, *sources, partial(_demands, working)
        )
        header.pricing = pricing.text()
        working.note_sealed()
    return None if pricing.due is None else max(pricing.due - header.requests, 1)


def price_at(working: WorkingSet, point: Floats, tags: Sequence[str] | None) -> float:
    """For a server with these tags that is about to come free. It is priced like those that meet the same
    needs.
    """
    pricing, servers = prices.parse(working.header.pricing), working.servers
    if not pricing.needs:
        return prices.price_at(pricing, working.matcher, point)

    @cache
    def met(tags: tuple[str, ...]) -> list[bool]:
        return [set(needs).issubset(tags) for needs in pricing.needs]

    def is_alike(rows: Ints) -> np.ndarray:
        own = met(tuple(tags or ()))
        return np.array([met(tuple(servers[row].tags or ())) == own for row in rows.tolist()], bool)

    return prices.price_at(pricing, working.matcher, point, is_alike)


def _history(working: WorkingSet) -> Floats:
    if working.history is None:
        raise NeedHistory
    return working.history


def _recent(working: WorkingSet, count: int) -> Floats:
    after = max(working.header.requests - count, 0)
    if after < working.recent_after:
        raise NeedRequests("recent", {"after": after})
    if len(working.recent) > 2 * prices.HISTORY:
        working.recent_after = working.header.requests - prices.HISTORY
        working.recent = {seq: at for seq, at in working.recent.items() if seq > working.recent_after}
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
            np.delete(np.arange(len(rows)), eligibility.lacking(working, needs, rows)),
        )
        for needs in common
    ]
