"""Generated days keep the rules under every metric, and come out the same however they are run."""

import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import rmgraph
from rmgraph.metrics.sources import Costs, Roads
from tests.day import in_square, play, whole
from tests.referee import Referee

pytestmark = pytest.mark.slow


def great_circle(a, b):
    (p, x), (q, y) = np.radians(a), np.radians(b)
    haversine = math.sin((q - p) / 2) ** 2 + math.cos(p) * math.cos(q) * math.sin((y - x) / 2) ** 2
    return 2 * 6_378_140 * math.asin(math.sqrt(haversine))


def table():
    rng, names = np.random.default_rng(0), [f"p{k}" for k in range(12)]
    cells = np.where(rng.random((12, 12)) < 0.4, np.inf, rng.integers(0, 30, (12, 12)))
    costs = Costs(names, names, cells)
    return (
        {"costs": costs},
        lambda chance: chance.choice(names),
        lambda a, b: cells[int(a[1:]), int(b[1:])],
        25,
    )


def network():
    rng, grid = (
        np.random.default_rng(0),
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6).to_directed()),
    )
    tails, heads = np.array(grid.edges).T
    lengths = rng.integers(1, 9, len(tails)).astype(float)
    grid.add_weighted_edges_from(zip(tails, heads, lengths, strict=True))
    ways, names = dict(nx.all_pairs_dijkstra_path_length(grid)), list(map(str, grid))
    roads = Roads(sorted(names, key=int), tails, heads, lengths)
    return {"network": roads}, lambda chance: chance.choice(names), lambda a, b: ways[int(a)][int(b)], 15


# How to create the pool, draw a place and measure a cost; and a limit that binds.
SPACES = {
    "euclidean": ({"metric": "euclidean"}, in_square, math.dist, 0.4),
    "line": ({"metric": "line"}, lambda chance: (float(chance.randrange(20)),), math.dist, 5),
    "manhattan": (
        {"metric": "manhattan", "dimensions": 4},
        lambda chance: (*in_square(chance), *in_square(chance)),
        lambda a, b: np.abs(np.subtract(a, b)).sum(),
        1.2,
    ),
    "geo": (
        {"metric": "geo"},
        lambda chance: (60 + chance.random() / 9, 10 + chance.random() / 5),
        great_circle,
        5_000,
    ),
    "table": table(),
    "network": network(),
}
WAITING = {"none": {}, "patience": {"patience": 150}, "window": {"patience": 150, "window": 20}}
WAITING |= {"ahead": WAITING["patience"], "ahead with a window": WAITING["window"]}


@pytest.mark.parametrize("waiting", WAITING)
@pytest.mark.parametrize("space", SPACES)
def test_a_day_keeps_the_rules_and_ends_the_same_on_the_other_engine(tmp_path, space, waiting):
    made, place, cost, limit = SPACES[space]
    seed = list(SPACES).index(space) + list(WAITING).index(waiting)
    rules = WAITING[waiting] | ({"max_cost": limit} if seed % 3 else {})
    if waiting.startswith("ahead"):
        rules["speed"] = limit / 5
    with (
        rmgraph.connect(tmp_path / "a.db", engine="networkx") as pool,
        rmgraph.connect(tmp_path / "b.db", engine="compiled") as twin,
    ):
        for each in (pool, twin):
            each.create(**made, **rules, learn=seed % 2 == 0)
        referee = Referee(cost, **rules, learn=seed % 2 == 0)
        events, answers = play(pool.send, referee, place, cabs=14, count=300, seed=seed)
        assert whole(twin.match_all(events, batch=70)) == whole(answers)
        assert (twin.export(), twin.servers()) == (pool.export(), pool.servers())
        assert pool.audit().findings == twin.audit().findings == ()
        assert whole(row.answer for row in twin.log()) == whole(row.answer for row in pool.log())
        counts, status = Counter(ride.status for ride in referee.rides.values()), pool.status()
        for name in ("waiting", "expired", "withdrawn", "unserved", "released"):
            assert getattr(status, name) == counts[name]
        assert counts["expired" if "patience" in rules else "unserved"]
        assert all(pool.explain(id).text for id in referee.rides)
        assert rmgraph.compare(pool).policies["nearest"].cost > 0


@pytest.mark.parametrize("learn", [False, True])
def test_cold_controllers_that_read_windows_decide_as_one_that_holds_the_pool(tmp_path, learn):
    def cold(event):
        if event.kind == "add" and len(referee.cabs) < 700:
            return pool.send(event)
        with rmgraph.connect(tmp_path / "cold.db") as fresh:
            return fresh.send(event)

    with rmgraph.connect(tmp_path / "cold.db") as pool, rmgraph.connect(tmp_path / "warm.db") as twin:
        for each in (pool, twin):
            each.create("euclidean", learn=learn)
        referee = Referee(math.dist)
        events, answers = play(cold, referee, in_square, cabs=700, count=300)
        assert whole(twin.match_all(events)) == whole(answers)
        assert twin.servers() == pool.servers()
        assert [twin.explain(id) for id in referee.rides] == [pool.explain(id) for id in referee.rides]
        assert pool.audit().findings == ()


def test_many_moves_at_once_seal_what_they_seal_one_by_one(tmp_path):
    rng = np.random.default_rng(0)
    moves = [
        rmgraph.Move(f"{k}", at)
        for k, at in zip(rng.integers(0, 600, 300), rng.random((300, 2)), strict=True)
    ]
    servers, requests, sealed = rng.random((600, 2)), rng.random((450, 2)), []
    for batch in (None, 1):
        with rmgraph.connect(tmp_path / "pools.db", str(batch)) as pool:
            pool.ingest(list(enumerate(servers)))
            pool.match_all(list(enumerate(requests)))
            pool.match_all(moves, batch=batch)
            assert pool.audit().findings == ()
            sealed.append((pool.status().sealed, pool.status().offline_cost))
    assert sealed[0] == sealed[1]
    assert 0 < sealed[0][0] < 450
