"""One time that is two hours ahead, and `rewind`."""

import time

import pytest

import rmgraph
from rmgraph import InputError
from tests.helpers import run

RULES = {"silent_after": 600, "accept_within": 120, "patience": 900, "lead": 300, "speed": 1}


def test_a_live_pool_refuses_a_time_that_is_ahead_from_every_source(tmp_path):
    ahead, store = time.time() + 7_200, ["--store", tmp_path / "pools.db"]
    (tmp_path / "orders.csv").write_text(f"id,x,time\nfirst,0,{time.time()}\nsecond,0,{ahead}\n")
    with rmgraph.connect(store[1]) as pool:
        pool.ingest({"cab": 0}, live=True)
        for command in (["tick", "--time", ahead], ["match", tmp_path / "orders.csv"]):
            assert "ahead" in run(*command, *store, expect=2).stderr
        for send in (lambda: pool.move("cab", 1, time=ahead), lambda: pool.match("r", 1, time=ahead)):
            with pytest.raises(InputError, match="a minute ahead"):
                send()
        assert pool.status().requests == 0
        assert pool.match("r", 1, time=time.time() + 30).server == "cab"


def test_only_the_event_that_takes_the_clock_ahead_gets_a_warning(line):
    pool, now = line({"a": 0, "b": 1, "c": 2}), time.time()
    answers = [pool.match(f"r{ahead}", 0, time=now + ahead) for ahead in (200, 7_200, 7_300)]
    assert [bool(answer.warnings) for answer in answers] == [False, True, False]


def test_a_rewind_undoes_what_the_jump_did_but_for_what_has_expired(connect):
    pool, start = connect(), 1_700_000_000
    pool.create("line", **RULES)
    for cab, place in {"dead": 500, "a": 0, "b": 100, "c": 200}.items():
        pool.add(cab, place, time=start - 700 * (cab == "dead"))
    pool.match("ride", 0, time=start)
    pool.accept("ride", "a", time=start)
    pool.match("booking", 100, pickup_at=start + 7_300, time=start)
    pool.match("expires", 100, needs=["ramp"], time=start)
    pool.tick(start + 7_200)
    pool.pickup("ride", "a", time=start + 7_201)
    pool.release("ride", time=start + 7_202)
    assert [cab.state for cab in pool.servers()].count("silent") == 3

    now = start + 10
    assert (pool.rewind(now).replayed, pool.rewind(now).replayed, pool.status().clock) == (False, True, now)
    pool = connect()  # which has only what was stored
    assert {cab.id for cab in pool.servers() if cab.state == "silent"} == {"dead"}
    assert [pool.explain(id).stage for id in ("booking", "expires", "ride")] == [
        "booked",
        "expired",
        "completed",
    ]
    assert pool.move("a", 5, time=now + 1).status == "moved"
    assert pool.match("next", 6, time=now + 2).accept_by == now + 122
    assert (pool.tick(now + 599).silenced, set(pool.tick(now + 600).silenced)) == ((), {"b", "c"})
    assert pool.audit().findings == ()

    assert [row.event.kind for row in pool.log(since=start + 7_000)] == ["tick", "pickup", "release"]
    assert [row.event.kind for row in pool.log(since=now + 1, until=now + 3)] == ["move", "request"]
    (whole,) = pool.stats(start - 3_600, now + 1_800)
    assert (whole.requests, whole.completed, whole.expired) == (4, 1, 1)
    assert pool.rewind(now + 5_000).note.startswith("The pool's clock is not ahead")
    assert pool.forget(now) == 0  # what ended during the jump counts as ended at the rewind
    assert [row.event.kind for row in pool.log(request="ride")][-1] == "release"
    assert (pool.forget(now + 1), pool.audit().findings) == (2, ())
    assert list(pool.log(request="ride")) == []


def test_an_open_offer_and_a_waiting_request_get_their_full_time_from_a_rewind(line):
    pool = line({"a": 0}, accept_within=120, patience=900)
    pool.match("offer", 0, time=7_200)
    pool.match("waits", 0, needs=["ramp"], time=7_200)
    pool.rewind(100)
    assert (pool.tick(219).decided, pool.tick(220).decided[0].cause) == ((), "lapse")
    pool.tick(1_000)
    assert pool.explain("waits").stage == "waiting"
    pool.tick(1_001)
    assert pool.explain("waits").stage == "expired"
