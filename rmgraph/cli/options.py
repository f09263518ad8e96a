"""The options that several commands share."""

from collections.abc import Iterator
from enum import StrEnum
from inspect import Parameter
from typing import Annotated, Any

import typer

from rmgraph import fields
from rmgraph.events import PLACES, SETTINGS
from rmgraph.settings import flag
from rmgraph.signatures import keyword

# What typer makes of a flag, by its field's type in JSON. Any other flag is text.
_PYTHON_TYPES: dict[str, Any] = {"integer": int, "number": float, "array": list[str]}


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSONL = "jsonl"
    JSON = "json"


def _option(flag: str, metavar: str | None, help: str) -> object:
    return typer.Option(flag, metavar=metavar, help=help, show_default=False)


Store = Annotated[
    str | None,
    _option(
        "--store", "URI|PATH", "Neo4j's URI or a file. Default: RMGRAPH_STORE, NEO4J_URI, then rmgraph.db."
    ),
]
PoolName = Annotated[str, typer.Option("--pool", metavar="NAME", help="The pool's name.")]
Output = Annotated[
    Format | None, _option("--format", None, "Default: a table on a terminal, and CSV in a pipe.")
]
Engine = Annotated[str, typer.Option("--engine", metavar="auto|networkx|compiled", help="All decide alike.")]
At = Annotated[str | None, _option("--at", "A,B", "A location: LAT,LON or X,Y, or a place's name.")]
To = Annotated[str | None, _option("--to", "A,B", "The destination, written as for --at.")]
Metric = Annotated[
    str | None,
    _option("--metric", "line|euclidean|manhattan|geo", "Default: geo for latitudes, else euclidean."),
]
Network = Annotated[
    str | None,
    _option(
        "--network", "FILE", "Measure along roads: OpenStreetMap, GraphML, node-link JSON or an edge list."
    ),
]
Weight = Annotated[
    str | None,
    _option(
        "--weight",
        "NAME",
        "The column of --network or --costs to use. Default: length, or time on OpenStreetMap.",
    ),
]
Profile = Annotated[
    str | None,
    _option("--profile", "NAME", "Who travels on streets: car (the default), taxi, emergency, bike or foot."),
]
Snap = Annotated[
    str | None,
    _option(
        "--snap",
        "node|edge",
        "Where on --network a location lies. Default: edge on OpenStreetMap, else node.",
    ),
]
Directed = Annotated[
    bool | None,
    _option(
        "--directed/--undirected", None, "Every edge is one-way, or two-way. Default: as the network says."
    ),
]
Costs = Annotated[
    str | None, _option("--costs", "FILE", "A table of costs from servers' to requests' places.")
]
AllowSwapped = Annotated[
    bool, _option("--allow-swapped", None, "Accept points whose latitude and longitude look swapped.")
]

T = Annotated[float | None, _option("--t", "T", "The paper's t, at least 1. Default: 3.")]
Gaps = Annotated[
    str | None, _option("--gaps", "forbidden|error", "What a missing cell of --costs means. Default: error.")
]
RejectBeyond = Annotated[
    float | None, _option("--reject-beyond", "D", "Leave a request unserved if no free server is within D.")
]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask.")]

Keep = Annotated[list[str] | None, _option("--keep", "COLUMN", "Store this column in `data`. Repeatable.")]
Columns = Annotated[
    list[str] | None, _option("--column", "KEY=NAME", "Name a column, as in lat=pickup_lat. Repeatable.")
]
OrderBy = Annotated[
    str | None,
    _option("--order-by", "COLUMN", "Sort the rows by this number or time; -COLUMN for descending."),
]
SkipBadRows = Annotated[bool, _option("--skip-bad-rows", None, "Go on without the bad rows.")]
Encoding = Annotated[str | None, _option("--encoding", "NAME", "The file's encoding, if the guess is wrong.")]
Sheet = Annotated[str | None, _option("--sheet", "NAME", "The sheet of a workbook.")]
Decimal = Annotated[str | None, _option("--decimal", "point|comma", "The decimal mark, where it is unclear.")]
DateOrder = Annotated[
    str | None, _option("--date-order", "dmy|mdy", "The order in dates, where it is unclear.")
]
TimeUnit = Annotated[
    str | None,
    _option(
        "--time-unit", "seconds|milliseconds|days", "Of a time that is a number. Days are a spreadsheet's."
    ),
]
Timezone = Annotated[
    str | None, _option("--timezone", "NAME", "Of a time without a zone, as in Europe/Oslo. Default: UTC.")
]

Since = Annotated[
    str | None, _option("--since", "TIME|AGE", "From this time, or from so long ago, as in 2h.")
]
Until = Annotated[str | None, _option("--until", "TIME|AGE", "Up to this time, which is left out.")]


def for_field(name: str, default: Any = None) -> Parameter:
    """The flag for this field of an event."""
    if name in PLACES:
        return keyword(name, At if name == "location" else To, default)
    field = fields.BY_NAME[name]
    if field.type is fields.SWITCH:
        return keyword(name, Annotated[bool, _option(flag(name), None, field.help)], False)
    python_type = _PYTHON_TYPES.get(str(field.type.schema["type"]), str)
    option = _option(flag(name), field.type.metavar, field.help)
    return keyword(name, Annotated[python_type | None, option], default)


def for_settings(*, can_switch_off: bool = False) -> Iterator[Parameter]:
    """The flag for each setting. Only `configure` needs a flag that turns a switch off."""
    for name, setting in SETTINGS.items():
        if not setting.is_switch:
            option = _option(flag(name), f"{setting.unit}|off", setting.help)
            yield keyword(name, Annotated[str | None, option])
        elif can_switch_off:
            option = _option(f"{flag(name)}/{flag(f'no_{name}')}", None, setting.help)
            yield keyword(name, Annotated[bool | None, option])
        else:
            yield keyword(name, Annotated[bool, _option(flag(name), None, setting.help)], False)
