"""The guard, which keeps a bound on a fixed fleet with prices. The proof is in docs/prices.md.

W is the cost paid so far, and L a proven lower bound on the optimum. A header's `guard` is None if the
pool has no prices, or is no fixed fleet in a metric any more.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Location, Request
from rmgraph.matching import simulate
from rmgraph.metrics import Floats
from rmgraph.metrics.ticks import tick
from rmgraph.model.header import DROPPED, NEW, WATCHING, Header

PRICED, NEAREST = 4, 8  # how many times L each choice may take W to
_GROWTH = 1.25  # of W, between two exact solutions for L
_ROUNDING = 1e-9
_LONGEST_RUN = 2_000


class Ledger(NamedTuple):
    paid: float
    bound: float
    solved: float


def is_watching(pool: Header) -> bool:
    return pool.guard == WATCHING


def stand_down_if_moot(pool: Header) -> None:
    if pool.guard is not None and not pool.is_fixed_fleet:
        pool.guard = None


def admits_prices(working: WorkingSet) -> bool:
    """Asked before prices are set. A pool whose plain RM has paid over 8·L already never gets any."""
    header = working.header
    stand_down_if_moot(header)
    if header.guard == NEW:
        paid = math.fsum([header.online_cost, *header.online_remainder, *working.draft.online_costs])
        offline = math.fsum([header.offline_cost, *header.offline_remainder, *working.draft.offline_costs])
        bound = offline / header.t * (1 - _ROUNDING)
        record(
            header,
            Ledger(paid, bound, 0.0)
            if paid <= NEAREST * bound
            else Ledger(paid, _optimum(working, []), paid),
        )
        header.guard = WATCHING if paid <= NEAREST * header.guard_bound else DROPPED
    return header.guard != DROPPED


def least_cost(working: WorkingSet, point: Floats) -> float:
    """What a request here adds to the optimum at the least: its cost to the nearest server, free or not."""
    nearest = working.matcher.windows.nearest(point, lambda rows: _has_slots(working, rows))
    return 0.0 if nearest is None else tick(nearest[1], working.metric.grain) * (1 - _ROUNDING)


def ledger_for(working: WorkingSet, location: Location, point: Floats, cost: float) -> Ledger:
    """W before this request, and L with it: exact, if the estimate does not allow this cost."""
    header = working.header
    bound, after = header.guard_bound + least_cost(working, point), header.guard_paid + cost
    if after > PRICED * bound and after >= _GROWTH * header.guard_solved:
        return Ledger(header.guard_paid, max(bound, _optimum(working, [location])), after)
    return Ledger(header.guard_paid, bound, header.guard_solved)


def record(pool: Header, ledger: Ledger, cost: float = 0.0) -> None:
    pool.guard_paid, pool.guard_bound, pool.guard_solved = ledger.paid + cost, ledger.bound, ledger.solved


def drop_prices(working: WorkingSet) -> None:
    """What remains is a new instance for plain RM: the free slots, with no pair and no dual."""
    state, matcher = working.state, working.matcher
    matcher.sealer.seal(state.live_pairs().tolist())
    free = np.flatnonzero(state.servers["free"][: state.size] > 0)
    matcher.reprice(free, np.zeros(len(free)))
    working.note_sealed()
    working.header.guard = DROPPED


def safe_run(working: WorkingSet, run: Sequence[Request], start: int) -> int:
    """How many of the next requests keep W within 4·L, whichever servers they get."""
    header, metric, state = working.header, working.metric, working.state
    if not metric.spatial or not working.matcher.free:
        return 1 if working.matcher.free else len(run)
    if working.fleet_radius is None:
        working.fleet_radius = float(
            metric.costs_to(state.server_points[: state.size], state.server_points[0]).max()
        )
    room = (PRICED * header.guard_bound - header.guard_paid) * (1 - _ROUNDING)
    count = int(min(room / (working.fleet_radius or 1.0), _LONGEST_RUN))
    if count < 2:
        return 1
    points = metric.embed([event.location for event in run[start : start + count]], servers=False)
    worst = metric.costs_from(state.server_points[0], points) + working.fleet_radius
    return max(int(np.searchsorted(worst.cumsum(), room)), 1)


def _has_slots(working: WorkingSet, rows: np.ndarray) -> np.ndarray:
    servers = working.state.servers[rows]
    has_slots: np.ndarray = ~servers["closed"] & (servers["free"] + servers["used"] > 0)
    return has_slots


def _optimum(working: WorkingSet, arriving: list[Location]) -> float:
    """At t = 1 the offline matching is the optimum."""
    working.coverage.require_all()
    working.require_all_requests()
    state, metric = working.state, working.metric
    rows = np.flatnonzero(_has_slots(working, np.arange(state.size)))
    rows = rows[np.argsort(state.servers["number"][rows])]
    served = sorted((r for r in working.requests.values() if r.server is not None), key=lambda r: r.seq)
    points = metric.embed([request.location for request in served] + arriving, servers=False)
    slots = state.servers["free"][rows] + state.servers["used"][rows]
    engine = "compiled" if working.matcher.is_compiled else "auto"
    return math.fsum(
        simulate.run(metric, state.server_points[rows], points, 1, slots, engine).offline_cost
    ) * (1 - _ROUNDING)
