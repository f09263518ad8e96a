"""The commands that show how hard a set of servers is: `mu` and `adversary`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rmgraph.cli import options as opt
from rmgraph.cli import output
from rmgraph.cli.flag_groups import (
    ReadFlags,
    SourceFlags,
    with_flag_groups,
)
from rmgraph.errors import InputError

if TYPE_CHECKING:
    from rmgraph.analysis.arrays import Instance
    from rmgraph.intake.space import Space


class Side(StrEnum):
    REQUESTS = "requests"
    SERVERS = "servers"


@with_flag_groups
def mu(
    *,
    servers: Annotated[str, typer.Argument(help="A file of servers, or - .", show_default=False)],
    metric: opt.Metric = None,
    source: SourceFlags,
    format: opt.Output = None,
    read_flags: ReadFlags,
) -> None:
    """Bound μ(S), the largest ratio of tour length to diameter over subsets of the servers.

    No online algorithm can promise a ratio below μ/2, and RM stays within O(μ log² n). The witness is the
    subset that proves the lower bound; JSON lists its ids, and the other formats count them.

    Example: rmgraph mu cabs.csv --format json
    """
    from rmgraph.analysis.theory import mu as analysis

    instance = _read_servers(servers, metric, source, read_flags)
    with output.progress("Bounding μ"):
        found = analysis.mu_of_instance(instance)
    assert instance.ids is not None  # servers from a file always have ids
    ids = [instance.ids[index] for index in found.witness]
    witness = ids if format in (opt.Format.JSON, opt.Format.JSONL) else len(ids)
    output.print_summary(
        {"lower": found.lower, "upper": found.upper, "exact": found.exact, "witness": witness}, format
    )
    if found.exact:
        value = f"exactly {found.lower:.6g}"
    else:
        value = f"between {found.lower:.6g} and {found.upper:.6g}"
    output.tell(f"μ is {value}, with a witness of {output.count(len(ids), 'server')}.")


@with_flag_groups
def adversary(
    *,
    servers: Annotated[
        str | None, typer.Argument(help="A file of servers, or - .", show_default=False)
    ] = None,
    against: Annotated[str, typer.Option(metavar="rm|nearest", help="The algorithm to beat.")] = "rm",
    t: Annotated[float, typer.Option("--t", metavar="T", help="RM's t, at least 1.")] = 3,
    line_trap: Annotated[
        int | None,
        typer.Option(metavar="N", help="In place of SERVERS: the line of N on which nearest pays 2^N."),
    ] = None,
    side: Annotated[Side, typer.Option("--print", help="Which file of the line trap.")] = Side.REQUESTS,
    metric: opt.Metric = None,
    source: SourceFlags,
    read_flags: ReadFlags,
) -> None:
    """Print a CSV file of requests that forces a ratio of at least half of μ's lower bound.

    Example: rmgraph adversary cabs.csv --against nearest > hostile.csv

    Example: rmgraph adversary --line-trap 20 --print servers > trap.csv
    """
    if (servers is None) == (line_trap is None):
        raise InputError("Give either a file of servers or --line-trap N.")
    from rmgraph.analysis.theory import adversary as analysis

    if line_trap is not None:
        trap_servers, trap_requests = analysis.line_trap(line_trap)
        positions = trap_servers if side is Side.SERVERS else trap_requests
        _print_locations(positions[:, None], side, "line")
        return
    if side is Side.SERVERS:
        raise InputError("--print servers goes with --line-trap N only.")
    assert servers is not None
    instance = _read_servers(servers, metric, source, read_flags)
    with output.progress("Playing"):
        attack = analysis.attack_instance(instance, against, t)
    _print_locations(attack.requests, Side.REQUESTS, instance.space)
    output.tell(
        f"{output.count(len(attack.requests), 'request')} cost {against} {attack.cost:.7g}. The optimum "
        f"is {attack.optimum:.7g}: a ratio of {attack.ratio:.4g}, where μ is at least {attack.mu_lower:.4g}."
    )


def _read_servers(file: str, metric: str | None, source: SourceFlags, read_flags: ReadFlags) -> "Instance":
    from rmgraph.analysis.arrays import read_instance

    space, options = source.read(metric, read_flags.options())
    return read_instance(file, [], space, (options, options))


def _print_locations(locations: Any, side: Side, space: "Space") -> None:
    """Print a CSV file with these locations: rows of coordinates, or a flat array of places' names."""
    from rmgraph.intake.space import shape
    from rmgraph.readers.cells.locations import axis_names
    from rmgraph.readers.options import GEO

    if locations.ndim == 1:
        axes = ["place"]
        locations = locations[:, None]
    elif shape(space) == GEO:
        axes = ["lat", "lon"]
    else:
        axes = list(axis_names(False, locations.shape[1]))
    prefix = "s" if side is Side.SERVERS else "r"
    rows = ([f"{prefix}{number}", *location] for number, location in enumerate(locations.tolist(), 1))
    output.print_rows(["id", *axes], rows, opt.Format.CSV)
