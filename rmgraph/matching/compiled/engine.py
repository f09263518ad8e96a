"""Keeps the compiled search's arrays in step with a `State`, and calls the kernels."""

import math
from collections.abc import Callable

import numpy as np

from rmgraph.matching.compiled import bulk, jit, kdtree, nearest, roads, scan
from rmgraph.matching.compiled.lanes import LANES
from rmgraph.matching.compiled.search import Space, search_only, show_all
from rmgraph.matching.compiled.work import (
    FULL,
    HEAD,
    HEADINGS,
    HIDDEN,
    SITE,
    UNREACHED,
    VISIT,
    Graph,
    Work,
    aligned,
)
from rmgraph.matching.outcomes import OUTCOME, PATH_EDGE, Outcomes
from rmgraph.matching.state import NONE, Search, State
from rmgraph.metrics import Floats, Ints
from rmgraph.metrics.base import places_of
from rmgraph.metrics.coordinates import Coordinates
from rmgraph.metrics.table import Table


class CompiledEngine:
    _space: Space
    _work: Work

    def __init__(self, state: State) -> None:
        self._state = state
        self._stale = state.watch()
        self._show: Callable[..., None] | None = None
        self._search: Callable[..., int] | None = None
        self._build()

    def search(self, root: int) -> Search | None:
        """The result of `networkx_engine.shortest_path` on all servers of the state."""
        graph = self._sync()
        while True:
            arguments = self._space, self._work, graph, root, self._trail
            self._search = self._search or jit.bound(search_only, *arguments)
            length = self._search(*arguments)
            if not self._grow_heap():
                break
        if not length:
            return None
        work, head = self._work, self._work.head[0]
        visits = work.visits[self._trail[:length][::-1]]
        sites = [*visits["site"][1:].tolist(), head["site"]]
        costs = [*work.sites["cost"][sites[:-1]].tolist(), float(head["cost"])]
        path = list(zip(visits["pair"].tolist(), work.sites["row"][sites].tolist(), costs, strict=True))
        settled = work.settled[: head["settled"]]
        rows = work.sites["row"][settled].astype(np.int64)
        return Search(float(head["distance"]), path, rows, work.distances[: len(settled)].copy())

    def decide(self, roots: Ints, radius: float, explained: bool, done: Callable[[int], None]) -> Outcomes:
        """Search and augment for each root in turn. For spatial metrics only."""
        graph = self._sync()
        assert isinstance(self._space, kdtree.Tree)
        # The kernel keeps this engine's own arrays in step. Any other watcher must hear which rows changed.
        tracked = explained or self._state.watchers > 1
        room = 2 * len(self._work.sites) + len(roots) if tracked else 0
        rows, paths = np.zeros(len(roots), OUTCOME), []
        buffers = np.empty(room, PATH_EDGE), np.empty(room, np.int64), np.zeros(2, np.int64)
        log = bulk.Log(explained, tracked, rows, *buffers)
        start = 0
        while start < len(roots):
            stop = bulk.decide(self._space, self._work, graph, roots, start, radius, log)
            self._grow_heap()
            paths.append(log.paths[: log.counts[0]].copy())
            self._state.touch(paths[-1]["server"].tolist() + log.moved[: log.counts[1]].tolist())
            log.counts[:] = 0
            done(stop - start)
            start = stop
        self._stale.clear()
        return Outcomes(rows, np.concatenate(paths))

    def take_nearest(self, points: Floats) -> tuple[Ints, Floats]:
        """Give each point its nearest free server instead. For spatial metrics only."""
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
            arguments = self._space, self._work, graph, np.concatenate([vacated, self._sites[rows]])
            self._show = self._show or jit.bound(show_all, *arguments)
            self._show(*arguments)
        return graph

    def _rehouse(self, rows: Ints) -> Ints | None:
        """Give new and moved servers sites in the annex. Returns the sites left, or None if out of room."""
        work, tree, blocks = self._work, self._space, self._blocks
        if self._state.size > len(self._sites):
            return None
        sites, points = self._sites[rows], self._state.server_points[rows, : blocks.shape[1] - HEADINGS]
        moved = (sites == NONE) | (blocks[sites // LANES, HEADINGS:, sites % LANES] != points).any(axis=1)
        vacated: Ints = sites[moved & (sites != NONE)]
        if not moved.any():
            return vacated
        if not isinstance(tree, kdtree.Tree):
            return None
        sites = tree.leaves * LANES + tree.annex[0] + np.arange(moved.sum())
        if sites[-1] >= len(work.sites):
            return None
        work.sites["row"][vacated], work.sites["row"][sites] = NONE, rows[moved]
        self._sites[rows[moved]] = sites
        blocks[sites // LANES, HEADINGS:, sites % LANES] = points[moved]
        tree.annex[0] += len(sites)
        return vacated

    def _build(self) -> None:
        state, size = self._state, self._state.size
        self._space, ordered = self._plan(state.server_points[:size])
        rows = ordered[:, 0].astype(np.int64)
        annex = 4 + math.isqrt(size) // 4 if state.metric.spatial else 0
        count = LANES * (max(1, -(-size // LANES)) + annex)
        servers = state.servers[:size]
        free = servers["free"] > 0
        columns = [
            (np.where(free | (servers["paired"] > 0), servers["dual"], HIDDEN)[rows], HIDDEN),
            (np.where(free, servers["number"], FULL)[rows], FULL),
            (UNREACHED, UNREACHED),
            *((column, column[-1] if size else 0.0) for column in ordered.T[1:]),
        ]
        blocks = self._blocks = aligned((count // LANES, len(columns), LANES))
        padded = np.empty(count)
        for index, (values, filler) in enumerate(columns):
            padded[:size], padded[size:] = values, filler
            blocks[:, index] = padded.reshape(-1, LANES)
        sites = np.zeros(count, SITE)
        sites["row"][:size], sites["row"][size:] = rows, NONE
        self._sites = np.full(size + LANES * annex, NONE)
        self._sites[rows] = np.arange(size)
        self._trail = np.empty(count + 1, np.int64)
        self._work = Work(
            t=float(state.t),
            grain=state.metric.grain,
            blocks=blocks.reshape(-1),
            stride=LANES * len(columns),
            sites=sites,
            visits=np.empty(0, VISIT),
            head=np.zeros(1, HEAD),
            keys=np.empty(4 * count),
            tags=np.empty(4 * count, np.int64),
            offered=np.empty(count // LANES, np.int64),
            settled=np.empty(count, np.int64),
            distances=np.empty(count),
        )
        if isinstance(self._space, kdtree.Tree):
            kdtree.summarise(self._space, self._work)

    def _plan(self, points: Floats) -> tuple[Space, Floats]:
        """The space, and a row (server's row, point) for each site."""
        metric, size = self._state.metric, len(points)
        if isinstance(metric, Coordinates):
            return kdtree.plan(points, metric)
        ordered = np.column_stack([np.arange(size), points[:, 0]])
        if isinstance(metric, Table):
            return scan.Scan(
                metric.by_request, places_of(points), np.zeros(-(-size // LANES) * LANES)
            ), ordered
        from rmgraph.metrics.network import Network

        assert isinstance(metric, Network)
        streets = getattr(self, "_space", None)
        if not isinstance(streets, roads.Streets) or len(streets.next_site) != size:
            streets = roads.plan(metric, size)
        roads.place(streets, places_of(points))
        return streets, ordered
