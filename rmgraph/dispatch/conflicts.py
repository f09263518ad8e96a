"""When an event is refused because of what the pool holds.

An id that comes again gets its stored answer if its content is the same, and is a conflict if not.
"""

from collections.abc import Mapping, Sequence

from rmgraph.errors import ConflictError, InputError, NotFoundError
from rmgraph.events import Add, Event, EventWithId, Release, Request, shown
from rmgraph.model.tables import StoredRequest, StoredServer

Stored = StoredRequest | StoredServer


def conflict(event: EventWithId, stored: Stored) -> str | None:
    """How an event contradicts what is stored under its id, as the end of a sentence."""
    match event, stored:
        case Request(), StoredRequest() if event.location != stored.location:
            where = f"{shown(stored.location)}, not {shown(event.location)}"
            return f"request {event.id!r} is already stored at {where}"
        case Release(), StoredRequest() if (
            stored.released is not None and event.location != stored.released_at
        ):
            where = "without a new place" if stored.released_at is None else f"at {shown(stored.released_at)}"
            return f"request {event.id!r} was already released {where}"
        case Add(), StoredServer():
            origin = stored.origin or stored.location
            if (event.location, event.capacity) != (origin, stored.capacity):
                how = f"at {shown(origin)} with capacity {stored.capacity}"
                return f"server {event.id!r} is already stored, added {how}"
    return None


def check(event: EventWithId, stored: Stored | None, pool: str) -> None:
    """Refuse an event whose subject is missing, or is stored otherwise."""
    if stored is None:
        if not event.introduces:
            raise NotFoundError(f"Pool {pool!r} has no {event.subject} {event.id!r}.")
    elif reason := conflict(event, stored):
        raise ConflictError(f"{reason[0].upper()}{reason[1:]}.")


def foresee(
    events: Sequence[Event], stored: Mapping[tuple[str | None, str], Stored], bad: Mapping[int, InputError]
) -> dict[int, InputError]:
    """`bad`, and the events of a job that `check` would refuse. `stored` is by subject and id."""
    refusals = dict(bad)
    earlier: dict[tuple[str, str], Event] = {}
    for index, event in enumerate(events):
        if index in bad or not isinstance(event, EventWithId):
            continue
        id, introduction = event.id, "add" if event.subject == "server" else "request"
        first = earlier.get((event.kind, id))
        if first is not None and first != event:
            refusals[index] = ConflictError(f"duplicate id {id!r}, used earlier with other content")
        elif (subject := stored.get((event.subject, id))) and (reason := conflict(event, subject)):
            refusals[index] = ConflictError(reason)
        elif not (event.introduces or subject or (introduction, id) in earlier):
            refusals[index] = NotFoundError(f"there is no {event.subject} {id!r} to {event.kind}")
        else:
            earlier[event.kind, id] = event
    return refusals
