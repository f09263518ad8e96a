"""The cumulative cost and the spread of distances, as data that figures.js draws."""

from typing import Any

import numpy as np

from rmgraph.analysis.replay.comparison import Comparison
from rmgraph.analysis.replay.score import Score
from rmgraph.matching.simulate import Run
from rmgraph.metrics import Floats
from rmgraph.pages.words import capital

_POINTS = 400  # to a curve
_LOG_FROM = 50  # a linear axis would flatten what is this many times below its top


def _curves(comparison: Comparison, shown: str) -> list[tuple[str, Score, str]]:
    colours = {
        "nearest": "amber",
        "rm-prices" if "rm-prices" in comparison.policies else "rm-learn": "violet",
    }
    colours |= {"batch-30": "green", shown: "blue", "optimum": "green"}
    scores = comparison.scores
    return [(key, scores[key], colour) for key, colour in colours.items() if key in scores]


def _curve(x: Floats, y: Floats, key: str, score: Score, colour: str) -> dict[str, Any]:
    return {
        "name": capital(score.label),
        "x": x.tolist(),
        "y": y.tolist(),
        "colour": colour,
        "dashed": key == "optimum",
    }


def _chart(
    curves: list[dict[str, Any]], labels: tuple[str, str], unit: str, caption: str, usual: float
) -> dict[str, Any]:
    logarithmic = bool(max((curve["y"][-1] for curve in curves), default=0) > _LOG_FROM * usual > 0)
    return {
        "curves": curves,
        "labels": [labels[0], labels[1] + f" ({unit})" * bool(unit)],
        "logarithmic": logarithmic,
        "caption": caption + " The scale is logarithmic." * logarithmic,
    }


def cumulative(comparison: Comparison, shown: str, optimal: Run | None, unit: str) -> dict[str, Any]:
    arrivals, curves = (
        np.unique(np.linspace(0, len(comparison.policies[shown].costs), _POINTS).round().astype(int)),
        [],
    )
    for key, score, colour in _curves(comparison, shown):
        # At t = 1, φ is what a request adds to the optimum of the requests so far.
        paid = optimal.phi if key == "optimum" and optimal else score.costs
        curves.append(
            _curve(arrivals, np.concatenate([[0], np.nancumsum(paid)])[arrivals], key, score, colour)
        )
    caption = "What each rule had paid after each request."
    caption += " The optimum is that of the requests so far." * (optimal is not None)
    return _chart(curves, ("Requests so far", "Cost"), unit, caption, min(curve["y"][-1] for curve in curves))


def spread(comparison: Comparison, shown: str, unit: str, *, waits: bool = False) -> dict[str, Any]:
    curves, usual, what = [], np.inf, "wait" if waits else "distance"
    for key, score, colour in _curves(comparison, shown):
        paid = np.sort(
            (score.waits if waits and score.waits is not None else score.costs)[~np.isnan(score.costs)]
        )
        if len(paid):
            ranks = np.unique(np.linspace(0, len(paid) - 1, _POINTS).round().astype(int))
            curves.append(_curve((ranks + 1) / len(paid), paid[ranks], key, score, colour))
            usual = min(usual, float(np.median(paid[paid > 0])) if paid[-1] > 0 else np.inf)
    caption = f"The {what} within which each share of the requests was served."
    return _chart(curves, ("Share of the served requests", capital(what)), unit, caption, usual) | {
        "shares": True
    }
