"""The one interpreter of events. Stored pools, comparisons and benchmarks all feed it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from typing import Any, Self, TypeAlias

from rmgraph import events
from rmgraph.dispatch import configuring, deciding, pricing, request_events, saving, server_events, waiting
from rmgraph.dispatch.draft import Draft
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.errors import InputError
from rmgraph.events import Event, EventWithId
from rmgraph.metrics import Metric
from rmgraph.model import bookmarks
from rmgraph.model.bookmarks import Bookmark
from rmgraph.model.delta import Delta
from rmgraph.model.header import Header
from rmgraph.model.log import Touched
from rmgraph.model.needs import Need, NeedRequests, NeedServers
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.tables import Columns, StoredPair, StoredRequest
from rmgraph.results import Answer, Logged

# A handler gets a run of events of its kind, and yields their answers in turn. It may raise a `Need` or an
# `InputError` for the next event, but only before that event has changed anything.
Handler: TypeAlias = Callable[[WorkingSet, Sequence[Any]], Iterator[Answer]]


def _each(handle: Callable[[WorkingSet, Any], Answer]) -> Handler:
    return lambda working, run: (handle(working, event) for event in run)


def _handlers(rule: request_events.Rule) -> dict[type[Event], Handler]:
    return {
        events.Request: partial(request_events.request, rule=rule),
        events.Retry: _each(partial(request_events.retry, rule=rule)),
        events.Release: _each(request_events.release),
        events.Decline: _each(request_events.decline),
        events.Forget: _each(request_events.forget),
        events.Add: server_events.add,
        events.Retire: _each(server_events.retire),
        events.Move: server_events.move,
        events.Pause: _each(server_events.pause),
        events.Resume: _each(server_events.resume),
        events.Tick: _each(waiting.tick),
        events.Forecast: _each(pricing.forecast),
        events.Configure: _each(configuring.configure),
    }


@dataclass(eq=False)
class Batch:
    """Events to apply in order, the answer or refusal of each that has been, and in the end their delta."""

    events: Sequence[Event]
    now: float | None = None  # the time of the events that have none; None leaves the pool's clock alone
    job_size: int = 1  # how many events the whole job has, which decides the engine
    # To save a read, assume that the requests' ids are new. The commit fails if one is not.
    assume_new: bool = False
    bookmark: Bookmark | None = None  # how far its job will have come
    repeated: bool = False  # an earlier run of its job has applied it
    answers: list[Answer | InputError] = field(default_factory=list)
    delta: Delta | None = None  # None if they have changed nothing

    def reset(self, *, assume_new: bool) -> None:
        self.assume_new, self.answers, self.delta = assume_new, [], None

    @property
    def replayed(self) -> bool:
        return any(getattr(answer, "replayed", False) for answer in self.answers)


class Dispatcher:
    """Applies events to the part of a pool that it has been given, and says when it needs more."""

    def __init__(
        self, header: Header, metric: Metric, engine: str = "auto", rule: request_events.Rule = deciding.by_rm
    ) -> None:
        self.working = WorkingSet(header, metric, engine)
        self._saved = header
        self._handlers = _handlers(rule)

    @classmethod
    def in_memory(cls, pool: Snapshot, metric: Metric, rule: request_events.Rule = deciding.by_rm) -> Self:
        """A pool that has had no request yet, and no store. Drive it with `answer`."""
        dispatcher = cls(pool.header, metric, rule=rule)
        dispatcher.working.load_servers(NeedServers("working"), pool.fleet, [])
        dispatcher.working.whole = True
        return dispatcher

    def answer(self, events: Sequence[Event], now: float | None = None) -> list[Answer | InputError]:
        """Apply events to a pool in memory, and keep no record of what they changed."""
        batch = Batch(events, now)
        self._answer(batch)
        self.working.draft = Draft()
        return batch.answers

    def apply(self, batch: Batch) -> Need | None:
        """Finish the batch, or stop before one of its events and return what that needs."""
        try:
            self._answer(batch)
        except Need as need:
            return need.with_traceback(None)
        if self.working.draft.logged or self.working.draft.forgotten:
            if batch.bookmark is not None:
                bookmarks.place(self.working.header, batch.bookmark)
            batch.delta = saving.save(self.working, self._saved)
            self._saved = batch.delta.after
        return None

    def first_need(self, batch: Batch) -> Need | None:
        """What it lacks of the servers and requests that the batch names, if anything."""
        try:
            self._require_subjects(batch.events, batch.assume_new)
        except Need as need:
            return need.with_traceback(None)
        return None

    def unsaved(self) -> Touched:
        """What has changed since the last delta."""
        working, draft = self.working, self.working.draft
        rows = working.touched | draft.edited | draft.moved
        return Touched([working.servers[row].id for row in rows], list(draft.queued))

    @property
    def is_cluttered(self) -> bool:
        """Whether so many of the servers in memory have retired that it pays to start afresh."""
        return self.working.finished > 1_000 + len(self.working.servers) // 2

    def suits(self, header: Header) -> bool:
        """Whether it can go on from this version of its pool."""
        own = self.working.header
        return (header.spacing, header.forgotten) == (
            own.spacing,
            own.forgotten,
        ) and not self.working.draft.forgotten

    def go_on_from(
        self,
        header: Header,
        servers: Columns,
        pairs: list[StoredPair],
        queued: list[str],
        requests: list[StoredRequest],
    ) -> None:
        """Take up another version of the pool, given all that is `Touched` between memory and that.

        `requests` are those of the `queued` ids that the store has.
        """
        working = self.working
        working.finished += header.retired - self._saved.retired
        for id in queued:
            working.queue.discard(id)
        working.start_from(header)
        working.replace_servers(servers, pairs)
        working.seat(requests)
        self._saved = header

    def _answer(self, batch: Batch) -> None:
        self.working.matcher.expect(batch.job_size)
        self.working.now, self.working.repeating = batch.now, batch.repeated
        while remaining := batch.events[len(batch.answers) :]:
            self._require_subjects(remaining, batch.assume_new)
            try:
                for kind, run in groupby(remaining, type):
                    self._apply_run(self._handlers[kind], list(run), batch)
            except InputError as refusal:
                batch.answers.append(refusal)

    def _apply_run(self, handler: Handler, run: list[Event], batch: Batch) -> None:
        working, header = self.working, self.working.header
        step, sealed = header.step, working.matcher.sealer.sealed
        for index, answer in enumerate(handler(working, run)):
            if sealed:
                working.note_sealed()
            if header.step != step:
                step = header.step
                answer = waiting.settled(working, answer) if header.waiting else answer
                working.draft.logged.append(Logged(step, header.clock, run[index], answer))
            batch.answers.append(answer)

    def _require_subjects(self, remaining: Sequence[Event], assume_new: bool) -> None:
        """Ask at once for all the requests that these events name, and then for all the servers."""
        working = self.working
        if working.whole:
            return
        if working.header.may_wait:
            waiting.require(working)
        named = [
            event
            for event in remaining
            if not (assume_new and type(event) is events.Request) and isinstance(event, EventWithId)
        ]
        asked = [event.id for event in named if event.subject == "request"]
        if missing := working.missing("request", asked):
            raise NeedRequests("by_id", {"ids": missing})
        asked = [id for event in named for id in self._servers_of(event) if id]
        if missing := working.missing("server", asked):
            raise NeedServers("by_id", {"ids": missing})

    def _servers_of(self, event: EventWithId) -> tuple[str | None, ...]:
        if event.subject == "server":
            return (event.id,)
        stored = None if event.introduces else self.working.requests.get(event.id)
        if isinstance(event, events.Decline):
            return (event.server,)
        if stored is None:
            return ()
        return (
            (stored.offline,)
            if isinstance(event, events.Forget)
            else (stored.server,) * (stored.released is None)
        )
