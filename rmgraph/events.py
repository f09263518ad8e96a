"""What can happen to a pool. Every event is safe to send twice.

Each class here is the one definition of its kind of event. The readers, the checks on Python's input, the
commands and the log all work from its fields, which have one meaning in every kind.
"""

from collections.abc import Sequence
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar, Literal, TypeAlias

# Coordinates ((lat, lon) under geo), or the name of a place in a cost table.
Location: TypeAlias = tuple[float, ...] | str
Data: TypeAlias = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Event:
    kind: ClassVar[str]  # its name in a file, the stream and the log
    subject: ClassVar[Literal["request", "server"] | None] = None  # what its `id` names
    introduces: ClassVar[bool] = False  # it brings its subject into the pool; any other needs it to be there
    once: ClassVar[bool] = False  # it can happen only once to its subject, so its id tells a repeat

    # Seconds since 1970, once it has been checked. Without a time, the controller stamps the event.
    time: Any = field(default=None, kw_only=True, repr=False)
    data: Data | None = field(default=None, kw_only=True, repr=False, hash=False)


@dataclass(frozen=True, slots=True)
class EventWithId(Event):
    id: str


@dataclass(frozen=True, slots=True)
class Request(EventWithId):
    """A request arrives and needs a server."""

    kind, subject, introduces, once = "request", "request", True, True
    location: Location
    needs: Sequence[str] = field(default=(), repr=False)
    priority: float = field(default=0.0, repr=False)


@dataclass(frozen=True, slots=True)
class Add(EventWithId):
    """Add one server to the pool."""

    kind, subject, introduces, once = "add", "server", True, True
    location: Location
    capacity: int = 1
    tags: Sequence[str] = field(default=(), repr=False)


@dataclass(frozen=True, slots=True)
class Release(EventWithId):
    """End a request, and free its server where it stands or at a new place."""

    kind, subject, once = "release", "request", True
    location: Location | None = None


@dataclass(frozen=True, slots=True)
class Retire(EventWithId):
    """Take a server out of the pool for good. A busy one finishes first."""

    kind, subject, once = "retire", "server", True


@dataclass(frozen=True, slots=True)
class Move(EventWithId):
    """Report a server's new position, whether it is free or busy."""

    kind, subject = "move", "server"
    location: Location


@dataclass(frozen=True, slots=True)
class Pause(EventWithId):
    """Give a server no more requests for now. It finishes those that it has."""

    kind, subject = "pause", "server"


@dataclass(frozen=True, slots=True)
class Resume(EventWithId):
    """Bring a paused server back, perhaps at another place or with another vehicle."""

    kind, subject = "resume", "server"
    location: Location | None = None
    capacity: int | None = None
    tags: Sequence[str] | None = None


@dataclass(frozen=True, slots=True)
class Decline(EventWithId):
    """Take a request back from its server, which never gets it again, and decide it anew."""

    kind, subject = "decline", "request"
    server: str


@dataclass(frozen=True, slots=True)
class Tick(Event):
    """Let time pass, so that waiting requests are decided or expire."""

    kind = "tick"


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
    """The pool's settings change. None leaves one as it is, and 0 seconds or an infinite cost lifts it."""

    kind = "configure"
    learn: bool | None = None
    patience: float | None = None
    window: float | None = None
    max_cost: float | None = None


@dataclass(frozen=True, slots=True)
class Forget(EventWithId):
    """A finished request is erased. This takes no step, as the log must not name the request."""

    kind, subject = "forget", "request"


SENDABLE: dict[str, type[Event]] = {
    event.kind: event for event in (Request, Add, Release, Retire, Move, Pause, Resume, Decline, Tick)
}
KINDS = SENDABLE | {event.kind: event for event in (Retry, Forecast, Configure)}
# The names of each kind's fields, with `time` and `data` last, and of those that it cannot do without.
FIELDS = {
    kind: tuple(
        item.name
        for item in sorted(fields(event), key=lambda item: item.kw_only is True)
        if item.metadata.get("logged", True)
    )
    for kind, event in KINDS.items()
}
REQUIRED = {
    kind: tuple(item.name for item in fields(event) if item.default is MISSING)
    for kind, event in KINDS.items()
}


def shown(location: Location) -> str:
    return repr(location) if isinstance(location, str) else ",".join(f"{value:.15g}" for value in location)
