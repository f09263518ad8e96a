"""What silence, bookings and questions cost, and what taking turns does to a working day.

`python -m benchmarks.control_room [NAME …]` runs some of the parts.
"""

import heapq
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import rmgraph
from benchmarks import harness, workloads
from benchmarks.cliffs import compare, in_turns, new_pool, ride
from benchmarks.harness import heading, named, row, uniform
from rmgraph import Release, Request
from rmgraph.dispatch.dispatcher import Dispatcher
from rmgraph.events import Configure
from rmgraph.model import snapshot

CABS = named("s", uniform(2_000, 1))
BOOKED = 100_000
# Neo4j takes a long time to fill, so a shorter history can be chosen for it.
FINISHED = {"a file": 1_000_000, "Neo4j": int(os.environ.get("RMGRAPH_FINISHED", 1_000_000))}
MARGINS = (None, 0, 50, 100, 200, 400)  # metres
RATIOS = ("Work", "Time", "Against", "Its time", "Ratio", "Target")


@contextmanager
def stores() -> Iterator[dict[str, str]]:
    with harness.neo4j() as uri, tempfile.TemporaryDirectory() as folder:
        yield {"a file": str(Path(folder, "pools.db")), "Neo4j": uri}


def silence() -> None:
    heading(*RATIOS)
    with stores() as found:
        for name, store in found.items():
            with new_pool(CABS, store) as plain, new_pool(CABS, store, silent_after=600) as watched:
                without, with_it = in_turns(ride(plain)[2], ride(watched)[2])
            compare(f"A move with `--silent-after`, on {name}", with_it, "without", without, 1.2)


def first_request(pool: rmgraph.Pool) -> Callable[[int, list[float]], None]:
    def start(number: int, at: list[float]) -> None:
        with rmgraph.connect(pool.store, pool.name) as new:
            new.match(f"cold{number}", at)

    return start


def bookings() -> None:
    """The bookings are spread over the next week, in no order."""
    heading(*RATIOS)
    pickups = (time.time() + 7_200 + 604_800 * uniform(BOOKED, 5)[:, 0]).tolist()
    orders = zip(named("b", uniform(BOOKED, 6)).items(), pickups, strict=True)
    booked = [Request(*order, pickup_at=pickup) for order, pickup in orders]
    with stores() as found:
        for name, store in found.items():
            with new_pool(CABS, store, lead=600) as none, new_pool(CABS, store, lead=600) as many:
                many.match_all(booked)
                times = in_turns(*ride(none), *ride(many))
                starts = in_turns(first_request(none), first_request(many))
            for index, kind in enumerate(("request", "release", "move")):
                compare(
                    f"A {kind} beside {BOOKED:,} bookings, on {name}",
                    times[3 + index],
                    "none",
                    times[index],
                    1.5,
                )
            compare(f"A new controller's first request, on {name}", starts[1], "none", starts[0], 1.5)


def live_through(pool: rmgraph.Pool, finished: int) -> None:
    """So many requests come and go, and then 300 stay."""
    places = uniform(1_000, 7).tolist()
    for start in range(0, finished, len(places)):
        ids = [f"r{start + k}" for k in range(len(places))]
        pool.send_many([*map(Request, ids, places), *map(Release, ids)])
    pool.match_all(named("open", uniform(300, 8)))


def asking(pool: rmgraph.Pool) -> dict[str, Callable[[int, list[float]], object]]:
    busiest = pool.requests()[0].server
    return {
        "`requests`": lambda number, at: pool.requests(),
        "`requests --server`": lambda number, at: pool.requests(server=busiest),
        "`servers ID`": lambda number, at: pool.servers(busiest),
        "`candidates`": lambda number, at: pool.candidates(at),
    }


def questions() -> None:
    heading(*RATIOS)
    with stores() as found:
        for name, store in found.items():
            with new_pool(CABS, store, speed=1) as young, new_pool(CABS, store, speed=1) as old:
                live_through(young, 1_000)
                live_through(old, FINISHED[name])
                for (question, early), late in zip(asking(young).items(), asking(old).values(), strict=True):
                    before, after = in_turns(early, late)
                    compare(
                        f"{question} after {FINISHED[name]:,} requests, on {name}",
                        after,
                        "1,000",
                        before,
                        1.5,
                    )


def working_day(city: workloads.City, margin: float | None) -> tuple[list[float], np.ndarray, np.ndarray]:
    """The cost of each pickup, and each cab's jobs and longest idle time."""
    pickups, dropoffs = (list(map(tuple, ends.tolist())) for ends in (city.pickups, city.dropoffs))
    homes = [dropoffs[trip] for trip in np.argsort(city.end, kind="stable")[: city.cabs]]
    ids = list(map(str, range(city.cabs)))
    dispatcher = Dispatcher.in_memory(
        snapshot.new_pool("day", city.metric, 3.0, ids, homes, [1] * city.cabs), city.metric
    )
    dispatcher.answer([Configure(learn=True, take_turns=margin)])
    costs = []
    jobs = np.zeros(city.cabs)
    idle_since = np.full(city.cabs, city.start[0])
    longest_idle = np.zeros(city.cabs)
    running: list[tuple[float, int]] = []
    for trip, now in enumerate(city.start.tolist()):
        while running and running[0][0] <= now:
            ended, earlier = heapq.heappop(running)
            dispatcher.answer([Release(str(earlier), dropoffs[earlier], time=ended)])
        (decision,) = dispatcher.answer([Request(str(trip), pickups[trip], time=now)])
        if decision.server is not None:
            cab = int(decision.server)
            costs.append(decision.cost)
            jobs[cab] += 1
            longest_idle[cab] = max(longest_idle[cab], now - idle_since[cab])
            idle_since[cab] = now + decision.cost / city.speed + city.end[trip] - now
            heapq.heappush(running, (idle_since[cab], trip))
    return costs, jobs, np.maximum(longest_idle, city.start[-1] - idle_since)


def turns() -> None:
    city = workloads.taxi()
    heading(
        "`--take-turns`",
        "Mean pickup",
        "Served",
        "Jobs of a cab, p10 to p90",
        "Their deviation",
        "Longest idle, p50",
        "p90",
    )
    for margin in MARGINS:
        costs, jobs, idle = working_day(city, margin)
        few, many = np.percentile(jobs, [10, 90])
        minutes = [f"{value / 60:.0f} min" for value in np.percentile(idle, [50, 90])]
        setting = "off" if margin is None else f"{margin} m"
        row(
            setting,
            f"{np.mean(costs):.0f} m",
            f"{len(costs):,}",
            f"{few:.0f} to {many:.0f}",
            f"{jobs.std():.2f}",
            *minutes,
        )


PARTS = (silence, bookings, questions, turns)


def main() -> None:
    for part in PARTS:
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()


if __name__ == "__main__":
    main()
