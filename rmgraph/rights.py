"""What a narrow token may do. A route, an event or a field that these tables do not name is closed to it.

What also depends on the pool's state is checked in the event's commit, by dispatch/rules/senders.py.
views/sight.py says what such a token sees.
"""

from typing import Any, Literal, NamedTuple

from rmgraph import events
from rmgraph.errors import ForbiddenError, VoidTokenError
from rmgraph.events import Event

Role = Literal["driver", "tracker", "rider"]

# By the method, and the path after /pools/{pool}/.
ROUTES: dict[tuple[str, str], Role] = {
    ("POST", "events"): "driver",
    ("GET", "server"): "driver",
    ("GET", "servers/{id}"): "driver",
    ("GET", "request"): "driver",
    ("GET", "requests"): "driver",
    ("GET", "requests/{id}"): "driver",
    ("GET", "standby"): "driver",
    ("GET", "log"): "driver",
    ("GET", "positions"): "tracker",
    ("POST", "positions"): "tracker",
    ("GET", "track"): "rider",
}
# These cannot send a header, so their token may be in the address. Their routes are for them alone.
IN_THE_ADDRESS = ("tracker", "rider")

# What a server may send, with the fields that it may set beside `id`, `time` and `data`.
EVENTS = {
    "move": ("location", "bearing"),
    "pause": (),
    "resume": ("location", "bearing"),
    "accept": ("server",),
    "decline": ("server",),
    "arrive": ("server",),
    "pickup": ("server", "to"),
    "heading": ("server", "location", "eta"),
    "release": ("server", "location", "outcome"),
}


class Bearer(NamedTuple):
    """What a narrow token says."""

    role: Role
    pool: str
    subject: str  # the id of its server or its request
    issued: float
    expires: float


class SentBy(NamedTuple):
    """An event, or the JSON value of one, that a server has sent with its own token."""

    server: str
    event: Any


def check_kind(kind: str) -> None:
    if kind not in EVENTS:
        raise ForbiddenError(f"A server's token cannot send `{kind}`. It may send {', '.join(EVENTS)}.")


def check_event(event: Event, sender: str) -> None:
    """Refuse what a server may never send."""
    check_kind(event.kind)
    allowed = ("id", "time", "data", *EVENTS[event.kind])
    for name in events.FIELDS[event.kind]:
        value = getattr(event, name)
        if name not in allowed and value is not None and value is not False:
            raise ForbiddenError(f"A server's token cannot send `{name}`.")
    check_own(getattr(event, "id" if event.subject == "server" else "server"), sender)
    if getattr(event, "outcome", None) == "cancelled":
        raise ForbiddenError("A server's token cannot cancel a request. Send `decline`.")


def check_own(named: str | None, server: str) -> None:
    if named not in (None, server):
        raise ForbiddenError(f"This token is for server {server!r} alone.")


def never_held(server: str) -> ForbiddenError:
    """It does not say whether there is such a request."""
    return ForbiddenError(f"This token is only for the requests that server {server!r} holds or has held.")


def has_retired(server: str) -> VoidTokenError:
    return VoidTokenError(f"Server {server!r} has retired, so its token no longer works.")
