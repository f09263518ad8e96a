"""The RM algorithm and the changes to its fleet, by row, on either engine."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.matching import networkx_engine
from rmgraph.matching.coverage import Coverage
from rmgraph.matching.outcomes import OUTCOME, PATH_EDGE, Outcomes
from rmgraph.matching.sealing import Sealer
from rmgraph.matching.state import NONE, Search, State
from rmgraph.matching.window import Windows
from rmgraph.metrics import Floats, Ints, Metric
from rmgraph.metrics.ticks import t_tick
from rmgraph.model.needs import Need

if TYPE_CHECKING:
    from rmgraph.matching.compiled.engine import CompiledEngine

ENGINES = ("auto", "networkx", "compiled")

# Loading numba takes about as long as networkx needs for this many requests, or for one search this large.
_BULK = 1_000
_LARGE_SEARCH = 1_000
_RUN = 8  # a shorter run of requests is not worth a call to the bulk kernel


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
    return engine == "compiled" or (engine == "auto" and requests >= _BULK)


@lru_cache(maxsize=8)
def warm_up(metric: Metric, bulk: bool) -> None:
    """Load the compiled engine, or compile it, on a toy problem: before taking a lock, say."""
    matcher = Matcher(metric, 1.0, spacing=1.0, engine="compiled")
    points = np.zeros((_RUN if bulk else 1, metric.width))
    matcher.add_first(points, np.ones(len(points), np.int64))
    matcher.decide(points, np.arange(len(points)), explained=False)


class Matcher:
    """Decides requests and applies fleet changes to a `State`.

    A method that needs servers beyond the `coverage` raises a `Need` before it has changed anything.
    `free` counts the free slots of the whole pool, in memory or not. `spacing` is where a window starts.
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
        self.windows = Windows(self.state, self.coverage, spacing)
        self.sealer = Sealer(self.state, self.windows, self.coverage)
        self._reject_beyond = math.inf if reject_beyond is None else float(reject_beyond)
        self._engine = engine

    @cached_property
    def compiled(self) -> "CompiledEngine":
        from rmgraph.matching.compiled.engine import CompiledEngine

        return CompiledEngine(self.state)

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
    ) -> Outcomes:
        """Decide these requests in order. Unless `explained`, paths and nearest servers may be left out.

        Until the coverage is complete, pass one at a time: a `Need` would lose the outcomes before it.
        `accept` is asked about the row at which a path ends. If it says no, nothing changes for that request.
        """
        state = self.state
        self.expect(len(points))
        roots = state.open_pairs(points, seqs)
        if (
            len(roots) >= _RUN
            and accept is None
            and self.free
            and self.is_compiled
            and self.coverage.complete
            and state.metric.spatial
        ):
            outcomes = self.compiled.decide(roots, self._reject_beyond, explained, done)
            self.free -= int((outcomes.rows["server"] != NONE).sum())
        else:
            rows, paths = np.zeros(len(roots), OUTCOME), []
            for index, root in enumerate(roots.tolist()):
                try:
                    rows[index], path = self._decide_one(root, explained, accept)
                except Need:
                    state.close_pair(root)
                    raise
                paths += path
                done(1)
            outcomes = Outcomes(rows, np.array(paths, PATH_EDGE))
        rows = outcomes.rows
        rows["pair"] = roots
        served = rows["server"] != NONE
        for root in roots[~served].tolist():
            state.close_pair(root)
        # A path of one edge is the online edge itself. After a longer one, that edge is still to measure.
        far = np.flatnonzero(rows["edges"] > 1)
        if len(far):
            rows["cost"][far] = state.metric.paired_costs(
                state.server_points[rows["server"][far]], points[far]
            )
        return outcomes

    def take_nearest(self, point: Floats) -> tuple[int, float]:
        """Follow the nearest-server rule instead, which needs no offline matching. A slot must be free."""
        nearest = self.windows.nearest_free(point)
        assert nearest is not None
        self.take(nearest[0])
        return nearest

    def take(self, row: int) -> None:
        """Fill a free slot without a search. Its pair is sealed from the start."""
        self.state.occupy(row)
        self.state.touch([row])
        self.free -= 1

    def _decide_one(
        self, root: int, explained: bool, accept: Callable[[int], bool] | None
    ) -> tuple[tuple[float, ...], list[tuple[float, ...]]]:
        """The OUTCOME of one request, and its PATH_EDGEs."""
        state = self.state
        point = state.pair_points[root].copy()
        rejecting = self._reject_beyond < math.inf
        nearest = self.windows.nearest_free(point, self._reject_beyond) if self.free and rejecting else None
        servable = nearest is not None if rejecting else self.free > 0
        search = self._search(root, point) if servable else None
        if search is None or (accept is not None and not accept(search.path[-1][1])):
            return (0, 0, 0, 0, 0, NONE, NONE, 0, root), []
        _, server, cost = search.path[-1]
        dual = state.servers["dual"].item(server)
        if explained and nearest is None and (len(search.path) > 1 or self.priced):
            nearest = self.windows.nearest_free(point)
        nearest = nearest or (server, cost)
        nearest_dual = state.servers["dual"].item(nearest[0])
        networkx_engine.update_duals(state, search)
        edges = zip(search.path, networkx_engine.augment(state, search), strict=True)
        paths = [(*edge, before) for edge, before in edges][::-1]
        self.free -= 1
        entered = left = 0.0
        for edge in paths:
            entered, left = entered + edge[2], left + edge[3]
        phi = max(state.t * entered - left - dual, 0.0)
        return (cost, phi, dual, nearest[1], nearest_dual, server, nearest[0], len(paths), root), list(paths)

    def _search(self, root: int, point: Floats) -> Search | None:
        if not self.is_compiled:
            budget = _LARGE_SEARCH if self._engine == "auto" else math.inf
            try:
                return networkx_engine.shortest_path(self.state, self.windows, root, budget)
            except networkx_engine.TooLarge:
                self.is_compiled = True
        # The compiled search sees every server in memory, so a window only says which must be there.
        radius: float | None = self.windows.spacing
        while radius is not None:
            self.windows.require(point, radius)
            search = self.compiled.search(root)
            radius = self.windows.wider(point, math.inf if self.coverage.complete else radius, search)
        return search

    def add_first(self, points: Floats, capacities: Ints, number: int = 0) -> None:
        """Add servers, numbered from `number`, to a pool that has no pairs and no prices."""
        self.state.add_servers(points, number + np.arange(len(points)), capacities)
        self.free += int(capacities.sum(dtype=object if capacities.max(initial=0) > 2**31 else None))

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
            self.sealer.seal([min(state.pairs_of([row]), key=state.pairs["seq"].item)])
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
        if is_free := state.servers["free"].item(row) > 0:
            self.sealer.require(point)
        if state.servers["paired"].item(row):
            self.sealer.seal(state.pairs_of([row]))
        state.server_points[row] = point
        self.windows.index.moved(row)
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
        server["free"], server["closed"] = free, False
        state.touch([row])
        if free:
            self._set_duals(np.array([row]), np.array([price]))
            self.sealer.seal_broken_by(row)

    def place(self, row: int, point: Floats) -> None:
        """Stand a server that has no pairs at this point."""
        if (self.state.server_points[row] != point).any():
            self.state.server_points[row] = point
            self.windows.index.moved(row)

    def close(self, row: int) -> None:
        server = self.state.servers[row]
        self.free -= int(server["free"])
        server["free"], server["closed"] = 0, True
        self.state.touch([row])

    def reprice(self, rows: Ints, prices: Floats) -> None:
        """Give free servers new prices, in units of cost: each then holds the dual −t·price."""
        risen = self._set_duals(rows, prices)
        for row in risen.tolist() if len(self.state.live_pairs()) else ():
            self.sealer.postpone(row, self.state.server_points[row].copy())
        self.sealer.catch_up()

    def _set_duals(self, rows: Ints, prices: Floats) -> Ints:
        """Returns the rows whose duals rose. Their own pairs can follow, as their requests' duals fall."""
        state = self.state
        before, duals = state.servers["dual"][rows], 0.0 - t_tick(prices, state.t, state.metric.grain)
        self.sealer.seal(state.pairs_of(rows[duals < before]))
        state.servers["dual"][rows] = duals
        state.touch(rows[duals != before].tolist())
        risen: Ints = rows[duals > before]
        return risen
