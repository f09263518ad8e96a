"""Checks a location against where the pool is: is it usable, swapped, or far from every server?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rmgraph.errors import InputError
from rmgraph.events import Add, Block, Event, shown
from rmgraph.metrics import Floats, Metric, formula
from rmgraph.metrics.coordinates import straight_line
from rmgraph.model.frame import Frame
from rmgraph.model.header import Header
from rmgraph.readers import looks_swapped
from rmgraph.readers.points.swapped import REGION_KM

_PLANE_RADII = 100  # a plane has no unit, so there "far" is this many times the fleet's radius
_BLOCK = 10_000  # points that are measured against the sample at once


@dataclass(frozen=True)
class Area:
    metric: Metric
    sample: Sequence[float] = ()  # the latitudes and longitudes of points that are known to be right
    allow_swapped: bool = False
    header: Header | None = None

    @classmethod
    def of(cls, header: Header, metric: Metric, allow_swapped: bool) -> "Area":
        return cls(metric, header.layout.sample, allow_swapped, header)

    def leaves_map_to_pool(self, events: Sequence[Event]) -> bool:
        """Whether the map may be another by the time that an event applies. The dispatcher then checks it."""
        if self.header is None or self.header.metric != "network":
            return False
        return self.header.streets.edition > 0 or any(type(event) is Block for event in events)

    def faults(self, events: Sequence[Event], name: str) -> dict[int, InputError]:
        """Why each event's location is unusable, by its index. Raises if together they look swapped."""
        locations = _locations(events)
        self.refuse_if_swapped(locations, name)
        return self._unusable(events, locations)

    def refuse_if_swapped(self, locations: Any, name: str) -> None:
        points = [at for at in locations[:: 1 + len(locations) // 1_000] if at is not None and len(at) == 2]
        if self._doubtful(points) and (problem := self._swapped(points)):
            raise InputError(f"{name}: {problem}")

    def own_faults(self, events: Sequence[Event]) -> dict[int, InputError]:
        """`faults` for events that have nothing to do with each other, so that each may be swapped alone."""
        locations = _locations(events)
        problems = {index: self._swapped([locations[index]]) for index in self._doubtful(locations)}
        swapped = {index: InputError(problem) for index, problem in problems.items() if problem}
        return self._unusable(events, locations) | swapped

    def strays(self, events: Sequence[Event]) -> dict[int, str]:
        """A warning for each event that is far from the pool or a street. All must have passed `faults`."""
        if not self.metric.spatial:
            return self._far_from_streets(events)
        header = self.header
        locations = _locations(events)
        gaps = (
            self._far_on_the_globe(locations) if self.metric.geographic else self._far_in_a_plane(locations)
        )
        is_limited = header is not None and (header.settings.max_cost, header.reject_beyond) != (None, None)
        return {
            index: _far_outside(locations[index], gap, self.metric)
            for index, gap in gaps.items()
            if not (is_limited and events[index].locates_request)
        }

    def _far_from_streets(self, events: Sequence[Event]) -> dict[int, str]:
        if self.leaves_map_to_pool(events):
            return {}
        locations = _locations(events)
        indices = [k for k, event in enumerate(events) if event.locates_request and locations[k] is not None]
        walks = self.metric.long_walks([locations[index] for index in indices]) if indices else {}
        return {indices[k]: warning for k, warning in walks.items()}

    def _unusable(self, events: Sequence[Event], locations: list[Any]) -> dict[int, InputError]:
        faults: dict[int, InputError] = {}
        metric = self.metric
        if self.leaves_map_to_pool(events):
            if not metric.dimensions:
                return faults
            metric = formula("geo" if metric.geographic else "euclidean", 2)
        for servers in (True, False):
            indices = [
                index
                for index, event in enumerate(events)
                if locations[index] is not None and event.locates_request != servers
            ]
            if indices:
                found = metric.faults([locations[index] for index in indices], servers=servers)
                faults |= {indices[k]: InputError(fault) for k, fault in found.items()}
        # A server that is in the pool may report from off the map, which makes it away.
        reports = [
            index for index in faults if not (events[index].locates_request or type(events[index]) is Add)
        ]
        for position in (
            metric.off_map([locations[index] for index in reports]) if reports and metric.dimensions else ()
        ):
            del faults[reports[position]]
        return faults

    def _swapped(self, points: Sequence[Any]) -> str | None:
        if self.allow_swapped or not looks_swapped(points, self.sample):
            return None
        return (
            f"latitude and longitude look swapped: {shown(points[0])} is far from the pool, but would lie in "
            "it the other way round. Give the latitude first, or pass --allow-swapped."
        )

    def _doubtful(self, locations: Sequence[Any]) -> list[int]:
        """Nearly every point is within half a degree of a server, and that is quick to see."""
        if not len(self.sample):
            return []
        lat, lon = self.sample[:2]
        indices = [
            index
            for index, at in enumerate(locations)
            if at is not None and len(at) == 2 and not (abs(at[0] - lat) < 0.5 and abs(at[1] - lon) < 0.5)
        ]
        far = []
        for start in range(0, len(indices), _BLOCK):
            block = indices[start : start + _BLOCK]
            gaps = np.abs(np.reshape(self.sample, (-1, 1, 2)) - [locations[index] for index in block])
            far += [block[k] for k in np.flatnonzero(~(gaps.max(axis=2).min(axis=0) < 0.5))]
        return far

    def _far_on_the_globe(self, locations: list[Any]) -> dict[int, float]:
        if not (indices := self._doubtful(locations)):
            return {}
        sites = self.metric.embed(np.reshape(self.sample, (-1, 2)), servers=True)
        points = self.metric.embed([locations[index] for index in indices], servers=True)
        gaps = np.full(len(points), np.inf)
        for site in sites:
            np.minimum(gaps, self.metric.costs_to(points, site), out=gaps)
        reach = max(1_000 * REGION_KM, 2 * float(np.median(_from_the_middle(sites))))
        return {indices[k]: gaps.item(k) for k in np.flatnonzero(gaps > reach)}

    def _far_in_a_plane(self, locations: list[Any]) -> dict[int, float]:
        if self.header is None or not (reach := _PLANE_RADII * Frame.radius_of(self.header)):
            return {}
        size = min(self.metric.dimensions, 3)  # the frame has no more
        origin = self.header.layout.frame[:size]
        gaps = ((index, math.dist(at[:size], origin)) for index, at in enumerate(locations) if at is not None)
        return {index: gap for index, gap in gaps if gap > reach}


def lone_servers(metric: Metric, locations: Any) -> dict[int, str]:
    """A warning for each of a new pool's servers that is far from the rest. Many such are a second city."""
    if not metric.spatial or len(locations) < 3:
        return {}
    points = metric.embed(locations, servers=True)
    gaps = _from_the_middle(points)
    usual = float(np.median(gaps))
    reach = max(1_000 * REGION_KM, 10 * usual) if metric.geographic else 10 * _PLANE_RADII * usual or np.inf
    far = np.flatnonzero(gaps > reach).tolist()
    if len(far) > max(2, len(locations) / 25):
        return {}
    middle = points[gaps.argmin()]
    return {
        row: _far_outside(locations[row], metric.costs_to(points[[row]], middle).item(), metric)
        for row in far
    }


def _far_outside(location: Any, gap: float, metric: Metric) -> str:
    distance = f"{gap / 1_000:,.0f} km" if metric.geographic else f"{gap:,.6g}"
    return (
        f"{shown(location)} is far outside the pool, about {distance} from its servers. Check it, or set "
        "--max-cost so that no server is sent that far."
    )


def _from_the_middle(points: Floats) -> Floats:
    return straight_line(points, np.median(points[:: 1 + len(points) // 4_096], axis=0))


def _locations(events: Sequence[Event]) -> list[Any]:
    return [getattr(event, "location", None) for event in events]
