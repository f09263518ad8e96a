import numpy as np
import pytest

from rmgraph.analysis.report.excess import costly_regions
from rmgraph.errors import InputError
from rmgraph.matching import simulate
from rmgraph.metrics import Costs, Roads


def embedded(servers, requests, metric="euclidean", capacity=None):
    space, servers, requests = simulate.embed(servers, requests, metric)
    return space, servers, requests, simulate.capacities(capacity, len(servers))


@pytest.mark.parametrize(("server_count", "capacity"), [(120, 1), (150, 1), (100, 1), (30, 4), (40, 3)])
def test_regions_are_disjoint_balls_whose_sums_are_true(server_count, capacity):
    random = np.random.default_rng(server_count)
    arrivals = random.random((120, 2)).round(1)
    metric, servers, requests, slots = embedded(random.random((server_count, 2)), arrivals, capacity=capacity)
    run, optimum = (simulate.run(metric, servers, requests, t, slots) for t in (3, 1))
    regions = costly_regions(metric, servers, requests, slots, 3, most=4, run=run, optimum=optimum)
    assert len(regions) == 4
    assert regions[0].excess >= regions[1].excess >= regions[2].excess >= regions[3].excess > 0
    members = np.concatenate([region.requests for region in regions])
    assert len(set(members)) == len(members)
    for region in regions:
        inside = (metric.costs_to(requests, requests[region.centre]) <= region.radius) & (run.server >= 0)
        assert region.requests.tolist() == np.flatnonzero(inside).tolist()
        cost = run.cost[inside].sum()
        optimal = optimum.offline_cost[inside].sum()
        assert (region.cost, region.optimal_cost, region.excess) == pytest.approx(
            (cost, optimal, cost - optimal)
        )


def test_the_covering_points_at_the_request_whose_server_was_taken():
    calm = 100.0 * np.arange(1, 30)
    (region,) = costly_regions(*embedded([*calm, -1.01, 1], [*(calm + 0.1), 0, 1], "line"), t=3)
    assert (region.centre, region.source, region.excess) == (30, "covering", pytest.approx(2.01))


def test_excess_is_still_placed_when_the_papers_groups_are_empty():
    (region,) = costly_regions(*embedded([0, 10, 50], [6, 12, 50], "line"), t=3)
    assert (region.centre, region.source, region.excess) == (1, "neighbourhood", 10)


@pytest.mark.parametrize(
    ("servers", "requests"),
    [([0, 1], [1, 0]), ([0, 10], [1, 9]), ([0, 1], []), ([], [3]), ([2, 2], [0, 5, 9])],
)
def test_an_optimal_run_has_no_costly_region(servers, requests):
    assert costly_regions(*embedded(servers, requests, "line"), t=3) == []


TABLE = Costs(["a", "d"], ["b", "c"], np.array([[6.0, 12], [4, 2]]))
STREET = Roads(
    list("abdc"), np.array([0, 1, 2, 1, 2, 3]), np.array([1, 2, 3, 0, 1, 2]), np.array([6.0, 4, 2] * 2)
)


@pytest.mark.parametrize("source", [TABLE, STREET])
def test_tables_and_networks_get_neighbourhoods(source):
    (region,) = costly_regions(*embedded(["a", "d"], ["b", "c"], source), t=3)
    assert (region.requests.tolist(), region.source, region.excess) == ([1], "neighbourhood", 10)


def test_a_negative_number_of_regions_is_refused():
    with pytest.raises(InputError, match="0 or more"):
        costly_regions(*embedded([0], [1]), t=3, most=-1)
