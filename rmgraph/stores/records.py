"""What a store holds. These fields are format 1: a change to their meaning needs a new FORMAT."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from rmgraph.errors import StoreError
from rmgraph.events import Location
from rmgraph.metrics import Floats

FORMAT = 1


@dataclass(slots=True)
class Header:
    """A pool's settings and running totals. A *step* numbers the events of all kinds, from 1."""

    name: str
    uid: str  # tells a pool from an earlier one of the same name
    metric: str
    dimensions: int
    geographic: bool
    triangle: bool
    t: float
    frame: list[float]  # see frame.py
    spacing: float
    sample: list[float]  # latitudes and longitudes of a few servers, in turn
    reject_beyond: float | None = None
    format: int = FORMAT
    version: int = 0
    ready: bool = True  # false while it is being loaded or dropped
    step: int = 0
    servers: int = 0
    retired: int = 0
    free: int = 0
    requests: int = 0
    assigned: int = 0
    released: int = 0  # of the assigned
    sealed: int = 0
    online_cost: float = 0.0
    offline_cost: float = 0.0
    changed: bool = False  # the fleet has changed since the first assignment
    pricing: str | None = None  # JSON; set once the pool has had prices

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> "Header":
        name, found = values.get("name"), values.get("format")
        if isinstance(found, int) and found > FORMAT:
            raise StoreError(
                f"Pool {name!r} is stored in format {found}, and this rmgraph reads up to format {FORMAT}. "
                "Upgrade rmgraph."
            )
        try:
            return cls(**{key: values[key] for key in HEADER_FIELDS if key in values})
        except TypeError:
            raise StoreError(f"Pool {name!r} is damaged: some of its settings are missing.") from None

    def values(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in HEADER_FIELDS}


@dataclass(slots=True)
class Server:
    id: str
    number: int
    location: Location
    spot: tuple[float, float]  # its key in the spatial index
    capacity: int
    added: int  # step; 0 for the servers that the pool began with
    used: int = 0
    sealed: int = 0  # of the used slots
    dual: float = 0.0
    price: float | None = None  # while it is free in a pool with prices
    wide: bool | None = None  # see sealing.py; None for no, which keeps it out of an index
    origin: Location | None = None  # where it was added, if it has moved since
    retired: int | None = None  # step


@dataclass(slots=True)
class Request:
    id: str
    seq: int
    location: Location
    step: int
    status: str = "unserved"
    recent: int | None = None  # seq again, for the requests that prices may learn from
    # The online edge and its reasons.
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
    # The offline edge, or what it cost when it was sealed.
    offline: str | None = None
    offline_cost: float | None = None
    slot_dual: float | None = None
    dual: float = 0.0
    sealed_cost: float | None = None
    released: int | None = None  # step
    released_at: Location | None = None


HEADER_FIELDS = tuple(item.name for item in fields(Header))
SERVER_FIELDS = tuple(item.name for item in fields(Server))
REQUEST_FIELDS = tuple(item.name for item in fields(Request))


class Pair(NamedTuple):
    """An offline edge, with as much of its request as a search needs."""

    server: str
    request: str
    seq: int
    location: Location
    cost: float


class Edge(NamedTuple):
    """The new offline edge and duals of a stored request."""

    request: str
    server: str
    cost: float
    slot_dual: float
    dual: float


@dataclass(slots=True)
class Change:
    """One write. It holds only if the pool is still at `before`'s version, and then holds whole.

    Each server in `added` or `updated` is stamped with the new version. A server is in `updated`, if only
    with no fields, whenever one of its offline edges changes: that is how other controllers find out.
    """

    before: Header
    after: Header
    added: list[Server] = field(default_factory=list)
    updated: dict[str, dict[str, Any]] = field(default_factory=dict)  # by id, the fields that differ
    replaced: list[str] = field(default_factory=list)  # unserved requests that `requests` holds anew
    requests: list[Request] = field(default_factory=list)
    rematched: list[Edge] = field(default_factory=list)
    reweighed: list[Edge] = field(default_factory=list)  # only the duals differ
    sealed: list[tuple[str, float]] = field(default_factory=list)  # request, cost
    released: list[tuple[str, int, Location | None]] = field(default_factory=list)  # request, step, place
    history: Floats | None = None  # a forecast's points, in place of any earlier ones


class Finding(NamedTuple):
    """One breach of an invariant."""

    check: str
    request: str | None
    server: str | None
    problem: str
