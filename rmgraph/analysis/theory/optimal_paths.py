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
        outcomes, path_edges = matcher.decide(requests, np.arange(len(requests)))
        taken_by_run = np.bincount(outcomes["server"], minlength=len(servers))
        taken_by_optimum = np.bincount(optimal, minlength=len(servers))
        slots_needed = np.maximum(taken_by_run, taken_by_optimum)
        first_slots = np.cumsum(slots_needed) - slots_needed
        # For each request: the free slot at the end of its augmenting path, and its slot in M_OPT.
        self._end_slot: list[int] = _number_slots(outcomes["server"], first_slots).tolist()
        self._optimal_slot: list[int] = _number_slots(optimal, first_slots).tolist()
        # The requests on all the augmenting paths, one path after another, and where each path starts.
        self._path_requests: list[int] = path_edges["pair"].tolist()
        self._path_starts: list[int] = [0, *np.cumsum(outcomes["edges"]).tolist()]
        # M* after the first `_decided` requests.
        self._request_in_slot = [NONE] * int(slots_needed.sum())
        self._slot_of_request = [NONE] * len(requests)
        self._decided = 0

    def advance(self, request: int) -> None:
        """Bring M* to where it stood just before this request. It never goes back."""
        for arrival in range(self._decided, request):
            slot = self._end_slot[arrival]
            # From the path's free end backwards, each request moves to the slot that the one before it left.
            for moved in self._path_requests[self._path_starts[arrival] : self._path_starts[arrival + 1]]:
                vacated = self._slot_of_request[moved]
                self._request_in_slot[slot] = moved
                self._slot_of_request[moved] = slot
                slot = vacated
        self._decided = max(self._decided, request)

    def path(self, request: int) -> Ints:
        """The requests on the optimal path of one that has not arrived yet.

        Each leads to its server in M_OPT. The next holds that server in M*, and the last one's is free.
        """
        path = []
        while request != NONE:
            path.append(request)
            request = self._request_in_slot[self._optimal_slot[request]]
        return np.array(path)


def _number_slots(servers: Ints, first_slots: Ints) -> Ints:
    """Each request's slot, given its server. A server's k-th request gets the k-th slot from its first."""
    order = np.argsort(servers, kind="stable")
    grouped = servers[order]
    rank_at_server = np.arange(len(servers)) - np.searchsorted(grouped, grouped)
    slots = np.empty(len(servers), np.int64)
    slots[order] = first_slots[grouped] + rank_at_server
    return slots
