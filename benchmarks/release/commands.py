"""Whole commands, each in a new process, against the last release and against a bare write."""

import subprocess
import time
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

import neo4j
import numpy as np

import rmgraph
from benchmarks.harness import duration, heading, named, row, seconds, uniform, verdict, write_points
from benchmarks.release.versions import STORES, Bench, Turns, new_table
from benchmarks.stores import bare
from rmgraph.dispatch.batch import Batch
from rmgraph.dispatch.dispatcher import Dispatcher
from rmgraph.model.missing import MissingServers
from rmgraph.stores import open_store
from rmgraph.stores.maps import Maps
from rmgraph.stores.neo4j import commits

SERVERS, REQUESTS = 120_000, 60_000
# Two turns of a whole command often differ by a fifth, so it gets as many as there is time for.
_ROUNDS = {"a file": 30, "Neo4j": 8}
# The nodes, edges and server updates of one of rmgraph's commits, from columns that are ready in memory.
# It leaves out the pool's header and lock, the log, and the updates of earlier requests' edges and duals.
BARE = """
CALL () {
  UNWIND range(0, size($servers.id) - 1) AS i
  MATCH (s:RmServer {pool: $pool, id: $servers.id[i]}) USING INDEX SEEK s:RmServer(pool, id)
  RETURN collect(s) AS servers
}
CALL (servers) {
  UNWIND range(0, size($loads.id) - 1) AS i
  WITH i, servers[$loads.id[i]] AS s
  SET s.used = $loads.used[i], s.dual = $loads.dual[i]
}
WITH servers, $new_requests AS c
UNWIND range(0, size(c.id) - 1) AS i
WITH c, i, servers[c.server[i]] AS online, servers[c.offline[i]] AS offline
CREATE (r:Request:RmRequest {pool: $pool, id: c.id[i], seq: c.seq[i], step: c.step[i], time: c.time[i],
  location: point({x: c.location[0][i], y: c.location[1][i]}), status: c.status[i], phi: c.phi[i],
  dual: c.dual[i], nearest: c.nearest[i], nearest_cost: c.nearest_cost[i], path: c.path[i],
  path_costs: c.path_costs[i]})
CREATE (r)-[:ASSIGNED {cost: c.cost[i]}]->(online),
  (r)-[:OFFLINE {cost: c.offline_cost[i], dual: c.slot_dual[i]}]->(offline)
"""


def command(python: Path, *arguments: object) -> tuple[float, float]:
    """The wall time and the peak memory, in GB, of a process of its own."""
    report = (
        "import atexit; atexit.register(lambda: print(open('/proc/self/status').read(), file=sys.stderr))"
    )
    code = f"import sys; {report}; from rmgraph.cli import main; main()"
    start = time.perf_counter()
    result = subprocess.run(
        [python, "-I", "-c", code, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    taken = time.perf_counter() - start
    assert result.returncode == 0, result.stderr
    return taken, int(result.stderr.partition(b"VmHWM:")[2].split()[0]) * 1024 / 1e9


def bare_write(session: neo4j.Session, uri: str, name: str) -> float:
    with rmgraph.connect(uri, name) as pool, closing(open_store(uri)) as store:
        pool.ingest(named("s", uniform(SERVERS, 1)))
        header = store.header(name)
        dispatcher = Dispatcher(header, Maps(store).metric(header))
        dispatcher.take_servers(MissingServers("working"), *store.pull(header, "working"))
        events = [rmgraph.Request(id, tuple(at)) for id, at in named("r", uniform(REQUESTS, 2)).items()]
        writes = []
        for start in range(0, REQUESTS, store.largest_batch):
            batch = Batch(events[start : start + store.largest_batch], time.time(), REQUESTS, assume_new=True)
            dispatcher.apply(batch)
            writes.append(commits.commit(replace(batch.delta, pairs={}, duals={}, log=[]))[1])
    return seconds(lambda: [session.run(BARE, columns).consume() for columns in writes])


def drop(address: str, name: str) -> None:
    with rmgraph.connect(address, name) as pool:
        pool.drop()


def fill(bench: Bench, python: Path, address: str, name: str) -> dict[str, float]:
    where = ["--store", address, "--pool", name]
    ingest, _ = command(python, "ingest", bench.folder / "s.csv", *where)
    match, memory = command(python, "match", bench.folder / "r.csv", *where)
    return {"`ingest`": ingest, "`match FILE`": match, "Peak memory of `match FILE`": memory}


def new_pools(bench: Bench, store: str, python: Path) -> Turns:
    while True:
        address, name = bench.new_pool(store)
        figures = fill(bench, python, address, name)
        drop(address, name)
        yield figures


def half_used_pool(bench: Bench, store: str, work: str, python: Path) -> Turns:
    """`work` is "audit" or "match --at"."""
    address, name = bench.new_pool(store)
    fill(bench, python, address, name)
    try:
        for turn in count():
            x, y = uniform(1, 4 + turn)[0]
            arguments = ["audit"] if work == "audit" else ["match", "--at", f"{x},{y}"]
            yield {f"`{work}`": command(python, *arguments, "--store", address, "--pool", name)[0]}
    finally:
        drop(address, name)


def against_a_bare_write(bench: Bench) -> None:
    ours = []
    theirs = []
    with bare(bench.uri) as session:
        for _ in range(4):
            ours.append(next(new_pools(bench, "Neo4j", bench.pythons["now"]))["`match FILE`"])
            pool = bench.new_pool("Neo4j")
            theirs.append(bare_write(session, *pool))
            drop(*pool)
    match, write = np.median([ours[1:], theirs[1:]], axis=1)  # the first round warms up
    heading("`match FILE` on Neo4j", "A bare write", "Share of its rate", "Target")
    row(duration(match), duration(write), *verdict(write / match, least=0.6))


def main(bench: Bench) -> None:
    write_points(bench.folder / "s.csv", "s", uniform(SERVERS, 1))
    write_points(bench.folder / "r.csv", "r", uniform(REQUESTS, 2))
    for store in STORES:
        new_table(f"{SERVERS:,} servers and {REQUESTS:,} requests, on {store}")
        bench.compare(partial(new_pools, bench, store), rounds=_ROUNDS[store])
        bench.compare(partial(half_used_pool, bench, store, "match --at"), rounds=40)
        bench.compare(partial(half_used_pool, bench, store, "audit"), rounds=8)
    against_a_bare_write(bench)
