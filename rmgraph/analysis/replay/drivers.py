"""The drivers of a fleet that looks ahead. They send headings, and drive to their standby places."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from rmgraph.events import Heading, Location, Move
from rmgraph.metrics import Metric
from rmgraph.results import Standby

_ASK_EVERY = 120.0  # seconds between two calls of `standby`
_REPORT_EVERY = 30.0  # seconds between two moves of a cab that is on its way


class Habits(NamedTuple):
    """How far the drivers are from perfect."""

    obeying: float = 1.0  # the share of them that follow `standby`
    eta_error: float = 0.0  # each eta is too long or too short by this share


class _Drive(NamedTuple):
    origin: Any
    target: Any
    start: float
    seconds: float


class Drivers:
    """It knows where each idle cab truly is, and the pool only where it last reported from.

    Under a formula a cab drives straight. On roads and in a table there is no telling where it is on the way.
    So it reports only on arrival and, if it gets a request first, turns back or goes on, whichever is best.
    """

    def __init__(
        self,
        metric: Metric,
        places: dict[str, Location],
        speed: float,
        standby: Callable[[], Sequence[Standby]],
        habits: Habits,
    ) -> None:
        self.places = places  # by cab, the last that it has reported
        self.driven = 0.0  # towards standby places, in units of cost
        self._metric = metric
        self._speed = speed
        self._standby = standby
        self._eta_error = habits.eta_error
        self._random = np.random.RandomState(0)
        self._obeying = {cab for cab in places if self._random.rand() < habits.obeying}
        self._drives: dict[str, _Drive] = {}
        self._next_advice = math.inf
        self._next_report = math.inf

    @property
    def next_time(self) -> float:
        """When `moves` and then `take_advice` are next to be called."""
        return min(self._next_advice, self._next_report)

    def wake(self, now: float) -> None:
        """Advice is asked for only while requests keep coming, so a night takes no time to replay."""
        if self._next_advice == math.inf:
            self._next_advice = now + _ASK_EVERY

    def heading(self, trip: str, dropoff: Location, seconds: float, now: float) -> Heading:
        if self._eta_error:
            seconds *= 1 + self._eta_error * self._random.choice([-1, 1])
        return Heading(trip, dropoff, seconds, time=now)

    def moves(self, now: float) -> Iterator[Move]:
        """The reports of the cabs that are on their way. Each must be sent before the next is taken."""
        for cab in list(self._drives):
            drive = self._drives.get(cab)
            if drive is None:  # an earlier report has led to a request for it
                continue
            has_arrived = now >= drive.start + drive.seconds
            if has_arrived:
                self._stop(cab, now)
            if has_arrived or self._metric.spatial:
                self.places[cab] = _place_on(drive, now, self._metric.geographic)
                yield Move(cab, self.places[cab], time=now)
        self._next_report = now + _REPORT_EVERY if self._drives else math.inf

    def take_advice(self, now: float) -> None:
        """If it is time, each idle cab gets a new place or stops. One on roads ends its drive first."""
        if now < self._next_advice:
            return
        self._next_advice = math.inf
        if self._metric.spatial:
            for cab in list(self._drives):
                self._stop(cab, now)
        for advice in self._standby():
            cab = advice.server
            if cab in self._obeying and cab not in self._drives:
                self._drives[cab] = _Drive(self.places[cab], advice.location, now, advice.cost / self._speed)
        self._next_report = now + _REPORT_EVERY if self._drives else math.inf

    def true_cost(self, cab: str, pickup: Location, believed: float, now: float) -> float:
        """The cab has got a request, at a cost that the pool has measured from its last report."""
        drive = self._drives.get(cab)
        if drive is None:
            return believed
        self._stop(cab, now)
        if self._metric.spatial:
            return self._cost(_place_on(drive, now, self._metric.geographic), pickup)
        back = (now - drive.start) * self._speed + believed
        onward = max(drive.start + drive.seconds - now, 0.0) * self._speed + self._cost(drive.target, pickup)
        return min(back, onward)

    def finish(self, now: float) -> float:
        """The replay is over. Returns all that was driven towards standby places."""
        for cab in list(self._drives):
            self._stop(cab, now)
        return self.driven

    def _cost(self, place: Location, pickup: Location) -> float:
        metric = self._metric
        return metric.paired_costs(
            metric.embed([place], servers=True), metric.embed([pickup], servers=False)
        ).item()

    def _stop(self, cab: str, now: float) -> None:
        drive = self._drives.pop(cab)
        self.driven += min(now - drive.start, drive.seconds) * self._speed


def _place_on(drive: _Drive, now: float, geographic: bool) -> Any:
    if now >= drive.start + drive.seconds:
        return drive.target
    share = (now - drive.start) / drive.seconds
    if not geographic:
        return tuple(
            start + share * (end - start) for start, end in zip(drive.origin, drive.target, strict=True)
        )
    lat, lon = drive.origin
    eastward = math.remainder(drive.target[1] - lon, 360)  # the short way, also across the date line
    return lat + share * (drive.target[0] - lat), math.remainder(lon + share * eastward, 360)
