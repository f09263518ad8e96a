"""Where a run paid more than the optimum."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from rmgraph.analysis.theory.covering import Cover, covers
from rmgraph.errors import InputError
from rmgraph.matching import simulate
from rmgraph.matching.simulate import Run
from rmgraph.metrics import Floats, Ints, Metric

Source: TypeAlias = Literal["covering", "neighbourhood"]

_CONCENTRATION = 2.0  # a region grows while it gains this many times the mean excess per request
_CONTENDERS = 24  # the centres that are weighed for each region
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Region:
    """All served requests within `radius` of the request `centre`, and what the run and the optimum paid.

    From the source `covering`, the centre is that of a ball that the paper's analysis selects: requests
    there found the servers nearby taken by others. From `neighbourhood`, it is a request with a large excess.
    """

    centre: int
    radius: float
    requests: Ints
    cost: float
    optimal_cost: float
    excess: float
    source: Source


def costly_regions(
    metric: Metric,
    servers: Floats,
    requests: Floats,
    slots: Ints,
    t: float,
    most: int = 10,
    *,
    run: Run | None = None,
    optimum: Run | None = None,
) -> list[Region]:
    """The regions of RM's run on these embedded points that hold most of its excess, largest excess first.

    No request is in two regions. The run beats the optimum on some requests, so the regions' excess may
    add up to more than the whole. `run` and `optimum`, the run at t = 1, are computed unless given.
    Networks and tables have neighbourhoods only.

    >>> metric, servers, requests = simulate.embed([-1.01, 1, 50], [0, 1, 50], "line")
    >>> (region,) = costly_regions(metric, servers, requests, np.ones(3, int), t=3)
    >>> region.centre, round(region.excess, 2)
    (1, 2.01)
    """
    if most < 0:
        raise InputError(f"most must be 0 or more, not {most}.")
    run = run or simulate.run(metric, servers, requests, t, slots)
    optimum = optimum or (run if t == 1 else simulate.run(metric, servers, requests, 1, slots))
    finder = _RegionFinder(metric, servers, requests, run, optimum)
    if finder.excess.sum() <= _ROUNDING * run.cost.sum():
        return []

    regions: list[Region] = []
    if metric.spatial:
        centres = _selected_centres(covers(metric, servers, requests, slots, t, run, optimum), run.phi)
        regions += islice(finder.regions(centres, "covering"), most)
    by_excess = np.argsort(-finder.excess, kind="stable")
    overpaid = by_excess[: (finder.excess > 0).sum()]
    regions += islice(finder.regions(overpaid.tolist(), "neighbourhood"), most)
    return sorted(regions, key=lambda region: -region.excess)[:most]


def _selected_centres(run_covers: list[Cover], phi: Floats) -> list[int]:
    """The centres of the selected balls. The one whose intersecting sets hold the most φ comes first."""
    total_phi: dict[int, float] = {}
    for cover in run_covers:
        for balls in cover.intersecting_sets:
            centre = balls[0].centre
            phi_of_set = sum(phi[ball.requests].sum() for ball in balls)
            total_phi[centre] = total_phi.get(centre, 0.0) + phi_of_set
    return sorted(total_phi, key=lambda centre: -total_phi[centre])


class _Disc(NamedTuple):
    """A candidate for a region."""

    surplus: float  # its excess, less _CONCENTRATION times its share of the whole
    radius: float
    requests: Ints


class _RegionFinder:
    """Finds regions that share no request, each with the radius at which the excess stands out most."""

    def __init__(self, metric: Metric, servers: Floats, requests: Floats, run: Run, optimum: Run) -> None:
        served = int((run.server >= 0).sum())
        self._metric = metric
        self._requests = requests[:served]
        self._optimal_servers = servers[optimum.offline_server[:served]]
        self._cost = run.cost[:served]
        self._optimal_cost = optimum.offline_cost[:served]
        self.excess = self._cost - self._optimal_cost
        self._surplus = self.excess - _CONCENTRATION * self.excess.sum() / max(served, 1)
        self._claimed = np.zeros(served, bool)  # whether each request is in a region already

    def regions(self, centres: Iterable[int], source: Source) -> Iterator[Region]:
        """Regions about these centres, which come most promising first."""
        untried = (centre for centre in centres if not self._claimed[centre])
        discs: dict[int, _Disc] = {}
        while True:
            for centre in islice(untried, _CONTENDERS - len(discs)):
                discs[centre] = self._best_disc(centre)
            if not discs:
                return
            best = max(discs, key=lambda centre: discs[centre].surplus)
            _, radius, inside = discs.pop(best)
            cost = float(self._cost[inside].sum())
            optimal_cost = float(self._optimal_cost[inside].sum())
            excess = cost - optimal_cost
            if excess <= _ROUNDING * cost:
                return
            self._claimed[inside] = True
            yield Region(best, radius, np.sort(inside), cost, optimal_cost, excess, source)
            # Drop the discs whose centre the new region took, and redraw those that overlap it.
            discs = {
                centre: self._best_disc(centre) if self._claimed[disc.requests].any() else disc
                for centre, disc in discs.items()
                if not self._claimed[centre]
            }

    def _best_disc(self, centre: int) -> _Disc:
        """The disc about this request that has the largest surplus, and reaches no claimed request."""
        distances = self._distances_from(centre)
        nearest_claimed = distances[self._claimed].min(initial=np.inf)
        near = np.flatnonzero(distances < nearest_claimed)
        if not len(near):
            return _Disc(-np.inf, 0.0, near)
        near = near[np.argsort(distances[near])]
        # A radius cannot part requests that are equally far, so a disc ends only where the distance grows.
        ends = np.flatnonzero(np.diff(distances[near], append=np.inf) > 0)
        surpluses = np.cumsum(self._surplus[near])[ends]
        last = ends[surpluses.argmax()]
        return _Disc(surpluses.max(), distances.item(near[last]), near[: last + 1].copy())

    def _distances_from(self, centre: int) -> Floats:
        if self._metric.name != "table":
            return self._metric.costs_from(self._requests[centre], self._requests)
        # A table has no costs between requests, so the way leads through the centre's optimal server.
        onward = self._metric.costs_from(self._optimal_servers[centre], self._requests)
        elsewhere = (self._requests != self._requests[centre]).any(axis=1)
        return np.where(elsewhere, onward + onward[centre], 0.0)
