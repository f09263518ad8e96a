"""The commands that set up a pool: its fleet, its settings, its streets, and what it expects."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

import rmgraph
from rmgraph.cli import options as opt
from rmgraph.cli import output
from rmgraph.cli.answers import tell_decided
from rmgraph.cli.flag_groups import OrderedReadFlags, ReadFlags, SourceFlags, TimedReadFlags, with_flag_groups
from rmgraph.errors import InputError
from rmgraph.events import SETTINGS
from rmgraph.settings import flag
from rmgraph.signatures import with_keywords


@with_flag_groups
@with_keywords(opt.for_settings(), before="store")
def create(
    *,
    metric: Annotated[
        str | None,
        typer.Option(
            metavar="line|euclidean|manhattan|geo",
            help="How to measure without --network or --costs. geo is the great circle, in metres.",
        ),
    ] = None,
    dimensions: Annotated[
        int | None, typer.Option(metavar="N", help="Coordinates under euclidean and manhattan. Default: 2.")
    ] = None,
    t: opt.T = None,
    source: SourceFlags,
    gaps: opt.Gaps = None,
    reject_beyond: opt.RejectBeyond = None,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
    column: opt.Columns = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    **settings: Any,
) -> None:
    """Create an empty pool, which servers then join one by one or from a file.

    Example: rmgraph create --metric geo --learn --patience 600
    """
    with rmgraph.connect(store, pool) as connected, output.progress("Creating") as progress:
        created = connected.create(
            metric,
            dimensions=dimensions,
            t=t,
            **asdict(source),
            gaps=gaps,
            reject_beyond=reject_beyond,
            options=ReadFlags(column, encoding=encoding, decimal=decimal).options(),
            progress=progress,
            **settings,
        )
        status = connected.status()
    output.tell(
        f"Created pool {pool!r} ({status.metric}, t = {status.t:g})."
        if created
        else f"Pool {pool!r} is there already."
    )
    if format is not None:
        output.print_status(status, format)


@with_flag_groups
@with_keywords(opt.for_settings(), before="capacity")
def ingest(
    *,
    servers: Annotated[str, typer.Argument(help="A file of servers, or - .", show_default=False)],
    metric: opt.Metric = None,
    t: opt.T = None,
    source: SourceFlags,
    gaps: opt.Gaps = None,
    reject_beyond: opt.RejectBeyond = None,
    capacity: Annotated[
        int | None, typer.Option(metavar="N", help="The capacity of a server that has none. Default: 1.")
    ] = None,
    keep: opt.Keep = None,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
    read_flags: OrderedReadFlags,
    allow_swapped: opt.AllowSwapped = False,
    **settings: Any,
) -> None:
    """Create a pool with these servers, or add them to it.

    Example: rmgraph ingest trips.csv --column lat=dropoff_lat --column lon=dropoff_lon
    """
    reading = read_flags.options(keep=keep or ())
    with rmgraph.connect(store, pool, allow_swapped=allow_swapped) as connected:
        with output.progress("Ingesting") as progress:
            added = connected.ingest(
                servers,
                metric=metric,
                t=t,
                **asdict(source),
                gaps=gaps,
                reject_beyond=reject_beyond,
                capacity=capacity,
                options=reading,
                progress=progress,
                **settings,
            )
        status = connected.status()
    output.tell(
        f"Added {output.count(added, 'server')} to pool {pool!r} ({status.metric}, t = {status.t:g}), "
        f"which has {output.count(status.free_slots, 'free slot')}."
    )
    if format is not None:
        output.print_status(status, format, added=added)


@with_keywords(opt.for_settings(can_switch_off=True), before="network")
def configure(
    *,
    network: Annotated[
        str | None, typer.Option(metavar="FILE", help="Replace the pool's map with this one.")
    ] = None,
    weight: opt.Weight = None,
    directed: opt.Directed = None,
    profile: opt.Profile = None,
    snap: opt.Snap = None,
    force: Annotated[
        bool, typer.Option("--force", help="Even if over a tenth of the servers are off that map.")
    ] = False,
    column: opt.Columns = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
    **settings: Any,
) -> None:
    """Change a pool's settings or its map, and say what that does to the paper's bound.

    Requests that are waiting keep the patience that they had. A new map is read as the old one was, unless
    you say otherwise.

    Example: rmgraph configure --patience 600 --max-cost 5000
    """
    if network is None and all(value is None for value in settings.values()):
        raise InputError(f"Give a setting to change: {_setting_flags()}. Or give a new map, with --network.")
    with rmgraph.connect(store, pool) as connected, output.progress("Configuring") as progress:
        receipt = connected.configure(
            network=network,
            weight=weight,
            directed=directed,
            profile=profile,
            snap=snap,
            force=force,
            options=ReadFlags(column, encoding=encoding, decimal=decimal).options(),
            progress=progress,
            **settings,
        )
        status = connected.status()
    output.tell(f"{receipt.note or 'The pool was set so already.'} {status.bound_note}")
    tell_decided(receipt)
    if format is not None:
        output.print_status(status, format)


def traffic(
    speeds: Annotated[
        str,
        typer.Argument(metavar="FILE|off", help="Rows of two node ids and km/h, or - .", show_default=False),
    ],
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the map's own speeds count again.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Even if they cut off over a tenth of the map.")
    ] = False,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
) -> None:
    """Give some streets other speeds, in place of those of any earlier file. A speed of 0 closes a street.

    Example: rmgraph traffic speeds.csv
    """
    reading = ReadFlags(encoding=encoding, decimal=decimal).options()
    with rmgraph.connect(store, pool) as connected, output.progress("Reading"):
        receipt = connected.traffic(speeds, until=until, force=force, options=reading)
        status = connected.status()
    output.tell(receipt.note or "")
    tell_decided(receipt)
    if format is not None:
        output.print_status(status, format)


def _setting_flags() -> str:
    switches = [name for name, setting in SETTINGS.items() if setting.is_switch]
    names = [spelling for name in switches for spelling in (name, f"no_{name}")]
    names += [name for name in SETTINGS if name not in switches]
    *others, last = map(flag, names)
    return f"{', '.join(others)} or {last}"


@with_flag_groups
def forecast(
    *,
    history: Annotated[str, typer.Argument(help="A file of past requests, or - .", show_default=False)],
    expect: Annotated[
        int, typer.Option(metavar="N", help="How many more requests to expect.", show_default=False)
    ],
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
    read_flags: OrderedReadFlags,
    allow_swapped: opt.AllowSwapped = False,
) -> None:
    """Price the free servers for requests like those in a history. On a fixed fleet, a guard keeps a bound.

    Example: rmgraph forecast yesterday.csv --expect 800
    """
    reading = read_flags.options()
    with rmgraph.connect(store, pool, allow_swapped=allow_swapped) as connected:
        with output.progress("Pricing"):
            connected.forecast(history, expect, options=reading)
        status = connected.status()
    priced = f"Priced pool {pool!r} for {output.count(expect, 'more request')}."
    output.tell(
        priced if status.prices == "forecast" else f"Pool {pool!r} stays without prices. {status.bound_note}"
    )
    if format is not None:
        output.print_status(status, format)


@with_flag_groups
def calibrate(
    *,
    trips: Annotated[str, typer.Argument(help="A log of past trips, or - .", show_default=False)],
    store: opt.Store = None,
    pool: opt.PoolName = "default",
    format: opt.Output = None,
    read_flags: TimedReadFlags,
    allow_swapped: opt.AllowSwapped = False,
) -> None:
    """Learn travel times from a log of past trips, and turn --learn-eta on.

    Example: rmgraph calibrate last_week.csv
    """
    if read_flags.order_by is not None:
        raise InputError("--order-by does not go with calibrate, which takes the trips by their starts.")
    with rmgraph.connect(store, pool, allow_swapped=allow_swapped) as connected:
        with output.progress("Learning"):
            count = connected.calibrate(trips, options=read_flags.options())
        status = connected.status()
    output.tell(f"Pool {pool!r} has learned its travel times from {output.count(count, 'trip')}.")
    if format is not None:
        output.print_status(status, format)
