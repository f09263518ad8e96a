"""What can happen to a pool. Every event is safe to send twice.

Each class here is the one definition of its kind of event. The readers, the checks on Python's input and
the log all work from its fields, which have one meaning in every kind.
"""

from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar, Literal, TypeAlias

# Coordinates ((lat, lon) under geo), or the name of a place in a cost table.
Location: TypeAlias = tuple[float, ...] | str


@dataclass(frozen=True, slots=True)
class Event:
    kind: ClassVar[str]  # its name in a file, the stream and the log
    subject: ClassVar[Literal["request", "server"] | None] = None  # what its `id` names
    introduces: ClassVar[bool] = False  # it brings its subject into the pool; any other needs it to be there


@dataclass(frozen=True, slots=True)
class EventWithId(Event):
    id: str


@dataclass(frozen=True, slots=True)
class Request(EventWithId):
    """A request arrives and needs a server."""

    kind, subject, introduces = "request", "request", True
    location: Location


@dataclass(frozen=True, slots=True)
class Add(EventWithId):
    """A server joins the pool."""

    kind, subject, introduces = "add", "server", True
    location: Location
    capacity: int = 1


@dataclass(frozen=True, slots=True)
class Release(EventWithId):
    """The request with this id ends, and its server is free again, at `location` if that is given."""

    kind, subject = "release", "request"
    location: Location | None = None


@dataclass(frozen=True, slots=True)
class Retire(EventWithId):
    """The server with this id takes no more requests."""

    kind, subject = "retire", "server"


# The events below come from an operator's commands, and never from a file.


@dataclass(frozen=True, slots=True)
class Retry(EventWithId):
    """An unserved request is offered again."""

    kind, subject = "retry", "request"


@dataclass(frozen=True, slots=True)
class Forecast(Event):
    """So many more requests are expected, like those at the points of `history`."""

    kind = "forecast"
    expect: int
    history: Any = field(default=None, compare=False, metadata={"logged": False})


@dataclass(frozen=True, slots=True)
class Configure(Event):
    """The pool's settings change. None leaves one as it is."""

    kind = "configure"
    learn: bool | None = None


SENDABLE: dict[str, type[Event]] = {event.kind: event for event in (Request, Add, Release, Retire)}
KINDS = SENDABLE | {event.kind: event for event in (Retry, Forecast, Configure)}
# The names of each kind's fields, and of those that it cannot do without.
FIELDS = {
    kind: tuple(item.name for item in fields(event) if item.metadata.get("logged", True))
    for kind, event in KINDS.items()
}
REQUIRED = {
    kind: tuple(item.name for item in fields(event) if item.default is MISSING)
    for kind, event in KINDS.items()
}


def shown(location: Location) -> str:
    return repr(location) if isinstance(location, str) else ",".join(f"{value:.15g}" for value in location)
