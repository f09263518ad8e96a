"""Events that have not been read yet: their kinds, and the servers that send them with their own tokens."""

from typing import Any

from rmgraph import rights
from rmgraph.events import FIELDS, SENDABLE, Event, Request
from rmgraph.readers.column_names import key
from rmgraph.rights import SentBy


def kind_of(event: Any) -> str:
    """The event is an object or a JSON value, perhaps with its sender."""
    if isinstance(event, SentBy):
        event = event.event
    if isinstance(event, Event):
        return event.kind
    fields = event.items() if isinstance(event, dict) else ()
    stated = (str(value).strip().casefold() for name, value in fields if key(name) == "event")
    return next((kind for kind in stated if kind in SENDABLE), Request.kind)


def signed(sent: SentBy) -> Any:
    """A server always acts as itself, so it need not name itself in an event about a request."""
    kind = kind_of(sent)
    rights.check_kind(kind)
    if "server" not in FIELDS[kind] or not isinstance(sent.event, dict):
        return sent.event
    stated = {name: value for name, value in sent.event.items() if value not in (None, "")}
    return sent.event if "server" in map(key, stated) else stated | {"server": sent.server}
