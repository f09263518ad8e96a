"""A day with blocks and a clock that jumps gives the same log, however it is cut into commits and runs."""

import random

import pytest

import rmgraph
from rmgraph import Block, Move, Release, Request, Rewind, Tick, Unblock
from rmgraph.views import plain
from tests.streets.maps import at, osm, street, write

SIDE = range(1, 6)
GRID = osm(
    *(street(*(10 * x + y for x in SIDE)) for y in SIDE), *(street(*(10 * x + y for y in SIDE)) for x in SIDE)
)
RULES = {"patience": 300, "silent_after": 900, "accept_within": 200, "lead": 120}


def day(rng):
    events = []

    def place():
        return at(rng.choice(SIDE), rng.choice(SIDE))

    for turn in range(40):
        now = 1_000 + 60 * turn
        events.append(Move(f"cab-{rng.randrange(4)}", place(), time=now))
        events.append(Request(f"r{turn}", place(), pickup_at=rng.choice([None, now + 600]), time=now + 1))
        if turn >= 3:
            events.append(Release(f"r{turn - 3}", time=now + 2))
        if turn % 4 == 0:
            where = at(rng.choice([2, 4]), rng.choice(SIDE[:-1]) + 0.5)
            events.append(Block("works", where, until=rng.choice([None, now + 100]), time=now + 3))
        elif turn % 8 == 3:
            events.append(Unblock("works", time=now + 3))
        elif turn % 8 == 6:
            events += [Tick(time=now + 7_200), Rewind(time=now + 4)]
    return events


@pytest.mark.parametrize("seed", [0, 1])
def test_a_day_that_is_cut_short_and_run_again_has_the_log_of_an_unbroken_one(connect, tmp_path, seed):
    rng = random.Random(seed)
    events, fleet = day(rng), {f"cab-{cab}": at(1 + cab, 1) for cab in range(4)}
    with rmgraph.connect(tmp_path / "unbroken.db") as unbroken:
        for pool in (unbroken, connect()):
            pool.create(network=write(tmp_path, GRID), **RULES)
            pool.send_many(rmgraph.Add(id, place, time=1_000) for id, place in fleet.items())
        for event in events:
            unbroken.send(event)
        for end in (*sorted(rng.sample(range(1, len(events)), 4)), None, None):
            connect().match_all(events[:end], batch=rng.choice([3, 20, 200]))

        logs = [list(map(plain.log_row, each.log(since=1_000, until=9e4))) for each in (pool, unbroken)]
        assert logs[0] == logs[1]
        assert {"block", "unblock", "rewind"} < {row.event.kind for row in pool.log()}
        for question in (rmgraph.Pool.export, rmgraph.Pool.servers, rmgraph.Pool.stats):
            assert question(pool) == question(unbroken)
        assert pool.audit().findings == ()
