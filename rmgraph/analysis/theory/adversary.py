"""Requests that make an online algorithm pay: the paper's section V, and the line that traps nearest."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmgraph import limits
from rmgraph.analysis.arrays import Instance, read_instance
from rmgraph.analysis.theory.mu import bounds, distinct_places
from rmgraph.analysis.theory.server_distances import embed_servers
from rmgraph.analysis.theory.tours import central_point
from rmgraph.errors import InputError
from rmgraph.intake.space import shape
from rmgraph.matching import simulate
from rmgraph.matching.matcher import check_t
from rmgraph.metrics import Floats, Ints, Metric
from rmgraph.readers.options import PLACE

_MAX_REQUESTS = 5_000_000
# A chase's searches grow with every step. Past this many steps, it pays to load the compiled engine.
_LONG_CHASE = 200
_LONGEST_TRAP = int(np.log2(limits.COORDINATE)) + 1


@dataclass(frozen=True, eq=False)
class Attack:
    """The locations of the requests in arrival order, what the algorithm paid for them, and the optimum.

    `mu_lower` is the lower bound on μ of the servers that have a slot. The ratio is at least half of it.
    """

    requests: NDArray[Any]  # rows of coordinates, or the names of places
    cost: float
    optimum: float
    mu_lower: float

    @property
    def ratio(self) -> float:
        return self.cost / self.optimum


def adversary(
    servers: ArrayLike,
    against: str = "rm",
    t: float = 3,
    capacity: ArrayLike | None = None,
    metric: Any = None,
) -> Attack:
    """Play the adaptive adversary against RM or the nearest-server rule, with one request for each slot.

    Requests at the servers' own places use up all but one slot at each place of μ's witness W. One more
    takes the first of those, and from then on each request appears where the last one's server stood. The
    algorithm walks a path through all of W, while the optimum pays only for the way from its start to its
    end. The two make a tour, so the ratio is at least TSP(W) / DIAM(W) − 1.

    >>> attack = adversary([(0, 0), (0, 1), (1, 0), (1, 1)], against="nearest")
    >>> attack.cost, attack.optimum
    (3.0, 1.0)
    """
    return attack_instance(read_instance(servers, [], metric), against, t, capacity)


def attack_instance(instance: Instance, against: str, t: float, capacity: ArrayLike | None = None) -> Attack:
    """`adversary` on servers that have been read."""
    if against not in ("rm", "nearest"):
        raise InputError(f"The adversary plays against rm or nearest, not {against!r}.")
    check_t(t)
    metric, points = embed_servers(instance.servers, instance.space)
    slots = simulate.capacities(instance.effective_capacities(capacity), len(points))
    total_slots = slots.sum(dtype=float)
    if total_slots > _MAX_REQUESTS:
        raise InputError(
            f"The adversary needs a request for each of {total_slots:,.0f} slots, and makes at most "
            f"{_MAX_REQUESTS:,}. Lower the capacities."
        )
    witness, mu_lower = _choose_witness(metric, points, slots)
    # The optimum is the way from the first place to the last. A central start keeps that short.
    centre = central_point(metric, points[witness])
    first = witness[metric.costs_to(points[witness], centre).argmin()]

    # The opening requests leave one slot at each server of the witness, and then take that of `first`.
    spare = slots.copy()
    spare[witness] -= 1
    opening = np.append(np.repeat(np.arange(len(points)), spare), first)
    if against == "rm":
        walk, cost = _chase_rm(metric, points, slots, opening, t)
    else:
        walk, cost = _chase_nearest(metric, points, slots, opening)

    if shape(instance.space) == PLACE:
        locations: Any = np.array(list(map(str, instance.servers)))
    else:
        locations = np.asarray(instance.servers, dtype=np.float64).reshape(len(points), -1)
    requests = locations[np.append(opening, walk[:-1])]
    optimum = metric.paired_costs(points[walk[-1:]], points[[first]]).item()
    return Attack(requests, cost, optimum, mu_lower)


def _choose_witness(metric: Metric, points: Floats, slots: Ints) -> tuple[Ints, float]:
    """The servers to chase the algorithm through, and the lower bound on μ."""
    usable = np.flatnonzero(slots)
    found = bounds(metric, points[usable], refine_upper=False)
    if found.lower > 2:
        return usable[found.witness], found.lower
    # Every subset witnesses 2, as on a line, and the whole set gives the longest chase.
    return usable[distinct_places(metric, points[usable])], found.lower


def _chase_rm(
    metric: Metric, points: Floats, slots: Ints, opening: Ints, t: float
) -> tuple[list[int], float]:
    """Send a request to each server in `opening`, and then always to the server that was just taken.

    Returns the servers that the chase passes, from the last of `opening` on, and the cost of all requests.
    """
    engine = "compiled" if slots.sum() - len(opening) > _LONG_CHASE else "auto"
    matcher = simulate.start(metric, points, slots, t, engine)
    outcomes = matcher.decide(points[opening], np.arange(len(opening)), explained=False).rows
    walk = [opening.item(-1)]
    total = float(outcomes["cost"].sum())
    for seq in range(len(opening), len(opening) + matcher.free):
        (outcome,) = matcher.decide(points[walk[-1:]], np.array([seq]), explained=False).rows
        walk.append(int(outcome["server"]))
        total += float(outcome["cost"])
    return walk, total


def _chase_nearest(metric: Metric, points: Floats, slots: Ints, opening: Ints) -> tuple[list[int], float]:
    """The same chase as `_chase_rm`, against the nearest-server rule."""
    taken, costs = simulate.run_nearest(metric, points, points[opening], slots)
    matcher = simulate.start(metric, points, slots - np.bincount(taken, minlength=len(points)))
    walk = [opening.item(-1)]
    total = float(costs.sum())
    while matcher.free:
        server, cost = matcher.take_nearest(points[walk[-1]])
        walk.append(server)
        total += cost
    return walk, total


def line_trap(n: int) -> tuple[Floats, Floats]:
    """n servers and n requests on a line, for which the nearest-server rule pays about 2ⁿ times the optimum.

    Each request appears at the server just taken, and the next one to the right is always a little nearer
    than the one on the left. That one comes last, so it also loses once rounding has made the two tie.

    >>> line_trap(4)
    (array([ 1.  ,  3.  ,  7.  , -1.01]), array([0., 1., 3., 7.]))
    """
    if not isinstance(n, int | np.integer) or not 2 <= n <= _LONGEST_TRAP:
        raise InputError(f"The line trap takes 2 to {_LONGEST_TRAP} servers, not {n!r}.")
    requests: Floats = np.ldexp(1.0, np.arange(n)) - 1
    return np.append(requests[1:], -1.01), requests
