"""Metrics that are a formula on coordinates: line, Euclidean, Manhattan and the great circle."""

import math

import numpy as np

from rmgraph import limits
from rmgraph.metrics.base import Floats, Locations, Metric, with_other_faults
from rmgraph.metrics.ticks import GEO_GRAIN, Number

EARTH_RADIUS = 6_378_140.0  # Neo4j's, so that point.distance agrees with stored costs
SHORT_CHORD = EARTH_RADIUS / 16


def short_arc(chord: Number) -> Number:
    """The arc over a chord below SHORT_CHORD, by the series of the arcsine.

    numpy's arcsine and the C library's may differ in the last bit. Plain arithmetic is the same in both
    engines, and quicker.
    """
    q = chord * chord * (0.25 / EARTH_RADIUS**2)
    return chord * (1 + q * (1 / 6 + q * (3 / 40 + q * (5 / 112 + q * (35 / 1152 + q * (63 / 2816))))))


def arc(chord: float) -> float:
    """The great-circle distance between two points on the Earth that are `chord` metres apart."""
    if chord < SHORT_CHORD:
        return short_arc(chord)
    return 2 * EARTH_RADIUS * math.asin(min(1.0, chord / (2 * EARTH_RADIUS)))


def _sum_columns(terms: Floats) -> Floats:
    """Row sums, strictly from left to right as the compiled engine adds them."""
    if terms.shape[-1] == 3:
        return terms[..., 0] + terms[..., 1] + terms[..., 2]
    return np.cumsum(terms, axis=-1)[..., -1]


def straight_line(points: Floats, others: Floats) -> Floats:
    """Euclidean distances between points, broadcast."""
    gaps = points - others
    return np.sqrt(_sum_columns(gaps * gaps))


class Coordinates(Metric):
    """The metric `name` on locations with this many coordinates."""

    spatial = True

    def __init__(self, name: str, dimensions: int) -> None:
        self.name = name
        self.dimensions = dimensions
        self.geographic = name == "geo"
        self.unit = "m" if self.geographic else None
        self.rectilinear = name == "manhattan" or dimensions == 1
        self.grain = GEO_GRAIN if self.geographic else 0.0

    def embed(self, locations: Locations, *, servers: bool = True) -> Floats:
        values = np.asarray(locations, dtype=np.float64).reshape(-1, self.dimensions)
        points = np.zeros((len(values), self.width))
        if not self.geographic:
            points[:, : self.dimensions] = values
            return points
        # On the sphere in space, the date line and the poles are places like any other.
        lat, lon = np.radians(values[:, 0]), np.radians(values[:, 1])
        ring = EARTH_RADIUS * np.cos(lat)
        points[:, 0] = ring * np.cos(lon)
        points[:, 1] = ring * np.sin(lon)
        points[:, 2] = EARTH_RADIUS * np.sin(lat)
        return points

    def faults(self, locations: Locations, *, servers: bool = True) -> dict[int, str]:
        if not isinstance(locations, np.ndarray):
            misshapen = {
                index: f"expected {self.dimensions} coordinate(s), got {location!r}"
                for index, location in enumerate(locations)
                if isinstance(location, str) or len(location) != self.dimensions
            }
            if misshapen:
                return with_other_faults(misshapen, locations, self.faults)
        values = np.asarray(locations, dtype=np.float64).reshape(-1, self.dimensions)
        bounds = (90.0, 180.0) if self.geographic else limits.COORDINATE
        usable = np.abs(values) <= bounds
        if usable.all():
            return {}
        return {int(row): self._fault(values[row, column], column) for row, column in np.argwhere(~usable)}

    def _fault(self, value: float, column: int) -> str:
        if not math.isfinite(value):
            return f"coordinate {value} is not a finite number"
        if not self.geographic:
            return f"coordinate {value} is beyond ±{limits.COORDINATE:g}"
        if column == 0:
            return f"latitude {value} is outside -90..90"
        return f"longitude {value} is outside -180..180"

    def paired_costs(self, servers: Floats, requests: Floats) -> Floats:
        if self.rectilinear:
            return _sum_columns(np.abs(servers - requests))
        lengths = straight_line(servers, requests)
        if not self.geographic:
            return lengths
        arcs = short_arc(lengths)
        long = lengths >= SHORT_CHORD
        if long.any():
            arcs[long] = [arc(chord) for chord in lengths[long].tolist()]
        return arcs

    def costs_to(self, servers: Floats, request: Floats, limit: float | Floats = np.inf) -> Floats:
        return self.paired_costs(servers, request)

    def costs_from(self, server: Floats, requests: Floats, limit: float | Floats = np.inf) -> Floats:
        return self.paired_costs(server, requests)
