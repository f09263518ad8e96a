"""How far the latest jobs have come, so that a job which is run again ends as one unbroken run does.

A request that comes again is told by its id. A move or a pause is not, and applying it again could hand a
waiting request to a server that has long since gone. So each commit of such a job leaves a bookmark in the
header.
"""

import hashlib
import json
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from rmgraph.events import FIELDS, Event, Tick
from rmgraph.model.header import Header

_KEPT = 16
_CONTENT = {kind: attrgetter("kind", *names) for kind, names in FIELDS.items()}


class Bookmark(NamedTuple):
    job: str  # tells one job from another
    total: int  # its events
    stamp: float | None  # the time of those that have none
    done: int = 0
    digest: str = ""  # of the events that are done
    step: int = 0  # the pool's, after them


class Digest:
    """A running checksum of the first events of a job."""

    def __init__(self, events: Sequence[Event]) -> None:
        self._events, self._count, self._hash = events, 0, hashlib.blake2b(digest_size=12)

    def of_first(self, count: int) -> str:
        lines = [repr(_CONTENT[event.kind](event)) for event in self._events[self._count : count]]
        self._hash.update("".join(lines).encode(errors="surrogatepass"))
        self._count = count
        return self._hash.hexdigest()


def are_needed(pool: Header, events: Sequence[Event]) -> bool:
    kinds: set[type[Event]] = set(map(type, events))
    return bool(kinds - {Tick}) and (pool.may_wait or not all(kind.once for kind in kinds))


def read(pool: Header) -> list[Bookmark]:
    return [Bookmark(*json.loads(text)) for text in pool.jobs]


def write(pool: Header, bookmarks: Sequence[Bookmark]) -> None:
    pool.jobs = [json.dumps(bookmark) for bookmark in bookmarks[-_KEPT:]]


def place(pool: Header, bookmark: Bookmark) -> None:
    others = [other for other in read(pool) if other.job != bookmark.job]
    write(pool, [*others, bookmark._replace(step=pool.step)])


def find(pool: Header, events: Sequence[Event]) -> Bookmark | None:
    """The bookmark of an earlier run of these events, or of the first of them.

    A finished job of mere moves and pauses may well be meant anew, once anything else has happened.
    """
    digest, found = Digest(events), None
    for bookmark in sorted(read(pool), key=attrgetter("done")):
        if bookmark.done <= len(events) and digest.of_first(bookmark.done) == bookmark.digest:
            dated = any(event.once or event.time is not None for event in events[: bookmark.done])
            if dated or bookmark.done < bookmark.total or bookmark.step == pool.step:
                found = bookmark
    return found
