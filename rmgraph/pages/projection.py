"""Lays locations of any kind flat on a page."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rmgraph.metrics import Floats, Metric

_SAMPLE = 500
_CORE = (0.05, 0.95)  # the points between these quantiles on each axis are the city
_FEW = 100  # points, of which none is a stray


class Projection(NamedTuple):
    """`flatten` turns locations into (x, y). One unit of y is drawn `aspect` times as long as one of x."""

    flatten: Callable[[Floats], Floats]
    labels: tuple[str, str]
    aspect: float = 1.0
    caption: str = ""


def project(metric: Metric, locations: Floats) -> Projection:
    """A projection that suits these locations. On a line, y is left at 0."""
    if metric.geographic:
        return _plate(locations)
    if metric.dimensions == 1:
        return Projection(lambda at: np.column_stack([at, np.zeros(len(at))]), ("Position", "Arrival"))
    if metric.dimensions == 2:
        return Projection(lambda at: at.copy(), ("x", "y"))
    sample = locations[:: 1 + len(locations) // _SAMPLE]
    middle = sample.mean(axis=0)
    # Two rows of zeros make sure of two directions, however few the points.
    centred = np.vstack([sample - middle, np.zeros((2, metric.dimensions))])
    plane = np.linalg.svd(centred, full_matrices=False)[2][:2].T
    caption = (
        f" The {metric.dimensions:,} dimensions are projected on their two principal components, "
        "so distances look shorter than they are."
    )
    return Projection(lambda at: (at - middle) @ plane, ("First component", "Second component"), 1.0, caption)


def _plate(locations: Floats) -> Projection:
    """Longitudes are cut at their widest gap, so that a city on the date line stays in one piece."""
    longitudes = np.sort(locations[:, 1])
    gaps = np.diff(longitudes, append=longitudes[0] + 360)
    cut = longitudes[gaps.argmax()] + gaps.max() / 2 - 360

    def flatten(at: Floats) -> Floats:
        return np.column_stack([cut + (at[:, 1] - cut) % 360, at[:, 0]])

    squeeze = math.cos(math.radians(np.median(locations[:, 0])))
    return Projection(flatten, ("Longitude", "Latitude"), 1 / max(squeeze, 0.02))


def frame(points: Floats) -> tuple[Floats, Floats]:
    """The corners of a box around the points, without the strays, such as airports, that would shrink the
    rest.
    """
    if len(points) < _FEW:
        return points.min(axis=0), points.max(axis=0)
    low, high = np.quantile(points, _CORE, 0)
    reach = (high - low) / 4 + (high - low).max() / 8 if (high > low).any() else np.inf
    kept = points[((points >= low - reach) & (points <= high + reach)).all(axis=1)]
    return kept.min(axis=0), kept.max(axis=0)
