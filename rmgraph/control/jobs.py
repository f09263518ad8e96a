"""A job is many events that are checked whole, and then committed in batches."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress

from rmgraph.control.controller import Controller
from rmgraph.control.lifecycle import Progress
from rmgraph.control.retrying import retry
from rmgraph.dispatch import conflicts
from rmgraph.dispatch.dispatcher import Batch
from rmgraph.errors import InputError, StoreError
from rmgraph.events import Event, EventWithId
from rmgraph.intake import checking, taking
from rmgraph.model.header import Header
from rmgraph.readers import ReadOptions
from rmgraph.readers.options import Role
from rmgraph.results import Answer

_FIRST_BATCH = 2_000
_SMALLEST_BATCH = 50
_SECONDS = 3.0  # that a batch should take at most, so that none holds a lock for long


def checked(
    controller: Controller,
    pool: Header,
    rows: taking.Rows,
    role: Role,
    options: ReadOptions | None,
    allow_swapped: bool,
) -> list[Event]:
    """The events, unless one is bad, conflicts with the pool, or names something that will not exist."""
    store, metric = controller.store, controller.metric(pool)

    def stored(events: Sequence[Event]) -> dict[tuple[str | None, str], conflicts.Stored]:
        def ids(subject: str) -> list[str]:
            return list({e.id: None for e in events if e.subject == subject and isinstance(e, EventWithId)})

        found: dict[tuple[str | None, str], conflicts.Stored] = {}
        if pool.requests and (asked := ids("request")):
            found |= {("request", r.id): r for r in store.requests(pool, "by_id", ids=asked)}
        if asked := ids("server"):
            found |= {("server", s.id): s for s in store.servers(pool, "by_id", ids=asked)}
        return found

    def check(events: Sequence[Event], name: str) -> dict[int, InputError]:
        bad = checking.place_faults(metric, [] if allow_swapped else pool.sample, events, name)
        return conflicts.foresee(events, retry(lambda: stored(events)), bad)

    return taking.take(rows, role, taking.shape_of(pool), options, check)[0]


def run(
    controller: Controller,
    pool: Header,
    events: Sequence[Event],
    size: int | None,
    now: float | None,
    progress: Progress,
    turn: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> Iterator[list[Answer]]:
    """Yields the answers of each commit, and starts the next only when asked for more.

    Unless a `size` is set, slow work gets smaller batches. `turn` is held for each write.
    """
    count, done = size or (_SMALLEST_BATCH if pool.metric == "network" else _FIRST_BATCH), 0
    batch = Batch(events[:count], now, len(events))
    while batch.events:
        done += len(batch.events)
        following = Batch(events[done : done + count], now, len(events))
        try:
            with turn():
                controller.warm_up(pool, batch)
                began = time.monotonic()
                answers = controller.write(pool, batch, following if following.events else None)
        except KeyboardInterrupt:
            # The next batch is prepared during a commit, so most of the time Ctrl-C meets one.
            with suppress(StoreError):
                with turn():
                    committed = controller.was_committed(batch)
                if committed:
                    yield _accepted(batch.answers)
            raise
        fitting = int(count * _SECONDS / max(time.monotonic() - began, 1e-3))
        progress(done, len(events))
        yield _accepted(answers)
        # Another controller has got in since the job was checked.
        for refusal in (answer for answer in answers if isinstance(answer, InputError)):
            raise refusal
        batch, count = (
            following,
            size or max(_SMALLEST_BATCH, min(fitting, 2 * count, controller.store.largest_batch)),
        )


def _accepted(answers: list[Answer | InputError]) -> list[Answer]:
    return [answer for answer in answers if not isinstance(answer, InputError)]
