"""A whole day of 300 vehicles, killed and resumed along the way."""

import math
import random
import signal
from collections import Counter

import pytest

import rmgraph
from rmgraph import metrics
from rmgraph.dispatch.dispatcher import Dispatcher
from rmgraph.events import SENDABLE, Configure
from rmgraph.model.snapshot import new_pool
from tests.day import as_line, in_square, play, whole
from tests.faults.jobs import LONG, finish, started
from tests.referee import Referee

KILLS = 20 if LONG else 3


def generated(timed, cabs, count, rules):
    """Without times a file has one stamp, so nothing expires, and holding back could not be foreseen here."""
    plane = metrics.formula("euclidean", 2)
    dispatcher = Dispatcher.in_memory(new_pool("day", plane, 3.0, [], [], []), plane)
    dispatcher.answer([Configure(**rules)])
    referee, pace = Referee(math.dist, **rules), 86_400 / count

    def send(event):
        return dispatcher.answer([event])[0]

    def send_in_time(event):  # a report that is late would not be stale without its time
        return send(
            type(event)(event.id, event.location, time=max(event.time, referee.clock))
            if event.kind == "move"
            else event
        )

    return play(
        send if timed else send_in_time, referee, in_square, cabs, count, pace=pace if timed else 0.01
    )[0]


@pytest.mark.parametrize(("timed", "cabs", "count"), [(True, 300, 3_000), (False, 20, 500)])
def test_a_day_that_is_killed_and_resumed_ends_as_an_unbroken_one(
    store, connect, tmp_path, timed, cabs, count
):
    rules, file = {"learn": timed, "patience": 600.0, "max_cost": 0.3}, tmp_path / "day.jsonl"
    events = generated(timed, cabs, count, rules)
    file.write_text("".join(as_line(event, timed) for event in events))
    pool, chance = connect(), random.Random(1)
    with rmgraph.connect(tmp_path / "unbroken.db") as unbroken:
        for each in (pool, unbroken):
            each.create("euclidean", **rules)
        answers = unbroken.match_all(file)
        export, fleet, log = unbroken.export(), unbroken.servers(), list(unbroken.log())
    seen = Counter(d.status for answer in answers for d in (answer, *answer.decided))
    in_the_shift = {"accept", "assign", "amend", "grace", "arrive", "pickup"}  # of real_fleet/test_shift.py
    on_streets = {"block", "unblock", "rewind"}  # of streets/test_resumed.py
    assert {event.kind for event in events} == set(SENDABLE) - in_the_shift - on_streets
    assert all(seen[status] for status in ("waiting", "withdrawn", *["expired", "stale"] * timed))

    command = ["match", file, "--format", "jsonl", "--store", store, "--pool", pool.name, "--batch"]
    for lines in sorted(chance.sample(range(cabs, len(events) - 200), KILLS)):
        with started(*command, chance.choice([1, 7] if count < 1_000 else [40, 70])) as child:
            assert all(child.stdout.readline() for _ in range(lines))
            child.kill()
            errors = finish(child)[1]
        assert child.returncode in (0, -signal.SIGKILL), errors
        assert pool.audit().findings == ()
    for _ in range(2):
        pool.match_all(file)
        assert (pool.export(), pool.servers()) == (export, fleet)
        assert [(row.step, row.event, row.answer.decided) for row in pool.log()] == [
            (row.step, row.event, row.answer.decided) for row in log
        ]
    if timed:
        assert whole(row.answer for row in pool.log()) == whole(row.answer for row in log)
    assert pool.audit().findings == ()
