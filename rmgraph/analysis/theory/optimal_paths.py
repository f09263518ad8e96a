"""The paper's optimal paths: where M_OPT ⊕ M* leads from a request, with M* as it once stood."""

import numpy as np

from rmgraph.matching import simulate
from rmgraph.matching.state import NONE
from rmgraph.metrics import Floats, Ints, Metric


class OptimalPaths:
    """Replays a run in which every request is served. `optimal` is each request's server in M_OPT.

    The paper's servers have one slot. Here a server's slots are numbered as they fill, and the k-th request
    that M_OPT sends to a server gets its k-th slot.
    """

    def __init__(
        self, metric: Metric, servers: Floats, requests: Floats, slots: Ints, t: float, optimal: Ints
    ) -> None:
        matcher = simulate.start(metric, servers, slots, t)
        rows, paths = matcher.decide(requests, np.arange(len(requests)))
        counts = [np.bincount(side, minlength=len(servers)) for side in (rows["server"], optimal)]
        needed = np.maximum(counts[0], counts[1])
        firsts = np.cumsum(needed) - needed
        self._opened: list[int] = _slots(rows["server"], firsts).tolist()
        self._optimal: list[int] = _slots(optimal, firsts).tolist()
        self._moves: list[int] = paths["pair"].tolist()
        self._starts: list[int] = [0, *np.cumsum(rows["edges"]).tolist()]
        self._holder = [NONE] * int(needed.sum())
        self._held = [NONE] * len(requests)
        self._decided = 0

    def advance(self, request: int) -> None:
        """Bring M* to where it stood just before this request. It never goes back."""
        for arrival in range(self._decided, request):
            slot = self._opened[arrival]
            for moved in self._moves[self._starts[arrival] : self._starts[arrival + 1]]:
                self._holder[slot] = moved
                self._held[moved], slot = slot, self._held[moved]
        self._decided = max(self._decided, request)

    def path(self, request: int) -> Ints:
        """The requests on the optimal path of one that has not arrived yet.

        Each leads to its server in M_OPT. The next holds that server in M*, and the last one's is free.
        """
        path = []
        while request != NONE:
            path.append(request)
            request = self._holder[self._optimal[request]]
        return np.array(path)


def _slots(servers: Ints, firsts: Ints) -> Ints:
    order = np.argsort(servers, kind="stable")
    ranked = servers[order]
    slots = np.empty(len(servers), np.int64)
    slots[order] = firsts[ranked] + np.arange(len(servers)) - np.searchsorted(ranked, ranked)
    return slots
