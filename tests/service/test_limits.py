"""How much the service takes, and what it keeps room for."""

import json
import re
import resource
import select
import socket
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing, contextmanager

import pytest

from rmgraph.local_neo4j.waiting import wait_until
from rmgraph.service import limits
from tests.faults.jobs import LIMIT
from tests.serving import serving


@pytest.fixture(scope="module", autouse=True)
def _many_files():
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 8_192)), hard))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


def opened(stack, service, text):
    """A connection that has sent this text."""
    connection = stack.enter_context(socket.create_connection(("127.0.0.1", service.port), LIMIT))
    connection.sendall(text.encode())
    return connection


def post(pool, event, missing=0):
    """The text of a call, which lacks so many bytes of its body."""
    body = json.dumps(event)
    head = f"POST /pools/{pool}/events HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    return f"{head}Content-Length: {len(body) + missing}\r\n\r\n{body}"


def answered(connections):
    poll = select.poll()
    for connection in connections:
        poll.register(connection, select.POLLIN)
    return len(poll.poll(0))


@contextmanager
def no_commits(store):
    with closing(sqlite3.connect(store, timeout=LIMIT)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield
        other.rollback()


def test_too_much_at_once_is_413_and_errors_are_json(service, pool):
    assert service.send(pool, [{}] * (limits.LIST_LENGTH + 1))[0] == 413
    assert (
        service.call("POST", f"/pools/{pool}/events", b"", content_length=str(limits.BODY_BYTES + 1))[0]
        == 413
    )
    for method, path, code in (
        ("GET", "/nowhere", 404),
        ("DELETE", "/pools", 405),
        ("GET", f"/pools/{pool}/log?after=x", 422),
    ):
        assert service.call(method, path)[1]["code"] == code


def test_a_full_queue_is_503_at_once_and_what_it_took_is_stored(service, shared_store, pool):
    lists = [[{"id": f"{k}-{n}", "x": n} for n in range(limits.LIST_LENGTH)] for k in range(12)]
    with ThreadPoolExecutor(len(lists)) as clients, closing(sqlite3.connect(shared_store)) as other:
        other.execute("BEGIN IMMEDIATE")
        calls = as_completed([clients.submit(service.send, pool, events) for events in lists])
        assert [next(calls).result()[0] for _ in range(2)] == [503, 503]
        assert service.get(f"/pools/{pool}")["requests"] == 0
        other.rollback()
        assert [call.result()[0] for call in calls] == [200] * 10
    assert service.get(f"/pools/{pool}")["requests"] == limits.QUEUED_EVENTS


def test_a_flood_of_moves_leaves_room_for_orders_and_none_overtakes_it(service, shared_store, pool):
    service.send(pool, [{"event": "add", "id": id, "x": 0} for id in "ab"])
    moves = [{"event": "move", "id": "a", "x": x} for x in range(1, 1 + limits.LIST_LENGTH)]
    with ExitStack() as stack:
        with no_commits(shared_store):
            flood = [opened(stack, service, post(pool, moves)) for _ in range(12)]
            assert wait_until(lambda: answered(flood) == 7, LIMIT)
            mixed = [opened(stack, service, post(pool, [*moves[1:], {"event": "tick"}])) for _ in range(3)]
            assert wait_until(lambda: answered(mixed) == 1, LIMIT)
            order = opened(stack, service, post(pool, {"id": "r", "x": 1_000}))
            assert service.send(pool, moves[0])[0] == 503
        assert order.recv(12) == b"HTTP/1.1 200"
        assert sorted(each.recv(12)[-3:] for each in flood) == [b"200"] * 5 + [b"503"] * 7
    found = service.get(f"/pools/{pool}/requests/r")
    assert (found["server"], found["cost"]) == ("a", 0)


def test_single_moves_take_only_half_of_the_open_calls(service, shared_store, pool):
    service.send(pool, {"event": "add", "id": "a", "x": 0})
    move = post(pool, {"event": "move", "id": "a", "x": 1})
    with ExitStack() as stack:
        with no_commits(shared_store):
            flood = [opened(stack, service, move) for _ in range(limits.OPEN_CALLS + 100)]
            assert wait_until(lambda: answered(flood) == limits.OPEN_CALLS // 2 + 100, LIMIT)
            order = opened(stack, service, post(pool, {"id": "r", "x": 1}))
            assert service.get(f"/pools/{pool}")["requests"] == 0
        assert order.recv(12) == b"HTTP/1.1 200"


def test_open_calls_and_feeds_each_have_their_own_limit(service, pool):
    follow = f"GET /pools/{pool}/log HTTP/1.1\r\nHost: localhost\r\nAccept: text/event-stream\r\n\r\n"
    with ExitStack() as stack:
        feeds = [opened(stack, service, follow) for _ in range(limits.FEED_CLIENTS)]
        assert wait_until(lambda: answered(feeds) == len(feeds), LIMIT)
        with service.feed(pool) as (response, rows):
            (notice,) = rows
        assert (response.status, notice["notice"], "2,000 clients" in notice["error"]) == (
            200,
            "unavailable",
            True,
        )

        assert service.send(pool, {"event": "add", "id": "for-all", "x": 0})[0] == 200
        for feed in feeds:
            with feed.makefile("rb") as lines:
                assert b"for-all" in next(line for line in lines if line.startswith(b"data: "))

        for _ in range(limits.OPEN_CALLS - 1):
            opened(stack, service, post(pool, {}, missing=1))
        assert service.call("GET", "/healthz")[0] == 200
        opened(stack, service, post(pool, {}, missing=1))
        assert wait_until(
            lambda: "1,000 calls open" in service.call("GET", "/healthz")[1].get("error", ""), 5
        )

    def is_followed():
        with service.feed(pool) as (_, rows):
            return next(rows).get("id") == "for-all"

    assert wait_until(lambda: service.call("GET", "/healthz")[0] == 200 and is_followed(), LIMIT)


@pytest.mark.parametrize("hard", [1_024, 8_192])
def test_the_limits_are_those_that_its_open_files_allow(tmp_path, hard):
    with serving(tmp_path / "pools.db", open_files=(1_024, hard)) as service, ExitStack() as stack:
        lowered = re.search(r"only 1,024 files.* and (\d+) pools.*ulimit", service.said)
        assert bool(lowered) == (hard == 1_024)
        most = int(lowered[1]) if lowered else limits.OPEN_POOLS
        idle = [opened(stack, service, "") for _ in range(1_500)]
        for number in range(most):
            assert service.call("PUT", f"/pools/p{number}", {"metric": "line"})[0] == 201
            assert service.get(f"/pools/p{number}")["servers"] == 0
        status, answer = service.call("PUT", "/pools/more", {"metric": "line"})
        assert (status, f"at most {most} pools" in answer["error"]) == (503, True)
        if lowered:
            assert answered(idle) > 500


@pytest.mark.slow
def test_a_client_that_sends_its_headers_slowly_is_cut_off(service, pool):
    start = "GET /healthz HTTP/1.1\r\nHost: localhost\r\n"
    with ExitStack() as stack:
        mute = opened(stack, service, "")
        slow = opened(stack, service, start)
        second_call = opened(stack, service, f"{start}\r\n{start}")
        slow_body = opened(stack, service, post(pool, {}, missing=1))
        _, rows = stack.enter_context(service.feed(pool))
        quiet, _ = stack.enter_context(service.feed(pool, query="server=nobody"))
        service.send(pool, {"event": "add", "id": "first", "x": 0})
        for _ in range(8):
            slow.sendall(b"More: headers\r\n")
            time.sleep(limits.HEADER_SECONDS / 10)
        for connection in (slow, second_call):
            assert b"headers took more than 10 s" in stack.enter_context(connection.makefile("rb")).read()
        assert (mute.recv(12), slow_body.recv(12)) == (b"", b"HTTP/1.1 408")
        service.send(pool, {"event": "add", "id": "second", "x": 0})
        assert [next(rows)["id"] for _ in range(2)] == ["first", "second"]
        # The same ten seconds have brought a quiet feed its sign of life.
        assert next(line for line in quiet if line.startswith(b"id")) in (b"id:1\n", b"id:2\n")


def test_endless_headers_are_cut_off(service):
    with ExitStack() as stack:
        connection = opened(stack, service, "GET /healthz HTTP/1.1\r\nLong: ")
        assert service.call("GET", "/healthz")[0] == 200
        connection.sendall(b"a" * (limits.HEADER_BYTES + 1))
        assert connection.recv(12) == b"HTTP/1.1 431"
