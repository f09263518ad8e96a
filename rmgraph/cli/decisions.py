"""The commands that read decisions: `audit`, `explain` and `export`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

import rmgraph
from rmgraph.cli import options as opt
from rmgraph.cli import output
from rmgraph.cli.answers import DECISION
from rmgraph.errors import InputError
from rmgraph.views import plain, trip_log

if TYPE_CHECKING:
    from rmgraph.pool import Pool
    from rmgraph.results import Assignment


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
    GRAPHML = "graphml"


def export(
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: Annotated[
        ExportFormat | None, typer.Option(help="Default: a table on a terminal, and CSV in a pipe.")
    ] = None,
    trips: Annotated[
        bool, typer.Option("--trips", help="The completed rides, as a log for compare and calibrate.")
    ] = False,
) -> None:
    """Print every decision, with where the request was and where its server stood. JSON has the duals too.

    GraphML has the pool as a graph: its servers and requests, their duals, and both matchings.

    Example: rmgraph export --format geojson > rides.geojson
    """
    with rmgraph.connect(store, pool) as connected:
        if format in (ExportFormat.GEOJSON, ExportFormat.GRAPHML):
            if trips:
                raise InputError("--trips makes a table. Pass --format csv, jsonl or json.")
            with output.progress("Reading"):
                document = (
                    _graphml(connected)
                    if format is ExportFormat.GRAPHML
                    else output.as_json(connected.geojson())
                )
            output.say(document)
        elif trips:
            columns = trip_log.columns(connected.status().axes)
            rows = (list(trip.values()) for trip in connected.iter_export(trips=True))
            output.print_rows(columns, rows, opt.Format(format) if format else None)
        else:
            _print_decisions(connected, output.resolve(opt.Format(format) if format else None))


def _graphml(pool: "Pool") -> str:
    from rmgraph.views.graph import as_graphml

    return as_graphml(pool.graph(), pool.status().axes)


def _print_decisions(pool: "Pool", format: opt.Format) -> None:
    with output.progress("Reading"):
        status = pool.status()
        decisions = pool.iter_export()
    axes = status.axes
    if format in (opt.Format.JSON, opt.Format.JSONL):
        output.print_records((plain.exported(decision, axes) for decision in decisions), format)
    else:
        columns = [*DECISION, *axes, *(f"server_{axis}" for axis in axes), "released"]
        rows = (_row(decision, len(axes)) for decision in decisions)
        output.print_rows(columns, rows, format, output.units_of(status.unit))


def _row(decision: "Assignment", width: int) -> list[Any]:
    row = [getattr(decision, name) for name in DECISION]
    for location in (decision.location, decision.server_location or [None] * width):
        row += [location] if isinstance(location, str) else location
    return [*row, decision.released]
