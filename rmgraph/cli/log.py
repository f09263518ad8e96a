"""`rmgraph log`."""

from itertools import chain, islice
from typing import TYPE_CHECKING, Annotated, Any

import typer

import rmgraph
from rmgraph.cli import options as opt
from rmgraph.cli import output
from rmgraph.errors import InputError
from rmgraph.events import shown
from rmgraph.views import plain

if TYPE_CHECKING:
    from rmgraph.results import Logged

_COLUMNS = ("step", "time", "event", "id", "location", "seq", "server", "cost", "phi", "status")


def log(
    after: Annotated[int, typer.Option(metavar="STEP", help="Start after this step.")] = 0,
    follow: Annotated[
        bool, typer.Option("--follow", "-f", help="Wait for more events, until Ctrl-C.")
    ] = False,
    server: Annotated[str | None, typer.Option(metavar="ID", help="Only the events of this server.")] = None,
    request: Annotated[
        str | None, typer.Option(metavar="ID", help="Only the events of this request.")
    ] = None,
    event: Annotated[
        list[str] | None, typer.Option(metavar="KIND", help="Only events of this kind. Repeatable.")
    ] = None,
    since: opt.Since = None,
    until: opt.Until = None,
    timezone: opt.Timezone = None,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
) -> None:
    """Print the pool's events and their answers in order, each with its step and time.

    Example: rmgraph log --after 1200 --follow --format jsonl
    """
    format = output.resolve(format)
    if follow and format is opt.Format.JSON:
        raise InputError("A JSON document has to end, and --follow does not. Pass --format jsonl.")
    with rmgraph.connect(store, pool) as connected:
        rows = connected.log(
            after,
            follow=follow,
            server=server,
            request=request,
            event=event or (),
            since=since,
            until=until,
            timezone=timezone,
        )
        if format is opt.Format.JSON:
            output.print_records(map(plain.log_row, rows), format)
        elif format is opt.Format.JSONL:
            for row in rows:
                output.say(output.as_json(plain.log_row(row)))
        else:
            table = output.Rows(_COLUMNS, format, output.units_for(connected, format))
            cells = chain.from_iterable(map(_lines, rows))
            table.write([] if follow else list(islice(cells, 1_000)))  # these set a table's widths
            for line in cells:
                table.write([line])


def _lines(row: "Logged") -> list[list[Any]]:
    """The event, and a line for each other request that it settled, which names the cause if there is one."""
    record = plain.log_row(row) | {"time": output.moment(row.time)}
    if record.get("location") is not None and not isinstance(record["location"], str):
        record["location"] = shown(record["location"])
    when = {"step": row.step, "time": record["time"]}
    records = [record]
    for other in record["decided"]:
        records.append(other | when | {"id": other["request"], "event": other.get("cause", "decided")})
    for change in ("silenced", "auto_paused"):
        records += [when | {"id": server, "event": change} for server in record.get(change, ())]
    return [[record.get(column) for column in _COLUMNS] for record in records]
