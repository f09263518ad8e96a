"""The search for a subset of distinct points whose tour is provably long for its diameter."""

import numpy as np

from rmgraph.analysis.theory.tours import Graph, central_point, every_tour, tour_floor
from rmgraph.metrics import Floats, Ints, Metric

EXACT = 16  # the most points whose subsets are all tried
_MAX_WITNESS = 12_000  # the most points in a witness, as its proof measures all its pairs
_SMALL_BALL = 12  # a ball of up to this many points is tried whatever its score
_CENTRES = 192  # how many points are drawn evenly as the centres of balls
_MAX_PAIRS = 20_000_000  # how many may be measured to grow one subset, or to prove the runners-up


def best_subset(metric: Metric, points: Floats) -> tuple[float, Ints]:
    """μ itself and its subset, for at most EXACT points."""
    tours, diameters = every_tour(metric, points)
    ratios = np.divide(tours, diameters, out=np.zeros(len(tours)), where=diameters > 0)
    mask = int(ratios.argmax())
    return ratios.item(mask), np.flatnonzero((mask >> np.arange(len(points))) & 1)


def good_subset(metric: Metric, points: Floats, tree: Graph) -> tuple[float, Ints]:
    """A proven lower bound on μ, and its subset. `tree` is a light spanning tree of the points."""
    proven: list[tuple[float, Ints]] = []
    pairs = 0
    for members in _promising_balls(metric, points, tree):
        members = _thinned(_grown(metric, points, members), tree, len(points))
        if proven:  # the first subset is proven whatever that costs
            pairs += len(members) ** 2
        if pairs > _MAX_PAIRS:
            break
        if len(members) <= EXACT:
            ratio, chosen = best_subset(metric, points[members])
            proven.append((ratio, members[chosen]))
        else:
            floor, diameter = tour_floor(metric, points[members])
            proven.append((floor / diameter, members))
    return max(proven, key=lambda found: found[0])


def _promising_balls(metric: Metric, points: Floats, tree: Graph) -> list[Ints]:
    """The members of a few balls that are likely to have a long tour for their diameter, best first.

    A ball's score is the length of the tree's edges inside it, over its radius. The best centre is sought
    for each of a range of sizes.
    """
    sizes = np.unique(np.geomspace(3, len(points), 4 * len(points).bit_length()).round().astype(int))
    best_scores = np.full(len(sizes), -1.0)
    best_centres = np.zeros((len(sizes), points.shape[1]))

    def try_centre(centre: Floats) -> None:
        costs = metric.costs_to(points, centre)
        radii = np.sort(costs)[sizes - 1]
        # For each edge of the tree, the smallest ball that holds both its ends.
        smallest_ball = np.searchsorted(radii, np.maximum(costs[tree.tails], costs[tree.heads]))
        scores = np.bincount(smallest_ball, tree.costs, len(sizes)).cumsum() / radii
        best_centres[scores > best_scores] = centre
        np.maximum(best_scores, scores, out=best_scores)

    def ball(index: int) -> Ints:
        nearest_first = np.argsort(metric.costs_to(points, best_centres[index]))
        return np.sort(nearest_first[: sizes[index]])

    # Evenly drawn points fall in the crowds, and the ends of long edges in the outskirts. Either may hold
    # the best ball.
    random = np.random.default_rng(0)
    in_crowds = random.permutation(len(points))[:_CENTRES]
    in_outskirts = random.choice(tree.tails, _CENTRES // 2, p=tree.costs / tree.costs.sum())
    for point in np.union1d(in_crowds, in_outskirts):
        try_centre(points[point])
    try_centre(central_point(metric, points))
    if metric.spatial:
        # With coordinates a centre can lie anywhere, so move the best ones about in ever smaller steps.
        for index in np.argsort(-best_scores)[:4]:
            members = points[ball(index)]
            try_centre((members.min(axis=0) + members.max(axis=0)) / 2)
            for pull in np.geomspace(0.3, 0.02, 24):
                try_centre(best_centres[index] + pull * (random.choice(members) - best_centres[index]))
    ranked = np.argsort(-best_scores)
    # A tree underrates the tour of a few points, so small balls get their turn whatever their scores.
    small = [index for index in ranked[4:] if sizes[index] <= _SMALL_BALL]
    return [ball(index) for index in (*ranked[:4], *small)]


def _grown(metric: Metric, points: Floats, members: Ints) -> Ints:
    """The subset with more points that leave its diameter as it is. Its tour can only gain from them."""
    if len(members) * len(points) > _MAX_PAIRS:
        return members
    farthest = np.zeros(len(points))
    for member in members:
        np.maximum(farthest, metric.costs_to(points, points[member]), out=farthest)
    diameter = farthest[members].max()
    candidates = np.setdiff1d(np.flatnonzero(farthest <= diameter), members)
    candidates = candidates[np.argsort(farthest[candidates])]
    added = []
    while len(candidates):
        chosen = candidates[0]
        rest = candidates[1:]
        added.append(chosen)
        candidates = rest[metric.costs_to(points[rest], points[chosen]) <= diameter]
    return np.union1d(members, np.array(added, np.int64))


def _thinned(members: Ints, tree: Graph, count: int) -> Ints:
    """At most _MAX_WITNESS of the members: those with the longest tree edges, which add most to a tour."""
    weights = np.bincount(tree.tails, tree.costs, count) + np.bincount(tree.heads, tree.costs, count)
    return np.sort(members[np.argsort(-weights[members])[:_MAX_WITNESS]])
