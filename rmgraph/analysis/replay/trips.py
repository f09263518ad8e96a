"""A fleet that works through a log of trips. Its later events depend on each answer."""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rmgraph.analysis.replay.rules import Policy, start
from rmgraph.analysis.replay.scenario import as_tuples
from rmgraph.errors import InputError
from rmgraph.events import Event, Release, Request, Tick
from rmgraph.metrics import Floats, Metric
from rmgraph.model.snapshot import Snapshot, new_pool
from rmgraph.results import Answer, Decision

_TICKS = 600  # within the patience, while requests are waiting


class TripLog(NamedTuple):
    """The locations and times of trips, in the order of their start."""

    metric: Metric
    pickups: Floats
    dropoffs: Floats
    start: Floats
    end: Floats
    needs: Sequence[Sequence[str]] = ()  # of each trip, if any has some


class Worked(NamedTuple):
    """For each trip, the pickup distance, and the seconds until its cab reached it. NaN if it got none."""

    costs: Floats
    waits: Floats


def first_fleet(log: TripLog, cabs: int, tags: Sequence[list[str] | None] = ()) -> Snapshot:
    """The cabs start at the earliest drop-offs."""
    places = as_tuples(log.dropoffs[np.argsort(log.end, kind="stable")[:cabs]])
    return new_pool(
        "trips", log.metric, 3.0, list(map(str, range(cabs))), places, [1] * cabs, tags=list(tags)
    )


def working_fleet(
    log: TripLog,
    cabs: int,
    policy: Policy,
    speed: float = 6.0,
    done: Callable[[int], None] = lambda count: None,
    tags: Sequence[list[str] | None] = (),
) -> Worked:
    dispatcher = start(first_fleet(log, cabs, tags), log.metric, policy, len(log.start))
    return drive(log, lambda event: dispatcher.answer([event])[0], policy.patience, speed, done)


def drive(
    log: TripLog,
    send: Callable[[Event], Answer | InputError],
    patience: float | None,
    speed: float = 6.0,
    done: Callable[[int], None] = lambda count: None,
) -> Worked:
    """A cab drives to its pickup at `speed`, makes the trip in its logged time, and comes free at the
    drop-off.
    """
    pickups, dropoffs, starts = as_tuples(log.pickups), as_tuples(log.dropoffs), log.start.tolist()
    worked = Worked(np.full(len(starts), np.nan), np.full(len(starts), np.nan))
    busy: list[tuple[float, int]] = []  # when each running trip ends
    waiting: set[int] = set()
    arrived, now, interval = 0, -math.inf, (patience or 0.0) / _TICKS
    while arrived < len(starts) or waiting:
        arrival, ending = (
            starts[arrived] if arrived < len(starts) else math.inf,
            busy[0][0] if busy else math.inf,
        )
        now = min(
            ending, arrival, max(now + interval, math.nextafter(now, math.inf)) if waiting else math.inf
        )
        if now == ending:
            _, trip = heapq.heappop(busy)
            answer = send(Release(str(trip), dropoffs[trip], time=now))
        elif now == arrival:
            answer = send(
                Request(str(arrived), pickups[arrived], log.needs[arrived] if log.needs else (), time=now)
            )
            arrived += 1
            done(1)
        else:
            answer = send(Tick(time=now))
        for decision in _decisions(answer):
            trip = int(decision.request)
            (waiting.add if decision.status == "waiting" else waiting.discard)(trip)
            if decision.cost is not None:
                wait = now - starts[trip] + decision.cost / speed
                worked.costs[trip], worked.waits[trip] = decision.cost, wait
                heapq.heappush(busy, (log.end.item(trip) + wait, trip))
    return worked


def _decisions(answer: Answer | InputError) -> Iterable[Decision]:
    if isinstance(answer, InputError):
        raise answer
    return (answer, *answer.decided) if isinstance(answer, Decision) else answer.decided
