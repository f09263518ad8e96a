"""The one interpreter of events. Stored pools, comparisons and benchmarks all feed it."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, Self

from rmgraph.dispatch import answers, bulk, loading, replays, saving, settling
from rmgraph.dispatch.batch import Batch
from rmgraph.dispatch.changes import Changes
from rmgraph.dispatch.handlers import HANDLERS
from rmgraph.dispatch.rules import waiting
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.errors import InputError
from rmgraph.events import Event, Forget, Request, Tick
from rmgraph.metrics import Metric
from rmgraph.model import bookmarks
from rmgraph.model.header import Header
from rmgraph.model.log import Touched
from rmgraph.model.needs import Need, NeedRequests, NeedServers
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.tables import Columns, StoredPair, StoredRequest
from rmgraph.results import Answer


def apply_event(working: WorkingSet, event: Event) -> Answer:
    """What one event means. A batch is its events, applied one at a time by this.

    It raises a refusal or a `Need` only before the event has changed anything.
    """
    working.begin(event)
    verdict = replays.judge(working, event)
    if verdict is not replays.Verdict.NEW:
        return answers.without_effect(working, event, verdict)
    handler = HANDLERS[type(event)]
    handler.check(working, event)

    answer = handler.apply(working, event)
    working.note_sealed()
    if type(event) is Forget:  # the log must not name the request that it has erased
        return answer
    settled = settling.settle(working)
    if type(event) is Tick and not settled:
        return answer
    answer = answers.with_settled(answer, settled)
    working.log(event, answer)
    return answer


class Dispatcher:
    """Applies events to the part of a pool that it has been given, and says when it needs more."""

    def __init__(self, header: Header, metric: Metric, engine: str = "auto") -> None:
        self.working = WorkingSet(header, metric, engine)
        self._saved = header
        waiting.restore_timers(self.working)

    @classmethod
    def in_memory(cls, snapshot: Snapshot, metric: Metric, *, takes_nearest: bool = False) -> Self:
        """A pool that has had no request yet, and no store. Drive it with `answer`."""
        dispatcher = cls(snapshot.header, metric)
        dispatcher.take_servers(NeedServers("working"), snapshot.fleet, [])
        dispatcher.working.has_no_store = True
        dispatcher.working.takes_nearest = takes_nearest
        return dispatcher

    def answer(self, events: Sequence[Event], now: float | None = None) -> list[Answer | InputError]:
        """Apply events to a pool in memory, and keep no record of what they changed."""
        batch = Batch(events, now)
        self._answer(batch)
        self.working.changes = Changes()
        return batch.answers

    def apply(self, batch: Batch) -> Need | None:
        """Finish the batch, or stop before one of its events and return what that needs."""
        try:
            self._answer(batch)
        except Need as need:
            return need.with_traceback(None)
        working = self.working
        finishes_job = batch.bookmark is not None and bookmarks.finishes(working.header, batch.bookmark)
        if working.changes.logged or working.changes.forgotten or finishes_job:
            if batch.bookmark is not None:
                bookmarks.place(working.header, batch.bookmark)
            batch.delta = saving.save(self.working, self._saved)
            self._saved = batch.delta.after
        return None

    def _answer(self, batch: Batch) -> None:
        working = self.working
        working.matcher.expect(batch.job_size)
        working.controller_clock = batch.now
        working.is_live = batch.live
        working.is_repeated = batch.repeated
        remaining = batch.events[len(batch.answers) :]
        if remaining:
            loading.require_subjects(working, remaining, batch.assume_new)
        for _, events_of_one_kind in groupby(remaining, type):
            run = list(events_of_one_kind)
            with bulk.shared_work(working, run):
                self._answer_run(run, batch.answers)

    def _answer_run(self, run: list[Any], outcomes: list[Answer | InputError]) -> None:
        working = self.working
        done = 0
        while done < len(run):
            together = bulk.decide(working, run, done) if type(run[done]) is Request else []
            if together:
                outcomes += together
                done += len(together)
                continue
            try:
                outcomes.append(apply_event(working, run[done]))
            except InputError as refusal:
                outcomes.append(refusal)
            done += 1

    # Meeting its needs.

    def first_need(self, batch: Batch) -> Need | None:
        """What it lacks of the servers and requests that the batch names, if anything."""
        try:
            loading.require_subjects(self.working, batch.events, batch.assume_new)
        except Need as need:
            return need.with_traceback(None)
        return None

    def take_servers(self, need: NeedServers, servers: Columns, pairs: list[StoredPair]) -> None:
        loading.take_servers(self.working, need, servers, pairs)

    def take_requests(self, need: NeedRequests, requests: list[StoredRequest]) -> None:
        loading.take_requests(self.working, need, requests)

    # Following other controllers.

    def unsaved(self) -> Touched:
        """What has changed since the last delta."""
        return saving.touched(self.working)

    @property
    def is_cluttered(self) -> bool:
        """Whether so many of the servers in memory have retired that it pays to start afresh."""
        return self.working.retired_in_memory > 1_000 + len(self.working.servers) // 2

    def can_go_on_from(self, header: Header) -> bool:
        """Whether the log can tell all that differs between memory and this version of the pool."""
        own = self.working.header
        same_forgotten = (
            header.totals.forgotten == own.totals.forgotten and not self.working.changes.forgotten
        )
        return header.layout.spacing == own.layout.spacing and same_forgotten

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
        working.retired_in_memory += header.totals.retired - self._saved.totals.retired
        for id in queued:
            waiting.discard(working, id)
        working.start_from(header)
        loading.replace_servers(working, servers, pairs)
        waiting.restore(working, [request for request in requests if request.waiting])
        waiting.restore_timers(working)
        self._saved = header
