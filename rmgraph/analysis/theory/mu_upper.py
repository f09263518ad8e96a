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

# Effort is counted in points visited and not in time, so that the result is the same on every machine.
_EFFORT_PER_POINT = 20_000
_MAX_EFFORT = 50_000_000
_EFFORT_PER_CASE = 1_000
_BALL_STEP = 1.1  # each range of diameters that `ball_bound` tries ends at this many times its start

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

    Around each point it tries the ranges of D that could beat the bound so far.
    `floor` is a lower bound on μ.
    """
    bound = floor
    whole_tour = tour_length(metric, points)
    for point in points:
        costs = metric.costs_to(points, point)
        radii = np.sort(costs)
        # D is the cost from one end of the diameter to some point. A subset's ratio is at most its size.
        rank = int(bound)
        while rank < len(radii) and whole_tour / radii[rank] > bound:
            inside = costs <= _BALL_STEP * radii[rank]
            size = int(inside.sum())
            ratio = tour_length(metric, points[inside]) / radii[rank]
            bound = max(bound, min(size, ratio))
            rank = size
    return bound


def slab_bound(metric: Coordinates, points: Floats, floor: float) -> float:
    """Branch and bound over the subsets' diameter D and their place. `floor` is a lower bound on μ.

    A case is a range of D and the candidates for the subset. A subset is at most D wide in any direction,
    so it lies in one of two overlapping halves of the candidates. The case with the largest bound is split
    until the effort is spent, and then its bound covers them all.
    """
    heights = _heights(metric, points)
    norm = 1 if metric.rectilinear else 2
    neighbour_gaps = KDTree(points).query(points, [2], p=norm)[0].ravel()  # the nearest point is itself
    # A heap of (minus the bound, a serial number that breaks ties, least D, most D, the candidates).
    cases: list[tuple[float, int, float, float, _Members]] = []
    serial = count()

    def add_case(ceiling: float, least: float, most: float, members: _Members) -> None:
        """Keep the case if it could beat `floor`. `ceiling` is the bound of the case that it is part of."""
        if len(members) > floor:
            bound = min(ceiling, len(members), tour_length(metric, points.take(members, axis=0)) / least)
            if bound > floor:
                heapq.heappush(cases, (-bound, next(serial), least, most, members))

    most_diameter = 2 * metric.costs_to(points, points[0]).max()
    add_case(np.inf, neighbour_gaps.min(), most_diameter, np.arange(len(points), dtype=np.int32))
    effort_left = min(_MAX_EFFORT, _EFFORT_PER_POINT * len(points))
    while cases and effort_left > 0:
        negated_bound, _, least, most, members = heapq.heappop(cases)
        bound = -negated_bound
        effort_left -= len(members) + _EFFORT_PER_CASE
        levels = heights.take(members, axis=1)
        lows = levels.min(axis=1)
        highs = levels.max(axis=1)
        axis = (highs - lows).argmax()
        if highs[axis] - lows[axis] - most > 4 * (most - least):
            # The candidates are much wider than a subset can be, so halve them.
            offsets = levels[axis] - (lows[axis] + highs[axis]) / 2
            overlap = most / 2 + 1e-12 * (abs(lows[axis]) + abs(highs[axis]))
            add_case(bound, least, most, members[offsets <= overlap])
            add_case(bound, least, most, members[offsets >= -overlap])
        else:
            # Halve the range of D instead. A point with no neighbour within D is in no such subset.
            middle = np.sqrt(least) * np.sqrt(most)
            add_case(bound, least, middle, members[neighbour_gaps[members] <= middle])
            add_case(bound, middle, most, members)
    return float(-cases[0][0]) if cases else floor


def _heights(metric: Coordinates, points: Floats) -> Floats:
    """The points' heights in a few directions. No two differ in height by more than their cost."""
    centred = points - points.mean(axis=0)
    if metric.rectilinear:
        signs = np.array([[1.0, 1, 1], [1, -1, 1], [1, 1, -1], [1, -1, -1]])
        diagonals = 2 if metric.dimensions == 2 else 4
        directions = signs[:diagonals, np.arange(metric.width) % 3]
    else:
        _, _, principal_axes = np.linalg.svd(centred, full_matrices=False)
        directions = principal_axes[:8]
    return np.asarray(directions @ centred.T)
