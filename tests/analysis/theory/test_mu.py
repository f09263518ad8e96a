import math
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest

import rmgraph
from rmgraph.analysis.theory import mu_lower, mu_upper, tours
from rmgraph.analysis.theory.mu import mu
from rmgraph.analysis.theory.server_distances import embed_servers
from rmgraph.errors import InputError
from rmgraph.metrics import Costs

SPACES = [("euclidean", 2), ("euclidean", 3), ("manhattan", 2), ("manhattan", 5), ("geo", 2)]


def scattered(seed, count, dimensions):
    """Crowds of very different sizes, so that the best subset is rarely the whole."""
    random = np.random.default_rng(seed)
    crowds = random.integers(0, 1 + seed % 3, count)
    centres = random.uniform(-50, 50, (3, dimensions))
    spreads = np.array([30, 1, 0.01])
    return centres[crowds] + spreads[crowds, None] * random.random((count, dimensions))


def ratio_by_definition(metric, points):
    costs = [metric.costs_to(points, point).tolist() for point in points]
    rounds = ((0, *rest) for rest in permutations(range(1, len(points))))
    return min(sum(costs[stops[k - 1]][stops[k]] for k in range(len(stops))) for stops in rounds) / np.max(
        costs
    )


@pytest.mark.parametrize(("name", "dimensions"), SPACES)
@pytest.mark.parametrize("seed", range(3))
def test_small_sets_agree_with_brute_force(name, dimensions, seed):
    servers = scattered(seed, 7, dimensions)
    metric, points = embed_servers(servers, name)
    subsets = [list(subset) for size in range(2, 8) for subset in combinations(range(7), size)]
    truth = max(ratio_by_definition(metric, points[subset]) for subset in subsets)
    found = mu(servers, name)
    assert found.exact
    assert found.lower == found.upper == pytest.approx(truth)
    assert ratio_by_definition(metric, points[found.witness]) == pytest.approx(truth)


@pytest.mark.parametrize(("name", "dimensions"), SPACES)
@pytest.mark.parametrize("seed", range(3))
def test_each_bound_for_large_sets_holds_against_the_exact_value(name, dimensions, seed, monkeypatch):
    metric, points = embed_servers(scattered(seed, 14, dimensions), name)
    truth, _ = mu_lower.best_subset(metric, points)
    graph = tours.sparse_graph(metric, points)
    order = tours.short_tour(metric, points, graph)
    assert sorted(order) == list(range(14))
    uppers = [
        mu_upper.chain_bound(metric, points),
        mu_upper.lens_bound(metric, points[order]),
        mu_upper.slab_bound(metric, points[order], 2.0),
    ]
    assert min(uppers) >= truth * (1 - 1e-9)

    monkeypatch.setattr(mu_lower, "EXACT", 2)
    lower, witness = mu_lower.good_subset(metric, points, tours.spanning_tree(graph, 14))
    lengths, diameters = tours.every_tour(metric, points[witness])
    assert 0.8 * truth <= lower <= lengths[-1] / diameters[-1] * (1 + 1e-9)


def test_bounds_on_a_grid_are_close_to_its_known_tour():
    # The 20 × 20 unit grid has a tour of 400, and its diameter is 19·√2.
    found = mu(np.mgrid[:20, :20].reshape(2, -1).T)
    assert 400 / (19 * math.sqrt(2)) < found.lower < found.upper < 1.4 * found.lower
    assert not found.exact


def test_a_tiny_crowd_among_far_servers_is_found():
    crowd = 1e-4 * np.mgrid[:10, :10].reshape(2, -1).T
    found = mu(np.concatenate([[(100 * 2**k, k) for k in range(20)], crowd]))
    assert found.witness.min() >= 20
    assert found.lower > 7


def test_a_witness_too_large_to_prove_is_thinned(monkeypatch):
    monkeypatch.setattr(mu_lower, "_MAX_WITNESS", 20)
    found = mu(scattered(0, 50, 2))
    assert len(found.witness) == 20
    assert 2 < found.lower < found.upper


