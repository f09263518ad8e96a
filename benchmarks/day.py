"""What the events of a dispatcher's day cost: moves in bulk, and events beside a long queue."""

import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import neo4j
import numpy as np

import rmgraph
from benchmarks import harness
from benchmarks.harness import duration, heading, named, row, seconds, uniform, verdict
from benchmarks.stores import bare, filled

MOVES, ROUNDS, WARM_UP = 1_000, 60, 30
# The points of as many servers, and their keys in the spatial index, from columns that are ready in memory.
BARE = """
UNWIND range(0, size($id) - 1) AS i
MATCH (s:RmServer {pool: $pool, id: $id[i]}) USING INDEX SEEK s:RmServer(pool, id)
SET s.location = point({x: $x[i], y: $y[i]}), s.spot = point({x: 1000 * $x[i], y: 1000 * $y[i]})
"""


def moves(uri: str, session: neo4j.Session) -> None:
    """Of 5,000 servers, half are busy at first. Each round moves a new draw of them."""
    rng, times = np.random.default_rng(0), []
    with filled(uri, 5_000, 2_500) as pool, filled(uri, 5_000, 0) as other:
        for _ in range(WARM_UP + ROUNDS):
            ids, points = [f"s{k}" for k in rng.choice(5_000, MOVES, replace=False)], rng.random((MOVES, 2))
            events = list(map(rmgraph.Move, ids, points.tolist()))
            columns = {"pool": other.name, "id": ids, "x": points[:, 0].tolist(), "y": points[:, 1].tolist()}
            ours = seconds(partial(pool.match_all, events))
            times.append((ours, seconds(lambda columns=columns: session.run(BARE, columns).consume())))
    ours, theirs = np.median(times[WARM_UP:], axis=0)
    heading("On Neo4j", "`match_all`", "A bare update", "Ratio", "Target")
    row(f"{MOVES:,} moves", duration(ours), duration(theirs), *verdict(ours / theirs, most=3))


@contextmanager
def queued(store: str, waiting: int) -> Iterator[rmgraph.Pool]:
    """200 busy cabs, and so many requests that wait. One in ten of either has to do with a ramp."""
    with rmgraph.connect(store, f"bench-{uuid.uuid4().hex[:8]}") as pool:
        cabs = enumerate(named("s", uniform(200, 1)).items())
        pool.ingest([rmgraph.Add(*cab, tags=["ramp"] * (k % 10 == 0)) for k, cab in cabs], patience=86_400)
        try:
            pool.match_all(named("busy", uniform(200, 2)))
            riders = enumerate(named("r", uniform(waiting, 3)).items())
            pool.match_all([rmgraph.Request(*rider, ["ramp"] * (k % 10 == 0)) for k, rider in riders])
            yield pool
        finally:
            pool.drop()


def queues(name: str, store: str) -> None:
    """Each release hands its cab to a waiting request, and a new request fills the queue again."""
    with queued(store, 100) as short, queued(store, 10_000) as long:
        running = {pool: [f"busy{k}" for k in range(200)] for pool in (short, long)}

        def release(pool: rmgraph.Pool, number: int, at: list[float]) -> None:
            running[pool] += [d.request for d in pool.release(running[pool].pop(0), at).decided]

        events = {
            "`release`": release,
            "a request": lambda pool, number, at: pool.match(f"q{number}", at[::-1]),
            "`move`": lambda pool, number, at: pool.move(f"s{number % 200}", at),
            "`tick`": lambda pool, number, at: pool.tick(),
        }
        times = [
            [[seconds(partial(event, pool, number, at)) for pool in running] for event in events.values()]
            for number, at in enumerate(uniform(600, 4).tolist())
        ]
        version = long.status().version
        written = (long.tick(), long.status().version - version)[1]
    for kind, (few, many) in zip(events, np.median(times[300:], axis=0), strict=True):
        row(f"{kind} on {name}", duration(many), duration(few), *verdict(many / few, most=3))
    row(
        f"commits of an idle tick on {name}", str(written), "", "", f"0: {'**missed**' if written else 'met'}"
    )


def main() -> None:
    with harness.neo4j() as uri, bare(uri) as session, tempfile.TemporaryDirectory() as folder:
        moves(uri, session)
        heading("One event", "10,000 waiting", "100 waiting", "Ratio", "Target")
        queues("Neo4j", uri)
        queues("a file", str(Path(folder) / "pools.db"))


if __name__ == "__main__":
    main()
