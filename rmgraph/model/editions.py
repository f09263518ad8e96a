"""What an edition of a pool's map is made of: a map, perhaps a file of speeds, and the blocks in force."""

import json
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from rmgraph.metrics.sources import Closure
from rmgraph.model.records import Streets
from rmgraph.model.timeline import as_location

# The number of a map or of speeds that are only being tried out, and have not been stored.
TRIAL = -1
_MOST_LIFTED = 200  # blocks that are remembered, in case an older event about one comes late


class Contents(NamedTuple):
    map: int
    speeds: int | None
    closures: frozenset[Closure]


class StoredBlock(NamedTuple):
    """What the newest event about a name has said."""

    name: str
    sent: float | None  # the time of that event
    checksum: int | None  # of that event, if it had a time
    closure: Closure = Closure("", None)
    until: float | None = None  # time
    lifted: float | None = None  # the pool's clock when it ended


@lru_cache(maxsize=8)
def _decoded(text: str) -> tuple[StoredBlock, ...]:
    return tuple(
        StoredBlock(name, sent, checksum, Closure(as_location(location), radius), until, lifted)
        for name, sent, checksum, (location, radius), until, lifted in json.loads(text)
    )


def blocks(streets: Streets) -> tuple[StoredBlock, ...]:
    return () if streets.blocks is None else _decoded(streets.blocks)


def blocks_in_force(streets: Streets) -> list[StoredBlock]:
    return [block for block in blocks(streets) if block.lifted is None]


def contents(streets: Streets) -> Contents:
    closures = frozenset(block.closure for block in blocks_in_force(streets))
    return Contents(streets.map, streets.speeds, closures)


def with_blocks(streets: Streets, stored: Iterable[StoredBlock]) -> Streets:
    """These take the place of its own. Call this after a change of `speeds_until` too."""
    listed = list(stored)
    forgotten = [block for block in listed if block.lifted is not None][:-_MOST_LIFTED]
    kept = [block for block in listed if block not in forgotten]
    ends = [streets.speeds_until, *(block.until for block in kept if block.lifted is None)]
    first_end = min((end for end in ends if end is not None), default=None)
    return replace(streets, blocks=json.dumps(kept, separators=(",", ":")) if kept else None, ends=first_end)


def with_speeds(streets: Streets, number: int | None, until: float | None = None) -> Streets:
    return with_blocks(replace(streets, speeds=number, speeds_until=until), blocks(streets))


def at_time(streets: Streets, now: float) -> Streets:
    """Without the speeds and the blocks whose `until` this time has reached."""
    if streets.ends is None or streets.ends > now:
        return streets
    if streets.speeds_until is not None and streets.speeds_until <= now:
        streets = with_speeds(streets, None)
    return with_blocks(streets, (_at_time(block, now) for block in blocks(streets)))


def _at_time(block: StoredBlock, now: float) -> StoredBlock:
    has_ended = block.lifted is None and block.until is not None and block.until <= now
    return StoredBlock(block.name, block.sent, block.checksum, lifted=now) if has_ended else block


def as_announced(streets: Streets) -> Streets:
    """With the map or the speeds that another process is about to put in use."""
    if streets.announced is None:
        return streets
    if streets.announced == streets.next_map:
        return replace(streets, map=streets.announced)
    return with_speeds(streets, streets.announced)
