"""Travelling-salesman tours: all of them for a few points, and bounds from both sides for many."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from rmgraph.metrics import Floats, Ints, Metric

_NEIGHBOURS = 6
_ROUNDS = 60  # of 2-opt, and of the ascent on penalties


class Graph(NamedTuple):
    """Undirected edges, each listed once."""

    tails: Ints
    heads: Ints
    costs: Floats


def every_tour(metric: Metric, points: Floats) -> tuple[Floats, Floats]:
    """The shortest tour and the diameter of each subset, indexed by its bit mask (Held and Karp, 1962)."""
    count = len(points)
    costs = np.array([metric.costs_to(points, point) for point in points])
    masks = np.arange(1 << count)
    sizes, lowest = np.bitwise_count(masks), np.bitwise_count((masks & -masks) - 1).clip(max=count - 1)
    # paths[mask, last] leads from the subset's lowest point through all of it to `last`.
    paths, diameters = np.full((len(masks), count), np.inf), np.zeros(len(masks))
    paths[1 << np.arange(count), np.arange(count)] = 0
    for size in range(2, count + 1):
        level = masks[sizes == size]
        for last in range(1, count):
            subsets = level[((level >> last) & 1 == 1) & (lowest[level] != last)]
            rest = subsets ^ (1 << last)
            paths[subsets, last] = (paths[rest] + costs[last]).min(axis=1)
            # A pair either lacks `last`, or lacks the lowest point, or is those two.
            without = np.maximum(diameters[rest], diameters[subsets & (subsets - 1)])
            diameters[subsets] = np.maximum(without, costs[last, lowest[subsets]])
    return (paths + costs[lowest]).min(axis=1), diameters


def sparse_graph(metric: Metric, points: Floats) -> Graph:
    """A connected graph of likely tour edges: near neighbours, and those of ever thinner samples."""
    if not metric.spatial:
        return _graph_without_coordinates(metric, points)
    order = KDTree(points).indices
    ends = [np.stack([order[:-1], order[1:]])]
    sample = order
    while len(sample) > 1:
        near = KDTree(points[sample]).query(points[sample], min(_NEIGHBOURS + 1, len(sample)))[1]
        ends.append(np.stack([np.repeat(sample, near.shape[1]), sample[near.ravel()]]))
        sample = sample[::8]
    return _graph(metric, points, ends)


def _graph_without_coordinates(metric: Metric, points: Floats) -> Graph:
    """Near neighbours, and the edges of Prim's tree to connect them."""
    count = len(points)
    ends, offers, parents = [], np.full(count, np.inf), np.zeros(count, np.int64)
    outside, joined = np.ones(count, bool), 0
    for _ in range(count):
        costs = metric.costs_to(points, points[joined])
        near = np.append(
            np.argpartition(costs, min(_NEIGHBOURS, count - 1))[: _NEIGHBOURS + 1], parents[joined]
        )
        ends.append(np.stack([np.full(len(near), joined), near]))
        outside[joined] = False
        parents[costs < offers] = joined
        np.minimum(offers, costs, out=offers)
        joined = int(np.where(outside, offers, np.inf).argmin())
    return _graph(metric, points, ends)


