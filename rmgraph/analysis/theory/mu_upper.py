"""Proven upper bounds on μ(S), for distinct points in the order of a short tour.

Leaving points out never lengthens a tour. So if a subset W lies among some candidates, TSP(W) is at most
the length of the tour that visits just those, in the same order.
"""

import heapq
from itertools import combinations, count

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rmgraph.analysis.theory.tours import tour_length
from rmgraph.metrics import Floats, Metric
from rmgraph.metrics.coordinates import Coordinates

# Counted in points visited and not in time, so that the result is the same on every machine.
_EFFORT_PER_POINT = 20_000
_EFFORT = 50_000_000
_OVERHEAD = 1_000
_BALL_STEP = 1.1

_Members = NDArray[np.int32]


def chain_bound(metric: Metric, points: Floats) -> float:
    """A bound that is 2 for points along one shortest path, such as a line. Any order of points will do.

    Sort the points by their cost from one end. If no step costs over c times what it adds to that cost,
    the way through a subset costs at most c times its diameter, and the way back at most the diameter.
    """
    end = points[metric.costs_to(points, points[0]).argmax()]
    along = metric.costs_to(points, end)
    order = np.argsort(along)
    with np.errstate(divide="ignore"):
        stretch = metric.paired_costs(points[order[:-1]], points[order[1:]]) / np.diff(along[order])
    return 1 + float(stretch.max())


def lens_bound(metric: Metric, points: Floats) -> float:
    """A subset whose farthest pair is D apart lies within D of both. This tries every pair."""
    costs = np.array([metric.costs_to(points, point) for point in points])
    bound = 2.0
    for a, b in combinations(range(len(points)), 2):
        lens = np.flatnonzero(np.maximum(costs[a], costs[b]) <= costs[a, b])
        if len(lens) > bound:
            tour = costs[lens[:-1], lens[1:]].sum() + costs[lens[-1], lens[0]]
            bound = max(bound, min(len(lens), tour / costs[a, b]))
    return float(bound)


def ball_bound(metric: Metric, points: Floats, floor: float) -> float:
    """A subset of diameter D lies within D of each of its points. This needs no coordinates.

    Around each point it tries the ranges of D that could beat the bound so far. `floor` is a lower bound on
    μ.
    """
    bound, longest = floor, tour_length(metric, points)
    for point in points:
        costs = metric.costs_to(points, point)
        radii = np.sort(costs)
        # D is the cost from one end of the diameter to some point. A subset's ratio is at most its size.
        rank = int(bound)
        while rank < len(radii) and longest / radii[rank] > bound:
            inside = costs <= _BALL_STEP * radii[rank]
            count = int(inside.sum())
            bound = max(bound, min(count, tour_length(metric, points[inside]) / radii[rank]))
            rank = count
    return bound


def slab_bound(metric: Coordinates, points: Floats, floor: float) -> float:
    """Branch and bound over the subsets' diameter D and their place. `floor` is a lower bound on μ.

    A case is a range of D and the candidates for the subset. A subset is at most D wide in any direction,
    so it lies in one of two overlapping halves of the candidates. The case with the largest bound is split
    until the effort is spent, and then its bound covers them all.
    """
    heights = _heights(metric, points)
    gaps = KDTree(points).query(points, [2], p=1 if metric.rectilinear else 2)[0].ravel()
    cases: list[tuple[float, int, float, float, _Members]] = []
    serial = count()

    def consider(ceiling: float, least: float, most: float, members: _Members) -> None:
        if len(members) > floor:
            bound = min(ceiling, len(members), tour_length(metric, points.take(members, axis=0)) / least)
            if bound > floor:
                heapq.heappush(cases, (-bound, next(serial), least, most, members))

    consider(
        np.inf,
        gaps.min(),
        2 * metric.costs_to(points, points[0]).max(),
        np.arange(len(points), dtype=np.int32),
    )
    effort = min(_EFFORT, _EFFORT_PER_POINT * len(points))
    while cases and effort > 0:
        negated, _, least, most, members = heapq.heappop(cases)
        effort -= len(members) + _OVERHEAD
        levels = heights.take(members, axis=1)
        lows, highs = levels.min(axis=1), levels.max(axis=1)
        axis = (highs - lows).argmax()
        if highs[axis] - lows[axis] - most > 4 * (most - least):
            offsets = levels[axis] - (lows[axis] + highs[axis]) / 2
            half = most / 2 + 1e-12 * (abs(lows[axis]) + abs(highs[axis]))
            consider(-negated, least, most, members[offsets <= half])
            consider(-negated, least, most, members[offsets >= -half])
        else:
            middle = np.sqrt(least) * np.sqrt(most)
            consider(-negated, least, middle, members[gaps[members] <= middle])
            consider(-negated, middle, most, members)
    return float(-cases[0][0]) if cases else floor


def _heights(metric: Coordinates, points: Floats) -> Floats:
    """The points' heights in a few directions. No two differ in height by more than their cost."""
    centred = points - points.mean(axis=0)
    if metric.rectilinear:
        signs = np.array([[1.0, 1, 1], [1, -1, 1], [1, 1, -1], [1, -1, -1]])
        directions = signs[: 2 if metric.dimensions == 2 else 4, np.arange(metric.width) % 3]
    else:
        directions = np.linalg.svd(centred, full_matrices=False)[2][:8]
    return np.asarray(directions @ centred.T)
