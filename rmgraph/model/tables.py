"""The fields of stored servers and requests. Both stores derive their columns and properties from these."""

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
    tags: list[str] | None = None
    equipped: int | None = None  # the step at which its capacity or tags last changed
    first_capacity: int | None = None  # as it was added, if they have
    first_tags: list[str] | None = None
    duty_time: float | None = None  # of the report that each of these facts is from
    capacity_time: float | None = None
    tags_time: float | None = None
    silent: int | None = None  # step
    away: int | None = None  # step
    lapses: int | None = None  # how many offers in a row it has let lapse
    lapsed: int | None = None  # the step of the last that counted
    idle_since: int | None = None  # step, in a pool that takes turns
    retire_data: int | None = None  # a checksum of the data that it retired with
    data: str | None = None  # JSON
    # Its load.
    used: int = 0
    sealed: int = 0  # of the used slots
    dual: float = 0.0
    price: float | None = None  # while it is free in a pool with prices
    wide: bool | None = None  # see sealing.py; None for no, which keeps it out of an index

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


@dataclass(slots=True)
class StoredRequest:
    id: str
    seq: int
    location: Location
    time: float | None = None  # of its arrival, if the pool kept times then
    needs: list[str] | None = None
    priority: float | None = None
    data: str | None = None  # JSON
    recent: int | None = None  # seq again, for the requests that prices may learn from
    # Its decision: the online edge, and the reasons for it.
    step: int = 0
    decided: float | None = None  # time, if that was not at its arrival
    status: str = "unserved"
    waiting: bool | None = None  # the status again, for an index
    expires: float | None = None  # the end of its patience, once it has had to wait or has been offered
    reach: float | None = None  # at first it is held back from any server that costs more
    declined_by: list[str] | None = None
    declined_costs: list[float] | None = None
    declined_times: list[float] | None = None
    ruled_out: str | None = None  # JSON: the id, cost and reason of each nearer server that it could not have
    rule: str | None = None  # what chose its server, if that was not the search
    server: str | None = None
    cost: float | None = None
    server_location: Location | None = None  # where the server stood, if it had moved from its origin
    phi: float | None = None
    price: float | None = None
    nearest: str | None = None  # the nearest free server, if that was another
    nearest_cost: float | None = None
    nearest_price: float | None = None
    path: list[str] | None = None  # server, request, server, … if the path had more than one edge
    path_costs: list[float] | None = None  # of the edge that leads to each of those
    # Its ending.
    released: int | None = None  # step
    released_at: Location | None = None
    release_data: int | None = None  # a checksum of the data that it was released with
    ended: float | None = None  # time
    # Its pair: the offline edge, or what that cost when it was sealed.
    offline: str | None = None
    offline_cost: float | None = None
    sealed_cost: float | None = None
    slot_dual: float | None = None
    dual: float = 0.0
    # Its order: what the control room and the drivers have done with it.
    pickup_at: float | None = None  # time
    booked: float | None = None  # `pickup_at` again while it is booked, for an index
    assign_to: str | None = None
    accept_by: float | None = None  # time, while it is an open offer
    accepted: float | None = None  # time
    answered: float | None = None  # the time, as it was sent, of its last assign, accept or decline
    last_assign: str | None = None  # the server that its last assign named
    taken_from: list[str] | None = None  # the servers that lost it in any way but a decline
    taken_causes: list[str] | None = None
    taken_costs: list[float] | None = None
    taken_times: list[float] | None = None
    edits: str | None = None  # JSON: see model/edits.py
    heading: Location | None = None  # where its server expects to come free
    free_at: float | None = None  # and when
    heading_time: float | None = None  # of that report, as it was sent
    heading_eta: float | None = None  # likewise
    awaited: str | None = None  # the busy server that it is waiting for, or was when its wait ended

    @property
    def is_running(self) -> bool:
        return self.server is not None and self.released is None

    @property
    def has_ended(self) -> bool:
        return self.released is not None or self.status == "expired"

    @property
    def is_by_hand(self) -> bool:
        return self.rule == "hand"

    @property
    def lapsed_by(self) -> list[str]:
        """The servers that have let an offer of it lapse, the latest last."""
        losses = zip(self.taken_from or (), self.taken_causes or (), strict=True)
        return [server for server, cause in losses if cause == "lapse"]


class StoredPair(NamedTuple):
    """An offline edge, with as much of its request as a search needs."""

    server: str
    request: str
    seq: int
    location: Location
    cost: float


SERVER_FIELDS = tuple(item.name for item in fields(StoredServer))
REQUEST_FIELDS = tuple(item.name for item in fields(StoredRequest))
# What a store must convert, by the field's name.
TYPES = {item.name: item.type for record in (StoredServer, StoredRequest) for item in fields(record)}
LOCATIONS = {name for name, kind in TYPES.items() if kind in (Location, Location | None)}


def _span(names: tuple[str, ...], first: str, last: str) -> tuple[str, ...]:
    return ("id", *names[names.index(first) : names.index(last) + 1])


# The groups of fields that are written together, as marked above.
POSITION = _span(SERVER_FIELDS, "location", "heard")
DETAILS = _span(SERVER_FIELDS, "capacity", "retire_data")
LOAD = _span(SERVER_FIELDS, "used", "wide")
DECISION = _span(REQUEST_FIELDS, "step", "path_costs")
ENDING = _span(REQUEST_FIELDS, "released", "ended")
PAIR = _span(REQUEST_FIELDS, "offline", "dual")
DUALS = ("id", "offline", "slot_dual", "dual")  # of a pair that stays where it is
# Most pools use none of a request's order, so a new request comes without it.
_OF_AN_ORDER = _span(REQUEST_FIELDS, "pickup_at", "awaited")[1:]
NEW_REQUEST = tuple(name for name in REQUEST_FIELDS if name not in _OF_AN_ORDER)
ORDER = ("id", "location", "needs", "priority", "data", *_OF_AN_ORDER)

_OF_A_PLAIN_SERVER = ("id", "number", "added", "location", "origin", "capacity", "retired", *LOAD[1:])
_DESCRIBING = tuple(name for name in SERVER_FIELDS if name not in _OF_A_PLAIN_SERVER)


def server_fields(described: bool) -> tuple[str, ...]:
    """The fields that are worth reading. Nulls would be most of the cost of loading a large, plain pool.

    A pool is *described* once a server has had any of the others.
    """
    return SERVER_FIELDS if described else _OF_A_PLAIN_SERVER


def is_plain(server: StoredServer) -> bool:
    return all(value is None for value in _getter(_DESCRIBING)(server))


def request_fields(managed: bool) -> tuple[str, ...]:
    """The same for requests. A pool is *managed* once it has stored an order."""
    return REQUEST_FIELDS if managed else NEW_REQUEST


def has_order(request: StoredRequest) -> bool:
    return any(value is not None for value in _getter(_OF_AN_ORDER)(request))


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
