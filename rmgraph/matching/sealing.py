"""Sealing: taking out of the offline matching the pairs that a server's new dual or place would break.

A sealed pair's slot stays busy, but no search passes through it again. I1 and I2 hold on what remains.
"""

from typing import NamedTuple

import numpy as np

from rmgraph.matching.coverage import Coverage
from rmgraph.matching.state import State
from rmgraph.matching.window import MARGIN, Windows, windowed
from rmgraph.metrics import Floats, Ints
from rmgraph.metrics.coordinates import straight_line
from rmgraph.metrics.ticks import t_tick

# One pass over all pairs beats a window for each moved server from this many, and one for so many pairs.
_MANY, _PAIRS_PER_WINDOW = 64, 200


class Sealed(NamedTuple):
    seq: int
    cost: float


class Sealer:
    """A server is *wide* if its span is more than `narrow`. Every other pair that a new server can break
    belongs to a server within `narrow` of it, so one outlier does not widen every window.
    """

    def __init__(self, state: State, windows: Windows, coverage: Coverage) -> None:
        self.sealed: list[Sealed] = []  # for the caller to take away
        self._state, self._windows, self._coverage = state, windows, coverage
        self._maybe_wide: set[int] | None = None
        self._postponed: list[tuple[Floats, float]] = []  # the points and duals of servers that have moved

    @property
    def narrow(self) -> float:
        return 2 * self._windows.spacing

    def require(self, point: Floats) -> None:
        """Stop unless every pair that a server at this point could break is in memory."""
        self._windows.require(point, self.narrow * MARGIN)
        self._coverage.require_wide()

    def seal(self, pairs: list[int]) -> None:
        state = self._state
        for pair in pairs:
            cost, seq, row, _, _ = state.pairs[pair].item()
            self.sealed.append(Sealed(seq, cost))
            state.close_pair(pair)
            state.touch([row])

    def seal_broken_by(self, row: int) -> None:
        """Seal the pairs whose request has y(r) + y(s) > t·d with the server in `row`."""
        self._seal_around(self._state.server_points[row].copy(), self._state.servers["dual"].item(row))

    def postpone(self, row: int, point: Floats) -> None:
        """Leave `seal_broken_by` for `catch_up`, which must come before the next search."""
        self._postponed.append((point, self._state.servers["dual"].item(row)))

    def catch_up(self) -> None:
        """Sealing one pair changes no other's dual, so the order does not matter and many can go at once."""
        state, postponed, self._postponed = self._state, self._postponed, []
        if not windowed(state.metric) or len(postponed) < _MANY + len(state.pairs) // _PAIRS_PER_WINDOW:
            for point, dual in postponed:
                self._seal_around(point, dual)
            return
        from scipy.spatial import KDTree

        points, duals = (np.array(column) for column in zip(*postponed, strict=True))
        pairs = state.live_pairs()
        reach = (state.request_duals(pairs) + duals.max()).clip(0) / state.t * MARGIN
        tree, centres = KDTree(points), state.pair_points[pairs]
        near = np.flatnonzero(tree.query(centres, distance_upper_bound=reach.max(initial=0))[0] <= reach)
        if len(near):
            found = tree.query_ball_point(centres[near], reach[near])
            pairs, at = np.repeat(pairs[near], list(map(len, found))), np.concatenate(found).astype(np.int64)
            costs = state.metric.paired_costs(points[at], state.pair_points[pairs])
            self._seal_exceeding(pairs, state.request_duals(pairs) + duals[at], costs)

    def _seal_around(self, point: Floats, dual: float) -> None:
        state = self._state
        pairs = np.array(state.pairs_of(self._suspects(point)), np.int64)
        if len(pairs):
            sums = state.request_duals(pairs) + dual
            reach = max(sums.max(), 0) / state.t * MARGIN
            self._seal_exceeding(pairs, sums, state.metric.costs_from(point, state.pair_points[pairs], reach))

    def _seal_exceeding(self, pairs: Ints, sums: Floats, costs: Floats) -> None:
        with np.errstate(invalid="ignore"):  # an infinite cost becomes NaN, and breaks nothing
            broken = pairs[sums > t_tick(costs, self._state.t, self._state.metric.grain)]
        self.seal(list(dict.fromkeys(broken.tolist())))

    def _suspects(self, point: Floats) -> Ints:
        state = self._state
        if not windowed(state.metric):
            return np.flatnonzero(state.servers["paired"][: state.size] > 0)
        near = self._windows.around(point, self.narrow * MARGIN).rows
        if self._maybe_wide is None:
            self._maybe_wide = state.watch()
            self._maybe_wide.update(range(state.size))
        wide = np.fromiter(self._maybe_wide, np.int64, len(self._maybe_wide))
        self._maybe_wide.difference_update(wide[state.spans(wide) <= self.narrow].tolist())
        rows = np.union1d(near, wide)
        reached: Ints = rows[straight_line(state.server_points[rows], point) <= state.spans(rows) * MARGIN]
        return reached
