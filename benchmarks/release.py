"""Commands and warm events against the last release and a bare write: `python -m benchmarks.release`.

Both versions get a plain `pip install` into an environment of their own. They take turns, so that they meet
the same machine, and each figure is the median of its rounds. A round before those warms Neo4j and numba.
"""

import json
import subprocess
import sys
import tempfile
import time
import uuid
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import neo4j
import numpy as np

import rmgraph
from benchmarks import harness
from benchmarks.harness import duration, heading, named, row, seconds, uniform, verdict
from benchmarks.stores import bare
from rmgraph.dispatch.batch import Batch
from rmgraph.dispatch.dispatcher import Dispatcher
from rmgraph.model.needs import NeedServers
from rmgraph.stores import open_store
from rmgraph.stores.neo4j import commits

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "f16918f"
SERVERS, REQUESTS, ROUNDS = 120_000, 60_000, 3
WARM_UP, WARM_ROUNDS = 20, 60  # of warm_events.py
SIMULATE = """
import time, numpy as np, rmgraph
servers, requests = np.random.default_rng(0).random((2, 120_000, 2))
times = []
for _ in range(11):
    start = time.perf_counter()
    rmgraph.simulate(servers, requests[:60_000])
    times.append(time.perf_counter() - start)
print(min(times))
"""
# One request at a time, as a pool of 10,000 fills from 70% to 80%.
NETWORKX = """
import time, numpy as np, rmgraph
from rmgraph.matching import simulate
metric, servers, requests = simulate.embed(*np.random.default_rng(0).random((2, 10_000, 2)), "euclidean")
matcher, times = simulate.start(metric, servers, np.ones(10_000, np.int64), 3, "networkx"), []
for seq in range(8_000):
    start = time.perf_counter()
    matcher.decide(requests[seq : seq + 1], np.array([seq]))
    times.append(time.perf_counter() - start)
print(np.median(times[7_000:]))
"""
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


def install(folder: Path, commit: str | None) -> Path:
    """Returns the Python of a new environment with this commit, or with the checkout as it is."""
    source = ROOT
    if commit is not None:
        source = folder / "source"
        subprocess.run(["git", "clone", "--quiet", ROOT, source], check=True)
        subprocess.run(["git", "-C", source, "checkout", "--quiet", commit], check=True)
    subprocess.run([sys.executable, "-m", "venv", folder / "env"], check=True)
    python = folder / "env" / "bin" / "python"
    subprocess.run([python, "-m", "pip", "install", "-q", "--disable-pip-version-check", source], check=True)
    return python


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


def bare_write(uri: str, session: neo4j.Session, name: str) -> float:
    with rmgraph.connect(uri, name) as pool, closing(open_store(uri)) as store:
        pool.ingest(named("s", uniform(SERVERS, 1)))
        header = store.header(name)
        dispatcher = Dispatcher(header, store.metric(header))
        dispatcher.take_servers(NeedServers("working"), *store.pull(header, "working"))
        events = [rmgraph.Request(id, tuple(at)) for id, at in named("r", uniform(REQUESTS, 2)).items()]
        writes = []
        for start in range(0, REQUESTS, store.largest_batch):
            batch = Batch(events[start : start + store.largest_batch], time.time(), REQUESTS, assume_new=True)
            dispatcher.apply(batch)
            writes.append(commits.commit(replace(batch.delta, pairs={}, duals={}, log=[]))[1])
    return seconds(lambda: [session.run(BARE, columns).consume() for columns in writes])


