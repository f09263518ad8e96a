"""One HTML file, with no outside reference, that shows how good a matching is."""

import os
from dataclasses import dataclass, field, replace
from typing import Any, cast

from rmgraph.analysis.replay.compare import compare_scenario
from rmgraph.analysis.replay.comparison import Comparison
from rmgraph.analysis.replay.inputs import describe_inputs
from rmgraph.analysis.replay.stored_pool import scenario_from_snapshot
from rmgraph.analysis.report import page, trips
from rmgraph.analysis.report.hours import Hours
from rmgraph.analysis.report.saving import check_target, save
from rmgraph.errors import InputError
from rmgraph.intake import checking
from rmgraph.pool import Pool
from rmgraph.results import Audit, Period
from rmgraph.views.ranges import DAY, Range


@dataclass(frozen=True, eq=False)
class Report:
    """The page, and the findings that it shows."""

    html: str = field(repr=False)
    comparison: Comparison
    audit: Audit | None


def report(
    subject: Pool | Comparison,
    output: str | os.PathLike[str] | None = None,
    *,
    audit: Audit | None = None,
    since: Any = None,
    until: Any = None,
    timezone: Any = None,
) -> Report:
    """Report on a pool or on a comparison, and write the page to `output`, whole or not at all.

    A pool is audited here. For a comparison of a pool, pass its `audit`.
    With `since` or `until`, a pool's report covers only the requests that arrived in that time.
    """
    if output is not None:
        check_target(output)
    times = Range(*checking.times(since, until, timezone))
    by_hour = None
    if not isinstance(subject, Pool) and not times.has(None):
        raise InputError("since and until go with a pool, and not with a comparison.")
    if isinstance(subject, Pool):
        by_hour = _hours(subject, times)
        audit = subject.audit() if audit is None else audit
        comparison = compare_scenario(scenario_from_snapshot(*subject.snapshot(), times), brief=True)
        subject = replace(comparison, inputs=describe_inputs({"Pool": subject}))
    if not isinstance(subject, Comparison):
        raise InputError("A report takes a pool, or what `compare` or `compare_trips` returned.")
    # Only a comparison of trips has no detail.
    html = (
        trips.render(subject)
        if subject.detail is None
        else page.render(subject, subject.detail, audit, by_hour)
    )
    if output is not None:
        save(html, output)
    return Report(html, subject, audit)


def _hours(pool: Pool, times: Range) -> Hours:
    """Without a `since`, those of the last week."""
    until = (pool.status().clock or 0.0) + 1 if times.until is None else times.until
    since = (until - 7 * DAY) // 3_600 * 3_600 if times.since is None else min(times.since, until)
    periods = pool.stats(max(since, until - 400 * DAY), until, "1h", timezone=times.zone)
    return Hours(cast(list[Period], periods), times.zone)
