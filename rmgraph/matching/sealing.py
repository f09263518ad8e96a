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
        state = self._state
        point = state.server_points[row].copy()
        pairs = np.array(state.pairs_of(self._suspects(row)), np.int64)
        if not len(pairs):
            return
        excess = state.request_duals(pairs) + state.servers["dual"][row]
        costs = state.metric.costs_from(
            point, state.pair_points[pairs], max(excess.max(), 0) / state.t * MARGIN
        )
        with np.errstate(invalid="ignore"):  # an infinite cost becomes NaN, and breaks nothing
            self.seal(pairs[excess > t_tick(costs, state.t, state.metric.grain)].tolist())

    def _suspects(self, row: int) -> Ints:
        state = self._state
        point = state.server_points[row].copy()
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
