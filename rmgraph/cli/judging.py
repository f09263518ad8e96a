"""The commands that show how good a matching is: `compare`, `report` and `demo`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import rmgraph
from rmgraph.cli import options as opt
from rmgraph.cli import output
from rmgraph.cli.flag_groups import (
    SourceFlags,
    TimedReadFlags,
    named_columns,
    with_flag_groups,
)
from rmgraph.errors import InputError
from rmgraph.settings import flag

if TYPE_CHECKING:
    from rmgraph.analysis.replay.comparison import Comparison
    from rmgraph.analysis.report import Report
    from rmgraph.intake.space import Space
    from rmgraph.readers import ReadOptions

Servers = Annotated[
    str | None, typer.Argument(help="A file of servers. Without files, the pool.", show_default=False)
]
Requests = Annotated[str | None, typer.Argument(help="A file of requests.", show_default=False)]
T = Annotated[float | None, typer.Option("--t", metavar="T", help="RM's t. Default: the pool's, or 3.")]
History = Annotated[
    str | None, typer.Option("--history", metavar="FILE", help="Past requests: adds RM with prices.")
]
ServerColumns = Annotated[
    list[str] | None,
    typer.Option("--server-column", metavar="KEY=NAME", help="--column, for the servers only."),
]
RequestColumns = Annotated[
    list[str] | None,
    typer.Option("--request-column", metavar="KEY=NAME", help="--column, for the requests and history only."),
]
Trips = Annotated[
    str | None, typer.Option(metavar="FILE", help="Replay a trip log, with cabs that come back.")
]
Fleet = Annotated[
    str | None, typer.Option(metavar="N[,N...]", help="How many cabs serve the trips: one size or several.")
]
Wait = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Find each rule's smallest fleet with this mean wait.")
]
Served = Annotated[
    float | None,
    typer.Option(metavar="SHARE", help="The share of the trips that a fleet must serve. Default: 0.95."),
]
Speed = Annotated[
    str | None,
    typer.Option(
        metavar="V|log",
        help="A cab's speed, unless costs are seconds. With log, that of the log's trips. Default: 6 (m/s).",
    ),
]
Patience = Annotated[
    str | None, typer.Option(metavar="SECONDS", help="Let the trips wait, and judge the waits.")
]
Page = Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="The HTML file to write.")]


@dataclass
class FileFlags:
    """The flags that go with files of servers and requests, or with a pool, but not with a trip log."""

    history: History = None
    server_column: ServerColumns = None
    request_column: RequestColumns = None

    def options(self, reading: "ReadOptions") -> tuple["ReadOptions", "ReadOptions"]:
        """How to read the servers, and how to read the requests. Only requests have an order."""
        for_servers = replace(reading, columns={**reading.columns, **named_columns(self.server_column)})
        for_requests = replace(reading, columns={**reading.columns, **named_columns(self.request_column)})
        return replace(for_servers, order_by=None), for_requests


@dataclass
class TripFlags:
    """A trip log, and the flags that go only with one."""

    trips: Trips = None
    fleet: Fleet = None
    speed: Speed = None
    patience: Patience = None
    wait: Wait = None
    served: Served = None


@with_flag_groups
def compare(
    *,
    servers: Servers = None,
    requests: Requests = None,
    t: T = None,
    file_flags: FileFlags,
    trip_flags: TripFlags,
    metric: opt.Metric = None,
    source: SourceFlags,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
    read_flags: TimedReadFlags,
    allow_swapped: opt.AllowSwapped = False,
) -> None:
    """Set RM against the nearest free server and the exact optimum, on files or on a pool. Stores nothing.

    Example: rmgraph compare cabs.csv riders.csv --history yesterday.csv

    Example: rmgraph compare --trips trips.csv --fleet 1400,1800,2200 --patience 600 --speed log

    Example: rmgraph compare --trips trips.csv --wait 90 --patience 600
    """
    from rmgraph.analysis.replay import compare as analysis

    reading = read_flags.options()
    _refuse_misplaced_flags(trip_flags, file_flags, servers, reading)
    space, reading = source.read(metric, reading)
    if trip_flags.trips is None:
        with (
            _file_or_pool(servers, requests, store, pool) as subject,
            output.progress("Comparing") as progress,
        ):
            found = analysis.compare(
                subject,
                requests,
                t=t,
                metric=space,
                history=file_flags.history,
                options=file_flags.options(reading),
                allow_swapped=allow_swapped,
                progress=progress,
            )
    else:
        found = _compare_trips(trip_flags, t, space, reading)
    _print_comparison(found, format)


@with_flag_groups
def report(
    *,
    servers: Servers = None,
    requests: Requests = None,
    page: Page = "report.html",
    since: opt.Since = None,
    until: opt.Until = None,
    t: T = None,
    file_flags: FileFlags,
    trip_flags: TripFlags,
    metric: opt.Metric = None,
    source: SourceFlags,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    read_flags: TimedReadFlags,
    allow_swapped: opt.AllowSwapped = False,
) -> None:
    """Write one HTML file with a map, costs and the audit's verdict, for a pool or for two files; or for a
    trip log.

    It opens offline. If the pool fails its audit, the page says so and the exit status is 1.

    Example: rmgraph report --pool oslo -o oslo.html
    """
    from rmgraph.analysis import report as reporting
    from rmgraph.analysis.replay import compare as comparing
    from rmgraph.analysis.report.saving import check_target

    reading = read_flags.options()
    target = None  # the page goes to standard output
    if page != "-":
        target = page or "."  # an empty name is refused, as the current folder is
        check_target(target)
    _refuse_misplaced_flags(trip_flags, file_flags, servers, reading)
    is_of_pool = all(each is None for each in (servers, trip_flags.trips, t, file_flags.history))
    if not is_of_pool and (since or until):
        raise InputError("--since and --until go with a pool's own report, without files, --t or --history.")
    space, reading = source.read(metric, reading)
    if trip_flags.trips is not None:
        found = _compare_trips(trip_flags, t, space, reading)
        _announce_report(reporting.report(found, target), target)
        return
    with _file_or_pool(servers, requests, store, pool) as subject, output.progress("Reporting"):
        if not isinstance(subject, str) and t is None and file_flags.history is None and space is None:
            made = reporting.report(subject, target, since=since, until=until, timezone=reading.timezone)
        else:
            options = file_flags.options(reading)
            found = comparing.compare(
                subject,
                requests,
                t=t,
                metric=space,
                history=file_flags.history,
                options=options,
                allow_swapped=allow_swapped,
            )
            audit = None if isinstance(subject, str) else subject.audit()
            made = reporting.report(found, target, audit=audit)
    _announce_report(made, target)


def demo(
    store: opt.Store = None,
    pool: opt.PoolName = "demo",
    page: Page = "report.html",
    format: opt.Output = None,
) -> None:
    """Run a generated city from end to end: ingest, forecast, match, audit, compare and report.

    It is safe to run twice, and leaves alone a pool that it did not make.

    Example: rmgraph demo
    """
    if page == "-":
        raise InputError("The demo prints its figures, so --output must name a file.")
    from rmgraph.analysis import demo as analysis
    from rmgraph.analysis.replay.advice import difference_in_words

    with rmgraph.connect(store, pool) as connected, output.progress("Running the demo"):
        made = analysis.demo(connected, page)
    found = made.comparison
    output.tell(
        f"Pool {pool!r} holds a generated city of {output.count(found.servers, 'cab')} and "
        f"{output.count(found.requests, 'rider')}. Costs are in metres."
    )
    margin = difference_in_words(found.policies["rm-prices"].cost, found.policies["nearest"].cost)
    output.tell(
        f"With prices the cabs drive {margin} under the nearest-cab rule. Turn prices on with "
        f"`rmgraph forecast HISTORY --expect {found.requests}` for a fixed fleet, or with --learn where "
        "servers come back."
    )
    _print_comparison(found, format)
    _announce_report(made, page)


@contextmanager
def _file_or_pool(
    servers: str | None, requests: str | None, store: str | None, pool: str
) -> Iterator["str | rmgraph.Pool"]:
    """The file of servers or, without files, the pool."""
    if servers is None:
        with rmgraph.connect(store, pool) as connected:
            yield connected
    elif requests is None:
        raise InputError("Give both SERVERS and REQUESTS, or neither to use the pool.")
    else:
        yield servers


def _refuse_misplaced_flags(
    trip_flags: TripFlags, file_flags: FileFlags, servers: str | None, reading: "ReadOptions"
) -> None:
    """Refuse a flag that needs --trips without it, or one that does not go with it."""
    if trip_flags.trips is None:
        misplaced = _by_flag(trip_flags)
        reason = "goes with --trips only"
    else:
        misplaced = {"SERVERS": servers, **_by_flag(file_flags), "--order-by": reading.order_by}
        reason = "does not go with --trips"
    for name, value in misplaced.items():
        if value is not None:
            raise InputError(f"{name} {reason}.")


def _by_flag(group: FileFlags | TripFlags) -> dict[str, Any]:
    return {flag(name): value for name, value in asdict(group).items()}


def _compare_trips(flags: TripFlags, t: float | None, space: "Space", reading: "ReadOptions") -> "Comparison":
    from rmgraph.analysis.replay.processes import usable_cores
    from rmgraph.analysis.replay.sizing import LEAST_SERVED

    with output.progress("Replaying") as progress:
        return rmgraph.compare_trips(
            flags.trips,
            None if flags.fleet is None else _fleet_sizes(flags.fleet),
            t=3 if t is None else t,
            speed=None if flags.speed is None else _speed(flags.speed),
            patience=flags.patience,
            wait=flags.wait,
            served=LEAST_SERVED if flags.served is None else flags.served,
            metric=space,
            options=reading,
            progress=progress,
            processes=usable_cores(),
        )


def _speed(text: str) -> float | Literal["log"]:
    if text.strip().lower() == "log":
        return "log"
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--speed takes a number, such as 4.5, or the word log, not {text!r}.") from None


def _fleet_sizes(text: str) -> list[int]:
    parts = [part.strip() for part in text.split(",")]
    # In 1,000 the comma would make two fleets of one number.
    if not all(part.isdecimal() and len(part) < 16 for part in parts) or any(
        part.startswith("0") for part in parts[1:]
    ):
        raise InputError(f"--fleet takes whole numbers, such as 1800 or 1400,1800,2200, not {text!r}.")
    return [int(part) for part in parts]


def _print_comparison(found: "Comparison", format: opt.Format | None) -> None:
    if format is opt.Format.JSON:
        output.print_summary(found.as_dict(), format)
    else:
        rows = _rows(found)
        units = output.units_of(found.unit)
        output.print_rows(tuple(rows[0]), [tuple(row.values()) for row in rows], format, units)
    for sentence in (*found.notes, *found.conclusions):
        output.tell(sentence)


def _rows(found: "Comparison") -> list[dict[str, Any]]:
    """A row for each rule, and for each size of the fleet if there are several."""
    sizing = found.sizing
    if sizing is None:
        return [{"policy": key, **score.figures()} for key, score in found.scores.items()]
    rows = []
    for fleet in sizing.fleets:
        for key, score in sizing.policies(fleet).items():
            smallest = {"smallest_fleet": sizing.smallest[key]} if sizing.smallest else {}
            rows.append({"policy": key, **score.figures(), "fleet": fleet, **smallest})
    return rows


def _announce_report(made: "Report", page: str | None) -> None:
    """Say how the audit went and where the page is, or print the page if it has no file.

    A failed audit ends the command with status 1.
    """
    if page is None:
        output.say(made.html)
    audit = made.audit
    sentences = []
    if audit is not None and audit.ok:
        sentences.append(f"The pool passed all {len(audit.checks)} checks of the audit.")
    elif audit is not None:
        sentences.append(f"The pool failed the audit with {output.count(len(audit.findings), 'finding')}.")
    if page is not None:
        sentences.append(f"Wrote {page}.")
    if sentences:
        output.tell(" ".join(sentences))
    if audit is not None and not audit.ok:
        raise typer.Exit(1)
