"""The options that several commands share."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from rmgraph.errors import InputError

if TYPE_CHECKING:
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
Network = Annotated[str | None, _option("--network", "FILE", "Measure along roads: GraphML or an edge list.")]
Weight = Annotated[str, typer.Option("--weight", metavar="NAME", help="The network's attribute to add up.")]
Costs = Annotated[
    str | None, _option("--costs", "FILE", "A table of costs from servers' to requests' places.")
]
AllowSwapped = Annotated[
    bool, _option("--allow-swapped", None, "Accept points whose latitude and longitude look swapped.")
]

Columns = Annotated[
    list[str] | None, _option("--column", "KEY=NAME", "Name a column, as in lat=pickup_lat. Repeatable.")
]
OrderBy = Annotated[
    str | None, _option("--order-by", "COLUMN", "Take the rows in order of this number or time.")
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
) -> "ReadOptions":
    from rmgraph.readers import ReadOptions

    named = {}
    for column in columns or ():
        key, equals, name = column.partition("=")
        if not equals:
            raise InputError(f"--column takes KEY=NAME, as in lat=pickup_lat, not {column!r}.")
        named[key.strip().lower()] = name
    return ReadOptions(named, order_by, skip_bad_rows, encoding, sheet, decimal, date_order)
