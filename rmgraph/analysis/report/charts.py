"""The cumulative cost and the spread of distances."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from rmgraph.analysis.comparison import Comparison
from rmgraph.analysis.report import drawing
from rmgraph.analysis.report.drawing import Picture
from rmgraph.analysis.score import Score
from rmgraph.matching.simulate import Run
from rmgraph.metrics import Floats

_SIZE = (5.2, 3.1)
_POINTS = 400  # to a curve
_LOG_FROM = 50  # a linear axis would flatten what is this many times below its top


def _curves(comparison: Comparison, shown: str) -> list[tuple[str, Score, str]]:
    colours = {"nearest": drawing.AMBER, "rm-prices": drawing.VIOLET, "rm-learn": drawing.VIOLET}
    if "rm-prices" in comparison.policies:
        del colours["rm-learn"]
    colours |= {"batch-30": drawing.GREEN, shown: drawing.BLUE, "optimum": drawing.GREEN}
    scores = comparison.scores
    return [(key, scores[key], colour) for key, colour in colours.items() if key in scores]


def _plot(axes: Axes, x: Floats, y: Floats, key: str, score: Score, colour: str) -> None:
    line = "--" if key == "optimum" else "-"
    marker = "o" if len(x) == 1 else ""
    axes.plot(x, y, color=colour, ls=line, lw=1.7, marker=marker, label=drawing.capital(score.label))


def _finish(axes: Axes, unit: str, usual: float, top: float) -> str:
    """Set up the axis of costs. Returns what the caption must add."""
    logarithmic = top > _LOG_FROM * usual > 0
    if logarithmic:
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(usual)))
    axes.set_ylim(0, (2 if logarithmic else 1.05) * top or 1)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: drawing.amount(value, unit)))
    axes.grid(axis="y")
    axes.legend(loc="upper left")
    return " The scale is logarithmic." * logarithmic


def cumulative(comparison: Comparison, shown: str, optimal: Run | None, unit: str) -> Picture:
    count = len(comparison.policies[shown].costs)
    arrivals = np.unique(np.linspace(0, count, _POINTS).round().astype(int))
    with drawing.canvas(*_SIZE) as (figure, axes):
        ends = []
        for key, score, colour in _curves(comparison, shown):
            # At t = 1, φ is what a request adds to the optimum of the requests so far.
            paid = optimal.phi if key == "optimum" and optimal else score.costs
            totals = np.concatenate([[0], np.nancumsum(paid)])
            _plot(axes, arrivals.astype(float), totals[arrivals], key, score, colour)
            ends.append(float(totals[-1]))
        axes.set(xlabel="Requests so far", xlim=(0, count))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter("{x:,.0f}")
        caption = "What each rule had paid after each request."
        caption += " The optimum is that of the requests so far." * (optimal is not None)
        caption += _finish(axes, unit, min(ends), max(ends))
        return Picture(drawing.data_uri(figure), caption)


def spread(comparison: Comparison, shown: str, unit: str, *, waits: bool = False) -> Picture:
    with drawing.canvas(*_SIZE) as (figure, axes):
        medians, top = [], 0.0
        for key, score, colour in _curves(comparison, shown):
            paid = np.sort(
                (score.waits if waits and score.waits is not None else score.costs)[~np.isnan(score.costs)]
            )
            if len(paid):
                ranks = np.unique(np.linspace(0, len(paid) - 1, _POINTS).round().astype(int))
                _plot(axes, (ranks + 1) / len(paid), paid[ranks], key, score, colour)
                medians.append(float(np.median(paid[paid > 0])) if paid[-1] > 0 else np.inf)
                top = max(top, paid.item(-1))
        axes.set(xlabel="Share of the served requests", xlim=(0, 1.01))
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        caption = f"The {'wait' if waits else 'distance'} within which each share of the requests was served."
        caption += _finish(axes, unit, min(medians), top)
        return Picture(drawing.data_uri(figure), caption)
