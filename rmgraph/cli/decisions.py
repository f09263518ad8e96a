"""The commands that read decisions: `audit`, `explain` and `export`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

import rmgraph
from rmgraph.cli import options as opt
from rmgraph.cli import output
from rmgraph.cli.answers import DECISION
from rmgraph.views import plain

if TYPE_CHECKING:
    from rmgraph.results import Assignment

# Beside the columns of CSV.
_IN_JSON = ("time", "arrived", "needs", "priority", "declined_by", "data", "pickup_at", "by_hand")


def audit(store: opt.Store = None, pool: opt.PoolName = "default", format: opt.Output = None) -> None:
    """Check the algorithm's invariants on the stored pool. Prints the offending ids and exits 1 if one fails.

    Example: rmgraph audit --pool oslo
    """
    with rmgraph.connect(store, pool) as connected, output.progress("Auditing"):
        result = connected.audit()
    if format is opt.Format.JSON:
        findings = [finding._asdict() for finding in result.findings]
        output.print_summary({"ok": result.ok} | output.fields(result) | {"findings": findings}, format)
    elif not result.ok:
        output.print_rows(result.findings[0]._fields, result.findings, format)
    skipped = f" Left out, as the costs are no metric: {', '.join(result.skipped)}." if result.skipped else ""
    if result.ok:
        output.tell(
            f"Pool {pool!r} passed all {len(result.checks)} checks at version {result.version}.{skipped}"
        )
        return
    failed = ", ".join(dict.fromkeys(finding.check for finding in result.findings))
    output.tell(
        f"Pool {pool!r} failed the audit with {output.count(len(result.findings), 'finding')}: {failed}."
    )
    raise typer.Exit(1)


def explain(
    id: Annotated[str, typer.Argument(help="The request.", show_default=False)],
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: Annotated[
        opt.Format | None, typer.Option(help="json gives the facts too. Default: words.")
    ] = None,
) -> None:
    """Say why a request got its server.

    Example: rmgraph explain r17
    """
    with rmgraph.connect(store, pool) as connected:
        explanation = connected.explain(id)
    if format in (opt.Format.JSON, opt.Format.JSONL):
        output.print_summary(plain.explanation(explanation), format)
    else:
        output.say(output.printable(explanation.text) + "\n")


class ExportFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSONL = "jsonl"
    JSON = "json"
    GEOJSON = "geojson"


def export(
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: Annotated[
        ExportFormat | None, typer.Option(help="Default: a table on a terminal, and CSV in a pipe.")
    ] = None,
) -> None:
    """Print every decision, with where the request was and where its server stood.

    Example: rmgraph export --format geojson > rides.geojson
    """
    with rmgraph.connect(store, pool) as connected, output.progress("Reading"):
        if format is ExportFormat.GEOJSON:
            collection = connected.geojson()
        else:
            status = connected.status()
            decisions = connected.export()
    if format is ExportFormat.GEOJSON:
        output.say(output.as_json(collection))
        return
    axes = status.axes
    more = _IN_JSON if format in (ExportFormat.JSON, ExportFormat.JSONL) else ()
    columns = [*DECISION, *axes, *(f"server_{axis}" for axis in axes), "released", *more]
    rows = (
        [*_row(decision, len(axes)), *(getattr(decision, name) for name in more)] for decision in decisions
    )
    output.print_rows(columns, rows, opt.Format(format) if format else None, output.units_of(status.unit))


def _row(decision: "Assignment", width: int) -> list[Any]:
    row = [getattr(decision, name) for name in DECISION]
    for location in (decision.location, decision.server_location or [None] * width):
        row += [location] if isinstance(location, str) else location
    return [*row, decision.released]
