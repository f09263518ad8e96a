"""A job is checked whole before its first write: against the pool, and against any earlier run of it."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from rmgraph.control.controller import Controller
from rmgraph.control.retrying import retry
from rmgraph.dispatch import conflicts
from rmgraph.dispatch.batch import Batch
from rmgraph.dispatch.dispatcher import strict_refusal
from rmgraph.dispatch.handlers import HANDLERS
from rmgraph.dispatch.rules import clock
from rmgraph.errors import InputError
from rmgraph.events import Add, Event, EventWithId, Retire
from rmgraph.intake import conversion
from rmgraph.intake.area import Area
from rmgraph.model import bookmarks
from rmgraph.model.header import Header
from rmgraph.model.records import Bookmark
from rmgraph.model.tables import StoredServer
from rmgraph.readers import ReadOptions
from rmgraph.readers.options import Role
from rmgraph.stores.base import Store

_Subject: TypeAlias = tuple[str | None, str]  # "request" or "server", and an id
_Stored: TypeAlias = dict[_Subject, conflicts.Stored]


@dataclass
class Job:
    events: Sequence[Event]
    now: float | None = None  # the time of those that have none
    bookmark: Bookmark | None = None  # how far an earlier run has come, in a job that keeps one
    skipped: set[int] = field(default_factory=set)  # the indices of events that the pool would refuse
    warnings: dict[int, Sequence[str]] = field(default_factory=dict)  # by index

    @property
    def resumes_at(self) -> int:
        return self.bookmark.done if self.bookmark else 0


def plan(
    controller: Controller,
    header: Header,
    rows: conversion.Rows,
    role: Role,
    options: ReadOptions | None,
    allow_swapped: bool,
    now: float | None,
) -> Job:
    """The job, unless an event is bad, conflicts with the pool, or names something that will not exist."""
    area = Area.of(header, controller.metric(header), allow_swapped)
    job = Job([])

    def check(events: Sequence[Event], name: str, warnings: conversion.Warnings) -> dict[int, InputError]:
        nonlocal job
        bad = area.faults(events, name)
        if header.settings.live:
            bad |= {
                index: clock.refusal(event)
                for index, event in enumerate(events)
                if clock.is_ahead(event, now)
            }
        if header.settings.strict:
            bad = _refused_by_strict(area, events, bad, warnings) | bad
        known = controller.known_servers(header)
        stored = retry(lambda: _stored(controller.store, header, events, known))
        if options is not None and options.skip_bad_rows:
            bad = bad | _skipped_earlier(header, events, stored, known, bad)
        refusals = conflicts.foresee(events, stored, known, bad, header)
        refusals = {at: conversion.with_way_out(events[at], each, options) for at, each in refusals.items()}
        indices = [index for index in range(len(events)) if index not in refusals]
        job = Job([events[index] for index in indices], now)
        if warnings:
            job.warnings = {
                place: warnings[index] for place, index in enumerate(indices) if index in warnings
            }
        doubtful = _doubtful(header, job.events, area.leaves_map_to_pool(events))
        # An event that was refused in one run must not get its turn in the next.
        if role == "requests" and (refusals or doubtful or bookmarks.are_needed(header, job.events)):
            _resume(header, job)
        late = _rehearse(controller, header, job, doubtful)
        job.skipped = set(late)
        return refusals | {indices[index]: refusal for index, refusal in late.items()}

    taken = conversion.take_with_strays(rows, role, area, options, check, conversion.strictness_of(header))
    if taken.strays:
        kept = [index for index in range(len(job.events)) if index not in job.skipped]
        for position, stray in conversion.stray_warnings(*taken).items():
            job.warnings[kept[position]] = [*job.warnings.get(kept[position], ()), stray]
    return job


def _refused_by_strict(
    area: Area, events: Sequence[Event], bad: Container[int], warnings: conversion.Warnings
) -> dict[int, InputError]:
    """The events that the reader warns of, and those that are far outside the pool."""
    indices = [index for index in range(len(events)) if index not in bad]
    usable = [events[index] for index in indices]
    strays = conversion.stray_warnings(usable, area.strays(usable))
    refusals = {indices[position]: strict_refusal([stray]) for position, stray in strays.items()}
    return refusals | {index: strict_refusal(each) for index, each in warnings.items()}


def _doubtful(header: Header, events: Sequence[Event], places_unchecked: bool) -> list[int]:
    """The indices of the events that the dispatcher may refuse."""

    def may_be_off_map(event: Event) -> bool:
        location = getattr(event, "location", None)
        return location is not None and (
            event.locates_request or event.introduces or isinstance(location, str)
        )

    return [
        index
        for index, event in enumerate(events)
        if HANDLERS[type(event)].may_refuse(event, header.settings)
        or (places_unchecked and may_be_off_map(event))
    ]


def _stored(store: Store, header: Header, events: Sequence[Event], known_servers: Container[str]) -> _Stored:
    """The stored requests and servers that these events are about, by subject and id."""
    named = [event for event in events if isinstance(event, EventWithId)]
    requests = {event.id: None for event in named if event.subject == "request"}
    servers = {
        event.id: None
        for event in named
        if event.subject == "server" and (event.introduces or event.id not in known_servers)
    }
    found: _Stored = {}
    if requests and header.totals.requests:
        found |= {("request", each.id): each for each in store.requests(header, "by_id", ids=list(requests))}
    if servers:
        found |= {("server", each.id): each for each in store.servers(header, "by_id", ids=list(servers))}
    return found


def _skipped_earlier(
    header: Header,
    events: Sequence[Event],
    stored: _Stored,
    known_servers: Container[str],
    bad: dict[int, InputError],
) -> dict[int, InputError]:
    """The refusals of an earlier run of this job, as far as that run came.

    The job itself may have removed their cause since, as when a `pause` stands before its server's `add`.
    So the events are judged again as of the start of each stored job, to see whether its bookmark fits then.
    """
    subjects = _changed_further_down(events) & stored.keys() if stored and header.jobs else set()
    if not subjects:
        return {}
    named = {(event.subject, event.id) for event in events if isinstance(event, EventWithId)}
    servers = {id for subject, id in named - subjects if subject == "server" and id in known_servers}
    furthest = _came_to(header, events, conflicts.foresee(events, stored, known_servers, bad, header))
    skipped = {}
    for start in bookmarks.starts(header):
        refusals = conflicts.foresee(events, _as_of(start, stored, subjects), servers, bad, header)
        end = _came_to(header, events, refusals)
        if end > furthest:
            furthest = end
            skipped = {index: refusal for index, refusal in refusals.items() if index < end}
    return skipped


def _changed_further_down(events: Sequence[Event]) -> set[_Subject]:
    """The subjects that the job names before it introduces them, and the servers that it adds and retires."""
    first: dict[_Subject, Event] = {}
    found: set[_Subject] = set()
    for event in events:
        if isinstance(event, EventWithId):
            subject = (event.subject, event.id)
            earliest = first.setdefault(subject, event)
            comes_late = event.introduces and not earliest.introduces
            if comes_late or (type(event) is Retire and type(earliest) is Add):
                found.add(subject)
    return found


def _as_of(start: bookmarks.Start, stored: _Stored, subjects: set[_Subject]) -> _Stored:
    """What was stored then, as far as it concerns whether these subjects had come or had retired."""
    then = dict(stored)
    for subject in subjects:
        record = stored[subject]
        if not isinstance(record, StoredServer):
            if record.seq > start.requests:
                del then[subject]
        elif record.added > start.step:
            del then[subject]
        elif record.retired is not None and record.retired > start.step:
            then[subject] = replace(record, retired=None)
    return then


def _came_to(header: Header, events: Sequence[Event], refused: Container[int]) -> int:
    """The index after the last event that an earlier run has done, if one has left out just these. Else 0."""
    indices = [index for index in range(len(events)) if index not in refused]
    earlier = bookmarks.find(header, [events[index] for index in indices])
    return indices[earlier.done - 1] + 1 if earlier else 0


def _resume(header: Header, job: Job) -> None:
    """A job that was cut short keeps its stamp, so no request expires for the time that it stood still."""
    total = len(job.events)
    earlier = bookmarks.find(header, job.events) or bookmarks.new(header)
    job.now = earlier.stamp if earlier.done < earlier.total == total else job.now
    job.bookmark = earlier._replace(total=total, stamp=job.now)


def _rehearse(controller: Controller, header: Header, job: Job, doubtful: list[int]) -> dict[int, InputError]:
    """Whether a handler's check refuses an event depends on earlier decisions. So those are tried out."""
    start = job.resumes_at
    # If a request is refused, so are the later events about it.
    may_lose_a_request = any(job.events[index].introduces for index in doubtful)
    end = len(job.events) if may_lose_a_request else max(doubtful, default=-1) + 1
    if end <= start:
        return {}
    batch = Batch(job.events[start:end], job.now, len(job.events))
    answers = retry(lambda: controller.rehearse(batch))
    return {index: answer for index, answer in enumerate(answers, start) if isinstance(answer, InputError)}
