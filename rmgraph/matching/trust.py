"""How far the requests that arrive bear out a forecast's history."""

import math

import numpy as np

from rmgraph.metrics import Floats, Metric

_LANDMARKS = 16
# Chance alone gives a mean square of 1. Up to twice that is not held against the history.
_TOLERATED = 2.0


def trust_in(metric: Metric, servers: Floats, history: Floats, arrived: Floats) -> float:
    """The weight, from 0 to 1, that `history` deserves beside the requests that have `arrived`.

    A few of the servers act as landmarks. From each, a Mann-Whitney test compares the costs to the two
    samples. Its mean square z² estimates the history's error over the arrivals' own sampling error, so the
    weight falls as 1/z². Only ranks of server-to-request costs count: any metric and any unit will do.
    """
    if not len(history):
        return 0.0
    if not len(arrived) or not len(servers):
        return 1.0
    both = np.concatenate([history, arrived])
    landmarks = servers[:: math.ceil(len(servers) / _LANDMARKS)]
    sum_of_squares = 0.0
    for landmark in landmarks:
        costs = metric.costs_from(landmark, both)
        sum_of_squares += _z_squared(np.sort(costs[: len(history)]), costs[len(history) :])
    return _TOLERATED / max(sum_of_squares / len(landmarks), _TOLERATED)


def _z_squared(known: Floats, new: Floats) -> float:
    """The square of the Mann-Whitney test's z for two samples, of which `known` is sorted."""
    # U counts the pairs in which the known value is the smaller, and a tie as half of one.
    twice_u = int(np.searchsorted(known, new, "left").sum() + np.searchsorted(known, new, "right").sum())
    shift = twice_u / (2 * len(known) * len(new)) - 0.5
    return 12 * shift * shift / (1 / len(known) + 1 / len(new))
