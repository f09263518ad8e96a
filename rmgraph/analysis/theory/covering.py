"""Section III of Nayyar and Raghvendra (FOCS 2017), carried out on a finished run with a fixed fleet.

Requests whose φ the optimum does not explain are grouped by φ, clustered by place, split by how far their
optimal paths lead, and covered with disjoint balls. Lengths are multiples of w(M_OPT) / (t·n).
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rmgraph.analysis.theory.optimal_paths import OptimalPaths
from rmgraph.matching.simulate import Run
from rmgraph.metrics import Floats, Ints, Metric


@dataclass(frozen=True, eq=False)
class Ball:
    """The requests of one cluster in one outer group. Their number is the ball's weight β."""

    centre: int
    requests: list[int]
    paths: list[Ints]  # each request's optimal path, as OptimalPaths.path gives it
    reaches: list[float]  # δ: how far from the centre each path leads


@dataclass(frozen=True, eq=False)
class Cover:
    """One outer group of one group. Each intersecting set starts with the ball that was selected for it."""

    group: int
    outer_group: int
    inner_radius: float
    outer_radius: float
    intersecting_sets: list[list[Ball]]


def covers(
    metric: Metric, servers: Floats, requests: Floats, slots: Ints, t: float, run: Run, optimum: Run
) -> list[Cover]:
    """The covers of `run`, in a spatial metric. `optimum` is the run at t = 1.

    n counts the served requests. There are no covers if the optimum is 0, as RM then pays nothing either.
    """
    served = int((run.server >= 0).sum())
    requests, phi = requests[:served], run.phi[:served]
    optimal, optimal_cost = optimum.offline_server[:served], optimum.offline_cost[:served]
    if not optimal_cost.any():
        return []
    mean = float(optimal_cost.mean())
    unit = mean / t
    grouped = np.flatnonzero((phi > mean) & (phi > 16 * t * optimal_cost))
    if not len(grouped):
        return []
    groups = np.frexp(phi[grouped] / mean)[1]
    clusters = [
        (members, group)
        for group in np.unique(groups).tolist()
        for members in _clusters(metric, requests, grouped[groups == group], unit * 2.0 ** (group - 2))
    ]

    paths = OptimalPaths(metric, servers, requests, slots, t, optimal)
    balls: dict[tuple[int, int], dict[int, Ball]] = defaultdict(dict)
    for members, group in sorted(clusters):
        centre = members[0]
        paths.advance(centre)
        for request in members:
            path = paths.path(request)
            vertices = np.concatenate([requests[path], servers[optimal[path]]])
            reach = float(metric.costs_to(vertices, requests[centre]).max())
            # Lemma 3 puts the outer group at or above the group; only rounding could put it below.
            outer = max(group, int(np.frexp(reach / unit)[1]))
            ball = balls[group, outer].setdefault(centre, Ball(centre, [], [], []))
            ball.requests.append(request)
            ball.paths.append(path)
            ball.reaches.append(reach)

    found = []
    for (group, outer), by_centre in sorted(balls.items()):
        radius = unit * 2.0**outer
        sets = list(_vitali(metric, requests, list(by_centre.values()), radius))
        found.append(Cover(group, outer, unit * 2.0 ** (group - 1), radius, sets))
    return found


def _within(metric: Metric, tree: KDTree, index: int, radius: float) -> tuple[Ints, Floats]:
    """The tree's points that cost at most `radius` from one of them, and those costs."""
    near = np.array(tree.query_ball_point(tree.data[index], radius * (1 + 1e-9), return_sorted=True))
    costs = metric.costs_to(tree.data[near], tree.data[index])
    return near[costs <= radius], costs[costs <= radius]


def _clusters(metric: Metric, requests: Floats, group: Ints, radius: float) -> list[list[int]]:
    """Each request joins the nearest earlier centre closer than `radius`, or becomes one and comes first."""
    tree = KDTree(requests[group])
    centres, gaps = np.arange(len(group)), np.full(len(group), radius)
    clusters: dict[int, list[int]] = defaultdict(list)
    for index, request in enumerate(group.tolist()):
        if centres[index] == index:
            near, costs = _within(metric, tree, index, radius)
            closer = (near > index) & (costs < gaps[near])
            centres[near[closer]], gaps[near[closer]] = index, costs[closer]
        clusters[centres.item(index)].append(request)
    return list(clusters.values())


def _vitali(metric: Metric, requests: Floats, balls: list[Ball], radius: float) -> Iterator[list[Ball]]:
    """Select the heaviest ball left, take out all that meet it, and repeat."""
    balls = sorted(balls, key=lambda ball: -len(ball.requests))
    tree = KDTree(requests[[ball.centre for ball in balls]])
    left = np.ones(len(balls), bool)
    for index in range(len(balls)):
        if left[index]:
            near, _ = _within(metric, tree, index, 2 * radius)
            near = near[left[near]]
            left[near] = False
            yield [balls[other] for other in near]
