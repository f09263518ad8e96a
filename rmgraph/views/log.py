"""A pool's log, a page at a time, and searches in it.

Its times only grow, but for at a rewind. So a time is found by bisection, and the log needs no index for
that. A request's timeline says at which times to look for its events.
"""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from rmgraph.errors import InputError
from rmgraph.events import KINDS, Move
from rmgraph.model import stages, timeline
from rmgraph.model.header import Header
from rmgraph.model.stored_request import StoredRequest
from rmgraph.results import Decision, Logged, LogPage
from rmgraph.stores import old_formats, snapshots
from rmgraph.stores.base import Store
from rmgraph.views import sight
from rmgraph.views.ranges import Range

_STEPS_PER_READ = 20_000
_ALL_TIME = (-math.inf, math.inf)


class Names(NamedTuple):
    """Whom a logged event is about."""

    servers: set[str | None]
    requests: set[str | None]

    @classmethod
    def of(cls, logged: Logged) -> "Names":
        answer = logged.answer
        outcomes = (answer, *answer.decided)
        servers = {
            getattr(logged.event, "server", None),  # its sender, as of a decline
            *(each.server for each in outcomes),
            *(each.previous_server for each in outcomes if isinstance(each, Decision)),
            *answer.silenced,
            *answer.auto_paused,
        }
        return cls(servers, {each.request for each in outcomes})


@dataclass(frozen=True, slots=True)
class Filter:
    """An event passes if it meets every part that is not None."""

    server: str | None = None
    request: str | None = None
    kinds: frozenset[str] | None = None
    times: Range = field(default_factory=Range)
    is_narrow: bool = False  # it is for the token of its `server`, and goes by what that sees

    @classmethod
    def of(cls, server: str | None, request: str | None, events: Iterable[str], times: Range) -> "Filter":
        """Each of `events` is one kind, or several with commas between them."""
        kinds = {kind.strip().lower() for listed in events for kind in listed.split(",")} - {""}
        if unknown := sorted(kinds - KINDS.keys()):
            raise InputError(f"event: {unknown[0]!r} is no kind of event. The kinds are {', '.join(KINDS)}.")
        return cls(server or None, request or None, frozenset(kinds) or None, Range(times.since, times.until))

    @property
    def passes_all(self) -> bool:
        return self == Filter()

    def shown(self, logged: Logged) -> Logged:
        return sight.logged(logged, self.server or "") if self.is_narrow else logged

    def passes(self, logged: Logged, names: Names | None = None) -> bool:
        if self.is_narrow:
            if self.server not in (names or Names.of(logged)).servers:
                return False
            logged, names = self.shown(logged), None
        if not (self.times.has(logged.time) and (self.kinds is None or logged.event.kind in self.kinds)):
            return False
        if self.server is None and self.request is None:
            return True
        names = names or Names.of(logged)
        is_of_server = self.server is None or self.server in names.servers
        return is_of_server and (self.request is None or self.request in names.requests)

    @property
    def text(self) -> str | None:
        """What every stored entry with such an event has in it, if anything. Packed moves name no kind."""
        kinds = self.kinds or frozenset()
        only_kind = next(iter(kinds)) if len(kinds) == 1 and Move.kind not in kinds else None
        name = self.request or self.server or only_kind
        return None if name is None else json.dumps(name)


class Found(NamedTuple):
    """Some events that pass a filter. There is no other such one up to the step `reached`."""

    events: list[Logged]
    reached: int
    step: int  # the pool's last
    uid: str


def page(store: Store, header: Header, after: int, limit: int) -> LogPage:
    """Up to `limit` events after a step, as of this version of the pool."""
    rows: list[Logged] = []
    if limit and after < header.step:
        for entry in snapshots.page(store, header, after, limit):
            if len(rows) < limit:
                rows += entry.logged(after, limit - len(rows))
    return LogPage(rows, header.step, header.uid)


def search(store: Store, header: Header, wanted: Filter, after: int, limit: int, most_steps: int) -> Found:
    """The next events that pass. It gives up after looking through about `most_steps`."""
    rows: list[Logged] = []
    for start, end in _steps(store, header, wanted, after):
        while start < end:
            if most_steps <= 0:
                return Found(rows, start, header.step, header.uid)
            reached, found = _read(store, header, wanted, start, end, limit)
            rows += (wanted.shown(row) for row in found if wanted.passes(row))
            if len(rows) >= limit:
                return Found(rows[:limit], rows[limit - 1].step, header.step, header.uid)
            most_steps -= reached - start
            start = reached
    return Found(rows, header.step, header.step, header.uid)


