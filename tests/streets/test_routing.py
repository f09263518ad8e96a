"""Snapping and searching, against plain definitions of both."""

import pickle
from dataclasses import replace
from itertools import pairwise, permutations

import networkx as nx
import numpy as np
import pytest

from rmgraph import metrics
from rmgraph.analysis.replay.rules import Policy
from rmgraph.analysis.replay.trips import TripLog, working_fleet
from rmgraph.matching import simulate
from rmgraph.metrics import network
from rmgraph.metrics.base import place_points
from rmgraph.metrics.routing import sparse
from rmgraph.metrics.routing.graph import BACKWARD, FORWARD
from rmgraph.metrics.sources import Bends, Roads


def town(side, seed, snap):
    """A crooked grid with one-way streets, gaps, and lengths that often tie or are 0."""
    rng = np.random.default_rng(seed)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side).to_directed())
    tails, heads = np.array([edge for edge in graph.edges if rng.random() < 0.8]).T
    locations = np.column_stack(np.divmod(np.arange(side**2), side)) + rng.normal(0, 0.2, (side**2, 2))
    return Roads(
        list(map(str, graph)), tails, heads, rng.integers(0, 30, len(tails)) / 10, locations, snap=snap
    )


@pytest.fixture(params=["small", "large"])
def size(request, monkeypatch):
    """A large network is one with landmarks."""
    if request.param == "large":
        monkeypatch.setattr(network, "_LARGE", {"node": 0, "edge": 0})


@pytest.mark.parametrize("seed", range(5))
def test_of_parallel_edges_the_first_shortest_stays_with_its_bends(seed):
    rng = np.random.default_rng(seed)
    tails, heads, lengths = rng.integers(4, size=(3, 120))
    numbers = np.arange(120)
    bends = Bends(numbers, np.column_stack([numbers, numbers]))
    kept = network.drivable(Roads(list("abcd"), tails, heads, lengths, rng.random((4, 2)), bends=bends))
    expected = [
        min(numbers[(tails == tail) & (heads == head)], key=lambda edge: lengths[edge])
        for tail, head in permutations(range(4), 2)
    ]
    assert kept.bends.locations[:, 0].tolist() == expected
    assert kept.lengths.tolist() == lengths[expected].tolist()


def test_a_location_lies_at_the_nearest_point_of_any_edge():
    metric = metrics.from_source(town(12, 0, "edge"))
    roads = metric.source
    locations = np.random.default_rng(0).uniform(-30, 40, (300, 2)) * np.repeat([[1], [0.25]], 150, axis=0)
    _, edges, fractions = (points := metric.embed(locations, servers=True)).T
    tails = roads.locations[points[:, 0].astype(int)]
    found = tails + fractions[:, None] * (roads.locations[roads.heads[edges.astype(int)]] - tails)
    starts = roads.locations[roads.tails]
    steps = roads.locations[roads.heads] - starts
    shares = (((locations[:, None] - starts) * steps).sum(axis=2) / (steps**2).sum(axis=1)).clip(0, 1)
    least = np.linalg.norm(starts + shares[..., None] * steps - locations[:, None], axis=2).min(axis=1)
    assert np.linalg.norm(found - locations, axis=1) == pytest.approx(least, abs=1e-6)
    assert [metric.embed([each], servers=True)[0].tolist() for each in locations] == points.tolist()


def with_points_as_nodes(roads, points):
    """The network in networkx, with each edge cut at the points on it."""
    graph = nx.DiGraph()
    for tail, head, length in zip(roads.tails, roads.heads, roads.lengths, strict=True):
        stops = [(0, tail), (1, head)]
        for point in set(map(tuple, points[points[:, 2] > 0].tolist())):
            ends = roads.tails[int(point[1])], roads.heads[int(point[1])]
            if {tail, head} == set(ends):
                stops.append((point[2] if tail == ends[0] else 1 - point[2], point))
        for (before, one), (after, other) in pairwise(sorted(stops, key=lambda stop: stop[0])):
            graph.add_edge(one, other, weight=length * (after - before))
    return graph, [tuple(point) if point[2] else int(point[0]) for point in points.tolist()]


