"""The Hungarian search of the paper's section II, as Dijkstra's algorithm in networkx."""

import math
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from rmgraph.matching.state import Search, State
from rmgraph.metrics import Ints
from rmgraph.metrics.ticks import t_tick


class TooLarge(Exception):
    """The search went through more requests than it was allowed."""


class Length(NamedTuple):
    """The length of a path: its slack first, and among equals its number of unmatched edges."""

    slack: float
    edges: int

    def __add__(self, other: Any) -> "Length":
        return Length(self.slack + other.slack, self.edges + other.edges)

    def __radd__(self, zero: Any) -> "Length":
        return self


_MATCHED = Length(0.0, 0)


def search(state: State, root: int, rows: Ints, radius: float, budget: float = math.inf) -> Search | None:
    """The augmenting path of least t-net-cost from the request `root` to a free server among `rows`.

    The t-net-cost of a path P is t·w(P \\ M*) − w(P ∩ M*) (Nayyar and Raghvendra, FOCS 2017). Give each
    unmatched edge its slack t·d(s, r) − y(s) − y(r), and each matched edge 0: along P the duals cancel, so
    the shortest path to a free server is the one sought. Ties go to the fewest edges, then to the server
    ingested first; each server on the path is entered from the earliest request that reaches it as cheaply.

    Edges that cost more than `radius` may be left out. Returns None if no free server is found.

    >>> from rmgraph.metrics import formula
    >>> state = State(formula("line", 1), t=3)
    >>> _ = state.add_servers(state.metric.embed([(0,), (10,)]), np.arange(2), np.ones(2, int))
    >>> root = state.open_pairs(state.metric.embed([(4,)]), [1])[0]
    >>> search(state, int(root), np.arange(2), math.inf)[:2]
    (12.0, [(0, 0, 4.0)])
    """
    subgraph = _Subgraph(state, rows, radius, budget)
    subgraph.expand(root, _MATCHED, dual=0.0)
    before, lengths = nx.dijkstra_predecessor_and_distance(subgraph.graph, ~root, weight=subgraph.weight)
    if subgraph.target is None:
        return None

    path = []
    server = subgraph.target
    while True:
        request = min(before[server], key=lambda node: state.pairs["seq"][~node])
        path.append((~request, rows.item(server), subgraph.graph[request][server]["cost"]))
        if request == ~root:
            break
        (server,) = before[request]
    distances = np.array([lengths[server].slack for server in subgraph.settled])
    return Search(lengths[subgraph.target].slack, path[::-1], rows[list(subgraph.settled)], distances)


class _Subgraph:
    """The working subgraph. Servers are the nodes 0, 1, … and the request in pair row p is the node ~p.

    A request gets its edges when Dijkstra reaches it, and only those that could lie on the best path, so
    the graph stays sparse.
    """

    def __init__(self, state: State, rows: Ints, radius: float, budget: float) -> None:
        self.graph = nx.DiGraph()
        self.target: int | None = None
        self.settled: dict[int, None] = {}
        self._state, self._rows, self._radius, self._budget = state, rows, radius, budget
        self._points = state.server_points[rows]
        self._servers = servers = state.servers[rows]
        self._duals = np.where((servers["free"] > 0) | (servers["paired"] > 0), servers["dual"], -np.inf)
        self._free = servers["free"] > 0
        # The best offer so far, to each server and to any free one: (slack, edges, [number,] request's seq).
        self._slacks = np.full(len(rows), np.inf)
        self._offers: dict[int, tuple[float, int, int]] = {}
        self._best: tuple[float, int, int, int] = (math.inf, 0, 0, 0)

    def weight(self, tail: int, head: int, edge: dict[str, Any]) -> Length | None:
        """Dijkstra asks for an edge's weight when it has settled the tail."""
        if tail >= 0:
            length = Length(*self._offers[tail][:2])
            if length >= self._best[:2]:
                return None
            self.settled[tail] = None
            self.expand(~head, length, self._state.request_duals([~head]).item())
        weight: Length = edge["length"]
        return weight

    def expand(self, pair: int, length: Length, dual: float) -> None:
        self._budget -= 1
        if self._budget < 0:
            raise TooLarge
        state, edges = self._state, length.edges + 1
        reach = (self._best[0] - length.slack + dual) / state.t * (1 + 1e-6)
        costs = state.metric.costs_to(self._points, state.pair_points[pair], min(reach, self._radius))
        with np.errstate(invalid="ignore"):  # an infinite cost becomes NaN, which passes no test below
            slacks = np.maximum(t_tick(costs, state.t, state.metric.grain) - self._duals - dual, 0.0)
        totals = length.slack + slacks
        seq = state.pairs["seq"].item(pair)
        self.graph.add_node(~pair)

        def add_edge(server: int) -> None:
            self._offers[server] = (totals.item(server), edges, seq)
            self._slacks[server] = totals[server]
            self.graph.add_edge(~pair, server, length=Length(slacks.item(server), 1), cost=costs.item(server))

        free = np.flatnonzero(self._free & (totals <= self._best[0]))
        if len(free):
            free = free[totals[free] == totals[free].min()]
            server = free.item(self._servers["number"][free].argmin())
            offer = (totals.item(server), edges, self._servers["number"].item(server), seq)
            if offer < self._best:
                self._best, self.target = offer, server
                add_edge(server)

        bound, most_edges = self._best[:2]
        useful = totals <= bound if edges < most_edges else totals < bound
        for server in np.flatnonzero(useful & ~self._free & (totals <= self._slacks)).tolist():
            if server not in self._offers:
                for partner in state.pairs_of([self._rows.item(server)]):
                    self.graph.add_edge(server, ~partner, length=_MATCHED)
            elif (totals.item(server), edges, seq) >= self._offers[server]:
                continue
            add_edge(server)
