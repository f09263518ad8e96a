"""What storing decisions costs, against what the store can do at all."""

import os
import subprocess
import sys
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
from benchmarks.harness import (
    PERCENTILES,
    duration,
    heading,
    named,
    percentiles,
    row,
    seconds,
    uniform,
    verdict,
)

ONE_NODE = "CREATE (:BenchRequest {id: $id, x: 0.5})"


@contextmanager
def filled(store: str, servers: int, requests: int) -> Iterator[rmgraph.Pool]:
    with rmgraph.connect(store, f"bench-{uuid.uuid4().hex[:8]}") as pool:
        pool.ingest(named("s", uniform(servers, 1)))
        try:
            pool.match_all(named("r", uniform(requests, 2)))
            yield pool
        finally:
            pool.drop()


@contextmanager
def bare(uri: str) -> Iterator[neo4j.Session]:
    login = (os.environ.get("NEO4J_USERNAME", "neo4j"), os.environ["NEO4J_PASSWORD"])
    with (
        neo4j.GraphDatabase.driver(uri, auth=login, notifications_min_severity="OFF") as driver,
        driver.session(database=os.environ.get("NEO4J_DATABASE", "neo4j")) as session,
    ):
        try:
            yield session
        finally:
            session.run("MATCH (n:BenchRequest) CALL (n) { DELETE n } IN TRANSACTIONS").consume()


def command(store: str, pool: rmgraph.Pool, *arguments: object) -> None:
    line = [sys.executable, "-m", "rmgraph", *map(str, arguments), "--store", store, "--pool", pool.name]
    subprocess.run(line, check=True, capture_output=True)


def single_commits(uri: str, file: str, session: neo4j.Session) -> None:
    """The pool fills from 78% to 80%. All kinds of write take turns, so that they meet the same machine."""
    with filled(uri, 100_000, 75_000) as graph, filled(file, 100_000, 75_000) as local:
        writes = {
            "`Pool.match` on Neo4j": graph.match,
            "bare transaction (`execute_write`)": lambda id, _: session.execute_write(
                lambda tx: tx.run(ONE_NODE, id=id).consume()
            ),
            "bare auto-commit statement": lambda id, _: session.run(ONE_NODE, id=id).consume(),
            "`Pool.match` on a file": local.match,
        }
        requests = named("q", uniform(5_000, 3)).items()
        turns = [[seconds(partial(write, *request)) for write in writes.values()] for request in requests]
    times = np.array(turns[3_000:]).T
    heading("One request a commit", *PERCENTILES)
    for name, taken in zip(writes, times, strict=True):
        row(name, *percentiles(taken))
    heading("`Pool.match` on Neo4j, against the median of", "Median", "Target", "p99", "Target")
    for name, theirs in list(zip(writes, np.median(times, axis=1), strict=True))[1:3]:
        median, tail = np.percentile(times[0], [50, 99]) / theirs
        held = "transaction" in name
        row(name, *verdict(median, most=1.8 if held else None), *verdict(tail, most=10 if held else None))


def cold_start(store: str, pool: rmgraph.Pool) -> float:
    runs = [partial(command, store, pool, "match", "--at", f"{x},{y}") for x, y in uniform(9, 4).tolist()]
    return float(np.median(list(map(seconds, runs))))


def main() -> None:
    with harness.neo4j() as uri, bare(uri) as session, tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder) / "pools.db")
        single_commits(uri, file, session)
        heading(
            "Half used", "Cold `match --at`, 200,000 servers", "1,000", "Ratio", "Target", "`audit`, 200,000"
        )
        for name, store in (("Neo4j", uri), ("file", file)):
            with filled(store, 1_000, 500) as pool:
                small = cold_start(store, pool)
            with filled(store, 200_000, 100_000) as pool:
                large, audit = cold_start(store, pool), seconds(pool.audit)
            row(name, duration(large), duration(small), *verdict(large / small, most=1.5), duration(audit))


if __name__ == "__main__":
    main()
