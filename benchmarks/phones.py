"""An order's time while drivers and riders use their narrow tokens, and a control room is open."""

import asyncio
import multiprocessing
import os
import secrets
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing.sharedctypes import Synchronized
from pathlib import Path
from unittest.mock import patch

import numpy as np
from playwright.sync_api import sync_playwright

import rmgraph
from benchmarks import harness
from benchmarks.harness import duration, heading, row, verdict
from benchmarks.page import CHROMIUM_FLAGS
from benchmarks.service import Client, service
from rmgraph.service import signing

CABS = 300  # that each have a rider, and 100 more that are free and do not report
REPORT_SECONDS = 4.0
ORDERS = 100  # in each round
ORDER_SECONDS = 0.1  # between two of them, on average
ROUNDS = 3


def place(rng: np.random.Generator) -> dict[str, float]:
    return {"lat": 59.88 + rng.random() / 12, "lon": 10.65 + rng.random() / 6}


def token(pool: str, server: str | None = None, request: str | None = None) -> str:
    signer = signing.required(signing.Signer.from_environment())
    return signer.token(signing.bearer_for(pool, server, request, False, None))


async def track(port: int, pool: str, cab: int) -> None:
    """As the rider's page does."""
    client = Client(pool, await asyncio.open_connection("127.0.0.1", port))
    link = f"/pools/{pool}/track?token={token(pool, request=f'ride-{cab}')}"
    call = f"GET {link} HTTP/1.1\r\nHost: localhost\r\n\r\n"
    await asyncio.sleep(np.random.default_rng(CABS + cab).random() * REPORT_SECONDS)
    while True:
        await client.exchange(call)
        await asyncio.sleep(REPORT_SECONDS)


async def report(port: int, pool: str, cab: int) -> None:
    rng = np.random.default_rng(cab)
    client = Client(pool, await asyncio.open_connection("127.0.0.1", port), token(pool, f"cab-{cab}"))
    await asyncio.sleep(rng.random() * REPORT_SECONDS)
    while True:
        await client.send({"event": "move", "id": f"cab-{cab}", "time": time.time(), **place(rng)})
        await asyncio.sleep(REPORT_SECONDS)


async def follow(port: int, pool: str, cab: int, followers: Synchronized) -> None:
    """It counts itself among the followers when its first event has come."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    call = f"GET /pools/{pool}/log?server=cab-{cab}&after=end HTTP/1.1\r\n"
    call += f"Authorization: Bearer {token(pool, f'cab-{cab}')}\r\n"
    writer.write(f"{call}Host: localhost\r\nAccept: text/event-stream\r\n\r\n".encode())
    await reader.readuntil(b'"move"')
    followers.value += 1
    while await reader.read(65_536):
        pass
    raise ConnectionError(f"The feed of cab-{cab} has ended.")


def run_phones(port: int, pool: str, followers: Synchronized) -> None:
    async def run() -> None:
        feeds = [follow(port, pool, cab, followers) for cab in range(CABS)]
        await asyncio.gather(
            *feeds, *(work(port, pool, cab) for work in (report, track) for cab in range(CABS))
        )

    asyncio.run(run())


def run_page(port: int, pool: str, pages: Synchronized) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        page = browser.new_page(http_credentials={"username": "", "password": os.environ["RMGRAPH_TOKEN"]})
        with page.expect_response(lambda response: f"/pools/{pool}/log" in response.url):
            page.goto(f"http://127.0.0.1:{port}/?pool={pool}")
        pages.value = 1
        while pages.value:
            page.wait_for_timeout(200)


@contextmanager
def busy(port: int, pool: str) -> Iterator[None]:
    """The phones and the page run in processes of their own, so that they do not delay the timed client."""
    context = multiprocessing.get_context("spawn")
    followers = context.Value("i", 0)
    pages = context.Value("i", 0)
    phones = context.Process(target=run_phones, args=(port, pool, followers))
    page = context.Process(target=run_page, args=(port, pool, pages))
    phones.start()
    page.start()
    try:
        while followers.value < CABS or not pages.value:
            assert (phones.exitcode, page.exitcode) == (None, None)
            time.sleep(0.1)
        yield
        assert (phones.exitcode, page.exitcode) == (None, None)
    finally:
        pages.value = 0
        phones.kill()
        phones.join()
        page.join(30)
        page.kill()


async def order_times(port: int, pool: str) -> list[float]:
    rng = np.random.default_rng(0)
    client = Client(pool, await asyncio.open_connection("127.0.0.1", port), os.environ["RMGRAPH_TOKEN"])
    times = []
    for _ in range(ORDERS):
        order = {"id": uuid.uuid4().hex, **place(rng)}
        await asyncio.sleep(rng.random() * ORDER_SECONDS)
        began = time.perf_counter()
        await client.send(order)
        times.append(time.perf_counter() - began)
        await asyncio.sleep(rng.random() * ORDER_SECONDS)
        await client.send({"event": "release", "id": order["id"], **place(rng)})
    client.writer.close()
    return times


def measure(name: str, store: str) -> None:
    """An idle and a busy service take turns. The first round only warms up."""
    rng = np.random.default_rng(0)
    rounds = []
    with ExitStack() as stack:
        pool = stack.enter_context(rmgraph.connect(store, f"bench-{uuid.uuid4().hex[:8]}"))
        pool.create("geo", learn=True, patience=600, speed=8, accept_within=30, silent_after=600)
        stack.callback(pool.drop)
        pool.ingest({f"cab-{cab}": tuple(place(rng).values()) for cab in range(CABS + 100)})
        for cab in range(CABS):
            pool.match(
                f"ride-{cab}",
                tuple(place(rng).values()),
                to=tuple(place(rng).values()),
                assign_to=f"cab-{cab}",
            )
            pool.accept(f"ride-{cab}", f"cab-{cab}")
        stack.enter_context(
            patch.dict(os.environ, RMGRAPH_TOKEN=secrets.token_hex(), RMGRAPH_SIGNING_KEY=secrets.token_hex())
        )
        port, _ = stack.enter_context(service(store))
        for _ in range(1 + ROUNDS):
            idle = asyncio.run(order_times(port, pool.name))
            with busy(port, pool.name):
                rounds.append((idle, asyncio.run(order_times(port, pool.name))))
    idle, loaded = (np.concatenate(times) for times in zip(*rounds[1:], strict=True))
    figures = (np.median(idle), np.median(loaded), np.percentile(loaded, 99))
    row(name, *map(duration, figures), *verdict(figures[1] / figures[0], most=2))


def main() -> None:
    heading("Store", "Idle median", "Busy median", "Busy p99", "Ratio of medians", "Target")
    with tempfile.TemporaryDirectory() as folder:
        measure("file", str(Path(folder) / "pools.db"))
    with harness.neo4j() as uri:
        measure("Neo4j", uri)


if __name__ == "__main__":
    main()
