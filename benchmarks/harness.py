"""Timing, tables, and a Neo4j to measure against."""

import math
import multiprocessing
import os
import platform
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from rmgraph import local_neo4j
from rmgraph.metrics import Floats


def machine() -> str:
    packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "networkx", "neo4j"))
    memory = psutil.virtual_memory().total / 2**30
    hardware = f"{os.cpu_count()} cores ({platform.machine()}), {memory:.0f} GB"
    return f"{hardware}, Python {platform.python_version()}, {packages}"


def uniform(count: int, seed: int) -> Floats:
    return np.random.default_rng(seed).random((count, 2))


def named(prefix: str, points: Floats) -> dict[str, list[float]]:
    return {f"{prefix}{index}": point for index, point in enumerate(points.tolist())}


def write_points(file: Path, prefix: str, points: Floats) -> None:
    """A CSV file of the `named` points."""
    lines = (f"{id},{x},{y}\n" for id, (x, y) in named(prefix, points).items())
    file.write_text("id,x,y\n" + "".join(lines))


def peak_memory() -> float:
    """This process's, in GB. Linux's `ru_maxrss` would count the parent's too."""
    if sys.platform != "linux":
        return math.nan
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e9


def in_new_process(work: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The least wall time of some runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def duration(value: float) -> str:
    return (
        f"{value:.3g} s"
        if value >= 1
        else f"{value * 1e3:.3g} ms"
        if value >= 1e-3
        else f"{value * 1e6:.3g} µs"
    )


def percentiles(times: Sequence[float]) -> list[str]:
    return [duration(value) for value in np.percentile(times, [50, 90, 99, 99.9, 100])]


PERCENTILES = ("p50", "p90", "p99", "p99.9", "Longest")


def heading(*columns: str) -> None:
    print()
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def verdict(ratio: float, *, most: float | None = None, least: float | None = None) -> list[str]:
    """The cells for a ratio and its target."""
    if most is not None:
        return [f"{ratio:.3g}×", f"≤ {most:g}×: {'met' if ratio <= most else '**missed**'}"]
    if least is not None:
        return [f"{ratio:.3g}×", f"≥ {least:g}×: {'met' if ratio >= least else '**missed**'}"]
    return [f"{ratio:.3g}×", ""]


@contextmanager
def neo4j() -> Iterator[str]:
    """NEO4J_URI, or else the URI of a local server for the occasion. Its login is in the environment."""
    if os.environ.get("NEO4J_URI"):
        yield os.environ["NEO4J_URI"]
        return
    with tempfile.TemporaryDirectory() as folder:
        try:
            server = local_neo4j.up(folder)
            os.environ.update(NEO4J_USERNAME=server.username, NEO4J_PASSWORD=server.password)
            yield server.uri
        finally:
            local_neo4j.down(folder)
