"""Lays locations of any kind flat on a page."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rmgraph.metrics import Floats, Metric

_SAMPLE = 500
_CORE = (0.05, 0.95)  # the points between these quantiles on each axis are the city
_FEW = 100  # among fewer points than this, none counts as a stray


class Projection(NamedTuple):
    """`flatten` turns locations into (x, y). One unit of y is drawn `aspect` times as long as one of x."""

    flatten: Callable[[Floats], Floats]
    labels: tuple[str, str]
    aspect: float = 1.0
    caption: str = ""


def project(metric: Metric, locations: Floats) -> Projection:
    """A projection that suits these locations. On a line, y is left at 0."""
    if metric.geographic:
        return _longitude_and_latitude(locations)
    if metric.dimensions == 1:
        return Projection(lambda rows: np.column_stack([rows, np.zeros(len(rows))]), ("Position", "Arrival"))
    if metric.dimensions == 2:
        return Projection(lambda rows: rows.copy(), ("x", "y"))
    return _principal_components(locations, metric.dimensions)


def _principal_components(locations: Floats, dimensions: int) -> Projection:
    sample = locations[:: 1 + len(locations) // _SAMPLE]
    middle = sample.mean(axis=0)
    # Two rows of zeros make sure of two directions, however few the points.
    centred = np.vstack([sample - middle, np.zeros((2, dimensions))])
    _, _, principal_axes = np.linalg.svd(centred, full_matrices=False)
    plane = principal_axes[:2].T
    caption = (
        f" The {dimensions:,} dimensions are projected on their two principal components, "
        "so distances look shorter than they are."
    )
    return Projection(
        lambda rows: (rows - middle) @ plane, ("First component", "Second component"), 1.0, caption
    )


def _longitude_and_latitude(locations: Floats) -> Projection:
    """Longitudes are cut at their widest gap, so that a city on the date line stays in one piece."""
    longitudes = np.sort(locations[:, 1])
    gaps = np.diff(longitudes, append=longitudes[0] + 360)
    cut = longitudes[gaps.argmax()] + gaps.max() / 2 - 360

    def flatten(rows: Floats) -> Floats:
        return np.column_stack([cut + (rows[:, 1] - cut) % 360, rows[:, 0]])

    squeeze = math.cos(math.radians(np.median(locations[:, 0])))
    return Projection(flatten, ("Longitude", "Latitude"), 1 / max(squeeze, 0.02))


def frame(points: Floats) -> tuple[Floats, Floats]:
    """The lower and the upper corner of a box around the points.

    It leaves out strays, such as airports, which would make the rest look small.
    """
    if len(points) < _FEW:
        return points.min(axis=0), points.max(axis=0)
    low, high = np.quantile(points, _CORE, 0)
    extent = high - low
    margin = extent / 4 + extent.max() / 8 if (high > low).any() else np.inf
    inside = (points >= low - margin) & (points <= high + margin)
    kept = points[inside.all(axis=1)]
    return kept.min(axis=0), kept.max(axis=0)
