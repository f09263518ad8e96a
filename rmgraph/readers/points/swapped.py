"""The check for latitude and longitude in each other's place."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmgraph.metrics.coordinates import EARTH_RADIUS, Coordinates

# One server has no extent, so anything within a city region of it lies among the servers.
REGION_KM = 100.0
# Where latitude and longitude are nearly equal, swapping moves a point little and proves little.
CLEARLY_NEARER = 15.0
SAMPLE = 1_000


def looks_swapped(points: ArrayLike, servers: ArrayLike) -> bool:
    """Whether (lat, lon) points lie far from the servers, but would lie among them as (lon, lat)."""
    asked, fleet = _sample(points), _sample(servers)
    if not len(asked) or not len(fleet):
        return False
    sites = _unit_vectors(fleet)
    centre = sites[[np.argmax(sites @ sites.sum(axis=0))]]
    extent = max(REGION_KM, float(np.quantile(_nearest_km(sites, centre), 0.9)))
    as_given = np.median(_nearest_km(_unit_vectors(asked), sites))
    distances = _nearest_km(_unit_vectors(asked[:, ::-1]), sites)
    swapped = np.median(np.where(np.abs(asked[:, 1]) <= 90, distances, np.inf))
    return bool(swapped <= extent < as_given and CLEARLY_NEARER * swapped < as_given)


def _sample(points: ArrayLike) -> NDArray[np.float64]:
    rows = np.asarray(points, dtype=np.float64).reshape(-1, 2)
    rows = rows[np.isfinite(rows).all(axis=1)]
    return rows[:: len(rows) // SAMPLE + 1]


def _unit_vectors(points: NDArray[np.float64]) -> NDArray[np.float64]:
    return Coordinates("geo", 2).embed(points) / EARTH_RADIUS


def _nearest_km(points: NDArray[np.float64], sites: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(EARTH_RADIUS / 1_000 * np.arccos(np.clip((points @ sites.T).max(axis=1), -1, 1)))
