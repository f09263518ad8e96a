"""The log's filters, and what the feed tells a client that has missed events."""

import asyncio
import math
import threading
import time
from functools import partial
from itertools import islice

import pytest
from fastapi import Request

import rmgraph
from rmgraph.service import limits
from rmgraph.service.app import application
from rmgraph.service.feed.log_rows import Filter
from rmgraph.service.options import Options
from rmgraph.service.routes.log import read_log
from rmgraph.service.workers.all_pools import PoolWorkers
from tests.faults.jobs import LIMIT
from tests.real_fleet.referee import Referee
from tests.real_fleet.shift import RULES, Shift, through


def add(service, pool, ids):
    service.send(pool, [{"event": "add", "id": id, "x": 10 * number} for number, id in enumerate(ids)])


@pytest.mark.parametrize(
    ("query", "steps"),
    [
        ("server=a", [1, 3, 5, 7]),
        ("server=b", [2, 4, 5, 6]),
        ("request=r", [3, 5, 6]),
        ("event=add,move", [1, 2, 4, 7]),
        ("event=add&event=move&server=b", [2, 4]),
        ("server=&request=&event=", [1, 2, 3, 4, 5, 6, 7]),
    ],
)
def test_filters_give_the_same_rows_in_pages_and_in_the_feed(service, pool, query, steps):
    add(service, pool, "ab")
    with service.feed(pool, query=query) as (_, live):
        service.send(
            pool,
            [
                {"id": "r", "x": 1},
                {"event": "move", "id": "b", "x": 11},
                {"event": "decline", "id": "r", "server": "a"},
                {"event": "release", "id": "r"},
                {"event": "move", "id": "a", "x": 2},
            ],
        )
        rows = list(islice(live, len(steps)))
    assert [row["step"] for row in rows] == steps
    with service.feed(pool, query=query) as (_, late):
        assert list(islice(late, len(steps))) == rows
    paged = []
    page = {"next": 0}
    while page["next"] is not None:
        page = service.get(f"/pools/{pool}/log?{query}&limit=2&after={page['next']}")
        paged += page["events"]
    assert paged == rows


def test_a_question_that_takes_long_holds_up_no_feed(tmp_path):
    connect = partial(rmgraph.connect, tmp_path / "pools.db")
    with connect("p") as pool:
        pool.create("line")
    is_answered = threading.Event()

    async def is_fed_first():
        workers = PoolWorkers(connect, 1)
        app = application(workers, Options("127.0.0.1", 0, (), False, None, None, None), None)
        scope = {"type": "http", "app": app, "is_feed": True, "is_head": False, "bearer": None}
        worker = await workers.of("p")
        question = asyncio.create_task(worker.reader.call(lambda pool: is_answered.wait(2 * LIMIT)))
        try:
            async with asyncio.timeout(LIMIT):
                feed = await read_log(Request(scope), "p", after="end")
                await worker.send([rmgraph.Add("meanwhile", 0)])
                async for chunk in feed.body_iterator:
                    if "meanwhile" in chunk:
                        return not question.done()
        finally:
            is_answered.set()
            await workers.close()

    assert asyncio.run(is_fed_first())


def test_an_unknown_kind_is_refused(service, pool):
    status, answer = service.call("GET", f"/pools/{pool}/log?event=move,mvoe")
    assert (status, "'mvoe' is no kind" in answer["error"]) == (422, True)


def test_a_servers_feed_has_every_event_that_changes_its_requests(tmp_path):
    """The referee keeps its own account of who holds what."""
    with rmgraph.connect(tmp_path / "shift.db") as pool:
        pool.create("euclidean", **RULES)
        referee = Referee(**RULES, max_cost=math.inf)
        holders = {}
        changes = []
        step = 0

        def watch(event, answer, as_usual=referee.watch):
            nonlocal holders, step
            as_usual(event, answer)
            now = {id: referee.rides[id].cab for id in referee.open}
            rows = pool.log_page(step).events
            step += len(rows)
            for _, cab in holders.items() ^ now.items():
                if cab is not None:
                    changes.append(rows[0].event.kind)
                    assert Filter(server=cab).passes(rows[0]), rows
            holders = now

        referee.watch = watch
        Shift(through(pool), referee, cabs=12, orders=150).play()
    assert {"request", "release", "decline", "assign", "amend", "move"} <= set(changes)


