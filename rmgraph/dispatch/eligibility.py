"""Who may serve whom: tags and needs, declines, the cost limit and a table's forbidden pairs."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.matching.window import MARGIN
from rmgraph.metrics import Floats, Ints
from rmgraph.model.tables import StoredRequest

_RULED_OUT = 5  # the most servers that a decision names


class Choice(NamedTuple):
    row: int
    cost: float


def restricts_all(working: WorkingSet) -> bool:
    """Whether even a request without needs may find a nearer server ruled out."""
    return working.header.max_cost is not None or working.header.paused > 0 or working.metric.forbids


def cost_limit(working: WorkingSet) -> float:
    """How far a server may be that is given without a search."""
    limits = working.header.max_cost, working.header.reject_beyond
    return min((limit for limit in limits if limit is not None), default=math.inf)


def lacking(working: WorkingSet, needs: Sequence[str], rows: Ints) -> Ints:
    """The positions in `rows` of the servers that lack one of these tags."""
    wanted, servers = set(needs), working.servers
    return np.flatnonzero(
        [not wanted.issubset(servers[row].tags or ()) for row in rows.tolist()] if needs else []
    )


def declining(working: WorkingSet, request: StoredRequest, rows: Ints) -> Ints:
    """The positions in `rows` of the servers that have declined this request."""
    declined = [working.rows.get(id, -1) for id in request.declined_by or ()]
    return np.flatnonzero(np.isin(rows, declined) if declined else [])


def prices(working: WorkingSet, rows: Ints) -> Floats:
    found: Floats = -working.state.servers["dual"][rows] / working.header.t
    return found


class Options:
    """The servers around one request. Nothing here changes anything, so any method may raise a need."""

    def __init__(self, working: WorkingSet, request: StoredRequest, reach: float | None = None) -> None:
        self._working, self._request, self._reach = working, request, math.inf if reach is None else reach
        self.point = working.point_of(request)

    def choice(self, row: int) -> Choice:
        points = self._working.state.server_points[[row]]
        return Choice(row, self._working.metric.paired_costs(points, self.point[None]).item())

    def best(self) -> tuple[Choice, Choice] | None:
        """The allowed free server of least cost plus price, and the nearest. Ties go to the first added."""
        working, limit = self._working, min(cost_limit(self._working), self._reach)
        if not working.matcher.free:
            return None
        for rows, costs, complete_to in self._windows():
            allowed = ~self._barred(rows, costs, limit)
            rows, costs = rows[allowed], costs[allowed]
            values = costs + prices(working, rows)
            if min(values.min(initial=math.inf), limit) < complete_to:
                break
        if not len(rows):
            return None
        numbers = working.state.servers["number"][rows]
        best, nearest = (np.lexsort((numbers, key))[0] for key in (values, costs))
        return Choice(rows.item(best), costs.item(best)), Choice(rows.item(nearest), costs.item(nearest))

    def allows(self, found: Choice) -> bool:
        """Whether a search may end here. `--reject-beyond` does not bind a search."""
        limit = self._working.header.max_cost
        rows, costs = np.array([found.row]), np.array([found.cost])
        return not self._barred(rows, costs, min(math.inf if limit is None else limit, self._reach)).item()

    def ruled_out(self, within: float = math.inf) -> str | None:
        """The nearest servers with a slot to spare that it could not have, as they are stored."""
        working, limit = self._working, min(cost_limit(self._working), self._reach)
        if not (working.matcher.free or working.header.paused):
            return None
        for rows, costs, complete_to in self._windows():
            at = np.flatnonzero(self._barred(rows, costs, limit) & ((costs < within) | (within == math.inf)))
            at = at[np.lexsort((working.state.servers["number"][rows[at]], costs[at]))][:_RULED_OUT]
            if (costs[at[-1]] if len(at) == _RULED_OUT else within) < complete_to:
                break
        found = [
            (working.servers[row].id, cost if cost < math.inf else None, self._reason(row, cost))
            for row, cost in zip(rows[at].tolist(), costs[at].tolist(), strict=True)
        ]
        return json.dumps(found) if found else None

    def _barred(self, rows: Ints, costs: Floats, limit: float) -> np.ndarray:
        working, request = self._working, self._request
        barred: np.ndarray = working.state.servers["closed"][rows] | (costs > limit) | (costs == math.inf)
        barred[lacking(working, request.needs or (), rows)] = True
        barred[declining(working, request, rows)] = True
        return barred

    def _reason(self, row: int, cost: float) -> str:
        server, request, limit = self._working.servers[row], self._request, self._working.header.max_cost
        if server.paused is not None:
            return "was paused"
        if server.id in (request.declined_by or ()):
            return "had declined it"
        if missing := [tag for tag in request.needs or () if tag not in (server.tags or ())]:
            return f"lacked {', '.join(missing)}"
        if cost == math.inf:
            return "is forbidden by the cost table"
        if cost <= cost_limit(self._working):
            return "was too far while servers were short"
        return f"was beyond {'--max-cost' if limit is not None and cost > limit else '--reject-beyond'}"

    def _windows(self) -> Iterator[tuple[Ints, Floats, float]]:
        """Ever more of the free and the paused servers: rows, costs, and the cost below which none is
        missing.
        """
        working = self._working
        state, servers = working.state, working.servers
        for rows, radius in working.matcher.windows.widening(self.point):
            closed = rows[state.servers["closed"][rows]].tolist() if working.header.paused else []
            idle = [
                r
                for r in closed
                if servers[r].retired is None and state.servers["used"][r] < servers[r].capacity
            ]
            rows = np.concatenate([rows[state.servers["free"][rows] > 0], np.array(idle, np.int64)])
            costs = working.metric.costs_to(state.server_points[rows], self.point, radius)
            if radius == math.inf or (working.metric.name == "network" and np.isfinite(costs).all()):
                yield rows, costs, math.inf
                return
            yield rows, costs, radius / MARGIN
