"""A job is checked whole before its first write: against the pool, and against any earlier run of it."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field

from rmgraph.control.controller import Controller
from rmgraph.control.retrying import retry
from rmgraph.dispatch import conflicts
from rmgraph.dispatch.dispatcher import Batch
from rmgraph.errors import InputError
from rmgraph.events import Decline, Event, EventWithId, Resume
from rmgraph.intake import conversion
from rmgraph.intake.area import Area
from rmgraph.model import bookmarks
from rmgraph.model.bookmarks import Bookmark
from rmgraph.model.header import Header
from rmgraph.readers import ReadOptions
from rmgraph.readers.options import Role


@dataclass
class Job:
    events: Sequence[Event]
    now: float | None = None  # the time of those that have none
    bookmark: Bookmark | None = None  # how far an earlier run has come, in a job that keeps one
    skipped: set[int] = field(default_factory=set)  # the indices of events that the pool would refuse

    @property
    def resumes_at(self) -> int:
        return self.bookmark.done if self.bookmark else 0


def plan(
    controller: Controller,
    pool: Header,
    rows: conversion.Rows,
    role: Role,
    options: ReadOptions | None,
    allow_swapped: bool,
    now: float | None,
) -> Job:
    """The job, unless an event is bad, conflicts with the pool, or names something that will not exist."""
    area, job = Area.of(pool, controller.metric(pool), allow_swapped), Job([])

    def check(events: Sequence[Event], name: str) -> dict[int, InputError]:
        nonlocal job
        bad = area.faults(events, name)
        stored, known = retry(lambda: _stored(controller, pool, events)), controller.known_servers(pool)
        refusals = conflicts.foresee(events, stored, known, bad, pool)
        indices = [index for index in range(len(events)) if index not in refusals]
        job = Job([events[index] for index in indices], now)
        if role == "requests" and bookmarks.are_needed(pool, job.events):
            _resume(pool, job)
        late = _rehearse(controller, pool, job)
        job.skipped = set(late)
        return refusals | {indices[index]: refusal for index, refusal in late.items()}

    conversion.take(rows, role, area, options, check, strict=pool.patience is not None)
    return job


def _stored(
    controller: Controller, pool: Header, events: Sequence[Event]
) -> dict[tuple[str | None, str], conflicts.Stored]:
    store, known = controller.store, controller.known_servers(pool)
    named = [event for event in events if isinstance(event, EventWithId)]
    found: dict[tuple[str | None, str], conflicts.Stored] = {}
    if pool.requests and (asked := list({e.id: None for e in named if e.subject == "request"})):
        found |= {("request", r.id): r for r in store.requests(pool, "by_id", ids=asked)}
    if asked := list(
        {e.id: None for e in named if e.subject == "server" and (e.introduces or e.id not in known)}
    ):
        found |= {("server", s.id): s for s in store.servers(pool, "by_id", ids=asked)}
    return found


def _resume(pool: Header, job: Job) -> None:
    """A job that was cut short keeps its stamp, so no request expires for the time that it stood still."""
    total = len(job.events)
    earlier = bookmarks.find(pool, job.events) or Bookmark(uuid.uuid4().hex[:12], 0, None)
    job.now = earlier.stamp if earlier.done < earlier.total == total else job.now
    job.bookmark = earlier._replace(total=total, stamp=job.now)


def _rehearse(controller: Controller, pool: Header, job: Job) -> dict[int, InputError]:
    """Whether a server may decline, or shrink, depends on earlier decisions. So those are tried out."""
    start = job.resumes_at
    doubtful = [
        index
        for index, event in enumerate(job.events)
        if type(event) is Decline or (type(event) is Resume and event.capacity is not None)
    ]
    if not doubtful or doubtful[-1] < start:
        return {}
    batch = Batch(job.events[start : doubtful[-1] + 1], job.now, len(job.events))
    answers = retry(lambda: controller.rehearse(controller.metric(pool), batch))
    return {index: answer for index, answer in enumerate(answers, start) if isinstance(answer, InputError)}
