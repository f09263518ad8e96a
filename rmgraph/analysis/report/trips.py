"""The page for a trip log: what each rule means for the riders and for the fleet."""

from rmgraph.analysis.replay.comparison import Comparison
from rmgraph.analysis.replay.score import Score
from rmgraph.analysis.report import charts, page
from rmgraph.analysis.report.markup import Markup, table, tag
from rmgraph.pages.words import amount, capital, unit_of

_SHOWN = "rm-learn"


def render(comparison: Comparison) -> str:
    unit, shown = unit_of(comparison.metric), comparison.policies[_SHOWN]
    facts = (
        f"Cabs: {comparison.servers:,} · Trips: {comparison.requests:,} · Metric: {comparison.metric} · "
        f"Shown: {shown.label}"
    )
    ours, nearest = (_figures(comparison, score, unit) for score in (shown, comparison.policies["nearest"]))
    cards = [page.card(name, ours[name], f"Nearest free server: {nearest[name]}") for name in list(ours)[:4]]
    rows = [
        (
            tag("b" if key == comparison.best else "span", capital(score.label)),
            *_figures(comparison, score, unit).values(),
        )
        for key, score in comparison.policies.items()
    ]
    body = [
        tag("header", tag("h1", "Trips"), tag("p", facts)),
        tag("div", *cards, class_="cards"),
        page.verdict_on(comparison, table(("Rule", *ours), rows)),
        tag("div", *_charts(comparison, unit), class_="pair"),
    ]
    return page.document("Trips", comparison, body)


def _figures(comparison: Comparison, score: Score, unit: str) -> dict[str, str]:
    waits = {"Mean wait": score.wait, "95th percentile of the wait": score.wait_p95}
    return {
        "Served": f"{1 - score.unserved / comparison.requests:.1%}",
        **{name: f"{seconds:,.0f} s" for name, seconds in waits.items() if seconds is not None},
        "Empty distance": amount(score.cost, unit),
        "Mean pickup": amount(score.mean, unit),
        "95th percentile of the pickup": amount(score.p95, unit),
    }


def _charts(comparison: Comparison, unit: str) -> list[Markup]:
    waits = comparison.policies[_SHOWN].waits is not None
    return [
        page.figure("Empty distance", charts.cumulative(comparison, _SHOWN, None, unit)),
        page.figure(
            "Spread of waits" if waits else "Spread of distances",
            charts.spread(comparison, _SHOWN, "s" if waits else unit, waits=waits),
        ),
    ]
