"""Times the events of a warm controller, for `release` to compare two versions of rmgraph.

It runs under either version, so it imports nothing else of this checkout. Its arguments are a store and a
pool's name. For each line on its standard input it does one short round, and prints the times as JSON.
"""

import json
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from itertools import count

import numpy as np

import rmgraph

EACH = 10  # single events of each kind in a round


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

    def one_round(self) -> dict[str, list[float]]:
        """The wall time and the CPU time of each kind of work."""
        times: dict[str, list[float]] = {}

        def measure(name: str, work: Callable[[], object]) -> None:
            wall = time.perf_counter()
            cpu = time.process_time()
            work()
            total = times.setdefault(name, [0.0, 0.0])
            total[0] += time.perf_counter() - wall
            total[1] += time.process_time() - cpu

        servers = self.rng.choice(5_000, 1_000, replace=False)
        moves = [rmgraph.Move(f"s{number}", self.point()) for number in servers]
        measure("1,000 moves in one batch", partial(self.moving.match_all, moves))
        for number in servers[:EACH]:
            measure("`Pool.match`", partial(self.plain.match, next(self.ids), self.point()))
            measure("a release beside a queue", partial(self.release, self.point()))
            measure("a request beside a queue", partial(self.queued.match, next(self.ids), self.point()))
            measure("a move beside a queue", partial(self.queued.move, f"s{number % 200}", self.point()))
            measure("a tick beside a queue", self.queued.tick)
        return times


def ramp(number: int) -> list[str]:
    return ["ramp"] if number % 10 == 0 else []


def main() -> None:
    store, name = sys.argv[1:]
    with ExitStack() as stack:
        pools = []
        for part in ("plain", "moving", "queued"):
            address = store if "://" in store else f"{store}-{part}"
            pools.append(stack.enter_context(rmgraph.connect(address, f"{name}-{part}")))
        work = Pools(*pools)
        for _ in sys.stdin:
            print(json.dumps(work.one_round()), flush=True)
        for pool in pools:
            pool.drop()


if __name__ == "__main__":
    main()
