"""Questions about the past, and backups, after a long day and after a tenth of it.

`python -m benchmarks.history [MOVES]`. A whole day of 300 cabs has 6,000,000. Neo4j gets a tenth as many.
"""

import subprocess
import sys
import tempfile
import time
import uuid
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

import rmgraph
from benchmarks import harness
from benchmarks.harness import duration, heading, row, verdict
from rmgraph import Move, Pickup, Pool, Release, Request
from rmgraph.model.header import FORMAT

CABS = 300
REPORT_SECONDS = 4
ROUNDS_PER_RIDE = 150  # so a ride takes ten minutes
START = 1_709_251_200.0
ROOT = Path(__file__).resolve().parents[1]
RELEASES = {1: "b9ca544", 3: "dc8192b"}  # the oldest format, which has no log yet, and the last
# A release runs this in its own folder, so that Python imports that one.
OLD_RIDES = """
import random, sys, rmgraph
with rmgraph.connect(sys.argv[1], sys.argv[2]) as pool:
    pool.ingest({f"cab-{k}": (random.random(), random.random()) for k in range(300)})
    pool.match_all(
        event
        for k in range(int(sys.argv[3]))
        for event in (rmgraph.Request(f"r{k}", (random.random(), random.random())), rmgraph.Release(f"r{k}"))
    )
"""


def live_through(pool: Pool, moves: int) -> None:
    """In each round every cab reports, one ride begins and one ends."""
    rng = np.random.default_rng(0)
    pool.create("geo", speed=8)

    def places(count: int) -> list[tuple[float, ...]]:
        return list(map(tuple, ((59.88, 10.65) + rng.random((count, 2)) / 10).tolist()))

    pool.ingest({f"cab-{cab}": place for cab, place in enumerate(places(CABS))})
    for round in range(moves // CABS):
        now = START + round * REPORT_SECONDS
        events = [Move(f"cab-{cab}", place, time=now) for cab, place in enumerate(places(CABS))]
        events.append(Request(f"r{round}", places(1)[0], time=now))
        if round >= ROUNDS_PER_RIDE:
            events.append(Pickup(f"r{round - ROUNDS_PER_RIDE // 3}", time=now))
            events.append(Release(f"r{round - ROUNDS_PER_RIDE}", time=now))
        pool.send_many(events)


def questions(pool: Pool) -> dict[str, Callable[[], object]]:
    status = pool.status()
    end, id = status.clock or START, f"r{status.requests - ROUNDS_PER_RIDE - 10}"
    hour = (end // 900 - 2) * 900  # figures are kept by the quarter of an hour
    return {
        "`stats` for one hour": partial(pool.stats, hour - 1_800, hour + 1_800),
        "A page of 20 ended requests": partial(pool.requests, "ended", limit=20),
        "One request's timeline": partial(pool.explain, id),
        "`log --request`": lambda: list(pool.log(request=id)),
        "`log --since`, for two minutes": lambda: list(pool.log(since=end - 120)),
    }


def peak_of(work: str, store: str, name: str) -> float:
    with rmgraph.connect(store, name) as pool, tempfile.TemporaryDirectory() as folder:
        if work == "copy":
            with rmgraph.connect(Path(folder) / "backup.db") as backup:
                pool.copy(backup)
        else:
            deque(pool.log() if work == "log" else pool.iter_export(), maxlen=0)
    return harness.peak_memory()


def measure(store: str, moves: int) -> None:
    with ExitStack() as stack:
        pools = [stack.enter_context(rmgraph.connect(store, uuid.uuid4().hex)) for _ in range(2)]
        for pool, count in zip(pools, (moves // 10, moves), strict=True):
            stack.callback(pool.drop)
            live_through(pool, count)
        heading("Work", f"{moves // 10:,} moves", f"{moves:,} moves", "Ratio", "Target")
        short, long = map(questions, pools)
        for name in short:
            turns = [[harness.seconds(asked[name]) for asked in (short, long)] for _ in range(15)]
            times = np.median(turns, axis=0)
            row(name, *map(duration, times), *verdict(times[1] / times[0], most=1.5))
        for work in ("copy", "log", "export"):
            began = time.perf_counter()
            peaks = [harness.in_new_process(peak_of, work, store, pool.name) for pool in pools]
            name = f"Peak memory of `{work}` (both in {duration(time.perf_counter() - began)})"
            row(name, *(f"{peak:.2f} GB" for peak in peaks), *verdict(peaks[1] / peaks[0], most=1.5))


def peak_of_migration(store: str, name: str) -> float:
    with rmgraph.connect(store, name) as pool:
        pool.configure(patience=600)  # the first write
        assert pool.status().format == FORMAT
    return harness.peak_memory()


def migrations(uri: str | None, rides: int) -> None:
    """Without a URI, each pool gets a file of its own, as a release refuses one that has migrated."""
    heading("Peak memory of a migration", f"{rides // 10:,} rides", f"{rides:,} rides", "Ratio", "Target")
    for format, commit in RELEASES.items():
        with tempfile.TemporaryDirectory() as release:
            archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "rmgraph", "cypher"])
            subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
            peaks = []
            for count in (rides // 10, rides):
                name = uuid.uuid4().hex
                store = uri or str(Path(release, f"{name}.db"))
                command = [sys.executable, "-c", OLD_RIDES, store, name, str(count)]
                subprocess.run(command, cwd=release, check=True)
                peaks.append(harness.in_new_process(peak_of_migration, store, name))
                with rmgraph.connect(store, name) as pool:
                    pool.drop()
        sizes = (f"{peak:.2f} GB" for peak in peaks)
        row(f"From format {format}", *sizes, *verdict(peaks[1] / peaks[0], most=1.5))


def main() -> None:
    moves = int(sys.argv[1]) if sys.argv[1:] else 6_000_000
    with tempfile.TemporaryDirectory() as folder:
        measure(str(Path(folder) / "pools.db"), moves)
    migrations(None, moves // 30)
    with harness.neo4j() as uri:
        measure(uri, moves // 10)
        migrations(uri, moves // 30)


if __name__ == "__main__":
    main()
