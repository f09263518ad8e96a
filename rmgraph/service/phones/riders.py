"""What a rider's link shows: the ride, its page, and the streets around it."""

import base64
import hashlib
import time
from functools import cache
from typing import Any

import numpy as np

from rmgraph import pages
from rmgraph.errors import NotFoundError, VoidTokenError
from rmgraph.metrics import Floats
from rmgraph.metrics.sources import Roads
from rmgraph.pages.scene import shapes_of
from rmgraph.pool import Pool
from rmgraph.rights import Bearer
from rmgraph.views import sight

_SECONDS_TO_ARRIVE = 60  # after its token was made. A later request of that id is somebody else's
_MOST_POINTS = 12_000  # of streets, which is about 100 kB
_LEAST_MARGIN = 0.008  # degrees of latitude around the ride
_UNIT = 1e-5  # degrees, or about a metre


def ride(pool: Pool, bearer: Bearer) -> dict[str, Any]:
    """`now` lets a phone with a wrong clock count the minutes."""
    try:
        found = pool.ride(bearer.subject)
    except NotFoundError:
        raise NotFoundError("There is no such request, or not yet.") from None
    if (found.request.arrived or 0.0) > bearer.issued + _SECONDS_TO_ARRIVE:
        raise VoidTokenError("This token is older than the request that now has its id.")
    return sight.for_rider(found) | {"now": time.time()}


@cache
def page() -> tuple[str, str]:
    """Its text and its Content-Security-Policy. It is one file, as its token opens no other route."""
    style, script = pages.asset("ride/ride.css"), pages.asset("ride/map.js") + pages.asset("ride/ride.js")
    text = pages.asset("ride/ride.html").replace("{style}", style).replace("{script}", script)
    return text, (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; img-src data:"
    )


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def streets_around(roads: Roads, places: Floats) -> list[list[int]]:
    """The streets nearest to the way through these places, on a map in degrees.

    Each is its first latitude and longitude, and then the steps to its other points, all in `_UNIT`.
    """
    points, streets = shapes_of(roads)
    squeeze = np.array([1.0, np.cos(np.radians(places[0, 0]))])
    reach = _LEAST_MARGIN + np.ptp(places * squeeze, axis=0).max()
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    near = np.flatnonzero((np.abs(points - middle) * squeeze <= reach).all(axis=1))
    way = np.linspace(places, np.roll(places, -1, axis=0), 12).reshape(-1, 2) * squeeze
    flat = points[near] * squeeze
    distances = np.full(len(near), np.inf)
    for each in way:
        distances = np.minimum(distances, np.hypot(*(flat - each).T))
    ranked, first = np.unique(streets[near[np.argsort(distances)]], return_index=True)
    ranked = ranked[np.argsort(first)]
    chosen = ranked[np.cumsum(np.bincount(streets)[ranked]) <= _MOST_POINTS]
    kept = np.flatnonzero(np.isin(streets, chosen))
    lines = np.split(np.round(points[kept] / _UNIT).astype(int), np.flatnonzero(np.diff(streets[kept])) + 1)
    return [np.diff(line, axis=0, prepend=0).ravel().tolist() for line in lines if len(line)]
