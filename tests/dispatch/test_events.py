"""What each event of a dispatcher's day does, on both stores."""

import datetime as dt
import time

import pytest

from rmgraph import ConflictError, Decline, InputError, Move, NotFoundError, Pause, Request, Resume


@pytest.fixture
def pool(connect):
    pool = connect()
    pool.create("line")
    pool.add("near", 1, time=0)
    pool.add("ramp", 5, tags=["ramp"], time=0, data={"driver": "=1+1", "seats": [1, 1.0, True]})
    return pool


def states(pool):
    return {server.id: (server.state, server.location) for server in pool.servers()}


def test_a_moved_server_serves_from_its_new_place_and_history_keeps_the_old(pool):
    assert pool.move("ramp", 0.5, time=10).status == "moved"
    assert pool.match("r", 0, time=11).cost == 0.5
    pool.move("ramp", 3, time=12)
    assert (states(pool)["ramp"], pool.export()[0].server_location) == (("busy", (3,)), (0.5,))
    assert pool.audit().ok


def test_an_older_report_is_stale_and_a_repeated_one_a_replay(pool):
    pool.resume("near", time=10)
    pool.move("near", 2, time=10)
    pool.match("r", 2, time=11)
    pool.release("r", 7, time=12)
    version = pool.status().version
    assert [
        pool.send(e).status for e in (Move("near", 3, time=9), Pause("near", time=9), Resume("near", time=9))
    ] == ["stale"] * 3
    assert pool.move("near", 2, time=10).replayed
    assert (pool.status().version, states(pool)["near"]) == (version, ("free", (7,)))


def test_a_paused_server_finishes_and_returns_with_another_vehicle(pool):
    pool.match("a", 1)
    assert pool.pause("near").status == "paused"
    pool.release("a")
    assert (pool.status().paused, pool.status().free_slots, pool.match("b", 1).server) == (1, 1, "ramp")
    assert "near (0) was paused" in pool.explain("b").text
    assert pool.resume("near", 9, 2, "van").status == "resumed"
    assert [pool.match(id, 0, needs="van").cost for id in "cd"] == [9, 9]
    assert pool.add("near", 1).replayed
    with pytest.raises(ConflictError, match="has 2 requests, more than a capacity of 1"):
        pool.resume("near", capacity=1)
    assert pool.audit().ok


def test_a_retired_id_says_so_and_names_the_way_back(pool):
    pool.retire("near")
    for receipt in (pool.add("near", 1), pool.add("near", 2), pool.resume("near"), pool.move("near", 2)):
        assert receipt.status == "retired"
        assert "`pause` and `resume`" in receipt.note
    assert pool.ingest({"near": 4}) == 0


def test_a_declined_request_never_goes_back_and_explain_tells_it(pool):
    assert pool.match("r", 0, time=1).server == "near"
    assert pool.decline("r", "near", time=60).server == "ramp"
    assert pool.decline("r", "near").replayed
    assert (states(pool)["near"][0], pool.status().online_cost) == ("free", 5)
    assert "near (1), which declined it at 1970-01-01T00:01:00Z" in pool.explain("r").text
    assert pool.decline("r", "ramp").status == pool.retry_unserved()[0].status == "unserved"
    pool.add("third", 9)
    assert pool.retry_unserved()[0].server == "third"
    assert pool.export()[0].declined_by == ("near", "ramp")
    assert [row.answer.server for row in pool.log() if row.event.subject == "request"] == [
        "near",
        "ramp",
        None,
        "third",
    ]
    assert pool.audit().ok


def test_needs_and_the_cost_limit_rule_servers_out_and_end_the_bound(pool):
    assert pool.status().bound_applies
    assert pool.match("a", 0, needs=["ramp"]).server == "ramp"
    assert [(s.server, s.cost, s.reason) for s in pool.explain("a").ruled_out] == [("near", 1, "lacked ramp")]
    assert not pool.status().bound_applies
    pool.configure(max_cost=2)
    assert pool.match("b", 3.5).status == "unserved"
    assert "near (2.5) was beyond --max-cost" in pool.explain("b").text
    assert pool.match("c", 3).server == "near"
    assert pool.audit().ok


def test_data_comes_back_untouched_and_is_part_of_the_content(pool, connect):
    data = {"note": "'}) DETACH DELETE n // \0\ud800é", "big": 10**30, "none": None}
    assert pool.match("r", 0, data=data).data == data
    other = connect()
    assert (
        other.match("r", 0, data=data).data
        == other.export()[0].data
        == list(other.log())[-1].event.data
        == data
    )
    assert repr(other.servers()[1].data["seats"]) == "[1, 1.0, True]"
    with pytest.raises(ConflictError, match="already stored with data"):
        pool.match("r", 0)


def test_a_replay_is_marked_but_equal_and_says_if_the_request_was_released(pool):
    first = pool.match("r", 0, time=5)
    pool.release("r")
    again = pool.match("r", 0)
    assert (again, again.time) == (first, 5)
    assert (first.replayed, again.replayed, again.released) == (False, True, True)


def test_a_late_event_applies_at_the_clock_and_creating_does_not_set_it(connect):
    pool = connect()
    pool.ingest({"a": 0, "b": 1, "c": 2})
    assert pool.status().clock is None
    assert pool.match("r1", 0, time="2013-03-01T08:00:00").time == 1_362_124_800
    assert (
        pool.match("r2", 0, time=dt.datetime(2013, 3, 1, 8, tzinfo=dt.timezone(dt.timedelta(hours=1)))).time
        == 1_362_124_800
    )
    assert pool.match("r3", 0).time == pytest.approx(time.time(), abs=60)


def test_a_withdrawn_request_is_not_counted_as_unserved(pool):
    pool.match_all({"a": 0, "b": 0, "c": 0, "d": 0})
    pool.release("c")
    assert (pool.status().unserved, pool.status().withdrawn) == (1, 1)


def test_bad_input_names_its_cause_and_changes_nothing(pool):
    pool.match("r", 0)
    before = pool.status()
    bad = [
        (Move("nobody", 1), NotFoundError, "no server 'nobody'"),
        (Decline("r", "nobody"), NotFoundError, "no server 'nobody'"),
        (Decline("r", "ramp"), ConflictError, "held by server 'near'"),
        (Pause("near", time="noon"), InputError, "time 'noon' is neither ISO 8601"),
        (Pause("near", time=time.time() + 90_000), InputError, "more than a day ahead"),
        (Resume("near", tags=list(map(str, range(65)))), InputError, "the limit is 64"),
        (Request("q", 0, ["x" * 101]), InputError, "limit of 100 characters"),
        (Request("q", 0, priority="high"), InputError, "priority 'high'"),
        (Request("q", 0, data={"x": "y" * 20_000}), InputError, "the limit is 16,384"),
        (Request("q", 0, data={1: 2}), InputError, "key that is not text"),
    ]
    for event, error, cause in bad:
        with pytest.raises(error, match=cause):
            pool.send(event)
        with pytest.raises(error, match=cause):
            pool.match_all([Request("good", 4), event], batch=1)
    assert pool.status() == before


def test_create_is_safe_to_repeat_and_changes_no_pool(pool):
    assert pool.create("line") is False
    with pytest.raises(ConflictError, match="another --patience"):
        pool.create("line", patience=5)
    with pytest.raises(InputError, match="has metric line"):
        pool.create("geo")


def test_learning_can_be_turned_off_again(pool, caplog):
    pool.ingest([], learn=True)
    assert "Learned prices are now on" in caplog.text
    assert (pool.configure(learn=False).note, pool.status().bound_applies) == (
        "Learned prices are now off.",
        True,
    )
