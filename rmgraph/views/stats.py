"""What has happened in each period. It reads the pool's figures, and neither its log nor its requests."""

import datetime as dt
import math
import sys
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from rmgraph.errors import InputError
from rmgraph.model import figures
from rmgraph.model.figures import POOL, QUARTER, SERVERS, Mark, quarter_of
from rmgraph.model.header import Header
from rmgraph.results import Period, ServerPeriod
from rmgraph.stores.base import Store
from rmgraph.views.ranges import DAY, Range

_MOST_PERIODS = 10_000
_SPELLS = ("on_duty", "busy")


def boundaries(header: Header, asked: Range, every: float | None) -> list[float]:
    """The start of each period, and the end of the last. The range is widened to whole quarters."""
    since, until = asked.or_last_day(header)
    end = -quarter_of(-until)
    start: float = end - DAY if asked.since is None else quarter_of(since)
    if start >= end:
        return []
    if every is None:
        return [start, end]
    if every < QUARTER or every % QUARTER:
        raise InputError("--every must be whole quarters of an hour, such as 15m, 1h or 1d.")
    if (end - start) / every > _MOST_PERIODS:
        raise InputError(
            f"That would be over {_MOST_PERIODS:,} periods. Ask for a shorter range, or a longer --every."
        )
    beats = list(_beats(start, end, every, asked.zone))
    if asked.since is None:  # no one has asked for a first period that is cut short
        start = max(beat for beat in beats if beat <= start)
    return [start, *(beat for beat in beats if start < beat < end), end]


def _beats(start: float, end: float, every: float, zone: dt.tzinfo) -> Iterator[float]:
    """The times at which periods begin, counted from midnight. A day may have 23 or 25 hours."""
    midnight = dt.datetime.combine(dt.datetime.fromtimestamp(start, zone).date(), dt.time(), zone)
    if every % DAY and DAY % every:
        yield from range(int(midnight.timestamp()), int(end), int(every))
        return
    while midnight.timestamp() < end:
        following = midnight + dt.timedelta(days=every // DAY or 1)
        first, last = quarter_of(midnight.timestamp()), quarter_of(following.timestamp())
        yield from [first] if every >= DAY else range(first, last, int(every))
        midnight = following


def _journals(
    store: Store, header: Header, kind: str, times: list[float]
) -> Iterator[tuple[str | None, float]]:
    """All lines that may count in these periods, each text with the latest time that it can truly be of.

    What was counted while the clock was ahead has happened by the time that a rewind then set it to.
    """
    rewound = header.rewound
    until = times[-1]
    for each in reversed(rewound):
        until = max(until, math.nextafter(each.before, math.inf)) if each.after < until else until
    if header.figures.since is not None:
        for page in store.figures(header, kind, times[0], until, sys.maxsize):
            yield page.lines, min((each.after for each in rewound if each.step > page.step), default=math.inf)
    yield header.figures.counts if kind == POOL else header.figures.marks, math.inf


def of_pool(store: Store, header: Header, times: list[float]) -> list[Period]:
    sums: list[Counter[str]] = [Counter() for _ in times[1:]]
    for lines, latest in _journals(store, header, POOL, times) if times else ():
        counts = figures.counts_in(lines)
        for start, name, amount in counts if latest == math.inf else figures.counts_by(counts, latest):
            if times[0] <= start < times[-1]:
                sums[bisect_right(times, start) - 1][name] += amount
    return list(map(_period, times, sums))


def _period(start: float, sums: Counter[str]) -> Period:
    classes = ((figures.wait_of_class(name), count) for name, count in sums.items() if count > 0)
    waits = sorted((wait, count) for wait, count in classes if wait is not None)
    reached = sum(count for _, count in waits)
    return Period(
        start=float(start),
        wait_mean=sums["waited_ms"] / 1_000 / reached if reached else None,
        wait_p90=_of_rank(waits, math.ceil(0.9 * reached)),
        eta_error=sums["late_ms"] / 1_000 / sums["promises"] if sums["promises"] else None,
        **{name: sums[name] for name, kind in Period.__annotations__.items() if kind is int},
    )


def _of_rank(waits: list[tuple[float, int]], rank: int) -> float | None:
    for wait, count in waits:
        rank -= count
        if rank <= 0:
            return float(f"{wait:.3g}")
    return None


def of_servers(store: Store, header: Header, times: list[float]) -> list[ServerPeriod]:
    """A server that was not on duty in a period, and did nothing in it, has no row for it."""
    if not times:
        return []
    marks = _open_spells(store, header)
    for lines, latest in _journals(store, header, SERVERS, times):
        marks += figures.marks_by(figures.marks_in(lines), latest)
    kept_from = -math.inf if header.figures.marks_since is None else header.figures.marks_since
    sums: defaultdict[tuple[float, str], defaultdict[str, float]] = defaultdict(lambda: defaultdict(int))
    for mark in figures.marks_from(marks, max(times[0], kept_from)):
        first, last = bisect_right(times, mark.start) - 1, bisect_right(times, mark.end)
        for start, end in pairwise(times[first : last + 1]):
            amount = min(mark.end, end) - max(mark.start, start) if mark.name in _SPELLS else 1
            if amount:
                sums[start, mark.server][mark.name] += amount
    return [
        ServerPeriod(
            float(start),
            server,
            *(int(of[name]) for name in ("completed", "offers", "lapses", "declines")),
            *(round(float(of[name]), 3) for name in _SPELLS),
        )
        for (start, server), of in sorted(sums.items())
    ]


def _open_spells(store: Store, header: Header) -> list[Mark]:
    """Those that have not ended yet count up to the pool's clock."""
    start, now = header.figures.since, header.clock
    if start is None or now is None:
        return []
    marks = []
    for server in store.servers(header, "working"):
        if server.is_open or server.used:
            marks.append(
                Mark(start if server.duty_since is None else server.duty_since, now, "on_duty", server.id)
            )
        if server.used:
            marks.append(
                Mark(start if server.busy_since is None else server.busy_since, now, "busy", server.id)
            )
    return [mark for mark in marks if mark.start < mark.end]
