"""A map as plain data, which figures.js draws."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from rmgraph.metrics import Floats, Ints, Metric
from rmgraph.metrics.sources import Roads
from rmgraph.pages.projection import frame, project

# A browser stays quick with so many marks in a layer, and more lines than these only hide each other.
_MAX_MARKS = 4_000
_MAX_LINES = 300
_MAX_ROAD_POINTS = 80_000
_COMMON_LINES = _MAX_LINES // 3  # how many are drawn if there are too many


class Scene:
    """Collects a map's layers. `locations` are all that will be drawn, and they choose the projection."""

    def __init__(self, metric: Metric, locations: Sequence[Any]) -> None:
        self._metric = metric
        self._locations = self._rows(locations)
        self.projection = project(metric, self._locations)
        self._layers: list[dict[str, Any]] = []
        self._rings: list[dict[str, Any]] = []
        self._marks: list[Floats] = []
        self._notes: list[str] = []
        self._credit: str | None = None

    def _rows(self, locations: Any) -> Floats:
        return np.asarray(locations, np.float64).reshape(-1, self._metric.dimensions)

    def flat(self, locations: Any) -> Floats:
        """These locations as (x, y) on the page, which is what the `add_*` methods take."""
        return self.projection.flatten(self._rows(locations))

    def add_marks(
        self,
        kind: str,
        name: str,
        points: Floats,
        label: Callable[[int], str],
        shades: Floats | None = None,
    ) -> None:
        """Add a layer of marks. `label` gives the text for a point's index.

        Points at one place share a mark, which has the label and the shade of the first.
        """
        self._marks.append(points)
        _, firsts, counts = np.unique(points, axis=0, return_index=True, return_counts=True)
        drawn = np.argsort(firsts)[self._thin_out(len(firsts), _MAX_MARKS, f"places of “{name}”")]
        indices = firsts[drawn].tolist()
        counts = counts[drawn].tolist()
        texts = [
            label(index) if count == 1 else f"{label(index)}\nand {count - 1:,} more here"
            for index, count in zip(indices, counts, strict=True)
        ]
        layer = {
            "kind": kind,
            "name": f"{name} ({len(points):,})",
            **_axes(points[indices]),
            "text": texts,
            "counts": counts,
        }
        if shades is not None:
            layer["shades"] = shades[indices].tolist()
        self._layers.append(layer)

    def add_lines(self, kind: str, name: str, starts: Floats, ends: Floats) -> None:
        if self._metric.geographic:
            starts = starts - [360, 0] * np.round((starts - ends) / 360)  # the short way round
        segments, counts = np.unique(np.hstack([starts, ends]), axis=0, return_counts=True)
        if len(segments) > _MAX_LINES:
            self._notes.append(
                f" Of {len(segments):,} different lines, {_COMMON_LINES} common ones are drawn."
            )
            segments = _common_segments(segments, counts)
        self._add_paths(kind, name, segments.reshape(-1, 2), np.arange(len(segments)).repeat(2))

    def add_roads(self) -> None:
        """Of a large network, only the streets around the middle of the locations are drawn."""
        roads = self._metric.source
        if not isinstance(roads, Roads) or roads.locations is None:
            return
        locations, streets = shapes_of(roads)
        corners = self.projection.flatten(locations)
        if len(corners) > _MAX_ROAD_POINTS:
            offsets = corners - np.median(self.flat(self._locations), axis=0)
            distances = np.hypot(offsets[:, 0], offsets[:, 1] * self.projection.aspect)
            nearest = np.argpartition(distances, _MAX_ROAD_POINTS)[:_MAX_ROAD_POINTS]
            is_drawn = np.isin(streets, streets[nearest], kind="table")
            corners = corners[is_drawn]
            streets = streets[is_drawn]
            self._notes.append(" Only the streets nearest to the middle are drawn.")
        self._add_paths("road", "Road", corners, streets)
        self._credit = roads.credit

    def _add_paths(self, kind: str, name: str, points: Floats, paths: Ints) -> None:
        """`paths` says which path each point is on."""
        ends = np.flatnonzero(np.diff(paths, append=-1)) + 1
        axes = {axis: _gapped(values, ends) for axis, values in _axes(points).items()}
        self._layers.append({"kind": kind, "name": name, **axes})

    def add_ring(self, label: str, centre: Floats, inside: Floats) -> None:
        """Ring these points. On roads or in a projection a region's own radius would be no circle."""
        gaps = np.abs(inside - centre)
        if self._metric.dimensions == 1:
            radii = gaps.max(axis=0).tolist()
        else:
            aspect = self.projection.aspect
            radius = np.hypot(gaps[:, 0], gaps[:, 1] * aspect).max()
            radii = [radius, radius / aspect]
        self._rings.append({"label": label, "centre": centre.tolist(), "radii": radii})

    def _thin_out(self, count: int, most: int, what: str) -> Any:
        """At most so many evenly spread indices below `count`. The caption says if any are left out."""
        if count > most:
            self._notes.append(f" Of {count:,} {what}, {most:,} are drawn.")
        return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)

    def data(self, caption: str, shade: str | None = None) -> dict[str, Any]:
        """The finished map. `shade` is the title of its colour bar."""
        points = np.vstack(self._marks)
        on_line = self._metric.dimensions == 1
        corners = (points.min(axis=0), points.max(axis=0)) if on_line else frame(points)
        low, high = _padded(*corners)
        caption += self.projection.caption + "".join(self._notes)
        outside = int(((points < low) | (points > high)).any(axis=1).sum())
        if outside:
            caption += f" Zoom out to see {outside:,} more."
        return {
            "layers": self._layers,
            "rings": self._rings,
            "labels": self.projection.labels,
            "aspect": None if on_line else self.projection.aspect,
            "view": np.column_stack([low, high]).tolist(),
            "shade": shade,
            "caption": caption,
            "credit": self._credit,
        }


@lru_cache(maxsize=2)  # the same roads are drawn on several maps
def shapes_of(roads: Roads) -> tuple[Floats, Ints]:
    from rmgraph.metrics.snapping import shapes  # it brings in much of SciPy

    return shapes(roads)


def _padded(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The corners of a slightly larger box, which has a width and a height even if this one has none."""
    half = 0.53 * (high - low)
    half = np.where(half > 0, half, half.max() or 0.01)
    half = np.maximum(half, 1e-9 * np.abs(high).max())
    centre = (low + high) / 2
    return centre - half, centre + half


def _common_segments(segments: Floats, counts: Ints) -> Floats:
    """The segments that occur most often, drawn by lot among equals. The shortest would not be seen."""
    lengths = np.hypot(*(segments[:, :2] - segments[:, 2:]).T)
    visible = np.flatnonzero(lengths >= np.quantile(lengths, 0.25))
    shuffled = np.random.RandomState(0).permutation(visible)
    commonest_first: Ints = shuffled[np.argsort(-counts[shuffled], kind="stable")]
    return segments[commonest_first[:_COMMON_LINES]]


def _gapped(values: list[float], ends: Ints) -> list[float | None]:
    """The values with a None after each path, where plotly then breaks the line."""
    gapped: list[float | None] = []
    for start, end in pairwise([0, *ends.tolist()]):
        gapped += (*values[start:end], None)
    return gapped


def _axes(points: Floats) -> dict[str, list[float]]:
    """The points' x and y, cut to ten digits. That is a centimetre on the globe, and keeps a page small."""
    return {
        axis: [float(f"{value:.10g}") for value in column]
        for axis, column in zip("xy", points.T.tolist(), strict=True)
    }
