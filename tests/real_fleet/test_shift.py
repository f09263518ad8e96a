"""Whole days, watched by a referee that shares no code with the dispatcher."""

import json
import random
import signal
from collections import Counter

import pytest

import rmgraph
from rmgraph.events import SENDABLE
from rmgraph.views import plain
from tests.faults.jobs import LONG, finish, started
from tests.real_fleet.referee import Referee
from tests.real_fleet.shift import RULES, SPEED, Shift, through

KILLS = 20 if LONG else 3
RESCUE = {"rescue": True, "silent_after": 1_800.0}


def played(pool, rules, cabs, orders, seed=0):
    pool.create("euclidean", **rules)
    shift = Shift(through(pool), Referee(**rules), cabs, orders, seed)
    shift.play()
    shift.referee.check_the_end(
        *([plain.fields(row) for row in rows] for rows in (pool.export(), pool.servers()))
    )
    assert pool.audit().findings == ()
    return shift


def log_of(pool):
    return list(map(plain.log_row, pool.log()))


@pytest.mark.parametrize("more", [{}, {"take_turns": 0.1}, {"learn": True}], ids=["plain", "turns", "prices"])
def test_a_day_on_which_cabs_are_short_keeps_the_rules(tmp_path, more):
    for seed in range(20 if LONG else 1):
        with rmgraph.connect(tmp_path / "day.db", f"day-{seed}") as pool:
            seen = played(pool, RULES | {"max_cost": 0.5} | more, cabs=16, orders=200, seed=seed).seen
        assert all(seen[cause, "waiting"] and seen[cause, "assigned"] for cause in ("lapse", "booking"))


@pytest.mark.parametrize(
    "more",
    [{}, {"speed": SPEED}, {"speed": SPEED, "learn_eta": True}],
    ids=["no times", "a speed", "learned times"],
)
def test_a_day_on_which_phones_die_rescues_those_riders_who_are_not_on_board(tmp_path, more):
    """With times, a rider may wait for a busy cab, so the first of these days is the strictest on rescues."""
    seen = Counter()
    for seed in range(20 if LONG else 1):
        with rmgraph.connect(tmp_path / "day.db", f"day-{seed}") as pool:
            seen += played(pool, RULES | RESCUE | {"max_cost": 0.5} | more, 24, orders=200, seed=seed).seen
    dead = [("silent", stage) for stage in ("on_the_way", "at_pickup", "on_board")]
    ends = [("release", "leaves", stage) for stage in ("completed", "cancelled", "no_show")]
    late = [("arrive", "leaves", "on_board"), ("pickup", "leaves", "completed"), ("arrive", "stale")]
    office = [("if_server", "error"), ("by_operator", "on_board"), ("by_operator", "resumed"), "reserved"]
    second_cabs = [("rescue", "assigned"), ("pickup", "assigned")]
    assert [each for each in (*dead, *ends, *late, *office, *second_cabs) if not seen[each]] == []
    assert (seen["sent early"] > 0, seen["learned eta"] > 0) == ("speed" in more, "learn_eta" in more)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """The day of 300 cabs as a file, and the pool that has had its events one at a time."""
    folder = tmp_path_factory.mktemp("shift")
    rules = (
        RULES
        | RESCUE
        | {"silent_after": 3_600.0, "max_cost": 0.1, "learn": True, "speed": SPEED, "learn_eta": True}
    )
    with rmgraph.connect(folder / "unbroken.db") as pool:
        shift = played(pool, rules, cabs=300, orders=400)
        (folder / "day.jsonl").write_text("".join(json.dumps(event) + "\n" for event in shift.events))
        yield pool, rules, shift, folder / "day.jsonl"


@pytest.mark.slow
def test_a_day_of_300_cabs_that_is_killed_and_resumed_has_the_log_of_an_unbroken_one(
    store, connect, unbroken
):
    reference, rules, shift, file = unbroken
    elsewhere = {"block", "unblock", "rewind"}  # tests/streets/test_resumed.py cuts short a day of these
    assert {event["event"] for event in shift.events} == set(SENDABLE) - elsewhere
    refused = [(kind, "error") for kind in ("accept", "release", "assign", "request")]
    settled = [("lapse", "assigned"), ("lapse", "waiting"), ("booking", "assigned"), ("amend", "booked")]
    others = [("move", "stale"), ("assign", "stale"), "silenced", "auto_paused", "warnings"]
    trips = [("rescue", "assigned"), ("pickup", "assigned"), "sent early", "learned eta"]
    assert [each for each in (*refused, *settled, *others, *trips) if not shift.seen[each]] == []

    pool = connect()
    pool.create("euclidean", **rules)
    chance = random.Random(1)
    command = ["match", file, "--skip-bad-rows", "--format", "jsonl", "--store", store, "--pool", pool.name]
    for lines in sorted(chance.sample(range(300, len(shift.events) - 600), KILLS)):
        with started(*command, "--batch", chance.choice([40, 70])) as child:
            assert all(child.stdout.readline() for _ in range(lines))
            child.kill()
            errors = finish(child)[1]
        assert child.returncode in (3, -signal.SIGKILL), errors
        assert pool.audit().findings == ()
    for _ in range(2):
        pool.match_all(file, options=rmgraph.ReadOptions(skip_bad_rows=True))
        assert log_of(pool) == log_of(reference)
    assert (pool.export(), pool.servers()) == (reference.export(), reference.servers())
    assert pool.requests() == reference.requests()
    assert pool.audit().findings == ()
