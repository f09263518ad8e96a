"""The service of both versions on Neo4j, under the load of `benchmarks.service`."""

import asyncio
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import uniform, write_points
from benchmarks.release.commands import command, drop
from benchmarks.release.versions import Bench, Turns, new_table
from benchmarks.service import CLIENTS, SERVERS, load, requests, service

_SECONDS = 0.5  # of a turn


def _under_load(bench: Bench, python: Path) -> Turns:
    uri, name = bench.new_pool("Neo4j")
    command(python, "ingest", bench.folder / "served.csv", "--store", uri, "--pool", name)
    events = requests(0)
    try:
        with service(uri, python) as (port, _):
            while True:
                one, many = (asyncio.run(load(port, name, count, events, _SECONDS)) for count in (1, CLIENTS))
                yield {"One client": np.mean(one), f"{CLIENTS} clients": np.mean(many)}
    finally:
        drop(uri, name)


def main(bench: Bench) -> None:
    write_points(bench.folder / "served.csv", "s", uniform(SERVERS, 1))
    new_table("The mean time of an answer over HTTP")
    bench.compare(partial(_under_load, bench), rounds=40, warm_up=15)
