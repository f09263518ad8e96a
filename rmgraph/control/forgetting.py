"""`forget`: erases finished requests and old log entries, a part at a time, so that other writers get their
turns.
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import partial

from rmgraph.control.controller import Controller
from rmgraph.control.retrying import retry
from rmgraph.dispatch.batch import Batch
from rmgraph.events import Forget
from rmgraph.model import bookmarks
from rmgraph.model.delta import Delta
from rmgraph.model.header import Header
from rmgraph.model.log import Entry
from rmgraph.results import Receipt
from rmgraph.stores import old_formats
from rmgraph.stores.base import Stale

_REQUESTS = 2_000  # to a commit
_EVENTS = 10_000


def forget(
    controller: Controller, before: float, turn: Callable[[], AbstractContextManager[None]], rebuild: bool
) -> int:
    """Returns how many requests it erased. If it is cut short, the same call finishes the work."""
    store = controller.store
    with turn():
        while not (header := controller.header()).is_current:
            with suppress(Stale):
                retry(lambda: old_formats.migrate(store, controller.name))
    erased = 0
    after_id = ""
    while True:
        with turn():
            read = partial(store.requests, header, "finished", before=before, after=after_id, most=_REQUESTS)
            page = retry(read)
            if not page:
                break
            answers = controller.write(header, Batch([Forget(request.id) for request in page]))
        erased += sum(isinstance(answer, Receipt) and not answer.replayed for answer in answers)
        after_id = page[-1].id
    after: int | None = 0
    while after is not None:
        with turn():
            after = retry(partial(_trim_log, controller, before, after))
    if rebuild:
        with turn():
            retry(store.scrub)
    return erased


def _trim_log(controller: Controller, before: float, after: int) -> int | None:
    """Drop the old entries among the next ones. Returns the step to go on after, or None at the end."""
    store = controller.store
    try:
        header = controller.require(store.lock(controller.name))
        entries = store.log(header, after, _EVENTS, events=False)
        delta = Delta.next_version(header)
        delta.dropped_log = [entry.step for entry in entries if _time_of(header, entry) < before]
        # Times only grow, so one entry at most has events on both sides.
        first_kept = next((each for each in entries if each.time is not None and each.time >= before), None)
        if first_kept is not None:
            logged = store.log(header, first_kept.step - 1, 1)[0].logged()
            kept = [row for row in logged if (row.time or 0.0) >= before]
            if len(kept) < len(logged):
                delta.dropped_log.append(first_kept.step)
                delta.log = [Entry.of(kept, first_kept.token)]
        if delta.dropped_log:
            last_erased = delta.log[0].first - 1 if delta.log else max(delta.dropped_log)
            bookmarks.drop_up_to(delta.after, last_erased)
            store.commit(delta)
        return entries[-1].step if entries and first_kept is None else None
    finally:
        store.unlock()


def _time_of(header: Header, entry: Entry) -> float:
    """An entry without a time is from before the pool's migration, or from before its first event."""
    return next(time for time in (entry.time, header.migration.time, -math.inf) if time is not None)
