"""Single requests a second from 1, 2 and 8 controllers: `python -m benchmarks.controllers`."""

import multiprocessing
import tempfile
import time
import uuid
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from threading import Barrier

import rmgraph
from benchmarks import harness

CONTROLLERS = (1, 2, 8)
SERVERS = 2_000
CAPACITY = 10  # the pool stays far from full at any of the rates
WARM_UP = 30
SECONDS = 3.0
_WAIT = 300
# The store and the pool of each layout, where {} stands for the controller's number.
LAYOUTS = {
    "File, one pool": ("{file}", "{name}"),
    "One file, a pool each": ("{file}", "{name}-{}"),
    "A file each": ("{file}-{}", "{name}"),
    "Neo4j, one pool": ("{uri}", "{name}"),
    "Neo4j, a pool each": ("{uri}", "{name}-{}"),
}


def control(store: str, name: str, number: int, together: Barrier) -> tuple[int, float]:
    """How many requests one controller had answered, one commit each, and in how many seconds."""
    places = enumerate(harness.uniform(SERVERS * CAPACITY // 2, number).tolist())
    with rmgraph.connect(store, name) as pool:
        pool.match_all((f"{number}-{id}", at) for _, (id, at) in zip(range(WARM_UP), places, strict=False))
        together.wait(_WAIT)
        start, count = time.perf_counter(), 0
        for id, at in places:
            pool.match(f"{number}-{id}", at)
            count += 1
            if time.perf_counter() - start > SECONDS:
                break
        return count, time.perf_counter() - start


def measure(workers: ProcessPoolExecutor, together: Barrier, places: list[tuple[str, str]]) -> list[float]:
    """The rate of each controller, which is given by its store and its pool."""
    servers = harness.uniform(SERVERS, 99).tolist()
    with ExitStack() as stack:
        for store, name in set(places):
            pool = stack.enter_context(rmgraph.connect(store, name))
            pool.ingest((number, at, CAPACITY) for number, at in enumerate(servers))
            stack.callback(pool.drop)
        jobs = [workers.submit(control, *place, number, together) for number, place in enumerate(places)]
        counts, seconds = zip(*(job.result(_WAIT) for job in jobs), strict=True)
    return [count / max(seconds) for count in counts]


def places_of(layout: str, count: int, file: str, uri: str, name: str) -> list[tuple[str, str]]:
    """The store and the pool of each of so many controllers."""
    store, pool = LAYOUTS[layout]
    return [(store.format(k, file=file, uri=uri), pool.format(k, name=name)) for k in range(count)]


def main() -> None:
    context, name = multiprocessing.get_context("spawn"), f"benchmark-{uuid.uuid4().hex[:8]}"
    with (
        harness.neo4j() as uri,
        tempfile.TemporaryDirectory() as folder,
        context.Manager() as manager,
        ProcessPoolExecutor(max(CONTROLLERS), context) as workers,
    ):
        for count in CONTROLLERS * 3:  # a new Neo4j plans each kind of commit once, and slowly
            measure(workers, manager.Barrier(count), [(uri, name)] * count)
        harness.heading(
            "Requests a second",
            *map(str, CONTROLLERS),
            f"Slowest of {CONTROLLERS[-1]}",
            "2 against 1",
            "Target",
        )
        file = str(Path(folder, "pools.db"))
        for layout in LAYOUTS:
            totals = []
            for count in CONTROLLERS:
                rates = measure(workers, manager.Barrier(count), places_of(layout, count, file, uri, name))
                totals.append(sum(rates))
            two_against_one = harness.verdict(
                totals[1] / totals[0], least=0.7 if layout == "Neo4j, one pool" else None
            )
            harness.row(layout, *(f"{rate:,.0f}" for rate in (*totals, min(rates))), *two_against_one)


if __name__ == "__main__":
    main()
