"""Commits the events of a job in batches."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress

from rmgraph.control.controller import Controller
from rmgraph.control.lifecycle import Progress
from rmgraph.control.planning import Job
from rmgraph.dispatch.batch import Batch
from rmgraph.errors import InputError, StoreError
from rmgraph.model.bookmarks import Digest
from rmgraph.model.header import Header
from rmgraph.results import Answer

_FIRST_BATCH = 2_000
_SMALLEST_BATCH = 50
_SECONDS = 3.0  # that a batch should take at most, so that none holds a lock for long


def run(
    controller: Controller,
    header: Header,
    job: Job,
    size: int | None,
    progress: Progress,
    turn: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> Iterator[list[Answer]]:
    """Yields the answers of each commit, and starts the next only when asked for more.

    Unless a `size` is set, slow work gets smaller batches. `turn` is held for each write.
    """
    count = size or (_SMALLEST_BATCH if header.metric == "network" else _FIRST_BATCH)
    batches = _Batches(job)
    batch = batches.next(count)
    while batch is not None:
        done = batches.done
        following = batches.next(count)
        try:
            with turn():
                controller.warm_up(header, batch)
                began = time.monotonic()
                answers = controller.write(header, batch, following)
        except KeyboardInterrupt:
            # The next batch is prepared during a commit, so most of the time Ctrl-C meets one.
            with suppress(StoreError):
                with turn():
                    committed = controller.was_committed(batch)
                if committed:
                    yield _accepted(batch.answers)
            raise
        fitting = int(count * _SECONDS / max(time.monotonic() - began, 1e-3))
        progress(done, len(job.events))
        yield _accepted(answers)
        # Another controller has got in since the job was checked. Or an earlier run has skipped the event.
        refusals = [answer for answer in answers if isinstance(answer, InputError)]
        if refusals and not batch.repeated:
            raise refusals[0]
        batch = following
        count = size or max(_SMALLEST_BATCH, min(fitting, 2 * count, controller.store.largest_batch))


class _Batches:
    """Cuts a job into batches. What an earlier run has applied goes in batches of its own."""

    def __init__(self, job: Job) -> None:
        self.done = 0
        self._job = job
        self._digest = Digest(job.events)

    def next(self, count: int) -> Batch | None:
        job = self._job
        start = self.done
        repeated = start < job.resumes_at
        self.done = min(start + count, job.resumes_at if repeated else len(job.events))
        if self.done == start:
            return None
        indices = [index for index in range(start, self.done) if index not in job.skipped]
        batch = Batch([job.events[index] for index in indices], job.now, len(job.events), repeated=repeated)
        if job.warnings:
            batch.warnings = {
                place: job.warnings[index] for place, index in enumerate(indices) if index in job.warnings
            }
        if job.bookmark is not None and not repeated:
            batch.bookmark = job.bookmark._replace(done=self.done, digest=self._digest.of_first(self.done))
        return batch


def _accepted(answers: list[Answer | InputError]) -> list[Answer]:
    return [answer for answer in answers if not isinstance(answer, InputError)]
