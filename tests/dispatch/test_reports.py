"""Reports that come late, twice, or from a clock that is wrong."""

import random
import time

import pytest

from rmgraph import ConflictError, Move, Pause, Release, Request, Resume, Retire, Tick, metrics
from rmgraph.dispatch.dispatcher import Dispatcher
from rmgraph.model.snapshot import new_pool

LINE = metrics.formula("line", 1)


@pytest.fixture
def pool(connect):
    pool = connect()
    pool.ingest({"A": 0, "B": 50}, patience=600)
    return pool


def state(pool, id="A"):
    return next(
        (each.state, each.location, each.capacity, each.tags) for each in pool.servers() if each.id == id
    )


def test_a_late_release_ends_its_request_and_leaves_the_server_where_it_last_was(pool, connect):
    pool.match_all([Request("r1", 1, time=10), Move("A", 100, time=100)])
    assert connect().release("r1", 2, time=90).status == "released"
    decision = pool.match("r2", 3, time=110)
    assert (decision.server, decision.cost, pool.release("r1", 2).replayed) == ("B", 47, True)
    assert pool.audit().ok


def test_a_move_from_before_a_release_is_stale_unless_that_had_no_time(pool, connect):
    pool.match_all([Request("r1", 1, time=10), Release("r1", 100, time=100)])
    assert connect().move("A", 2, time=90).status == "stale"
    pool.match_all([Request("r2", 99, time=110), Release("r2", 70)])
    assert (pool.move("A", 5, time=105).status, state(pool)[1]) == ("moved", (5,))


def test_a_pause_that_is_older_than_a_position_still_counts(pool, connect):
    pool.move("A", 1, time=101)
    assert connect().pause("A", time=100).status == "paused"
    assert (pool.match("r2", 3, time=110).server, pool.resume("A", time=99).status) == ("B", "stale")


def test_a_late_resume_brings_its_vehicle_and_leaves_the_server_paused(pool):
    pool.pause("A", time=20)
    assert pool.resume("A", 7, 3, "van", time=10).status == "resumed"
    assert state(pool) == ("paused", (7,), 3, ("van",))
    pool.resume("A", time=30)
    assert [pool.match(id, 7, needs="van").cost for id in "abc"] == [0, 0, 0]
    assert pool.resume("A", 8, capacity=1, time=9).status == "stale"
    assert pool.audit().ok


def test_reports_of_one_time_go_by_arrival_and_are_replays_when_they_come_again(pool, connect):
    reports = [Resume("A", time=5), Pause("A", time=5), Move("A", 1, time=5), Move("A", 2, time=5)]
    assert not any(answer.replayed for answer in pool.send_many(reports))
    assert all(connect().send(report).replayed for report in reversed(reports))
    assert state(pool)[:2] == ("paused", (2,))


def test_a_fast_phone_expires_no_one_and_yields_to_the_true_time(pool):
    now = time.time()
    pool.match_all([Request(id, 0) for id in ("r1", "r2", "waits")])
    fast = Move("A", 9, time=now + 7_200)
    assert pool.send(fast).decided == ()
    assert (pool.status().waiting, pool.status().clock) == (1, pytest.approx(now, abs=60))
    assert (pool.move("A", 3, time=now).status, pool.send(fast).replayed, state(pool)[1]) == (
        "moved",
        True,
        (3,),
    )


def test_of_live_events_only_a_tick_takes_the_clock_past_now(pool):
    now = time.time()
    pool.configure(window=30)
    first, second = pool.send_many([Request("r1", 0), Request("r2", 0, time=now + 50)], live=True)
    assert (first.status, second.status, pool.status().clock < now + 25) == ("waiting", "waiting", True)
    (tick,) = pool.send_many([Tick(time=now + 59)], live=True)
    assert len(tick.decided) == 2


def test_however_a_servers_reports_are_reordered_and_repeated_it_ends_in_the_same_state():
    def final_state(reports):
        fleet = new_pool("city", LINE, 3.0, ["A"], [(0.0,)], [2])
        dispatcher = Dispatcher.in_memory(fleet, LINE)
        dispatcher.answer([Request("r1", (1.0,), time=0), Request("r2", (1.0,), time=0)], now=1_000)
        dispatcher.answer(reports, now=1_000)
        (server,) = dispatcher.working.servers
        free = dispatcher.working.matcher.free
        return server.location, server.is_open, server.capacity, server.tags, free

    for seed in range(200):
        chance = random.Random(seed)
        times = iter(chance.sample(range(1, 100), 12))

        def place(chance=chance):
            return (float(chance.randrange(4)),)

        reports = [Release(id, chance.choice([None, place()]), time=next(times)) for id in ("r1", "r2")]
        for moment in list(times)[: chance.randint(2, 10)]:
            vehicle = [chance.choice(each) for each in ([None, place()], [None, 2, 3], [None, (), ("van",)])]
            kinds = [
                Move("A", place(), time=moment),
                Pause("A", time=moment),
                Resume("A", *vehicle, time=moment),
            ]
            reports.append(chance.choice(kinds))
        expected = final_state(sorted(reports, key=lambda report: report.time))
        for _ in range(5):
            sent = reports + chance.choices(reports, k=6)
            chance.shuffle(sent)
            assert final_state(sent) == expected, seed


@pytest.mark.parametrize("batch", [1, 2, 5])
def test_a_job_whose_last_batch_changed_nothing_applies_when_it_is_sent_anew(connect, batch):
    pool = connect()
    pool.ingest(dict.fromkeys("abcde", 0))
    pool.pause("e")
    end_of_shift = [Pause(id) for id in "abcde"]
    for _ in range(2):
        pool.match_all(end_of_shift, batch=batch)
        version = pool.status().version
        assert all(answer.replayed for answer in pool.match_all(end_of_shift, batch=batch))
        assert (pool.status().paused, pool.status().version) == (5, version)
        pool.send_many([Resume(id) for id in "abcde"])
    assert pool.audit().ok


@pytest.mark.parametrize(("kind", "id"), [(Release, "r"), (Retire, "B")])
def test_an_event_that_happens_once_is_a_conflict_with_other_data_on_every_path(pool, connect, kind, id):
    pool.match("r", 0)
    pool.send(kind(id, data={"fare": 12, "paid": "cash"}))
    assert connect().send(kind(id, data={"paid": "cash", "fare": 12.0})).replayed
    for other in (kind(id, data={"fare": 13}), kind(id)):
        for send in (connect().send, lambda event: connect().match_all([event])):
            with pytest.raises(ConflictError, match="with other data"):
                send(other)
