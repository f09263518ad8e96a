import numpy as np
import pytest

from rmgraph.analysis.theory.adversary import adversary, line_trap
from rmgraph.analysis.theory.mu import mu
from rmgraph.errors import InputError
from rmgraph.matching import simulate


def replay(servers, requests, metric, capacity=None, t=3):
    """The costs of RM, of nearest and of the optimum."""
    space, servers, requests = simulate.embed(servers, requests, metric)
    slots = simulate.capacities(capacity, len(servers))
    return {
        "rm": simulate.run(space, servers, requests, t, slots).cost.sum(),
        "nearest": simulate.run_nearest(space, servers, requests, slots)[1].sum(),
        "optimum": simulate.run(space, servers, requests, 1, slots).offline_cost.sum(),
    }


@pytest.mark.parametrize(("against", "t"), [("rm", 1), ("rm", 3), ("nearest", 3)])
@pytest.mark.parametrize(
    ("metric", "dimensions"), [("line", 1), ("euclidean", 3), ("manhattan", 2), ("geo", 2)]
)
@pytest.mark.parametrize("crowded", [False, True])
def test_replayed_requests_force_half_of_mu(against, t, metric, dimensions, crowded):
    random = np.random.default_rng(dimensions)
    servers = 6 * random.random((24, dimensions))
    capacity = np.ones(24, int)
    if crowded:  # duplicates, ties and capacities, some of them 0
        servers = np.floor(servers)
        capacity = random.integers(0, 4, 24)
    attack = adversary(servers, against, t, capacity, metric)
    costs = replay(servers, attack.requests, metric, capacity, t)
    assert len(attack.requests) == capacity.sum()
    assert (costs[against], costs["optimum"]) == pytest.approx((attack.cost, attack.optimum), rel=1e-9)
    assert attack.ratio >= attack.mu_lower - 1 >= attack.mu_lower / 2


def test_the_adversary_answers_the_same_lower_bound_as_mu():
    servers = np.random.default_rng(5).random((40, 2))
    assert adversary(servers).mu_lower == mu(servers).lower


def test_two_servers_force_a_ratio_of_one():
    attack = adversary([0, 5], metric="line")
    assert (attack.requests.tolist(), attack.cost, attack.optimum) == ([[0], [0]], 5, 5)


@pytest.mark.parametrize("n", [2, 20, 60, 333])
def test_the_line_trap_doubles_the_cost_of_nearest_with_each_server_and_not_that_of_rm(n):
    costs = replay(*line_trap(n), "line")
    assert costs == pytest.approx({"nearest": 2.0**n - 0.99, "rm": 3.01, "optimum": 1.01})


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: adversary([0, 1], "greedy"), "rm or nearest"),
        (lambda: adversary([0, 1], t=0.5), "at least 1"),
        (lambda: adversary([0, 1], capacity=10**9), "2,000,000,000 slots"),
        (lambda: adversary([0, 1], capacity=[3, 0]), "two or more different places"),
        (lambda: line_trap(1), "2 to 333"),
        (lambda: line_trap(334), "2 to 333"),
    ],
)
def test_an_impossible_game_is_refused_with_the_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
