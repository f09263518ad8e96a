import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import rmgraph
from rmgraph.matching import simulate
from rmgraph.metrics import formula
from rmgraph.metrics.sources import Costs
from tests.matching import definition

both_engines = pytest.mark.parametrize("engine", ["networkx", "compiled"])
grid_points = st.tuples(st.integers(0, 4), st.integers(0, 4))
fleets = st.lists(st.tuples(grid_points, st.integers(0, 2)), min_size=1, max_size=4)


def assert_follows_definition(run, costs, capacities, t):
    servers, phis, offline = definition.run(costs.tolist(), capacities, t)
    unserved = [-1] * (costs.shape[1] - len(servers))
    assert run.server.tolist() == servers + unserved
    assert run.offline_server.tolist() == offline + unserved
    assert run.phi[: len(phis)] == pytest.approx(phis, abs=1e-9)
    assert run.cost[: len(phis)] == pytest.approx(costs[servers, range(len(servers))])


@both_engines
@settings(max_examples=150)
@given(fleets, st.lists(grid_points, min_size=1, max_size=6), st.sampled_from([1, 1.5, 2, 3, 100]))
def test_ties_on_a_grid_go_as_the_rule_says(engine, fleet, requests, t):
    servers, capacities = zip(*fleet, strict=True)
    run = rmgraph.simulate(servers, requests, t, capacities, "manhattan", engine)
    assert_follows_definition(run, cdist(servers, requests, "cityblock"), capacities, t)


@both_engines
@pytest.mark.parametrize("dimensions", [2, 3, 5, 14])
@pytest.mark.parametrize("t", [1, 1.1, 3])
def test_real_coordinates_follow_the_definition(engine, dimensions, t):
    rng = np.random.default_rng(dimensions)
    for _ in range(4):
        servers = rng.random((6, dimensions))
        requests = rng.random((8, dimensions)) / 2
        run = rmgraph.simulate(servers, requests, t, engine=engine)
        assert_follows_definition(run, cdist(servers, requests), [1] * 6, t)


@both_engines
def test_a_table_that_is_no_metric_follows_the_definition(engine):
    rng = np.random.default_rng(0)
    for t in [1, 3] * 10:
        cells = rng.integers(0, 9, (5, 6)).astype(float)
        table = Costs(list("abcde"), list("uvwxyz"), cells)
        run = rmgraph.simulate(table.server_places, table.request_places, t, metric=table, engine=engine)
        assert_follows_definition(run, cells, [1] * 5, t)


@both_engines
@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(st.tuples(st.floats(-9, 9), st.floats(-9, 9)), st.integers(1, 3)), min_size=1, max_size=8
    ),
    st.lists(st.tuples(st.floats(-9, 9), st.floats(-9, 9)), min_size=1, max_size=16),
    st.floats(1, 10),
)
def test_invariants_hold_after_every_request(engine, fleet, requests, t):
    servers, capacities = map(np.array, zip(*fleet, strict=True))
    requests = requests[: capacities.sum()]
    metric = formula("euclidean", 2)
    costs = cdist(servers, requests)
    matcher = simulate.start(metric, metric.embed(servers), capacities, t, engine)
    state = matcher.state
    online = []
    phi_sum = 0.0
    slack = 1e-7
    for count, point in enumerate(metric.embed(requests), 1):
        outcomes = matcher.decide(point[None], np.array([count]))
        (outcome,) = outcomes.rows
        online.append(outcome["server"])
        phi_sum += outcome["phi"]
        offline = state.pairs["server"][:count]
        server_duals = state.servers["dual"][: state.size]
        duals = state.request_duals(list(range(count)))
        offline_costs = costs[offline, range(count)]
        slots = np.repeat(costs[:, :count], capacities, axis=0)
        optimum = slots[linear_sum_assignment(slots)].sum()

        assert (server_duals[:, None] + duals <= t * costs[:, :count] + slack).all()  # I1 (1)
        assert server_duals[offline] + duals == pytest.approx(offline_costs, abs=slack)  # I1 (2)
        assert (server_duals <= 0).all()  # I2
        assert (duals >= 0).all()
        assert not server_duals[np.bincount(online, minlength=len(servers)) < capacities].any()
        assert duals[-1] + (t - 1) * offline_costs[-1] == pytest.approx(outcome["phi"], abs=slack)  # I3
        assert sorted(online) == sorted(offline)
        assert offline_costs.sum() <= t * optimum + slack  # P1
        assert 0 <= outcome["phi"] <= t * optimum + slack  # P2
        online_cost = costs[online, range(count)].sum()
        assert phi_sum + slack >= (t - 1) / 2 * online_cost + (t + 1) / 2 * offline_costs.sum()  # Lemma 1


@both_engines
@pytest.mark.parametrize("requests", [90, 150])
def test_offline_matching_at_t_1_is_scipys_optimum(engine, requests):
    rng = np.random.default_rng(requests)
    servers = rng.random((150, 2))
    requests = rng.normal(0.5, 0.2, (requests, 2))
    costs = cdist(servers, requests)
    run = rmgraph.simulate(servers, requests, t=1, engine=engine)
    assert run.offline_cost.sum() == pytest.approx(costs[linear_sum_assignment(costs)].sum(), rel=1e-10)
