import json
import re

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import rmgraph
from rmgraph import InputError, ReadOptions, line_trap
from rmgraph.analysis.replay.compare import compare
from rmgraph.analysis.replay.compare_trips import compare_trips
from rmgraph.metrics.sources import Costs
from tests.helpers import shared, write_csv

RANDOM = np.random.RandomState(5)
SERVERS = RANDOM.rand(14, 2)
REQUESTS = RANDOM.rand(30, 2)


def by_hand(costs):
    """The optimum and the nearest rule's costs, from a matrix of requests by slots."""
    left = costs.copy()
    paid = []
    for row in left:
        paid.append(row.min())
        left[:, row.argmin()] = np.inf
    return costs[linear_sum_assignment(costs)].sum(), np.array(paid)


@pytest.mark.parametrize(
    ("case", "rm", "optimum", "nearest"),
    [
        ("taxi", 1_422_926.27, 1_048_317.32, 1_403_330.06),
        ("capacity", 363_816.34, 313_454.55, 358_963.36),
    ],
)
def test_known_cases_come_out_to_the_cent(case, rm, optimum, nearest):
    found = compare(shared(f"cases/{case}/servers.csv"), shared(f"cases/{case}/requests.csv"))
    costs = found.policies["rm"].cost, found.optimum, found.policies["nearest"].cost
    assert costs == pytest.approx((rm, optimum, nearest), abs=0.005)


@pytest.mark.parametrize(("metric", "name"), [("euclidean", "euclidean"), ("manhattan", "cityblock")])
@pytest.mark.parametrize("capacity", [1, 3])
def test_figures_agree_with_scipy_on_the_requests_that_find_a_slot(metric, name, capacity):
    served = min(30, 14 * capacity)
    optimum, paid = by_hand(cdist(REQUESTS[:served], SERVERS.repeat(capacity, axis=0), name))
    found = compare(SERVERS, REQUESTS, capacity=capacity, metric=metric)
    assert found.optimum == pytest.approx(optimum)
    assert found.policies["nearest"].figures() == pytest.approx(
        {
            "t": None,
            "cost": paid.sum(),
            "ratio": paid.sum() / optimum,
            "mean": paid.mean(),
            "p95": np.percentile(paid, 95),
            "unserved": 30 - served,
        }
    )
    assert any("slots run out" in note for note in found.notes) == (served < 30)


def test_each_t_is_the_run_that_simulate_gives():
    found = compare(SERVERS, REQUESTS, t=1.5, capacity=2)
    ts = {key: score.t for key, score in found.policies.items() if key != "nearest"}
    assert ts == {"rm": 1.5, "rm-t1": 1, "rm-t3": 3, "rm-t10": 10}
    for key, t in ts.items():
        run = rmgraph.simulate(SERVERS, REQUESTS, t, capacity=2)
        assert found.policies[key].cost == pytest.approx(run.cost.sum())


def test_a_table_of_costs_is_compared_by_place():
    cells = np.random.RandomState(1).rand(6, 6)
    places = list("abcdef")
    found = compare(places, places, metric=Costs(places, places, cells), history=["a", "a", "b"])
    optimum, paid = by_hand(cells.T)
    assert (found.optimum, found.policies["nearest"].cost) == pytest.approx((optimum, paid.sum()))
    assert found.policies["rm-prices"].ratio >= 1


def test_advice_names_whichever_rule_won():
    trap = compare([-1.01, 1, 3, 7, 15], [0, 1, 3, 7, 15])
    assert trap.best == "rm"
    assert "use RM at t = 3" in trap.advice
    # RM goes back to the far server for the second request, and no third comes to reward that.
    calm = compare([-1.01, 1, 2.9], [0, 1], t=1.5)
    assert calm.policies["rm"].cost > calm.policies["nearest"].cost
    assert calm.best == "nearest"
    assert "use RM at t = 1.5: it cost 3.8% more than the nearest free server. No pool can" in calm.advice
    assert calm.advice.endswith("rmgraph create --metric euclidean --t 1.5 --pool t1.5")


@pytest.mark.parametrize("requests", [[0, 1], []])
def test_an_optimum_of_zero_gives_valid_json(requests):
    found = json.loads(json.dumps(compare([0, 1, 2], requests).as_dict(), allow_nan=False))
    assert found["optimum"] == found["policies"]["rm"]["cost"] == 0
    assert found["best"] == ("rm" if requests else None)


