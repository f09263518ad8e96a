"""`rmgraph serve` and `rmgraph token`."""

import logging
from functools import partial
from typing import Annotated

import typer

import rmgraph
from rmgraph import values
from rmgraph.cli import options as opt
from rmgraph.errors import InputError, RmgraphError, importing_extra


def _age(given: str | None) -> float | None:
    from rmgraph.intake import checking

    age = None if given is None else checking.argument("--forget-after", values.duration, given)
    if age == 0:
        raise InputError("--forget-after 0 would erase each event before the feed has sent it. Try 30d.")
    return age


def serve(
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Beyond loopback, RMGRAPH_TOKEN must be set.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65_535, help="0 takes any free one.")] = 8000,
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A name by which clients reach it. Repeatable.")
    ] = None,
    demo: Annotated[
        bool, typer.Option("--demo", help="Run a generated fleet, in a pool that is dropped at the end.")
    ] = False,
    forget_after: Annotated[
        str | None, typer.Option(metavar="AGE", help="Keep erasing what ended this long ago, such as 30d.")
    ] = None,
    tiles: Annotated[
        str | None, typer.Option(metavar="URL", help="A street map for the page, with {z}, {x} and {y}.")
    ] = None,
    tiles_credit: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The credit that the map's provider asks for.")
    ] = None,
    store: opt.Store = None,
    allow_swapped: opt.AllowSwapped = False,
) -> None:
    """Serve every pool of a store over HTTP, with a live map, until Ctrl-C.

    Example: rmgraph serve --demo
    """
    with importing_extra("serve", "The service"):
        from rmgraph.service import serving
    from rmgraph.service.options import Options

    connect = partial(rmgraph.connect, store, engine="compiled", preload=True, allow_swapped=allow_swapped)
    options = Options(
        host=host,
        port=port,
        allowed_hosts=allow_host or (),
        demo=demo,
        tiles=tiles,
        tiles_credit=tiles_credit,
        forget_after=_age(forget_after),
    )
    serving.serve(connect, options)


def token(
    server: Annotated[str | None, typer.Option(metavar="ID", help="For this server's driver.")] = None,
    tracker: Annotated[
        bool, typer.Option("--tracker", help="With --server: for a tracker, which only sends positions.")
    ] = False,
    request: Annotated[str | None, typer.Option(metavar="ID", help="For this request's rider.")] = None,
    lifetime: Annotated[
        str | None,
        typer.Option(
            "--for", metavar="AGE", help="How long it lasts: 12h by default, and a tracker's a year."
        ),
    ] = None,
    store: opt.Store = None,
    pool: opt.PoolName = "default",
) -> None:
    """Print a narrow token for one phone, signed with RMGRAPH_SIGNING_KEY.

    Example: rmgraph token --server cab-7 --for 12h
    """
    with importing_extra("serve", "A token"):
        from rmgraph.service import signing

    signer = signing.required(signing.Signer.from_environment())
    bearer = signing.bearer_for(pool, server, request, tracker, lifetime)
    try:
        with rmgraph.connect(store, pool) as connected:
            connected.ride(bearer.subject) if server is None else connected.servers(bearer.subject)
    except RmgraphError as error:  # a token may be made ahead of its subject, or far from the store
        logging.getLogger("rmgraph").warning(f"The token may be of no use. {error}")
    typer.echo(signer.token(bearer))
