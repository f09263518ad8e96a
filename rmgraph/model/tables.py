"""A server as it is stored, and tables of records. Both stores derive their columns from the records."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cache
from itertools import repeat
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

from rmgraph.events import Location

# A table: one list for each field, all of one length. An empty one has no columns at all.
Columns: TypeAlias = dict[str, list[Any]]


@dataclass(slots=True)
class StoredServer:
    id: str
    number: int  # its place in the order of ingestion, which breaks ties
    added: int  # step; 0 for the servers that the pool began with
    # Its position.
    location: Location
    origin: Location | None = None  # where it was added, if it has moved since
    bearing: float | None = None  # which way it is going there, in degrees from north
    reported: float | None = None  # the time of its last move, pause or resume
    report: int | None = None  # a checksum of that event, which tells a repeat of it
    earlier_reports: list[float] | None = (
        None  # the time and checksum of each other that a fact is still from
    )
    place_time: float | None = None  # of the report that its location is from
    heard: float | None = None  # the pool's clock when it was last heard
    # Its details.
    capacity: int = 1
    retired: int | None = None  # step
    paused: int | None = None  # step
    paused_by: str | None = None  # who has paused it, if that makes a difference: see pausing.py
    tags: list[str] | None = None
    equipped: int | None = None  # the step at which its capacity or tags last changed
    first_capacity: int | None = None  # as it was added, if they have
    first_tags: list[str] | None = None
    duty_time: float | None = None  # of the report that each of these facts is from
    capacity_time: float | None = None
    tags_time: float | None = None
    silent: int | None = None  # step
    silent_since: float | None = None  # time
    away: int | None = None  # step
    duty_since: float | None = None  # time, if it has come on duty since the pool's figures began
    lapses: int | None = None  # how many offers in a row it has let lapse
    lapsed: int | None = None  # the step of the last that counted
    idle_since: int | None = None  # step, in a pool that takes turns
    retire_data: int | None = None  # a checksum of the data that it retired with
    sends_stages: bool | None = None  # it has sent an `arrive` or a `pickup`
    shared: float | None = None  # the last time at which it had several requests, in a pool that learns times
    data_time: float | None = None  # of the report that has replaced its data
    first_data: str | None = None  # JSON, if one has: as it was added, which may be null
    data: str | None = None  # JSON
    # Its load.
    used: int = 0
    sealed: int = 0  # of the used slots
    dual: float = 0.0
    price: float | None = None  # while it is free in a pool with prices
    busy_since: float | None = None  # time, while it has a request
    wide: bool | None = None  # see sealing.py; None for no, which keeps it out of an index
    # The fields of its events that the store has no record of. A replay is not compared on these.
    not_kept: tuple[str, ...] | None = None

    @property
    def is_open(self) -> bool:
        """Whether it takes requests."""
        return self.retired is None and self.paused is None and self.silent is None and self.away is None

    @property
    def inactivity(self) -> str | None:
        """The first reason why it takes no requests, which is also the name of the total that counts it."""
        if self.retired is not None:
            return "retired"
        if self.paused is not None:
            return "paused"
        if self.silent is not None:
            return "silent"
        return None if self.away is None else "away"

    @property
    def as_added(self) -> tuple[Location, int, tuple[str, ...]]:
        """Its first location, capacity and tags."""
        if self.first_capacity is None:
            return self.origin or self.location, self.capacity, tuple(self.tags or ())
        return self.origin or self.location, self.first_capacity, tuple(self.first_tags or ())


class StoredPair(NamedTuple):
    """An offline edge, with as much of its request as a search needs."""

    server: str
    request: str
    seq: int
    location: Location
    cost: float


SERVER_TYPES: dict[str, Any] = {
    item.name: item.type for item in fields(StoredServer) if item.name != "not_kept"
}
SERVER_FIELDS = tuple(SERVER_TYPES)


def _span(first: str, last: str) -> tuple[str, ...]:
    return ("id", *SERVER_FIELDS[SERVER_FIELDS.index(first) : SERVER_FIELDS.index(last) + 1])


# The groups of fields that are written together, as marked above.
POSITION = _span("location", "heard")
DETAILS = _span("capacity", "data")
LOAD = _span("used", "wide")

# A server that was only ingested, and has since served or retired, has no other fields than these.
COMMON_SERVER_FIELDS = ("id", "number", "added", "location", "origin", "capacity", "retired", *LOAD[1:])
_RARE_SERVER_FIELDS = tuple(name for name in SERVER_FIELDS if name not in COMMON_SERVER_FIELDS)


def server_fields(with_rare_ones: bool) -> tuple[str, ...]:
    """The fields to read. Nulls would be most of the cost of loading a large pool that has no rare ones."""
    return SERVER_FIELDS if with_rare_ones else COMMON_SERVER_FIELDS


def has_rare_fields(server: StoredServer) -> bool:
    return any(value is not None for value in _getter(_RARE_SERVER_FIELDS)(server))


@cache
def _getter(names: tuple[str, ...]) -> Callable[[Any], tuple[Any, ...]]:
    return attrgetter(*names)


def columns_of(records: Sequence[Any], names: tuple[str, ...]) -> Columns:
    return transposed(map(_getter(names), records), names) if records else {}


def transposed(rows: Iterable[Sequence[Any]], names: Sequence[str]) -> Columns:
    """Slices of one flat list are quicker than `zip`, which would have to keep every row."""
    cells: list[Any] = []
    for row in rows:
        cells += row
    width = len(names)
    return {name: cells[index::width] for index, name in enumerate(names)} if cells else {}


def records_of(kind: type[Any], table: Columns) -> list[Any]:
    """A field that the table lacks is None."""
    if not table:
        return []
    return list(map(kind, *(table.get(name, repeat(None)) for name in kind.__slots__)))


def table_of(kind: type, **given: list[Any]) -> Columns:
    """A table of these columns, and of the other fields of this kind of record whose default is not None."""
    count = len(given["id"])
    table = {}
    for item in fields(kind) if count else ():
        if given.get(item.name):
            table[item.name] = given[item.name]
        elif item.default is not None:
            table[item.name] = [item.default] * count
    return table


def picked(table: Columns, rows: slice | Sequence[int]) -> Columns:
    """These rows of a table."""
    if isinstance(rows, slice):
        return {name: column[rows] for name, column in table.items()}
    return {name: [column[row] for row in rows] for name, column in table.items() if rows}


def is_empty(column: list[Any]) -> bool:
    return column[0] is None and column.count(None) == len(column)
