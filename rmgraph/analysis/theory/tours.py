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
    sizes = np.bitwise_count(masks)
    lowest_bits = masks & -masks
    lowest = np.bitwise_count(lowest_bits - 1).clip(max=count - 1)  # the index of each subset's lowest point
    # paths[mask, last] leads from the subset's lowest point through all of it to `last`.
    paths = np.full((len(masks), count), np.inf)
    paths[1 << np.arange(count), np.arange(count)] = 0
    diameters = np.zeros(len(masks))
    for size in range(2, count + 1):
        level = masks[sizes == size]
        for last in range(1, count):
            holds_last = (level >> last) & 1 == 1
            subsets = level[holds_last & (lowest[level] != last)]
            without_last = subsets ^ (1 << last)
            without_lowest = subsets & (subsets - 1)
            paths[subsets, last] = (paths[without_last] + costs[last]).min(axis=1)
            # The farthest pair either lacks `last`, or lacks the lowest point, or is those two.
            other_pairs = np.maximum(diameters[without_last], diameters[without_lowest])
            diameters[subsets] = np.maximum(other_pairs, costs[last, lowest[subsets]])
    return (paths + costs[lowest]).min(axis=1), diameters


def sparse_graph(metric: Metric, points: Floats) -> Graph:
    """A connected graph of likely tour edges: near neighbours, and those of ever thinner samples."""
    if not metric.spatial:
        return _graph_without_coordinates(metric, points)
    order = KDTree(points).indices
    ends = [np.stack([order[:-1], order[1:]])]  # a path through all points keeps the graph connected
    sample = order
    while len(sample) > 1:
        _, near = KDTree(points[sample]).query(points[sample], min(_NEIGHBOURS + 1, len(sample)))
        ends.append(np.stack([np.repeat(sample, near.shape[1]), sample[near.ravel()]]))
        sample = sample[::8]
    return _graph_from_ends(metric, points, ends)


def _graph_without_coordinates(metric: Metric, points: Floats) -> Graph:
    """Near neighbours, and the edges of Prim's tree to connect them."""
    count = len(points)
    ends = []
    cost_to_tree = np.full(count, np.inf)
    parents = np.zeros(count, np.int64)
    outside = np.ones(count, bool)
    newest = 0
    for _ in range(count):
        costs = metric.costs_to(points, points[newest])
        nearest = np.argpartition(costs, min(_NEIGHBOURS, count - 1))[: _NEIGHBOURS + 1]
        neighbours = np.append(nearest, parents[newest])
        ends.append(np.stack([np.full(len(neighbours), newest), neighbours]))
        outside[newest] = False
        parents[costs < cost_to_tree] = newest
        np.minimum(cost_to_tree, costs, out=cost_to_tree)
        newest = int(np.where(outside, cost_to_tree, np.inf).argmin())
    return _graph_from_ends(metric, points, ends)