def test_paying_anything_against_an_optimum_of_zero_has_no_ratio():
    table = Costs(["a", "b"], ["p", "q"], np.array([[0.0, 0.0], [0.0, 4.0]]))
    found = compare(["a", "b"], ["p", "q"], metric=table)
    assert (found.optimum, found.policies["nearest"].cost, found.policies["nearest"].ratio) == (0, 4, None)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([0],), {}, "Give both"),
        (([0], "requests.csv"), {}, "both as files"),
        (("s.csv", "r.csv"), {"capacity": 2}, "capacity column"),
        (([0], [0]), {"t": 0}, "t must be"),
        (([0], [0]), {"history": []}, "holds no requests"),
        (([0], [0]), {"history": [[1, 2]]}, "2 coordinate(s)"),
    ],
)
def test_misuse_is_named(arguments, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        compare(*arguments, **options)


@pytest.fixture
def trips(tmp_path):
    # One cab starts at 10, reaches the first rider after 10 s, and so is free again at second 110.
    rows = [(0, 10, 0, 100), (11, 20, 105, 150), (13, 30, 110, 200)]
    return write_csv(tmp_path / "trips.csv", "pickup_x,dropoff_x,pickup_time,dropoff_time", rows)


def test_a_cab_comes_back_late_by_its_way_to_the_pickup(trips):
    found = compare_trips(trips, 1, speed=1)
    assert found.optimum is None
    assert {"nearest", "rm", "rm-learn"} <= found.policies.keys()
    for score in found.policies.values():
        np.testing.assert_array_equal(score.costs, [10, np.nan, 3])
        assert (score.cost, score.mean, score.unserved, score.ratio) == (13, 6.5, 1, None)
    np.testing.assert_array_equal(compare_trips(trips, 1, speed=5).policies["rm"].costs, [10, 1, np.nan])


def test_a_trip_without_an_end_lasts_its_cost_over_the_speed(tmp_path):
    path = write_csv(tmp_path / "trips.csv", "o_x,d_x,departure_time", [(0, 10, 0), (11, 31, 100)])
    found = compare_trips(path, 1, speed=2)
    assert found.trips.end.tolist() == [5, 110]
    assert "no end times" in found.notes[1]
    costs = rmgraph.read_costs(
        write_csv(tmp_path / "costs.csv", "seconds,a,b", [("a", 0, 70), ("b", "inf", 0)])
    )
    path = write_csv(tmp_path / "trips.csv", "o_zone_id,d_zone_id,time", [("a", "b", 0), ("b", "a", 9)])
    with pytest.raises(InputError, match=r"trips.csv, line 3: .* no cost from its pickup"):
        compare_trips(path, 1, metric=costs)
    found = compare_trips(path, 1, metric=costs, options=rmgraph.ReadOptions(skip_bad_rows=True))
    assert found.trips.end.tolist() == [70]


def test_trips_between_named_zones_are_replayed_on_the_tables_costs():
    zones = shared("faults/trips/zones.csv")
    found = compare_trips(zones, 1, metric=rmgraph.read_costs(shared("faults/trips/zone-costs.csv")))
    assert found.policies["rm"].costs.tolist() == [300, 60, 60, 60, 60]
    assert "pass --speed 1" in found.notes[-1]
    with pytest.raises(InputError, match="Pass --costs or --network"):
        compare_trips(zones, 1)


@pytest.mark.parametrize(
    ("weight", "unit", "waits"), [("time_s", "s", [60, 30]), ("length_m", "m", [20, 10])]
)
def test_on_a_network_a_drive_takes_its_cost_if_that_is_seconds(tmp_path, weight, unit, waits):
    roads = write_csv(tmp_path / "roads.csv", f"source,target,{weight}", [("a", "b", 30), ("b", "c", 30)])
    rows = [("a", "c", 0, 100), ("b", "a", 500, 600)]
    trips = write_csv(tmp_path / "trips.csv", "from,to,start_time,end_time", rows)
    found = compare_trips(trips, 1, speed=3, patience=100, metric=rmgraph.read_network(roads, weight))
    assert (found.policies["rm"].waits.tolist(), found.unit) == (waits, unit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fleet": 0}, "--fleet"),
        ({"fleet": 4}, "the 3 trips"),
        ({"fleet": 1, "speed": float("nan")}, "--speed"),
        ({"fleet": 1, "metric": "geo"}, "metric geo"),
        ({"fleet": 1, "options": ReadOptions({"pickup_x": "nope"})}, "nope"),
    ],
)
def test_a_replay_that_cannot_run_says_why(trips, options, message):
    with pytest.raises(InputError, match=message):
        compare_trips(trips, **options)


def test_the_line_trap_comes_out_to_the_cent():
    found = compare(*line_trap(20))
    costs = found.policies["rm"].cost, found.optimum, found.policies["nearest"].cost
    assert costs == pytest.approx((3.01, 1.01, 2**20 - 0.99), abs=0.005)
