"""The decisions of a run of requests, by row, as both engines report them."""

from typing import NamedTuple

import numpy as np

from rmgraph.matching.state import Records

OUTCOME = np.dtype(
    [
        ("cost", "f8"),
        ("phi", "f8"),
        ("dual", "f8"),  # of the server when it was taken: 0, or −t times its price
        ("nearest_cost", "f8"),
        ("nearest_dual", "f8"),
        ("server", "i4"),  # NONE if the request is unserved
        ("nearest", "i4"),  # the nearest free server
        ("edges", "i4"),  # how many edges the augmenting path has
        ("pair", "i4"),
    ]
)
# The request in `pair` leaves an offline edge that cost `before` (0 for the new one) for one to `server`.
PATH_EDGE = np.dtype([("pair", "i4"), ("server", "i4"), ("cost", "f8"), ("before", "f8")])


class Outcomes(NamedTuple):
    rows: Records
    paths: Records  # one after another, each from its free server back to its request
