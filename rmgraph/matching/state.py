"""The working subgraph: servers, the offline matching and the duals, in flat arrays.

All slots of a server have one dual. They start level, a search reaches them together and moves them
together, and an augmentation leaves servers' duals alone. A matched edge is tight, so a request's dual is
its offline cost less its server's dual, and is not held apart.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rmgraph.metrics import Floats, Ints, Metric
from rmgraph.metrics.ticks import tick

Records: TypeAlias = NDArray[Any]
NONE = -1

SERVER = np.dtype(
    [
        ("dual", "f8"),
        ("longest", "f8"),  # no pair of this server costs more
        ("free", "i8"),  # slots that can still be taken; 0 while it is closed
        ("used", "i8"),  # busy slots: those with a pair, and the sealed ones
        ("number", "i4"),  # the order of ingestion, which breaks ties
        ("first", "i4"),  # the head of its list of pairs
        ("paired", "i4"),  # the length of that list
        ("closed", "?"),  # it takes no more requests
    ],
    align=True,
)
# A pair is a request in the offline matching, with its edge.
PAIR = np.dtype(
    [("cost", "f8"), ("seq", "i8"), ("server", "i4"), ("next", "i4"), ("previous", "i4")], align=True
)


class Search(NamedTuple):
    """What a Hungarian search found. It has changed nothing yet."""

    distance: float  # φ as the search counts it
    path: list[tuple[int, int, float]]  # the edges to enter M*, (pair, server, cost), from the new request on
    settled: Ints  # the full servers that the search went through
    distances: Floats  # and how far from the new request each is


def link(servers: Records, pairs: Records, pair: int, row: int, cost: float) -> None:
    """Put the edge from `pair` to the server in `row` into the offline matching."""
    server = servers[row]
    edge = pairs[pair]
    head = server["first"]
    edge["cost"] = cost
    edge["server"] = row
    edge["next"] = head
    edge["previous"] = NONE
    if head == NONE:
        server["longest"] = cost
    else:
        server["longest"] = max(server["longest"], cost)
        pairs[head]["previous"] = pair
    server["first"] = pair
    server["paired"] += 1


def unlink(servers: Records, pairs: Records, pair: int) -> None:
    """Take the edge of `pair` out of the offline matching."""
    edge = pairs[pair]
    server = servers[edge["server"]]
    if edge["previous"] == NONE:
        server["first"] = edge["next"]
    else:
        pairs[edge["previous"]]["next"] = edge["next"]
    if edge["next"] != NONE:
        pairs[edge["next"]]["previous"] = edge["previous"]
    server["paired"] -= 1
    edge["server"] = NONE


def grown(array: Records, size: int) -> Records:
    """The array if it has `size` rows, and else a larger copy that is padded with zeros."""
    if size <= len(array):
        return array
    larger = np.zeros((max(size, len(array) * 3 // 2), *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


class State:
    """Servers and pairs by row. Rows are private to this process; `number` and `seq` are not."""

    def __init__(self, metric: Metric, t: float) -> None:
        self.metric = metric
        self.t = t
        self.size = 0
        self.servers: Records = np.zeros(0, SERVER)
        self.server_points: Floats = np.zeros((0, metric.width))
        self.pairs: Records = np.zeros(0, PAIR)
        self.pair_points: Floats = np.zeros((0, metric.width))
        self._pair_count = 0
        self._spare_pairs: list[int] = []
        self._watchers: list[set[int]] = []

    def watch(self) -> set[int]:
        """A set that from now on gains the row of every server that is added or changed."""
        self._watchers.append(set())
        return self._watchers[-1]

    @property
    def watchers(self) -> int:
        return len(self._watchers)

    def touch(self, rows: list[int] | range) -> None:
        """Tell every watcher that these servers have changed."""
        for watcher in self._watchers:
            watcher.update(rows)

    def add_servers(self, points: Floats, numbers: Ints, free: Ints) -> range:
        rows = range(self.size, self.size + len(points))
        self.servers = grown(self.servers, rows.stop)
        self.server_points = grown(self.server_points, rows.stop)
        self.server_points[rows.start : rows.stop] = points
        added = self.servers[rows.start : rows.stop]
        added["number"] = numbers
        added["free"] = free
        added["first"] = NONE
        self.size = rows.stop
        self.touch(rows)
        return rows

    def open_pairs(self, points: Floats, seqs: Ints | list[int]) -> Ints:
        """Rows for requests that are about to enter the offline matching."""
        reused = [self._spare_pairs.pop() for _ in range(min(len(points), len(self._spare_pairs)))]
        fresh = len(points) - len(reused)
        # The fresh rows follow the last one in use. The numbers before them make room for the reused rows.
        rows = np.arange(self._pair_count - len(reused), self._pair_count + fresh)
        rows[: len(reused)] = reused
        self._pair_count += fresh
        self.pairs = grown(self.pairs, self._pair_count)
        self.pair_points = grown(self.pair_points, self._pair_count)
        self.pair_points[rows] = points
        self.pairs["seq"][rows] = seqs
        self.pairs["server"][rows] = NONE
        return rows

    def close_pair(self, pair: int) -> None:
        """Take a pair out of the offline matching, if it is in it, and free its row."""
        if self.pairs["server"][pair] != NONE:
            unlink(self.servers, self.pairs, pair)
        self._spare_pairs.append(pair)

    def pairs_of(self, rows: Ints | list[int]) -> list[int]:
        """The pairs that the servers in these rows hold, server by server."""
        found = []
        following = self.pairs["next"]
        for pair in self.servers["first"][rows].tolist():
            while pair != NONE:
                found.append(pair)
                pair = following.item(pair)
        return found

    @property
    def pair_count(self) -> int:
        return self._pair_count - len(self._spare_pairs)

    def live_pairs(self) -> Ints:
        return np.flatnonzero(self.pairs["server"][: self._pair_count] != NONE)

    def request_duals(self, pairs: Ints | list[int]) -> Floats:
        costs: Floats = self.pairs["cost"][pairs]
        duals: Floats = tick(costs, self.metric.grain) - self.servers["dual"][self.pairs["server"][pairs]]
        return duals

    def spans(self, rows: Ints | list[int]) -> Floats:
        """For each server, how far away a server with dual 0 could still break one of its pairs."""
        servers = self.servers.take(rows)  # for records, that is many times as quick as indexing
        spans = servers["longest"] + (servers["longest"] - servers["dual"]) / self.t
        return np.where(servers["paired"] > 0, spans, 0.0)

    def occupy(self, row: int) -> None:
        server = self.servers[row]
        server["free"] -= 1
        server["used"] += 1