def test_a_rare_row_is_found_beyond_the_first_page_and_a_slow_client_misses_none(service, shared_store, pool):
    add(service, pool, "ab")
    count = 30 * limits.PAGE  # more than its socket and its subscription hold
    with service.feed(pool) as (_, slow), service.feed(pool, "2", "server=b") as (_, rare):
        with rmgraph.connect(shared_store, pool) as other:
            other.send_many([rmgraph.Move("a", x + 1, data={"fill": "." * 300}) for x in range(count)])
            other.move("b", 5)
        assert next(rare)["step"] == count + 3
        assert [row["step"] for row in islice(slow, count + 3)] == list(range(1, count + 4))
    page = service.get(f"/pools/{pool}/log?server=b&after={count - 3 * limits.PAGE}")
    assert ([row["step"] for row in page["events"]], page["next"]) == ([count + 3], None)


def test_a_feed_can_start_at_the_end(service, pool):
    add(service, pool, "ab")
    page = service.get(f"/pools/{pool}/log?after=end")
    assert (page["events"], page["next"], page["step"]) == ([], None, 2)
    with service.feed(pool, query="after=end") as (_, rows):
        add(service, pool, "c")
        assert next(rows)["id"] == "c"
    with service.feed(pool, "1", "after=end") as (_, rows):
        assert next(rows)["id"] == "b"


@pytest.mark.parametrize("query", ["after=end", "after=end&server=b"])
def test_a_feed_from_the_end_that_breaks_before_its_first_event_misses_nothing(service, pool, query):
    add(service, pool, "a")
    with service.feed(pool, query=query) as (response, _):
        opening = [response.readline() for _ in range(5)]
    # Several clients take an id only from an event that has data. Its name keeps it from `onmessage`.
    assert opening[2:] == [b"event: bookmark\n", b'data: {"step": 1}\n', b"id:1\n"]
    last_event_id = "1"
    add(service, pool, "ab")
    with service.feed(pool, last_event_id, query) as (_, rows):
        assert next(rows)["id"] == "b"


def test_a_client_is_told_of_steps_that_were_erased(service, shared_store, pool):
    add(service, pool, "abc")
    with service.feed(pool) as (_, first), rmgraph.connect(shared_store, pool) as other:
        assert len(list(islice(first, 3))) == 3  # so they are in the service's memory too
        other.forget(before=time.time())
        add(service, pool, "d")
        with service.feed(pool, "1") as (_, rows):
            notice, row = islice(rows, 2)
        assert (notice["notice"], notice["cause"], row["id"]) == ("gap", "forgotten", "d")
        assert "Steps 2 to 3" in notice["message"]
        for last in (None, "3"):
            with service.feed(pool, last) as (_, rows):
                assert next(rows)["id"] == "d"


def test_a_client_is_told_of_a_pool_that_was_made_anew(service, shared_store, pool):
    add(service, pool, "ab")
    uid = service.get(f"/pools/{pool}/log")["uid"]
    with service.feed(pool) as (_, rows), rmgraph.connect(shared_store, pool) as other:
        assert len(list(islice(rows, 2))) == 2
        other.drop()
        other.create("line")
        assert list(rows) == []
    add(service, pool, "wxyz")
    with service.feed(pool, "2") as (_, rows):
        assert next(rows)["cause"] == "made anew"
    for last, query, status in (("2", f"uid={uid}", 409), ("9", "", 409)):
        with service.feed(pool, last, query) as (response, _):
            assert response.status == status
    with service.feed(pool, "2", f"uid={service.get(f'/pools/{pool}/log')['uid']}") as (_, rows):
        assert next(rows)["id"] == "y"
