"""Who may serve whom: tags and needs, declines and lapses, the cost limit and a table's forbidden pairs."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rmgraph.dispatch.rules.servers import turns
from rmgraph.dispatch.working_set import A_STREET, WorkingSet
from rmgraph.matching.neighbourhoods import MARGIN, Neighbourhood
from rmgraph.metrics import Floats, Ints
from rmgraph.model import timeline
from rmgraph.model.stored_request import StoredRequest

_RULED_OUT = 5  # the most servers that a decision names
_FEW = 1_000  # so many servers are quicker to measure one and all than to find in widening neighbourhoods


class Choice(NamedTuple):
    """A server, and its cost for some request."""

    row: int
    cost: float


class Found(NamedTuple):
    """Among the allowed free servers. Ties go to the one that was added first."""

    best: Choice  # by cost plus price, or by whose turn it is
    nearest: Choice


class _Nearby(NamedTuple):
    rows: Ints
    costs: Floats
    complete_to: float  # no server that costs less is missing


def restricts_all(working: WorkingSet) -> bool:
    """Whether even a request without needs may find a nearer server ruled out."""
    return (
        working.header.settings.max_cost is not None or working.totals.has_inactive or working.metric.forbids
    )


def is_restricted(working: WorkingSet, request: StoredRequest) -> bool:
    return bool(working.needs_of(request) or timeline.losses(request)) or restricts_all(working)


def max_cost(working: WorkingSet) -> float:
    limit = working.header.settings.max_cost
    return math.inf if limit is None else limit


def cost_limit(working: WorkingSet) -> float:
    """How far a server may be that is given without a search."""
    reject_beyond = working.header.reject_beyond
    return min(max_cost(working), math.inf if reject_beyond is None else reject_beyond)


def inactive_with_a_slot(working: WorkingSet, rows: Ints | None = None) -> Ints:
    """Those of these servers, or of all in memory, that are paused, silent or away with a slot to spare."""
    capacity = working.index.inactive_capacity(working.state.size)
    used = working.state.servers["used"][: working.state.size]
    if rows is None:
        return np.flatnonzero(capacity > used)
    found: Ints = rows[capacity[rows] > used[rows]]
    return found


def _positions_of(working: WorkingSet, ids: Sequence[str], rows: Ints) -> Ints:
    """The positions in `rows` of the servers with these ids."""
    if not ids:
        return rows[:0]
    return np.flatnonzero(np.isin(rows, [working.rows.get(id, -1) for id in ids]))


def prices(working: WorkingSet, rows: Ints) -> Floats:
    found: Floats = -working.state.servers["dual"][rows] / working.header.t
    return found


def _least(working: WorkingSet, rows: Ints, values: Floats) -> int:
    """The position of the least of these servers' values. A tie goes to the one that was added first."""
    tied = np.flatnonzero(values == values.min())
    position: int = tied.item(working.state.servers["number"][rows[tied]].argmin())
    return position


