"""Puts the figures, the tables and the audit's verdict on one page."""

import base64
import hashlib
import json
from importlib.metadata import version
from typing import Any

import numpy as np

from rmgraph import pages
from rmgraph.analysis.replay.advice import against
from rmgraph.analysis.replay.comparison import Comparison, Detail
from rmgraph.analysis.report import charts, mapping
from rmgraph.analysis.report.excess import Region, costly_regions
from rmgraph.analysis.report.markup import Markup, name, table, tag
from rmgraph.analysis.report.saving import DOCTYPE
from rmgraph.matching.simulate import Run
from rmgraph.pages.words import amount, capital, unit_of
from rmgraph.results import Audit

_REGIONS, _LONGEST, _FINDINGS = 5, 5, 20
_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<link rel="icon" href="data:,">'
)


def render(comparison: Comparison, detail: Detail, audit: Audit | None) -> str:
    scenario = detail.scenario
    unit = unit_of(scenario.metric.name)
    title = "Comparison" if scenario.pool is None else f"Pool {scenario.pool}"
    facts = (
        f"Servers: {comparison.servers:,} · Requests: {comparison.requests:,} · "
        f"Metric: {scenario.metric.name} · Shown: {comparison.policies[detail.shown].label}"
    )
    regions = _regions(detail)
    picture = mapping.draw(detail, regions, unit)
    body = [tag("header", tag("h1", name(title)), tag("p", facts)), _cards(comparison, detail, audit, unit)]
    if audit is not None and not audit.ok:
        body.append(_findings(audit))
    if picture:
        body.append(figure("Map", picture))
    else:
        body.append(_section("Map", tag("p", "There are no coordinates to draw.")))
    if scenario.offered:
        cumulative = figure(
            "Cumulative cost", charts.cumulative(comparison, detail.shown, detail.optimal, unit)
        )
        spread = figure("Spread of distances", charts.spread(comparison, detail.shown, unit))
        body.append(tag("div", cumulative, spread, class_="pair"))
    body.append(_rules(comparison, unit))
    if scenario.offered:
        body.append(tag("div", _costly(detail, regions, unit), _longest(detail, unit), class_="pair"))
    return document(title, comparison, body)


def document(title: str, comparison: Comparison, body: list[Markup]) -> str:
    """The policy lets only these two scripts run, and lets nothing be fetched."""
    scripts = [pages.asset("plotly.min.js"), pages.asset("figures.js")]
    hashes = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in hashes)
    policy = Markup(
        '<meta http-equiv="Content-Security-Policy" '
        f"content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src {allowed}\">"
    )
    units = "Costs are in metres" if unit_of(comparison.metric) else "Costs are in the units of the input"
    footer = tag("footer", name(" · ".join([*comparison.inputs, units, f"rmgraph {version('rmgraph')}"])))
    head = tag(
        "head",
        _HEAD,
        policy,
        tag("title", f"{title} · rmgraph"),
        tag("style", Markup(pages.asset("page.css"))),
    )
    content = tag("body", tag("main", *body, footer), *(tag("script", Markup(script)) for script in scripts))
    return f"{DOCTYPE}\n{tag('html', head, content, lang='en')}\n"


def _regions(detail: Detail) -> list[Region]:
    scenario, run, optimal = detail.scenario, detail.run, detail.optimal
    if optimal is None or not scenario.offered:
        return []
    return costly_regions(
        scenario.metric,
        scenario.starting_fleet,
        scenario.arrivals,
        scenario.slots,
        run.t,
        _REGIONS,
        run=Run(run.server, run.cost, run.phi, run.server, run.cost),  # its offline matching is not read
        optimum=optimal,
    )


def _section(title: str, *children: str, kind: str = "") -> Markup:
    return tag("section", tag("h2", title), *children, class_=kind)


def figure(title: str, picture: dict[str, Any]) -> Markup:
    data = json.dumps(picture, separators=(",", ":"))
    drawing = tag("div", **{"role": "img", "aria-label": title, "data-figure": data})
    return _section(title, tag("figure", drawing, tag("figcaption", picture["caption"])))


def card(title: str, value: str, remark: str, kind: str = "") -> Markup:
    return _section(title, tag("strong", value), tag("p", remark), kind=kind)


