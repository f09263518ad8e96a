"""The page for a matching: its map, its charts, its tables and the audit's verdict."""

import numpy as np

from rmgraph.analysis.replay.advice import difference_in_words
from rmgraph.analysis.replay.comparison import Comparison, Detail
from rmgraph.analysis.replay.score import Score
from rmgraph.analysis.report import charts, hours
from rmgraph.analysis.report.excess import Region, costly_regions
from rmgraph.analysis.report.layout import card, document, figure, rules_compared, section
from rmgraph.analysis.report.mapping import draw_map
from rmgraph.analysis.report.markup import Markup, isolated, table, tag
from rmgraph.matching.simulate import Run
from rmgraph.pages.words import amount, capital, measure
from rmgraph.results import Audit

_MAX_REGIONS = 5
_MAX_ASSIGNMENTS = 5
_MAX_FINDINGS = 20


def render(
    comparison: Comparison, detail: Detail, audit: Audit | None, by_hour: hours.Hours | None = None
) -> str:
    scenario = detail.scenario
    unit = scenario.metric.unit or ""
    title = "Comparison" if scenario.pool is None else f"Pool {scenario.pool}"
    facts = (
        f"Servers: {comparison.servers:,} · Requests: {comparison.requests:,} · "
        f"Metric: {scenario.metric.name} · Shown: {comparison.policies[detail.shown].label}"
    )
    regions = _find_regions(detail)
    figures = {key: _figures(score, unit) for key, score in comparison.scores.items()}

    body = [tag("header", tag("h1", isolated(title)), tag("p", facts))]
    body.append(tag("div", *_cost_cards(comparison, detail, unit), _audit_card(audit), class_="cards"))
    if audit is not None and not audit.ok:
        body.append(_findings_section(audit))
    if by_hour is not None:
        body += hours.sections(by_hour)
    body.append(_map_section(detail, regions, unit))
    if scenario.offered:
        body.append(tag("div", *_charts(comparison, detail, unit), class_="pair"))
    body.append(rules_compared(comparison, figures))
    if scenario.offered:
        tables = [_regions_section(detail, regions, unit), _longest_assignments_section(detail, unit)]
        body.append(tag("div", *tables, class_="pair"))
    return document(title, comparison, body)


def _find_regions(detail: Detail) -> list[Region]:
    scenario = detail.scenario
    run = detail.run
    if detail.optimal is None or not scenario.offered:
        return []
    return costly_regions(
        scenario.metric,
        scenario.starting_fleet,
        scenario.arrivals,
        scenario.slots,
        run.t,
        _MAX_REGIONS,
        run=Run(run.server, run.cost, run.phi, run.server, run.cost),  # its offline matching is not read
        optimum=detail.optimal,
    )


def _cost_cards(comparison: Comparison, detail: Detail, unit: str) -> list[Markup]:
    shown = comparison.policies[detail.shown]
    nearest = comparison.policies["nearest"]
    served = f"{comparison.requests - shown.unserved:,} served, {shown.unserved:,} unserved"

    if shown.mean is None:
        margin = "No request was served"
    elif not comparison.is_like_with_like:
        margin = "A replay, which is not like the pool's day"
    elif shown.unserved != nearest.unserved:
        margin = f"{nearest.unserved:,} unserved, against {shown.unserved:,}"
    else:
        margin = f"RM cost {difference_in_words(shown.cost, nearest.cost)} this"

    if comparison.optimum is None:
        ratio = "Not defined for a fleet that changes" if detail.scenario.changes else "Not defined"
    elif shown.ratio is None or shown.mean is None:
        ratio = "No ratio"
    else:
        ratio = f"RM's ratio is {shown.ratio:,.3f}"

    return [
        card("RM", amount(shown.cost, unit), served),
        card("Nearest free server", amount(nearest.cost, unit), margin),
        card("Optimum in hindsight", amount(comparison.optimum, unit), ratio),
    ]


def _audit_card(audit: Audit | None) -> Markup:
    if audit is None:
        return card("Audit", "Not run", "No stored pool was checked")
    if not audit.ok:
        return card("Audit", "Failed", f"Findings at version {audit.version}: {len(audit.findings):,}", "bad")
    remark = f"{len(audit.checks)} checks at version {audit.version}"
    if audit.skipped:
        remark += f"; left out: {', '.join(audit.skipped)}"
    return card("Audit", "Passed", remark, "good")


def _findings_section(audit: Audit) -> Markup:
    rows = [
        (finding.check, isolated(finding.request), isolated(finding.server), finding.problem)
        for finding in audit.findings[:_MAX_FINDINGS]
    ]
    warning = "The figures on this page rest on the stored data, and may be wrong."
    if len(audit.findings) > _MAX_FINDINGS:
        warning += f" These are the first {_MAX_FINDINGS} findings; rmgraph audit prints more."
    findings = table(("Check", "Request", "Server", "Problem"), rows, text_columns=4)
    return section("The audit failed", tag("p", warning), findings, css_class="bad")


def _map_section(detail: Detail, regions: list[Region], unit: str) -> Markup:
    picture = draw_map(detail, regions, unit)
    if picture is None:
        return section("Map", tag("p", "There are no coordinates to draw."))
    return figure("Map", picture)


def _charts(comparison: Comparison, detail: Detail, unit: str) -> list[Markup]:
    return [
        figure("Cumulative cost", charts.cumulative(comparison, detail.shown, detail.optimal, unit)),
        figure(f"Spread of {measure(unit)}s", charts.spread(comparison, detail.shown, unit)),
    ]


def _figures(score: Score, unit: str) -> dict[str, str]:
    """One rule's figures as text, by their titles."""
    return {
        "Total": amount(score.cost, unit),
        "Ratio": "–" if score.ratio is None else f"{score.ratio:,.3f}",
        "Mean": amount(score.mean, unit),
        "95th percentile": amount(score.p95, unit),
        "Unserved": f"{score.unserved:,}",
    }


def _regions_section(detail: Detail, regions: list[Region], unit: str) -> Markup:
    if not regions:
        reason = "Without an optimum they are unknown." if detail.optimal is None else "No region stands out."
        return section("Costly regions", tag("p", reason))
    request_ids = detail.scenario.requests.ids
    rows = [
        (
            str(number),
            isolated(request_ids[region.centre]),
            amount(region.radius, unit),
            f"{len(region.requests):,}",
            amount(region.excess, unit),
        )
        for number, region in enumerate(regions, 1)
    ]
    return section(
        "Costly regions",
        table(("No.", "Around", "Radius", "Requests", "Excess"), rows, text_columns=2),
        tag("p", "Excess is what these requests cost beyond the optimum."),
    )


def _longest_assignments_section(detail: Detail, unit: str) -> Markup:
    run = detail.run
    longest = np.argsort(-run.cost, kind="stable")[:_MAX_ASSIGNMENTS]
    rows = []
    for request in longest.tolist():
        request_id = detail.scenario.requests.ids[request]
        server_id = detail.scenario.servers.ids[run.server[request]]
        rows.append((isolated(request_id), isolated(server_id), amount(run.cost[request], unit)))
    return section(
        "Longest assignments", table(("Request", "Server", capital(measure(unit))), rows, text_columns=2)
    )
