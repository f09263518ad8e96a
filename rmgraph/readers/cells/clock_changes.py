"""Local times, and the two nights a year on which the clocks change.

A *local* time is a clock's reading, held as the seconds since 1970 that it would be in UTC. When the clocks
go back, an hour is *repeated*, and a local time in it has an earlier and a later meaning.
"""

import datetime as dt
import zoneinfo
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmgraph.readers.cells.time_spellings import EPOCH, Seconds

HOUR = 3_600
# Reports come a little out of order on any night. Only a longer step back is taken for a change of clocks.
JITTER = 600
_NIGHT_HOURS = (22, 23, 0, 1, 2, 3)
_DATETIME_RANGE = (-6e10, 2.5e11)  # in seconds


class Meanings(NamedTuple):
    """The true times of some local ones. The two differ only in a repeated hour."""

    earlier: Seconds
    later: Seconds
    skipped: NDArray[np.bool_]  # which times never were, as the clocks went forward past them


def in_zone(local: Seconds, zone: dt.tzinfo) -> Meanings:
    """A time that was skipped is read as if the clock had not been put forward yet."""
    minutes, inverse = np.unique(local.clip(*_DATETIME_RANGE) // 60, return_inverse=True)
    offsets = np.array([_offsets(60 * minute, zone) for minute in minutes.tolist()]).reshape(-1, 2)
    before, after = offsets[inverse].T
    return Meanings(local - before, local - np.minimum(before, after), skipped=before < after)


def in_order(earlier: Seconds, later: Seconds, previous: float | None = None) -> Seconds:
    """The meaning of each time that keeps them in order. `previous` is the time before the first."""
    chosen = earlier.copy()
    for index in np.flatnonzero(later > earlier).tolist():
        last = chosen[index - 1] if index else previous
        if last is not None and earlier[index] < last - JITTER <= later[index]:
            chosen[index] = later[index]
    return chosen


def went_back(before: Seconds, after: Seconds) -> list[int]:
    """The indices at which two local times run backwards in an hour that some country has repeated."""
    are_in_one_hour = (after < before) & (after // HOUR == before // HOUR)
    indices = np.flatnonzero(are_in_one_hour).tolist()
    return [index for index in indices if "back" in _changes_in(before.item(index) // HOUR)]


def went_forward(before: Seconds, after: Seconds) -> list[int]:
    """The indices at which two local times lie around an empty hour that some country has skipped."""
    next_hours = before // HOUR + 1
    lie_around = (after >= (next_hours + 1) * HOUR) & (after - before < 3 * HOUR)
    if not lie_around.any():
        return []
    lie_around &= ~np.isin(next_hours, np.concatenate([before, after]) // HOUR)
    indices = np.flatnonzero(lie_around).tolist()
    return [index for index in indices if "forward" in _changes_in(next_hours.item(index))]


def _offsets(local: float, zone: dt.tzinfo) -> tuple[float, float]:
    """The zone's offset from UTC, before and after any change of clocks at this local time."""
    moment = EPOCH + dt.timedelta(seconds=local)
    before, after = (zone.utcoffset(moment.replace(fold=fold)) or dt.timedelta() for fold in (0, 1))
    return before.total_seconds(), after.total_seconds()


@lru_cache(maxsize=2**12)
def _changes_in(hour: float) -> set[str]:
    """Which ways the clocks of any zone went in this local hour, counted from 1970."""
    middle = (hour + 0.5) * HOUR
    if hour % 24 not in _NIGHT_HOURS or not _DATETIME_RANGE[0] < middle < _DATETIME_RANGE[1]:
        return set()
    offsets = (_offsets(middle, zone) for zone in _all_zones())
    return {"back" if after < before else "forward" for before, after in offsets if before != after}


@cache
def _all_zones() -> list[zoneinfo.ZoneInfo]:
    return list(map(zoneinfo.ZoneInfo, zoneinfo.available_timezones()))
