import doctest
import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import rmgraph
from rmgraph.analysis import simulate as front
from rmgraph.matching import networkx_engine, simulate
from rmgraph.metrics import formula
from rmgraph.metrics.sources import Roads
from tests.helpers import shared


def assert_engines_agree(servers, requests, **options):
    slow, fast = (
        rmgraph.simulate(servers, requests, engine=name, **options) for name in ("networkx", "compiled")
    )
    for field in vars(slow):
        assert getattr(slow, field).tolist() == getattr(fast, field).tolist(), field
    assert (slow.server != slow.offline_server).any()
    return fast


SPACES = {
    "grid": ("euclidean", lambda rng, n: rng.integers(0, 14, (n, 2))),
    "decimal grid": ("manhattan", lambda rng, n: rng.integers(0, 14, (n, 2)) / 10),
    "crowds": ("euclidean", lambda rng, n: np.random.default_rng(0).random((12, 2))[rng.integers(0, 12, n)]),
    "line": ("line", lambda rng, n: rng.integers(0, 200, n) / 10),
    "all scales": ("line", lambda rng, n: 10.0 ** rng.integers(-9, 9, n) * rng.integers(1, 4, n)),
    "cube": ("euclidean", lambda rng, n: rng.integers(0, 6, (n, 3))),
    "6-D": ("manhattan", lambda rng, n: rng.integers(0, 3, (n, 6))),
    "20-D": ("euclidean", lambda rng, n: np.tile(rng.integers(0, 6, (n, 4)), 5)),
    "city": ("geo", lambda rng, n: (59.9, 10.7) + rng.integers(0, 15, (n, 2)) / 1000),
    "globe": ("geo", lambda rng, n: rng.integers(-6, 7, (n, 2)) * (15, 30)),
}


@pytest.mark.parametrize("t", [1, 1.7, 3])
@pytest.mark.parametrize("space", SPACES)
def test_engines_agree_to_the_last_bit_where_ties_abound(space, t):
    metric, draw = SPACES[space]
    rng = np.random.default_rng(int(10 * t))
    assert_engines_agree(draw(rng, 140), draw(rng, 150), t=t, metric=metric, capacity=rng.integers(0, 3, 140))


def test_windows_change_nothing_in_a_pool_too_large_to_be_its_own_window():
    rng = np.random.default_rng(1)
    assert_engines_agree(rng.random((5_000, 2)), rng.normal(0.5, 0.03, (150, 2)))


def test_engines_agree_on_the_oslo_trips():
    from rmgraph.readers import ReadOptions, read_points

    stations = read_points(shared("data/oslo/station_information.json"), "servers")
    columns = {"lat": "start_station_latitude", "lon": "start_station_longitude"}
    trips = read_points(shared("data/oslo/19_12.csv"), "requests", options=ReadOptions(columns))
    assert_engines_agree(
        stations.locations, trips.locations[:1_800], metric="geo", capacity=stations.capacities
    )


def test_engines_agree_on_one_way_streets_and_cost_networkxs_shortest_paths():
    rng = np.random.default_rng(2)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 12).to_directed())
    for edge in graph.edges.values():
        edge["length"] = rng.integers(0, 30) / 10
    tails, heads, lengths = map(np.array, zip(*graph.edges(data="length"), strict=True))
    roads = Roads(list(map(str, graph)), tails, heads, lengths)
    servers = rng.integers(0, 144, 90)
    requests = rng.integers(0, 70, 90)
    run = assert_engines_agree(servers, requests, metric=roads)
    pairs = zip(servers[run.server], requests, strict=True)
    assert run.cost == pytest.approx([nx.shortest_path_length(graph, *pair, "length") for pair in pairs])


@pytest.mark.parametrize("count", [200, 1_500])
def test_nearest_rule_takes_the_nearest_free_server_and_the_first_among_equals(count):
    rng = np.random.default_rng(3)
    servers = rng.integers(0, 30, (count, 2))
    requests = rng.integers(0, 20, (count + 1, 2))
    metric = formula("manhattan", 2)
    rows, costs = simulate.run_nearest(
        metric, metric.embed(servers), metric.embed(requests), np.ones(count, int)
    )
    left = cdist(requests, servers, "cityblock")
    for request in range(count):
        assert (rows[request], costs[request]) == (left[request].argmin(), left[request].min())
        left[:, rows[request]] = np.inf
    assert rows[-1] == -1


@pytest.mark.parametrize("engine", ["networkx", "compiled"])
def test_a_capacity_of_a_billion_needs_no_slots(engine):
    run = rmgraph.simulate([0, 10], [1] * 20 + [9], capacity=[10**9, 10**9], engine=engine)
    assert run.server.tolist() == [0] * 20 + [1]


@pytest.mark.parametrize("engine", ["networkx", "compiled"])
def test_no_servers_or_no_requests_is_no_error(engine):
    assert rmgraph.simulate([], [[1, 2]], engine=engine).server.tolist() == [-1]
    assert rmgraph.simulate([[1, 2]], [], engine=engine).server.tolist() == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"t": 0.5}, "t must be"),
        ({"t": float("nan")}, "t must be"),
        ({"requests": [[0, np.inf]]}, "Request 0: coordinate inf"),
        ({"requests": [[0, 1, 2]]}, "3 coordinate"),
        ({"servers": [["a", "b"]]}, "rows of numbers"),
        ({"servers": [[91, 0]], "metric": "geo"}, "latitude 91"),
        ({"metric": "line"}, "takes 1 coordinate"),
        ({"metric": "crow"}, "Unknown metric"),
        ({"engine": "steam"}, "Unknown engine"),
        ({"capacity": 1.5}, "capacity 1.5"),
        ({"capacity": [1, 1]}, "one for each"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(rmgraph.InputError, match=cause):
        rmgraph.simulate(**{"servers": [[0, 0]], "requests": [[1, 1]]} | arguments)


@pytest.mark.parametrize("module", [networkx_engine, front])
def test_the_examples_in_docstrings_run(module):
    result = doctest.testmod(module)
    assert result.attempted
    assert not result.failed


def test_engine_compiles_with_a_notice_where_no_cache_can_be_written():
    # With only the locator of a named folder, and a file in that folder's place, numba has nowhere to write.
    env = {
        "NUMBA_CACHE_DIR": os.path.join(__file__, "cache"),
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }
    code = "import rmgraph; print(rmgraph.simulate([0, 5], [4], engine='compiled').server)"
    result = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | env, capture_output=True, text=True
    )
    assert result.stdout == "[1]\n", result.stderr
    assert result.stderr.count("Compiling") == 1
