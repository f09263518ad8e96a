"""What a pool answers."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, NamedTuple, TypeAlias

from rmgraph.events import Event, Location
from rmgraph.settings import Settings
from rmgraph.values import Data


def _aside(default: Any) -> Any:
    """A field that equality ignores, so that an answer equals its replay, whenever either was given."""
    return field(default=default, compare=False, repr=False)


def _optional(default: Any) -> Any:
    """The same for a field that JSON and the log have only when it says something."""
    return field(default=default, compare=False, repr=False, kw_only=True, metadata={"optional": True})


def _of_the_search(default: Any) -> Any:
    """The same for a part of the search's state, which changes with later requests. JSON always has it."""
    return field(default=default, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True, slots=True)
class Decision:
    """`status` is `assigned`. Or it is `unserved`, `booked`, `waiting`, `withdrawn` or `expired`, with no
    server, cost or φ.

    `seq` counts arrivals from 1. `decided` has the other requests that the same event settled.
    A replay is marked `replayed`, and shows how the request stands now: it may have been `released`.
    """

    seq: int
    request: str
    server: str | None
    cost: float | None
    phi: float | None
    status: str
    time: float | None = _aside(None)
    data: Data | None = field(default=None, repr=False, hash=False)
    decided: tuple["Decision", ...] = _aside(())
    replayed: bool = _aside(False)
    released: bool = _aside(False)
    stage: str | None = _optional(None)  # only the log of an earlier format lacks it
    accept_by: float | None = _optional(None)  # while it is an open offer
    eta: float | None = _optional(None)  # seconds for the server to get there
    eta_high: float | None = _optional(None)  # nine such drives in ten end within this
    promised_at: float | None = _optional(None)  # time
    by_hand: bool = _optional(False)
    cause: str | None = _optional(None)  # what has had it decided anew, such as a lapse or a rescue
    previous_server: str | None = _optional(None)  # the one that has just lost it so
    warnings: tuple[str, ...] = _optional(())
    silenced: tuple[str, ...] = _optional(())  # the servers that fell silent at this event
    auto_paused: tuple[str, ...] = _optional(())  # and those that the pool paused for their lapses


@dataclass(frozen=True, slots=True)
class Receipt:
    """The answer to an event that decides no request of its own. `note` explains a status that may surprise.

    Its last fields are as in `Decision`.
    """

    event: str
    request: str | None
    server: str | None
    status: str
    data: Data | None = field(default=None, repr=False, hash=False)
    decided: tuple[Decision, ...] = _aside(())
    note: str | None = _aside(None)
    replayed: bool = _aside(False)
    stage: str | None = _optional(None)  # of its request
    warnings: tuple[str, ...] = _optional(())
    silenced: tuple[str, ...] = _optional(())
    auto_paused: tuple[str, ...] = _optional(())


# These tell a replay from the first answer, so neither the log nor JSON has them.
REPLAY_MARKS = ("replayed", "released")
Answer: TypeAlias = Decision | Receipt


@cache
def optional_fields(kind: type) -> dict[str, Any]:
    """The default of each field of this kind of result that is left out where it has that value."""
    return {item.name: item.default for item in fields(kind) if item.metadata.get("optional")}


class Logged(NamedTuple):
    """An event that changed the pool, and its answer. Its time is None if the pool kept none then."""

    step: int
    time: float | None
    event: Event
    answer: Answer


class LogPage(NamedTuple):
    """Some events of the log. `step` is the pool's last, and `uid` tells it from others of its name."""

    events: list[Logged]
    step: int
    uid: str


@dataclass(frozen=True, slots=True)
class Refusal:
    """The answer to a bad line of a stream. Nothing was stored for it."""

    line: int
    id: str | None
    error: str
    status: str = "error"


@dataclass(frozen=True, slots=True)
class TimelineEntry:
    """A change of a request's stage, holder, place or time. An earlier format may not have kept its stage."""

    time: float | None
    stage: str | None
    server: str | None
    cause: str


