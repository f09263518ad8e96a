"""One HTML file, with no outside reference, that shows how good a matching is."""

import os
from dataclasses import dataclass, field, replace

from rmgraph.analysis.replay.compare import compare_scenario
from rmgraph.analysis.replay.comparison import Comparison
from rmgraph.analysis.replay.inputs import describe_inputs
from rmgraph.analysis.replay.stored_pool import scenario_from_snapshot
from rmgraph.analysis.report import page, trips
from rmgraph.analysis.report.saving import check_target, save
from rmgraph.errors import InputError
from rmgraph.pool import Pool
from rmgraph.results import Audit


@dataclass(frozen=True, eq=False)
class Report:
    """The page, and the findings that it shows."""

    html: str = field(repr=False)
    comparison: Comparison
    audit: Audit | None


def report(
    subject: Pool | Comparison, output: str | os.PathLike[str] | None = None, *, audit: Audit | None = None
) -> Report:
    """Report on a pool or on a comparison, and write the page to `output`, whole or not at all.

    A pool is audited here. For a comparison of a pool, pass its `audit`.
    """
    if output is not None:
        check_target(output)
    if isinstance(subject, Pool):
        audit = subject.audit() if audit is None else audit
        comparison = compare_scenario(scenario_from_snapshot(*subject.snapshot()), brief=True)
        subject = replace(comparison, inputs=describe_inputs({"Pool": subject}))
    if not isinstance(subject, Comparison):
        raise InputError("A report takes a pool, or what `compare` or `compare_trips` returned.")
    # Only a comparison of trips has no detail.
    html = trips.render(subject) if subject.detail is None else page.render(subject, subject.detail, audit)
    if output is not None:
        save(html, output)
    return Report(html, subject, audit)
