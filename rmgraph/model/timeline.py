"""A request's past: one list that only grows. Its declines, lapses, edits and answers are all read from it.

It is stored as a JSON array, with an object for each entry. Most requests only arrive, perhaps wait, and end.
Their records say all that, so they store no timeline.
"""

import json
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from rmgraph.model import stages
from rmgraph.model.stored_request import StoredRequest

# The causes of an entry that are no event. Any other cause is the kind of the event, such as "decline".
BOOKING = "booking"  # it has come due
ROUND = "round"  # it has got a server after waiting
LAPSE = "lapse"
RESCUE = "rescue"  # its server had fallen silent on the way
PATIENCE = "patience"  # it has waited for too long


class Entry(NamedTuple):
    """One thing that has happened to a request. Its fields' names are the keys that are stored."""

    cause: str
    # How it has left the request. The stage is None where that is not known.
    time: float | None = None  # the pool's clock
    stage: str | None = None
    server: str | None = None
    # The assignment that it has taken back.
    lost_by: str | None = None
    lost_cost: float | None = None
    lost: Mapping[str, Any] | None = None  # more of its fields after a rescue, which may yet be undone
    # What tells an event that comes late, or again.
    sent: float | None = None  # the time that its event was sent with
    made: float | None = None  # the time that a driver's report counts as made at, if that is before `time`
    checksums: Sequence[int] = ()  # of that event, if it had a time
    fields: Sequence[str] = ()  # of the order, whose values are now from this event
    kept: Sequence[str] = ()  # those of them that it has only repeated
    first: Mapping[str, Any] | None = None  # what the order had in the fields that change for the first time

    @property
    def true_time(self) -> float | None:
        return self.time if self.made is None else self.made

    def changes(self, *names: str) -> bool:
        """Whether it has given the order a new value in one of these fields."""
        return any(name in self.fields and name not in self.kept for name in names)


def of(request: StoredRequest) -> tuple[Entry, ...]:
    return implied(request) if request.timeline is None else decoded(request.timeline)


def implied(request: StoredRequest) -> tuple[Entry, ...]:
    """The timeline of a request to which nothing has happened that its record does not show."""
    stage, status, _, decided, *_ = request.standing
    server = request.server
    if stage == stages.NEW:
        return ()
    ending: tuple[Entry, ...] = ()
    if request.has_ended:
        cause = PATIENCE if stage == stages.EXPIRED else "release"
        ending = (Entry(cause, request.ending.ended, stage, server, made=request.ending.release_time),)
        stage = {"assigned": stages.ON_THE_WAY, "unserved": stages.UNSERVED}.get(status, stages.WAITING)
    if server is None or decided is None:
        return (Entry("request", request.time, stage, server), *ending)
    has_waited = request.wait.expires is not None
    arrival = Entry("request", request.time, stages.WAITING if has_waited else stages.UNSERVED)
    return (arrival, Entry(ROUND if has_waited else "retry", decided, stage, server), *ending)


def stored_form(request: StoredRequest, entries: tuple[Entry, ...]) -> str | None:
    """What the `timeline` of this record must be, if these are to be its entries."""
    return None if entries == implied(request) else _encoded(entries)


def extended(request: StoredRequest, entry: Entry) -> str:
    """Its timeline with one more entry, as JSON."""
    if request.timeline is None:
        return _encoded((*implied(request), entry))
    return f"{request.timeline[:-1]},{_encoded([entry])[1:]}"


def set_back(text: str, time: float) -> str:
    """A stored timeline in which no time is later than this one."""

    def by_then(entry: Entry) -> Entry:
        later: dict[str, Any] = {
            name: time for name in ("time", "sent", "made") if (getattr(entry, name) or time) > time
        }
        return entry._replace(**later)

    return _encoded(list(map(by_then, decoded(text))))


def _encoded(entries: Sequence[Entry]) -> str:
    """A field that says nothing is left out."""
    objects = [
        {name: value for name, value in entry._asdict().items() if value not in (None, (), [], {})}
        for entry in entries
    ]
    return json.dumps(objects, separators=(",", ":"))


@lru_cache(maxsize=256)
def decoded(text: str) -> tuple[Entry, ...]:
    return tuple(Entry(**fields) for fields in json.loads(text))


# What the timeline tells. An implied one has nothing to say to any of these.


def _stored(request: StoredRequest) -> tuple[Entry, ...]:
    return () if request.timeline is None else decoded(request.timeline)


def losses(request: StoredRequest) -> list[Entry]:
    """The entries at which a server has lost it, in order."""
    return [entry for entry in _stored(request) if entry.lost_by is not None]


def former_holders(request: StoredRequest) -> frozenset[str | None]:
    """The servers that have lost it, for whatever cause."""
    return frozenset(entry.lost_by for entry in losses(request))


def _lost_by(request: StoredRequest, cause: str) -> list[str]:
    return [entry.lost_by for entry in _stored(request) if entry.lost_by and entry.cause == cause]


def declined_by(request: StoredRequest) -> list[str]:
    return _lost_by(request, "decline")


def rescued_from(request: StoredRequest) -> list[str]:
    return _lost_by(request, RESCUE)


def barred(request: StoredRequest) -> list[str]:
    """The servers that the pool never gives it again."""
    return declined_by(request) + rescued_from(request)


def lapsed_by(request: StoredRequest) -> list[str]:
    """The servers that have let an offer of it lapse, the latest last."""
    return _lost_by(request, LAPSE)


def was_taken_back(request: StoredRequest) -> bool:
    """Whether a server has lost it in any other way than by declining it."""
    return any(entry.cause != "decline" for entry in losses(request))


def split_at_present_hold(request: StoredRequest) -> tuple[Sequence[Entry], Sequence[Entry]]:
    """The entries from before its last change of holder, and those from that on."""
    entries = of(request)
    start = len(entries) - 1
    while start and entries[start].lost_by is None and entries[start - 1].server == request.server:
        start -= 1
    return entries[:start], entries[start:]


def last_assigned_to(request: StoredRequest) -> str | None:
    """The server that its last `assign` named."""
    return next((entry.server for entry in reversed(_stored(request)) if entry.cause == "assign"), None)


def answer_times(request: StoredRequest) -> list[float]:
    """When each `assign` was sent, and each answer of a driver."""
    return [entry.sent for entry in _stored(request) if entry.sent is not None and entry.cause != "amend"]


def amended(request: StoredRequest) -> list[str]:
    """The fields of its order that an `amend` has given."""
    return list({name: None for entry in _stored(request) if entry.cause == "amend" for name in entry.fields})


def field_times(request: StoredRequest) -> dict[str, float]:
    """For each field of its order that is from a later event, when that was sent."""
    return {name: entry.sent for entry in _stored(request) if entry.sent is not None for name in entry.fields}


def first_values(request: StoredRequest) -> dict[str, Any]:
    """The fields of its order that are no longer as they were first sent, with what they were then."""
    first = {name: value for entry in _stored(request) for name, value in (entry.first or {}).items()}
    return first | {name: as_location(first[name]) for name in ("location", "destination") if name in first}


def as_location(decoded_value: Any) -> Any:
    """JSON gives coordinates back as a list."""
    return tuple(decoded_value) if isinstance(decoded_value, list) else decoded_value
