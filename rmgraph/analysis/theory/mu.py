"""μ(S): the largest ratio of shortest tour to diameter over the subsets of the servers."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rmgraph.analysis.arrays import Located, locate
from rmgraph.analysis.theory import mu_lower, mu_upper, tours
from rmgraph.analysis.theory.server_distances import embed_servers
from rmgraph.errors import InputError
from rmgraph.metrics import Floats, Ints, Metric
from rmgraph.metrics.coordinates import Coordinates

_AGREEMENT = 1e-6
_EVERY_PAIR = 300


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
    return of_servers(locate(servers, [], metric))


def of_servers(given: Located) -> Mu:
    """A server without a slot does not count."""
    space, points = embed_servers(given.servers, given.space)
    usable = np.arange(len(points)) if given.capacities is None else np.flatnonzero(given.capacities)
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
        end = metric.costs_to(points, points[0]).argmax()
        lower, witness = 2.0, np.sort([end, metric.costs_to(points, points[end]).argmax()])
    elif len(points) <= mu_lower.EXACT:
        lower, witness = mu_lower.best_subset(metric, points)
        upper = lower
    else:
        graph = tours.sparse_graph(metric, points)
        lower, witness = mu_lower.good_subset(metric, points, tours.spanning_tree(graph, len(points)))
        if refine_upper:
            points = points[tours.short_tour(metric, points, graph)]
            if isinstance(metric, Coordinates):
                upper = min(upper, mu_upper.slab_bound(metric, points, lower))
            else:
                upper = min(upper, mu_upper.ball_bound(metric, points, lower))
            if len(points) <= _EVERY_PAIR:
                upper = min(upper, mu_upper.lens_bound(metric, points))
    exact = bool(upper <= lower * (1 + _AGREEMENT))
    return Mu(lower, lower if exact else float(upper), exact, places[witness])


def distinct_places(metric: Metric, points: Floats) -> Ints:
    """The first server at each place."""
    # Rounding parts the longitudes of a pole, and 180 from -180, by nanometres. Gaps below 1e-140 would
    # vanish when they are squared.
    grain = 2.0**-20 if metric.geographic else 2.0**-465
    return np.sort(np.unique(np.round(points / grain) + 0.0, axis=0, return_index=True)[1])
