"""A request as it is stored: a few groups of fields, each of them written by one rule.

A group is frozen, and is replaced as a whole. A store has a column or a property for each field.
The modules that are named here are in dispatch/rules/.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

from rmgraph.events import Location
from rmgraph.model.stages import NEW, STAGES
from rmgraph.model.tables import Columns, StoredServer, is_empty, transposed


class Order(NamedTuple):
    """What was asked for, as it now stands. edits.py changes it."""

    location: Location
    needs: list[str] | None = None
    priority: float | None = None
    data: str | None = None  # JSON
    pickup_at: float | None = None  # time
    assign_to: str | None = None
    destination: Location | None = None  # the `to` of its events

    def not_before_pickup(self, time: float) -> float:
        return time if self.pickup_at is None else max(time, self.pickup_at)


class Standing(NamedTuple):
    """Where it is in its life. life.py writes it."""

    stage: str = NEW
    status: str = "unserved"
    step: int = 0  # of its last decision
    decided: float | None = None  # the time of that, unless it came with its arrival
    # The keys of two indexes.
    waiting: bool | None = None
    booked: float | None = None  # its `pickup_at`


class Wait(NamedTuple):
    """How long it may go without a server, and what it waits for. waiting.py writes it.

    It stays once the request has got a server, to explain the wait.
    """

    expires: float | None = None  # the end of its patience, once it has had to wait or has been offered
    reach: float | None = None  # at first it is held back from any server that costs more
    awaited: str | None = None  # a busy server


class StoredAssignment(NamedTuple):
    """Its online edge. assignments.py writes it."""

    server: str | None = None
    cost: float | None = None
    server_location: Location | None = None  # where the server stood, if it had moved from its origin
    phi: float | None = None
    # As its decision gave them.
    eta: float | None = None
    eta_high: float | None = None
    promised_at: float | None = None  # time
    server_bearing: float | None = None  # which way the server was going

    def stood_at(self, server: StoredServer) -> Location:
        """Where its server was when it got the request."""
        return self.server_location or server.origin or server.location


class Reasons(NamedTuple):
    """Why it has its server, or has none. The policy that decides it gives these."""

    rule: str | None = None  # what chose its server, if that was not the search
    ruled_out: str | None = None  # JSON: the id, cost and reason of each nearer server that it could not have
    price: float | None = None
    nearest: str | None = None  # the nearest free server, if that was another
    nearest_cost: float | None = None
    nearest_price: float | None = None
    path: list[str] | None = None  # server, request, server, … if the path had more than one edge
    path_costs: list[float] | None = None  # of the edge that leads to each of those


class Offer(NamedTuple):
    """offers.py writes it."""

    accept_by: float | None = None  # time, while it is offered
    accepted: float | None = None  # time


class Trip(NamedTuple):
    """How far its present server has come. life.py takes the times from its timeline."""

    at_pickup: float | None = None  # time
    on_board: float | None = None  # time
    stranded: bool | None = None  # it is to be rescued, and so stands in the queue: see rescue.py


class Waited(NamedTuple):
    """What the pool's figures have of it, once a server has reached it. counting.py writes it."""

    reached: float | None = None  # time
    waited: float | None = None  # seconds
    late_by: float | None = None  # seconds after the promise


class Outlook(NamedTuple):
    """Where and when its drive is expected to end. headings.py writes it."""

    heading: Location | None = None  # where the server expects to come free
    free_at: float | None = None  # and when
    heading_time: float | None = None  # of that report, as it was sent
    heading_checksums: list[float] | None = None  # of the latest such reports, whichever server sent them
    own_heading: bool | None = None  # the pool has worked it out from the destination


class Ending(NamedTuple):
    """A release writes it, or the end of its patience."""

    ended: float | None = None  # time
    released: int | None = None  # step
    released_at: Location | None = None
    release_data: int | None = None  # a checksum of the data that it was released with
    outcome: str | None = None  # the stage at which its release has left it
    release_time: float | None = None  # at which that was made, if it was before `ended`


