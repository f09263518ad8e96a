"""Keeps the compiled search's arrays in step with a `State`, and calls the kernels."""

import math
from collections.abc import Callable

import numpy as np

from rmgraph.matching.compiled import bulk, kdtree, nearest, roads, scan
from rmgraph.matching.compiled.search import Space, search_only, show_all
from rmgraph.matching.compiled.work import FULL, HEAD, HIDDEN, OFFER, SITE, VISIT, Graph, Work
from rmgraph.matching.outcomes import OUTCOME, STEP, Outcomes
from rmgraph.matching.state import NONE, Search, State
from rmgraph.metrics import Floats, Ints
from rmgraph.metrics.base import places_of
from rmgraph.metrics.coordinates import Coordinates
from rmgraph.metrics.network import Network
from rmgraph.metrics.table import Table

# Past this many dimensions nearly every box is within reach, and a plain scan is quicker.
_INDEXED_DIMENSIONS = 10


class CompiledEngine:
    _space: Space
    _work: Work

    def __init__(self, state: State) -> None:
        self._state = state
        self._stale = state.watch()
        self.indexed = state.metric.spatial and state.metric.dimensions <= _INDEXED_DIMENSIONS
        self._build()

    def search(self, root: int) -> Search | None:
        """The result of `networkx_engine.search` on all servers of the state."""
        graph = self._sync()
        while True:
            length = search_only(self._space, self._work, graph, root, self._trail)
            if not self._grow_heap():
                break
        if not length:
            return None
        work, head = self._work, self._work.head[0]
        visits = work.visits[self._trail[:length][::-1]]
        sites = [*visits["site"][1:].tolist(), head["site"]]
        costs = [*work.offers["cost"][sites[:-1]].tolist(), float(head["cost"])]
        path = list(zip(visits["pair"].tolist(), work.sites["row"][sites].tolist(), costs, strict=True))
        settled = work.settled[: head["settled"]]
        rows = work.sites["row"][settled].astype(np.int64)
        return Search(float(head["distance"]), path, rows, work.offers["distance"][settled])

    def decide(self, roots: Ints, radius: float, explained: bool, done: Callable[[int], None]) -> Outcomes:
        """Search and augment for each root in turn. Only an `indexed` engine can."""
        graph = self._sync()
        assert isinstance(self._space, kdtree.Tree)
        room = 2 * len(self._work.sites) + len(roots) if explained else 0
        rows, steps = np.zeros(len(roots), OUTCOME), []
        log = bulk.Log(explained, rows, np.empty(room, STEP), np.empty(room, np.int64), np.zeros(2, np.int64))
        start = 0
        while start < len(roots):
            stop = bulk.decide(self._space, self._work, graph, roots, start, radius, log)
            self._grow_heap()
            steps.append(log.steps[: log.counts[0]].copy())
            self._state.touch(steps[-1]["server"].tolist() + log.moved[: log.counts[1]].tolist())
            log.counts[:] = 0
            done(stop - start)
            start = stop
        self._stale.clear()
        return Outcomes(rows, np.concatenate(steps))

    def take_nearest(self, points: Floats) -> tuple[Ints, Floats]:
        """Give each point its nearest free server instead. Only an `indexed` engine can."""
        graph = self._sync()
        assert isinstance(self._space, kdtree.Tree)
        rows, costs = np.empty(len(points), np.int64), np.empty(len(points))
        for start in range(0, len(points), 50_000):
            part = slice(start, start + 50_000)
            nearest.take_nearest(
                self._space, self._work, graph.servers, points[part], rows[part], costs[part]
            )
        return rows, costs

    def _grow_heap(self) -> bool:
        work = self._work
        if not work.head["overflow"][0]:
            return False
        size = 4 * len(work.keys)
        self._work = work._replace(keys=np.empty(size), tags=np.empty(size, np.int64))
        work.head["overflow"] = False
        return True

    def _sync(self) -> Graph:
        state = self._state
        graph = Graph(state.servers, state.pairs, state.pair_points)
        if len(self._work.visits) <= len(state.pairs):
            self._work = self._work._replace(visits=np.empty(len(state.pairs) + 1, VISIT))
        if self._stale:
            rows = np.fromiter(self._stale, np.int64, len(self._stale))
            self._stale.clear()
            vacated = self._rehouse(rows)
            if vacated is None:
                self._build()
                return self._sync()
            show_all(self._space, self._work, graph, np.concatenate([vacated, self._sites[rows]]))
        return graph

    def _rehouse(self, rows: Ints) -> Ints | None:
        """Give the new and moved servers sites in the annex. Returns the sites left, or None if out of room."""
        work, tree, points = self._work, self._space, self._state.server_points
        if self._state.size > len(self._sites):
            return None
        sites: Ints = self._sites[rows]
        moved = (sites == NONE) | (work.data[sites, 1:] != points[rows]).any(axis=1)
        if not moved.any():
            return sites[:0]
        rows = rows[moved]
        vacated: Ints = sites[moved & (sites != NONE)]
        if not isinstance(tree, kdtree.Tree):
            return None
        start = tree.leaves * tree.fill + int(tree.annex[0])
        if start + len(rows) > len(work.sites):
            return None
        work.sites["row"][vacated] = NONE
        sites = self._sites[rows] = np.arange(start, start + len(rows))
        work.data[sites, 1:] = points[rows]
        work.sites["row"][sites] = rows
        tree.annex[0] += len(rows)
        return vacated

    def _build(self) -> None:
        state, size = self._state, self._state.size
        points = state.server_points[:size]
        space = self._space = self._plan(points)
        annex = 32 + math.isqrt(size) if self.indexed else 0
        count = space.leaves * space.fill + annex if isinstance(space, kdtree.Tree) else size
        data = np.zeros((count, 1 + state.metric.width))
        data[:size, 0], data[:size, 1:] = np.arange(size), points
        if isinstance(space, kdtree.Tree):
            kdtree.arrange(space, data, size)
        rows = data[:size, 0].astype(np.int64)
        servers = state.servers[:size]
        free = servers["free"] > 0
        sites = np.full(count, np.array((FULL, NONE), SITE))
        sites["rank"][:size], sites["row"][:size] = np.where(free, servers["number"], FULL)[rows], rows
        data[:size, 0] = np.where(free | (servers["paired"] > 0), servers["dual"], HIDDEN)[rows]
        data[size:, 0] = HIDDEN
        self._sites = np.full(size + annex, NONE)
        self._sites[rows] = np.arange(size)
        self._trail = np.empty(count + 1, np.int64)
        self._work = Work(
            t=float(state.t),
            grain=state.metric.grain,
            data=data,
            sites=sites,
            offers=np.full(count, np.array((0, 0, 0, NONE), OFFER)),
            visits=np.empty(0, VISIT),
            head=np.zeros(1, HEAD),
            keys=np.empty(4 * count + 64),
            tags=np.empty(4 * count + 64, np.int64),
            offered=np.empty(count, np.int64),
            settled=np.empty(count, np.int64),
        )
        if isinstance(space, kdtree.Tree):
            kdtree.summarise(space, self._work)

    def _plan(self, points: Floats) -> Space:
        metric, size = self._state.metric, len(points)
        if isinstance(metric, Table):
            return scan.Scan(metric.by_request, places_of(points), False, np.empty(size))
        if isinstance(metric, Network):
            streets = getattr(self, "_space", None)
            if not isinstance(streets, roads.Streets) or len(streets.next_site) != size:
                streets = roads.plan(metric, size)
            roads.place(streets, places_of(points))
            return streets
        assert isinstance(metric, Coordinates)
        if self.indexed:
            return kdtree.plan(size, metric)
        return scan.Scan(points.T.copy(), np.empty(0, np.int64), metric.rectilinear, np.empty(size))
