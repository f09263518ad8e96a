"""The search for a subset of distinct points whose tour is provably long for its diameter."""

import numpy as np

from rmgraph.analysis.theory.tours import Graph, every_tour, middle, tour_floor
from rmgraph.metrics import Floats, Ints, Metric

EXACT = 16  # the most points whose subsets are all tried
_LARGEST = 12_000  # a witness's proof measures all its pairs
_SMALL = 12
_CENTRES = 192
_PAIRS = 20_000_000  # how many may be measured to grow one subset, or to prove the runners-up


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
    for members in _promising(metric, points, tree):
        members = _thinned(_grown(metric, points, members), tree, len(points))
        pairs += len(members) ** 2 if proven else 0
        if pairs > _PAIRS:
            break
        if len(members) <= EXACT:
            ratio, chosen = best_subset(metric, points[members])
            proven.append((ratio, members[chosen]))
        else:
            floor, diameter = tour_floor(metric, points[members])
            proven.append((floor / diameter, members))
    return max(proven, key=lambda found: found[0])


def _promising(metric: Metric, points: Floats, tree: Graph) -> list[Ints]:
    """The balls of different sizes that hold the most tree for their radius, best first, and small ones."""
    sizes = np.unique(np.geomspace(3, len(points), 4 * len(points).bit_length()).round().astype(int))
    scores, centres = np.full(len(sizes), -1.0), np.zeros((len(sizes), points.shape[1]))

    def try_centre(centre: Floats) -> None:
        costs = metric.costs_to(points, centre)
        radii = np.sort(costs)[sizes - 1]
        entered = np.searchsorted(radii, np.maximum(costs[tree.tails], costs[tree.heads]))
        found = np.bincount(entered, tree.costs, len(sizes)).cumsum() / radii
        centres[found > scores] = centre
        np.maximum(scores, found, out=scores)

    def ball(index: int) -> Ints:
        return np.sort(np.argsort(metric.costs_to(points, centres[index]))[: sizes[index]])

    # Long edges mark the outskirts and evenly drawn points the crowds. Either may hold the best ball.
    random = np.random.default_rng(0)
    drawn = random.permutation(len(points))[:_CENTRES]
    sparse = random.choice(tree.tails, _CENTRES // 2, p=tree.costs / tree.costs.sum())
    for point in np.union1d(drawn, sparse):
        try_centre(points[point])
    try_centre(middle(metric, points))
    for index in np.argsort(-scores)[:4] if metric.spatial else ():
        members = points[ball(index)]
        try_centre((members.min(axis=0) + members.max(axis=0)) / 2)
        for pull in np.geomspace(0.3, 0.02, 24):
            try_centre(centres[index] + pull * (random.choice(members) - centres[index]))
    # A tree underrates the tour of a few points, so small balls get their turn whatever their scores.
    ranked = np.argsort(-scores)
    return [ball(index) for index in (*ranked[:4], *(k for k in ranked[4:] if sizes[k] <= _SMALL))]


def _grown(metric: Metric, points: Floats, members: Ints) -> Ints:
    """The subset with more points that leave its diameter as it is. Its tour can only gain from them."""
    if len(members) * len(points) > _PAIRS:
        return members
    farthest = np.zeros(len(points))
    for member in members:
        np.maximum(farthest, metric.costs_to(points, points[member]), out=farthest)
    diameter = farthest[members].max()
    others = np.setdiff1d(np.flatnonzero(farthest <= diameter), members)
    others = others[np.argsort(farthest[others])]
    added = []
    while len(others):
        added.append(others[0])
        others = others[1:][metric.costs_to(points[others[1:]], points[others[0]]) <= diameter]
    return np.union1d(members, np.array(added, np.int64))


def _thinned(members: Ints, tree: Graph, count: int) -> Ints:
    """At most _LARGEST of the members: those with the most tree at them, which add most to a tour."""
    weights = np.bincount(tree.tails, tree.costs, count) + np.bincount(tree.heads, tree.costs, count)
    return np.sort(members[np.argsort(-weights[members])[:_LARGEST]])