def middle(metric: Metric, points: Floats) -> Floats:
    """A point that is near all of these: their mean or, without coordinates, one of them."""
    if metric.spatial:
        return np.asarray(points.mean(axis=0))
    return min(
        points[:: 1 + len(points) // 200], key=lambda point: float(metric.costs_to(points, point).max())
    )


def _graph(metric: Metric, points: Floats, ends: list[Ints]) -> Graph:
    low, high = np.sort(np.concatenate(ends, axis=1), axis=0)
    tails, heads = np.divmod(np.unique((low * len(points) + high)[low != high]), len(points))
    return Graph(tails, heads, metric.paired_costs(points[tails], points[heads]))


def _matrix(graph: Graph, count: int) -> coo_array:
    """SciPy 1.15's graph routines take only 32-bit indices."""
    ends = graph.tails.astype(np.int32), graph.heads.astype(np.int32)
    return coo_array((graph.costs, ends), shape=(count, count))


def spanning_tree(graph: Graph, count: int) -> Graph:
    """The minimum spanning tree. Costs must not be 0, which SciPy takes for no edge."""
    tree = csgraph.minimum_spanning_tree(_matrix(graph, count)).tocoo()
    return Graph(tree.row, tree.col, tree.data)


def tour_length(metric: Metric, points: Floats) -> float:
    """The length of the round trip through these points in this order."""
    closed = np.concatenate([points, points[:1]])
    return float(metric.paired_costs(closed[:-1], closed[1:]).sum())


def short_tour(metric: Metric, points: Floats, graph: Graph) -> Ints:
    """The order of a good tour: a walk round the spanning tree, improved by 2-opt moves along `graph`."""
    count = len(points)
    tree = spanning_tree(graph, count)
    matrix = _matrix(tree, count)
    order: Ints = csgraph.depth_first_order(matrix, 0, directed=False)[0].astype(np.int64)
    position = np.argsort(order)
    for turn in range(_ROUNDS):
        side = 1 - 2 * (turn % 2)
        beside = order[(position + side) % count]
        legs = metric.paired_costs(points, points[beside])
        moves = np.stack([graph.tails, beside[graph.tails], graph.heads, beside[graph.heads]])
        entering = graph.costs + metric.paired_costs(points[moves[1]], points[moves[3]])
        gains = legs[graph.tails] + legs[graph.heads] - entering
        good = np.flatnonzero(gains > 1e-9 * entering)
        for move in moves.T[good[np.argsort(-gains[good])]]:
            a, after_a, b, after_b = position[move].tolist()
            step = (after_a - a) % count
            # An earlier move may have broken one of the two legs, or turned it round.
            if step == (after_b - b) % count and step in (1, count - 1):
                low, high = sorted((a, b) if step == 1 else (after_a, after_b))
                turned = np.arange(low + 1, high + 1)
                if 2 * len(turned) > count:
                    turned = np.arange(high + 1 - count, low + 1)
                order[turned] = order[turned[::-1]]
                position[order[turned]] = turned % count
    return order


def tour_floor(metric: Metric, points: Floats) -> tuple[float, float]:
    """A proven lower bound on the shortest tour of three or more distinct points, and their diameter.

    A tour is a tree on all points but one, and two edges at that one: a 1-tree. Adding a penalty to each
    edge at a point lengthens every tour by twice the penalty, so any penalties give a bound (Held and Karp,
    1970). They are sought on a sparse graph, and the bound is then taken over all pairs.
    """
    graph = sparse_graph(metric, points)
    tree = spanning_tree(graph, len(points))
    floor, diameter = _one_tree(metric, points, _penalties(graph, tree, len(points)))
    if floor < tree.costs.sum():  # the sparse graph misled the ascent
        floor = max(floor, _one_tree(metric, points, np.zeros(len(points)))[0])
    return max(floor, 2 * diameter), diameter


def _penalties(graph: Graph, tree: Graph, count: int) -> Floats:
    """Subgradient ascent: points with more than two tree edges grow dearer, and leaves cheaper."""
    shortest = np.full(count, np.inf)
    for ends in (tree.tails, tree.heads):
        np.minimum.at(shortest, ends, tree.costs)
    scale = np.zeros(count)
    for ends, others in ((tree.tails, tree.heads), (tree.heads, tree.tails)):
        np.maximum.at(scale, ends, np.minimum(tree.costs, 8 * np.maximum(shortest[ends], shortest[others])))
    penalties, push = np.zeros(count), np.zeros(count)
    best, kept = 0.0, penalties
    for step in np.geomspace(0.3, 0.02, _ROUNDS):
        costs = graph.costs + penalties[graph.tails] + penalties[graph.heads]
        shift = 2 * abs(min(costs.min(), 0.0)) + graph.costs.min()
        tree = spanning_tree(graph._replace(costs=costs + shift), count)
        degrees = np.bincount(np.concatenate([tree.tails, tree.heads]), minlength=count)
        # The tree has one edge fewer than a tour. The cheapest there is stands in for it.
        bound = (tree.costs - shift).sum() + costs.min() - 2 * penalties.sum()
        if bound > best:
            best, kept = bound, penalties
        push = 0.6 * (degrees - 2) + 0.4 * push
        penalties = penalties + step * scale * push
    return kept


def _one_tree(metric: Metric, points: Floats, penalties: Floats) -> tuple[float, float]:
    """The 1-tree bound and the diameter, by Prim's algorithm over all pairs without holding them."""
    apart = int(metric.costs_to(points, middle(metric, points)).argmax())
    total = -2 * penalties.sum() + 2 * penalties[apart]
    costs = np.delete(metric.costs_to(points, points[apart]), apart)
    points, penalties = np.asfortranarray(np.delete(points, apart, axis=0)), np.delete(penalties, apart)
    total += np.partition(costs + penalties, 1)[:2].sum()
    diameter = costs.max()
    offers, joined = np.full(len(points), np.inf), 0
    for left in range(len(points) - 1, 0, -1):
        point, penalty = points[joined].copy(), penalties[joined]
        points[joined], penalties[joined], offers[joined] = points[left], penalties[left], offers[left]
        costs = metric.costs_to(points[:left], point)
        diameter = max(diameter, costs.max())
        np.minimum(offers[:left], costs + penalties[:left] + penalty, out=offers[:left])
        joined = int(offers[:left].argmin())
        total += offers[joined]
    return float(total), float(diameter)
