"""What can happen to a pool. dispatch/replays.py makes each of these safe to send twice.

Each class here is the one definition of its kind of event. Its command, the checks on Python's input, the
readers, the HTTP schema and the log all follow from the class. Its fields are described in fields.py.
"""

from collections.abc import Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any, ClassVar, Literal, TypeAlias, TypeVar

from rmgraph import settings
from rmgraph.settings import Settings
from rmgraph.values import Data

# Coordinates ((lat, lon) under geo), or the name of a place in a cost table.
Location: TypeAlias = tuple[float, ...] | str


# The fields that hold a location.
PLACES = ("location", "to")


def _newer() -> Any:
    """A field that its kind of event has not always had. JSON has it only where it is set."""
    return field(default=None, kw_only=True, repr=False, metadata={"newer": True})


@dataclass(frozen=True, slots=True)
class Event:
    kind: ClassVar[str]  # its name in a file, the stream and the log
    subject: ClassVar[Literal["request", "server", "block"] | None] = None  # what its `id` names
    introduces: ClassVar[bool] = False  # it brings its subject into the pool; any other needs it to be there
    once: ClassVar[bool] = False  # it can happen only once to its subject, so its id tells a repeat
    locates_request: ClassVar[bool] = False  # its location is that of a request, and not of a server
    from_phone: ClassVar[bool] = False  # a server sends it, so its time may be ahead of the true one
    status: ClassVar[str | None] = None  # of its receipt; None if its answer is its request's decision
    example: ClassVar[str] = ""  # the arguments of its command, for --help

    # Seconds since 1970, once it has been checked. Without a time, the controller stamps the event.
    time: Any = field(default=None, kw_only=True, repr=False)
    data: Data | None = field(default=None, kw_only=True, repr=False, hash=False)


@dataclass(frozen=True, slots=True)
class EventWithId(Event):
    id: str


# The kinds of event that a user can send, by name.
SENDABLE: dict[str, type[Event]] = {}
_Kind = TypeVar("_Kind", bound=type[Event])


def sendable(kind: _Kind) -> _Kind:
    SENDABLE[kind.kind] = kind
    return kind


@sendable
@dataclass(frozen=True, slots=True)
class Request(EventWithId):
    """A request arrives and needs a server."""

    kind = "request"
    subject = "request"
    introduces = True
    once = True
    locates_request = True

    location: Location
    needs: Sequence[str] = field(default=(), repr=False)
    priority: float = field(default=0.0, repr=False)
    pickup_at: Any = field(default=None, kw_only=True, repr=False)
    assign_to: str | None = field(default=None, kw_only=True, repr=False)
    to: Location | None = _newer()


@sendable
@dataclass(frozen=True, slots=True)
class Add(EventWithId):
    """Add one server to the pool."""

    kind = "add"
    subject = "server"
    introduces = True
    once = True
    status = "added"
    example = "cab-9 --at 59.93,10.72 --tags ramp"

    location: Location
    capacity: int = 1
    tags: Sequence[str] = field(default=(), repr=False)
    bearing: float | None = _newer()


@sendable
@dataclass(frozen=True, slots=True)
class Release(EventWithId):
    """End a request, and free its server where it stands or at a new place."""

    kind = "release"
    subject = "request"
    once = True
    status = "released"
    example = "r1 --at 59.93,10.72"

    location: Location | None = None
    server: str | None = field(default=None, kw_only=True, repr=False)  # the one that sends it
    outcome: str | None = _newer()
    if_server: str | None = _newer()

    @property
    def may_be_refused(self) -> bool:
        """Whether it stands depends on how its request stands. So another release may follow it."""
        return (
            self.server is not None or self.if_server is not None or self.outcome not in (None, "completed")
        )


@sendable
@dataclass(frozen=True, slots=True)
class Retire(EventWithId):
    """Take a server out of the pool for good. A busy one finishes first."""

    kind = "retire"
    subject = "server"
    once = True
    status = "retired"
    example = "cab-7"


@sendable
@dataclass(frozen=True, slots=True)
class Move(EventWithId):
    """Report a server's new position, whether it is free or busy."""

    kind = "move"
    subject = "server"
    from_phone = True
    status = "moved"
    example = "cab-7 --at 59.92,10.74"

    location: Location
    bearing: float | None = _newer()


