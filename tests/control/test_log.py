"""The log holds each event that changed the pool, once and in order."""

import json
import random
import sqlite3
import time
from contextlib import closing
from dataclasses import astuple

import pytest

import rmgraph
from rmgraph import Add, Move, Release, Request, Retire
from rmgraph.model import log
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


@pytest.mark.parametrize("kind", [Request, Move])
def test_a_page_of_a_large_commit_builds_only_its_own_events(pool, monkeypatch, kind):
    pool.send_many([kind(f"s{k % 40 if kind is Move else k}", (k / 99, 0.5)) for k in range(95)])
    pool.send_many([Move("s1", (0.1, 0.2)), Request("last", (0.3, 0.4))])
    whole = list(pool.log())
    built = []
    monkeypatch.setattr(log.Logged, "__new__", lambda cls, *row: built.append(row) or tuple.__new__(cls, row))
    pages = [pool.log_page(after, 10).events for after in range(0, 100, 10)]
    assert [row for page in pages for row in page] == whole
    assert len(built) == len(whole) == 97


def test_moves_come_back_exactly_in_either_form_and_in_a_copy(connect, tmp_path):
    pool = connect()
    pool.ingest({"a": (0, 0), 'b\n"é': (1, 1), "c": (5, 5)}, patience=10)
    commits = [
        [Move("a", (0.1 + 0.2, -0.0), time=1_700_000_000.123456)],
        [Move('b\n"é', (2.0, 1e-300), time=5.0)],  # behind the pool's clock
        [Move(id, (3.0, k), time=1_700_000_001.0 + k) for k, id in enumerate("cac")],
        [Move("a", (4.0, 4.0), time=1_700_000_004.0, data={"speed": 7})],
        [Request("r", (0.0, 0.0), ("ramp",), time=1_700_000_005.0)],
        [Move("a", (6.0, 6.0))],  # which expires the request
        [Move("c", (7.0, 7.0))],
        [Move("c", (8.0, 8.0), bearing=90.0), Move("a", (9.0, 9.0))],
    ]
    answers = [answer for events in commits for answer in pool.send_many(events)]
    rows = list(pool.log())
    assert [row.event for row in rows] == [event for events in commits for event in events]
    assert [astuple(row.answer) for row in rows] == list(map(astuple, answers))
    assert [row.time for row in rows[:3]] == [1_700_000_000.123456] * 2 + [1_700_000_001]
    assert (str(rows[0].event.location[1]), rows[-4].answer.decided[0].status) == ("-0.0", "expired")
    with rmgraph.connect(tmp_path / "copy.db") as copy:
        pool.copy(copy)
        assert list(copy.log()) == rows


def test_a_move_with_a_commit_of_its_own_takes_at_most_120_bytes(tmp_path):
    chance = random.Random(0)
    store = tmp_path / "pools.db"

    def somewhere():
        return (chance.uniform(59.8, 60), chance.uniform(10.6, 10.9))

    def size_after_moves(count):
        with rmgraph.connect(store) as pool:
            for number in range(count):
                pool.move(f"cab-{100 + number % 300}", somewhere(), time=time.time() - chance.random() / 1e4)
        return store.stat().st_size

    with rmgraph.connect(store) as pool:
        pool.ingest({f"cab-{number}": somewhere() for number in range(100, 400)}, metric="geo")
    with closing(sqlite3.connect(store)) as db, db:  # a month on, the steps take more bytes
        db.execute("UPDATE pools SET header = json_set(header, '$.step', 200000000)")
    before = size_after_moves(300)  # a server's own row grows at its first move
    assert 32 < (size_after_moves(1_500) - before) / 1_500 <= 120


def test_packed_moves_that_are_cut_short_are_named_as_damage(tmp_path):
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        pool.ingest({"a": (0, 0)})
        pool.move("a", (1, 1))
        with closing(sqlite3.connect(pool.store)) as db, db:
            db.execute("UPDATE log SET events = substr(events, 1, 27)")
        with pytest.raises(rmgraph.StoreError, match="log is damaged between steps 1 and 1"):
            list(pool.log())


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
