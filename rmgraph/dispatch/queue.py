"""The requests that are waiting, in arrays, so that an event need not go through them one by one."""

import heapq
import math
from collections.abc import Iterator

import numpy as np

from rmgraph.dispatch import holding
from rmgraph.matching.state import grown
from rmgraph.metrics import Floats, Ints
from rmgraph.model.tables import StoredRequest

_SEAT = np.dtype(
    [
        ("seq", "i8"),
        ("priority", "f8"),
        ("reach", "f8"),
        ("arrived", "f8"),
        ("expires", "f8"),
        ("needs", "i4"),
        ("taken", "?"),
    ],
    align=True,
)


class Queue:
    """Each waiting request has a *seat*, which is its index in the arrays.

    No request here has an allowed free server within its reach, except perhaps for what `offered`, `fresh`
    and `unchecked` say.
    """

    def __init__(self, width: int) -> None:
        self.seat_of: dict[str, int] = {}
        self.requests: list[StoredRequest] = []  # by seat, like the two arrays
        self.seats = np.zeros(0, _SEAT)
        self.points: Floats = np.zeros((0, width))
        self.needs: dict[tuple[str, ...], int] = {}  # each set of needs has a number
        self.declined: set[int] = set()  # the seats of the requests that a server has declined
        self.held: set[int] = set()  # and of those that are held back
        self._expiries: list[tuple[float, int]] = []  # a heap, with seats
        self.offered: set[int] = set()  # the rows of the servers that may have come free, or within reach
        self.fresh: set[str] = set()  # the requests that have not been offered a server yet
        self.unchecked = False  # any request may have one

    def __len__(self) -> int:
        return len(self.seat_of)

    def __iter__(self) -> Iterator[StoredRequest]:
        return (self.requests[seat] for seat in self.seat_of.values())

    def add(self, request: StoredRequest, point: Floats) -> None:
        if len(self.requests) > 64 + 2 * len(self):
            self._close_gaps()
        seat = self.seat_of[request.id] = len(self.requests)
        self.requests.append(request)
        self.seats, self.points = grown(self.seats, seat + 1), grown(self.points, seat + 1)
        needs = self.needs.setdefault(tuple(request.needs or ()), len(self.needs))
        reach = math.inf if request.reach is None else request.reach
        times = request.time or 0.0, request.expires or 0.0
        self.seats[seat], self.points[seat] = (
            (request.seq, request.priority or 0.0, reach, *times, needs, True),
            point,
        )
        if request.reach is not None:
            self.held.add(seat)
        if request.declined_by:
            self.declined.add(seat)
        heapq.heappush(self._expiries, (request.expires or 0.0, seat))

    def discard(self, id: str) -> None:
        if (seat := self.seat_of.pop(id, None)) is not None:
            self.seats["taken"][seat] = False
            self.declined.discard(seat)
            self.held.discard(seat)
            self.fresh.discard(id)

    def in_order(self) -> Ints:
        """The seats that are taken, in the order of arrival."""
        seats = np.flatnonzero(self.seats["taken"])
        return seats[np.argsort(self.seats["seq"][seats], kind="stable")]

    def reaches(self, seats: Ints, now: float) -> Floats:
        reaches = self.seats["reach"][seats]
        held = np.flatnonzero(reaches < math.inf)
        reaches[held] = holding.reaches(reaches[held], self._stages(seats[held], now))
        return reaches

    def reaching_further(self, before: float, now: float) -> Ints:
        """The seats whose reach has grown between two times, in the order of arrival."""
        seats = np.flatnonzero(self.seats["taken"] & (self.seats["reach"] < math.inf))
        seats = seats[self._stages(seats, now) > self._stages(seats, before)]
        return seats[np.argsort(self.seats["seq"][seats])]

    def _stages(self, seats: Ints, now: float) -> Floats:
        return holding.stages(self.seats["arrived"][seats], self.seats["expires"][seats], now)

    def overdue(self, now: float) -> list[StoredRequest]:
        """Those that are past their patience, in the order of arrival. The caller must discard them."""
        found = []
        while self._expiries and self._expiries[0][0] < now:
            _, seat = heapq.heappop(self._expiries)
            if self.seats["taken"][seat]:
                found.append(self.requests[seat])
        return sorted(found, key=lambda request: request.seq)

    def _close_gaps(self) -> None:
        staying = [(self.requests[seat], self.points[seat]) for seat in self.seat_of.values()]
        self.seat_of, self.requests, self.needs, self.declined, self._expiries = {}, [], {}, set(), []
        self.held = set()
        self.seats, self.points = np.zeros(0, _SEAT), self.points[:0].copy()
        for request, point in staying:
            self.add(request, point)