@dataclass(frozen=True, slots=True)
class Assignment:
    """A stored decision, with where the request was and where its server stood at the time."""

    seq: int
    request: str
    server: str | None
    cost: float | None
    phi: float | None
    status: str
    location: Location
    server_location: Location | None
    released: bool
    time: float | None = _aside(None)
    arrived: float | None = _aside(None)
    needs: tuple[str, ...] = ()
    priority: float = 0.0
    declined_by: tuple[str, ...] = ()
    data: Data | None = field(default=None, hash=False)
    pickup_at: float | None = _optional(None)
    assign_to: str | None = _optional(None)
    accept_by: float | None = _optional(None)
    accepted: float | None = _optional(None)  # time
    eta: float | None = _optional(None)
    by_hand: bool = _optional(False)
    stage: str | None = _optional(None)
    to: Location | None = _optional(None)
    eta_high: float | None = _optional(None)
    promised_at: float | None = _optional(None)  # time, as are the next two
    expected_at_pickup: float | None = _optional(None)
    expected_at_dropoff: float | None = _optional(None)
    ended: float | None = _optional(None)  # time
    waited: float | None = _optional(None)  # seconds, once a server has reported that it has reached it
    timeline: tuple[TimelineEntry, ...] = _optional(())  # a list of the open requests leaves it out
    # These three are None unless the request is in the offline matching.
    dual: float | None = _of_the_search(None)
    offline_server: str | None = _of_the_search(None)
    offline_cost: float | None = _of_the_search(None)


@dataclass(frozen=True, slots=True)
class ServerState:
    """`state` is `free` while it has a slot to give, and else busy, paused, silent, away or retired."""

    id: str
    state: str
    location: Location
    capacity: int
    used: int
    tags: tuple[str, ...]
    price: float | None
    data: Data | None = field(hash=False)
    last_seen: float | None = _aside(None)  # the pool's clock when it was last heard
    dual: float = _of_the_search(0.0)


@dataclass(frozen=True, slots=True)
class ServerWithRequests(ServerState):
    requests: tuple[str, ...] = ()  # the ids of those that it holds, in the order of their arrival


@dataclass(frozen=True, slots=True)
class Candidate:
    """A server that a request could have now. The pool would go by `cost` plus `price`."""

    server: str
    cost: float
    price: float
    eta: float | None
    eta_high: float | None = _optional(None)


@dataclass(frozen=True, slots=True)
class Standby:
    """An idle server should move to `location`, which costs `cost`."""

    server: str
    location: Location
    cost: float


@dataclass(frozen=True, slots=True)
class RuledOut:
    """A server with a slot to spare that a request could not have. `cost` is None for a forbidden pair."""

    server: str
    cost: float | None
    reason: str


@dataclass(frozen=True, slots=True)
class Declined:
    """An assignment that its server handed back at `time`."""

    server: str
    cost: float
    time: float = field(compare=False)


@dataclass(frozen=True, slots=True)
class TakenBack:
    """An assignment that its server lost at `time`.

    `cause` is lapse, assign, amend, rescue, pickup or rewind.
    """

    server: str
    cause: str
    cost: float
    time: float = field(compare=False)


@dataclass(frozen=True, slots=True)
class PathEdge:
    """One edge that an augmenting path brought into the offline matching, and the one that it replaced."""

    request: str
    server: str
    cost: float
    previous_server: str | None
    previous_cost: float | None


@dataclass(frozen=True, slots=True)
class Explanation:
    """Why a request got its server. `nearest` is the nearest free server that it could have had.

    `text` is all of it in words.
    """

    decision: Assignment
    nearest: str | None
    nearest_cost: float | None
    price: float
    nearest_price: float
    path: tuple[PathEdge, ...]
    text: str
    ruled_out: tuple[RuledOut, ...] = ()
    declines: tuple[Declined, ...] = ()
    taken_back: tuple[TakenBack, ...] = ()
    awaited: str | None = None  # the busy server that it is waiting for, or waited for

    @property
    def stage(self) -> str | None:
        return self.decision.stage

    @property
    def timeline(self) -> tuple[TimelineEntry, ...]:
        return self.decision.timeline