class Pair(NamedTuple):
    """Its offline edge, or what that cost when it was sealed. It is taken from the matcher."""

    offline: str | None = None
    offline_cost: float | None = None
    sealed_cost: float | None = None
    slot_dual: float | None = None
    dual: float = 0.0


Group: TypeAlias = (
    Order | Standing | Wait | StoredAssignment | Reasons | Offer | Trip | Waited | Outlook | Ending | Pair
)

NOT_ARRIVED = Standing()
NO_WAIT = Wait()
NO_ASSIGNMENT = StoredAssignment()
NO_REASONS = Reasons()
NO_OFFER = Offer()
NO_TRIP = Trip()
NOT_REACHED = Waited()
NO_OUTLOOK = Outlook()
NO_ENDING = Ending()
NO_PAIR = Pair()


@dataclass(slots=True)
class StoredRequest:
    id: str
    seq: int
    order: Order
    standing: Standing = NOT_ARRIVED
    wait: Wait = NO_WAIT
    assignment: StoredAssignment = NO_ASSIGNMENT
    reasons: Reasons = NO_REASONS
    offer: Offer = NO_OFFER
    trip: Trip = NO_TRIP
    counted: Waited = NOT_REACHED
    outlook: Outlook = NO_OUTLOOK
    ending: Ending = NO_ENDING
    pair: Pair = NO_PAIR
    time: float | None = None  # of its arrival, if the pool kept times then
    recent: int | None = None  # seq again, for the requests that prices may learn from
    timeline: str | None = None  # see timeline.py
    # The fields of its events that the store has no record of. A replay is not compared on these.
    not_kept: tuple[str, ...] | None = None

    @property
    def location(self) -> Location:
        return self.order.location

    @property
    def stage(self) -> str:
        return self.standing.stage

    @property
    def server(self) -> str | None:
        return self.assignment.server

    @property
    def cost(self) -> float | None:
        return self.assignment.cost

    @property
    def is_running(self) -> bool:
        return STAGES[self.standing.stage].is_running

    @property
    def has_ended(self) -> bool:
        return not STAGES[self.standing.stage].is_open

    @property
    def is_by_hand(self) -> bool:
        return self.reasons.rule == "hand"

    @property
    def was_chosen(self) -> bool:
        """Whether the pool has chosen its server, and neither an operator nor the rider by getting in."""
        return self.reasons.rule not in ("hand", "pickup")


# The attributes of a request that are groups. It keeps its other stored fields itself.
GROUPS: dict[str, Any] = {
    name: kind for name, kind in StoredRequest.__annotations__.items() if hasattr(kind, "_fields")
}
_OWN_FIELDS = ("id", "seq", "time", "recent", "timeline")
ALL_PARTS = (*_OWN_FIELDS, *GROUPS)

REQUEST_TYPES: dict[str, Any] = {name: StoredRequest.__annotations__[name] for name in _OWN_FIELDS} | {
    field: kind for group in GROUPS.values() for field, kind in group.__annotations__.items()
}
REQUEST_FIELDS = tuple(REQUEST_TYPES)
PAIR = ("id", *Pair._fields)
DUALS = ("id", "offline", "slot_dual", "dual")  # of a pair that stays where it is


def as_table(requests: Sequence[StoredRequest], parts: Iterable[str] = ALL_PARTS) -> Columns:
    """A column for each field in these attributes of the requests."""
    table: Columns = {}
    for part in parts if requests else ():
        values = list(map(attrgetter(part), requests))
        table |= transposed(values, GROUPS[part]._fields) if part in GROUPS else {part: values}
    return table


def from_table(table: Columns) -> list[StoredRequest]:
    """A field that the table lacks is None."""
    if not table:
        return []
    attributes = (
        _groups_in(table, GROUPS[name]) if name in GROUPS else table.get(name, repeat(None))
        for name in StoredRequest.__slots__
    )
    return list(map(StoredRequest, *attributes))


def _groups_in(table: Columns, kind: Any) -> Iterable[Group]:
    """Most pools leave several groups empty, and all their requests then share one."""
    if all(name not in table or is_empty(table[name]) for name in kind._fields):
        return repeat(kind._make(None for _ in kind._fields))
    return map(kind, *(table.get(name, repeat(None)) for name in kind._fields))
