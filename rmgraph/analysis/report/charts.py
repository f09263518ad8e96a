"""The cumulative cost and the spread of distances, as data that figures.js draws."""

from typing import Any

import numpy as np

from rmgraph.analysis.replay.comparison import Comparison
from rmgraph.analysis.replay.score import Score
from rmgraph.matching.simulate import Run
from rmgraph.metrics import Floats, Ints
from rmgraph.pages.words import capital, measure, with_unit

_POINTS_PER_CURVE = 400
_LOGARITHMIC_FROM = 50  # a linear axis would flatten what is this many times below its top


def cumulative(comparison: Comparison, shown: str, optimal: Run | None, unit: str) -> dict[str, Any]:
    """The chart of what each rule had paid after each request."""
    arrivals = _evenly_spaced(len(comparison.policies[shown].costs))
    curves = []
    for key, score, colour in _drawn_rules(comparison, shown):
        # At t = 1, φ is what a request adds to the optimum of the requests so far.
        paid = optimal.phi if key == "optimum" and optimal else score.costs
        totals = np.concatenate([[0], np.nancumsum(paid)])
        curves.append(_curve(arrivals, totals[arrivals], key, score, colour))
    caption = "What each rule had paid after each request."
    if optimal is not None:
        caption += " The optimum is that of the requests so far."
    least_total = min(curve["y"][-1] for curve in curves)
    return _chart(curves, "Requests so far", with_unit("Cost", unit), caption, least_total)


def spread(comparison: Comparison, shown: str, unit: str, *, waits: bool = False) -> dict[str, Any]:
    """The chart of the distance, or the wait, within which each share of the requests was served."""
    curves = []
    least_median = np.inf
    for key, score, colour in _drawn_rules(comparison, shown):
        values = score.waits if waits and score.waits is not None else score.costs
        served = np.sort(values[~np.isnan(score.costs)])
        if not len(served):
            continue
        ranks = _evenly_spaced(len(served) - 1)
        curves.append(_curve((ranks + 1) / len(served), served[ranks], key, score, colour))
        if served[-1] > 0:
            least_median = min(least_median, float(np.median(served[served > 0])))
    quantity = "wait" if waits else measure(unit)
    caption = f"The {quantity} within which each share of the requests was served."
    y_label = with_unit(capital(quantity), unit)
    chart = _chart(curves, "Share of the served requests", y_label, caption, least_median)
    return chart | {"shares": True}


def _evenly_spaced(last: int) -> Ints:
    """The whole numbers from 0 to `last` at which a curve gets a point."""
    return np.unique(np.linspace(0, last, _POINTS_PER_CURVE).round().astype(int))


def _drawn_rules(comparison: Comparison, shown: str) -> list[tuple[str, Score, str]]:
    """The key, the score and the colour of each rule that gets a curve."""
    priced = "rm-prices" if "rm-prices" in comparison.policies else "rm-learn"
    # If the shown rule is also the priced one, its later colour wins.
    colours = {"nearest": "amber", priced: "violet", "batch-30": "green", shown: "blue", "optimum": "green"}
    scores = comparison.scores
    return [(key, scores[key], colour) for key, colour in colours.items() if key in scores]


def _curve(x: Floats | Ints, y: Floats, key: str, score: Score, colour: str) -> dict[str, Any]:
    return {
        "name": capital(score.label),
        "x": x.tolist(),
        "y": y.tolist(),
        "colour": colour,
        "dashed": key == "optimum",
    }


def _chart(
    curves: list[dict[str, Any]], x_label: str, y_label: str, caption: str, typical: float
) -> dict[str, Any]:
    """The y axis is logarithmic if a `typical` value could not be read on a linear one."""
    top = max((curve["y"][-1] for curve in curves), default=0)
    logarithmic = bool(typical > 0 and top > _LOGARITHMIC_FROM * typical)
    if logarithmic:
        caption += " The scale is logarithmic."
    return {"curves": curves, "labels": [x_label, y_label], "logarithmic": logarithmic, "caption": caption}
