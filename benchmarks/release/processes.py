"""The parts that run `timed_work.py` under both versions."""

import json
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

from benchmarks.controllers import CAPACITY, CONTROLLERS, LAYOUTS, SERVERS, places_of
from benchmarks.harness import uniform
from benchmarks.release.commands import command, drop
from benchmarks.release.versions import STORES, Bench, Turns, new_table

_SCRIPT = Path(__file__).with_name("timed_work.py")
# Servers, requests and rounds.
_SIMULATED = (
    (5_000, 5_000, 30),
    (10_000, 10_000, 20),
    (100_000, 80_000, 20),
    (100_000, 100_000, 3),
    (1_000_000, 800_000, 6),
)


@contextmanager
def _started(python: Path, *arguments: object) -> Iterator[subprocess.Popen[str]]:
    line = [python, "-I", _SCRIPT, *map(str, arguments)]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.communicate()


def _one_turn(*processes: subprocess.Popen[str]) -> list[dict[str, float]]:
    """The figures of each, which all work at the same time."""
    for process in processes:
        print(file=process.stdin, flush=True)
    return [json.loads(process.stdout.readline()) for process in processes]


def _turns(arguments: tuple[object, ...], python: Path) -> Turns:
    with _started(python, *arguments) as process:
        while True:
            yield _one_turn(process)[0]


def _turns_in_a_pool(bench: Bench, store: str, work: str, python: Path) -> Turns:
    return _turns((work, *bench.new_pool(store)), python)


def engines(bench: Bench) -> None:
    new_table("In memory")
    for servers, requests, rounds in _SIMULATED:
        bench.compare(partial(_turns, ("in_memory", servers, requests)), rounds)
    for engine in ("compiled", "networkx"):
        bench.compare(partial(_turns, ("one_by_one", engine, "without")), rounds=79)
    new_table("In memory, as the pool fills from 70% to 80%")
    bench.compare(partial(_turns, ("one_by_one", "networkx", "with")), rounds=10, warm_up=70)


def events(bench: Bench) -> None:
    for store in STORES:
        new_table(f"A warm controller, on {store}")
        bench.compare(partial(_turns_in_a_pool, bench, store, "events"), rounds=60, warm_up=20)
        bench.compare(partial(_turns_in_a_pool, bench, store, "learning"), rounds=12, warm_up=2)


def scale(bench: Bench) -> None:
    def on_roads(python: Path) -> Turns:
        """Each turn is a new process, as its peak memory counts."""
        while True:
            with closing(_turns_in_a_pool(bench, "a file", "on_roads", python)) as turns:
                figures = next(turns)
            yield figures

    new_table("Long lives and large networks")
    bench.compare(partial(_turns_in_a_pool, bench, "a file", "aged"), rounds=20)
    bench.compare(on_roads, rounds=4)


def _busy_controllers(bench: Bench, layout: str, count: int, python: Path) -> Turns:
    file, name = bench.new_pool("a file")
    places = places_of(layout, count, file, bench.uri, name)
    with ExitStack() as stack:
        for address, pool in set(places):
            command(python, "ingest", bench.folder / "depots.csv", "--store", address, "--pool", pool)
            stack.callback(drop, address, pool)
        processes = [
            stack.enter_context(_started(python, "busy_controller", *place, number))
            for number, place in enumerate(places)
        ]
        while True:
            turns = _one_turn(*processes)
            answered = sum(turn["answered"] for turn in turns)
            yield {f"{layout}, {count}": max(turn["seconds"] for turn in turns) / answered}


def controllers(bench: Bench) -> None:
    lines = (f"{id},{x},{y},{CAPACITY}\n" for id, (x, y) in enumerate(uniform(SERVERS, 99).tolist()))
    (bench.folder / "depots.csv").write_text("id,x,y,capacity\n" + "".join(lines))
    new_table("The time of a request, by layout and number of controllers")
    for layout in LAYOUTS:
        for count in CONTROLLERS:
            bench.compare(partial(_busy_controllers, bench, layout, count), rounds=14, warm_up=4)
