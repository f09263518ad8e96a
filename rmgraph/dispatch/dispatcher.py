"""The one interpreter of events. Stored pools, comparisons and benchmarks all feed it."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, Self

from rmgraph.dispatch import answers, bulk, loading, replays, saving, settling
from rmgraph.dispatch.batch import Batch
from rmgraph.dispatch.changes import Changes
from rmgraph.dispatch.handlers import HANDLERS
from rmgraph.dispatch.holders import Holders
from rmgraph.dispatch.replays import Verdict
from rmgraph.dispatch.rules import clock, senders, streets
from rmgraph.dispatch.rules.deciding.policies import Policy
from rmgraph.dispatch.rules.servers import silence
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.errors import ConflictError, InputError
from rmgraph.events import Event, Request, Tick, Unpair
from rmgraph.metrics import Metric
from rmgraph.model import bookmarks
from rmgraph.model.drives import Drives
from rmgraph.model.header import Header
from rmgraph.model.log import Touched
from rmgraph.model.missing import Missing, MissingRequests, MissingServers
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.tables import Columns, StoredPair
from rmgraph.results import Answer


def apply_event(
    working: WorkingSet, event: Event, doubts: Sequence[str] = (), sender: str | None = None
) -> Answer:
    """What one event means. A batch is its events, applied one at a time by this.

    `doubts` are the warnings that the event comes with, and `sender` is the server whose token it has.
    It raises a refusal only before anything has changed, and `Missing` only where it can be tried again.
    """
    working.begin(event)
    working.sender = sender
    if sender is not None:
        senders.check(working, event, sender)
    handler = HANDLERS[type(event)]
    verdict = replays.judge(working, event)
    has_effect = verdict in (Verdict.NEW, Verdict.TOO_LATE)
    if has_effect:
        if working.is_repeated and handler.may_refuse(event, working.header.settings):
            raise ConflictError("An earlier run of this job has refused this event.")
        if working.header.settings.live and clock.is_ahead(event, working.controller_clock):
            raise clock.refusal(event)
        if working.header.streets.edition:
            streets.check_place(working, event)
        handler.check(working, event)
    is_doubted = (doubts or working.warnings) and (has_effect or verdict is Verdict.NEEDLESS)
    if is_doubted and working.header.settings.strict:
        raise strict_refusal([*doubts, *working.warnings])
    if not has_effect:
        return answers.with_warnings(answers.without_effect(working, event, verdict), working.warnings)

    if type(event) is Unpair:  # the log must not name a request that is about to be erased
        return handler.apply(working, event)

    settling.require_for_event(working)
    if working.header.streets.ends is not None:
        streets.lift_what_has_ended(working)
    if verdict is Verdict.TOO_LATE:
        answer = answers.without_effect(working, event, verdict)
    else:
        if handler.chooses:
            settling.before(working, event)
        answer = handler.apply(working, event)
    working.note_sealed()
    settling.settle(working)
    if silence.awaits_a_time(working) and working.clock is not None:
        silence.restart(working)
    elif type(event) is Tick and not working.effects:
        return answer
    if event.time is not None:
        clock.warn_of_jump(working)
    answer = answers.with_effects(working, answer)
    working.log(event, answer)
    return answer


def strict_refusal(warnings: Sequence[str]) -> InputError:
    return InputError(f"A pool with --strict refuses what it would warn of: {' '.join(warnings)}")


class Dispatcher:
    """Applies events to the part of a pool that it has been given, and says when a record is missing."""

    def __init__(self, header: Header, metric: Metric, engine: str = "auto") -> None:
        self.working = WorkingSet(header, metric, engine)
        self._saved = header
        loading.restore_timers(self.working, header)

    @classmethod
    def in_memory(cls, snapshot: Snapshot, metric: Metric, policy: Policy | None = None) -> Self:
        """A pool that has had no request yet, and no store. Drive it with `answer`.

        A `policy` decides every request, in place of those that a stored pool would use.
        """
        dispatcher = cls(snapshot.header, metric)
        dispatcher.take_servers(MissingServers("working"), snapshot.fleet, [])
        dispatcher.working.has_no_store = True
        dispatcher.working.policy = policy
        return dispatcher

    def answer(self, events: Sequence[Event], now: float | None = None) -> list[Answer | InputError]:
        """Apply events to a pool in memory, and keep no record of what they changed."""
        batch = Batch(events, now)
        self._answer(batch)
        self.working.changes = Changes()
        return batch.answers

    def apply(self, batch: Batch) -> Missing | None:
        """Finish the batch, or stop before one of its events and return what is missing for that."""
        try:
            self._answer(batch)
        except Missing as missing:
            return missing.with_traceback(None)
        working = self.working
        finishes_job = batch.bookmark is not None and bookmarks.finishes(working.header, batch.bookmark)
        has_unpaired = working.totals.unpaired > self._saved.totals.unpaired
        if working.changes.logged or has_unpaired or finishes_job:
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
            # A request that a strict pool would refuse may be a replay, which it does not refuse.
            may_refuse_any = working.header.settings.strict and batch.warnings
            loading.require_subjects(working, remaining, batch.assume_new and not may_refuse_any)
        for _, events_of_one_kind in groupby(remaining, type):
            run = list(events_of_one_kind)
            with bulk.shared_work(working, run):
                self._answer_run(run, batch)
        # These warnings are about the form of an event, so the log does without them.
        for index, warnings in batch.warnings.items():
            answer = batch.answers[index]
            if not isinstance(answer, InputError):
                batch.answers[index] = answers.with_warnings(answer, warnings)

    def _answer_run(self, run: list[Any], batch: Batch) -> None:
        working = self.working
        outcomes = batch.answers
        done = 0
        while done < len(run):
            may_bulk = type(run[done]) is Request and not (batch.warnings and working.header.settings.strict)
            together = bulk.decide(working, run, done) if may_bulk else []
            if together:
                outcomes += together
                done += len(together)
                continue
            event, index = run[done], len(outcomes)
            try:
                outcomes.append(
                    apply_event(working, event, batch.warnings.get(index, ()), batch.senders.get(index))
                )
            except InputError as refusal:
                # A traceback would keep its frames alive.
                outcomes.append(senders.as_told(working, event, refusal).with_traceback(None))
            done += 1

    # Giving it what is missing.

    def first_missing(self, batch: Batch) -> Missing | None:
        """What it lacks of the servers and requests that the batch names, if anything."""
        try:
            loading.require_subjects(self.working, batch.events, batch.assume_new)
        except Missing as missing:
            return missing.with_traceback(None)
        return None

    def take_servers(self, missing: MissingServers, servers: Columns, pairs: list[StoredPair]) -> None:
        loading.take_servers(self.working, missing, servers, pairs)

    def take_requests(self, missing: MissingRequests, requests: list[StoredRequest]) -> None:
        loading.take_requests(self.working, missing, requests)

    def take_drives(self, drives: Drives) -> None:
        self.working.drives = drives.copy()

    # Following other controllers.

    def unsaved(self) -> Touched:
        """What has changed since the last delta."""
        return saving.touched(self.working)

    @property
    def is_cluttered(self) -> bool:
        """Whether so many of the servers in memory have retired that it pays to start afresh."""
        return self.working.retired_in_memory > 1_000 + len(self.working.servers) // 2

    def can_go_on(self, known: Header, header: Header) -> bool:
        """Whether it is enough to read again what the log names between these two versions of the pool."""
        return (
            known.is_current
            and header.uid == known.uid
            and header.streets.edition == known.streets.edition == self.working.header.streets.edition
            and header.rewinds == known.rewinds == self.working.header.rewinds
            and header.layout.spacing == self.working.header.layout.spacing
            and header.totals.unpaired == known.totals.unpaired  # the log does not name those servers
        )

    def go_on_from(
        self,
        header: Header,
        servers: Columns,
        pairs: list[StoredPair],
        kept: list[str],
        requests: list[StoredRequest],
    ) -> None:
        """Take up another version of the pool, given all that is `Touched` between memory and that.

        `requests` are those of the `kept` ids that the store has.
        """
        working = self.working
        working.retired_in_memory += header.totals.retired - self._saved.totals.retired
        before = working.header
        loading.discard_requests(working, kept)
        if (
            header.rescue_since != before.rescue_since
        ):  # the log does not say what has changed while it was off
            working.holders = Holders()
        working.start_from(header)
        loading.replace_servers(working, servers, pairs)
        loading.restore_requests(working, requests)
        loading.restore_timers(working, before)
        self._saved = header
