"""The commands on pools as wholes: `status`, `pools`, `copy` and `drop`."""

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
        output.print_summary(output.fields(connected.status()), format)


def pools(store: opt.Store = None, format: opt.Output = None) -> None:
    """List the pools in a store.

    Example: rmgraph pools --store neo4j://localhost
    """
    with rmgraph.connect(store) as connected:
        output.print_rows(_LISTED, map(attrgetter(*_LISTED), connected.pools()), format)


def copy(
    to: Annotated[
        str | None, typer.Option(metavar="URI|PATH", help="The store to copy to. Default: the same.")
    ] = None,
    to_pool: Annotated[
        str | None, typer.Option(metavar="NAME", help="The copy's name. Default: the same.")
    ] = None,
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
            source.copy(target, progress=progress)
        copied = target.status()
    sizes = f"{output.count(copied.servers, 'server')} and {output.count(copied.requests, 'request')}"
    output.tell(f"Copied {sizes} to pool {copied.pool!r}.")


def drop(
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask.")] = False,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
) -> None:
    """Delete a pool and all its history, after asking.

    Example: rmgraph drop --pool trial --yes
    """
    with rmgraph.connect(store, pool) as connected:
        if not yes:
            output.tell(
                f"Delete pool {pool!r}, with {output.count(connected.status().requests, 'request')}? [y/N]"
            )
            if sys.stdin.readline().strip().lower() not in ("y", "yes"):
                raise InputError("Nothing was deleted. Answer y, or pass --yes.")
        with output.progress("Dropping"):
            connected.drop()
    output.tell(f"Dropped pool {pool!r}.")
