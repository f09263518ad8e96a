"""A command for each kind of event but a request, made from its definition."""

import json
from collections.abc import Callable, Iterator
from inspect import Parameter, Signature
from typing import Annotated, Any

import typer

import rmgraph
from rmgraph.cli import answers, output
from rmgraph.cli import options as opt
from rmgraph.errors import InputError
from rmgraph.events import FIELDS, REQUIRED, SENDABLE, Event
from rmgraph.results import Answer, Decision

UNSERVED_EXIT = 3
_RECEIPT = ("event", "request", "server", "status")
# The flag for each field.
_FLAGS = {
    "location": opt.At,
    "capacity": opt.Capacity,
    "tags": opt.Tags,
    "server": Annotated[str | None, typer.Option(metavar="ID", help="The server that hands it back.")],
    "time": opt.Time,
    "data": opt.Data,
}
_EXAMPLES = {
    "add": "cab-9 --at 59.93,10.72 --tags ramp",
    "release": "r1 --at 59.93,10.72",
    "retire": "cab-7",
    "move": "cab-7 --at 59.92,10.74",
    "pause": "cab-7",
    "resume": "cab-7 --at 59.91,10.75 --tags 'ramp;van'",
    "decline": "r1 --server cab-7",
    "tick": "--time 2024-03-01T08:15:00Z",
}


def from_flags(kind: type[Event], **flags: Any) -> Event:
    given = {name: value for name, value in flags.items() if value is not None}
    if "data" in given:
        try:
            given["data"] = json.loads(given["data"])
        except (ValueError, RecursionError) as error:
            raise InputError(f"""--data takes a JSON object, as in '{{"order": 17}}': {error}.""") from None
    return kind(**given)


def commands() -> Iterator[Callable[..., None]]:
    return (_command(kind) for name, kind in SENDABLE.items() if name != "request")


def _command(kind: type[Event]) -> Callable[..., None]:
    def command(
        store: str | None, pool: str, format: opt.Format | None, allow_swapped: bool = False, **flags: Any
    ) -> None:
        if "server" in flags:
            flags["server"] = _one_of(flags["server"], flags.pop("positional"))
        event = from_flags(kind, **flags)
        with rmgraph.connect(store, pool, allow_swapped=allow_swapped) as connected:
            answer = connected.send(event)
            _print(answer, output.resolve(format), output.units_for(connected, format))

    command.__name__ = kind.kind
    command.__doc__ = f"{kind.__doc__}\n\nExample: rmgraph {kind.kind} {_EXAMPLES[kind.kind]}"
    parameters = list(_parameters(kind))
    vars(command)["__signature__"] = Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def _one_of(flag: str | None, argument: str | None) -> str | None:
    if (flag is None) == (argument is None):
        raise InputError("Name the server once: after the request's id, or with --server.")
    return argument if flag is None else flag


def _parameters(kind: type[Event]) -> Iterator[Parameter]:
    def parameter(name: str, annotation: Any, default: Any = None) -> Parameter:
        return Parameter(name, Parameter.KEYWORD_ONLY, annotation=annotation, default=default)

    subject = Annotated[str, typer.Argument(help=f"The {kind.subject}.", show_default=False)]
    for name in FIELDS[kind.kind]:
        default = Parameter.empty if name in REQUIRED[kind.kind] and name != "server" else None
        if name == "server":
            yield parameter(
                "positional", Annotated[str | None, typer.Argument(metavar="SERVER", help="Or --server.")]
            )
        yield parameter(name, subject if name == "id" else _FLAGS[name], default)
    yield parameter("store", opt.Store)
    yield parameter("pool", opt.PoolName, "default")
    yield parameter("format", opt.Output)
    if "location" in FIELDS[kind.kind]:
        yield parameter("allow_swapped", opt.AllowSwapped, False)


def _print(answer: Answer, format: opt.Format, units: output.Units) -> None:
    summary = output.fields(answer)
    if format in (opt.Format.CSV, opt.Format.TABLE):
        summary = {
            name: summary[name] for name in (answers.DECISION if isinstance(answer, Decision) else _RECEIPT)
        }
    output.print_summary(summary, format, units)
    if "decided" not in summary:
        answers.tell_decided(answer)
    if note := getattr(answer, "note", None):
        output.tell(note)
    if answer.replayed:
        output.tell(
            answers.replays(1) + " The request has since been released." * getattr(answer, "released", False)
        )
    if answer.status == "unserved":
        raise typer.Exit(UNSERVED_EXIT)
