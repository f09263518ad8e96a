"""The time for turns that cannot be avoided.

Costs belong to edges, so they cannot depend on where a way goes on to. But whoever drives up a street that
ends at a T, or enters one there, turns whatever the route. That much is charged to the street.
"""

import numpy as np

from rmgraph.metrics.base import Floats, Ints

_MOST_ARMS = 8  # of a junction. Among more, one always leads nearly straight on


def unavoidable(tails: Ints, steps: Floats, is_open: np.ndarray) -> Floats:
    """For each arc, the mildest turn into it plus the mildest out of it, as shares of a sharp one's time.

    Arcs 2k and 2k + 1 are each other's reverse. `steps` lead from each arc's tail to its head.
    """
    arms = np.bincount(tails)[tails]
    arcs = np.flatnonzero((arms > 2) & (arms <= _MOST_ARMS))
    arcs = arcs[np.argsort(tails[arcs], kind="stable")]
    directions = steps[arcs] / np.linalg.norm(steps[arcs], axis=1, keepdims=True).clip(1e-9)
    into = np.full(len(tails), np.inf)
    out_of = np.full(len(tails), np.inf)
    for apart in range(1, _MOST_ARMS):
        firsts = np.flatnonzero(tails[arcs[:-apart]] == tails[arcs[apart:]])
        seconds = firsts + apart
        shares = _share(-(directions[firsts] * directions[seconds]).sum(axis=1))
        for one, other in ((arcs[firsts], arcs[seconds]), (arcs[seconds], arcs[firsts])):
            arriving = one ^ 1
            turns = np.where(is_open[arriving] & is_open[other], shares, np.inf)
            out_of[arriving] = np.minimum(out_of[arriving], turns)
            into[other] = np.minimum(into[other], turns)
    both: Floats = np.nan_to_num(into, posinf=0) + np.nan_to_num(out_of, posinf=0)
    return both


def _share(cosines: Floats) -> Floats:
    """Nearly 0 for going straight on, and a half for a right angle. The curve is that of OSRM's car."""
    half_circles = np.arccos(cosines.clip(-1, 1)) / np.pi
    shares: Floats = 1 / (1 + np.exp(-13 * (half_circles - 0.5)))
    return shares
