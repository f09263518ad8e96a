import numpy as np
import pytest

import rmgraph
from rmgraph import Add, InputError, Release, Request, Retire
from rmgraph.analysis.replay import rules
from rmgraph.analysis.replay.compare import compare
from rmgraph.analysis.replay.stored_pool import scenario_from_snapshot
from tests.helpers import named
from tests.real_fleet.referee import Referee
from tests.real_fleet.shift import RULES, Shift, through

RANDOM = np.random.RandomState(2)
SERVERS = RANDOM.rand(20, 2)
REQUESTS = RANDOM.rand(18, 2) ** 2
HISTORY = RANDOM.rand(60, 2) ** 2


@pytest.fixture
def pool(tmp_path):
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        yield pool


def totals(found):
    return {key: score.cost for key, score in found.scores.items()}


def churn(seed):
    """Servers with capacities, then requests among releases, additions and retirements."""
    random = np.random.RandomState(seed)
    servers = [(f"s{k}", random.rand(2), 1 + k % 3) for k in range(10)]
    events = []
    running = []
    for k in range(70):
        events.append(Request(f"r{k}", tuple(random.rand(2) ** 2)))
        running.append(f"r{k}")
        if k > 12 and random.rand() < 0.8:
            place = tuple(random.rand(2)) if random.rand() < 0.4 else None
            events.append(Release(running.pop(random.randint(len(running))), place))
        if k % 15 == 7:
            events += [Add(f"new{k}", tuple(random.rand(2)), 2), Retire(f"s{k // 15}")]
    return servers, events


def test_a_fixed_pool_compares_as_its_input_does_and_is_not_written(connect):
    pool = connect()
    pool.ingest(named("s", SERVERS), t=2)
    pool.match_all(named("r", REQUESTS))
    before = pool.status()
    assert totals(compare(pool)) == pytest.approx(totals(compare(SERVERS, REQUESTS, t=2)))
    assert pool.status() == before


def test_another_t_leaves_the_pools_own_cost_in_view(pool):
    pool.ingest({"a": -1.01, "b": 1, "c": 2.9}, t=100)
    pool.match_all({"r1": 0, "r2": 1.5})
    found = totals(compare(pool, t=1))
    assert (found["pool"], found["rm"]) == pytest.approx((1 + 1.4, 1 + 2.51))


def test_a_priced_pool_is_told_apart_from_plain_rm_and_a_history_foretells_it(pool):
    pool.ingest(named("s", SERVERS))
    pool.forecast(HISTORY, len(REQUESTS))
    pool.match_all(named("r", REQUESTS))
    found = totals(compare(pool))
    foretold = totals(compare(SERVERS, REQUESTS, history=HISTORY))
    assert found["pool"] == pytest.approx(foretold["rm-prices"])
    assert (found["rm"], found["optimum"]) == pytest.approx((foretold["rm"], foretold["optimum"]))
    assert found["rm"] != pytest.approx(found["pool"])


def test_a_fleet_that_changed_between_assignments_has_no_optimum(connect):
    pool = connect()
    pool.ingest({"a": 0, "b": 10})
    pool.match_all([Request("r1", (1,)), Release("r1", (7,)), Request("r2", (6,)), Request("r3", (0,))])
    found = compare(pool)
    assert found.optimum is None
    assert all(score.ratio is None for score in found.policies.values())
    assert found.policies["nearest"].costs.tolist() == [1, 1, 10]
    assert "no optimum" in found.notes[0]


def test_changes_before_the_first_and_after_the_last_assignment_leave_a_true_optimum(pool):
    pool.ingest({"gone": 0, "b": 10})
    pool.match_all([Retire("gone"), Add("early", (3,)), Request("r1", (0,)), Request("r2", (9,))])
    pool.match_all([Add("late", (0,)), Release("r1", (0,)), Retire("b")])
    assert compare(pool).optimum == 3 + 1


@pytest.mark.parametrize("seed", range(4))
def test_a_replay_through_changes_decides_as_a_pool_with_that_t_did(tmp_path, seed):
    servers, events = churn(seed)
    with rmgraph.connect(tmp_path / "pools.db") as pool:
        pool.ingest(servers, t=1.5)
        pool.match_all(events)
        stored = [row.cost for row in pool.export() if row.server]
        scenario = scenario_from_snapshot(*pool.snapshot())
    assert {event.kind for event in scenario.changes} == {"request", "add", "release", "retire"}
    assert rules.costs(scenario, rules.Policy(1.5)).tolist() == pytest.approx(stored)


def test_a_rule_that_runs_out_of_servers_is_not_called_cheaper(pool):
    # The pool's second request takes a, which retires busy. Nearest takes c, and loses a while it is free.
    pool.ingest({"a": -1.01, "b": 1, "c": 2.9}, t=1)
    pool.match_all([Request("r1", (0,)), Request("r2", (1,)), Retire("a"), Request("r3", (9,))])
    found = compare(pool)
    assert (found.policies["nearest"].unserved, found.policies["rm"].unserved) == (1, 0)
    assert found.policies["nearest"].cost < found.policies["rm"].cost
    assert found.best == "rm"
    assert "different numbers of requests" in found.advice


def test_requests_that_were_turned_away_count_for_no_rule(pool):
    pool.ingest({"a": 0, "b": 10}, reject_beyond=2)
    pool.match_all({"far": 100, "near": 1})
    found = compare(pool)
    assert set(totals(found).values()) == {1}
    assert {score.unserved for score in found.scores.values()} == {1}
    assert any("without that limit" in note for note in found.notes)


def test_a_retried_request_is_replayed_when_it_was_served(pool):
    pool.ingest({"a": 0})
    pool.match_all([Request("r1", (1,)), Request("r2", (5,)), Add("b", (9,))])
    pool.retry_unserved()
    assert compare(pool).policies["nearest"].costs.tolist() == [1, 4]


def test_a_pool_keeps_its_own_metric(pool):
    pool.ingest({"a": 0})
    with pytest.raises(InputError, match="its own"):
        compare(pool, metric="manhattan")


def test_a_day_with_an_operator_is_replayed_and_says_what_it_leaves_out(tmp_path):
    rules = RULES | {"max_cost": 0.5}
    with rmgraph.connect(tmp_path / "day.db") as pool:
        pool.create("euclidean", **rules)
        Shift(through(pool), Referee(**rules), cabs=16, orders=60).play()
        compared = rmgraph.compare(pool)
        assert compared.policies["pool"].cost == pytest.approx(pool.status().online_cost)
        (note,) = [note for note in compared.notes if "leaves out" in note]
        assert all(word in note for word in ("lapsed offers", "by hand", "amended", "pickup", "silence"))
        assert "leaves out lapsed offers" in rmgraph.report(pool).html
