"""Trips that may wait: holding back, tagged servers, and what `compare --trips` makes of them."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pytest

import rmgraph
from rmgraph import Add, metrics
from rmgraph.analysis.replay.advice import advise, best_of
from rmgraph.analysis.replay.drivers import Drivers, Habits
from rmgraph.analysis.replay.rules import Policy, start
from rmgraph.analysis.replay.score import Score
from rmgraph.analysis.replay.trips import TripLog, drive, first_fleet, working_fleet
from rmgraph.metrics.sources import Costs
from rmgraph.results import Standby
from tests.helpers import run, write_csv

pytestmark = pytest.mark.slow

OURS = Policy(learn=True, patience=600)


def rush(count=900):
    """A trip every 5 s, of 300 s, in a city 3 km wide. That takes 60 cabs before any drives empty."""
    rng = np.random.default_rng(0)
    start = np.cumsum(rng.exponential(5, count))
    return TripLog(metrics.formula("euclidean", 2), *rng.normal(0, 750, (2, count, 2)), start, start + 300)


def test_a_short_fleet_holds_requests_back_alike_in_any_controller_and_starves_none(tmp_path):
    log = rush()
    sent = []
    fleet = first_fleet(log, 70).fleet
    pools = [rmgraph.connect(tmp_path / "pool.db") for _ in range(2)]
    pools[0].ingest(zip(fleet["id"], fleet["location"], strict=True), learn=True, patience=600)

    def send(event):
        sent.append(event)
        if len(sent) % 500 == 0:
            pools[0].close()
            pools[0] = rmgraph.connect(tmp_path / "pool.db")
        answer = pools[len(sent) // 40 % 2].send(event)
        if any(decision.status == "expired" for decision in answer.decided):
            assert pools[1].status().free_slots == 0
        return answer

    stored = drive(log, send, 600)
    np.testing.assert_array_equal(stored, working_fleet(log, 70, OURS))
    assert sum("held back" in pools[1].explain(trip).text for trip in range(900)) > 100
    assert pools[1].audit().findings == ()
    for pool in pools:
        pool.close()


@pytest.mark.parametrize("policy", [Policy(patience=200), Policy(patience=200, window=30)])
def test_the_ticks_that_a_replay_leaves_out_would_have_changed_nothing(policy):
    log = rush(200)
    dispatcher = start(first_fleet(log, 30), log.metric, policy, 200)
    with_every_tick = drive(log, lambda event: dispatcher.answer([event])[0], 200)
    assert np.isnan(with_every_tick.waits).any()
    np.testing.assert_array_equal(with_every_tick, working_fleet(log, 30, policy))


def test_with_cabs_to_spare_no_one_is_held():
    pickups = working_fleet(rush(400), 200, OURS)
    assert pickups.waits.tolist() == (pickups.costs / 6).tolist()


def test_looking_ahead_shortens_the_waits_and_its_driving_is_counted():
    log = rush(400)
    log = log._replace(dropoffs=2 * log.dropoffs)
    ahead = replace(OURS, ahead=True)
    obeying = working_fleet(log, 150, ahead)
    ignoring = working_fleet(log, 150, ahead, habits=Habits(obeying=0))
    assert obeying.waits.mean() < 0.8 * working_fleet(log, 150, OURS).waits.mean()
    assert obeying.standby.sum() > ignoring.standby.sum() == 0


@pytest.mark.parametrize(("metric", "way_on"), [("line", 740), ("table", 750)])
def test_a_cab_that_gets_a_request_on_its_way_pays_from_where_it_is(metric, way_on):
    """It has driven 260 of the 1,000 from a to b. In a table, a drive within b costs 10."""
    if metric == "line":
        space, a, b = metrics.formula("line", 1), (0.0,), (1_000.0,)
    else:
        space, a, b = (
            metrics.from_source(Costs(["a", "b"], ["a", "b"], np.array([[10, 1e3], [1e3, 10]]))),
            *"ab",
        )
    drivers = Drivers(space, {"cab": a}, 2.0, lambda: [Standby("cab", b, 1_000)], Habits())
    drivers.wake(0)
    drivers.take_advice(120)
    assert drivers.true_cost("cab", b, believed=1_000, now=250) == pytest.approx(way_on)
    assert drivers.finish(9_999) == 260


def test_no_decision_sees_a_later_trip():
    log = rush(500)
    other = log._replace(pickups=np.concatenate([log.pickups[:400], -log.pickups[400:]]))
    one, two = (working_fleet(each, 70, OURS) for each in (log, other))
    early = log.start + one.waits < log.start[400]
    assert early.sum() > 200
    assert one.costs[early].tolist() == two.costs[early].tolist()


def test_a_tagged_server_is_priced_by_the_requests_that_need_it(connect):
    pool = connect()
    pool.ingest(
        [Add("ramp", 0, tags=["ramp"]), Add("far ramp", 90, tags=["ramp"]), *((k, 1) for k in range(8))],
        learn=True,
    )
    for number in range(16):
        pool.match(f"r{number}", 0, needs=["ramp"] * (number % 2))
        pool.release(f"r{number}")
    assert pool.match("plain", 0).server == "0"
    assert pool.servers()[0].price > 20 > pool.servers()[3].price
    assert pool.audit().ok


def score(label, costs):
    return Score.of(label, 3.0, np.asarray(costs, float), len(costs), None)


def test_a_difference_within_noise_is_a_tie_and_one_more_served_does_not_outweigh_the_mean():
    rng = np.random.default_rng(0)
    nearest, rm = rng.exponential(100, (2, 2_000))
    policies = {
        "nearest": score("nearest", nearest),
        "rm": score("RM", rm * 1.01 * nearest.mean() / rm.mean()),
    }
    assert best_of(policies) == "rm"
    assert "within noise, so that is a tie" in advise(policies)
    policies["rm-learn"] = score("learned", [np.nan, *(0.8 * nearest[1:])])
    assert best_of(policies) == "rm-learn"


def test_trips_with_patience_are_judged_by_the_wait_and_the_advice_can_be_run(tmp_path):
    log = rush(300)
    header = "pickup_x,pickup_y,dropoff_x,dropoff_y,pickup_time,dropoff_time"
    write_csv(tmp_path / "trips.csv", header, np.column_stack(log[1:5]).tolist())
    flags = ["--trips", "trips.csv", "--fleet", 60, "--patience", 600]
    found = json.loads(run("compare", *flags, "--format", "json", cwd=tmp_path).stdout)
    assert list(found["policies"]) == ["nearest", "rm", "rm-learn", "rm-ahead", "batch-10", "batch-30"]
    waits = working_fleet(log, 60, Policy(patience=600, window=30)).waits
    figures = found["policies"]["batch-30"]
    assert (figures["served"], figures["wait"]) == pytest.approx(
        (np.isfinite(waits).mean(), np.nan_to_num(waits, nan=1_200).mean())
    )
    run("create", "--metric", "euclidean", cwd=tmp_path)
    run(*shlex.split(found["advice"].partition(": rmgraph ")[2]), cwd=tmp_path)
    with rmgraph.connect(tmp_path / "rmgraph.db") as pool:
        assert pool.status().patience == 600
    page = run("report", *flags, "-o", "-", cwd=tmp_path).stdout
    assert f"{figures['wait']:,.0f} s" in page
    assert page.count('data-figure="') == 3
