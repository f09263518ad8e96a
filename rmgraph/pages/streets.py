"""A network's streets, packed for room/streets.js."""

import numpy as np

from rmgraph.metrics import Floats, Ints, Metric
from rmgraph.metrics.sources import Roads
from rmgraph.pages.projection import project

_FAST = (1.3, 2.0)  # times the median speed, from which a street has the rank 2 and the rank 3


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
