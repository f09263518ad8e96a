"""`simulate` against offline solvers, the nearest-server rule and itself at other sizes."""

from collections.abc import Callable
from functools import partial

import lap
import numpy as np
import ot
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import rmgraph
from benchmarks import workloads
from benchmarks.harness import (
    PERCENTILES,
    duration,
    heading,
    in_new_process,
    peak_memory,
    percentiles,
    row,
    seconds,
    uniform,
    verdict,
)
from rmgraph.matching import simulate
from rmgraph.metrics import Floats, formula
from rmgraph.readers import ReadOptions, read_trips

PLANE = formula("euclidean", 2)
PEERS: dict[str, Callable[[Floats], object]] = {
    "POT `emd`": lambda costs: ot.emd(np.ones(len(costs)), np.ones(len(costs)), costs, numItermax=10**10),
    "scipy": linear_sum_assignment,
    "lap": lap.lapjv,
}


def rm(servers: int, requests: int, repeats: int) -> float:
    return seconds(partial(rmgraph.simulate, uniform(servers, 1), uniform(requests, 2)), repeats)


def compare(work: str, ours: float, against: str, theirs: float, cells: list[str]) -> None:
    row(work, duration(ours), against, duration(theirs), *cells)


def offline_solvers(name: str, servers: Floats, requests: Floats, metric: str, target: float) -> None:
    """The peers get straight lines between embedded points, which are cheaper to compute than arcs."""
    ours = seconds(partial(rmgraph.simulate, servers, requests, metric=metric), 5)
    points = [formula(metric, 2).embed(side) for side in (servers, requests)]
    for peer, solve in PEERS.items():
        first = peer == next(iter(PEERS))
        theirs = seconds(lambda solve=solve: solve(cdist(*points)), 2 if first else 1)
        cells = verdict(theirs / ours, least=target if first else None)
        compare(f"5,000 × 5,000, {name}", ours, peer, theirs, [f"{cells[0]} faster", cells[1]])


def taxi_points() -> tuple[Floats, Floats]:
    """The drop-offs of the morning's first 5,000 trips, and the next 5,000 pickups."""
    trips = read_trips(workloads.TAXI, ReadOptions(skip_bad_rows=True))
    kept = workloads.in_new_york(trips)
    return trips.dropoffs[kept[:5_000]], trips.pickups[kept[5_000:10_000]]


def scaling() -> None:
    million, tenth = rm(1_000_000, 800_000, 3), rm(100_000, 80_000, 5)
    compare("1,000,000 × 800,000", million, "a tenth of that", tenth, verdict(million / tenth, most=12))
    servers, requests = uniform(1_000_000, 1), uniform(800_000, 2)
    slots = np.ones(len(servers), np.int64)
    nearest = seconds(lambda: simulate.run_nearest(*simulate.embed(servers, requests, "euclidean"), slots), 3)
    compare("the same", million, "nearest free server", nearest, verdict(million / nearest, most=1.5))
    large, small = rm(100_000, 100_000, 1), rm(10_000, 10_000, 3)
    compare("100,000 × 100,000", large, "10,000 × 10,000", small, verdict(large / small, most=25))
    crowd = seconds(partial(rmgraph.simulate, np.zeros((10_000, 2)), np.zeros((10_000, 2))), 3)
    compare("10,000 × 10,000 at one point", crowd, "uniform", small, verdict(crowd / small, most=1))
    peak = in_new_process(memory_for_a_million)
    row("1,000,000 × 800,000, peak memory", f"{peak:.2f} GB", "1 GB", "", *verdict(peak, most=1))


def memory_for_a_million() -> float:
    rm(1_000_000, 800_000, 1)
    return peak_memory()


def latency() -> None:
    heading("One request at a time, in memory", *PERCENTILES, "Time in the last 1%")
    for engine, count in (("compiled", 8_000), ("compiled", 10_000), ("networkx", 8_000)):
        matcher = simulate.start(PLANE, PLANE.embed(uniform(10_000, 1)), np.ones(10_000, np.int64), 3, engine)
        points = PLANE.embed(uniform(count, 2))
        times = [
            seconds(partial(matcher.decide, points[[k]], np.array([k]), explained=False))
            for k in range(count)
        ]
        tail = sum(times[-count // 100 :]) / sum(times)
        row(f"{engine}, 10,000 × {count:,}", *percentiles(times), f"{tail:.0%}")


def main() -> None:
    rm(2_000, 2_000, 1)
    rmgraph.simulate([0], [0], engine="compiled")
    rmgraph.simulate(uniform(500, 1), uniform(2, 2), engine="networkx")
    heading("Work", "Time", "Against", "Its time", "Ratio", "Target")
    if workloads.TAXI.exists():
        offline_solvers("taxi", *taxi_points(), "geo", target=5)
    offline_solvers("uniform", uniform(5_000, 1), uniform(5_000, 2), "euclidean", target=10)
    scaling()
    latency()


if __name__ == "__main__":
    main()
