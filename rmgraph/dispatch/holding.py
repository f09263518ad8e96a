"""When cabs are short, a long pickup takes one from everyone else. So a pool with learned prices and patience
then holds a request back from far servers, in the hope that a nearer one comes free.

A held request has a *reach*, which grows as it waits and is lifted well before its patience ends. Every
constant here is a count or a ratio, never a distance or a time.
"""

import math

import numpy as np

from rmgraph.matching import prices
from rmgraph.matching.matcher import Matcher
from rmgraph.metrics import Floats
from rmgraph.model.header import Header
from rmgraph.model.tables import StoredRequest

_MEMORY, _FEWEST = 200, 20  # releases in the running mean of their gaps, and before it is trusted
_SHORT = 0.15  # servers are short while a smaller share of the slots is free
_SOON = 1 / 20  # of the patience
_REACH = 1.5  # times the cost of a server that is likely to come free soon, when no slot is free
_STAGES = 40  # of a request's patience. Its reach grows at the start of each
_DOUBLING = 8  # stages
_LAST_STAGE = 36  # from here on any allowed server will do


def is_on(pool: Header) -> bool:
    return pool.patience is not None and prices.parse(pool.pricing).learn


def note_release(pool: Header) -> None:
    if pool.last_release is not None and pool.clock is not None and pool.patience is not None:
        gap = min(pool.clock - pool.last_release, pool.patience)  # a night is no more than a lull
        pool.gaps = min(pool.gaps + 1, _MEMORY)
        pool.release_gap += (gap - pool.release_gap) / pool.gaps
    pool.last_release = pool.clock


def first_reach(pool: Header, matcher: Matcher, request: StoredRequest) -> float | None:
    """None if the request is not to be held. One that is urgent or has needs never is.

    Servers stand where they last came free, so they show where the next will. If n come free soon, the
    nearest of those is about as far as the nearest nth of all.
    """
    if not is_on(pool) or request.needs or (request.priority or 0.0) > 0 or pool.gaps < _FEWEST:
        return None
    spare = matcher.free / max(matcher.free + pool.assigned - pool.released, 1)
    share, state = pool.release_gap / (_SOON * (pool.patience or 1.0)), matcher.state
    rows = np.flatnonzero(~state.servers["closed"][: state.size])
    if spare >= _SHORT or not 0 < share < 1 or not len(rows):
        return None
    (point,), rank = state.metric.embed([request.location], servers=False), int(share * len(rows))
    likely = np.partition(state.metric.costs_to(state.server_points[rows], point), rank).item(rank)
    return _REACH * likely / (1 - spare / _SHORT) if likely < math.inf else None


def stages(arrived: Floats, expires: Floats, now: float) -> Floats:
    found: Floats = np.floor(_STAGES * (now - arrived) / (expires - arrived)).clip(0, _LAST_STAGE)
    return found


def reaches(first: Floats, stage: Floats) -> Floats:
    return np.where(stage < _LAST_STAGE, first * 2 ** (stage / _DOUBLING), math.inf)
