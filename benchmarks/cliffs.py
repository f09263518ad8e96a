"""Settings and events that could make a pool many times slower, each against a plain pool in the same run.

`python -m benchmarks.cliffs [NAME …]` runs some of the parts. All but the audit use the file store.
"""

import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

import rmgraph
from benchmarks import harness
from benchmarks.harness import duration, heading, named, row, seconds, uniform, verdict, write_points
from benchmarks.stores import bare, command
from rmgraph import Add, Pause, Release, Request
from rmgraph.stores import audit, open_store
from rmgraph.stores.neo4j.statements import statement

FLEET = 20_000


@contextmanager
def new_pool(servers, store: str | None = None, **settings) -> Iterator[rmgraph.Pool]:
    with tempfile.TemporaryDirectory() as folder:
        store = store or str(Path(folder, "pools.db"))
        with rmgraph.connect(store, f"bench-{uuid.uuid4().hex[:8]}", preload=True) as pool:
            pool.ingest(servers, **settings)
            try:
                yield pool
            finally:
                pool.drop()


def compare(work: str, taken: float, against: str, theirs: float, most: float) -> None:
    row(work, duration(taken), against, duration(theirs), *verdict(taken / theirs, most=most))


def match_file(servers, requests: np.ndarray, prepare: Callable, *flags: str) -> float:
    """The least time of `rmgraph match FILE` in a process of its own, each time on a new pool."""
    times = []
    for _ in range(2):
        with new_pool(servers) as pool:
            prepare(pool)
            file = Path(pool.store).with_name("requests.csv")
            write_points(file, "r", requests)
            times.append(
                seconds(lambda pool=pool, file=file: command(pool.store, pool, "match", file, *flags))
            )
    return min(times)


def engines() -> None:
    """The time of `--engine compiled` includes its loading."""
    servers = named("s", uniform(700, 1))
    shifted = uniform(700, 2) + np.array([0.5, 0])

    def forecast(pool: rmgraph.Pool) -> None:
        pool.forecast(uniform(700, 3).tolist(), 700)

    auto, compiled = (
        match_file(servers, shifted, forecast, "--engine", name) for name in ("auto", "compiled")
    )
    compare("700 shifted requests with a forecast, `--engine auto`", auto, "`compiled`", compiled, 2)


def restrictions() -> None:
    servers = named("s", uniform(60_000, 1))
    requests = uniform(40_000, 2)
    plain = match_file(servers, requests, lambda pool: None)
    for work, prepare in {
        "`match FILE` with one paused server": lambda pool: pool.pause("s0"),
        "`match FILE` with a `--max-cost` that rules out nothing": lambda pool: pool.configure(max_cost=0.2),
    }.items():
        compare(work, match_file(servers, requests, prepare), "a plain pool", plain, 1.5)


def refusals() -> None:
    with new_pool(named("s", uniform(100, 1))) as pool:
        few, many = ([Release(f"r{number}") for number in range(count)] for count in (2_000, 20_000))
        taken = seconds(lambda: pool.send_many(many), 3) / len(many)
        compare(
            "Each of 20,000 refused events",
            taken,
            "of 2,000",
            seconds(lambda: pool.send_many(few), 3) / len(few),
            1.5,
        )


def priorities() -> None:
    def one_round(priority: Callable[[int], float]) -> float:
        with new_pool(named("s", uniform(1_000, 1)), patience=100, window=10) as pool:
            places = enumerate(uniform(1_500, 2).tolist())
            pool.match_all([Request(f"r{k}", at, priority=priority(k), time=0) for k, at in places])
            return seconds(lambda: pool.tick(10))

    fares, equal = (
        min(one_round(each) for _ in range(3)) for each in (lambda k: k * 37 % 1_501, lambda k: 0)
    )
    compare("A round of 1,500 requests whose priorities all differ", fares, "equal ones", equal, 2)


def in_turns(*events: Callable[[int, list[float]], object]) -> list[float]:
    """The median time of each kind of event. They take turns, so that they meet the same machine."""
    turns = [
        [seconds(lambda event=event, k=k, at=at: event(k, at)) for event in events]
        for k, at in enumerate(uniform(300, 9).tolist())
    ]
    return np.median(turns[100:], axis=0).tolist()


def ride(pool: rmgraph.Pool, needs: tuple[str, ...] = ()) -> list[Callable]:
    """A request, its release and a move."""
    return [
        lambda k, at: pool.match(f"q{k}", at, needs=needs),
        lambda k, at: pool.release(f"q{k}", at[::-1]),
        lambda k, at: pool.move(f"s{k}", at),
    ]


def single_events() -> None:
    places = list(named("s", uniform(FLEET, 1)).items())
    with (
        new_pool(places) as plain,
        new_pool(
            [Add(*cab, tags=["lift"] if k % 5_000 == 0 else []) for k, cab in enumerate(places)]
        ) as rare,
        new_pool(places + list(named("p", uniform(FLEET, 2)).items())[:200]) as paused,
    ):
        paused.match_all([Pause(id) for id, _ in places])
        times = in_turns(*ride(plain), *ride(rare, ("lift",)), *ride(paused))
    compare("A request with a rare need among 20,000 servers", times[3], "a plain pool", times[0], 3)
    for index, kind in enumerate(("request", "release", "move")):
        compare(f"A {kind} beside 20,000 paused servers", times[6 + index], "a plain pool", times[index], 3)

    with new_pool(places[:300], patience=86_400) as plain, new_pool(places[:300], patience=86_400) as varied:
        varied.match_all(
            [Request(f"r{k}", at, [f"tag{k}"]) for k, at in enumerate(uniform(1_000, 3).tolist())]
        )
        usual, beside = in_turns(ride(plain)[2], ride(varied)[2])
    compare("A move beside 1,000 different sets of needs", beside, "a plain pool", usual, 3)


def memory_after(rides: int) -> float:
    """The pool's forecast ends after ten requests, and its prices are never refreshed again."""
    with new_pool(named("s", uniform(200, 1))) as pool:
        pool.forecast(uniform(50, 2).tolist(), 10)
        places = uniform(100, 3).tolist()
        for start in range(0, rides, 100):
            ids = [f"r{start + k}" for k in range(100)]
            pool.send_many([*map(Request, ids, places), *map(Release, ids)])
    return harness.peak_memory()


def memory() -> None:
    early, late = (harness.in_new_process(memory_after, rides) for rides in (30_000, 300_000))
    work = "Peak memory after 300,000 requests, with prices that are never refreshed"
    row(work, f"{late:.2f} GB", "after 30,000", f"{early:.2f} GB", *verdict(late / early, most=1.1))


def feasibility() -> None:
    servers = named("s", uniform(2_000, 1))
    with (
        harness.neo4j() as uri,
        bare(uri) as session,
        new_pool(servers, uri) as graph,
        new_pool(servers) as local,
    ):
        for pool in (graph, local):
            pool.match_all(named("r", uniform(2_000, 2)))
        in_cypher = seconds(
            lambda: session.run(statement("audit/feasibility"), pool=graph.name).consume(), 15
        )
        with closing(open_store(local.store)) as store:

            def check() -> None:
                audit.run(audit.Contents.read(store, store.header(local.name), {}), ["feasibility"])

            on_a_file = seconds(check, 15)
    compare("`feasibility` in Cypher, on a full pool of 2,000", in_cypher, "on a file", on_a_file, 3)


PARTS = (engines, restrictions, refusals, priorities, single_events, memory, feasibility)


def main() -> None:
    heading("Work", "Time", "Against", "Its time", "Ratio", "Target")
    for part in PARTS:
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()


if __name__ == "__main__":
    main()
