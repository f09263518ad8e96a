"""A job is checked whole before its first write: against the pool, and against any earlier run of it."""

import uuid
from collections.abc import Container, Sequence
from dataclasses import dataclass, field

from rmgraph.control.controller import Controller
from rmgraph.control.retrying import retry
from rmgraph.dispatch import replays
from rmgraph.dispatch.batch import Batch
from rmgraph.dispatch.dispatcher import strict_refusal
from rmgraph.dispatch.handlers import HANDLERS
from rmgraph.errors import InputError
from rmgraph.events import Event, EventWithId
from rmgraph.intake import conversion
from rmgraph.intake.area import Area
from rmgraph.model import bookmarks
from rmgraph.model.header import Header
from rmgraph.model.records import Bookmark
from rmgraph.readers import ReadOptions
from rmgraph.readers.options import Role
from rmgraph.stores.base import Store


@dataclass
class Job:
    events: Sequence[Event]
    now: float | None = None  # the time of those that have none
    bookmark: Bookmark | None = None  # how far an earlier run has come, in a job that keeps one
    skipped: set[int] = field(default_factory=set)  # the indices of events that the pool would refuse
    warnings: conversion.Warnings = field(default_factory=dict)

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

    def check(events: Sequence[Event], name: str, of_reader: conversion.Warnings) -> dict[int, InputError]:
        nonlocal job
        bad = area.faults(events, name)
        warnings = _with_strays(area, events, bad, of_reader)
        if header.settings.strict:
            bad = {index: strict_refusal(each) for index, each in warnings.items()} | bad
        known = controller.known_servers(header)
        stored = retry(lambda: _stored(controller.store, header, events, known))
        refusals = replays.foresee(events, stored, known, bad, header)
        indices = [index for index in range(len(events)) if index not in refusals]
        job = Job([events[index] for index in indices], now)
        if warnings:
            job.warnings = {
                place: warnings[index] for place, index in enumerate(indices) if index in warnings
            }
        if role == "requests" and _needs_bookmark(header, job.events):
            _resume(header, job)
        late = _rehearse(controller, header, job)
        job.skipped = set(late)
        return refusals | {indices[index]: refusal for index, refusal in late.items()}

    conversion.take(rows, role, area, options, check, conversion.strictness_of(header))
    return job


def _with_strays(
    area: Area, events: Sequence[Event], bad: Container[int], of_reader: conversion.Warnings
) -> conversion.Warnings:
    """The reader's warnings, and one for each event that is far outside the pool."""
    usable = [index for index in range(len(events)) if index not in bad] if bad else range(len(events))
    strays = conversion.stray_warnings(area, [events[index] for index in usable] if bad else events)
    warnings = dict(of_reader)
    for position, stray in strays.items():
        warnings[usable[position]] = [*warnings.get(usable[position], ()), stray]
    return warnings


def _needs_bookmark(header: Header, events: Sequence[Event]) -> bool:
    """An event that was refused in one run must not get its turn in the next, so that needs one too."""
    return bookmarks.are_needed(header, events) or bool(_doubtful(header, events))


def _doubtful(header: Header, events: Sequence[Event]) -> list[int]:
    """The indices of the events that their handlers may refuse."""
    settings = header.settings
    return [index for index, event in enumerate(events) if HANDLERS[type(event)].may_refuse(event, settings)]


def _stored(
    store: Store, header: Header, events: Sequence[Event], known_servers: Container[str]
) -> dict[tuple[str | None, str], replays.Stored]:
    """The stored requests and servers that these events are about, by subject and id."""
    named = [event for event in events if isinstance(event, EventWithId)]
    requests = {event.id: None for event in named if event.subject == "request"}
    servers = {
        event.id: None
        for event in named
        if event.subject == "server" and (event.introduces or event.id not in known_servers)
    }
    found: dict[tuple[str | None, str], replays.Stored] = {}
    if requests and header.totals.requests:
        found |= {("request", each.id): each for each in store.requests(header, "by_id", ids=list(requests))}
    if servers:
        found |= {("server", each.id): each for each in store.servers(header, "by_id", ids=list(servers))}
    return found


def _resume(header: Header, job: Job) -> None:
    """A job that was cut short keeps its stamp, so no request expires for the time that it stood still."""
    total = len(job.events)
    earlier = bookmarks.find(header, job.events) or Bookmark(uuid.uuid4().hex[:12], 0, None)
    job.now = earlier.stamp if earlier.done < earlier.total == total else job.now
    job.bookmark = earlier._replace(total=total, stamp=job.now)


def _rehearse(controller: Controller, header: Header, job: Job) -> dict[int, InputError]:
    """Whether a handler's check refuses an event depends on earlier decisions. So those are tried out."""
    start = job.resumes_at
    doubtful = _doubtful(header, job.events)
    # If a request is refused, so are the later events about it.
    if any(job.events[index].introduces for index in doubtful):
        doubtful.append(len(job.events) - 1)
    if not doubtful or doubtful[-1] < start:
        return {}
    batch = Batch(job.events[start : doubtful[-1] + 1], job.now, len(job.events))
    answers = retry(lambda: controller.rehearse(controller.metric(header), batch))
    return {index: answer for index, answer in enumerate(answers, start) if isinstance(answer, InputError)}
