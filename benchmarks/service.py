"""The service on Neo4j, under load from this process: `python -m benchmarks.service [EVENTS]`."""

import asyncio
import itertools
import json
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import rmgraph
from benchmarks import harness
from benchmarks.harness import duration, heading, named, row, uniform, verdict
from benchmarks.stores import filled

CLIENTS, ROUNDS, SECONDS, WARM_UP = 64, 5, 2.0, 4
SERVERS = 150_000
CABS, BUSY, LIST = 2_000, 1_000, 500


@contextmanager
def service(uri: str, python: Path | str = sys.executable) -> Iterator[tuple[int, psutil.Process]]:
    command = [python, "-I", "-m", "rmgraph", "serve", "--store", uri, "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as child:
        try:
            line = next(line for line in child.stderr if line.startswith("Serving at"))
            yield int(line.rpartition(":")[2].strip("/\n")), psutil.Process(child.pid)
        finally:
            child.terminate()


class Client:
    """One kept-alive connection. A library's client would take more of the two cores than the service."""

    def __init__(
        self, pool: str, streams: tuple[asyncio.StreamReader, asyncio.StreamWriter], token: str = ""
    ) -> None:
        self._head = (
            f"POST /pools/{pool}/events HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
        )
        self._head += f"Authorization: Bearer {token}\r\n" if token else ""
        self._reader, self.writer = streams

    async def send(self, events: Any) -> None:
        body = json.dumps(events)
        await self.exchange(f"{self._head}Content-Length: {len(body)}\r\n\r\n{body}")

    async def exchange(self, call: str) -> None:
        self.writer.write(call.encode())
        head = await self._reader.readuntil(b"\r\n\r\n")
        answer = await self._reader.readexactly(int(head.partition(b"content-length: ")[2].split()[0]))
        assert b'"error"' not in answer, answer


def requests(seed: int) -> Iterator[dict[str, Any]]:
    rng = np.random.default_rng(seed)
    return ({"id": uuid.uuid4().hex, "x": rng.random(), "y": rng.random()} for _ in itertools.count())


async def load(
    port: int, pool: str, clients: int, events: Iterator[Any], seconds: float = SECONDS
) -> list[float]:
    """The time of each answer, as so many clients each send one request after another."""
    times, end = [], time.perf_counter() + seconds

    async def work(client: Client) -> None:
        while (began := time.perf_counter()) < end:
            await client.send(next(events))
            times.append(time.perf_counter() - began)
        client.writer.close()

    opened = [Client(pool, await asyncio.open_connection("127.0.0.1", port)) for _ in range(clients)]
    await asyncio.gather(*map(work, opened))
    return times


def direct(pool: rmgraph.Pool, events: Iterator[Any]) -> list[float]:
    times, end = [], time.perf_counter() + SECONDS
    while time.perf_counter() < end:
        event = next(events)
        times.append(harness.seconds(lambda event=event: pool.match(event["id"], (event["x"], event["y"]))))
    return times


def rates(uri: str) -> None:
    """The pools stay under half full. The three kinds of load take turns."""
    with filled(uri, SERVERS, 2_000) as own, filled(uri, SERVERS, 2_000) as served, service(uri) as (port, _):
        events = requests(0)
        rounds = [
            (direct(own, events), *(asyncio.run(load(port, served.name, n, events)) for n in (1, CLIENTS)))
            for _ in range(WARM_UP + ROUNDS)
        ]
    library, one, many = (np.concatenate(times) for times in zip(*rounds[WARM_UP:], strict=True))
    heading("Work", "Its figure", "Against", "Its figure", "Ratio", "Target")
    rate, single = (f"{len(times) / (ROUNDS * SECONDS):,.0f} a second" for times in (many, one))
    row(
        f"{CLIENTS} clients, single events",
        rate,
        "one client",
        single,
        *verdict(len(many) / len(one), least=8),
    )
    ours, theirs = np.median(one), np.median(library)
    row(
        "one client's median",
        duration(ours),
        "`Pool.match`",
        duration(theirs),
        *verdict(ours / theirs, most=1.5),
    )
    tail, median = np.percentile(many, [99, 50])
    row(
        f"p99 with {CLIENTS} clients",
        duration(tail),
        "their median",
        duration(median),
        *verdict(tail / median, most=5),
    )


async def long_day(port: int, pool: str, process: psutil.Process, count: int) -> list[float]:
    """Requests and their releases, in lists. Returns the resident GB after a tenth of them, and after all."""
    client, arrivals = Client(pool, await asyncio.open_connection("127.0.0.1", port)), requests(1)
    running, memory = [next(arrivals) for _ in range(BUSY)], []
    await client.send(running)
    for _ in range(count // LIST):
        new = [next(arrivals) for _ in range(LIST // 2)]
        ended = [next(arrivals) | {"event": "release", "id": old["id"]} for old in running[: len(new)]]
        running = running[len(new) :] + new
        await client.send(ended + new)
        memory.append(process.memory_info().rss / 1e9)
    client.writer.close()
    return [memory[len(memory) // 10 - 1], memory[-1]]


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    with harness.neo4j() as uri:
        rates(uri)
        if count:
            with (
                rmgraph.connect(uri, f"bench-{uuid.uuid4().hex[:8]}") as pool,
                service(uri) as (port, process),
            ):
                pool.ingest(named("s", uniform(CABS, 1)))
                early, late = asyncio.run(long_day(port, pool.name, process, count))
                row(
                    f"memory after {count:,} events",
                    f"{late:.3f} GB",
                    f"after {count // 10:,}",
                    f"{early:.3f} GB",
                    *verdict(late / early, most=1.2),
                )
                pool.drop()


if __name__ == "__main__":
    main()
