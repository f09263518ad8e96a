"""A comparison runs the dispatcher that a pool runs, and so decides as a pool does."""

import numpy as np
import pytest

import rmgraph
from rmgraph import Release, Request, metrics
from rmgraph.analysis.replay import rules
from rmgraph.analysis.replay.rules import Policy
from rmgraph.analysis.replay.scenario import of_arrays
from rmgraph.analysis.replay.trips import TripLog, working_fleet
from rmgraph.matching import prices
from tests.helpers import named

pytestmark = pytest.mark.slow

LINE = metrics.formula("line", 1)


def places(seed, count):
    return np.random.RandomState(seed).rand(count, 1)


def priced(servers, requests, history):
    return rules.costs(of_arrays(servers, requests, None, "line"), Policy(history=LINE.embed(history)))


def test_forecast_keeps_a_server_for_the_request_that_needs_it():
    assert priced([0, 10], [4, 0, 7], [0]).tolist() == [6, 0]


@pytest.mark.parametrize("policy", [Policy(), Policy(1.5), Policy(nearest=True)])
def test_the_engines_alone_decide_a_fixed_fleet_as_the_dispatcher_does(policy):
    rng = np.random.default_rng(0)
    scenario = of_arrays(rng.random((1_200, 2)), rng.random((1_100, 2)), None, "euclidean")
    answers = rules.start(scenario.fleet, scenario.metric, policy, 1_100).answer(scenario.events)
    assert [answer.cost for answer in answers] == rules.costs(scenario, policy).tolist()


@pytest.mark.parametrize("batch", [1, 100])
def test_a_forecast_decides_as_in_a_pool(tmp_path, batch):
    servers = places(1, 14)
    requests = places(2, 14)
    history = places(3, 20) / 3
    with rmgraph.connect(tmp_path / "pool.db") as pool:
        pool.ingest(named("s", servers), metric="line")
        pool.forecast(history, 14)
        answers = pool.match_all(named("r", requests), batch=batch)
    assert [answer.cost for answer in answers] == priced(servers, requests, history).tolist()


@pytest.mark.parametrize("seed", range(6))
def test_a_forecast_decides_as_in_a_pool_with_windows_and_the_bulk_kernel(tmp_path, seed):
    rng = np.random.default_rng(seed)
    servers = rng.random((1_000, 2))
    requests, history = np.split(rng.normal(0.5, 0.15, (4_000, 2)), [1_000])
    with rmgraph.connect(tmp_path / "pool.db") as pool:
        pool.ingest(named("s", servers))
        pool.forecast(history, 1_000)
        answers = pool.match_all(named("r", requests))
    scenario = of_arrays(servers, requests, None, "euclidean")
    foretold = rules.costs(scenario, Policy(history=scenario.metric.embed(history)))
    assert [answer.cost for answer in answers] == foretold.tolist()


def test_a_long_history_is_thinned_as_in_a_pool_when_the_fleet_changes(tmp_path):
    rng = np.random.default_rng(0)
    history = rng.normal(0.5, 0.15, (2 * prices.HISTORY, 2))
    events = []
    for number, place in enumerate(rng.normal(0.5, 0.15, (1_100, 2))):
        events.append(Request(number, place))
        release = Release(number - 50, rng.random(2))
        if number % 100 == 60:
            events.append(release)
    with rmgraph.connect(tmp_path / "pool.db") as pool:
        pool.ingest(named("s", rng.random((1_200, 2))))
        pool.forecast(history, 1_100)
        pool.match_all(events)
        found = rmgraph.compare(pool, history=history).policies
    assert found["rm-prices"].costs.tolist() == found["pool"].costs.tolist() != found["rm"].costs.tolist()


@pytest.mark.parametrize("kept", [3, 9])
def test_no_decision_sees_a_later_request(kept):
    requests = places(2, 14)
    changed = places(2, 14)
    changed[kept:] = 0
    one, other = (priced(places(1, 14), each, places(3, 20)) for each in (requests, changed))
    assert one[:kept].tolist() == other[:kept].tolist()


@pytest.mark.parametrize("policy", [Policy(nearest=True), Policy(), Policy(learn=True)])
def test_cab_returns_at_its_dropoff_after_the_trip_and_the_way_to_it(policy):
    pickups, dropoffs = np.array([[[112.0], [0], [105]], [[100], [0], [0]]])
    log = TripLog(LINE, pickups, dropoffs, np.array([0.0, 11, 12]), np.array([10.0, 20, 30]))
    np.testing.assert_array_equal(working_fleet(log, 1, policy).costs, [12, np.nan, 5])
