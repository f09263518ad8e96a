"""Coordinate reference systems (CRS), as pyproj knows them."""

import ast
import re
import warnings
from contextlib import suppress
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from rmgraph.metrics import Floats
from rmgraph.readers.cells.locations import GEO_BOUNDS

# WGS 84 in degrees, with the longitude first, as in GeoJSON.
LON_LAT = "OGC:CRS84"
_MAX_DESCRIPTION_LENGTH = 20_000


@lru_cache(maxsize=32)  # It is called for each feature of a file.
def kind(crs: str | None) -> Literal["degrees", "projected", None]:
    """What x and y are in this system.

    "degrees" means that they are longitude and latitude already, and "projected" that they can be converted.
    None means that the system is missing, unknown, or of another kind.
    """
    system = _parse(crs) if crs else None
    if system is None or not (system.is_geographic or system.is_projected):
        return None
    in_degrees = system.is_geographic and system.axis_info[0].unit_name.casefold().startswith("degree")
    meridian = system.prime_meridian
    from_greenwich = not meridian or not meridian.longitude
    return "degrees" if in_degrees and from_greenwich else "projected"


def to_degrees(points: Floats, crs: str) -> Floats:
    """(lat, lon) for each (x, y). A point that cannot be converted becomes infinite."""
    if kind(crs) == "degrees":
        return points[:, ::-1]
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(_parse(crs), LON_LAT, always_xy=True)
        lon, lat = transformer.transform(*points.T.tolist())
    except pyproj.exceptions.ProjError:  # a map of another planet, say
        return np.full(points.shape, np.inf)
    return np.column_stack([lat, lon])


def geojson_crs(geojson: Any) -> str | None:
    """The `crs` member that GeoJSON had until 2016, and that GDAL and PostGIS still write."""
    crs = geojson.get("crs") if isinstance(geojson, dict) else None
    if isinstance(crs, dict) and isinstance(properties := crs.get("properties"), dict):
        crs = properties.get("name") or properties.get("code")
    return str(crs) if isinstance(crs, str | int) else None


def could_be_degrees(points: Floats) -> bool:
    """Whether at least half of these (x, y) lie within the bounds of longitude and latitude."""
    known = points[np.isfinite(points).all(axis=1)]
    in_bounds = (np.abs(known[:, ::-1]) <= GEO_BOUNDS).all(axis=1)
    return 2 * int(in_bounds.sum()) >= len(known)


@lru_cache(maxsize=32)
def _parse(crs: str) -> Any:
    """A `pyproj.CRS`, or None if pyproj cannot read the description."""
    import pyproj

    for spelling in _spellings(crs.strip()[:_MAX_DESCRIPTION_LENGTH]):
        with (
            suppress(pyproj.exceptions.CRSError, ValueError, TypeError),
            warnings.catch_warnings(action="ignore"),
        ):
            return pyproj.CRS(spelling)
    return None


def _spellings(crs: str) -> list[Any]:
    """The description as it is, and then simpler forms to try if pyproj refuses that."""
    spellings: list[Any] = [crs]
    if crs.startswith("{"):  # Early OSMnx wrote a Python dict.
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            spellings.append(ast.literal_eval(crs))
    # A code inside brackets may be that of a projected system's geographic base, so it does not count.
    if code := re.search(r"^[^\[]*?epsg\D*(\d{4,6})\b", crs, re.IGNORECASE):
        spellings.append(f"EPSG:{code[1]}")
    if re.match(r"[^\[]*(?:CRS:?84|proj=(?:longlat|latlong))|GEOG(?:CS|CRS)", crs, re.IGNORECASE):
        spellings.append(LON_LAT)
    return spellings
