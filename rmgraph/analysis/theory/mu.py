"""μ(S): the largest ratio of shortest tour to diameter over the subsets of the servers."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rmgraph.analysis.arrays import Instance, read_instance
from rmgraph.analysis.theory import mu_lower, mu_upper, tours
from rmgraph.analysis.theory.server_distances import embed_servers
from rmgraph.errors import InputError
from rmgraph.metrics import Floats, Ints, Metric
from rmgraph.metrics.coordinates import Coordinates

_AGREEMENT = 1e-6  # bounds that are this close, relatively, count as equal
_MAX_POINTS_FOR_LENS = 300  # the lens bound tries every pair


@dataclass(frozen=True, eq=False)
class Mu:
    """lower ≤ μ(S) ≤ upper. The servers with the indices `witness` have a ratio of at least `lower`.

    Bounds that agree to one part in a million are reported as equal, and `exact`.
    """

    lower: float
    upper: float
    exact: bool
    witness: Ints


def mu(servers: ArrayLike, metric: Any = None) -> Mu:
    """Proven bounds on μ(S), which is how hard these servers are for any online algorithm.

    `servers` and `metric` are as for `simulate`, but a network or a table must be a metric.
    It is exact on a line, and for up to 16 distinct places. The tour of two points is there and back.

    >>> found = mu([(0, 0), (0, 1), (1, 0), (1, 1), (9, 9)])
    >>> round(found.lower, 3), found.exact, found.witness
    (2.828, True, array([0, 1, 2, 3]))
    """
    return mu_of_instance(read_instance(servers, [], metric))


def mu_of_instance(instance: Instance) -> Mu:
    """`mu` on servers that have been read. A server without a slot does not count."""
    space, points = embed_servers(instance.servers, instance.space)
    usable = np.arange(len(points)) if instance.capacities is None else np.flatnonzero(instance.capacities)
    found = bounds(space, points[usable])
    return replace(found, witness=usable[found.witness])


def bounds(metric: Metric, points: Floats, *, refine_upper: bool = True) -> Mu:
    """`mu` on embedded points. Without `refine_upper` the upper bound is crude, and takes no time."""
    places = distinct_places(metric, points)
    if len(places) < 2:
        raise InputError(
            "μ needs servers at two or more different places. With fewer, every matching is optimal."
        )
    points = points[places]
    upper = 2.0 if metric.dimensions == 1 else min(len(points), mu_upper.chain_bound(metric, points))
    if upper <= 2 * (1 + _AGREEMENT):
        # The points lie along a line. Any two of them witness 2, so take its ends.
        one_end = metric.costs_to(points, points[0]).argmax()
        other_end = metric.costs_to(points, points[one_end]).argmax()
        lower = 2.0
        witness = np.sort([one_end, other_end])
    elif len(points) <= mu_lower.EXACT:
        lower, witness = mu_lower.best_subset(metric, points)
        upper = lower
    else:
        graph = tours.sparse_graph(metric, points)
        lower, witness = mu_lower.good_subset(metric, points, tours.spanning_tree(graph, len(points)))
        if refine_upper:
            upper = min(upper, _refined_upper_bound(metric, points, graph, lower))
    exact = bool(upper <= lower * (1 + _AGREEMENT))
    return Mu(lower, lower if exact else float(upper), exact, places[witness])


def _refined_upper_bound(metric: Metric, points: Floats, graph: tours.Graph, lower: float) -> float:
    """The least of the upper bounds that work along a short tour."""
    toured = points[tours.short_tour(metric, points, graph)]
    if isinstance(metric, Coordinates):
        upper = mu_upper.slab_bound(metric, toured, lower)
    else:
        upper = mu_upper.ball_bound(metric, toured, lower)
    if len(toured) <= _MAX_POINTS_FOR_LENS:
        upper = min(upper, mu_upper.lens_bound(metric, toured))
    return upper


def distinct_places(metric: Metric, points: Floats) -> Ints:
    """The index of the first server at each place."""
    # Points count as one place if they round to the same multiple of `grain`. On the globe, rounding errors
    # put longitude 180 nanometres from -180, and likewise the longitudes of a pole. Elsewhere, gaps below
    # 1e-140 would vanish when they are squared.
    grain = 2.0**-20 if metric.geographic else 2.0**-465
    rounded = np.round(points / grain) + 0.0  # adding 0.0 turns -0.0 into 0.0
    _, first_at_place = np.unique(rounded, axis=0, return_index=True)
    return np.sort(first_at_place)
