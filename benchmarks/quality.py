"""Total distance with prices against the nearest free server: `python -m benchmarks.quality`."""

from collections.abc import Iterable, Sequence

import numpy as np

from benchmarks import workloads
from benchmarks.workloads import City
from rmgraph.analysis.replay import priced_run, working_fleet
from rmgraph.matching.simulate import run_nearest

# Each figure's name, and the most that it may be on the taxi morning, as a change from the nearest server.
TARGETS = {
    "working fleet, `--learn`": -0.30,
    "its p95 pickup": 0.0,
    "full load": -0.15,
    "80% load": -0.05,
    "50% load": 0.01,
    "wrong history": 0.10,
    "full load, `--learn` only": None,
    "80% load, `--learn` only": None,
    "50% load, `--learn` only": None,
}
LOADS = (1.0, 0.8, 0.5)
SEEDS = {40: (1, 2, 3), 250: (4, 5)}  # by the number of servers


def working(city: City) -> list[float]:
    """The change in the mean and in the 95th percentile of the pickup distance, over the trips served."""
    trips = (city.metric, city.fleet(), city.pickups, city.dropoffs, city.start, city.end)
    nearest, learned = (working_fleet(*trips, policy, speed=city.speed) for policy in ("nearest", "learn"))
    return [
        np.nanmean(learned) / np.nanmean(nearest) - 1,
        np.nanpercentile(learned, 95) / np.nanpercentile(nearest, 95) - 1,
    ]


def fixed(city: City, load: float, *, wrong: bool = False, learn: bool = False) -> float:
    """The change in total distance over the city's fixed fleets."""
    slots = np.ones(city.servers, np.int64)
    priced = nearest = 0.0
    for cut in city.cuts:
        case = city.fixed(cut, load)
        problem = (city.metric, case.servers, case.requests, slots)
        history = case.wrong_history if wrong else case.history
        priced += priced_run(*problem, history, expect=0 if learn else None, learn=learn)[1].sum()
        nearest += run_nearest(*problem)[1].sum()
    return priced / nearest - 1


def measure(city: City) -> list[float]:
    """The figures that TARGETS names, in its order."""
    return [
        *working(city),
        *(fixed(city, load) for load in LOADS),
        fixed(city, 1.0, wrong=True),
        *(fixed(city, load, learn=True) for load in LOADS),
    ]


def _row(cells: Iterable[str]) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def _header(cells: Sequence[str]) -> None:
    print()
    _row(cells)
    _row(["---"] * len(cells))


def main() -> None:
    if workloads.TAXI.exists():
        figures = measure(workloads.taxi())
        _header(["Taxi morning", "Against nearest", "Target", "Verdict"])
        for (name, target), figure in zip(TARGETS.items(), figures, strict=True):
            verdict = (
                ["", ""] if target is None else [f"{target:+.0%}", "met" if figure <= target else "missed"]
            )
            _row([name, f"{figure:+.1%}", *verdict])
    else:
        print(f"Skipped the targets: {workloads.TAXI} is absent.")
    if not workloads.OSLO.exists():
        print(f"\nSkipped Oslo: {workloads.OSLO} is absent.")
    _header(["City, servers", *TARGETS])
    if workloads.OSLO.exists():
        _row(["Oslo", *(f"{figure:+.1%}" for figure in measure(workloads.oslo()))])
    for servers, seeds in SEEDS.items():
        for shape in workloads.SHAPES:
            figures = np.mean([measure(workloads.generated(shape, servers, seed)) for seed in seeds], axis=0)
            _row([f"{shape}, {servers}", *(f"{figure:+.1%}" for figure in figures)])


if __name__ == "__main__":
    main()
