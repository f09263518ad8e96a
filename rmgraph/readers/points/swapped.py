"""The check for latitude and longitude in each other's place."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmgraph.metrics.coordinates import EARTH_RADIUS, Coordinates

# The least radius of a fleet's area. Even a single server is taken to cover a city region.
REGION_KM = 100.0
# Swapping must bring the points this many times nearer. Where latitude and longitude are nearly equal, it
# moves a point little and proves little.
_TIMES_NEARER = 15.0
_SAMPLE_SIZE = 1_000


def looks_swapped(points: ArrayLike, servers: ArrayLike) -> bool:
    """Whether (lat, lon) points lie far from the servers, but would lie among them as (lon, lat)."""
    point_sample = _sample(points)
    server_sample = _sample(servers)
    if not len(point_sample) or not len(server_sample):
        return False
    fleet = _unit_vectors(server_sample)
    central_server = fleet[[np.argmax(fleet @ fleet.sum(axis=0))]]
    fleet_radius = max(REGION_KM, float(np.quantile(_nearest_km(fleet, central_server), 0.9)))
    km_as_given = np.median(_nearest_km(_unit_vectors(point_sample), fleet))
    can_be_swapped = np.abs(point_sample[:, 1]) <= 90
    distances_if_swapped = _nearest_km(_unit_vectors(point_sample[:, ::-1]), fleet)
    km_if_swapped = np.median(np.where(can_be_swapped, distances_if_swapped, np.inf))
    return bool(km_if_swapped <= fleet_radius < km_as_given and _TIMES_NEARER * km_if_swapped < km_as_given)


def _sample(points: ArrayLike) -> NDArray[np.float64]:
    rows = np.asarray(points, dtype=np.float64).reshape(-1, 2)
    rows = rows[np.isfinite(rows).all(axis=1)]
    return rows[:: len(rows) // _SAMPLE_SIZE + 1]


def _unit_vectors(points: NDArray[np.float64]) -> NDArray[np.float64]:
    return Coordinates("geo", 2).embed(points) / EARTH_RADIUS


def _nearest_km(points: NDArray[np.float64], targets: NDArray[np.float64]) -> NDArray[np.float64]:
    """The distance from each point to the nearest target. Both are unit vectors."""
    cosines = (points @ targets.T).max(axis=1)
    return np.asarray(EARTH_RADIUS / 1_000 * np.arccos(np.clip(cosines, -1, 1)))
