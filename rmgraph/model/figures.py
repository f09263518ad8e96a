"""The figures of what has happened, as they are stored. dispatch/rules/counting.py says what counts.

A commit adds to a short *journal* in the header, which it writes anyway. A journal that has grown long
becomes a *page*, which never changes. Both are lists of lines, and a figure is the sum of its lines.

| Kind | A line is |
|---|---|
| `POOL` | A `Count` for a quarter of an hour. It has no id and no place, so it outlasts `forget` |
| `SERVERS` | A `Mark` |
"""

import json
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from rmgraph.model.records import Figures

QUARTER = 900  # seconds
POOL = "pool"
SERVERS = "servers"

_JOURNAL_LENGTH = 1_000  # characters
_LINES_PER_PAGE = 2_000
# Waits are counted in classes, each this many times as long as the one before. So a percentile is within 2%.
_WAIT_STEP = 1.04
_WAIT_CLASS = "wait "
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class Count(NamedTuple):
    start: float  # of its quarter
    name: str
    amount: int


class Mark(NamedTuple):
    """Something that a server has done at one time, or has been from one time to another."""

    start: float
    end: float
    name: str
    server: str


class Page(NamedTuple):
    kind: str
    first: float  # the earliest time in its lines
    last: float  # and the latest
    step: int  # the pool's, when it was written
    number: int  # which tells it from the other pages of that step
    lines: str  # JSON


def quarter_of(time: float) -> int:
    return math.floor(time / QUARTER) * QUARTER


def wait_class(seconds: float) -> str:
    return f"{_WAIT_CLASS}{round(math.log(seconds, _WAIT_STEP)) if seconds > 0 else 'none'}"


def wait_of_class(name: str) -> float | None:
    """None if this is the name of another count."""
    if not name.startswith(_WAIT_CLASS):
        return None
    power = name.removeprefix(_WAIT_CLASS)
    return 0.0 if power == "none" else float(_WAIT_STEP ** int(power))


def counts_in(lines: str | None) -> list[Count]:
    return [Count(*line) for line in json.loads(lines or "[]")]


def marks_in(lines: str | None) -> list[Mark]:
    return [Mark(*line) for line in json.loads(lines or "[]")]


def as_text(lines: Sequence[Any]) -> str | None:
    return _encode(lines) if lines else None


def add(
    before: Figures, counts: Counter[tuple[int, str]], marks: list[Mark], step: int
) -> tuple[Figures, list[Page]]:
    """The journals with these lines in them, and any pages that have come of that."""
    pages: list[Page] = []
    of_pool, of_servers = before.counts, before.marks
    if counts:
        of_pool = _joined(of_pool, [(*key, amount) for key, amount in counts.items()])
    if counts and len(of_pool or "") > _JOURNAL_LENGTH:
        added_up = _added_up(counts_in(of_pool))
        of_pool = as_text(added_up)
        if len(of_pool or "") > _JOURNAL_LENGTH // 2:
            pages += _pages(POOL, added_up, step)
            of_pool = None
    if marks:
        of_servers = _joined(of_servers, marks)
    if marks and len(of_servers or "") > _JOURNAL_LENGTH:
        pages += _pages(SERVERS, marks_in(of_servers), step)
        of_servers = None
    return replace(before, counts=of_pool, marks=of_servers), pages


def _joined(journal: str | None, lines: Sequence[Any]) -> str:
    text = _encode(lines)
    return text if journal is None else f"{journal[:-1]},{text[1:]}"


def _added_up(counts: Iterable[Count]) -> list[Count]:
    sums: Counter[tuple[float, str]] = Counter()
    for start, name, amount in counts:
        sums[start, name] += amount
    return [Count(*key, amount) for key, amount in sums.items() if amount]


def _pages(kind: str, lines: Sequence[Any], step: int) -> list[Page]:
    starts = range(0, len(lines), _LINES_PER_PAGE)
    return [
        page_of(kind, lines[start : start + _LINES_PER_PAGE], step, number)
        for number, start in enumerate(starts)
    ]


def page_of(kind: str, lines: Sequence[Any], step: int, number: int) -> Page:
    first = min(line.start for line in lines)
    last = max(line.end if kind == SERVERS else line.start for line in lines)
    return Page(kind, float(first), float(last), step, number, _encode(lines))


def marks_from(marks: Iterable[Mark], time: float) -> list[Mark]:
    """What is left of them from this time on."""
    return [mark._replace(start=max(mark.start, time)) for mark in marks if mark.end >= time]


def counts_by(counts: Iterable[Count], time: float) -> list[Count]:
    """The counts, with those of a later time moved to this one."""
    return [count._replace(start=min(count.start, quarter_of(time))) for count in counts]


def marks_by(marks: Iterable[Mark], time: float) -> list[Mark]:
    return [mark._replace(start=min(mark.start, time), end=min(mark.end, time)) for mark in marks]
