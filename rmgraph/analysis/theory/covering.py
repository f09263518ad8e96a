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
    requests = requests[:served]
    phi = run.phi[:served]
    optimal_server = optimum.offline_server[:served]
    optimal_cost = optimum.offline_cost[:served]
    if not optimal_cost.any():
        return []
    mean = float(optimal_cost.mean())
    unit = mean / t
    unexplained = np.flatnonzero((phi > mean) & (phi > 16 * t * optimal_cost))
    if not len(unexplained):
        return []
    _, groups = np.frexp(phi[unexplained] / mean)  # group i has 2^(i−1) ≤ φ / mean < 2^i
    clusters = [
        (members, group)
        for group in np.unique(groups).tolist()
        for members in _clusters(metric, requests, unexplained[groups == group], unit * 2.0 ** (group - 2))
    ]

    paths = OptimalPaths(metric, servers, requests, slots, t, optimal_server)
    balls: dict[tuple[int, int], dict[int, Ball]] = defaultdict(dict)  # by group, outer group and centre
    for members, group in sorted(clusters):  # in the order of their centres, as `paths` cannot go back
        centre = members[0]
        paths.advance(centre)
        for request in members:
            path = paths.path(request)
            vertices = np.concatenate([requests[path], servers[optimal_server[path]]])
            reach = float(metric.costs_to(vertices, requests[centre]).max())
            # Lemma 3 puts the outer group at or above the group; only rounding could put it below.
            outer = max(group, int(np.frexp(reach / unit)[1]))
            ball = balls[group, outer].setdefault(centre, Ball(centre, [], [], []))
            ball.requests.append(request)
            ball.paths.append(path)
            ball.reaches.append(reach)

    found = []
    for (group, outer), by_centre in sorted(balls.items()):
        inner_radius = unit * 2.0 ** (group - 1)
        outer_radius = unit * 2.0**outer
        intersecting_sets = list(_vitali(metric, requests, list(by_centre.values()), outer_radius))
        found.append(Cover(group, outer, inner_radius, outer_radius, intersecting_sets))
    return found


def _within(metric: Metric, tree: KDTree, index: int, radius: float) -> tuple[Ints, Floats]:
    """The tree's points that cost at most `radius` from its point at `index`, and those costs."""
    near = np.array(tree.query_ball_point(tree.data[index], radius * (1 + 1e-9), return_sorted=True))
    costs = metric.costs_to(tree.data[near], tree.data[index])
    return near[costs <= radius], costs[costs <= radius]


def _clusters(metric: Metric, requests: Floats, group: Ints, radius: float) -> list[list[int]]:
    """The group's clusters, each with its centre first.

    A request joins the nearest earlier centre that is closer than `radius`, or else becomes a centre.
    """
    tree = KDTree(requests[group])
    centres = np.arange(len(group))
    cost_to_centre = np.full(len(group), radius)
    clusters: dict[int, list[int]] = defaultdict(list)
    for index, request in enumerate(group.tolist()):
        if centres[index] == index:
            near, costs = _within(metric, tree, index, radius)
            closer = (near > index) & (costs < cost_to_centre[near])
            centres[near[closer]] = index
            cost_to_centre[near[closer]] = costs[closer]
        clusters[centres.item(index)].append(request)
    return list(clusters.values())


def _vitali(metric: Metric, requests: Floats, balls: list[Ball], radius: float) -> Iterator[list[Ball]]:
    """Vitali's covering: select the heaviest ball left, take out all that meet it, and repeat."""
    balls = sorted(balls, key=lambda ball: -len(ball.requests))
    tree = KDTree(requests[[ball.centre for ball in balls]])
    left = np.ones(len(balls), bool)
    for index in range(len(balls)):
        if left[index]:
            near, _ = _within(metric, tree, index, 2 * radius)
            near = near[left[near]]
            left[near] = False
            yield [balls[other] for other in near]