class Options:
    """The servers around one request. Nothing here changes anything, so any method may raise `Missing`."""

    def __init__(self, working: WorkingSet, request: StoredRequest, reach: float | None = None) -> None:
        self.request = request
        self.point = working.point_of(request)
        self._working = working
        self._needs = working.needs_of(request)
        self._barred_servers = timeline.barred(request)
        self._lapsed_by = timeline.lapsed_by(request)
        self._reach = math.inf if reach is None else reach
        self._limit = min(cost_limit(working), self._reach)
        self._avoided = self._lapsed_by  # `best` falls back on these if it must

    def choice(self, row: int) -> Choice:
        points = self._working.state.server_points[[row]]
        return Choice(row, self._working.metric.paired_costs(points, self.point[None]).item())

    def best(self) -> Found | None:
        """None if no free server is allowed. The one that let it lapse last is the last resort."""
        found = self._best()
        while found is None and self._avoided:
            self._avoided = self._avoided[-1:] if len(self._avoided) > 1 else []
            found = self._best()
        return found

    def _best(self) -> Found | None:
        working = self._working
        take_turns = working.header.settings.take_turns
        rows, costs, with_prices = self._allowed(1, take_turns or 0.0)
        if not len(rows):
            return None
        nearest = _least(working, rows, costs)
        if take_turns is None:
            best = _least(working, rows, with_prices)
        else:
            best = turns.choose(working, rows, with_prices)
        return Found(
            Choice(rows.item(best), costs.item(best)), Choice(rows.item(nearest), costs.item(nearest))
        )

    def ranked(self, count: int) -> list[Choice]:
        """So many of the allowed free servers, by cost plus price."""
        rows, costs, with_prices = self._allowed(count)
        order = np.lexsort((self._working.state.servers["number"][rows], with_prices))[:count]
        return list(map(Choice, rows[order].tolist(), costs[order].tolist()))

    def _allowed(self, count: int, margin: float = 0.0) -> tuple[Ints, Floats, Floats]:
        """The rows, costs and costs plus prices of allowed free servers.

        They include the `count` best, and all that are within `margin` of those.
        """
        working = self._working
        if not working.matcher.free:
            return np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
        for rows, costs, complete_to in self._widening(self._few_candidates(), self._suited_free):
            allowed = (costs <= self._limit) & (costs < math.inf)
            rows = rows[allowed]
            costs = costs[allowed]
            with_prices = costs + prices(working, rows)
            worst = np.partition(with_prices, count - 1)[count - 1] if len(rows) >= count else math.inf
            if min(worst + margin, self._limit) < complete_to:
                break
        return rows, costs, with_prices

    def nearest_of(self, rows: Ints, within: float) -> Choice | None:
        """The nearest of these servers that is allowed, if any is within this cost."""
        working = self._working
        rows = rows[self._are_suited(rows, self._avoided)]
        costs = working.metric.costs_to(working.state.server_points[rows], self.point, within)
        if not (costs <= within).any():
            return None
        nearest = _least(working, rows, costs)
        return Choice(rows.item(nearest), costs.item(nearest))

    def nearest_on_duty(self) -> Choice | None:
        """The nearest allowed server, whether it is free or busy."""
        working = self._working

        def on_duty(rows: Ints) -> Ints:
            servers = working.state.servers
            has_slots = servers["free"][rows] + servers["used"][rows] > 0
            found: Ints = rows[has_slots & self._are_suited(rows, ())]
            return found

        rows, costs, _ = next(
            nearby
            for nearby in self._widening(None, on_duty)
            if nearby.complete_to == math.inf or nearby.costs.min(initial=self._limit) < nearby.complete_to
        )
        if not ((costs <= self._limit) & (costs < math.inf)).any():
            return None
        nearest = _least(working, rows, costs)
        return Choice(rows.item(nearest), costs.item(nearest))

    def are_willing(self, rows: Ints) -> np.ndarray:
        """Whether each of these servers has the request's tags, and has not declined it or let it lapse."""
        return self._are_suited(rows, self._lapsed_by)

    def has_let_it_lapse(self, row: int) -> bool:
        return self._working.servers[row].id in self._lapsed_by

    def allows(self, end: Choice) -> bool:
        """Whether a search may end at this server. `--reject-beyond` does not bind a search."""
        limit = min(max_cost(self._working), self._reach)
        return not self._barred(np.array([end.row]), np.array([end.cost]), limit).item()

    def ruled_out(self, within: float = math.inf) -> str | None:
        """The nearest servers with a slot to spare that the request could not have, as they are stored."""
        working = self._working
        if not (working.matcher.free or working.totals.has_inactive):
            return None
        for rows, costs, complete_to in self._widening(self._few_with_a_slot(), self._with_a_slot):
            is_nearer = (costs < within) | (within == math.inf)
            named = np.flatnonzero(self._barred(rows, costs, self._limit) & is_nearer)
            named = named[np.lexsort((working.state.servers["number"][rows[named]], costs[named]))][
                :_RULED_OUT
            ]
            needed_to = costs[named[-1]] if len(named) == _RULED_OUT else within
            if needed_to < complete_to:
                break
        found = [
            (working.servers[row].id, cost if cost < math.inf else None, self._reason(row, cost))
            for row, cost in zip(rows[named].tolist(), costs[named].tolist(), strict=True)
        ]
        return json.dumps(found) if found else None

    def _are_suited(self, rows: Ints, avoided: Sequence[str]) -> np.ndarray:
        """What can be told without measuring."""
        working = self._working
        is_suited: np.ndarray = ~working.state.servers["closed"][rows]
        if self._needs:
            is_suited &= working.index.have_all(self._needs, rows)
        is_suited[_positions_of(working, [*self._barred_servers, *avoided], rows)] = False
        return is_suited

    def _barred(self, rows: Ints, costs: Floats, limit: float) -> np.ndarray:
        barred: np.ndarray = ~self._are_suited(rows, self._avoided) | (costs > limit) | (costs == math.inf)
        return barred

    def _reason(self, row: int, cost: float) -> str:
        server = self._working.servers[row]
        if not server.is_open:
            return f"was {server.inactivity}"
        if A_STREET in self._needs:
            return "could not reach it, as it lay off the map"
        if server.id in self._avoided:
            return "had let it lapse"
        if server.id in timeline.declined_by(self.request):
            return "had declined it"
        if server.id in self._barred_servers:
            return "had fallen silent on its way to it"
        if missing := [tag for tag in self._needs if tag not in (server.tags or ())]:
            return f"lacked {', '.join(missing)}"
        if cost == math.inf:
            return "is forbidden by the cost table"
        if cost <= cost_limit(self._working):
            return "was too far while servers were short"
        return "was beyond --max-cost" if cost > max_cost(self._working) else "was beyond --reject-beyond"

    def _few_candidates(self) -> Ints | None:
        """The free servers that may have the request's tags, if they are few."""
        working = self._working
        if not self._can_measure_few():
            return None
        free = working.state.servers["free"][: working.state.size]
        if self._needs:
            tagged = min(map(working.index.with_tag, self._needs), key=len)
            if len(tagged) <= _FEW:
                candidates: Ints = tagged[free[tagged] > 0]
                return candidates
        return np.flatnonzero(free > 0) if working.matcher.free <= _FEW else None

    def _few_with_a_slot(self) -> Ints | None:
        """All servers with a slot to spare, if they are few."""
        working = self._working
        totals = working.totals
        if (
            not self._can_measure_few()
            or working.matcher.free + totals.paused + totals.silent + totals.away > _FEW
        ):
            return None
        free = np.flatnonzero(working.state.servers["free"][: working.state.size] > 0)
        return np.concatenate([free, inactive_with_a_slot(working)]) if totals.has_inactive else free

    def _can_measure_few(self) -> bool:
        """On a network it is the radius that makes measuring slow, and not the number of servers."""
        return self._working.coverage.complete and self._working.metric.name != "network"

    def _suited_free(self, rows: Ints) -> Ints:
        free = rows[self._working.state.servers["free"][rows] > 0]
        suited: Ints = free[self._are_suited(free, self._avoided)]
        return suited

    def _with_a_slot(self, rows: Ints) -> Ints:
        working = self._working
        free: Ints = rows[working.state.servers["free"][rows] > 0]
        if not working.totals.has_inactive:
            return free
        return np.concatenate([free, inactive_with_a_slot(working, rows)])

    def _widening(self, all_at_once: Ints | None, wanted: Callable[[Ints], Ints]) -> Iterator[_Nearby]:
        """Ever more of the `wanted` servers, or just those that are given as `all_at_once`."""
        working = self._working
        state = working.state
        if all_at_once is None:
            neighbourhoods: Iterable[Neighbourhood] = working.matcher.neighbourhoods.widening(self.point)
        else:
            neighbourhoods = [Neighbourhood(all_at_once, math.inf)]
        for near, radius in neighbourhoods:
            rows = wanted(near)
            costs = working.metric.costs_to(state.server_points[rows], self.point, radius)
            if radius == math.inf or (working.metric.name == "network" and np.isfinite(costs).all()):
                yield _Nearby(rows, costs, math.inf)
                return
            yield _Nearby(rows, costs, radius / MARGIN)
