"""A generated fleet at work, many times faster than life, so that the live page has something to show."""

import asyncio
import heapq
import itertools
import math
import random
import time
from contextlib import suppress

import numpy as np

from rmgraph.errors import InputError, StoreError
from rmgraph.events import Add, Decline, Event, Heading, Location, Move, Pause, Release, Request, Resume
from rmgraph.pool import Pool
from rmgraph.results import Decision, Standby
from rmgraph.service.worker import Outcome, PoolWorker

_CABS = 120
_TRIP_SECONDS = 25.0
_WAVE_SECONDS = 90.0
_BEAT_SECONDS = 0.25
_STANDBY_SECONDS = 2.0
_SPEED = 250.0  # metres a second
# Each district's latitude and longitude, and its shares of the pickups and of the drop-offs.
_DISTRICTS = ((59.915, 10.75, 5, 3), (59.93, 10.69, 2, 3), (59.935, 10.8, 3, 2), (59.905, 10.805, 1, 2))


async def run(worker: PoolWorker, city: "City") -> None:
    """Until it is cancelled. Demand comes in waves, and at their height requests wait."""
    for beat in itertools.count():
        with suppress(StoreError):
            if beat % round(_STANDBY_SECONDS / _BEAT_SECONDS) == 0:
                with suppress(InputError):  # someone may have turned its prices off
                    city.follow(await worker.reader.call(Pool.standby))
            for outcome in await worker.send(city.next_events()):
                city.hear(outcome)
        await asyncio.sleep(_BEAT_SECONDS)


class City:
    def __init__(self) -> None:
        self._chance = random.Random(0)
        self._numbers = itertools.count(1)
        self._began = time.monotonic()
        self._agenda: list[tuple[float, int, Event]] = []  # a heap
        self._order = itertools.count()
        self._pickups: dict[str, tuple[float, float]] = {}
        self._idle_at: dict[str, Location] = {}  # where each cab stands, or will once it is free

    def set_up(self, pool: Pool) -> None:
        cabs = [
            Add(f"cab-{k + 1}", self._place(pickup=False), tags=() if k % 7 else ["ramp"])
            for k in range(_CABS)
        ]
        self._idle_at = {cab.id: cab.location for cab in cabs}
        pool.ingest(cabs, metric="geo", learn=True, patience=30, speed=_SPEED)

    def _place(self, *, pickup: bool) -> tuple[float, float]:
        lat, lon, *_ = self._chance.choices(_DISTRICTS, [row[2 if pickup else 3] for row in _DISTRICTS])[0]
        return round(self._chance.gauss(lat, 0.008), 5), round(self._chance.gauss(lon, 0.016), 5)

    def _plan(self, seconds: float, event: Event) -> None:
        heapq.heappush(self._agenda, (time.monotonic() + seconds, next(self._order), event))

    def next_events(self) -> list[Event]:
        now = time.monotonic()
        chance = self._chance
        events = list[Event]()
        while self._agenda and self._agenda[0][0] <= now:
            events.append(heapq.heappop(self._agenda)[2])
        load = 0.8 + 0.35 * math.cos(2 * math.pi * (now - self._began) / _WAVE_SECONDS)
        for _ in range(int(load * _CABS / _TRIP_SECONDS * _BEAT_SECONDS + chance.random())):
            id = f"ride-{next(self._numbers)}"
            self._pickups[id] = self._place(pickup=True)
            events.append(Request(id, self._pickups[id], ["ramp"] if chance.random() < 0.06 else ()))
        if chance.random() < 0.05:
            events.append(Pause(cab := f"cab-{chance.randint(1, _CABS)}"))
            self._plan(_TRIP_SECONDS, Resume(cab))
        return events

    def follow(self, advice: list[Standby]) -> None:
        """Each cab drives towards its standby place, as far as it gets before the next advice."""
        for each in advice:
            if each.server in self._idle_at:  # a visitor may have added servers
                share = min(_SPEED * _STANDBY_SECONDS / (each.cost or 1.0), 1.0)
                way = np.array([self._idle_at[each.server], each.location])
                self._idle_at[each.server] = tuple((way[0] + share * (way[1] - way[0])).tolist())
                self._plan(0, Move(each.server, self._idle_at[each.server]))

    def hear(self, outcome: Outcome) -> None:
        for decision in () if isinstance(outcome, InputError) else (outcome, *outcome.decided):
            if not isinstance(decision, Decision) or decision.status == "waiting":
                continue
            if decision.server is not None and self._chance.random() < 0.03:
                self._plan(1, Decline(decision.request, decision.server))
                continue
            pickup = self._pickups.pop(decision.request, None)
            if decision.server is not None and pickup is not None:
                way = (decision.cost or 0.0) / _SPEED
                seconds = way + self._chance.uniform(0.4, 1.4) * _TRIP_SECONDS
                dropoff = self._idle_at[decision.server] = self._place(pickup=False)
                self._plan(0, Heading(decision.request, dropoff, seconds))
                self._plan(way, Move(decision.server, pickup))
                self._plan(seconds, Release(decision.request, dropoff))
