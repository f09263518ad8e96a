"""Work that is timed in turns: `python timed_work.py NAME [ARGUMENT …]`.

It runs under either version of rmgraph, so it imports nothing else of this checkout. For each line on its
standard input it does one turn, and prints the figures as JSON.
"""

import json
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import count, islice
from pathlib import Path

import numpy as np

import rmgraph
from rmgraph.matching import simulate
from rmgraph.metrics.sources import Roads

Figures = dict[str, float]
EACH = 10  # single events of each kind in a turn
BUSY_SECONDS = 0.5  # of a busy controller's turn


def seconds(work: Callable[..., object], *arguments: object, **options: object) -> float:
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def uniform(size: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).random((size, 2))


def peak_memory() -> Figures:
    kilobytes = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    return {"Its peak memory": kilobytes * 1024 / 1e9}


@contextmanager
def passing_pool(address: str, name: str) -> Iterator[rmgraph.Pool]:
    with rmgraph.connect(address, name) as pool:
        try:
            yield pool
        finally:
            pool.drop()


def in_memory(servers: str, requests: str) -> Iterator[Figures]:
    points = uniform(int(servers), 1), uniform(int(requests), 2)
    while True:
        yield {f"`simulate`, {int(servers):,} × {int(requests):,}": seconds(rmgraph.simulate, *points)}


def one_by_one(engine: str, reasons: str) -> Iterator[Figures]:
    """The mean of 100 requests a turn, as 10,000 servers fill. `reasons` is "with" or "without"."""
    metric, servers, requests = simulate.embed(uniform(10_000, 1), uniform(10_000, 2), "euclidean")
    matcher = simulate.start(metric, servers, np.ones(10_000, np.int64), 3, engine)
    times = (
        seconds(matcher.decide, requests[[seq]], np.array([seq]), explained=reasons == "with")
        for seq in count()
    )
    while True:
        yield {f"One request, `{engine}`, {reasons} its reasons": sum(islice(times, 100)) / 100}


class Pools:
    """Two that are half used, and one with 200 busy cabs and 10,000 waiting requests.

    Each has a file of its own, or single events would pay for the checkpoints of the batches.
    """

    def __init__(self, plain: rmgraph.Pool, moving: rmgraph.Pool, queued: rmgraph.Pool) -> None:
        self.moving = moving
        self.plain = plain
        self.queued = queued
        self.rng = np.random.default_rng(0)
        self.ids = map(str, count())
        for pool in (plain, moving):
            pool.ingest({f"s{number}": self.point() for number in range(5_000)})
            pool.match_all({next(self.ids): self.point() for _ in range(2_500)})
        cabs = [rmgraph.Add(f"s{number}", self.point(), tags=ramp(number)) for number in range(200)]
        queued.ingest(cabs, patience=86_400)
        self.running = [next(self.ids) for _ in cabs]
        queued.match_all({id: self.point() for id in self.running})
        queued.match_all([rmgraph.Request(next(self.ids), self.point(), ramp(k)) for k in range(10_000)])

    def point(self) -> tuple[float, ...]:
        return tuple(self.rng.random(2).tolist())

    def release(self, at: tuple[float, ...]) -> None:
        self.running += [each.request for each in self.queued.release(self.running.pop(0), at).decided]

    def one_turn(self) -> Figures:
        servers = self.rng.choice(5_000, 1_000, replace=False)
        moves = [rmgraph.Move(f"s{number}", self.point()) for number in servers]
        figures = defaultdict(float)

        def measure(work: str, share: float, *call: object) -> None:
            began = time.process_time()
            figures[work] += share * seconds(*call)
            figures[f"{work}, in processor time"] += share * (time.process_time() - began)

        measure("1,000 moves in one batch", 1, self.moving.match_all, moves)
        for number in servers[:EACH]:
            singles = {
                "`Pool.match`": (self.plain.match, next(self.ids), self.point()),
                "A release beside a queue": (self.release, self.point()),
                "A request beside a queue": (self.queued.match, next(self.ids), self.point()),
                "A move beside a queue": (self.queued.move, f"s{number % 200}", self.point()),
                "A tick beside a queue": (self.queued.tick,),
            }
            for work, call in singles.items():
                measure(work, 1 / EACH, *call)
        return figures


