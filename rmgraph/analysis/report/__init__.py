"""One HTML file, with no outside reference, that shows how good a matching is."""

import os
from dataclasses import dataclass, field, replace

from rmgraph.analysis.replay.compare import judge
from rmgraph.analysis.replay.comparison import Comparison
from rmgraph.analysis.replay.inputs import described
from rmgraph.analysis.replay.stored_day import of_pool
from rmgraph.analysis.report import trips
from rmgraph.analysis.report.page import render
from rmgraph.analysis.report.saving import check_target, save
from rmgraph.errors import InputError
from rmgraph.inside import snapshot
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
        subject = replace(judge(of_pool(*snapshot(subject)), brief=True), inputs=described({"Pool": subject}))
    if not isinstance(subject, Comparison):
        raise InputError("A report takes a pool, or what `compare` or `compare_trips` returned.")
    html = trips.render(subject) if subject.detail is None else render(subject, subject.detail, audit)
    if output is not None:
        save(html, output)
    return Report(html, subject, audit)
