"""Finds the nearest of many straight segments to a place."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rmgraph.metrics.base import Floats, Ints
from rmgraph.metrics.coordinates import straight_line

_FIRST_CANDIDATES = 8
_CANDIDATES_AT_ONCE = 200_000


class Nearest(NamedTuple):
    """For each place, a segment, the share of it at which the nearest point lies, and how far off that is."""

    segments: Ints
    shares: Floats
    gaps: Floats  # infinite where no segment was found

    def replace_rows(self, rows: Ints, other: "Nearest") -> None:
        """Take what another search has found for the places in these rows."""
        found = other.gaps < np.inf
        for mine, theirs in zip(self, other, strict=True):
            mine[rows[found]] = theirs[found]


class Courses(NamedTuple):
    """A segment counts for a place only if it leads that place's way."""

    directions: Floats  # a unit vector for each place
    are_two_way: NDArray[np.bool_]  # for each segment
    least_cosine: float


class Segments:
    """Segment k leads from corner k to corner k + 1. Only those that are `listed` exist.

    The tree holds *marks*, spread so that every point of a segment is within `_slack` of one of its marks.
    """

    def __init__(self, corners: Floats, listed: Ints) -> None:
        self._corners = corners
        steps = np.diff(corners, axis=0)
        self.lengths: Floats = np.sqrt(np.einsum("ij,ij->i", steps, steps))
        lengths = self.lengths[listed]
        self.longest = float(lengths.max())
        self._slack = float(lengths.mean()) or 1.0

        counts = (lengths / (2 * self._slack)).astype(np.int64) + 1
        self._segments = np.repeat(listed, counts)  # of each mark
        places = np.arange(len(self._segments)) - np.repeat(counts.cumsum() - counts, counts)
        shares = (places + 0.5) / np.repeat(counts, counts)
        marks = corners[self._segments] + shares[:, None] * steps[self._segments]
        self._tree = KDTree(marks, leafsize=32, balanced_tree=False, compact_nodes=False)

    def nearest(
        self,
        places: Floats,
        shunned: NDArray[np.bool_] | None = None,
        within: float | Floats = np.inf,
        courses: Courses | None = None,
    ) -> Nearest:
        """Among the segments that are not shunned, and no further than `within`. Of equals, the first."""
        found = Nearest(np.zeros(len(places), np.int64), np.zeros(len(places)), np.zeros(len(places)))
        segments, shares, gaps = found
        unseen = np.zeros(len(places))
        unsure = np.arange(len(places))
        count = _FIRST_CANDIDATES
        while len(unsure):
            count = min(count, self._tree.n)
            for rows in np.array_split(unsure, 1 + len(unsure) * count // _CANDIDATES_AT_ONCE):
                own = courses and courses._replace(directions=courses.directions[rows])
                segments[rows], shares[rows], gaps[rows], unseen[rows] = self._among(
                    count, places[rows], shunned, own
                )
            unsure = np.flatnonzero((np.minimum(gaps, within) >= unseen) & (count < self._tree.n))
            count *= 4
        gaps[gaps > within] = np.inf
        return found

    def _among(
        self, count: int, places: Floats, shunned: NDArray[np.bool_] | None, courses: Courses | None
    ) -> tuple[Ints, Floats, Floats, Floats]:
        """`Nearest` among the segments of so many marks, and how near any other segment could be."""
        to_marks, marks = (found.reshape(-1, count) for found in self._tree.query(places, k=count))
        segments = np.sort(self._segments[marks])
        starts = self._corners[segments]
        steps = self._corners[segments + 1] - starts
        offsets = places[:, None] - starts
        squares = (steps * steps).sum(axis=2)
        shares = ((offsets * steps).sum(axis=2) / np.where(squares > 0, squares, 1.0)).clip(0, 1)
        gaps = straight_line(offsets, shares[..., None] * steps)
        if shunned is not None:
            gaps[shunned[segments]] = np.inf
        if courses is not None:
            along = (steps * courses.directions[:, None]).sum(axis=2)
            along = np.where(courses.are_two_way[segments], np.abs(along), along)
            gaps[(along < courses.least_cosine * np.sqrt(squares)) | (squares == 0)] = np.inf
        best = np.arange(len(places)), gaps.argmin(axis=1)
        return segments[best], shares[best], gaps[best], to_marks[:, -1] - self._slack
