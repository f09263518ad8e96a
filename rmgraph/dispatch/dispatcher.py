"""The one interpreter of events. Stored pools, comparisons and benchmarks all feed it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from typing import Any, Self, TypeAlias

from rmgraph import events
from rmgraph.dispatch import deciding, pricing, request_events, saving, server_events
from rmgraph.dispatch.draft import Draft
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.errors import InputError
from rmgraph.events import Event, EventWithId
from rmgraph.metrics import Metric
from rmgraph.model.delta import Delta
from rmgraph.model.header import Header
from rmgraph.model.needs import Need, NeedRequests, NeedServers
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.tables import Columns, StoredPair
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
        events.Add: server_events.add,
        events.Retire: _each(server_events.retire),
        events.Forecast: _each(pricing.forecast),
        events.Configure: _each(pricing.configure),
    }


@dataclass(eq=False)
class Batch:
    """Events to apply in order, the answer or refusal of each that has been, and in the end their delta."""

    events: Sequence[Event]
    now: float | None = None  # the time of the events that have none; None leaves the pool's clock alone
    job_size: int = 1  # how many events the whole job has, which decides the engine
    # To save a read, assume that the requests' ids are new. The commit fails if one is not.
    assume_new: bool = False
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
        if self.working.draft.logged:
            batch.delta = saving.save(self.working, self._saved)
            self._saved = batch.delta.after
        return None

    def unsaved(self) -> list[str]:
        """The servers that have changed since the last delta."""
        working = self.working
        return [working.servers[row].id for row in working.touched | working.draft.edited]

    @property
    def is_cluttered(self) -> bool:
        """Whether so many of the servers in memory have retired that it pays to start afresh."""
        return self.working.finished > 1_000 + len(self.working.servers) // 2

    def suits(self, header: Header) -> bool:
        """Whether it can go on from this version of its pool."""
        return header.spacing == self.working.header.spacing

    def go_on_from(self, header: Header, servers: Columns, pairs: list[StoredPair]) -> None:
        """Take up another version of the pool, given every server in which it differs from memory."""
        self.working.finished += header.retired - self._saved.retired
        self.working.start_from(header)
        self.working.replace_servers(servers, pairs)
        self._saved = header

    def _answer(self, batch: Batch) -> None:
        self.working.matcher.expect(batch.job_size)
        while remaining := batch.events[len(batch.answers) :]:
            self._require_subjects(remaining, batch.assume_new)
            try:
                for kind, run in groupby(remaining, type):
                    self._apply_run(self._handlers[kind], list(run), batch)
            except InputError as refusal:
                batch.answers.append(refusal)

    def _apply_run(self, handler: Handler, run: list[Event], batch: Batch) -> None:
        working, header = self.working, self.working.header
        step, clock, sealed = header.step, header.clock, working.matcher.sealer.sealed
        if batch.now is not None:
            header.clock = batch.now if clock is None else max(clock, batch.now)
        try:
            for index, answer in enumerate(handler(working, run)):
                if sealed:
                    working.note_sealed()
                if header.step != step:
                    step, clock = header.step, header.clock
                    working.draft.logged.append(Logged(step, clock, run[index], answer))
                batch.answers.append(answer)
        finally:
            header.clock = clock  # only an event that changes something moves it

    def _require_subjects(self, remaining: Sequence[Event], assume_new: bool) -> None:
        """Ask at once for all the requests that these events name, and then for all the servers."""
        working = self.working
        if working.whole:
            return
        named = [
            event
            for event in remaining
            if not (assume_new and type(event) is events.Request) and isinstance(event, EventWithId)
        ]
        ids = {event.id: None for event in named if event.subject == "request"}
        if missing := [
            id for id in ids if id not in working.requests and ("request", id) not in working.absent
        ]:
            raise NeedRequests("by_id", {"ids": missing})
        ids = {event.id: None for event in named if event.subject == "server"}
        for event in named:
            ending = (
                working.requests.get(event.id)
                if event.subject == "request" and not event.introduces
                else None
            )
            if ending and ending.server and ending.released is None:
                ids[ending.server] = None
        if missing := [id for id in ids if id not in working.rows and ("server", id) not in working.absent]:
            raise NeedServers("by_id", {"ids": missing})