@sendable
@dataclass(frozen=True, slots=True)
class Pause(EventWithId):
    """Give a server no more requests for now. It finishes those that it has."""

    kind = "pause"
    subject = "server"
    from_phone = True
    status = "paused"
    example = "cab-7"

    by_operator: bool | None = _newer()
    until_moved: bool | None = _newer()


@sendable
@dataclass(frozen=True, slots=True)
class Resume(EventWithId):
    """Bring a paused server back, perhaps at another place or with another vehicle."""

    kind = "resume"
    subject = "server"
    from_phone = True
    status = "resumed"
    example = "cab-7 --at 59.91,10.75 --tags 'ramp;van'"

    location: Location | None = None
    capacity: int | None = None
    tags: Sequence[str] | None = None
    server_data: Data | None = _newer()
    by_operator: bool | None = _newer()
    bearing: float | None = _newer()


@sendable
@dataclass(frozen=True, slots=True)
class Decline(EventWithId):
    """Take a request back from its server, which never gets it again, and decide it anew."""

    kind = "decline"
    subject = "request"
    from_phone = True
    example = "r1 --server cab-7"

    server: str


@sendable
@dataclass(frozen=True, slots=True)
class Accept(EventWithId):
    """Take the offer of a request, so that it does not lapse."""

    kind = "accept"
    subject = "request"
    from_phone = True
    status = "accepted"
    example = "r1 --server cab-7"

    server: str


@sendable
@dataclass(frozen=True, slots=True)
class Arrive(EventWithId):
    """Report that a request's server has reached the pickup."""

    kind = "arrive"
    subject = "request"
    from_phone = True
    status = "at_pickup"
    example = "r1 --server cab-7"

    server: str | None = None  # the one that sends it
    by_operator: bool | None = field(default=None, kw_only=True)


@sendable
@dataclass(frozen=True, slots=True)
class Pickup(EventWithId):
    """Report that the rider or the parcel is on board."""

    kind = "pickup"
    subject = "request"
    from_phone = True
    status = "on_board"
    example = "r1 --server cab-7 --to 59.93,10.72"

    server: str | None = None  # the one that sends it
    to: Location | None = field(default=None, kw_only=True)
    by_operator: bool | None = field(default=None, kw_only=True)


@sendable
@dataclass(frozen=True, slots=True)
class Assign(EventWithId):
    """Give an open request to a server of your choice."""

    kind = "assign"
    subject = "request"
    example = "r1 --server cab-7"

    server: str
    if_server: str | None = _newer()


@sendable
@dataclass(frozen=True, slots=True)
class Amend(EventWithId):
    """Change an open request. What is left out stays as it was."""

    kind = "amend"
    subject = "request"
    locates_request = True
    example = "r1 --at 59.92,10.74 --needs ramp"

    location: Location | None = None
    needs: Sequence[str] | None = None
    priority: float | None = None
    pickup_at: Any = field(default=None, kw_only=True)
    to: Location | None = _newer()
    assign_to: str | None = _newer()
    if_server: str | None = _newer()


@sendable
@dataclass(frozen=True, slots=True)
class Heading(EventWithId):
    """Say where and how soon a request's server expects to come free."""

    kind = "heading"
    subject = "request"
    from_phone = True
    status = "noted"
    example = "r1 --at 59.93,10.72 --eta 240"

    location: Location
    eta: float
    server: str | None = None  # the one that sends it


@sendable
@dataclass(frozen=True, slots=True)
class Block(EventWithId):
    """Close the street at a place, or all streets around it."""

    kind = "block"
    subject = "block"
    status = "blocked"
    example = "parade --at 59.913,10.738 --radius 150"

    location: Location
    radius: float | None = None
    until: Any = field(default=None, kw_only=True)
    force: bool | None = field(default=None, kw_only=True)


@sendable
@dataclass(frozen=True, slots=True)
class Unblock(EventWithId):
    """Open the streets that a block has closed."""

    kind = "unblock"
    subject = "block"
    status = "unblocked"
    example = "parade"


@sendable
@dataclass(frozen=True, slots=True)
class Grace(Event):
    """After downtime, give every open offer, and every server that is not silent, its full time again."""

    kind = "grace"
    status = "extended"


