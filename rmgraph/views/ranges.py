"""The stretch of time that a question is about."""

import datetime as dt
import math
from typing import NamedTuple

from rmgraph.model.header import Header

DAY = 86_400


class Range(NamedTuple):
    """From `since` to before `until`. None is an end that the caller has left open."""

    since: float | None = None
    until: float | None = None
    zone: dt.tzinfo = dt.UTC  # in which days begin

    def has(self, time: float | None) -> bool:
        """What has no time is in no range, but for the one that is all time."""
        if time is None:
            return self.since is None and self.until is None
        return (self.since is None or time >= self.since) and (self.until is None or time < self.until)

    def or_last_day(self, header: Header) -> tuple[float, float]:
        """Its ends. By default it is the day up to the pool's clock, and has what happened at that time."""
        until = math.nextafter(header.clock or 0.0, math.inf) if self.until is None else self.until
        return until - DAY if self.since is None else self.since, until
