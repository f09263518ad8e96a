"""What one rule paid, and whether another did better by more than chance."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from rmgraph.metrics import Floats

ROUNDING = 1e-9
EXPIRY = 2  # an expired request counts as a wait of this many times the patience
_BLOCKS = 20
# No larger difference is put down to chance: of the mean, and of the share that is served.
_MOST_NOISE, _MOST_NOISE_SERVED = 0.1, 0.01


@dataclass(frozen=True, eq=False)
class Score:
    """What one rule paid. `ratio` is to the optimum: None if there is none, or if only the optimum is 0.

    `costs` has one entry for each request that was replayed, NaN where the rule had no server for it. So has
    `waits`, in seconds, if requests could wait. `command` sets a pool to this rule, if one does.
    """

    label: str
    t: float | None
    cost: float
    ratio: float | None
    mean: float | None
    p95: float | None
    unserved: int
    costs: Floats = field(repr=False)
    served: float | None = None  # a share
    wait: float | None = None
    wait_p95: float | None = None
    waits: Floats | None = field(default=None, repr=False)
    command: str | None = None

    @classmethod
    def of(cls, label: str, t: float | None, costs: Floats, requests: int, optimum: float | None) -> Self:
        paid = costs[~np.isnan(costs)]
        cost, ratio = float(paid.sum()), None
        if optimum is not None and math.isclose(cost, optimum, rel_tol=ROUNDING):
            ratio = 1.0
        elif optimum and math.isfinite(cost / optimum):
            ratio = cost / optimum
        mean, p95 = (float(paid.mean()), float(np.percentile(paid, 95))) if len(paid) else (None, None)
        return cls(label, t, cost, ratio, mean, p95, requests - len(paid), costs)

    def with_waits(self, waits: Floats, patience: float) -> Self:
        served, waits = float(np.isfinite(waits).mean()), np.nan_to_num(waits, nan=EXPIRY * patience)
        return replace(
            self,
            served=served,
            wait=float(waits.mean()),
            wait_p95=float(np.percentile(waits, 95)),
            waits=waits,
        )

    def figures(self) -> dict[str, float | None]:
        names = ("t", "cost", "ratio", "mean", "p95", "unserved")
        return {
            name: getattr(self, name)
            for name in names + ("served", "wait", "wait_p95") * (self.waits is not None)
        }

    @property
    def burden(self) -> float:
        """What a request is judged by: its mean wait if it could wait, and else its mean cost."""
        return next(figure for figure in (self.wait, self.mean, math.inf) if figure is not None)

    def serves_more_than(self, other: "Score") -> bool:
        """Where requests wait, an expired one is part of the mean wait instead."""
        if self.waits is not None or self.unserved >= other.unserved:
            return False
        own, others = (np.isfinite(score.costs).astype(float) for score in (self, other))
        return not _is_noise(own, others, _MOST_NOISE_SERVED)

    def ties_with(self, other: "Score") -> bool:
        if self.serves_more_than(other) or other.serves_more_than(self):
            return False
        own, others = (score.costs if score.waits is None else score.waits for score in (self, other))
        close = math.isclose(self.burden, other.burden, rel_tol=ROUNDING)
        return close or _is_noise(own, others, _MOST_NOISE * min(self.burden, other.burden))


def _is_noise(one: Floats, other: Floats, most: float) -> bool:
    """Whether two means are within two standard errors. Requests that follow one another share their luck, so
    the error is taken over runs of them.
    """
    runs = zip(np.array_split(one, _BLOCKS), np.array_split(other, _BLOCKS), strict=True)
    gaps = [np.nanmean(a) - np.nanmean(b) for a, b in runs if np.isfinite(a).any() and np.isfinite(b).any()]
    if len(gaps) < _BLOCKS // 2:
        return False
    error = float(np.std(gaps, ddof=1)) / math.sqrt(len(gaps))
    return bool(abs(np.nanmean(one) - np.nanmean(other)) <= min(2 * error, most))