def ramp(number: int) -> list[str]:
    return ["ramp"] if number % 10 == 0 else []


def events(address: str, name: str) -> Iterator[Figures]:
    with ExitStack() as stack:
        pools = []
        for part in ("plain", "moving", "queued"):
            own_address = address if "://" in address else f"{address}-{part}"
            pools.append(stack.enter_context(passing_pool(own_address, f"{name}-{part}")))
        work = Pools(*pools)
        while True:
            yield work.one_turn()


def trips(busy: int) -> Iterator[rmgraph.Request | rmgraph.Release]:
    """Requests and their releases, so that this many are running."""
    rng = np.random.default_rng(0)
    for trip in count():
        yield rmgraph.Request(f"r{trip}", tuple(rng.random(2).tolist()))
        if trip >= busy:
            yield rmgraph.Release(f"r{trip - busy}", tuple(rng.random(2).tolist()))


def learning(address: str, name: str) -> Iterator[Figures]:
    """A turn is long enough to meet a refresh of the prices."""
    with passing_pool(address, name) as pool:
        pool.ingest(enumerate(uniform(2_200, 1).tolist()), learn=True)
        day = trips(1_200)
        pool.match_all(islice(day, 4_000))
        while True:
            yield {
                "An event with `--learn`": sum(seconds(pool.send, each) for each in islice(day, 300)) / 300
            }


def aged(address: str, name: str) -> Iterator[Figures]:
    with passing_pool(address, name) as pool:
        pool.ingest(enumerate(uniform(2_000, 1).tolist()))
        day = trips(1_200)
        while True:
            taken = seconds(pool.match_all, list(islice(day, 10_000)))
            yield {"A request and its release, in a batch": taken / 5_000} | peak_memory()


def on_roads(address: str, name: str) -> Iterator[Figures]:
    """A grid of 200,704 nodes with random lengths each way, for 5,000 servers and 4,000 requests."""
    side = 448
    nodes = np.arange(side**2).reshape(side, side)
    tails = np.r_[nodes[1:].ravel(), nodes[:, 1:].ravel()]
    heads = np.r_[nodes[:-1].ravel(), nodes[:, :-1].ravel()]
    lengths = np.random.default_rng(0).uniform(1, 1.5, 2 * len(tails))
    locations = np.column_stack(np.divmod(nodes.ravel(), side)).astype(float)
    roads = Roads(list(map(str, nodes.ravel())), np.r_[tails, heads], np.r_[heads, tails], lengths, locations)
    servers = list(enumerate(((side - 1) * uniform(5_000, 1)).tolist()))
    requests = list(enumerate(((side - 1) * uniform(4_000, 2)).tolist()))
    with passing_pool(address, name) as pool:
        figures = {
            "`ingest` on roads": seconds(pool.ingest, servers, network=roads),
            "`match` on roads": seconds(pool.match_all, requests),
            "`audit` on roads": seconds(pool.audit),
        }
    yield figures | peak_memory()


def busy_controller(address: str, name: str, number: str) -> Iterator[Figures]:
    """Sends single requests without a break, to a pool that is there already."""
    rng = np.random.default_rng(int(number))
    ids = (f"{number}-{id}" for id in count())
    with rmgraph.connect(address, name) as pool:
        while True:
            start = time.perf_counter()
            answered = 0
            while time.perf_counter() - start < BUSY_SECONDS:
                pool.match(next(ids), rng.random(2).tolist())
                answered += 1
            yield {"answered": answered, "seconds": time.perf_counter() - start}


WORK = {
    work.__name__: work for work in (in_memory, one_by_one, events, learning, aged, on_roads, busy_controller)
}

if __name__ == "__main__":
    with closing(WORK[sys.argv[1]](*sys.argv[2:])) as turns:
        for _ in sys.stdin:
            print(json.dumps(next(turns)), flush=True)