@dataclass(frozen=True, slots=True)
class Blocked:
    """A block that is in force."""

    id: str
    location: Location
    radius: float | None
    until: float | None  # time


@dataclass(frozen=True, slots=True)
class Status(Settings):
    """`lower_bound` is w(M*)/t, below the optimum of a fixed fleet without prices, and else None.
    `bound_applies` says whether the paper's competitive ratio holds, and `bound_note` why.
    """

    pool: str
    metric: str
    dimensions: int
    geographic: bool
    t: float
    version: int
    format: int
    servers: int
    retired: int
    free_slots: int
    requests: int
    assigned: int
    unserved: int
    released: int
    sealed: int
    online_cost: float
    offline_cost: float
    lower_bound: float | None
    bound_applies: bool
    bound_note: str
    prices: str
    trust: float | None
    reject_beyond: float | None
    waiting: int = 0
    expired: int = 0
    withdrawn: int = 0
    paused: int = 0
    forgotten: int = 0  # of the requests, which the other counts and the costs still include
    booked: int = field(default=0, kw_only=True)
    offered: int = field(default=0, kw_only=True)  # of the assigned
    silent: int = field(default=0, kw_only=True)
    away: int = field(default=0, kw_only=True)
    drives: int = _optional(0)  # that it has learned its travel times from
    # These four are None but on roads.
    edition: int | None = _optional(None)  # how often its streets have changed
    blocks: tuple[Blocked, ...] | None = _optional(None)
    traffic: bool | None = _optional(None)  # whether a file of speeds is in use
    traffic_until: float | None = _optional(None)  # time
    clock: float | None = field(default=None, compare=False, repr=False, kw_only=True)
    unit: str | None = field(default=None, repr=False, kw_only=True)  # of the costs: "m", "s", or not known

    @property
    def axes(self) -> list[str]:
        """The names of a location's columns."""
        return axis_names(self.dimensions, self.geographic)


def axis_names(dimensions: int, geographic: bool) -> list[str]:
    if geographic:
        return ["lat", "lon"]
    if dimensions > 3:
        return [f"x{axis + 1}" for axis in range(dimensions)]
    return list("xyz"[:dimensions]) or ["place"]


@dataclass(frozen=True, slots=True)
class Period:
    """What happened from `start` until the next period. The waits and the error are seconds."""

    start: float
    requests: int
    completed: int
    cancelled: int
    no_show: int
    expired: int
    wait_mean: float | None
    wait_p90: float | None
    eta_error: float | None
    lapses: int
    declines: int
    rescues: int


@dataclass(frozen=True, slots=True)
class ServerPeriod:
    """What one server did in a period. The last two are seconds, and `on_duty` includes `busy`."""

    start: float
    server: str
    completed: int
    offers: int
    lapses: int
    declines: int
    on_duty: float
    busy: float


class QueryRows(Iterator[dict[str, Any]]):
    """The rows of a Cypher query, which are fetched as they are wanted."""

    columns: tuple[str, ...]

    @abstractmethod
    def close(self) -> None:
        """Give up the rest. Reading the last row does this too, and so does dropping the iterator."""


class Finding(NamedTuple):
    """One breach of an invariant."""

    check: str
    request: str | None
    server: str | None
    problem: str


@dataclass(frozen=True, slots=True)
class Audit:
    """The outcome of every check on one version of a pool. It is true if the pool passed."""

    pool: str
    version: int
    checks: tuple[str, ...]
    skipped: tuple[str, ...]
    findings: tuple[Finding, ...]

    @property
    def ok(self) -> bool:
        return not self.findings

    def __bool__(self) -> bool:
        return self.ok
