"""The algorithm on arrays, with no store."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rmgraph import limits, metrics
from rmgraph.errors import InputError
from rmgraph.matching.matcher import Matcher, check_engine, check_t
from rmgraph.matching.state import NONE
from rmgraph.metrics import Floats, Ints, Metric
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.model import frame


@dataclass(frozen=True, eq=False)
class Run:
    """For each request in order: its server's index, the cost and φ; and its edge in the final offline
    matching. Where a request is unserved the servers are -1 and the numbers 0, so sums need no mask.
    """

    server: Ints
    cost: Floats
    phi: Floats
    offline_server: Ints
    offline_cost: Floats


def run(
    metric: Metric,
    servers: Floats,
    requests: Floats,
    t: float,
    slots: Ints,
    engine: str = "auto",
    done: Callable[[int], None] = lambda count: None,
) -> Run:
    """`simulate` on points that `metric` has embedded. `done` hears how many more requests are decided."""
    matcher = start(metric, servers, slots, t, engine)
    count, served = len(requests), min(len(requests), matcher.free)
    result = Run(
        np.full(count, NONE), np.zeros(count), np.zeros(count), np.full(count, NONE), np.zeros(count)
    )
    rows = matcher.decide(requests[:served], np.arange(served), explained=False, done=done).rows
    result.server[:served], result.cost[:served], result.phi[:served] = (
        rows["server"],
        rows["cost"],
        rows["phi"],
    )
    pairs = matcher.state.pairs[:served]
    result.offline_server[:served], result.offline_cost[:served] = pairs["server"], pairs["cost"]
    return result


def run_nearest(metric: Metric, servers: Floats, requests: Floats, slots: Ints) -> tuple[Ints, Floats]:
    """Each request's server and cost under the rule that RM is measured against: the nearest free one."""
    matcher = start(metric, servers, slots)
    rows, costs = np.full(len(requests), NONE), np.zeros(len(requests))
    served = min(len(requests), matcher.free)
    matcher.expect(served)
    if matcher.is_compiled and metric.spatial:
        rows[:served], costs[:served] = matcher.compiled.take_nearest(requests[:served])
        return rows, costs
    for request in range(served):
        rows[request], costs[request] = matcher.take_nearest(requests[request])
    return rows, costs


def start(metric: Metric, servers: Floats, slots: Ints, t: float = 3, engine: str = "auto") -> Matcher:
    """A matcher with these servers, whose rows are their indices."""
    if metric.forbids:
        raise InputError(
            "This cost table forbids some pairs, which only a pool takes into account. Ingest it into a pool."
        )
    spacing = frame.spacing(metric, servers)
    matcher = Matcher(metric, check_t(t), spacing=spacing, engine=check_engine(engine))
    matcher.add_first(servers, slots)
    return matcher


def embed(
    servers: ArrayLike, requests: ArrayLike, metric: str | Roads | Costs
) -> tuple[Metric, Floats, Floats]:
    """The metric, and the checked points of the servers and of the requests."""
    space = metrics.from_source(metric) if isinstance(metric, Roads | Costs) else None
    named = space is not None and not space.dimensions
    sides = {
        "server": _locations(servers, "servers", named),
        "request": _locations(requests, "requests", named),
    }
    if space is None:
        widths = [side.shape[1] for side in sides.values() if len(side)]
        space = metrics.formula(str(metric), widths[0] if widths else 1 + (metric == "geo"))
    points = []
    for name, side in sides.items():
        if not named and len(side) and side.shape[1] != space.dimensions:
            raise InputError(
                f"The {name}s have {side.shape[1]} coordinate(s), and {space.dimensions} are needed."
            )
        for row, fault in space.faults(side, servers=name == "server").items():
            raise InputError(f"{name.capitalize()} {row}: {fault}.")
        points.append(space.embed(side, servers=name == "server"))
    return space, points[0], points[1]


def _locations(given: Any, name: str, named: bool) -> Any:
    if named and isinstance(given, Iterable) and getattr(given, "ndim", 1) != 0:
        return [str(place) for place in given]
    try:
        values = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The {name} must be a DataFrame, or rows of numbers all of one length: {error}"
        ) from None
    if values.ndim not in (1, 2):
        raise InputError(f"The {name} must be a DataFrame or rows, not an array of shape {values.shape}.")
    return values[:, None] if values.ndim == 1 else values


def capacities(capacity: ArrayLike | None, count: int) -> Ints:
    try:
        slots = np.broadcast_to(np.asarray(1 if capacity is None else capacity, dtype=np.float64), (count,))
    except (TypeError, ValueError):
        raise InputError(f"capacity must be one number, or one for each of the {count:,} servers.") from None
    for value in slots[~((slots >= 0) & (slots <= limits.CAPACITY) & (slots == np.floor(slots)))]:
        raise InputError(f"capacity {value:g} is not a whole number from 0 to {limits.CAPACITY:,}.")
    return slots.astype(np.int64)
