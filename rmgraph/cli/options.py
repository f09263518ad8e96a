"""The options that several commands share."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from rmgraph.errors import InputError

if TYPE_CHECKING:
    from rmgraph.intake.space import Space
    from rmgraph.readers import ReadOptions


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
Metric = Annotated[
    str | None,
    _option("--metric", "line|euclidean|manhattan|geo", "Default: geo for latitudes, else euclidean."),
]
Network = Annotated[
    str | None, _option("--network", "FILE", "Measure along roads: GraphML, node-link JSON or an edge list.")
]
Weight = Annotated[
    str, typer.Option("--weight", metavar="NAME", help="The column of --network or --costs to use.")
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
Learn = Annotated[bool, _option("--learn", None, "Price the servers from recent requests.")]
RejectBeyond = Annotated[
    float | None, _option("--reject-beyond", "D", "Leave a request unserved if no free server is within D.")
]
Patience = Annotated[
    str | None, _option("--patience", "SECONDS|off", "Let a request without a server wait this long.")
]
Window = Annotated[
    str | None, _option("--window", "SECONDS|off", "Collect requests, and decide them only this often.")
]
MaxCost = Annotated[str | None, _option("--max-cost", "COST|off", "Never assign a server that costs more.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask.")]

Time = Annotated[str | None, _option("--time", "TIME", "ISO 8601, or seconds since 1970. Default: now.")]
Data = Annotated[str | None, _option("--data", "JSON", "An object that is stored and given back.")]
Needs = Annotated[list[str] | None, _option("--needs", "TAG", "A tag that its server must have. Repeatable.")]
Tags = Annotated[list[str] | None, _option("--tags", "TAG", "What it offers, as in 'ramp;van'. Repeatable.")]
Priority = Annotated[float | None, _option("--priority", "N", "While it waits, a higher one goes first.")]
Capacity = Annotated[int | None, _option("--capacity", "N", "How many requests it can have at once.")]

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


def reading(
    columns: list[str] | None = None,
    order_by: str | None = None,
    skip_bad_rows: bool = False,
    encoding: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    keep: list[str] | None = None,
) -> "ReadOptions":
    from rmgraph.readers import ReadOptions

    named = {}
    for column in columns or ():
        key, equals, name = column.partition("=")
        if not equals:
            raise InputError(f"--column takes KEY=NAME, as in lat=pickup_lat, not {column!r}.")
        named[key.strip().lower()] = name
    return ReadOptions(named, order_by, skip_bad_rows, encoding, sheet, decimal, date_order, keep or ())


def space(
    metric: str | None,
    network: str | None,
    weight: str,
    directed: bool | None,
    costs: str | None,
    options: "ReadOptions",
) -> tuple["Space", "ReadOptions"]:
    """How costs are measured, and the options that are left for the other files."""
    from rmgraph.intake import space as spaces
    from rmgraph.readers import ReadOptions

    options, theirs = spaces.split(options, network is not None or costs is not None)
    return spaces.read(
        metric, network, weight, costs, ReadOptions(theirs.columns, directed=directed)
    ), options
