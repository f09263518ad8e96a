"""The commands on pools as wholes: `status`, `pools`, `copy`, `forget` and `drop`."""

import os
import sys
from operator import attrgetter
from typing import Annotated

import typer

import rmgraph
from rmgraph.cli import options as opt
from rmgraph.cli import output
from rmgraph.errors import InputError

_LISTED = ("pool", "metric", "t", "servers", "free_slots", "requests", "assigned", "unserved", "online_cost")


def status(store: opt.Store = None, pool: opt.PoolName = "default", format: opt.Output = None) -> None:
    """Show a pool's counts and costs, the certified lower bound, and whether the paper's bound applies.

    Example: rmgraph status --pool oslo --format json
    """
    with rmgraph.connect(store, pool) as connected:
        output.print_status(connected.status(), format)


def pools(store: opt.Store = None, format: opt.Output = None) -> None:
    """List the pools in a store.

    Example: rmgraph pools --store neo4j://localhost
    """
    with rmgraph.connect(store) as connected:
        found = connected.pools()
    cost_units = {status.unit for status in found}
    units = output.units_of(cost_units.pop() if len(cost_units) == 1 else None)
    output.print_rows(_LISTED, map(attrgetter(*_LISTED), found), format, units)


def copy(
    to: Annotated[
        str | None, typer.Option(metavar="URI|PATH", help="The store to copy to. Default: the same.")
    ] = None,
    to_pool: Annotated[
        str | None, typer.Option(metavar="NAME", help="The copy's name. Default: the same.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace an earlier copy that has taken no event since.")
    ] = False,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
) -> None:
    """Copy a pool whole, to another store or another name. This is also the backup.

    RMGRAPH_TO_USERNAME, RMGRAPH_TO_PASSWORD and RMGRAPH_TO_DATABASE log in to a second Neo4j.

    Example: rmgraph copy --pool oslo --to backup.db
    """
    if to is None and to_pool is None:
        raise InputError("Say where the copy goes: --to STORE, --to-pool NAME, or both.")
    login = {
        name: os.environ.get(f"RMGRAPH_TO_{name.upper()}") for name in ("username", "password", "database")
    }
    with (
        rmgraph.connect(store, pool) as source,
        rmgraph.connect(
            store if to is None else to,
            pool if to_pool is None else to_pool,
            username=login["username"],
            password=login["password"],
            database=login["database"],
        ) as target,
    ):
        with output.progress("Copying") as progress:
            source.copy(target, replace=replace, progress=progress)
        copied = target.status()
    sizes = f"{output.count(copied.servers, 'server')} and {output.count(copied.requests, 'request')}"
    output.tell(f"Copied {sizes} to pool {copied.pool!r}.")


def forget(
    before: Annotated[
        str | None, typer.Option(metavar="TIME", help="ISO 8601, or seconds since 1970.")
    ] = None,
    older_than: Annotated[
        str | None, typer.Option(metavar="AGE", help="Such as 12h or 30d, before now.")
    ] = None,
    rebuild: Annotated[
        bool,
        typer.Option(
            help="Rebuild a file afterwards, which shrinks it. That needs free disk, and writers wait."
        ),
    ] = True,
    yes: opt.Yes = False,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
) -> None:
    """Erase the requests that have ended and the log up to a time, after asking. The totals stay.

    Example: rmgraph forget --older-than 30d --yes
    """
    from rmgraph.intake.checking import cutoff

    limit = cutoff(before, older_than)
    with rmgraph.connect(store, pool) as connected:
        if not yes:
            connected.status()
            _confirm(
                f"Erase from pool {pool!r} the log and the finished requests before "
                f"{before or output.moment(limit)}?"
            )
        with output.progress("Forgetting"):
            erased = connected.forget(limit, rebuild=rebuild)
    output.tell(f"Erased {output.count(erased, 'request')}, and the log before that time.")


def _confirm(question: str) -> None:
    output.tell(f"{question} [y/N]")
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise InputError("Nothing was deleted. Answer y, or pass --yes.")


def drop(
    yes: opt.Yes = False,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
) -> None:
    """Delete a pool and all its history, after asking.

    Example: rmgraph drop --pool trial --yes
    """
    with rmgraph.connect(store, pool) as connected:
        if not yes:
            _confirm(f"Delete pool {pool!r}, with {output.count(connected.status().requests, 'request')}?")
        with output.progress("Dropping"):
            connected.drop()
    output.tell(f"Dropped pool {pool!r}.")
