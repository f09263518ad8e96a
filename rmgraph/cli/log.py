"""`rmgraph log`."""

import math
from itertools import chain, islice
from typing import TYPE_CHECKING, Annotated, Any

import typer

import rmgraph
from rmgraph.cli import options as opt
from rmgraph.cli import output
from rmgraph.errors import InputError
from rmgraph.events import FIELDS, shown

if TYPE_CHECKING:
    from rmgraph.results import Logged

_COLUMNS = ("step", "time", "event", "id", "location", "seq", "server", "cost", "phi", "status")


def log(
    after: Annotated[int, typer.Option(metavar="STEP", help="Start after this step.")] = 0,
    follow: Annotated[
        bool, typer.Option("--follow", "-f", help="Wait for more events, until Ctrl-C.")
    ] = False,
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
        rows = connected.log(after, follow=follow)
        if format is opt.Format.JSON:
            output.say(output.as_json(list(map(_record, rows))))
        elif format is opt.Format.JSONL:
            for row in rows:
                output.say(output.as_json(_record(row)))
        else:
            table = output.Rows(_COLUMNS, format, output.units_for(connected, format))
            cells = chain.from_iterable(map(_lines, rows))
            table.write([] if follow else list(islice(cells, 1_000)))  # these set a table's widths
            for line in cells:
                table.write([line])


def _record(row: "Logged") -> dict[str, Any]:
    """The event's fields as a file would have them, and then those of its answer."""
    given = {name: getattr(row.event, name) for name in FIELDS[row.event.kind]}
    given = {
        name: "off" if value == math.inf else value for name, value in given.items()
    }  # JSON has no infinity
    record = {"step": row.step, "time": None, "event": row.event.kind} | given | output.fields(row.answer)
    record |= {"declined_by": given["server"]} if "server" in given else {}
    return record | {"time": row.time, "sent_time": row.event.time}


def _lines(row: "Logged") -> list[list[Any]]:
    """The event, and a line for each waiting request that it settled."""
    record = _record(row) | {"time": output.moment(row.time)}
    if record.get("location") is not None and not isinstance(record["location"], str):
        record["location"] = shown(record["location"])
    when = {"step": row.step, "time": record["time"], "event": "decided"}
    records = [record, *({**other, "id": other["request"], **when} for other in record["decided"])]
    return [[record.get(column) for column in _COLUMNS] for record in records]
