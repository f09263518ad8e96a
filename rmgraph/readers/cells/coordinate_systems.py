"""Coordinate systems, as pyproj knows them."""

import ast
import re
import warnings
from contextlib import suppress
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from rmgraph.metrics import Floats

_LONGEST = 20_000  # characters of a description


@lru_cache(maxsize=32)
def _system(declared: str) -> Any:
    import pyproj

    spellings: list[Any] = [declared]
    if declared.startswith("{"):  # early OSMnx wrote a Python dict
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            spellings.append(ast.literal_eval(declared))
    # A projected system's description names its geographic base too, so the code must stand alone.
    if code := re.search(r"^[^\[]*?epsg\D*(\d{4,6})\b", declared, re.IGNORECASE):
        spellings.append(f"EPSG:{code[1]}")
    if re.match(r"[^\[]*(?:CRS:?84|proj=(?:longlat|latlong))|GEOG(?:CS|CRS)", declared, re.IGNORECASE):
        spellings.append("OGC:CRS84")
    for spelling in spellings:
        with (
            suppress(pyproj.exceptions.CRSError, ValueError, TypeError),
            warnings.catch_warnings(action="ignore"),
        ):
            return pyproj.CRS(spelling)
    return None


@lru_cache(maxsize=32)  # it is asked for each feature of a file
def kind(declared: str | None) -> Literal["degrees", "projected", None]:
    """Whether x and y are longitude and latitude as they are, or can be turned into them, or neither."""
    system = _system(declared.strip()[:_LONGEST]) if declared else None
    if system is None or not (system.is_geographic or system.is_projected):
        return None
    in_degrees = system.is_geographic and system.axis_info[0].unit_name.casefold().startswith("degree")
    meridian = system.prime_meridian
    return "degrees" if in_degrees and not (meridian and meridian.longitude) else "projected"


def to_degrees(points: Floats, declared: str) -> Floats:
    """(lat, lon) for each (x, y) in a system of either kind. It is infinite where there is none."""
    if kind(declared) == "degrees":
        return points[:, ::-1]
    import pyproj

    try:
        onto = pyproj.Transformer.from_crs(_system(declared.strip()[:_LONGEST]), "OGC:CRS84", always_xy=True)
        lon, lat = onto.transform(*points.T.tolist())
    except pyproj.exceptions.ProjError:  # a map of another planet, say
        return np.full(points.shape, np.inf)
    return np.column_stack([lat, lon])


def named_in(geojson: Any) -> str | None:
    """The `crs` member that GeoJSON had until 2016, and that GDAL and PostGIS still write."""
    crs = geojson.get("crs") if isinstance(geojson, dict) else None
    if isinstance(crs, dict) and isinstance(properties := crs.get("properties"), dict):
        crs = properties.get("name") or properties.get("code")
    return str(crs) if isinstance(crs, str | int) else None


def could_be_degrees(points: Floats) -> bool:
    """Whether most of these (x, y) lie within the bounds of longitude and latitude."""
    known = points[np.isfinite(points).all(axis=1)]
    return 2 * int((np.abs(known) <= (180, 90)).all(axis=1).sum()) >= len(known)
