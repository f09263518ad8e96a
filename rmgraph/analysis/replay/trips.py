"""A fleet that works through a log of trips. Its later events depend on each answer."""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmgraph.analysis.replay.rules import DEFAULT_T, Policy, start
from rmgraph.analysis.replay.scenario import as_tuples
from rmgraph.dispatch.timers import Kind
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.errors import InputError
from rmgraph.events import Event, Release, Request, Tick
from rmgraph.metrics import Floats, Metric
from rmgraph.model.snapshot import Snapshot, new_pool
from rmgraph.results import Answer, Decision

DEFAULT_SPEED = 6.0  # metres a second
_TICKS_PER_PATIENCE = 600  # how often the clock may be advanced while requests are waiting


class TripLog(NamedTuple):
    """The locations and times of trips, in the order of their start."""

    metric: Metric
    pickups: NDArray[Any]  # for each trip a row of coordinates, or the name of a place
    dropoffs: NDArray[Any]
    start: Floats
    end: Floats
    needs: Sequence[Sequence[str]] = ()  # of each trip, if any has some


class Pickups(NamedTuple):
    """For each trip, the pickup distance, and the seconds until its cab reached it. NaN if it got none."""

    costs: Floats
    waits: Floats


def first_fleet(log: TripLog, cabs: int, tags: Sequence[list[str] | None] = ()) -> Snapshot:
    """The starting fleet as a new pool. The cabs stand at the earliest drop-offs."""
    earliest = np.argsort(log.end, kind="stable")[:cabs]
    places = as_tuples(log.dropoffs[earliest])
    ids = [str(cab) for cab in range(cabs)]
    return new_pool("trips", log.metric, DEFAULT_T, ids, places, [1] * cabs, tags=list(tags))


def working_fleet(
    log: TripLog,
    cabs: int,
    policy: Policy,
    speed: float = DEFAULT_SPEED,
    done: Callable[[int], None] = lambda count: None,
    tags: Sequence[list[str] | None] = (),
) -> Pickups:
    """Replay the log in memory, with so many cabs, under this policy."""
    dispatcher = start(first_fleet(log, cabs, tags), log.metric, policy, len(log.start))
    needs_tick = partial(_needs_tick, dispatcher.working)
    return drive(log, lambda event: dispatcher.answer([event])[0], policy.patience, speed, done, needs_tick)


def _needs_tick(working: WorkingSet, time: float) -> bool:
    """Whether a tick at this time could settle anything. While no cab is free, a request can only expire."""
    due = working.timers.due(time)
    return bool(due) and (working.matcher.free > 0 or any(timer.kind is Kind.PATIENCE for timer in due))


def drive(
    log: TripLog,
    send: Callable[[Event], Answer | InputError],
    patience: float | None,
    speed: float = DEFAULT_SPEED,
    done: Callable[[int], None] = lambda count: None,
    needs_tick: Callable[[float], bool] = lambda time: True,
) -> Pickups:
    """Send the log's requests, the releases that follow from the answers, and ticks, in order of time.

    A cab drives to its pickup at `speed`, makes the trip in its logged time, and comes free at the drop-off.
    `done` is told of each request that has been sent. A tick is left out unless its time `needs_tick`.
    """
    pickups = as_tuples(log.pickups)
    dropoffs = as_tuples(log.dropoffs)
    starts = log.start.tolist()
    costs = np.full(len(starts), np.nan)
    waits = np.full(len(starts), np.nan)
    running: list[tuple[float, int]] = []  # a heap of (when it ends, trip)
    waiting: set[int] = set()
    tick_interval = (patience or 0.0) / _TICKS_PER_PATIENCE
    next_trip = 0
    now = -math.inf
    while next_trip < len(starts) or waiting:
        next_release = running[0][0] if running else math.inf
        next_request = starts[next_trip] if next_trip < len(starts) else math.inf
        # A tick must advance the clock, even if the interval is lost in rounding.
        next_tick = max(now + tick_interval, math.nextafter(now, math.inf)) if waiting else math.inf
        now = min(next_release, next_request, next_tick)
        if now == next_release:
            _, trip = heapq.heappop(running)
            answer = send(Release(str(trip), dropoffs[trip], time=now))
        elif now == next_request:
            needs = log.needs[next_trip] if log.needs else ()
            answer = send(Request(str(next_trip), pickups[next_trip], needs, time=now))
            next_trip += 1
            done(1)
        elif needs_tick(now):
            answer = send(Tick(time=now))
        else:
            continue

        for decision in _decisions(answer):
            trip = int(decision.request)
            if decision.status == "waiting":
                waiting.add(trip)
            else:
                waiting.discard(trip)
            if decision.cost is not None:
                wait = now - starts[trip] + decision.cost / speed
                costs[trip] = decision.cost
                waits[trip] = wait
                heapq.heappush(running, (log.end.item(trip) + wait, trip))
    return Pickups(costs, waits)


def _decisions(answer: Answer | InputError) -> Iterable[Decision]:
    """The event's own decision, if it has one, and those of the waiting requests that it settled."""
    if isinstance(answer, InputError):
        raise answer
    return (answer, *answer.decided) if isinstance(answer, Decision) else answer.decided
