"""What a comparison answers: each rule's costs, and which rule to use."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from rmgraph.analysis.scenario import Decided, Scenario
from rmgraph.matching.simulate import Run
from rmgraph.metrics import Floats

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Score:
    """What one rule paid. `ratio` is to the optimum: None if there is none, or if only the optimum is 0.

    `costs` has one entry for each request that was replayed, NaN where the rule had no server for it.
    """

    label: str
    t: float | None
    cost: float
    ratio: float | None
    mean: float | None
    p95: float | None
    unserved: int
    costs: Floats = field(repr=False)

    @classmethod
    def of(cls, label: str, t: float | None, costs: Floats, requests: int, optimum: float | None) -> Self:
        paid = costs[~np.isnan(costs)]
        cost, ratio = float(paid.sum()), None
        if optimum is not None and math.isclose(cost, optimum, rel_tol=_ROUNDING):
            ratio = 1.0
        elif optimum and math.isfinite(cost / optimum):
            ratio = cost / optimum
        mean, p95 = (float(paid.mean()), float(np.percentile(paid, 95))) if len(paid) else (None, None)
        return cls(label, t, cost, ratio, mean, p95, requests - len(paid), costs)

    def figures(self) -> dict[str, float | None]:
        return {name: getattr(self, name) for name in ("t", "cost", "ratio", "mean", "p95", "unserved")}


class Detail(NamedTuple):
    """What a report draws: the scenario, the run under the key `shown`, and the run at t = 1."""

    scenario: Scenario
    shown: str
    run: Decided
    optimal: Run | None


@dataclass(frozen=True, eq=False)
class Comparison:
    """`policies` always has `nearest` and `rm`. `hindsight` scores the optimum, where one is defined.

    `notes` say what the figures do not cover.
    """

    servers: int
    requests: int
    hindsight: Score | None
    policies: Mapping[str, Score]
    notes: tuple[str, ...]
    metric: str
    detail: Detail | None = field(default=None, repr=False)

    @property
    def optimum(self) -> float | None:
        return None if self.hindsight is None else self.hindsight.cost

    @property
    def scores(self) -> dict[str, Score]:
        """The optimum, if there is one, and then the policies."""
        return {**({"optimum": self.hindsight} if self.hindsight else {}), **self.policies}

    @property
    def best(self) -> str | None:
        """The policy that serves most and, of those, pays least. A tie goes to what needs no change."""
        fewest = min(score.unserved for score in self.policies.values())
        if fewest == self.requests:
            return None
        costs = {key: score.cost for key, score in self.policies.items() if score.unserved == fewest}
        tied = [key for key, cost in costs.items() if cost <= min(costs.values()) * (1 + _ROUNDING)]
        return next(key for key in ("pool", "rm", *tied) if key in tied)

    @property
    def advice(self) -> str:
        """`best` in words, with the margin and the catch."""
        if (key := self.best) is None:
            return "No request was served, so there is nothing to compare."
        best = self.policies[key]
        rival = self.policies["rm" if key == "nearest" else "nearest"]
        if best.unserved < rival.unserved:
            margin = f"it left {best.unserved:,} unserved, and {rival.label} {rival.unserved:,}"
        else:
            margin = f"it cost {against(best.cost, rival.cost)} {rival.label}"
        catch = ""
        if key == "nearest":
            catch = " It has no bound on hostile arrivals."
            if not self.policies.keys() & {"rm-prices", "rm-learn", "pool"}:
                catch += " Prices may beat it: compare with --history."
        elif key in ("rm-prices", "rm-learn"):
            command = "forecast" if key == "rm-prices" else "ingest --learn"
            catch = f" Set them with rmgraph {command}. The paper's bound then does not apply."
        elif best.t == 1:
            catch = " The paper's bound needs a t above 1."
        if len({score.unserved for score in self.policies.values()}) > 1:
            catch += " The rules served different numbers of requests, so compare their means, not totals."
        return f"On these requests, use {best.label}: {margin}.{catch}"

    def as_dict(self) -> dict[str, Any]:
        """Plain values, as `--format json` prints them."""
        return {
            "optimum": self.optimum,
            "policies": {key: score.figures() for key, score in self.policies.items()},
            "best": self.best,
            "advice": self.advice,
            "servers": self.servers,
            "requests": self.requests,
            "notes": list(self.notes),
        }


def against(cost: float, other: float) -> str:
    """Words that go between two things that cost this much.

    >>> against(90, 100), against(5, 5), against(1, 300)
    ('10.0% less than', 'the same as', '1/300 as much as')
    """
    if math.isclose(cost, other, rel_tol=_ROUNDING):
        return "the same as"
    if not other or not cost:
        return "more than" if cost else "nothing, unlike"
    if other > 20 * cost:
        return f"1/{other / cost:,.0f} as much as"
    change = 100 * abs(cost / other - 1)
    return f"{f'{change:,.1f}' if change >= 0.1 else 'under 0.1'}% {'less' if cost < other else 'more'} than"
