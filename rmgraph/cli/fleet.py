"""The commands that set up and change a fleet: `ingest`, `release`, `retire` and `forecast`."""

from typing import Annotated

import typer

import rmgraph
from rmgraph.cli import options as opt
from rmgraph.cli import output


def ingest(
    servers: Annotated[str, typer.Argument(help="A file of servers, or - .", show_default=False)],
    metric: opt.Metric = None,
    t: Annotated[
        float | None, typer.Option("--t", metavar="T", help="The paper's t, at least 1. Default: 3.")
    ] = None,
    network: opt.Network = None,
    weight: opt.Weight = "length",
    costs: opt.Costs = None,
    learn: Annotated[bool, typer.Option("--learn", help="Price the servers from recent requests.")] = False,
    reject_beyond: Annotated[
        float | None,
        typer.Option(metavar="D", help="Leave a request unserved if no free server is within D."),
    ] = None,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
    column: opt.Columns = None,
    order_by: opt.OrderBy = None,
    skip_bad_rows: opt.SkipBadRows = False,
    allow_swapped: opt.AllowSwapped = False,
    encoding: opt.Encoding = None,
    sheet: opt.Sheet = None,
    decimal: opt.Decimal = None,
    date_order: opt.DateOrder = None,
) -> None:
    """Create a pool with these servers, or add them to it.

    Example: rmgraph ingest trips.csv --column lat=dropoff_lat --column lon=dropoff_lon
    """
    reading = opt.reading(column, order_by, skip_bad_rows, encoding, sheet, decimal, date_order)
    with rmgraph.connect(store, pool, allow_swapped=allow_swapped) as connected:
        with output.progress("Ingesting") as progress:
            added = connected.ingest(
                servers,
                metric=metric,
                t=t,
                network=network,
                weight=weight,
                costs=costs,
                learn=learn,
                reject_beyond=reject_beyond,
                options=reading,
                progress=progress,
            )
        status = connected.status()
    output.tell(
        f"Added {output.count(added, 'server')} to pool {pool!r} ({status.metric}, t = {status.t:g}), "
        f"which has {output.count(status.free_slots, 'free slot')}."
    )
    if format is not None:
        output.print_summary({"added": added} | output.fields(status), format)


def release(
    id: Annotated[str, typer.Argument(help="The request that ends.", show_default=False)],
    at: opt.At = None,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
    allow_swapped: opt.AllowSwapped = False,
) -> None:
    """End a request, and free its server where it stands or at a new place.

    Example: rmgraph release r1 --at 59.93,10.72
    """
    with rmgraph.connect(store, pool, allow_swapped=allow_swapped) as connected:
        output.print_summary(output.fields(connected.release(id, at)), format)


def retire(
    id: Annotated[str, typer.Argument(help="The server that leaves.", show_default=False)],
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
) -> None:
    """Take a server out of the pool. A busy one finishes first.

    Example: rmgraph retire cab-7
    """
    with rmgraph.connect(store, pool) as connected:
        output.print_summary(output.fields(connected.retire(id)), format)


def forecast(
    history: Annotated[str, typer.Argument(help="A file of past requests, or - .", show_default=False)],
    expect: Annotated[
        int, typer.Option(metavar="N", help="How many more requests to expect.", show_default=False)
    ],
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
    column: opt.Columns = None,
    order_by: opt.OrderBy = None,
    skip_bad_rows: opt.SkipBadRows = False,
    allow_swapped: opt.AllowSwapped = False,
    encoding: opt.Encoding = None,
    sheet: opt.Sheet = None,
    decimal: opt.Decimal = None,
    date_order: opt.DateOrder = None,
) -> None:
    """Price the free servers for requests like those in a history. The paper's bound then no longer applies.

    Example: rmgraph forecast yesterday.csv --expect 800
    """
    reading = opt.reading(column, order_by, skip_bad_rows, encoding, sheet, decimal, date_order)
    with rmgraph.connect(store, pool, allow_swapped=allow_swapped) as connected:
        with output.progress("Pricing"):
            connected.forecast(history, expect, options=reading)
        output.tell(f"Priced pool {pool!r} for {output.count(expect, 'more request')}.")
        if format is not None:
            output.print_summary(output.fields(connected.status()), format)