def _read(
    store: Store, header: Header, wanted: Filter, start: int, end: int, limit: int
) -> tuple[int, Iterable[Logged]]:
    """The step that one read has reached, and the events up to there that may pass."""
    text = None if old_formats.lacks_log(header) else wanted.text
    most = _STEPS_PER_READ if text else max(limit, 1_000)
    entries = snapshots.page(store, header, start, 1 if text else min(most, end - start))
    if not entries:  # `forget` has erased the rest
        return end, ()
    reached = entries[-1].step
    if text is not None:
        reached = max(reached, min(reached + most, end))
        entries = store.log_naming(header, start, reached, text)
        if reached < end:  # it must not stop inside an entry, which the next read would then pass over
            reached = max(start + 1, store.log(header, reached, 1, events=False)[0].first - 1)
    return reached, (row for entry in entries for row in entry.logged(start) if row.step <= end)


def _steps(store: Store, header: Header, wanted: Filter, after: int) -> Iterator[tuple[int, int]]:
    """The stretches of the log in which such events may be, each from after one step up to another."""
    windows = [_ALL_TIME] if wanted.request is None else _times_of(store, header, wanted.request)
    since, until = (_ALL_TIME[k] if time is None else time for k, time in enumerate(wanted.times[:2]))
    windows = [(max(first, since), min(last, until)) for first, last in windows]
    turns = [0, *(each.step - 1 for each in header.rewound), header.step]
    for start, end in pairwise(turns):
        for first, last in windows:
            start = max(start, after)
            if start >= end or first > last:
                continue
            if first > -math.inf and not old_formats.lacks_log(header):
                start = _last_before(store, header, first, start, end)
            stop = end
            if last < math.inf and not old_formats.lacks_log(header):
                stop = _last_before(store, header, math.nextafter(last, math.inf), start, end)
            # The next entry may begin in time, although it ends too late. So may one with a rewind in it.
            stop = (
                next((entry.step for entry in store.log(header, stop, 1, events=False)), stop)
                if stop < header.step
                else stop
            )
            after = min(stop, header.step)
            yield start, after


def _last_before(store: Store, header: Header, time: float, low: int, high: int) -> int:
    """The last step from `low` to `high` up to which every entry has ended before this time."""
    while low < high:
        middle = (low + high) // 2
        entry = next(iter(store.log(header, middle, 1, events=False)), None)
        if entry is not None and entry.step <= high and (entry.time is None or entry.time < time):
            low = entry.step
        else:
            high = middle
    return low


def _times_of(store: Store, header: Header, id: str) -> list[tuple[float, float]]:
    """The times at which the log may name this request, in order. A forgotten one is not in it."""
    for request in store.requests(header, "by_id", ids=[id]):
        windows = _lifetime(header, request)
        first, last = min(min(each) for each in windows), max(max(each) for each in windows)
        # A rewind has set back the times in its timeline, and not those in the log.
        jumps = [each for each in header.rewound if each.after <= last and first <= each.before]
        if not jumps:
            return windows
        return [(min(first, *(each.after for each in jumps)), max(last, *(each.before for each in jumps)))]
    return []


def _lifetime(header: Header, request: StoredRequest) -> list[tuple[float, float]]:
    """From its arrival to the last that was heard of it.

    But nothing is logged of a booking unless it changes.
    """
    entries = timeline.of(request)
    times = [entry.time for entry in entries if entry.time is not None]
    if len(times) < len(entries):
        return [_ALL_TIME]
    if request.seq <= header.migration.older_requests:  # its timeline may have gaps
        return [(times[0], max(times) if request.has_ended else math.inf)]
    windows = [(times[0], times[0])]
    for entry, time in zip(entries, [*times[1:], times[-1] if request.has_ended else math.inf], strict=True):
        if entry.stage != stages.BOOKED:
            windows[-1] = (windows[-1][0], time)
        elif time < math.inf:
            windows.append((time, time))
    return windows
