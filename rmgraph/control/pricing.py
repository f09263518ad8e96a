"""Connects the pricing policy to a pool's stored state."""

import json
from collections.abc import Callable
from dataclasses import asdict

import numpy as np

from rmgraph.control.draft import Draft
from rmgraph.matching import prices
from rmgraph.metrics import Floats
from rmgraph.stores.base import Store


class Pricer:
    def __init__(self, draft: Draft, store: Store, lock: Callable[[], None]) -> None:
        self._draft, self._store, self._lock = draft, store, lock
        stored = draft.header.pricing
        self._pricing = prices.Pricing(**json.loads(stored)) if stored else prices.Pricing()

    def _set(self, pricing: prices.Pricing) -> None:
        self._pricing = pricing
        self._draft.header.pricing = json.dumps(asdict(pricing))

    def learn(self) -> None:
        if not self._pricing.learn:
            self._draft.next_step()
            self._set(prices.learning(self._pricing, self._draft.header.requests))

    def forecast(self, history: Floats, expect: int) -> None:
        """The same forecast again, with no request in between, changes nothing."""
        draft, pricing = self._draft, self._pricing
        history = prices.thinned(history)
        if (pricing.since, pricing.expect) == (draft.header.requests, expect) and np.array_equal(
            history, self._history()
        ):
            return
        draft.next_step()
        draft.change.history = history
        self._set(prices.forecasting(pricing, draft.header.requests, expect))
        self.refresh_if_due()

    def refresh_if_due(self) -> int | None:
        """Returns how many requests may arrive before the next refresh, if one is to come."""
        draft, arrivals = self._draft, self._draft.header.requests
        if self._pricing.due is not None and arrivals >= self._pricing.due:
            draft.working.cover_all()
            self._set(
                prices.refresh(self._pricing, draft.working.matcher, arrivals, self._history(), self._recent)
            )
            draft.note_sealed()
        return None if self._pricing.due is None else max(self._pricing.due - arrivals, 1)

    def price_at(self, point: Floats) -> float:
        if self._draft.header.pricing is None:
            return 0.0
        return prices.price_at(self._pricing, self._draft.working.matcher, point)

    def _history(self) -> Floats:
        draft = self._draft
        if draft.change.history is not None:
            return draft.change.history
        self._lock()
        return self._store.history(draft.header).reshape(-1, draft.working.metric.width)

    def _recent(self, count: int) -> Floats:
        draft = self._draft
        after = draft.header.requests - count
        self._lock()
        stored = self._store.requests(draft.header, "recent", after=after)
        places = {
            r.seq: r.location for r in (*stored, *draft.requests.values()) if r.recent and r.seq > after
        }
        metric = draft.working.metric
        return metric.embed([places[seq] for seq in sorted(places)], servers=False)
