"""A map as plain data, which figures.js draws."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rmgraph.metrics import Floats, Metric
from rmgraph.metrics.sources import Roads
from rmgraph.pages.projection import frame, project

# A browser stays quick with so many marks in a layer, and more lines than these only hide each other.
_MARKS, _LINES, _ROADS = 4_000, 300, 40_000


class Scene:
    """`locations` are all that will be drawn. They choose the projection and the first view."""

    def __init__(self, metric: Metric, locations: Sequence[Any]) -> None:
        self._metric = metric
        self.projection = project(metric, self._rows(locations))
        self._layers: list[dict[str, Any]] = []
        self._rings: list[dict[str, Any]] = []
        self._marks: list[Floats] = []
        self._notes: list[str] = []

    def _rows(self, locations: Any) -> Floats:
        return np.asarray(locations, np.float64).reshape(-1, self._metric.dimensions)

    def flat(self, locations: Any) -> Floats:
        return self.projection.flatten(self._rows(locations))

    def add_marks(
        self,
        kind: str,
        name: str,
        points: Floats,
        label: Callable[[int], str],
        ids: Sequence[str] = (),
        shades: Floats | None = None,
    ) -> None:
        """Marks at one place become one, which tells of the first. A click on it picks that one's id."""
        self._marks.append(points)
        _, first, counts = np.unique(points, axis=0, return_index=True, return_counts=True)
        order = np.argsort(first)[self._spread(len(first), _MARKS, f"places of “{name}”")]
        shown, counts = first[order].tolist(), counts[order].tolist()
        texts = [
            label(at) + f"\nand {count - 1:,} more here" * (count > 1)
            for at, count in zip(shown, counts, strict=True)
        ]
        layer = {
            "kind": kind,
            "name": f"{name} ({len(points):,})",
            **_axes(points[shown]),
            "text": texts,
            "counts": counts,
        }
        layer |= {"ids": [ids[at] for at in shown]} if ids else {}
        self._layers.append(layer | ({} if shades is None else {"shades": shades[shown].tolist()}))

    def add_lines(self, kind: str, name: str, starts: Floats, ends: Floats) -> None:
        if self._metric.geographic:
            starts = starts - [360, 0] * np.round((starts - ends) / 360)  # the short way round
        segments, counts = np.unique(np.hstack([starts, ends]), axis=0, return_counts=True)
        if kind != "road" and len(segments) > _LINES:
            lengths = np.hypot(*(segments[:, :2] - segments[:, 2:]).T)  # the shortest would not be seen
            order = np.random.RandomState(0).permutation(
                np.flatnonzero(lengths >= np.quantile(lengths, 0.25))
            )
            self._notes.append(f" Of {len(segments):,} different lines, {_LINES // 3} common ones are drawn.")
            segments = segments[order[np.argsort(-counts[order], kind="stable")[: _LINES // 3]]]
        segments = segments[self._spread(len(segments), _ROADS, "roads")]
        columns = _axes(segments.reshape(-1, 2))
        gapped = {
            axis: [v for k in range(0, len(column), 2) for v in (*column[k : k + 2], None)]
            for axis, column in columns.items()
        }
        self._layers.append({"kind": kind, "name": name, **gapped})

    def add_roads(self) -> None:
        roads = self._metric.source
        if isinstance(roads, Roads) and roads.locations is not None:
            junctions, ends = self.flat(roads.locations), np.sort([roads.tails, roads.heads], axis=0)
            self.add_lines("road", "Road", junctions[ends[0]], junctions[ends[1]])

    def add_ring(self, label: str, centre: Floats, inside: Floats) -> None:
        """Ring these points. On roads or in a projection a region's own radius would be no circle."""
        aspect, gaps = self.projection.aspect, np.abs(inside - centre)
        radius = np.hypot(gaps[:, 0], gaps[:, 1] * aspect).max()
        radii = gaps.max(axis=0).tolist() if self._metric.dimensions == 1 else [radius, radius / aspect]
        self._rings.append({"label": label, "centre": centre.tolist(), "radii": radii})

    def _spread(self, count: int, most: int, what: str) -> Any:
        if count > most:
            self._notes.append(f" Of {count:,} {what}, {most:,} are drawn.")
        return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)

    def data(self, caption: str, shade: str | None = None) -> dict[str, Any]:
        points = np.vstack(self._marks)
        on_line = self._metric.dimensions == 1
        low, high = (points.min(axis=0), points.max(axis=0)) if on_line else frame(points)
        half = 0.53 * (high - low)
        half = np.maximum(np.where(half > 0, half, half.max() or 0.01), 1e-9 * np.abs(high).max())
        low, high = (low + high) / 2 - half, (low + high) / 2 + half
        outside = int(((points < low) | (points > high)).any(axis=1).sum())
        caption += self.projection.caption + "".join(self._notes)
        return {
            "layers": self._layers,
            "rings": self._rings,
            "labels": self.projection.labels,
            "aspect": None if on_line else self.projection.aspect,
            "view": np.column_stack([low, high]).tolist(),
            "shade": shade,
            "caption": caption + f" Zoom out to see {outside:,} more." * (outside > 0),
        }


def _axes(points: Floats) -> dict[str, list[float]]:
    """Ten digits are a centimetre on the globe, and keep a page small."""
    return {
        axis: [float(f"{value:.10g}") for value in column]
        for axis, column in zip("xy", points.T.tolist(), strict=True)
    }