@sendable
@dataclass(frozen=True, slots=True)
class Tick(Event):
    """Let time pass, so that the deadlines which it reaches take effect."""

    kind = "tick"
    status = "ticked"
    example = "--time 2024-03-01T08:15:00Z"


@sendable
@dataclass(frozen=True, slots=True)
class Rewind(Event):
    """Set the pool's clock back to this computer's, or to a time, after a wrong one has taken it ahead."""

    kind = "rewind"
    status = "rewound"


# The events below come from an operator's commands or a tracker, and never from a file.


@dataclass(frozen=True, slots=True)
class Retry(EventWithId):
    """An unserved request is offered again."""

    kind = "retry"
    subject = "request"


@dataclass(frozen=True, slots=True)
class Heartbeat(EventWithId):
    """A server's tracker has shown that it is alive. The server stays where it is."""

    kind = "heartbeat"
    subject = "server"
    from_phone = True
    status = "noted"


@dataclass(frozen=True, slots=True)
class Forecast(Event):
    """So many more requests are expected, like those at the anchors or points of `history`."""

    kind = "forecast"
    status = "priced"

    expect: int
    history: Any = field(default=None, compare=False, metadata={"logged": False})


@dataclass(frozen=True, slots=True)
class Calibrate(Event):
    """The pool learns its travel times from so many past trips, which are the `drives`."""

    kind = "calibrate"
    status = "calibrated"

    trips: int
    drives: Any = field(default=None, compare=False, metadata={"logged": False})


@dataclass(frozen=True, slots=True)
class NewMap(Event):
    """The map that has been stored under this number takes the place of the pool's."""

    kind = "map"
    status = "configured"

    number: int
    force: bool | None = None


@dataclass(frozen=True, slots=True)
class Traffic(Event):
    """The speeds that have been stored under this number take the place of any others. None lifts those."""

    kind = "traffic"
    status = "configured"

    number: int | None = None
    until: float | None = None
    force: bool | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Configure(Event, Settings):
    """The pool's settings change. None leaves a setting as it is, and its `off` value lifts it."""

    kind = "configure"
    status = "configured"

    # This one is not in `Settings`, because a pool keeps it with its prices.
    learn: bool | None = settings.switch("Price the servers from recent requests.")


@dataclass(frozen=True, slots=True)
class Unpair(EventWithId):
    """A finished request leaves the offline matching, so that `forget` can erase it.

    This takes no step, as the log must not name the request.
    """

    kind = "unpair"
    subject = "request"
    status = "sealed"


def _logged_fields(kind: type[Event]) -> tuple[str, ...]:
    """Positional fields come first, and `time` and `data` last."""
    names = [item.name for item in fields(kind) if item.metadata.get("logged", True)]
    return tuple(sorted(names, key=lambda name: name in ("time", "data")))


KINDS = SENDABLE | {
    kind.kind: kind for kind in (Retry, Heartbeat, Forecast, Calibrate, NewMap, Traffic, Configure)
}
# The names of each kind's fields, and of those that it cannot do without.
FIELDS = {name: _logged_fields(kind) for name, kind in KINDS.items()}
REQUIRED = {
    name: tuple(item.name for item in fields(kind) if item.default is MISSING) for name, kind in KINDS.items()
}
NEWER = {
    name: tuple(item.name for item in fields(kind) if item.metadata.get("newer"))
    for name, kind in KINDS.items()
}
# All that `create`, `ingest` and `configure` can set.
SETTINGS = settings.definitions(Configure)


def without_newer_fields(event: Event) -> Event:
    """The event as a release would read it that knows none of those."""
    unread: dict[str, Any] = {name: None for name in NEWER[event.kind] if getattr(event, name) is not None}
    return replace(event, **unread) if unread else event


def may_lack_subject(event: Event) -> bool:
    """Whether it is no error if the pool does not have what the event is about.

    A feed of vehicles lists disabled ones too, which `ingest` has left out.
    """
    return event.subject == "block" or isinstance(event, Unpair) or bool(getattr(event, "until_moved", None))


def shown(location: Location) -> str:
    return repr(location) if isinstance(location, str) else ",".join(f"{value:.15g}" for value in location)


def named(event: Event) -> str:
    """How a message begins that is about this event."""
    return f"{type(event).__name__} {getattr(event, 'id', '')!r}"
