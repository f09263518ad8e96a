"""Finds the servers in memory that lie near a point."""

import math
from typing import Any

import numpy as np

from rmgraph.matching.state import State
from rmgraph.metrics import Floats, Ints
from rmgraph.metrics.coordinates import straight_line

_MAX_SCANNED = 4_096  # up to this many servers, going through them all is quicker than importing a tree


class Index:
    """A k-d tree of the servers as they once stood, and a list of those that came or moved since."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._tree: Any = None
        self._moved: set[int] = set()

    def moved(self, row: int) -> None:
        if self._tree is not None:
            self._moved.add(row)

    def within(self, point: Floats, radius: float) -> Ints:
        """The rows of the servers at most `radius` from the point, in a straight line."""
        size = self._state.size
        points = self._state.server_points
        if size <= _MAX_SCANNED:
            in_the_strip = np.abs(points[:size, 0] - point[0]) <= radius  # far quicker than a distance
            return self._near(np.flatnonzero(in_the_strip), point, radius)
        if self._needs_new_tree(size):
            from scipy.spatial import KDTree

            self._tree = KDTree(points[:size], copy_data=True, balanced_tree=False)
            self._moved.clear()
        rows = self._tree.query_ball_point(point, radius)
        if not self._moved and size == self._tree.n:
            return np.array(rows, np.int64)
        rows = np.unique(np.array([*rows, *self._moved, *range(self._tree.n, size)], np.int64))
        return self._near(rows, point, radius)

    def _near(self, rows: Ints, point: Floats, radius: float) -> Ints:
        near: Ints = rows[straight_line(self._state.server_points.take(rows, axis=0), point) <= radius]
        return near

    def _needs_new_tree(self, size: int) -> bool:
        if self._tree is None:
            return True
        added: int = size - self._tree.n
        return len(self._moved) + added > 8 * math.isqrt(size)
