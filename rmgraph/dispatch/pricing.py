"""When prices are set: the handler of `forecast`, learning, and the refresh between requests."""

from dataclasses import replace
from functools import partial

import numpy as np

from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Forecast
from rmgraph.matching import prices
from rmgraph.metrics import Floats
from rmgraph.model.needs import NeedHistory, NeedRequests
from rmgraph.results import Receipt


def forecast(working: WorkingSet, event: Forecast) -> Receipt:
    """The same forecast again, with no request in between, changes nothing."""
    header, history = working.header, prices.thinned(event.history)
    pricing = prices.parse(header.pricing)
    same_terms = (pricing.since, pricing.expect) == (header.requests, event.expect)
    if same_terms and np.array_equal(history, _history(working)):
        return Receipt("forecast", None, None, "priced", replayed=True)
    working.coverage.require_all()
    working.next_step(event)
    working.history, working.draft.forecast = history, True
    header.pricing = prices.forecasting(pricing, header.requests, event.expect).text()
    refresh_if_due(working)
    return Receipt("forecast", None, None, "priced")


def set_learning(working: WorkingSet, learn: bool) -> None:
    """Turning it off takes the prices off at once, unless a forecast runs. That needs all servers."""
    header, pricing = working.header, prices.parse(working.header.pricing)
    if learn:
        header.pricing = prices.learning(pricing, header.requests).text()
    elif pricing.forecasts(header.requests):
        header.pricing = replace(pricing, learn=False).text()
    else:
        header.pricing = replace(pricing, learn=False, due=header.requests).text()
        refresh_if_due(working)
        header.pricing = header.pricing if header.requests else None


def refresh_if_due(working: WorkingSet) -> int | None:
    """Returns how many requests may arrive before the next refresh, if one is to come."""
    header, pricing = working.header, prices.parse(working.header.pricing)
    if pricing.due is not None and header.requests >= pricing.due:
        working.coverage.require_all()
        sources = partial(_history, working), partial(_recent, working)
        pricing = prices.refresh(pricing, working.matcher, header.requests, *sources)
        header.pricing = pricing.text()
        working.note_sealed()
    return None if pricing.due is None else max(pricing.due - header.requests, 1)


def price_at(working: WorkingSet, point: Floats) -> float:
    return prices.price_at(prices.parse(working.header.pricing), working.matcher, point)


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
    locations = [working.recent[seq] for seq in sorted(working.recent) if seq > after]
    return working.metric.embed(locations, servers=False)