STEPS = np.random.default_rng(0).random(500)


@pytest.mark.parametrize(
    ("servers", "metric"),
    [
        (STEPS, "line"),
        (np.outer(STEPS, (1, 0.3)) + 7, "euclidean"),
        (np.c_[STEPS, STEPS**2], "manhattan"),
        (np.c_[60 * STEPS, np.full(500, 10)], "geo"),
        ([(0, 0), (3, 4)], "euclidean"),
    ],
)
def test_servers_along_one_shortest_path_have_exactly_two(servers, metric):
    found = mu(servers, metric)
    assert (found.lower, found.upper, found.exact, len(found.witness)) == (2, 2, True, 2)


def test_a_tiny_square_on_a_long_line_is_not_taken_for_part_of_it():
    found = mu([*((100.0 * k, 0) for k in range(40)), (0, 1e-5), (1e-5, 0), (1e-5, 1e-5)])
    assert found.lower == pytest.approx(2 * math.sqrt(2))


def test_duplicates_count_once():
    found = mu(np.repeat([(0, 0), (0, 1), (1, 0), (1, 1)], 30, axis=0))
    assert found.exact
    assert found.lower == pytest.approx(2 * math.sqrt(2))
    assert found.witness.tolist() == [0, 30, 60, 90]


@pytest.mark.parametrize(
    ("servers", "metric", "cause"),
    [
        ([], "euclidean", "two or more different places"),
        ([(1, 2)], "euclidean", "two or more different places"),
        ([(0.0, 2), (-0.0, 2)], "manhattan", "two or more different places"),
        ([(90, 0), (90, 120)], "geo", "two or more different places"),
        ([(0, 0), (1, math.nan)], "euclidean", "Server 1"),
        ([0, 1], "chebyshev", "Unknown metric"),
        (["a"], Costs(["a"], ["b"], np.ones((1, 1))), "no column 'a'"),
    ],
)
def test_servers_without_a_mu_are_refused_with_the_cause(servers, metric, cause):
    with pytest.raises(InputError, match=cause):
        mu(servers, metric)


def as_table(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


@pytest.mark.parametrize("count", [9, 40, 400])
def test_a_table_of_euclidean_distances_has_the_same_mu(count):
    points = np.random.default_rng(count).random((count, 2))
    plane = mu(points)
    table = mu(range(count), as_table(points))
    assert max(plane.lower, table.lower) <= min(plane.upper, table.upper) * (1 + 1e-9)
    assert table.lower > 0.8 * plane.lower
    assert table.upper < 2.5 * plane.upper  # without coordinates, only balls bound it


@pytest.mark.parametrize("leaves", [5, 30])
def test_the_leaves_of_a_star_are_as_hard_as_servers_can_be(leaves):
    star = nx.Graph((0, leaf, {"length": 1}) for leaf in range(1, leaves + 1))
    servers = [1, *range(1, leaves + 1)]
    found = mu(servers, star)
    assert (found.lower, found.exact) == (pytest.approx(leaves), True)
    attack = rmgraph.adversary(servers, metric=star)
    assert attack.ratio == leaves - 1
    assert rmgraph.simulate(servers, attack.requests, metric=star).cost.sum() == attack.cost


@pytest.mark.parametrize(
    ("metric", "cause"),
    [
        ([[0, 1], [2, 0]], "more than the way back"),
        ([[1, 1], [1, 1]], "not 0 from itself"),
        ([[0, 1, 5], [1, 0, 1], [5, 1, 0]], "more than a detour"),
        ([[0, np.inf], [np.inf, 0]], "forbids"),
        ([[0], [1]], "no column '1'"),
        (nx.DiGraph([(0, 1, {"length": 1}), (1, 0, {"length": 2})]), "--undirected"),
    ],
)
def test_what_is_no_metric_has_no_mu(metric, cause):
    with pytest.raises(rmgraph.InputError, match=cause):
        mu(range(len(metric)), metric)
