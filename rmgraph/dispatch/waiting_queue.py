"""The requests that are waiting or stranded, in arrays, so that an event need not go through them all."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from rmgraph.matching.state import grown
from rmgraph.metrics import Floats, Ints
from rmgraph.model import timeline
from rmgraph.model.stored_request import StoredRequest

_ROW = np.dtype(
    [
        ("seq", "i8"),
        ("priority", "f8"),
        ("reach", "f8"),  # as it was at first; infinity unless the request is held back
        ("arrived", "f8"),
        ("expires", "f8"),
        ("pickup", "f8"),  # its `pickup_at`, or infinity
        ("needs", "i4"),  # the number of its set of needs
        ("awaits", "?"),  # it is waiting for a busy server, and takes no free one meanwhile
        ("waiting", "?"),  # false once the request has left, until the gaps are closed
    ],
    align=True,
)


class WaitingQueue:
    """Each request has an *index* in `requests`, `table` and `points`. Adding a request may change them all.

    No request here has an allowed free server within its reach, except for one that awaits a busy server,
    and perhaps for what `offered`, `fresh` and `unchecked` say. So only those need a look after an event.
    """

    def __init__(self, width: int) -> None:
        self.offered: set[int] = set()  # the rows of the servers that may have come free, or within reach
        self.fresh: set[str] = set()  # the requests that have not been offered a server yet
        self.unchecked = False  # any request may have a server
        self.changed: set[str] = set()  # the awaited servers of which there is news
        self._empty(width)

    def _empty(self, width: int) -> None:
        self.index_of: dict[str, int] = {}
        self.requests: list[StoredRequest] = []
        self.table = np.zeros(0, _ROW)
        self.points: Floats = np.zeros((0, width))
        self.needs: dict[tuple[str, ...], int] = {}  # each set of needs has a number
        self._met_by_tags: dict[tuple[str, ...], np.ndarray] = {}
        # By server, the indices of the requests that it is barred from or has let lapse; and of the latter.
        self.unwanted: dict[str, set[int]] = {}
        self.lapsed: dict[str, set[int]] = {}
        self.stranded: set[int] = set()  # the indices of those that have a server, and are to be rescued
        self.held: set[int] = set()  # the indices of those that are held back
        self.awaited: dict[int, str] = {}  # by index, the busy server that a request is waiting for
        self.times_awaited: Counter[str] = Counter()  # by server

    def __len__(self) -> int:
        return len(self.index_of)

    def __iter__(self) -> Iterator[StoredRequest]:
        return (self.requests[index] for index in self.index_of.values())

    @property
    def waiting(self) -> int:
        """How many of them have no server."""
        return len(self.index_of) - len(self.stranded)

    def add(self, request: StoredRequest, point: Floats, needs: Sequence[str]) -> None:
        if len(self.requests) > 64 + 2 * len(self):
            self._close_gaps()
        index = len(self.requests)
        self.index_of[request.id] = index
        self.requests.append(request)
        self.table = grown(self.table, index + 1)
        self.table[index] = (
            request.seq,
            request.order.priority or 0.0,
            math.inf if request.wait.reach is None else request.wait.reach,
            request.time or 0.0,
            math.inf if request.trip.stranded else request.wait.expires or 0.0,
            math.inf if request.order.pickup_at is None else request.order.pickup_at,
            self.needs.setdefault(tuple(needs), len(self.needs)),
            False,
            True,
        )
        self.points = grown(self.points, index + 1)
        self.points[index] = point
        if request.wait.reach is not None:
            self.held.add(index)
        if request.trip.stranded:
            self.stranded.add(index)
        self.set_awaited(index, request.wait.awaited)
        for by_server, server in self._refusals(request):
            by_server.setdefault(server, set()).add(index)

    def _refusals(self, request: StoredRequest) -> list[tuple[dict[str, set[int]], str]]:
        """Each of `unwanted` and `lapsed`, with each server under which it lists this request."""
        if not timeline.losses(request):
            return []
        lapsed_by = set(timeline.lapsed_by(request))
        unwanted = [(self.unwanted, server) for server in lapsed_by.union(timeline.barred(request))]
        return unwanted + [(self.lapsed, server) for server in lapsed_by]

    def discard(self, id: str) -> None:
        index = self.index_of.pop(id, None)
        if index is not None:
            self.table["waiting"][index] = False
            for by_server, server in self._refusals(self.requests[index]):
                by_server[server].discard(index)
                if not by_server[server]:
                    del by_server[server]
            self.held.discard(index)
            self.stranded.discard(index)
            self.fresh.discard(id)
            self.set_awaited(index, None)

    def set_awaited(self, index: int, server: str | None) -> None:
        """This leaves the request's record alone."""
        if (before := self.awaited.pop(index, None)) is not None:
            self.times_awaited[before] -= 1
            if not self.times_awaited[before]:
                del self.times_awaited[before]
        if server is not None:
            self.awaited[index] = server
            self.times_awaited[server] += 1
        self.table["awaits"][index] = server is not None

    def note_change(self, server: str) -> None:
        """A server has come free, has stopped, or has a new heading."""
        if server in self.times_awaited:
            self.changed.add(server)

    def mark_checked(self) -> None:
        """Every request has now been offered every server."""
        self.offered.clear()
        self.fresh.clear()
        self.changed.clear()
        self.unchecked = False

    def needs_met(self, tags: tuple[str, ...]) -> np.ndarray:
        """Whether a server with these tags meets each set of needs, by the set's number."""
        met = self._met_by_tags.get(tags, np.zeros(0, bool))
        if len(met) < len(self.needs):
            newer = list(map(set(tags).issuperset, islice(self.needs, len(met), None)))
            met = self._met_by_tags[tags] = np.concatenate([met, newer])
        return met

    def all_in_order(self) -> Ints:
        """The indices of all requests, in the order of arrival."""
        return self.in_order(np.flatnonzero(self.table["waiting"]))

    def in_order(self, indices: Ints) -> Ints:
        return indices[np.argsort(self.table["seq"][indices], kind="stable")]

    def _close_gaps(self) -> None:
        needs = list(self.needs)
        staying = [
            (self.requests[index], self.points[index], needs[self.table["needs"][index]])
            for index in self.index_of.values()
        ]
        self._empty(self.points.shape[1])
        for each in staying:
            self.add(*each)
