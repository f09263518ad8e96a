"""Lemmas 2 to 10 of the paper, with its slips put right, on runs whose groups are not empty."""

from collections import defaultdict
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest

from rmgraph.analysis.theory.covering import covers
from rmgraph.analysis.theory.tours import every_tour
from rmgraph.matching import simulate

LOW = 1 - 1e-9
SCENES = [("line", 1, 3, 1), ("euclidean", 2, 3, 1), ("manhattan", 2, 1.5, 3), ("geo", 2, 5, 2)]


@pytest.fixture(scope="module", params=SCENES, ids=lambda scene: scene[0])
def scene(request):
    """Early requests take the servers that later ones appear next to."""
    name, dimensions, t, capacity = request.param
    random = np.random.default_rng(1)
    places = random.random((90 // capacity, dimensions))
    places = np.concatenate([places[:-6], places[:6] + 0.002])
    waiting = np.repeat(places, capacity, axis=0)
    waiting = waiting[np.argsort(waiting[:, 0])][:-9]
    early = np.full((9 - capacity, dimensions), 0.1)
    arrivals = np.concatenate([early, waiting + 1e-4 * random.random(waiting.shape)])
    metric, servers, requests = simulate.embed(places, arrivals, name)
    slots = simulate.capacities(capacity, len(servers))
    run, optimum = (simulate.run(metric, servers, requests, each, slots) for each in (t, 1))
    found = covers(metric, servers, requests, slots, t, run, optimum)
    balls = [(cover, ball) for cover in found for meeting in cover.intersecting_sets for ball in meeting]
    assert sum(len(ball.requests) for _, ball in balls) >= 10
    assert any(len(ball.requests) > 1 for _, ball in balls)
    assert any(len(meeting) > 1 for cover in found for meeting in cover.intersecting_sets)
    assert any(len(path) > 2 for _, ball in balls for path in ball.paths)
    return SimpleNamespace(
        metric=metric,
        servers=servers,
        requests=requests,
        slots=slots,
        t=t,
        run=run,
        opt=optimum.offline_server,
        opt_cost=optimum.offline_cost,
        total=optimum.offline_cost.sum(),
        covers=found,
        balls=balls,
        apart=np.array([metric.costs_to(requests, point) for point in requests]),
        costs=np.array([metric.costs_to(servers, point) for point in requests]),
    )


def test_groups_hold_exactly_the_requests_whose_phi_the_optimum_does_not_explain(scene):
    phi = scene.run.phi
    mean = scene.opt_cost.mean()
    expected = np.flatnonzero((phi > mean) & (phi > 16 * scene.t * scene.opt_cost))
    assert sorted(request for _, ball in scene.balls for request in ball.requests) == expected.tolist()
    assert np.delete(phi, expected).sum() <= (16 * scene.t + 1) * scene.total
    for cover, ball in scene.balls:
        assert (np.floor(np.log2(phi[ball.requests] / mean)) == cover.group - 1).all()
        assert cover.inner_radius == pytest.approx(2 ** (cover.group - 1) * mean / scene.t)


def test_c1_and_c2_centres_come_first_and_are_half_an_inner_radius_apart(scene):
    for cover, ball in scene.balls:
        assert ball.centre <= min(ball.requests)
        assert scene.apart[ball.centre, ball.requests].max() < cover.inner_radius / 2
    for (cover, ball), (other_cover, other) in combinations(scene.balls, 2):
        if cover.group == other_cover.group and ball.centre != other.centre:
            assert scene.apart[ball.centre, other.centre] >= cover.inner_radius / 2


def test_lemma_2_no_server_is_free_inside_an_inner_ball(scene):
    for cover, ball in scene.balls:
        free = np.bincount(scene.run.server[: ball.centre], minlength=len(scene.slots)) < scene.slots
        assert scene.costs[ball.centre, free].min() >= cover.inner_radius * LOW


def test_optimal_paths_alternate_with_the_offline_matching_of_their_centres_time(scene):
    for _, ball in scene.balls[::4]:
        before = simulate.run(
            scene.metric, scene.servers, scene.requests[: ball.centre], scene.t, scene.slots
        )
        for request, path in zip(ball.requests, ball.paths, strict=True):
            assert path[0] == request
            assert (before.offline_server[path[1:]] == scene.opt[path[:-1]]).all()
            assert (before.server == scene.opt[path[-1]]).sum() < scene.slots[scene.opt[path[-1]]]


def test_lemmas_3_and_5_paths_lead_beyond_the_inner_ball_and_stay_in_the_outer(scene):
    for cover, ball in scene.balls:
        assert cover.group <= cover.outer_group <= 1 + np.log2((scene.t + 1.5) * scene.t * len(scene.opt))
        for path, reach in zip(ball.paths, ball.reaches, strict=True):
            assert reach == max(*scene.apart[ball.centre, path], *scene.costs[ball.centre, scene.opt[path]])
            assert cover.inner_radius * LOW <= reach <= (scene.t + 1.5) * scene.total
            assert cover.outer_radius / 2 * LOW <= reach < cover.outer_radius


def test_lemma_4_paths_of_a_cluster_are_disjoint_long_and_rich_in_optimal_edges(scene):
    visited = defaultdict(list)
    for _, ball in scene.balls:
        for path, reach in zip(ball.paths, ball.reaches, strict=True):
            visited[ball.centre] += path.tolist()
            optimal = scene.opt_cost[path].sum()
            length = optimal + scene.costs[path[1:], scene.opt[path[:-1]]].sum()
            assert length >= reach / 2
            assert optimal >= length / (scene.t + 1) * LOW
    assert all(len(set(requests)) == len(requests) for requests in visited.values())


def test_lemma_6_selected_balls_are_disjoint_heaviest_and_meet_their_sets(scene):
    for cover in scene.covers:
        for first, second in combinations(cover.intersecting_sets, 2):
            assert scene.apart[first[0].centre, second[0].centre] > 2 * cover.outer_radius
        for selected, *others in cover.intersecting_sets:
            for ball in others:
                assert scene.apart[selected.centre, ball.centre] <= 2 * cover.outer_radius
                assert len(ball.requests) <= len(selected.requests)


def test_lemma_7_inner_balls_pay_for_phi_and_force_a_long_tour(scene):
    toured = 0
    for cover in scene.covers:
        balls = [ball for meeting in cover.intersecting_sets for ball in meeting]
        members = [request for ball in balls for request in ball.requests]
        assert len(members) * cover.inner_radius > scene.run.phi[members].sum() / (2 * scene.t)
        lengths, _ = every_tour(scene.metric, scene.servers[scene.opt[[ball.centre for ball in balls[:9]]]])
        sizes = np.bitwise_count(np.arange(len(lengths)))
        assert (lengths >= sizes * cover.inner_radius / 4)[sizes > 1].all()
        toured += (sizes > 1).sum()
    assert toured


def test_lemma_8_holds_with_a_quarter_in_place_of_four(scene):
    for cover, ball in scene.balls:
        farther_end = np.maximum(scene.apart[ball.centre], scene.costs[ball.centre, scene.opt])
        inside = scene.opt_cost[farther_end <= cover.outer_radius].sum()
        assert inside >= len(ball.requests) * cover.outer_radius / (4 * (scene.t + 1))


def test_lemma_8_as_printed_asks_for_more_than_the_whole_optimum():
    metric, servers, requests = simulate.embed([-1.01, 1], [0, 1], "line")
    slots = np.ones(2, int)
    run, optimum = (simulate.run(metric, servers, requests, t, slots) for t in (3, 1))
    (cover,) = covers(metric, servers, requests, slots, 3, run, optimum)
    assert 4 / (3 + 1) * cover.outer_radius > optimum.offline_cost.sum()


def test_lemma_9_a_centres_optimal_server_is_deep_inside_its_inner_ball(scene):
    for cover, ball in scene.balls:
        assert scene.opt_cost[ball.centre] <= cover.inner_radius / 8 < cover.outer_radius


def test_lemma_10_the_optimum_pays_for_the_selected_balls(scene):
    for cover in scene.covers:
        weight = sum(len(meeting[0].requests) for meeting in cover.intersecting_sets)
        assert weight * cover.outer_radius / (4 * (scene.t + 1)) <= scene.total
