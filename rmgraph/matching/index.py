"""Finds the servers in memory that lie near a point."""

import math
from typing import Any

import numpy as np

from rmgraph.matching.state import State
from rmgraph.metrics import Floats, Ints
from rmgraph.metrics.coordinates import straight_line

_SCANNED = 4_096  # up to this many servers, measuring them all is quicker than importing a tree


class Index:
    """A k-d tree of the servers as they once stood, and a list of those that came or moved since."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._tree: Any = None
        self._loose: set[int] = set()

    def moved(self, row: int) -> None:
        if self._tree is not None:
            self._loose.add(row)

    def within(self, point: Floats, radius: float) -> Ints:
        """The rows of the servers at most `radius` from the point, in a straight line."""
        size, points = self._state.size, self._state.server_points
        if size <= _SCANNED:
            return np.flatnonzero(straight_line(points[:size], point) <= radius)
        if self._tree is None or len(self._loose) + size - self._tree.n > 8 * math.isqrt(size):
            from scipy.spatial import KDTree

            self._tree = KDTree(points[:size], copy_data=True, balanced_tree=False)
            self._loose.clear()
        rows = self._tree.query_ball_point(point, radius)
        if not self._loose and size == self._tree.n:
            return np.array(rows, np.int64)
        rows = np.unique(np.array([*rows, *self._loose, *range(self._tree.n, size)], np.int64))
        near: Ints = rows[straight_line(points[rows], point) <= radius]
        return near
