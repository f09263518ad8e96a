"""Headings, and waiting for a server that is about to finish."""

import json

import pytest

import rmgraph
from rmgraph import ConflictError, InputError
from tests.helpers import run


def settled(answer):
    return [(decision.request, decision.server) for decision in answer.decided]


@pytest.fixture
def busy(line):
    """Makes a pool in which the ride of `near` ends at 100, by default in 20 s. `far` is free at 1,000."""

    def make(eta=20, **settings):
        pool = line({"near": 0, "far": 1_000}, **{"patience": 600, "speed": 5} | settings)
        pool.match("ride", 0, assign_to="near", time=0)
        assert pool.heading("ride", 100, eta, time=0).status == "noted"
        return pool

    return make


def test_a_request_waits_for_the_better_server_and_gets_it_once_it_is_free(busy):
    pool = busy()
    assert pool.match("r", 110, time=1).status == "waiting"
    assert "It is waiting for server near" in pool.explain("r").text
    assert settled(pool.tick(15)) == []
    assert settled(pool.release("ride", 100, time=21)) == [("r", "near")]
    assert (pool.explain("r").awaited, pool.explain("r").decision.cost) == ("near", 10)
    assert "It waited for server near" in pool.explain("r").text


@pytest.mark.parametrize(("eta", "status"), [(175, "waiting"), (177, "assigned")])
def test_the_time_that_is_left_counts_as_cost(busy, eta, status):
    assert busy(eta).match("r", 110, time=0).status == status  # 10 + 5 eta, against 890


@pytest.mark.parametrize("settings", [{"speed": "off"}, {"patience": "off"}, {"eta": 301, "speed": 0.1}])
def test_a_heading_counts_only_with_patience_and_a_speed_and_if_it_is_not_far_off(busy, settings):
    assert busy(**settings).match("r", 110, time=0).server == "far"


def test_a_heading_that_is_long_overdue_counts_for_nothing(busy):
    pool = busy()
    pool.match("r", 110, time=1)
    assert settled(pool.tick(79)) == []
    assert settled(pool.tick(85)) == [("r", "far")]
    assert pool.explain("r").awaited == "near"


@pytest.mark.parametrize("window", ["off", 50])
def test_no_request_expires_for_a_server_that_is_always_about_to_finish(busy, window):
    pool = busy(window=window)
    pool.match("r", 110, time=0)
    served = [(time, settled(pool.heading("ride", 100, 0, time=time))) for time in range(10, 700, 10)]
    ((time, decided),) = (each for each in served if each[1])
    assert decided == [("r", "far")]
    assert 480 <= time <= 550


@pytest.mark.parametrize(
    "news",
    [
        lambda pool: pool.pause("near"),
        lambda pool: pool.retire("near"),
        lambda pool: pool.heading("ride", 100, 5_000),
        lambda pool: pool.release("ride", -5_000),
        lambda pool: pool.configure(speed="off"),
    ],
    ids=["paused", "retired", "delayed", "free elsewhere", "no speed"],
)
def test_a_request_stops_waiting_as_soon_as_its_server_is_no_longer_coming(line, news):
    pool = line({"near": 0, "far": 1_000}, patience=600, speed=5)
    pool.match("ride", 0)
    pool.heading("ride", 100, 20)
    assert pool.match("r", 110).status == "waiting"
    assert settled(news(pool)) == [("r", "far")]


def test_one_server_is_awaited_by_one_request_and_a_round_gives_it_to_the_nearer(busy):
    pool = busy()
    pool.match("first", 400, time=1)
    pool.pause("far", time=1)
    pool.match("second", 100, time=2)
    assert (pool.explain("first").awaited, pool.explain("second").awaited) == ("near", None)
    assert settled(pool.resume("far", time=6)) == [("first", "far")]
    assert pool.explain("second").awaited == "near"


def test_a_server_that_comes_free_unannounced_may_go_to_a_request_that_awaits_another(busy):
    pool = busy()
    pool.match("other ride", 1_000, time=0)
    pool.match("r", 110, time=1)
    pool.match("distant", 3_000, time=1)
    assert settled(pool.release("other ride", 110, time=2)) == [("r", "far")]


def test_nothing_is_promised_so_an_urgent_request_goes_first(busy):
    pool = busy()
    pool.pause("far", time=0)
    pool.match("r", 110, time=1)
    pool.match("urgent", 500, priority=1, time=2)
    assert settled(pool.release("ride", 100, time=3)) == [("urgent", "near")]


def test_a_request_does_not_wait_for_a_server_that_it_could_not_have(busy):
    pool = busy()
    pool.resume("far", tags=["ramp"], time=0)
    assert pool.match("r", 110, needs=["ramp"], time=1).server == "far"


def test_headings_may_come_late_twice_or_from_the_wrong_driver(busy):
    pool = busy()
    assert pool.heading("ride", 100, 20, time=0).replayed
    assert not pool.heading("ride", 100, 30, "near", time=5).replayed
    assert pool.heading("ride", 900, 30, time=4).status == "stale"
    assert "expects to come free at 100, at 1970-01-01T00:00:35" in pool.explain("ride").text
    with pytest.raises(ConflictError, match="held by server 'near'"):
        pool.heading("ride", 100, 20, "far", time=6)
    with pytest.raises(InputError, match="eta"):
        pool.heading("ride", 100, -1, time=6)

    assert pool.decline("ride", "near", time=8).server == "far"
    assert pool.heading("ride", 100, 20, time=7).status == "stale"
    assert "expects" not in pool.explain("ride").text
    pool.release("ride", time=9)
    assert pool.heading("ride", 100, 20, "far", time=10).status == "stale"


def test_another_controller_and_a_restart_know_the_headings(connect):
    first, second = connect(), connect()
    first.create("line", patience=600, speed=5)
    first.ingest({"near": 0, "far": 1_000})
    second.match("ride", 0)
    first.heading("ride", 100, 60)
    assert second.match("r", 110).status == "waiting"
    assert first.audit().findings == ()
    assert settled(connect().release("ride", 100)) == [("r", "near")]
    assert first.audit().findings == ()


def test_forget_erases_a_heading(busy, tmp_path):
    pool = busy()
    pool.heading("ride", 123.456789, 20, time=1)
    pool.release("ride", 100, time=2)
    pool.tick(3)
    assert pool.forget(10) == 1
    assert [row for row in pool.log() if row.event.kind == "heading"] == []


@pytest.mark.slow
def test_a_heading_is_a_command_and_a_row_of_a_file(tmp_path):
    with rmgraph.connect(tmp_path / "rmgraph.db") as pool:
        pool.create("line", patience=600, speed=5)
        pool.ingest({"near": 0, "far": 1_000})
        (tmp_path / "day.csv").write_text(
            "event,id,x,eta\nrequest,ride,0,\nheading,ride,100,60\nrequest,r,110,\n"
        )
        assert pool.match_all(tmp_path / "day.csv")[-1].status == "waiting"
    said = run("heading", "ride", "--at", 100, "--eta", 5_000, "--format", "json", cwd=tmp_path).stdout
    assert json.loads(said)["decided"][0]["server"] == "far"
