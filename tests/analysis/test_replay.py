import numpy as np
import pytest

import rmgraph
from rmgraph import metrics
from rmgraph.analysis.replay import priced_run, working_fleet
from rmgraph.errors import InputError
from rmgraph.matching import simulate

LINE = metrics.formula("line", 1)
ONES = np.ones(14, np.int64)


def places(seed, count):
    return LINE.embed(np.random.RandomState(seed).rand(count))


def test_forecast_keeps_a_server_for_the_request_that_needs_it():
    servers, requests = LINE.embed([0, 10]), LINE.embed([4, 0, 7])
    rows, costs = priced_run(LINE, servers, requests, ONES[:2], LINE.embed([0]))
    assert rows.tolist() == [1, 0, -1]
    assert costs.tolist() == [6, 0, 0]


def test_run_without_a_forecast_is_the_papers_algorithm():
    problem = (LINE, places(1, 14), places(2, 14))
    rows, _ = priced_run(*problem, ONES, places(3, 9), expect=0)
    assert rows.tolist() == simulate.run(*problem, 3, ONES).server.tolist()


@pytest.mark.parametrize("batch", [1, 100])
def test_priced_run_decides_as_a_pool_does(tmp_path, batch):
    servers, requests, history = places(1, 14), places(2, 14), places(3, 20) / 3
    with rmgraph.connect(str(tmp_path / "pool.db")) as pool:
        pool.ingest({str(row): point[:1] for row, point in enumerate(servers)}, metric="line")
        pool.forecast(history[:, :1], 14)
        answers = pool.match_all({f"r{seq}": point[:1] for seq, point in enumerate(requests)}, batch=batch)
    rows, _ = priced_run(LINE, servers, requests, ONES, history)
    assert [int(answer.server) for answer in answers] == rows.tolist()


@pytest.mark.parametrize("kept", [3, 9])
def test_no_decision_sees_a_later_request(kept):
    requests, changed = places(2, 14), places(2, 14)
    changed[kept:] = 0
    one, other = (priced_run(LINE, places(1, 14), r, ONES, places(3, 20))[0] for r in (requests, changed))
    assert one[:kept].tolist() == other[:kept].tolist()


@pytest.mark.parametrize("policy", ["nearest", "rm", "learn"])
def test_cab_returns_at_its_dropoff_after_the_trip_and_the_way_to_it(policy):
    pickups, dropoffs = LINE.embed([12, 0, 105]), LINE.embed([100, 0, 0])
    start, end = np.array([0.0, 11, 12]), np.array([10.0, 20, 30])
    costs = working_fleet(LINE, LINE.embed([0]), pickups, dropoffs, start, end, policy)
    np.testing.assert_array_equal(costs, [12, np.nan, 5])


def test_unknown_policy_is_refused():
    none = places(0, 0)
    with pytest.raises(InputError, match="nearest, rm, learn"):
        working_fleet(LINE, none, none, none, np.zeros(0), np.zeros(0), "best")