@pytest.mark.parametrize("snap", ["node", "edge"])
def test_both_searches_find_networkxs_costs_within_each_limit(snap, size):
    metric = metrics.from_source(town(7, 1, snap))
    metric.compile()
    rng = np.random.default_rng(1)
    points = metric.embed(rng.uniform(0, 6, (70, 2)), servers=True)
    graph, nodes = with_points_as_nodes(metric.source, points)
    lengths = dict(nx.all_pairs_dijkstra_path_length(graph))
    expected = np.array([[lengths[one][other] for other in nodes] for one in nodes])
    for index, point in enumerate(points):
        for limit in (1.55, rng.uniform(0, 12, len(points)), np.inf):
            wanted = np.where(expected[index] <= limit, expected[index], np.inf)
            assert metric.costs_from(point, points, limit) == pytest.approx(wanted, abs=1e-8)
            assert (
                metric.costs_from(point, points, limit)
                == sparse.measure(metric.graph, point, points, FORWARD, limit)
            ).all()
        for limit in (rng.uniform(0, 12, len(points)), np.inf):
            wanted = np.where(expected[:, index] <= limit, expected[:, index], np.inf)
            assert metric.costs_to(points, point, limit) == pytest.approx(wanted, abs=1e-8)
            assert (
                metric.costs_to(points, point, limit)
                == sparse.measure(metric.graph, point, points, BACKWARD, limit)
            ).all()


@pytest.mark.parametrize("snap", ["node", "edge"])
@pytest.mark.parametrize("seed", range(3))
def test_engines_agree_while_servers_move_and_prices_change(snap, seed):
    metric = metrics.from_source(town(10, seed, snap))

    def play(engine):
        rng = np.random.default_rng(seed)

        def points(count, spread):
            return metric.embed(rng.normal(4.5, spread, (count, 2)).round(1), servers=True)

        matcher = simulate.start(metric, points(40, 3), np.ones(40, np.int64), engine=engine)
        outcomes = []
        for step in range(150):
            if step % 25 == 0:
                free = np.flatnonzero(matcher.state.servers["free"][: matcher.state.size])
                matcher.reprice(free, rng.uniform(0, 6, len(free)))
            if step % 40 == 0:
                matcher.add(points(1, 3)[0], 40 + step, 2, price=1.0)
            outcomes.append(matcher.decide(points(1, 1.5), np.array([step])).rows.item())
            busy = np.flatnonzero(matcher.state.servers["used"])
            if len(busy) > 25:
                matcher.release(rng.choice(busy), point=points(1, 3)[0], price=rng.uniform(0, 3))
            matcher.move(rng.integers(40), points(1, 3)[0])
            matcher.sealer.catch_up()
        return outcomes, matcher

    expected, _ = play("networkx")
    found, matcher = play("compiled")
    assert [each[:-1] for each in found] == [each[:-1] for each in expected]
    assert matcher.compiled._space.search.estimates.any()


@pytest.mark.parametrize("has_map", [True, False])
def test_a_sketchs_lines_are_about_the_costs(has_map, monkeypatch):
    monkeypatch.setattr(network, "_LARGE", {"node": 0})
    roads = town(30, 2, "node")
    metric = metrics.from_source(roads if has_map else replace(roads, locations=None))
    servers, requests = map(place_points, np.random.default_rng(2).integers(800, size=(2, 200)))
    plane, convert = metric.stand_in()
    ratios = plane.paired_costs(convert(servers), convert(requests)) / metric.paired_costs(servers, requests)
    assert 0.6 < np.quantile(ratios, 0.1) < np.quantile(ratios, 0.9) < 1.25


def test_prices_from_a_sketch_beat_the_nearest_cab(monkeypatch):
    monkeypatch.setattr(network, "_LARGE", {"edge": 0})
    metric = metrics.from_source(town(30, 2, "edge"))
    rng = np.random.default_rng(2)
    starts = np.arange(400.0)
    log = TripLog(metric, rng.normal(15, 3, (400, 2)), rng.normal(15, 6, (400, 2)), starts, starts + 40)
    nearest = working_fleet(log, 100, Policy(nearest=True), 1e9).costs
    assert working_fleet(log, 100, Policy(learn=True), 1e9).costs.sum() < 0.97 * nearest.sum()


def test_a_network_at_work_can_go_to_another_process(size):
    metric = metrics.from_source(replace(town(6, 3, "edge"), unit="s"))
    metric.compile()
    points = metric.embed([(1.5, 2), (4, 0.5)], servers=True)
    copy = pickle.loads(pickle.dumps(metric))
    assert (copy.unit, copy.costs_to(points, points[0]).tolist()) == (
        "s",
        metric.costs_to(points, points[0]).tolist(),
    )
