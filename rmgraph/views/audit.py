"""The outcome of an audit."""

from collections.abc import Callable

from rmgraph import metrics
from rmgraph.metrics import Metric
from rmgraph.metrics.sources import Costs
from rmgraph.model.header import Header
from rmgraph.results import Audit, Finding
from rmgraph.stores.audit import CHECKS, checks_for


def result(header: Header, findings: list[Finding], metric: Callable[[], Metric]) -> Audit:
    """Lemma 1 needs a metric. If it fails, that is tested anew, as a header may wrongly claim one."""
    checks = checks_for(header)
    if any(finding.check == "lemma_1" for finding in findings) and not _keeps_triangle(metric()):
        checks.remove("lemma_1")
        findings = [finding for finding in findings if finding.check != "lemma_1"]
    skipped = tuple(name for name in CHECKS if name not in checks)
    return Audit(header.name, header.version, tuple(checks), skipped, tuple(findings))


def _keeps_triangle(metric: Metric) -> bool:
    return not isinstance(metric.source, Costs) or metrics.from_source(metric.source).triangle
