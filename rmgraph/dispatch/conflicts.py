"""An event that can happen only once is a conflict if it comes again with other content."""

import json
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from rmgraph import events, values
from rmgraph.errors import ConflictError, InputError, NotFoundError
from rmgraph.events import Add, Event, EventWithId, Release, Request, shown
from rmgraph.model import stages, timeline
from rmgraph.model.header import Header
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.tables import StoredServer

Stored: TypeAlias = StoredRequest | StoredServer


def conflict(event: Event, stored: Stored, header: Header) -> str | None:
    """How an event contradicts what is stored under its id, as the end of a sentence.

    Times are never compared. Nor is a field that the record says was `not_kept`.
    """
    if isinstance(event, Request) and isinstance(stored, StoredRequest):
        return _request_conflict(event, stored, header)
    if isinstance(event, Release) and isinstance(stored, StoredRequest):
        return _release_conflict(event, stored)
    if isinstance(event, Add) and isinstance(stored, StoredServer) and stored.retired is None:
        return _add_conflict(event, stored)
    if isinstance(event, events.Retire) and isinstance(stored, StoredServer) and stored.retired is not None:
        differs = values.data_checksum(event.data) != stored.retire_data
        if differs and is_kept(stored, "retire_data"):
            return f"server {event.id!r} has already retired with other data"
    return None


def is_kept(stored: Stored, field: str) -> bool:
    return field not in (stored.not_kept or ())


def _request_conflict(event: Request, request: StoredRequest, header: Header) -> str | None:
    first = request.order._replace(**timeline.first_values(request))
    if event.location != first.location:
        places = f"{shown(first.location)}, not {shown(event.location)}"
        return f"request {event.id!r} is already stored at {places}"
    fields = {
        "needs": tuple(first.needs or ()),
        "priority": first.priority or 0.0,
        "data": values.data_from(first.data),
        "assign_to": first.assign_to,
        "to": first.destination,
    }
    if header.settings.lead is not None and request.seq > header.booking.since:
        fields["pickup_at"] = first.pickup_at
    return _other_field(event, request, fields)


def _release_conflict(event: Release, request: StoredRequest) -> str | None:
    ending = request.ending
    if ending.released is None:
        return None
    if event.location != ending.released_at:
        where = "without a new place" if ending.released_at is None else f"at {shown(ending.released_at)}"
        return f"request {event.id!r} was already released {where}"
    if is_kept(request, "release_data") and values.data_checksum(event.data) != ending.release_data:
        return f"request {event.id!r} was already released with other data"
    if is_kept(request, "outcome") and stages.outcome(event.outcome, request.server) != request.stage:
        return f"request {event.id!r} was already released as {request.stage}"
    return None


def _add_conflict(event: Add, server: StoredServer) -> str | None:
    origin, capacity, tags = server.as_added
    if event.location != origin or event.capacity != capacity:
        return f"server {event.id!r} is already stored, added at {shown(origin)} with capacity {capacity}"
    return _other_field(
        event, server, {"tags": tags, "data": json.loads(server.first_data or server.data or "null")}
    )


def _other_field(event: EventWithId, stored: Stored, fields: dict[str, object]) -> str | None:
    for name, value in fields.items():
        if getattr(event, name) != value and is_kept(stored, name):
            had = values.shown(list(value) if isinstance(value, tuple) else value)
            how = f"{name} {had}" if value else f"no {name}"
            return f"{event.subject} {event.id!r} is already stored with {how}"
    return None


def foresee(
    job: Sequence[Event],
    stored: Mapping[tuple[str | None, str], Stored],
    servers: Container[str],
    bad: Mapping[int, InputError],
    header: Header,
) -> dict[int, InputError]:
    """The refusals in `bad`, and those that `replays.judge` would raise in a job, by index.

    `stored` is by subject and id. It may leave out the `servers` that are known to be there, unless an event
    adds them.
    """
    refusals = dict(bad)
    earlier: dict[tuple[str, str], Event] = {}  # by kind and id
    for index, event in enumerate(job):
        if index in bad or not isinstance(event, EventWithId):
            continue
        subject = stored.get((event.subject, event.id))
        refusal = _foreseen_conflict(event, subject, earlier, header) if event.once else None
        if (
            refusal is None
            and not event.introduces
            and subject is None
            and not events.may_lack_subject(event)
        ):
            refusal = _foreseen_absence(event, earlier, servers)
        if refusal is None:
            earlier[event.kind, event.id] = event
        else:
            refusals[index] = refusal
    return refusals


def _foreseen_conflict(
    event: EventWithId, subject: Stored | None, earlier: Mapping[tuple[str, str], Event], header: Header
) -> InputError | None:
    if type(event) is Add and ("retire", event.id) in earlier:
        return None
    first = earlier.get((event.kind, event.id))
    if any(isinstance(each, Release) and each.may_be_refused for each in (event, first)):
        return None  # a rehearsal must say
    if first is not None and first != replace(event, time=first.time):
        return ConflictError(f"duplicate id {event.id!r}, used earlier with other content")
    reason = None if subject is None else conflict(event, subject, header)
    return None if reason is None else ConflictError(reason)


def _foreseen_absence(
    event: EventWithId, earlier: Mapping[tuple[str, str], Event], servers: Container[str]
) -> InputError | None:
    if event.subject == "server":
        will_exist = event.id in servers or ("add", event.id) in earlier
    else:
        will_exist = ("request", event.id) in earlier
    return None if will_exist else NotFoundError(f"there is no {event.subject} {event.id!r} to {event.kind}")
