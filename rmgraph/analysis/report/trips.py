"""The page for a trip log: what each rule means for the riders and for the fleet."""

from dataclasses import replace

import numpy as np

from rmgraph.analysis.replay.comparison import Comparison
from rmgraph.analysis.replay.score import Score
from rmgraph.analysis.report import charts, fleet_sizes, layout, longest_waits
from rmgraph.analysis.report.markup import Markup, table, tag
from rmgraph.pages.words import amount, capital

_CARDS = 4


def render(comparison: Comparison) -> str:
    unit = comparison.unit or ""
    facts = (
        f"Cabs: {comparison.servers:,} · Trips: {comparison.requests:,} · Metric: {comparison.metric} · "
        f"Shown: {comparison.policies[_shown(comparison)].label}"
    )
    figures = {key: _figures(comparison, score, unit) for key, score in comparison.policies.items()}
    cards = [
        layout.card(title, value, f"Nearest free server: {figures['nearest'][title]}")
        for title, value in figures[_shown(comparison)].items()
    ]
    body = [
        tag("header", tag("h1", "Trips"), tag("p", facts)),
        tag("div", *cards[:_CARDS], class_="cards"),
        layout.rules_compared(comparison, figures),
        *_sizes(comparison),
        *_map(comparison),
        tag("div", *_charts(comparison, unit), class_="pair"),
    ]
    return layout.document("Trips", comparison, body)


def _shown(comparison: Comparison) -> str:
    """The key of the rule that the page is about."""
    return "rm-ahead" if "rm-ahead" in comparison.policies else "rm-learn"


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


def _sizes(comparison: Comparison) -> list[Markup]:
    sizing = comparison.sizing
    if sizing is None:
        return []
    sections = []
    if sizing.verdict:
        rows = [
            (capital(comparison.policies[key].label), "None" if cabs is None else f"{cabs:,}")
            for key, cabs in sizing.smallest.items()
        ]
        verdict = tag("p", sizing.verdict, class_="advice")
        sections.append(layout.section("Cabs needed", table(("Rule", "Smallest fleet"), rows), verdict))
    chart = fleet_sizes.chart(sizing, _shown(comparison), comparison.unit or "")
    return [*sections, layout.figure("Size of the fleet", chart)]


def _map(comparison: Comparison) -> list[Markup]:
    score = comparison.policies[_shown(comparison)]
    drawn = None if comparison.trips is None else longest_waits.draw_map(comparison.trips, score)
    return [] if drawn is None else [layout.figure("Where people waited longest", drawn)]


def _charts(comparison: Comparison, unit: str) -> list[Markup]:
    all_driving = {
        key: score
        if score.standby is None
        else replace(score, costs=np.nan_to_num(score.costs) + score.standby)
        for key, score in comparison.policies.items()
    }
    curves = charts.cumulative(replace(comparison, policies=all_driving), _shown(comparison), None, unit)
    cumulative = layout.figure("Driven empty", curves)
    if comparison.policies[_shown(comparison)].waits is None:
        spread = layout.figure("Spread of pickups", charts.spread(comparison, _shown(comparison), unit))
    else:
        spread = layout.figure(
            "Spread of waits", charts.spread(comparison, _shown(comparison), "s", waits=True)
        )
    return [cumulative, spread]
