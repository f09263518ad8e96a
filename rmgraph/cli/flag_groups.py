"""Flags that several commands take together. Each group is a dataclass, with a field for each flag."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, is_dataclass, replace
from typing import TYPE_CHECKING, Any

from rmgraph.cli import options as opt
from rmgraph.errors import InputError
from rmgraph.signatures import keyword

if TYPE_CHECKING:
    from rmgraph.intake.space import Space
    from rmgraph.readers import ReadOptions


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """A decorator for a command with groups among its parameters.

    typer sees a group's flags in its place, and the command gets them as one object.
    """
    signature = inspect.signature(command)
    groups: dict[str, Any] = {}
    shown = []
    for name, parameter in signature.parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            shown += [keyword(field.name, field.type, field.default) for field in fields(groups[name])]
        else:
            shown.append(keyword(name, parameter.annotation, parameter.default))

    @functools.wraps(command)
    def run(**flags: Any) -> None:
        for name, group in groups.items():
            flags[name] = group(**{field.name: flags.pop(field.name) for field in fields(group)})
        command(**flags)

    vars(run)["__signature__"] = signature.replace(parameters=shown)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
    return run


@dataclass
class ReadFlags:
    """How to read a file of points."""

    column: opt.Columns = None
    skip_bad_rows: opt.SkipBadRows = False
    encoding: opt.Encoding = None
    sheet: opt.Sheet = None
    decimal: opt.Decimal = None

    def options(self, **more: Any) -> "ReadOptions":
        from rmgraph.readers import ReadOptions

        flags = asdict(self)
        return ReadOptions(named_columns(flags.pop("column")), **flags, **more)


@dataclass
class OrderedReadFlags(ReadFlags):
    """The same, for a file whose rows may be put in order."""

    order_by: opt.OrderBy = None
    date_order: opt.DateOrder = None
    timezone: opt.Timezone = None


@dataclass
class TimedReadFlags(OrderedReadFlags):
    """The same, for a file of events or trips."""

    time_unit: opt.TimeUnit = None


def named_columns(flags: list[str] | None) -> dict[str, str]:
    """The name of the column for each key, from the values of --column."""
    named = {}
    for flag in flags or ():
        key, equals, name = flag.partition("=")
        if not equals:
            raise InputError(f"--column takes KEY=NAME, as in lat=pickup_lat, not {flag!r}.")
        named[key.strip().lower()] = name
    return named


@dataclass
class SourceFlags:
    """A network or a table that the costs come from. `Pool.create` and `Pool.ingest` take the same names."""

    network: opt.Network = None
    weight: opt.Weight = None
    directed: opt.Directed = None
    profile: opt.Profile = None
    snap: opt.Snap = None
    costs: opt.Costs = None

    def read(self, metric: str | None, options: "ReadOptions") -> tuple["Space", "ReadOptions"]:
        """How costs are measured, and the options that are left for the other files."""
        from rmgraph.intake import space

        options, own = space.split(options, self.network is not None or self.costs is not None)
        own = replace(own, directed=self.directed, profile=self.profile, snap=self.snap)
        return space.read(metric, self.network, self.weight, self.costs, own), options
