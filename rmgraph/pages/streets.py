"""A network's streets as the control room draws them: all of them, their names, and the closed ones."""

from typing import Any

import numpy as np

from rmgraph.metrics import Floats, Ints, Metric
from rmgraph.metrics.sources import Roads
from rmgraph.pages.projection import project

_FAST = (1.3, 2.0)  # times the median speed, from which a street has the rank 2 and the rank 3
_LABEL_CELL = 0.002  # degrees, or about 200 m. A street offers one place for its name in each such square


def packed(metric: Metric, roads: Roads) -> bytes:
    """Two float64 for an origin, and then three float32 for each point of each street.

    Those are its x and y from the origin, and its street's rank from 1 to 3, or 0 where a street starts.
    """
    from rmgraph.metrics.snapping import shapes  # it brings in much of SciPy

    locations, streets = shapes(roads)
    if not len(locations):
        return np.zeros(2, "<f8").tobytes()
    projection = project(metric, locations)
    points = projection.flatten(locations)
    goes_on = np.diff(streets, prepend=-1) == 0
    steps = np.hypot(*(np.diff(points, axis=0, prepend=points[:1]) * [1, projection.aspect]).T)
    ranks = _ranks(roads, streets, steps * goes_on)
    rows = np.column_stack([points - points[0], ranks * goes_on])
    return b"".join([points[0].astype("<f8").tobytes(), rows.astype("<f4").tobytes()])


def _ranks(roads: Roads, streets: Ints, steps: Floats) -> Ints:
    """A network keeps no classes of road. But if its costs are seconds, main roads are the fast ones."""
    if roads.unit != "s":
        return np.ones(len(streets), np.int64)
    speeds = np.bincount(streets, steps)[streets] / np.maximum(roads.lengths[streets], 1e-9)
    return 1 + np.digitize(speeds, np.median(speeds) * np.array(_FAST))


def labels(roads: Roads) -> dict[str, list[list[float]]]:
    """For each street's name, the places where it may be written: a latitude, a longitude and an angle.

    The angle is in degrees, clockwise from east, and never turns the text upside down.
    """
    if roads.street_names is None:
        return {}
    names, ends = _named_segments(roads)
    middles = ends.mean(axis=1)
    north, east = (ends[:, 1] - ends[:, 0]).T
    east = east * np.cos(np.radians(middles[:, 0]))
    angles = (90 - np.degrees(np.arctan2(north, east))) % 180 - 90
    longest_first = np.argsort(-np.hypot(north, east))
    cells = np.column_stack([names, middles // _LABEL_CELL])[longest_first]
    found: dict[str, list[list[float]]] = {}
    for k in longest_first[np.unique(cells, axis=0, return_index=True)[1]]:
        found.setdefault(roads.street_names[names[k]], []).append([*middles[k].round(6), round(angles[k])])
    return found


def lines_named(roads: Roads, name: str) -> list[Any]:
    """The straight pieces of all streets of this name, each as two locations."""
    if roads.street_names is None or name not in roads.street_names:
        return []
    names, ends = _named_segments(roads)
    return list(ends[names == roads.street_names.index(name)].tolist())


def _named_segments(roads: Roads) -> tuple[Ints, Floats]:
    """The number of each one's name, and the locations of its two ends."""
    plan = roads.plan
    assert plan is not None
    names = plan.names[::2].astype(np.int64)
    return names[names > 0], plan.locations[plan.tails.reshape(-1, 2)[names > 0]]


def lines_of(roads: Roads, edges: Ints) -> list[Any]:
    """The locations along each of these edges. A two-way street is given once."""
    from rmgraph.metrics.snapping import shapes

    locations, owners = shapes(roads)
    is_wanted = np.isin(owners, edges)
    starts = np.flatnonzero(np.diff(owners[is_wanted])) + 1
    return [line.tolist() for line in np.split(locations[is_wanted], starts) if len(line)]
