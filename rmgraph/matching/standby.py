"""Where idle servers should wait, as a matter of points in space.

The recent pickups are split into *zones* of equal demand, each with a circle around its centre, and each zone
is to have one server in its circle. A server drives no further than to the first pickup in that circle.
Every constant here is a count or a ratio, never a distance.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from rmgraph.metrics import Floats, Ints

UNUSED = -2  # a server that no zone needs
STAYS = -1  # one that stands in its zone's circle

_ZONES_PER_IDLE = 0.69  # the rest of the idle servers are too far out to be worth the drive
_ZONES_PER_COMING = 1.15  # more than one, so that a fleet that is short uses all of its idle servers
_FEWEST_PICKUPS = 2  # in a zone
_CIRCLE_ZONES = 11  # a circle holds the pickups of at most so many zones
_CIRCLE_RADII = 6  # and is at most so many times its zone's mean radius
_POWER = 1.5  # of a drive's length. Above 1, several servers move up a little in place of one going far
_BLOCK = 128  # servers that are assigned together
_PASSES = 3
_NEAREST_COMING = 8  # that a zone looks at


class _Zones(NamedTuple):
    centres: Floats
    radii: Floats
    pickups: Ints  # for each zone, the indices of those nearest to its centre
    in_circle: np.ndarray  # whether each of those is in its circle


def zones_for(idle: int, coming: int, pickups: int) -> int:
    """How many zones so many servers can cover, and so many pickups can tell of."""
    return min(round(_ZONES_PER_IDLE * idle + _ZONES_PER_COMING * coming), pickups // _FEWEST_PICKUPS)


def places(idle: Floats, coming: Floats, pickups: Floats, count: int) -> Ints:
    """For each idle server, the index of the pickup at which it should wait, or STAYS or UNUSED.

    There are `count` zones. `coming` are the points at which other servers will be free without a drive.

    >>> pickups = np.array([[0.0], [1], [100], [101]])
    >>> places(np.array([[0.5], [2], [-900]]), np.zeros((0, 1)), pickups, 2).tolist()
    [-1, 2, -2]
    """
    found = np.full(len(idle), UNUSED)
    if not count or not len(idle):
        return found
    zones = _zones(pickups, count)
    wanting = np.flatnonzero(~_covered(zones, coming))
    if len(wanting) > len(idle):  # neighbours are next to each other here, so these are evenly spread
        wanting = wanting[np.arange(len(idle)) * len(wanting) // len(idle)]
    zone_of = _assign(zones, wanting, idle)

    servers = np.flatnonzero(zone_of >= 0)
    own = zone_of[servers]
    gaps = np.linalg.norm(pickups[zones.pickups[own]] - idle[servers, None], axis=2)
    first_in_circle = np.where(zones.in_circle[own], gaps, math.inf).argmin(axis=1)
    is_inside = np.linalg.norm(zones.centres[own] - idle[servers], axis=1) <= zones.radii[own]
    found[servers] = np.where(is_inside, STAYS, zones.pickups[own, first_in_circle])
    return found


def _median_cuts(points: Floats, count: int) -> tuple[Ints, Ints]:
    """An order of the points, and the bounds in it of `count` groups of equal size, each of neighbours."""
    order = np.arange(len(points))
    cuts = np.array([0, count])  # in groups, and not in points
    while len(cuts) <= count:
        bounds = cuts * len(points) // count
        ordered = points[order]
        extents = np.maximum.reduceat(ordered, bounds[:-1]) - np.minimum.reduceat(ordered, bounds[:-1])
        part = np.repeat(np.arange(len(extents)), np.diff(bounds))
        along_widest = ordered[np.arange(len(points)), extents.argmax(axis=1)[part]]
        order = order[np.lexsort((along_widest, part))]
        cuts = np.union1d(cuts, (cuts[:-1] + cuts[1:]) // 2)
    return order, cuts * len(points) // count


def _zones(pickups: Floats, count: int) -> _Zones:
    order, bounds = _median_cuts(pickups, count)
    sizes = np.diff(bounds)
    centres = np.add.reduceat(pickups[order], bounds[:-1]) / sizes[:, None]
    from_centre = np.linalg.norm(pickups[order] - np.repeat(centres, sizes, axis=0), axis=1)
    mean_radii = np.add.reduceat(from_centre, bounds[:-1]) / sizes
    most = min(_CIRCLE_ZONES * len(pickups) // count, len(pickups) // 2)
    gaps, nearest = KDTree(pickups).query(centres, np.arange(1, most + 1))
    radii = np.clip(_CIRCLE_RADII * mean_radii, gaps[:, 0], gaps[:, -1])
    # The margin is for rounding, so that a server which has reached its place stays there.
    return _Zones(centres, radii * (1 + 1e-9), nearest, gaps <= radii[:, None])


def _covered(zones: _Zones, coming: Floats) -> np.ndarray:
    """Whether a coming server ends in each zone's circle. One covers one zone, and near pairs go first."""
    is_covered = np.zeros(len(zones.centres), bool)
    if not len(coming):
        return is_covered
    gaps, servers = KDTree(coming).query(zones.centres, np.arange(1, min(_NEAREST_COMING, len(coming)) + 1))
    in_circle = gaps <= zones.radii[:, None]
    order = np.argsort(gaps[in_circle], kind="stable")
    taken = set()
    for zone, server in zip(np.nonzero(in_circle)[0][order], servers[in_circle][order].tolist(), strict=True):
        if not is_covered[zone] and server not in taken:
            is_covered[zone] = True
            taken.add(server)
    return is_covered


def _assign(zones: _Zones, wanting: Ints, idle: Floats) -> Ints:
    """Each server's zone, or -1, so that the drives are short.

    One optimal assignment of all would take cubic time. So the servers and the zones are first dealt into
    blocks that each span the city. Then blocks of neighbours swap their zones, by where they go and in turn
    by where they stand.
    """
    zone_of = np.full(len(idle), -1)

    def solve(servers: Ints, own: Ints) -> None:
        drives = (cdist(zones.centres[own], idle[servers]) - zones.radii[own, None]).clip(0)
        chosen_zones, chosen_servers = linear_sum_assignment(drives**_POWER)
        zone_of[servers] = -1
        zone_of[servers[chosen_servers]] = own[chosen_zones]

    blocks = math.ceil(len(idle) / _BLOCK)
    dealt, _ = _median_cuts(idle, math.ceil(len(idle) / 2))
    for block in range(blocks):
        solve(dealt[block::blocks], wanting[block::blocks])
    for number in range(_PASSES if blocks > 1 else 0):
        by_zone = (zone_of >= 0) & (number % 2 == 0)
        points = np.where(by_zone[:, None], zones.centres[zone_of], idle)
        order, bounds = _median_cuts(points, blocks + number // 2)  # so that no two passes cut alike
        for servers in np.split(order, bounds[1:-1]):
            solve(servers, zone_of[servers][zone_of[servers] >= 0])
    return zone_of
