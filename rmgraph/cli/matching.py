"""`rmgraph match`."""

import sys
import uuid
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

import typer

import rmgraph
from rmgraph.cli import options as opt
from rmgraph.cli import output
from rmgraph.cli.answers import Printer, tell_offer, tell_stopped
from rmgraph.cli.events import UNSERVED_EXIT, from_flags
from rmgraph.cli.flag_groups import (
    TimedReadFlags,
    with_flag_groups,
)
from rmgraph.errors import InputError
from rmgraph.events import FIELDS
from rmgraph.settings import flag
from rmgraph.signatures import with_keywords

if TYPE_CHECKING:
    from rmgraph.readers import ReadOptions

# The fields of a request that have flags of their own, beside --id and --at.
_DETAILS = [name for name in FIELDS["request"] if name not in ("id", "location")]


@with_flag_groups
@with_keywords(map(opt.for_field, _DETAILS), before="retry_unserved")
def match(
    *,
    requests: Annotated[
        str | None, typer.Argument(help="A file of requests or events, or - .", show_default=False)
    ] = None,
    at: opt.At = None,
    id: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="The id for --at. Default: a new one.")
    ] = None,
    retry_unserved: Annotated[
        bool, typer.Option("--retry-unserved", help="Offer the unserved requests again.")
    ] = False,
    event: Annotated[
        str | None,
        typer.Option(
            metavar="KIND", help="What a row without an `event` is, such as move. Default: request."
        ),
    ] = None,
    engine: opt.Engine = "auto",
    batch: Annotated[
        int | None, typer.Option(metavar="N", help="Rows to a commit. Default: 2,000 to start with.")
    ] = None,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
    keep: opt.Keep = None,
    read_flags: TimedReadFlags,
    allow_swapped: opt.AllowSwapped = False,
    **details: Any,
) -> None:
    """Decide requests in arrival order, and print each decision once it is stored.

    `match - --format jsonl` answers each line of standard input as it comes.

    Example: rmgraph match --at 59.91,10.75 --id r1

    Example: rmgraph match vehicle_positions.pb --event move
    """
    if (requests is not None and at is not None) or (requests is None and at is None and not retry_unserved):
        raise InputError("Give a file of requests or --at, but not both; or --retry-unserved.")
    for name, value in {"id": id, **details}.items():
        if value is not None and at is None:
            raise InputError(
                f"{flag(name)} goes with --at. For a file, name its column with --column {name}=NAME."
            )
    if event is not None and requests is None:
        raise InputError("--event goes with a file. One event has its own command, such as `rmgraph move`.")
    reading = read_flags.options(keep=keep or (), event=event)
    streaming = requests == "-" and format is opt.Format.JSONL and reading.order_by is None
    with (
        rmgraph.connect(store, pool, engine=engine, allow_swapped=allow_swapped) as connected,
        output.progress("Matching", beside_rows=True) as progress,
    ):
        printer = Printer(output.resolve(format), output.units_for(connected, format))
        commits: Iterable[list[Any]] = ()
        if streaming:
            commits = ([answer] for answer in connected.stream(sys.stdin.buffer, options=reading))
        elif requests is not None:
            commits = connected.feed(requests, batch=batch, options=reading, progress=progress)
        elif at is not None:
            if reading.date_order or reading.time_unit or reading.timezone:
                details |= _read_times(details, reading)
            request = from_flags(
                rmgraph.Request, id=uuid.uuid4().hex if id is None else id, location=at, **details
            )
            commits = ([connected.send(event)] for event in [request])
        if retry_unserved:
            printer.print(connected.retry_unserved(batch=batch))
        for answers in commits:
            printer.print(answers)
            if at is not None and format not in (opt.Format.JSON, opt.Format.JSONL):
                tell_offer(answers[0])
                tell_stopped(answers[0])
    printer.finish(summarise=at is None)
    if printer.counts["error"] and not reading.skip_bad_rows:
        raise typer.Exit(2)
    if printer.counts["unserved"] or printer.counts["expired"]:
        raise typer.Exit(UNSERVED_EXIT)


def _read_times(details: dict[str, Any], reading: "ReadOptions") -> dict[str, float]:
    """The times among the flags, read as they would be in a file."""
    from rmgraph.readers.points import event_times

    given = [name for name in event_times.CHECKS if details.get(name) is not None]
    return {name: event_times.parse_one(name, details[name], reading) for name in given}
