"""A pool that has served many requests, and a pool on a large road network. Both use the file store.

`python -m benchmarks.scale 1000000` serves a million requests in place of the default.
"""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import rmgraph
from benchmarks.harness import duration, heading, in_new_process, named, peak_memory, row, seconds, uniform
from rmgraph import Release, Request
from rmgraph.metrics.sources import Roads

CABS, BUSY = 2_000, 1_200
SAMPLE = 10_000
SIDE, SERVERS, REQUESTS = 448, 5_000, 4_000


def trips(first: int, count: int) -> Iterator[Request | Release]:
    for trip, (x, y, to_x, to_y) in enumerate(
        np.random.default_rng(first).random((count, 4)).tolist(), first
    ):
        yield Request(f"r{trip}", (x, y))
        if trip >= BUSY:
            yield Release(f"r{trip - BUSY}", (to_x, to_y))


def serve(file: Path, first: int, last: int) -> tuple[float, float]:
    """The time a trip, and the peak memory of a controller that serves these."""
    with rmgraph.connect(file) as pool:
        starts = range(first, last, SAMPLE)
        taken = sum(seconds(partial(pool.match_all, trips(start, SAMPLE))) for start in starts)
    return taken / (last - first), peak_memory()


def on_roads(file: Path) -> tuple[float, float, float, float]:
    """A grid with random lengths each way. Returns the times to ingest, match and audit, and memory."""
    nodes = np.arange(SIDE**2).reshape(SIDE, SIDE)
    a, b = np.r_[nodes[1:].ravel(), nodes[:, 1:].ravel()], np.r_[nodes[:-1].ravel(), nodes[:, :-1].ravel()]
    lengths = np.random.default_rng(0).uniform(1, 1.5, 2 * len(a))
    locations = np.column_stack(np.divmod(nodes.ravel(), SIDE)).astype(float)
    roads = Roads(list(map(str, nodes.ravel())), np.r_[a, b], np.r_[b, a], lengths, locations)
    with rmgraph.connect(file, "roads") as pool:
        ingest = seconds(partial(pool.ingest, named("s", (SIDE - 1) * uniform(SERVERS, 1)), network=roads))
        match = seconds(partial(pool.match_all, named("r", (SIDE - 1) * uniform(REQUESTS, 2))))
        return ingest, match, seconds(pool.audit), peak_memory()


def main(served: int = 100_000) -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "pools.db"
        with rmgraph.connect(file) as pool:
            pool.ingest(named("cab", uniform(CABS, 1)))
        in_new_process(serve, file, 0, SAMPLE)
        heading(f"{CABS:,} cabs, requests served", "A request and a release", "Peak memory")
        for first, last in ((SAMPLE, 2 * SAMPLE), (2 * SAMPLE, served), (served, served + SAMPLE)):
            taken, memory = in_new_process(serve, file, first, last)
            row(f"{first:,} to {last:,}", duration(taken), f"{memory:.2f} GB")
        *times, memory = in_new_process(on_roads, file)
        heading("Roads", "`ingest`", "`match`", "`audit`", "Peak memory (target: 2 GB)")
        row(
            f"{SIDE**2:,} nodes, {SERVERS:,} servers, {REQUESTS:,} requests",
            *map(duration, times),
            f"{memory:.2f} GB",
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
