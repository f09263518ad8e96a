"""On a fixed fleet in a metric, prices cannot take the total far beyond the optimum."""

import numpy as np
import pytest

import rmgraph
from rmgraph import Request
from tests.helpers import named

pytestmark = pytest.mark.slow


def padded_trap():
    """The line trap of 16. Between its steps, requests at far servers' own places bring on a refresh of
    prices.
    """
    servers, steps = (places.tolist() for places in rmgraph.line_trap(16))
    far = [1e7 + k for k in range(640)]
    requests, left = [], far.copy()
    for step in steps:
        count = max((len(left) + 16) // 4, 8)
        requests, left = [*requests, step, *left[:count]], left[count:]
    return dict(enumerate(servers + far)), list(enumerate(requests))


@pytest.mark.parametrize("history", [None, [-1.01], [0, 1, 3, 7], [1e7], [1, 3, 7, 15, 31, 1e7]])
def test_the_padded_trap_stays_within_the_bound(connect, history):
    (servers, requests), pool = padded_trap(), connect()
    pool.ingest(servers, learn=history is None)
    if history is not None:
        pool.forecast(history, len(requests))
    assert pool.status().bound_applies
    pool.match_all(requests, batch=90)
    status = pool.status()
    assert status.online_cost <= 100 * 1.01
    assert status.bound_applies
    if history is None:
        assert any("prices were dropped" in pool.explain(id).text for id, at in requests if at < 1e6)
    assert pool.audit().findings == ()


def test_dropped_prices_stay_off_until_the_fleet_changes(tmp_path):
    servers, requests = padded_trap()
    with rmgraph.connect(tmp_path / "pool.db") as pool:
        pool.ingest(servers, learn=True)
        pool.match_all(requests[:-3])
        pool.forecast([0], 100)
        pool.match_all(requests[-3:])
        assert (pool.status().prices, pool.status().online_cost <= 101) == ("none", True)
        pool.release(0)
        assert (pool.status().bound_applies, pool.status().prices) == (False, "forecast")


def test_the_guard_takes_the_nearest_where_a_price_would_cost_too_much(connect):
    pool = connect()
    pool.ingest({"near": 0, "far": 10})
    pool.forecast([-5], 2)
    assert pool.match("r", 1.5).server == "near"
    assert "The guard decided" in pool.explain("r").text
    assert (pool.status().bound_applies, pool.audit().ok) == (True, True)


@pytest.mark.parametrize("dimensions", [1, 2])
@pytest.mark.parametrize("forecast", [False, True])
def test_the_adversary_gets_no_more_than_the_proof_allows(tmp_path, dimensions, forecast):
    """Each request appears where the last one's server stood."""
    rng = np.random.default_rng(dimensions)
    points = rng.random((150, dimensions))
    servers, asked, paid = named("s", points), [], []
    with rmgraph.connect(tmp_path / "pool.db") as pool:
        pool.ingest(servers, learn=not forecast)
        if forecast:
            pool.forecast(rng.random((50, dimensions)) / 4, 150)
        at, switch = (0.5,) * dimensions, None
        for number in range(150):
            decision = pool.match(number, at)
            if pool.status().prices == "none" and switch is None:
                switch = number
            asked, paid, at = [*asked, at], [*paid, decision.cost], servers[decision.server]
        rows = pool.export()
        assert (pool.status().bound_applies, pool.audit().ok) == (True, True)
    assert switch is not None
    for count in range(1, switch + 1):
        assert sum(paid[:count]) <= 8 * rmgraph.simulate(points, asked[:count], t=1).offline_cost.sum()
    left = [place for id, place in servers.items() if id not in {row.server for row in rows[:switch]}]
    assert paid[switch:] == rmgraph.simulate(left, asked[switch:]).cost.tolist()


def test_runs_restarts_and_windows_leave_the_guards_decisions_alone(tmp_path):
    rng = np.random.default_rng(0)
    servers, requests = (
        named("s", rng.random((400, 2))),
        list(named("r", rng.normal(0.5, 0.1, (320, 2))).items()),
    )
    with (
        rmgraph.connect(tmp_path / "pools.db", "whole") as whole,
        rmgraph.connect(tmp_path / "pools.db") as pool,
    ):
        for each in (whole, pool):
            each.ingest(servers)
            each.match_all(requests[:20])
            each.forecast([(0.5, 0.5), (0.4, 0.6)], 300)
        answers = whole.match_all(requests[20:])
    parts = []
    for start in range(20, 320, 60):
        with rmgraph.connect(tmp_path / "pools.db", engine="compiled") as pool:
            parts += [pool.send(Request(*request)) for request in requests[start : start + 60]]
    assert parts == answers
