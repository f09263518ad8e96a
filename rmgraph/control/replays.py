"""An id that comes again gets its stored answer if its content is the same, and is a conflict if not."""

from rmgraph import events
from rmgraph.events import Location
from rmgraph.results import Decision
from rmgraph.stores.records import Request, Server


def shown(location: Location) -> str:
    return repr(location) if isinstance(location, str) else ",".join(f"{value:.15g}" for value in location)


def decision(request: Request) -> Decision:
    return Decision(request.seq, request.id, request.server, request.cost, request.phi, request.status)


def request_conflict(event: events.Request, stored: Request) -> str | None:
    if event.location == stored.location:
        return None
    return f"request {event.id!r} is already stored at {shown(stored.location)}, not {shown(event.location)}"


def release_conflict(event: events.Release, stored: Request) -> str | None:
    if stored.released is None or event.location == stored.released_at:
        return None
    where = "without a new place" if stored.released_at is None else f"at {shown(stored.released_at)}"
    return f"request {event.id!r} was already released {where}"


def add_conflict(event: events.Add, stored: Server) -> str | None:
    origin = stored.origin or stored.location
    if (event.location, event.capacity) == (origin, stored.capacity):
        return None
    return f"server {event.id!r} is already stored, added at {shown(origin)} with capacity {stored.capacity}"


def sentence(fault: str) -> str:
    return f"{fault[0].upper()}{fault[1:]}."
