"""The commands that ask how things stand: `servers`, `requests`, `stats`, `candidates` and `standby`."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

import rmgraph
from rmgraph.cli import options as opt
from rmgraph.cli import output
from rmgraph.cli.answers import DECISION
from rmgraph.results import Period, ServerPeriod
from rmgraph.views import plain

if TYPE_CHECKING:
    from rmgraph.results import Assignment, ServerState, Status

_JSON = (opt.Format.JSON, opt.Format.JSONL)
_CANDIDATE = ("server", "cost", "price", "eta")
_TIMES = ("arrived", "pickup_at", "accept_by")
_TAPPED = ("at_pickup", "on_board")


def servers(
    id: Annotated[str | None, typer.Argument(help="Only this server.", show_default=False)] = None,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
) -> None:
    """List the servers, each with its state, place, tags, price and data. Or show one, with its requests.

    Example: rmgraph servers cab-7 --format json
    """
    format = output.resolve(format)
    with rmgraph.connect(store, pool) as connected:
        status = connected.status()
        found = connected.servers() if id is None else connected.servers(id)
    units = output.units_of(status.unit)
    if isinstance(found, list):
        columns = ["id", "state", *status.axes, "capacity", "used", "tags", "price", "data"]
        columns += ["last_seen", "dual"] if format in _JSON else []
        rows = (_server(server, status, format) for server in found)
        output.print_rows(columns, ([row[name] for name in columns] for row in rows), format, units)
    else:
        requests = _list(found.requests, format)
        output.print_summary(_server(found, status, format) | {"requests": requests}, format, units)


def _server(server: "ServerState", status: "Status", format: opt.Format) -> dict[str, Any]:
    is_json = format in _JSON
    return {
        "id": server.id,
        "state": server.state,
        **plain.place(server.location, status.axes),
        "capacity": server.capacity,
        "used": server.used,
        "tags": _list(server.tags, format),
        "price": server.price,
        "data": server.data
        if is_json or server.data is None
        else json.dumps(server.data, ensure_ascii=False),
        "last_seen": server.last_seen if is_json else output.moment(server.last_seen),
        **({"dual": server.dual} if is_json else {}),
    }


def _list(items: tuple[str, ...], format: opt.Format) -> list[str] | str | None:
    return list(items) if format in _JSON else ";".join(items) or None


def requests(
    state: Annotated[
        str | None,
        typer.Option(
            metavar="booked|waiting|assigned|offered|unserved|ended", help="Only those in this state."
        ),
    ] = None,
    server: Annotated[
        str | None, typer.Option(metavar="ID", help="Only those that this server holds, or has ended with.")
    ] = None,
    find: Annotated[
        str | None, typer.Option(metavar="TEXT", help="A part of an id, or of a value in data.")
    ] = None,
    since: opt.Since = None,
    until: opt.Until = None,
    timezone: opt.Timezone = None,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
) -> None:
    """List the open requests: those that are booked, waiting or assigned. Or list those that have ended.

    Example: rmgraph requests --state ended --since 2d --find 555-0142
    """
    with rmgraph.connect(store, pool) as connected:
        status = connected.status()
        found = connected.requests(state, server, find=find, since=since, until=until, timezone=timezone)
    if format is not None and format in _JSON:
        records = [plain.open_request(request, status.axes) for request in found]
        output.print_records(records, format)
    else:
        columns = [*DECISION, *status.axes, *_TIMES]
        rows = [_request_row(request, status.axes) for request in found]
        # CSV keeps its columns. A table shows the stage once that says more than the status does.
        if state == "ended":
            columns += ["stage", "ended", "waited"]
            rows = [
                [*row, each.stage, output.moment(each.ended), each.waited]
                for row, each in zip(rows, found, strict=True)
            ]
        elif output.resolve(format) is opt.Format.TABLE and any(each.stage in _TAPPED for each in found):
            columns.append("stage")
            rows = [[*row, request.stage] for row, request in zip(rows, found, strict=True)]
        output.print_rows(columns, rows, format, output.units_of(status.unit))


def _request_row(request: "Assignment", axes: list[str]) -> list[Any]:
    times = [output.moment(getattr(request, name)) for name in _TIMES]
    return [
        *(getattr(request, name) for name in DECISION),
        *plain.place(request.location, axes).values(),
        *times,
    ]


def stats(
    since: opt.Since = None,
    until: opt.Until = None,
    every: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="A row for each such period, as in 15m, 1h or 1d.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="server", help="A row for each server in each period.")
    ] = None,
    timezone: opt.Timezone = None,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
) -> None:
    """Say what has happened: how many rides, how they ended, and how long the riders really waited.

    By default it covers the day up to the pool's clock. Days begin in --timezone.

    Example: rmgraph stats --since 12h --every 1h
    """
    with rmgraph.connect(store, pool) as connected:
        found = connected.stats(since, until, every, by, timezone=timezone)
    columns = (ServerPeriod if by else Period).__slots__
    rows = [[getattr(each, name) for name in columns] for each in found]
    if format not in _JSON:
        rows = [[output.moment(start, timezone), *others] for start, *others in rows]
    output.print_rows(columns, rows, format, output.units_of(None))


def candidates(
    at: opt.At,
    needs: Annotated[
        list[str] | None, typer.Option(metavar="TAG", help="A tag that the server must have. Repeatable.")
    ] = None,
    limit: Annotated[int, typer.Option(metavar="N", help="How many to list.")] = 10,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
    allow_swapped: opt.AllowSwapped = False,
) -> None:
    """List the free servers that a request could have, by cost plus price. Nothing is written.

    Example: rmgraph candidates --at 59.91,10.75 --needs ramp --limit 3
    """
    with rmgraph.connect(store, pool, allow_swapped=allow_swapped) as connected:
        found = connected.candidates(at, needs or (), limit)
        units = output.units_for(connected, format)
    has_high = format in _JSON and any(each.eta_high is not None for each in found)
    columns = (*_CANDIDATE, "eta_high") if has_high else _CANDIDATE
    output.print_rows(columns, ([getattr(each, name) for name in columns] for each in found), format, units)


def standby(store: opt.Store = None, pool: opt.PoolName = "default", format: opt.Output = None) -> None:
    """List the idle servers that should move, and where, going by recent requests. Nothing is written.

    The pool needs --learn. A server that is not listed should stay where it is.

    Example: rmgraph standby --format json
    """
    with rmgraph.connect(store, pool) as connected:
        axes = connected.status().axes
        rows = [list(plain.standby(advice, axes).values()) for advice in connected.standby()]
        units = output.units_for(connected, format)
    output.print_rows(["server", *axes, "cost"], rows, format, units)