def one_round(
    pythons: dict[str, Path], uri: str, session: neo4j.Session, folder: Path
) -> Iterator[tuple[tuple[str, str], float]]:
    names = {version: f"bench-{uuid.uuid4().hex[:8]}" for version in (*pythons, "bare")}
    for kind in ("Neo4j", "a file"):
        for version, python in pythons.items():
            store = uri if kind == "Neo4j" else folder / f"{names[version]}.db"
            where = ["--store", store, "--pool", names[version]]
            yield (f"`ingest` on {kind}", version), command(python, "ingest", folder / "s.csv", *where)[0]
            taken, memory = command(python, "match", folder / "r.csv", *where)
            yield (f"`match FILE` on {kind}", version), taken
            yield (f"peak memory of `match FILE` on {kind}", version), memory
        for x, y in uniform(5, 4).tolist():
            for version, python in pythons.items():
                store = uri if kind == "Neo4j" else folder / f"{names[version]}.db"
                where = ["--store", store, "--pool", names[version]]
                yield (
                    (f"a cold `match --at` on {kind}", version),
                    command(python, "match", "--at", f"{x},{y}", *where)[0],
                )
        if kind == "Neo4j":
            yield ("`match FILE` on Neo4j", "bare"), bare_write(uri, session, names["bare"])
    for work, code in (("`simulate`", SIMULATE), ("a warm request in the networkx engine", NETWORKX)):
        for version, python in pythons.items():
            yield (
                (work, version),
                float(subprocess.run([python, "-I", "-c", code], capture_output=True).stdout),
            )
    for name in names.values():
        with rmgraph.connect(uri, name) as pool:
            pool.drop()


def warm_events(pythons: dict[str, Path], kind: str, stores: dict[str, str]) -> None:
    """The versions take short turns, and each figure is the median of the ratios of those."""
    script = Path(__file__).with_name("warm_events.py")
    rounds = defaultdict(list)
    with ExitStack() as stack:
        processes = {}
        for version, python in pythons.items():
            line = [python, "-I", script, stores[version], f"bench-{uuid.uuid4().hex[:8]}"]
            started = subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            processes[version] = stack.enter_context(started)
        for _ in range(WARM_UP + WARM_ROUNDS):
            for version, process in processes.items():
                assert process.stdout is not None
                print(file=process.stdin, flush=True)
                for work, times in json.loads(process.stdout.readline()).items():
                    rounds[work, version].append(times)
    heading(f"Against {RELEASE}, on {kind}", "Wall time", "Target", "CPU time", "Target")
    for work in dict.fromkeys(work for work, _ in rounds):
        ratios = np.divide(rounds[work, "now"], rounds[work, "then"])
        wall, cpu = np.median(ratios[WARM_UP:], axis=0)
        row(work, *verdict(wall, most=1.1), *verdict(cpu, most=1.1))


def main() -> None:
    figures = defaultdict(list)
    with harness.neo4j() as uri, bare(uri) as session, tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for prefix, points in (("s", uniform(SERVERS, 1)), ("r", uniform(REQUESTS, 2))):
            lines = (f"{id},{x},{y}\n" for id, (x, y) in named(prefix, points).items())
            (folder / f"{prefix}.csv").write_text("id,x,y\n" + "".join(lines))
        pythons = {"then": install(folder / "then", RELEASE), "now": install(folder / "now", None)}
        for number in range(1 + ROUNDS):
            for key, figure in one_round(pythons, uri, session, folder):
                figures[key] += [figure] * (number > 0)
        warm_events(pythons, "Neo4j", dict.fromkeys(pythons, uri))
        warm_events(pythons, "a file", {version: str(folder / f"{version}.db") for version in pythons})
    median = {key: float(np.median(values)) for key, values in figures.items()}
    heading(f"{SERVERS:,} servers, {REQUESTS:,} requests", "Now", "Against", "Its figure", "Ratio", "Target")
    for (work, version), theirs in median.items():
        ours, shown = median[work, "now"], (lambda gb: f"{gb:.2f} GB") if "memory" in work else duration
        if version == "bare":
            row(work, shown(ours), "a bare write", shown(theirs), *verdict(theirs / ours, least=0.6))
        elif version == "then":
            row(work, shown(ours), RELEASE, shown(theirs), *verdict(ours / theirs, most=1.1))


if __name__ == "__main__":
    main()
