"""A map that changes: `python -m benchmarks.editions [blocks|orders|replays]`.

docs/routing.md has the figures and their method.
"""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import rmgraph
from benchmarks import harness
from benchmarks.cliffs import new_pool
from benchmarks.harness import duration, heading, named, row, verdict
from benchmarks.streets import CABS, CITIES, EXTRACTS, SIDE, grid, scattered
from rmgraph import metrics

ORDINARY_ORDERS = 500


def stores():
    with harness.neo4j() as uri, tempfile.TemporaryDirectory() as folder:
        yield "A file", str(Path(folder, "pools.db"))
        yield "Neo4j", uri


def baltimore():
    """The map, and its junctions in a random order."""
    roads = rmgraph.read_network(EXTRACTS / CITIES["baltimore"], warn=lambda warning: None)
    junctions = metrics.from_source(roads).source.locations
    return roads, list(map(tuple, np.random.default_rng(0).permutation(junctions).tolist()))


def blocks() -> None:
    """Two blocks overlap in time, so that an `unblock` never finds its edition in memory."""
    roads, places = baltimore()
    heading("On Baltimore, with 300 cabs", "Time", "A stored request", "Ratio", "Target")
    for kind, store in stores():
        times = {"block": [], "unblock": [], "request": []}
        with new_pool(list(enumerate(places[:300])), store, network=roads) as pool:
            pool.block("0", places[400])
            for turn in range(1, 21):
                for k in range(10 * turn, 10 * turn + 10):
                    times["request"].append(harness.seconds(partial(pool.match, f"r{k}", places[1_000 + k])))
                    pool.release(f"r{k}", places[2_000 + k])
                times["block"].append(harness.seconds(partial(pool.block, str(turn), places[400 + turn])))
                times["unblock"].append(harness.seconds(partial(pool.unblock, str(turn - 1))))
        request = np.median(times.pop("request"))
        for name, taken in times.items():
            row(
                f"{kind}, `{name}`",
                duration(np.median(taken)),
                duration(request),
                *verdict(np.median(taken) / request, most=100),
            )


def timed_grid(seconds_a_metre: float):
    roads = grid(SIDE)
    return replace(roads, lengths=roads.lengths * seconds_a_metre, unit="s")


def change(store: str, name: str, what: str) -> None:
    """This runs in a process of its own."""
    with rmgraph.connect(store, name) as pool:
        if what == "map":
            pool.configure(network=timed_grid(0.12))
        else:
            pool.traffic(what)


def orders() -> None:
    """One controller takes 50 orders a second, while another process changes the streets."""
    roads = timed_grid(0.1)
    pickups = iter(enumerate(scattered(200_000, 0.12, SIDE, 1).tolist()))

    def order(pool) -> float:
        number, place = next(pickups)
        taken = harness.seconds(partial(pool.match, f"r{number}", place))
        ending = harness.seconds(partial(pool.release, f"r{number}"))
        time.sleep(0.02)
        return taken, max(taken, ending)  # an order would have waited as long as the release has

    heading(f"On {SIDE**2:,} junctions", "Takes", "The longest wait", "An ordinary order", "Ratio", "Target")
    with tempfile.TemporaryDirectory() as folder:
        speeds = Path(folder, "speeds.csv")
        np.savetxt(
            speeds, np.column_stack([roads.tails, roads.heads, np.full(len(roads.tails), 30)]), "%d", ","
        )
        for kind, store in stores():
            with (
                new_pool(
                    named("cab", scattered(CABS, 0.24, SIDE, 3)), store, network=roads, learn=True
                ) as made,
                rmgraph.connect(store, made.name, engine="compiled", preload=True) as pool,
            ):
                ordinary = np.median([order(pool)[0] for _ in range(ORDINARY_ORDERS)])
                for label, what in (("a speed for each street", speeds), ("a new map", "map")):
                    began = time.monotonic()
                    waits = []
                    with subprocess.Popen(
                        [sys.executable, "-m", __spec__.name, "change", store, pool.name, what]
                    ) as other:
                        while other.poll() is None:
                            waits.append(order(pool)[1])
                    assert other.returncode == 0
                    times = map(duration, (time.monotonic() - began, max(waits), ordinary))
                    row(f"{kind}, {label}", *times, *verdict(max(waits) / ordinary, most=200))


def replays() -> None:
    """What `compare` takes for each further move in a pool's log. A day has 600 moves for each request."""
    roads, places = baltimore()
    rng = np.random.default_rng(0)

    def compared(moves: int, **space) -> float:
        with tempfile.TemporaryDirectory() as folder, rmgraph.connect(Path(folder, "pools.db")) as pool:
            pool.ingest(list(enumerate(places[:300])), **space)
            for k in range(100):
                where = rng.integers(len(places), size=moves).tolist()
                pool.send_many(rmgraph.Move(str(cab % 300), places[at]) for cab, at in enumerate(where))
                pool.match(f"r{k}", places[1_000 + k])
                if k >= 20:
                    pool.release(f"r{k - 20}")
            return harness.seconds(partial(rmgraph.compare, pool), repeats=2)

    taken = [
        (compared(600, **space) - compared(1, **space)) / (100 * 599)
        for space in ({"network": roads}, {"metric": "geo"})
    ]
    heading("`compare` on a stored pool", "Streets", "`geo`", "Ratio", "Target")
    row("For each logged move", *map(duration, taken), *verdict(taken[0] / taken[1], most=2))


def main() -> None:
    if sys.argv[1:2] == ["change"]:
        return change(*sys.argv[2:])
    for part in (blocks, orders, replays):
        if part.__name__ not in (sys.argv[1:] or [part.__name__]):
            continue
        if part is not orders and not EXTRACTS.exists():
            print(f"\nSkipped {part.__name__}: {EXTRACTS} is absent.")
        else:
            part()


if __name__ == "__main__":
    main()