def central_point(metric: Metric, points: Floats) -> Floats:
    """A point that is near all of these: their mean or, without coordinates, one of them."""
    if metric.spatial:
        return np.asarray(points.mean(axis=0))
    sample = points[:: 1 + len(points) // 200]
    return min(sample, key=lambda point: float(metric.costs_to(points, point).max()))


def _graph_from_ends(metric: Metric, points: Floats, ends: list[Ints]) -> Graph:
    """The graph of these edges, without loops or repeats. Each array has a row of tails and one of heads."""
    low, high = np.sort(np.concatenate(ends, axis=1), axis=0)
    edge_keys = low * len(points) + high
    tails, heads = np.divmod(np.unique(edge_keys[low != high]), len(points))
    return Graph(tails, heads, metric.paired_costs(points[tails], points[heads]))


def _matrix(graph: Graph, count: int) -> coo_array:
    """The graph as a sparse matrix. SciPy 1.15's graph routines take only 32-bit indices."""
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
        direction = 1 if turn % 2 == 0 else -1
        following = order[(position + direction) % count]
        legs = metric.paired_costs(points, points[following])
        # A move swaps the legs that leave an edge's two ends for that edge, and one between their followers.
        moves = np.stack([graph.tails, following[graph.tails], graph.heads, following[graph.heads]])
        new_legs = graph.costs + metric.paired_costs(points[moves[1]], points[moves[3]])
        gains = legs[graph.tails] + legs[graph.heads] - new_legs
        gainful = np.flatnonzero(gains > 1e-9 * new_legs)
        best_first = gainful[np.argsort(-gains[gainful])]
        for move in moves.T[best_first]:
            _apply_two_opt(order, position, move)
    return order


def _apply_two_opt(order: Ints, position: Ints, move: Ints) -> None:
    """Reverse the part of the tour between two legs, in place. `move` has the four points at their ends."""
    count = len(order)
    a, after_a, b, after_b = position[move].tolist()
    step = (after_a - a) % count
    # An earlier move may have broken one of the two legs, or turned it round.
    if step != (after_b - b) % count or step not in (1, count - 1):
        return
    low, high = sorted((a, b) if step == 1 else (after_a, after_b))
    part = np.arange(low + 1, high + 1)
    if 2 * len(part) > count:  # reversing the rest gives the same tour, with less work
        part = np.arange(high + 1 - count, low + 1)
    order[part] = order[part[::-1]]
    position[order[part]] = part % count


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
        unpenalised, _ = _one_tree(metric, points, np.zeros(len(points)))
        floor = max(floor, unpenalised)
    return max(floor, 2 * diameter), diameter


def _penalties(graph: Graph, tree: Graph, count: int) -> Floats:
    """Subgradient ascent: points with more than two tree edges grow dearer, and leaves cheaper."""
    scale = _step_scales(tree, count)
    penalties = np.zeros(count)
    direction = np.zeros(count)
    best_bound = 0.0
    best_penalties = penalties
    for step in np.geomspace(0.3, 0.02, _ROUNDS):
        costs = graph.costs + penalties[graph.tails] + penalties[graph.heads]
        shift = 2 * abs(min(costs.min(), 0.0)) + graph.costs.min()  # makes every cost positive, for SciPy
        tree = spanning_tree(graph._replace(costs=costs + shift), count)
        degrees = np.bincount(np.concatenate([tree.tails, tree.heads]), minlength=count)
        # The tree has one edge fewer than a tour. The cheapest there is stands in for it.
        bound = (tree.costs - shift).sum() + costs.min() - 2 * penalties.sum()
        if bound > best_bound:
            best_bound = bound
            best_penalties = penalties
        direction = 0.6 * (degrees - 2) + 0.4 * direction
        penalties = penalties + step * scale * direction
    return best_penalties


def _step_scales(tree: Graph, count: int) -> Floats:
    """How fast each point's penalty moves: by its longest tree edge, capped near the short edges around."""
    shortest = np.full(count, np.inf)
    for ends in (tree.tails, tree.heads):
        np.minimum.at(shortest, ends, tree.costs)
    capped = np.minimum(tree.costs, 8 * np.maximum(shortest[tree.tails], shortest[tree.heads]))
    scales = np.zeros(count)
    for ends in (tree.tails, tree.heads):
        np.maximum.at(scales, ends, capped)
    return scales


def _one_tree(metric: Metric, points: Floats, penalties: Floats) -> tuple[float, float]:
    """The 1-tree bound and the diameter, by Prim's algorithm over all pairs without holding them."""
    # The outermost point is the one that is left out of the tree, and joined to it by two edges.
    left_out = int(metric.costs_to(points, central_point(metric, points)).argmax())
    total = -2 * penalties.sum() + 2 * penalties[left_out]
    costs = np.delete(metric.costs_to(points, points[left_out]), left_out)
    points = np.asfortranarray(np.delete(points, left_out, axis=0))
    penalties = np.delete(penalties, left_out)
    total += np.partition(costs + penalties, 1)[:2].sum()
    diameter = costs.max()

    cost_to_tree = np.full(len(points), np.inf)
    newest = 0
    for outside in range(len(points) - 1, 0, -1):
        point = points[newest].copy()
        penalty = penalties[newest]
        # The points outside the tree are kept at the front, so the last of them takes the newest's place.
        points[newest] = points[outside]
        penalties[newest] = penalties[outside]
        cost_to_tree[newest] = cost_to_tree[outside]
        costs = metric.costs_to(points[:outside], point)
        diameter = max(diameter, costs.max())
        np.minimum(cost_to_tree[:outside], costs + penalties[:outside] + penalty, out=cost_to_tree[:outside])
        newest = int(cost_to_tree[:outside].argmin())
        total += cost_to_tree[newest]
    return float(total), float(diameter)