def _cards(comparison: Comparison, detail: Detail, audit: Audit | None, unit: str) -> Markup:
    shown, nearest = comparison.policies[detail.shown], comparison.policies["nearest"]
    if shown.mean is None:
        margin = "No request was served"
    elif shown.unserved != nearest.unserved:
        margin = f"{nearest.unserved:,} unserved, against {shown.unserved:,}"
    else:
        margin = f"RM cost {against(shown.cost, nearest.cost)} this"
    if comparison.optimum is None:
        ratio = "Not defined for a fleet that changes" if detail.scenario.changes else "Not defined"
    else:
        ratio = (
            "No ratio" if shown.ratio is None or shown.mean is None else f"RM's ratio is {shown.ratio:,.3f}"
        )
    if audit is None:
        verdict = card("Audit", "Not run", "No stored pool was checked")
    elif audit.ok:
        skipped = f"; left out: {', '.join(audit.skipped)}" * bool(audit.skipped)
        verdict = card(
            "Audit", "Passed", f"{len(audit.checks)} checks at version {audit.version}{skipped}", "good"
        )
    else:
        verdict = card(
            "Audit", "Failed", f"Findings at version {audit.version}: {len(audit.findings):,}", "bad"
        )
    served = f"{comparison.requests - shown.unserved:,} served, {shown.unserved:,} unserved"
    return tag(
        "div",
        card("RM", amount(shown.cost, unit), served),
        card("Nearest free server", amount(nearest.cost, unit), margin),
        card("Optimum in hindsight", amount(comparison.optimum, unit), ratio),
        verdict,
        class_="cards",
    )


def _findings(audit: Audit) -> Markup:
    rows = [(f.check, name(f.request), name(f.server), f.problem) for f in audit.findings[:_FINDINGS]]
    warning = "The figures on this page rest on the stored data, and may be wrong."
    if len(audit.findings) > _FINDINGS:
        warning += f" These are the first {_FINDINGS} findings; rmgraph audit prints more."
    listed = table(("Check", "Request", "Server", "Problem"), rows, words=4)
    return _section("The audit failed", tag("p", warning), listed, kind="bad")


def _rules(comparison: Comparison, unit: str) -> Markup:
    best = comparison.best
    rows = [
        (
            tag("b" if key == best else "span", capital(score.label)),
            amount(score.cost, unit),
            "–" if score.ratio is None else f"{score.ratio:,.3f}",
            amount(score.mean, unit),
            amount(score.p95, unit),
            f"{score.unserved:,}",
        )
        for key, score in comparison.scores.items()
    ]
    return verdict_on(
        comparison, table(("Rule", "Total", "Ratio", "Mean", "95th percentile", "Unserved"), rows)
    )


def verdict_on(comparison: Comparison, listed: Markup) -> Markup:
    advice = tag("p", comparison.advice, class_="advice")
    return _section("Rules compared", listed, advice, *(tag("p", note) for note in comparison.notes))


def _costly(detail: Detail, regions: list[Region], unit: str) -> Markup:
    if not regions:
        reason = "Without an optimum they are unknown." if detail.optimal is None else "No region stands out."
        return _section("Costly regions", tag("p", reason))
    ids = detail.scenario.requests.ids
    rows = [
        (
            str(number),
            name(ids[r.centre]),
            amount(r.radius, unit),
            f"{len(r.requests):,}",
            amount(r.excess, unit),
        )
        for number, r in enumerate(regions, 1)
    ]
    listed = table(("No.", "Around", "Radius", "Requests", "Excess"), rows, words=2)
    return _section(
        "Costly regions", listed, tag("p", "Excess is what these requests cost beyond the optimum.")
    )


def _longest(detail: Detail, unit: str) -> Markup:
    scenario, run = detail.scenario, detail.run
    rows = [
        (name(scenario.requests.ids[k]), name(scenario.servers.ids[run.server[k]]), amount(run.cost[k], unit))
        for k in np.argsort(-run.cost, kind="stable")[:_LONGEST].tolist()
    ]
    return _section("Longest assignments", table(("Request", "Server", "Distance"), rows, words=2))
