"""The page for a trip log: what each rule means for the riders and for the fleet."""

from rmgraph.analysis.replay.comparison import Comparison
from rmgraph.analysis.replay.score import Score
from rmgraph.analysis.report import charts, layout
from rmgraph.analysis.report.markup import Markup, tag
from rmgraph.pages.words import amount

_SHOWN = "rm-learn"
_CARDS = 4


def render(comparison: Comparison) -> str:
    unit = comparison.unit or ""
    facts = (
        f"Cabs: {comparison.servers:,} · Trips: {comparison.requests:,} · Metric: {comparison.metric} · "
        f"Shown: {comparison.policies[_SHOWN].label}"
    )
    figures = {key: _figures(comparison, score, unit) for key, score in comparison.policies.items()}
    cards = [
        layout.card(title, value, f"Nearest free server: {figures['nearest'][title]}")
        for title, value in figures[_SHOWN].items()
    ]
    body = [
        tag("header", tag("h1", "Trips"), tag("p", facts)),
        tag("div", *cards[:_CARDS], class_="cards"),
        layout.rules_compared(comparison, figures),
        tag("div", *_charts(comparison, unit), class_="pair"),
    ]
    return layout.document("Trips", comparison, body)


def _figures(comparison: Comparison, score: Score, unit: str) -> dict[str, str]:
    """One rule's figures as text, by their titles."""
    waits = {"Mean wait": score.wait, "95th percentile of the wait": score.wait_p95}
    return {
        "Served": f"{1 - score.unserved / comparison.requests:.1%}",
        **{name: f"{seconds:,.0f} s" for name, seconds in waits.items() if seconds is not None},
        "Driven empty": amount(score.cost, unit),
        "Mean pickup": amount(score.mean, unit),
        "95th percentile of the pickup": amount(score.p95, unit),
    }


def _charts(comparison: Comparison, unit: str) -> list[Markup]:
    cumulative = layout.figure("Driven empty", charts.cumulative(comparison, _SHOWN, None, unit))
    if comparison.policies[_SHOWN].waits is None:
        spread = layout.figure("Spread of pickups", charts.spread(comparison, _SHOWN, unit))
    else:
        spread = layout.figure("Spread of waits", charts.spread(comparison, _SHOWN, "s", waits=True))
    return [cumulative, spread]
