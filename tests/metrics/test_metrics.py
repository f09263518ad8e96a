import math

import numpy as np
import pytest

from rmgraph import InputError
from rmgraph.metrics import formula, from_source
from rmgraph.metrics.coordinates import EARTH_RADIUS
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.metrics.ticks import tick

DEGREE = math.radians(EARTH_RADIUS)


def cost(metric, server, request):
    return metric.paired_costs(metric.embed([server], servers=True), metric.embed([request], servers=False))[
        0
    ]


@pytest.mark.parametrize(
    ("a", "b", "degrees"),
    [
        ((0, 179.5), (0, -179.5), 1),
        ((10, 180), (10, -180), 0),
        ((90, 0), (90, 123), 0),
        ((89.5, 0), (89.5, 180), 1),
        ((-90, 5), (90, 5), 180),
        ((0, 0), (3.5, 0), 3.5),
        ((0, 0), (3.7, 0), 3.7),
    ],
)
def test_great_circle_holds_over_the_date_line_and_at_the_poles(a, b, degrees):
    assert cost(formula("geo", 2), a, b) == pytest.approx(degrees * DEGREE, rel=1e-12, abs=1e-6)


def test_formulas():
    assert cost(formula("euclidean", 5), (0, 0, 0, 0, 0), (1, 1, 3, 3, 4)) == 6
    assert cost(formula("manhattan", 2), (0, 0), (-3, 4)) == 7
    assert cost(formula("line", 1), (1e-200,), (3e-200,)) == pytest.approx(2e-200, abs=0)


def test_sums_of_ticks_do_not_depend_on_their_order():
    costs = np.random.default_rng(0).uniform(1, 100, 50)
    ticks = tick(costs, 0.0)
    assert ticks == pytest.approx(costs, rel=1e-11)
    assert sum(ticks.tolist()) == sum(sorted(ticks.tolist())) == math.fsum(ticks)


def roads(edges, **more):
    tails, heads, lengths = zip(*edges, strict=True)
    return Roads(list("abcde"), np.array(tails), np.array(heads), np.array(lengths, float), **more)


RING = [(0, 1, 1), (0, 1, 9), (1, 2, 0), (2, 0, 4), (1, 1, 1), (2, 3, 1)]


def test_network_goes_from_server_to_request_by_the_shortest_of_parallel_edges():
    network = from_source(roads(RING))
    assert (cost(network, "a", "c"), cost(network, "c", "a")) == (1, 4)
    assert not network.triangle
    assert list(network.faults(["a", "d", "e"], servers=True)) == [1, 2]


def test_points_snap_to_the_connected_part_and_far_ones_are_named():
    network = from_source(roads(RING, locations=np.array([[0, 0], [1, 0], [2, 0], [3, 0], [4, 0]], float)))
    assert cost(network, (0.1, 0.2), (3, 0)) == 1
    assert "far from any road" in network.faults([(0, 0), (50, 0)], servers=False)[1]


def test_two_way_streets_are_a_metric():
    assert from_source(roads([(0, 1, 2), (1, 0, 2)])).triangle


def test_a_table_is_a_metric_only_if_no_detour_is_cheaper():
    assert from_source(Costs(["a", "b"], ["x", "y"], np.array([[1, 3], [1, 1]]))).triangle
    assert not from_source(Costs(["a", "b"], ["x", "y"], np.array([[1, 4], [1, 1]]))).triangle
    with pytest.raises(InputError, match="row 'b', column 'x'"):
        from_source(Costs(["a", "b"], ["x", "y"], np.array([[1, 4], [-1, 1]])))
