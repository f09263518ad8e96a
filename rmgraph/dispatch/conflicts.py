"""When an event is refused because of what the pool holds.

An id that comes again gets its stored answer if its content is the same, and is a conflict if not.
"""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

from rmgraph import values
from rmgraph.errors import ConflictError, InputError, NotFoundError
from rmgraph.events import Add, Decline, Event, EventWithId, Release, Request, shown
from rmgraph.model.header import Header
from rmgraph.model.tables import StoredRequest, StoredServer

Stored = StoredRequest | StoredServer


def conflict(event: EventWithId, stored: Stored, pool: Header) -> str | None:
    """How an event contradicts what is stored under its id, as the end of a sentence.

    Times are never compared. Nor is what format 1 read past: needs, priority, tags and data.
    """
    match event, stored:
        case Request(), StoredRequest():
            if event.location != stored.location:
                where = f"{shown(stored.location)}, not {shown(event.location)}"
                return f"request {event.id!r} is already stored at {where}"
            own = {"needs": tuple(stored.needs or ()), "priority": stored.priority or 0.0}
            return None if stored.time is None else _other_fields(event, stored, own)
        case Release(), StoredRequest() if (
            stored.released is not None and event.location != stored.released_at
        ):
            where = "without a new place" if stored.released_at is None else f"at {shown(stored.released_at)}"
            return f"request {event.id!r} was already released {where}"
        case Add(), StoredServer() if stored.retired is None:
            origin, capacity, tags = stored.as_added
            if (event.location, event.capacity) != (origin, capacity):
                how = f"at {shown(origin)} with capacity {capacity}"
                return f"server {event.id!r} is already stored, added {how}"
            is_old = pool.format == 1 or stored.number < pool.migrated_servers
            return None if is_old else _other_fields(event, stored, {"tags": tags})
    return None


def _other_fields(event: EventWithId, stored: Stored, fields: dict[str, object]) -> str | None:
    for name, value in (fields | {"data": values.data_from(stored.data)}).items():
        if getattr(event, name) != value:
            had = values.shown(list(value) if isinstance(value, tuple) else value)
            how = f"{name} {had}" if value else f"no {name}"
            return f"{event.subject} {event.id!r} is already stored with {how}"
    return None


def check(event: EventWithId, stored: Stored | None, pool: Header) -> None:
    """Refuse an event whose subject is missing, or is stored otherwise."""
    if stored is None:
        if not event.introduces:
            raise NotFoundError(f"Pool {pool.name!r} has no {event.subject} {event.id!r}.")
    elif event.once and (reason := conflict(event, stored, pool)):
        raise ConflictError(f"{reason[0].upper()}{reason[1:]}.")


def check_holder(event: Decline, stored: StoredRequest, server_exists: bool, pool: Header) -> None:
    if not server_exists:
        raise NotFoundError(f"Pool {pool.name!r} has no server {event.server!r}.")
    if stored.released is not None or stored.server != event.server:
        holder = f"is {stored.status}" if stored.server is None else f"is held by server {stored.server!r}"
        raise ConflictError(
            f"Server {event.server!r} cannot decline request {event.id!r}, "
            f"which {holder if stored.released is None else 'has been released'}."
        )


def foresee(
    events: Sequence[Event],
    stored: Mapping[tuple[str | None, str], Stored],
    servers: Container[str],
    bad: Mapping[int, InputError],
    pool: Header,
) -> dict[int, InputError]:
    """`bad`, and the events of a job that `check` would refuse. `stored` is by subject and id.

    It may leave out the `servers` that are known to be there, unless an event adds them.
    """
    refusals = dict(bad)
    earlier: dict[tuple[str, str], Event] = {}
    for index, event in enumerate(events):
        if index in bad or not isinstance(event, EventWithId):
            continue
        id, introduction = event.id, "add" if event.subject == "server" else "request"
        first = earlier.get((event.kind, id)) if event.once else None
        subject = stored.get((event.subject, id))
        if (
            first is not None
            and first != replace(event, time=first.time)
            and not _has_retired(event, earlier)
        ):
            refusals[index] = ConflictError(f"duplicate id {id!r}, used earlier with other content")
        elif (
            subject
            and event.once
            and not _has_retired(event, earlier)
            and (reason := conflict(event, subject, pool))
        ):
            refusals[index] = ConflictError(reason)
        elif not (
            event.introduces
            or subject
            or (introduction, id) in earlier
            or (event.subject == "server" and id in servers)
        ):
            refusals[index] = NotFoundError(f"there is no {event.subject} {id!r} to {event.kind}")
        else:
            earlier[event.kind, id] = event
    return refusals


def _has_retired(event: EventWithId, earlier: Mapping[tuple[str, str], Event]) -> bool:
    return type(event) is Add and ("retire", event.id) in earlier
