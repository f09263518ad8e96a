"""Keeps the compiled search's arrays in step with a `State`, and calls the kernels."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rmgraph.compiling import jit
from rmgraph.matching.compiled import bulk, kdtree, nearest, roads, scan
from rmgraph.matching.compiled.lanes import LANES
from rmgraph.matching.compiled.search import Space, copy_to_sites, search_only
from rmgraph.matching.compiled.work import (
    FIELDS_BEFORE_POINT,
    FULL,
    HIDDEN,
    SITE,
    STATUS,
    UNREACHED,
    VISIT,
    Graph,
    Workspace,
    aligned,
    blocks_for,
)
from rmgraph.matching.outcomes import OUTCOME, PATH_EDGE, Outcomes
from rmgraph.matching.state import NONE, Records, Search, State, grown
from rmgraph.metrics import Floats, Ints
from rmgraph.metrics.base import places_of
from rmgraph.metrics.coordinates import Coordinates
from rmgraph.metrics.table import Table

_NEAREST_PER_CALL = 50_000  # Python gets control back after this many requests, and can then take a Ctrl-C


class CompiledEngine:
    _space: Space
    _work: Workspace

    def __init__(self, state: State) -> None:
        self._state = state
        self._stale = state.watch()  # the rows of the servers that have changed since the last `_sync`
        self._copy_to_sites: Callable[..., None] | None = None
        self._update_streets: Callable[..., None] | None = None
        self._search: Callable[..., int] | None = None
        self._build()

    def search(self, root: int) -> Search | None:
        """The result of `networkx_engine.shortest_path` on all servers of the state."""
        graph = self._sync()
        while True:
            arguments = self._space, self._work, graph, root, self._trail
            self._search = self._search or jit.specialised(search_only, *arguments)
            length = self._search(*arguments)
            if not self._grow_heap():
                break
        if not length:
            return None
        return self._result(self._trail[:length][::-1])

    def _result(self, trail: Ints) -> Search:
        """Read the last search out of the workspace. `trail` has the visits on its path, first to last."""
        work = self._work
        status = work.status[0]
        visits = work.visits[trail]
        # Each request's new edge leads to the site of the next visit, and the last one's to the free server.
        sites = [*visits["site"][1:].tolist(), status["site"]]
        costs = [*work.sites["cost"][sites[:-1]].tolist(), float(status["cost"])]
        path = list(zip(visits["pair"].tolist(), work.sites["row"][sites].tolist(), costs, strict=True))
        settled = work.settled[: status["settled"]]
        rows = work.sites["row"][settled].astype(np.int64)
        return Search(float(status["distance"]), path, rows, work.distances[: len(settled)].copy())

    def decide(
        self, roots: Ints, radius: float, stop_beyond: float, explained: bool, done: Callable[[int], None]
    ) -> Outcomes:
        """Search and augment for each root in turn, as `Matcher.decide` does. For spatial metrics only."""
        graph = self._sync()
        assert isinstance(self._space, kdtree.Tree)
        # The kernel keeps this engine's own arrays in step. Any other watcher must hear which rows changed.
        tracked = explained or self._state.watchers > 1
        room = 2 * len(self._work.sites) + len(roots) if tracked else 0
        log = bulk.Log(
            explained=explained,
            tracked=tracked,
            outcomes=np.zeros(len(roots), OUTCOME),
            paths=np.empty(room, PATH_EDGE),
            moved=np.empty(room, np.int64),
            counts=np.zeros(3, np.int64),
        )
        paths = []
        start = 0
        while start < len(roots) and not log.counts[bulk.STOPPED]:
            stop = bulk.decide(self._space, self._work, graph, roots, start, radius, stop_beyond, log)
            self._grow_heap()
            path_edges = log.paths[: log.counts[bulk.PATHS]].copy()
            moved = log.moved[: log.counts[bulk.MOVED]]
            paths.append(path_edges)
            self._state.touch(path_edges["server"].tolist() + moved.tolist())
            log.counts[[bulk.PATHS, bulk.MOVED]] = 0
            done(stop - start)
            start = stop
        self._stale.clear()
        return Outcomes(log.outcomes[:start], np.concatenate(paths))

    def take_nearest(self, points: Floats) -> tuple[Ints, Floats]:
        """Give each point its nearest free server instead. For spatial metrics only."""
        graph = self._sync()
        assert isinstance(self._space, kdtree.Tree)
        rows = np.empty(len(points), np.int64)
        costs = np.empty(len(points))
        for start in range(0, len(points), _NEAREST_PER_CALL):
            part = slice(start, start + _NEAREST_PER_CALL)
            nearest.take_nearest(
                self._space, self._work, graph.servers, points[part], rows[part], costs[part]
            )
        return rows, costs

    def _grow_heap(self) -> bool:
        """Enlarge the heap if the last search overflowed it. If so, that search must be repeated."""
        work = self._work
        if not work.status["overflow"][0]:
            return False
        size = 4 * len(work.keys)
        self._work = work._replace(keys=np.empty(size), tags=np.empty(size, np.int64))
        work.status["overflow"] = False
        return True

    def _sync(self) -> Graph:
        """Bring the sites up to date with the servers that have changed, and return the state's arrays."""
        state = self._state
        graph = Graph(state.servers, state.pairs, state.pair_points)
        if len(self._work.visits) <= len(state.pairs):
            self._work = self._work._replace(visits=np.empty(len(state.pairs) + 1, VISIT))
        rows = np.fromiter(self._stale, np.int64, len(self._stale))
        self._stale.clear()
        if len(rows):
            vacated = self._move_to_annex(rows)
            if vacated is None:
                self._build()
                return self._sync()
            arguments = self._space, self._work, graph, np.concatenate([vacated, self._site_of_row[rows]])
            self._copy_to_sites = self._copy_to_sites or jit.specialised(copy_to_sites, *arguments)
            self._copy_to_sites(*arguments)
        if isinstance(self._space, roads.Streets):
            self._sync_streets(self._space, rows)
        return graph

    def _sync_streets(self, streets: roads.Streets, rows: Ints) -> None:
        state = self._state
        if len(streets.lists) < len(state.pairs):
            self._space = streets = streets._replace(lists=grown(streets.lists, len(state.pairs)))
        arguments = streets, self._work, state.server_points, rows
        self._update_streets = self._update_streets or jit.specialised(roads.update, *arguments)
        self._update_streets(*arguments)

    def _move_to_annex(self, rows: Ints) -> Ints | None:
        """Give those of these servers that are new or have moved a site in the annex.

        Returns the sites that they have left, or None if the space must be built anew.
        """
        work = self._work
        tree = self._space
        blocks = self._blocks
        if self._state.size > len(self._site_of_row):
            return None
        sites = self._site_of_row[rows]
        points = self._state.server_points[rows, : blocks.shape[1] - FIELDS_BEFORE_POINT]
        site_points = blocks[sites // LANES, FIELDS_BEFORE_POINT:, sites % LANES]
        moved = (sites == NONE) | (site_points != points).any(axis=1)
        vacated: Ints = sites[moved & (sites != NONE)]
        if not moved.any():
            return vacated
        if not isinstance(tree, kdtree.Tree):  # only a tree has an annex
            return None
        new_sites = tree.leaves * LANES + tree.annex[0] + np.arange(moved.sum())
        if new_sites[-1] >= len(work.sites):
            return None
        work.sites["row"][vacated] = NONE
        work.sites["row"][new_sites] = rows[moved]
        self._site_of_row[rows[moved]] = new_sites
        blocks[new_sites // LANES, FIELDS_BEFORE_POINT:, new_sites % LANES] = points[moved]
        tree.annex[0] += len(new_sites)
        return vacated

    def _build(self) -> None:
        """Build the space and the workspace anew, for the servers as they stand."""
        state = self._state
        size = state.size
        self._space, ordered = self._plan(state.server_points[:size])
        rows = ordered[:, 0].astype(np.int64)
        annex_blocks = 4 + math.isqrt(size) // 4 if state.metric.spatial else 0
        block_count = max(1, blocks_for(size)) + annex_blocks
        site_count = LANES * block_count
        self._blocks = _fill_blocks(state.servers[:size], rows, ordered[:, 1:], block_count)
        sites = np.zeros(site_count, SITE)
        sites["row"][:size] = rows
        sites["row"][size:] = NONE
        self._site_of_row = np.full(size + LANES * annex_blocks, NONE)
        self._site_of_row[rows] = np.arange(size)
        self._trail = np.empty(site_count + 1, np.int64)
        self._work = Workspace(
            t=float(state.t),
            grain=state.metric.grain,
            blocks=self._blocks.reshape(-1),
            stride=LANES * self._blocks.shape[1],
            sites=sites,
            visits=np.empty(0, VISIT),
            status=np.zeros(1, STATUS),
            keys=np.empty(4 * site_count),
            tags=np.empty(4 * site_count, np.int64),
            offered=np.empty(block_count, np.int64),
            settled=np.empty(site_count, np.int64),
            distances=np.empty(site_count),
        )
        if isinstance(self._space, kdtree.Tree):
            kdtree.summarise(self._space, self._work)

    def _plan(self, points: Floats) -> tuple[Space, Floats]:
        """The space, and a row (server's row, point) for each site."""
        metric = self._state.metric
        size = len(points)
        if isinstance(metric, Coordinates):
            return kdtree.plan(points, metric)
        if isinstance(metric, Table):
            scratch = np.zeros(blocks_for(size) * LANES)
            ordered = np.column_stack([np.arange(size), points[:, 0]])
            return scan.Scan(metric.by_request, places_of(points), scratch), ordered
        from rmgraph.metrics.network import Network

        assert isinstance(metric, Network)
        metric.compile()
        # The streets keep their sites' points themselves, so no move takes a server from its site.
        return roads.plan(metric.graph, points), np.arange(size, dtype=np.float64)[:, None]


def _fill_blocks(servers: Records, rows: Ints, points: Floats, block_count: int) -> Floats:
    """The blocks, by block, field and lane. The first sites hold the servers in `rows`, at `points`."""
    size = len(rows)
    free = servers["free"] > 0
    duals = np.where(free | (servers["paired"] > 0), servers["dual"], HIDDEN)
    ranks = np.where(free, servers["number"], FULL)
    # Each field's values at the servers' sites, and at the empty ones. An empty site repeats the last point,
    # so that it stretches no box.
    fields: list[tuple[Any, float]] = [(duals[rows], HIDDEN), (ranks[rows], FULL), (UNREACHED, UNREACHED)]
    fields += [(axis, axis[-1] if size else 0.0) for axis in points.T]
    blocks = aligned((block_count, len(fields), LANES))
    padded = np.empty(block_count * LANES)
    for index, (values, filler) in enumerate(fields):
        padded[:size] = values
        padded[size:] = filler
        blocks[:, index] = padded.reshape(-1, LANES)
    return blocks
