"""`forget`: erases finished requests and old log entries, a part at a time, so that other writers get their
turns.
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import partial

from rmgraph.control import migration
from rmgraph.control.controller import Controller
from rmgraph.control.retrying import retry
from rmgraph.dispatch.dispatcher import Batch
from rmgraph.events import Forget
from rmgraph.model import bookmarks
from rmgraph.model.delta import Delta
from rmgraph.model.header import Header
from rmgraph.model.log import Entry
from rmgraph.stores.base import Stale

_REQUESTS = 2_000  # to a commit
_EVENTS = 10_000


def forget(controller: Controller, before: float, turn: Callable[[], AbstractContextManager[None]]) -> int:
    """Returns how many requests it erased. If it is cut short, the same call finishes the work."""
    store, erased, after_id = controller.store, 0, ""
    with turn():
        while not (pool := controller.header()).has_log:
            with suppress(Stale):
                retry(lambda: migration.migrate(store, controller.name))
    while True:
        with turn():
            page = retry(
                partial(store.requests, pool, "finished", before=before, after=after_id, most=_REQUESTS)
            )
            if not page:
                break
            answers = controller.write(pool, Batch([Forget(request.id) for request in page]))
        erased += sum(not getattr(answer, "replayed", True) for answer in answers)
        after_id = page[-1].id
    after: int | None = 0
    while after is not None:
        with turn():
            after = retry(partial(_trim_log, controller, before, after))
    with turn():
        retry(store.scrub)
    return erased


def _trim_log(controller: Controller, before: float, after: int) -> int | None:
    """Drop the old entries among the next ones. Returns the step to go on after, or None at the end."""
    store = controller.store
    try:
        pool = controller.require(store.lock(controller.name))
        entries, delta = store.log(pool, after, _EVENTS, events=False), Delta.next_version(pool)
        delta.dropped_log = [entry.step for entry in entries if _time_of(pool, entry) < before]
        # Times only grow, so one entry at most has events on both sides.
        first_kept = next((e for e in entries if e.time is not None and e.time >= before), None)
        if first_kept is not None:
            logged = store.log(pool, first_kept.step - 1, 1)[0].logged()
            if len(kept := [row for row in logged if (row.time or 0.0) >= before]) < len(logged):
                delta.dropped_log.append(first_kept.step)
                delta.log = [Entry.of(kept, first_kept.token)]
        if delta.dropped_log:
            gone = delta.log[0].first - 1 if delta.log else max(delta.dropped_log)
            bookmarks.write(delta.after, [mark for mark in bookmarks.read(pool) if mark.step > gone])
            store.commit(delta)
        return entries[-1].step if entries and first_kept is None else None
    finally:
        store.unlock()


def _time_of(pool: Header, entry: Entry) -> float:
    """An entry without a time is from format 1, or from before the pool's first event."""
    return next(time for time in (entry.time, pool.migrated, -math.inf) if time is not None)
