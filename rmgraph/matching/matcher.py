"""The RM algorithm and the changes to its fleet, by row, on either engine."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.matching import networkx_engine
from rmgraph.matching.coverage import Coverage
from rmgraph.matching.neighbourhoods import Neighbourhoods
from rmgraph.matching.outcomes import OUTCOME, PATH_EDGE, Outcomes
from rmgraph.matching.sealing import Sealer
from rmgraph.matching.state import NONE, Search, State
from rmgraph.metrics import Floats, Ints, Metric
from rmgraph.metrics.ticks import t_tick
from rmgraph.model.missing import Missing

if TYPE_CHECKING:
    from rmgraph.matching.compiled.engine import CompiledEngine

ENGINES = ("auto", "networkx", "compiled")

# Loading numba takes about as long as networkx needs for this many requests, or for this much of its work.
_LARGE_JOB = 1_000
_NETWORKX_WORK = 4_000
_MIN_BULK_RUN = 8  # a shorter run of requests is not worth a call to the bulk kernel


def check_engine(engine: str) -> str:
    if engine not in ENGINES:
        raise InputError(f"Unknown engine {engine!r}. Choose one of {', '.join(ENGINES)}.")
    return engine


def check_t(t: float) -> float:
    if not isinstance(t, int | float | np.integer | np.floating) or not 1 <= t <= limits.T:
        raise InputError(f"t must be a number of at least 1 (and at most {limits.T:g}), not {t!r}.")
    return float(t)


def compiles(engine: str, requests: int) -> bool:
    """Whether a job of this many requests goes to the compiled engine from the start."""
    return engine == "compiled" or (engine == "auto" and requests >= _LARGE_JOB)


_warm: set[tuple[str, int, bool]] = set()


def warm_up(metric: Metric, bulk: bool) -> None:
    """Load the compiled engine, or compile it, on a toy problem: before taking a lock, say."""
    if (metric.name, metric.width, bulk) in _warm:
        return
    matcher = Matcher(metric, 1.0, spacing=1.0, engine="compiled")
    points = np.zeros((_MIN_BULK_RUN if bulk else 1, metric.width))
    matcher.add_first(points, np.ones(len(points), np.int64))
    matcher.decide(points, np.arange(len(points)), explained=False)
    _warm.add((metric.name, metric.width, bulk))


class Matcher:
    """Decides requests and applies fleet changes to a `State`.

    A method that must see servers beyond the `coverage` raises `Missing` before it has changed anything.
    `free` counts the free slots of the whole pool, in memory or not. `spacing` is a search's first radius.
    Neither the engine, nor the coverage, nor the spacing changes any result.
    """

    def __init__(
        self,
        metric: Metric,
        t: float,
        *,
        spacing: float,
        engine: str = "auto",
        reject_beyond: float | None = None,
        coverage: Coverage | None = None,
    ) -> None:
        self.state = State(metric, t)
        self.is_compiled = compiles(engine, 0)
        self.free = 0
        self.priced = False  # with prices, even a path of one edge may pass over the nearest server
        self.coverage = coverage or Coverage(complete=True)
        self.neighbourhoods = Neighbourhoods(self.state, self.coverage, spacing)
        self.sealer = Sealer(self.state, self.neighbourhoods, self.coverage)
        self._reject_beyond = math.inf if reject_beyond is None else float(reject_beyond)
        self._engine = engine
        self._budget = networkx_engine.Budget(_NETWORKX_WORK if engine == "auto" else math.inf)

    @cached_property
    def compiled(self) -> "CompiledEngine":
        from rmgraph.matching.compiled.engine import CompiledEngine

        return CompiledEngine(self.state)

    def on(self, metric: Metric, points: Floats) -> "Matcher":
        """A matcher with the same servers, at these points of another metric. There must be no pairs."""
        state = self.state
        other = Matcher(
            metric,
            state.t,
            spacing=self.neighbourhoods.spacing,
            engine=self._engine,
            reject_beyond=self._reject_beyond,
            coverage=self.coverage,
        )
        servers = state.servers[: state.size]
        other.state.add_servers(points, servers["number"], servers["free"])
        other.state.servers[: state.size] = servers
        other.is_compiled, other.free, other.priced = self.is_compiled, self.free, self.priced
        return other

    def expect(self, requests: int) -> None:
        """Tell `auto` how much work is coming."""
        self.is_compiled |= compiles(self._engine, requests)

    def decide(
        self,
        points: Floats,
        seqs: Ints,
        *,
        explained: bool = True,
        done: Callable[[int], None] = lambda count: None,
        accept: Callable[[int], bool] | None = None,
        stop_beyond: float = math.inf,
    ) -> Outcomes:
        """Decide these requests in order. Unless `explained`, paths and nearest servers may be left out.

        Until the coverage is complete, pass one at a time: a `Missing` would lose the outcomes before it.
        `accept` is asked about the row at which a path ends. If it says no, nothing changes for that request.
        It stops before a request whose server would cost more than `stop_beyond`, and returns fewer outcomes.
        """
        state = self.state
        self.expect(len(points))
        roots = state.open_pairs(points, seqs)
        if (
            len(roots) >= _MIN_BULK_RUN
            and accept is None
            and self.free
            and self.is_compiled
            and self.coverage.complete
            and state.metric.spatial
        ):
            outcomes = self.compiled.decide(roots, self._reject_beyond, stop_beyond, explained, done)
            self.free -= int((outcomes.rows["server"] != NONE).sum())
        else:
            outcomes = self._decide_each(roots, explained, accept, stop_beyond, done)
        rows = outcomes.rows
        rows["pair"] = roots[: len(rows)]
        for root in [*rows["pair"][rows["server"] == NONE].tolist(), *roots[len(rows) :].tolist()]:
            state.close_pair(root)
        # A path of one edge is the online edge itself. After a longer one, that edge is still to measure.
        indirect = np.flatnonzero(rows["edges"] > 1)
        if len(indirect):
            server_points = state.server_points[rows["server"][indirect]]
            rows["cost"][indirect] = state.metric.paired_costs(server_points, points[indirect])
        return outcomes

    def take_nearest(self, point: Floats) -> tuple[int, float]:
        """Follow the nearest-server rule instead, which needs no offline matching. A slot must be free."""
        nearest = self.neighbourhoods.nearest_free(point)
        assert nearest is not None
        self.take(nearest[0])
        return nearest

    def take(self, row: int) -> None:
        """Fill a slot without a search. Its pair is sealed from the start.

        A closed server's slots do not count as free, and only an operator fills one.
        """
        if self.state.servers["closed"].item(row):
            self.state.servers["used"][row] += 1
        else:
            self.state.occupy(row)
            self.free -= 1
        self.state.touch([row])

    def _decide_each(
        self,
        roots: Ints,
        explained: bool,
        accept: Callable[[int], bool] | None,
        stop_beyond: float,
        done: Callable[[int], None],
    ) -> Outcomes:
        """Decide the requests one at a time, which works on either engine and for any metric."""
        rows = np.zeros(len(roots), OUTCOME)
        paths = []
        for index, root in enumerate(roots.tolist()):
            check = accept if stop_beyond == math.inf else partial(self._is_within, root, stop_beyond)
            try:
                rows[index], path = self._decide_one(root, explained, check)
            except Missing:
                self.state.close_pair(root)
                raise
            if not path and stop_beyond < math.inf:
                rows = rows[:index]
                break
            paths += path
            done(1)
        return Outcomes(rows, np.array(paths, PATH_EDGE))

    def _is_within(self, root: int, limit: float, row: int) -> bool:
        state = self.state
        return bool(
            state.metric.paired_costs(state.server_points[[row]], state.pair_points[[root]])[0] <= limit
        )

    def _decide_one(
        self, root: int, explained: bool, accept: Callable[[int], bool] | None
    ) -> tuple[tuple[float, ...], list[tuple[float, ...]]]:
        """The OUTCOME of one request and its PATH_EDGEs, as tuples in the order of those types' fields."""
        state = self.state
        point = state.pair_points[root].copy()
        unserved = (0, 0, 0, 0, 0, NONE, NONE, 0, root)
        if self.free <= 0:
            return unserved, []
        nearest = None
        if self._reject_beyond < math.inf:
            nearest = self.neighbourhoods.nearest_free(point, self._reject_beyond)
            if nearest is None:
                return unserved, []
        search = self._search(root, point)
        if search is None:
            return unserved, []
        _, server, cost = search.path[-1]
        if accept is not None and not accept(server):
            return unserved, []

        if explained and nearest is None and (len(search.path) > 1 or self.priced):
            nearest = self.neighbourhoods.nearest_free(point)
        nearest_row, nearest_cost = nearest or (server, cost)
        dual = state.servers["dual"].item(server)
        nearest_dual = state.servers["dual"].item(nearest_row)

        networkx_engine.update_duals(state, search)
        costs_before = networkx_engine.augment(state, search)
        self.free -= 1
        path: list[tuple[float, ...]] = [
            (*edge, before) for edge, before in zip(search.path, costs_before, strict=True)
        ]
        path.reverse()
        # These sums run in the compiled engine's order, so that both engines round alike.
        cost_added = cost_removed = 0.0
        for _, _, edge_cost, before in path:
            cost_added += edge_cost
            cost_removed += before
        phi = max(state.t * cost_added - cost_removed - dual, 0.0)
        return (cost, phi, dual, nearest_cost, nearest_dual, server, nearest_row, len(path), root), path

    def _search(self, root: int, point: Floats) -> Search | None:
        if not self.is_compiled:
            try:
                return networkx_engine.shortest_path(self.state, self.neighbourhoods, root, self._budget)
            except networkx_engine.OverBudget:
                self.is_compiled = True
        # The compiled search sees every server in memory, so a neighbourhood only says which must be there.
        radius: float | None = self.neighbourhoods.spacing
        while radius is not None:
            self.neighbourhoods.require(point, radius)
            search = self.compiled.search(root)
            seen = math.inf if self.coverage.complete else radius
            radius = self.neighbourhoods.wider(point, seen, search)
        return search

    def add_first(self, points: Floats, capacities: Ints, number: int = 0) -> None:
        """Add servers, numbered from `number`, to a pool that has no pairs and no prices."""
        self.state.add_servers(points, number + np.arange(len(points)), capacities)
        may_overflow = capacities.max(initial=0) > 2**31
        self.free += int(capacities.sum(dtype=object if may_overflow else None))

    def add(self, point: Floats, number: int, capacity: int, price: float = 0.0) -> int:
        """Add a free server to a running pool, and return its row."""
        self.sealer.require(point)
        (row,) = self.state.add_servers(point[None], np.array([number]), np.array([capacity]))
        self.free += capacity
        if capacity and price:
            self._set_duals(np.array([row]), np.array([price]))
        if capacity:
            self.sealer.seal_broken_by(row)
        return row

    def release(self, row: int, pair: int = NONE, point: Floats | None = None, price: float = 0.0) -> None:
        """Free a slot of the server in `row`, which moves to `point` if that is given.

        `pair` is the ended request's own, if it has one. The slot freed is the one that request holds in
        the offline matching, else a sealed one, else that of the server's earliest request.
        """
        state = self.state
        server = state.servers[row]
        if not server["closed"]:
            self.sealer.require(state.server_points[row] if point is None else point)
        if point is not None and (point != state.server_points[row]).any():
            self.sealer.seal(state.pairs_of([row]))
            self.place(row, point)
        elif pair != NONE and state.pairs["server"][pair] == row:
            self.sealer.seal([pair])
        elif server["paired"] == server["used"]:
            earliest = min(state.pairs_of([row]), key=state.pairs["seq"].item)
            self.sealer.seal([earliest])
        server["used"] -= 1
        state.touch([row])
        if not server["closed"]:
            server["free"] += 1
            self.free += 1
            self._set_duals(np.array([row]), np.array([price]))
            self.sealer.seal_broken_by(row)

    def move(self, row: int, point: Floats) -> None:
        """Stand a server at this point, at the price that it has. `sealer.catch_up` must follow."""
        state = self.state
        is_free = state.servers["free"].item(row) > 0
        if is_free:
            self.sealer.require(point)
        if state.servers["paired"].item(row):
            self.sealer.seal(state.pairs_of([row]))
        state.server_points[row] = point
        self.neighbourhoods.index.moved(row)
        state.touch([row])
        if is_free:
            self.sealer.postpone(row, point)

    def reopen(self, row: int, point: Floats, free: int, price: float) -> None:
        """Let a server take requests again, at this point and with so many free slots."""
        state = self.state
        self.sealer.require(point)
        if (point != state.server_points[row]).any():
            self.sealer.seal(state.pairs_of([row]))
            self.place(row, point)
        server = state.servers[row]
        self.free += free - int(server["free"])
        server["free"] = free
        server["closed"] = False
        state.touch([row])
        if free:
            self._set_duals(np.array([row]), np.array([price]))
            self.sealer.seal_broken_by(row)

    def place(self, row: int, point: Floats) -> None:
        """Stand a server that has no pairs at this point."""
        if (self.state.server_points[row] != point).any():
            self.state.server_points[row] = point
            self.neighbourhoods.index.moved(row)

    def close(self, row: int) -> None:
        """Let a server take no more requests."""
        server = self.state.servers[row]
        self.free -= int(server["free"])
        server["free"] = 0
        server["closed"] = True
        self.state.touch([row])

    def reprice(self, rows: Ints, prices: Floats) -> None:
        """Give free servers new prices, in units of cost: each then holds the dual −t·price."""
        risen = self._set_duals(rows, prices)
        if len(self.state.live_pairs()):
            for row in risen.tolist():
                self.sealer.postpone(row, self.state.server_points[row].copy())
        self.sealer.catch_up()

    def _set_duals(self, rows: Ints, prices: Floats) -> Ints:
        """Set the duals from these prices, and return the rows whose duals rose.

        A request's dual moves against its server's, and a rise could break y(r) + y(s) ≤ t·d with another
        server. So the pairs of a server whose dual falls are sealed.
        """
        state = self.state
        before = state.servers["dual"][rows]
        duals = 0.0 - t_tick(prices, state.t, state.metric.grain)  # a plain minus would give -0.0
        self.sealer.seal(state.pairs_of(rows[duals < before]))
        state.servers["dual"][rows] = duals
        state.touch(rows[duals != before].tolist())
        risen: Ints = rows[duals > before]
        return risen
