"""The log holds each event that changed the pool, once and in order."""

import json
import time

import pytest

import rmgraph
from rmgraph import Add, Release, Request, Retire
from tests.faults.jobs import fleet, job, started
from tests.helpers import run, table


@pytest.fixture
def pool(connect):
    pool = connect()
    pool.ingest(fleet(40))
    return pool


@pytest.mark.parametrize("batch", [1, 7, 100])
def test_the_log_has_each_event_with_its_answer_whatever_the_batches(pool, batch):
    events, began = job(40), time.time()
    answers = pool.match_all(events, batch=batch)
    pool.match_all(events)
    rows = list(pool.log())
    assert [(row.step, row.event, row.answer) for row in rows] == list(
        zip(range(1, 41), events, answers, strict=True)
    )
    assert all(began <= row.time <= time.time() for row in rows)
    assert list(pool.log(after=33)) == rows[33:]
    assert list(pool.log(after=99)) == []


def test_the_log_is_read_in_pages(pool, monkeypatch):
    monkeypatch.setattr("rmgraph.stores.snapshots._EVENTS_PER_READ", 5)
    pool.match_all(job(30), batch=3)
    assert [row.event for row in pool.log()] == job(30)


def test_an_operators_commands_are_in_the_log(connect):
    pool = connect()
    pool.ingest({"a": 0})
    pool.match_all({"r": 1, "q": 2})
    pool.retry_unserved()
    pool.ingest({"b": 3}, learn=True)
    pool.retry_unserved()
    pool.forecast([0.0], 5)
    assert [(row.event.kind, row.answer.status) for row in pool.log()] == [
        ("request", "assigned"),
        ("request", "unserved"),
        ("configure", "configured"),
        ("add", "added"),
        ("retry", "assigned"),
        ("forecast", "priced"),
    ]


def test_the_command_prints_events_and_answers_and_follows(store, connect):
    pool = connect()
    pool.ingest({"a": (0, 0)})
    pool.match_all([Request("=r", (3, 4)), Release("=r"), Add("b", (1, 1), 2), Retire("a")])
    command = ["log", "--store", store, "--pool", pool.name]
    rows = table(run(*command).stdout)
    assert [(row["step"], row["event"], row["id"], row["location"], row["status"]) for row in rows] == [
        ("1", "request", "'=r", "3,4", "assigned"),
        ("2", "release", "'=r", "", "released"),
        ("3", "add", "b", "1,1", "added"),
        ("4", "retire", "a", "", "retired"),
    ]
    assert rows[0]["time"].endswith("Z")
    with started(*command, "--after", 3, "--follow", "--format", "jsonl") as child:
        assert json.loads(child.stdout.readline())["step"] == 4
        pool.match("next", (1, 2))
        row = json.loads(child.stdout.readline())
    assert (row["step"], row["id"], row["location"], row["server"], row["cost"]) == (
        5,
        "next",
        [1, 2],
        "b",
        1,
    )


def test_a_bad_step_is_named(pool):
    with pytest.raises(rmgraph.InputError, match="--after must be a whole number of at least 0"):
        list(pool.log(after=-1))
