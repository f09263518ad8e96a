"""Requests that make an online algorithm pay: the paper's section V, and the line that traps nearest."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmgraph import limits
from rmgraph.analysis.arrays import Located, locate
from rmgraph.analysis.theory.mu import bounds, distinct_places
from rmgraph.analysis.theory.server_distances import embed_servers
from rmgraph.analysis.theory.tours import middle
from rmgraph.errors import InputError
from rmgraph.intake.space import shape
from rmgraph.matching import simulate
from rmgraph.matching.matcher import check_t
from rmgraph.metrics import Floats, Ints, Metric
from rmgraph.readers.options import PLACE

_MOST_REQUESTS = 5_000_000
_LONG_CHASE = 200  # its searches grow with every step, and soon outweigh loading the compiled engine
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
    return attack(locate(servers, [], metric), against, t, capacity)


def attack(given: Located, against: str, t: float, capacity: ArrayLike | None = None) -> Attack:
    if against not in ("rm", "nearest"):
        raise InputError(f"The adversary plays against rm or nearest, not {against!r}.")
    check_t(t)
    space, points = embed_servers(given.servers, given.space)
    slots = simulate.capacities(given.capacities_under(capacity), len(points))
    if (total := slots.sum(dtype=float)) > _MOST_REQUESTS:
        raise InputError(
            f"The adversary needs a request for each of {total:,.0f} slots, and makes at most "
            f"{_MOST_REQUESTS:,}. Lower the capacities."
        )
    usable = np.flatnonzero(slots)
    found = bounds(space, points[usable], refine_upper=False)
    # Every subset witnesses 2, as on a line, and the whole set gives the longest chase.
    witness = usable[found.witness if found.lower > 2 else distinct_places(space, points[usable])]
    # The optimum is the way from the first place to the last, and no place is far from the middle.
    first = witness[space.costs_to(points[witness], middle(space, points[witness])).argmin()]

    spare = slots.copy()
    spare[witness] -= 1
    filling = np.append(np.repeat(np.arange(len(points)), spare), first)
    walk, cost = _chase(space, points, slots, filling, t if against == "rm" else None)
    if shape(given.space) == PLACE:
        locations: Any = np.array(list(map(str, given.servers)))
    else:
        locations = np.asarray(given.servers, dtype=np.float64).reshape(len(points), -1)
    optimum = space.paired_costs(points[walk[-1:]], points[[first]]).item()
    return Attack(locations[np.append(filling, walk[:-1])], cost, optimum, found.lower)


def _chase(
    metric: Metric, points: Floats, slots: Ints, filling: Ints, t: float | None
) -> tuple[list[int], float]:
    """The servers that the chase passes, from the last of `filling` on, and the whole cost.

    Without a `t` the algorithm is the nearest-server rule.
    """
    if t is None:
        taken, costs = simulate.run_nearest(metric, points, points[filling], slots)
        matcher = simulate.start(metric, points, slots - np.bincount(taken, minlength=len(points)))
    else:
        engine = "compiled" if slots.sum() - len(filling) > _LONG_CHASE else "auto"
        matcher = simulate.start(metric, points, slots, t, engine)
        costs = matcher.decide(points[filling], np.arange(len(filling)), explained=False).rows["cost"]
    walk, total = [filling.item(-1)], float(costs.sum())
    for seq in range(len(filling), len(filling) + matcher.free):
        if t is None:
            server, cost = matcher.take_nearest(points[walk[-1]])
        else:
            (row,) = matcher.decide(points[walk[-1:]], np.array([seq]), explained=False).rows
            server, cost = int(row["server"]), float(row["cost"])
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
