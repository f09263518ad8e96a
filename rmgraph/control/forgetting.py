"""`forget`: erases finished requests and old log entries, in small commits, so that other writers go on.

The log leads the way. An old entry says which requests ended in it, so the work is in proportion to what is
erased, and not to what is kept.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from typing import TypeVar

from rmgraph.control.controller import Controller
from rmgraph.control.retrying import retry
from rmgraph.dispatch.batch import Batch
from rmgraph.events import Accept, Arrive, Pickup, Release, Unpair
from rmgraph.model import bookmarks, drives, editions, figures, stages, timeline
from rmgraph.model.delta import Delta
from rmgraph.model.figures import SERVERS
from rmgraph.model.header import Header
from rmgraph.model.log import Entry
from rmgraph.model.stored_request import StoredRequest
from rmgraph.results import Decision, Logged
from rmgraph.stores import snapshots
from rmgraph.stores.base import Store

T = TypeVar("T")
Turn = Callable[[], AbstractContextManager[None]]  # keeps other threads off the connection

# To a commit. Other writers wait for one.
_REQUESTS = 500
_EVENTS = 2_000
_PAGES = 200  # of figures


def forget(store: Store, name: str, before: float, turn: Turn, *, rebuild: bool) -> int:
    """Returns how many requests it erased. If it is cut short, the same call finishes the work."""
    controller = Controller(store, name)  # the pool's own may be set to load the whole fleet
    with turn():
        header = controller.migrate()
    eraser = _Eraser(controller, header, before, turn)
    eraser.follow_log(past_untimed=rebuild)
    if rebuild:
        eraser.sweep()
    if header.learning.count:
        eraser.erase_places_of_drives()
    if header.figures.since is not None and header.figures.since < before:
        eraser.erase_figures_of_servers()
    if header.streets.blocks is not None:
        eraser.erase_lifted_blocks()
    with turn():
        retry(partial(store.scrub, rebuild=rebuild))
    return eraser.erased


class _Eraser:
    def __init__(self, controller: Controller, header: Header, before: float, turn: Turn) -> None:
        self._controller = controller
        self._store = controller.store
        self._header = header  # as it was at the start
        self._rewound = header.rewound
        self._before = before
        self._turn = turn
        self.erased = 0

    def follow_log(self, *, past_untimed: bool) -> None:
        """Erase the old events, each after the requests that it ended.

        Times only grow, so the old entries come first. Only the entries of format 1 break that order, as they
        count as of the migration. With `past_untimed`, it looks for old entries behind those too.
        """
        after = 0
        while entries := self._in_turn(partial(snapshots.page, self._store, self._header, after, _EVENTS)):
            old = [entry for entry in entries if self._is_old(self._time_of(entry.step, entry.time))]
            old_steps = {entry.step for entry in old}
            rows = [row for entry in old for row in entry.logged()]
            # One entry at most has events on both sides.
            newer = (entry for entry in entries if entry.time is not None and entry.step not in old_steps)
            first_newer = next(newer, None)
            split = None
            if first_newer is not None and self._is_old(self._time_of(*first_newer.logged(most=1)[0][:2])):
                both = first_newer.logged()
                rows += (row for row in both if self._is_old(self._time_of(row.step, row.time)))
                rest = [row for row in both if row.step > rows[-1].step]
                split = (first_newer, Entry.of(rest, first_newer.token))
            if rows:
                self._erase(_ended_in(rows))
                self._in_turn(partial(self._drop_entries, old, split, rows[-1].step))
            if first_newer is not None or not (old or past_untimed):
                return
            after = entries[-1].step

    def sweep(self) -> None:
        """Look through all requests, for any whose ending an earlier `forget` has taken from the log."""
        read = partial(self._store.requests, self._header, "finished", before=self._before, most=_REQUESTS)
        after = ""
        while page := self._in_turn(partial(read, after=after)):
            self._erase([request.id for request in page])
            after = page[-1].id

    def erase_places_of_drives(self) -> None:
        """The pool keeps what it has learned of their costs and times."""

        def erase() -> None:
            with self._locked() as delta:
                learning = delta.before.learning
                stored = self._store.drives(delta.before, drives.all_pages(learning))
                pages = {number: drives.without_places(page, self._before) for number, page in stored.items()}
                delta.drives = {number: page for number, page in pages.items() if page is not None}
                if delta.drives:
                    delta.after.learning = replace(learning, erasures=learning.erasures + 1)
                    self._store.commit(delta)

        self._in_turn(erase)

    def erase_figures_of_servers(self) -> None:
        def erase_some() -> bool:
            with self._locked() as delta:
                stored = delta.before.figures
                delta.dropped_figures = self._store.figures(
                    delta.before, SERVERS, -math.inf, self._before, _PAGES
                )
                for page in delta.dropped_figures:
                    if left := figures.marks_from(figures.marks_in(page.lines), self._before):
                        delta.figures.append(figures.page_of(SERVERS, left, page.step, page.number))
                # A spell that is still open counts only from here.
                since = min(self._before, delta.before.clock or self._before)
                delta.after.figures = replace(
                    stored,
                    marks=figures.as_text(figures.marks_from(figures.marks_in(stored.marks), self._before)),
                    marks_since=since if stored.marks_since is None else max(since, stored.marks_since),
                )
                if delta.dropped_figures or delta.after.figures != stored:
                    self._store.commit(delta)
            return len(delta.dropped_figures) == _PAGES

        while self._in_turn(erase_some):
            pass

    def erase_lifted_blocks(self) -> None:
        def erase() -> None:
            with self._locked() as delta:
                stored = editions.blocks(delta.before.streets)
                kept = [block for block in stored if block.lifted is None or block.lifted >= self._before]
                if len(kept) < len(stored):
                    delta.after.streets = editions.with_blocks(delta.before.streets, kept)
                    self._store.commit(delta)

        self._in_turn(erase)

    def _time_of(self, step: int, time: float | None) -> float | None:
        """What was stamped while the clock was ahead has happened by the time that a rewind set it to."""
        return (
            None if time is None else min([time, *(each.after for each in self._rewound if each.step > step)])
        )

    def _is_old(self, time: float | None) -> bool:
        """What has no time is from before the pool's migration, or from before its first event."""
        times = (time, self._header.migration.time, -math.inf)
        return next(each for each in times if each is not None) < self._before

    def _is_due(self, request: StoredRequest) -> bool:
        """An id that the log names may have been erased already, and have come back as a new request."""
        arrival_is_old = request.time is not None or self._is_old(None)
        last = timeline.of(request)[-1]  # which may be a report that has come after its end
        last_heard = last.time
        if last.time == request.ending.ended:
            last_heard = self._time_of(request.ending.released or request.standing.step, last.time)
        return request.has_ended and self._is_old(last_heard) and arrival_is_old

    def _erase(self, ids: Sequence[str]) -> None:
        for start in range(0, len(ids), _REQUESTS):
            paired = self._in_turn(partial(self._erase_unpaired, ids[start : start + _REQUESTS]))
            if paired:
                with self._turn():
                    self._controller.write(self._header, Batch(list(map(Unpair, paired))))
                    self._controller.unload()
                self._in_turn(partial(self._erase_unpaired, paired))

    def _erase_unpaired(self, ids: Sequence[str]) -> list[str]:
        """Erase those that are due. Returns the few of them that must first leave the offline matching."""
        with self._locked() as delta:
            due = list(filter(self._is_due, self._store.requests(delta.before, "by_id", ids=ids)))
            for request in due:
                if request.pair.offline is None:
                    _count_as_forgotten(delta.after, request)
                    delta.forgotten.append(request.id)
            if delta.forgotten:
                self._store.commit(delta)
        self.erased += len(delta.forgotten)
        return [request.id for request in due if request.pair.offline is not None]

    def _drop_entries(self, old: list[Entry], split: tuple[Entry, Entry] | None, last_step: int) -> None:
        """`split` is an entry that is partly old, and what is to be left of it."""
        with self._locked() as delta:
            delta.dropped_log = [entry.step for entry in old]
            if split is not None:
                whole, rest = split
                # Another `forget` may have cut it since, and what that has erased must not come back.
                found = self._store.log(delta.before, whole.step - 1, 1, events=False)
                if found and found[0].first < rest.first:
                    delta.dropped_log.append(whole.step)
                    delta.log = [rest]
            bookmarks.drop_up_to(delta.after, last_step)
            self._store.commit(delta)

    @contextmanager
    def _locked(self) -> Iterator[Delta]:
        """Holds the pool's lock, and gives an empty delta to its next version."""
        try:
            header = self._controller.require_same(self._header, self._store.lock(self._header.name))
            yield Delta.next_version(header)
        finally:
            self._store.unlock()

    def _in_turn(self, action: Callable[[], T]) -> T:
        with self._turn():
            return retry(action)


def _ended_in(rows: Iterable[Logged]) -> list[str]:
    """The requests that these events have released, withdrawn or let expire, or have reported on since."""
    ids = []
    for row in rows:
        if (
            isinstance(row.event, Release | Accept | Arrive | Pickup)
            and row.answer.stage not in stages.PROGRESS
        ):
            ids.append(row.event.id)
        answers = (row.answer, *row.answer.decided)
        ids += (each.request for each in answers if isinstance(each, Decision) and each.status == "expired")
    return list(dict.fromkeys(ids))


def _count_as_forgotten(header: Header, request: StoredRequest) -> None:
    """The totals keep what a forgotten request added to them."""
    totals = header.totals
    if request.server is not None:
        phi = request.assignment.phi or 0.0
        totals.keep_share(header.t, phi, request.cost or 0.0, request.pair.sealed_cost or 0.0)
        totals.forgotten_assigned += 1
        totals.forgotten_cost += request.cost or 0.0
    if request.stage == stages.EXPIRED:
        totals.forgotten_expired += 1
    totals.forgotten += 1
    totals.forgotten_seqs += request.seq
