"""One cell as a point: WKT, WKB, a GeoJSON geometry, or numbers as in `(59.9, 10.7)`."""

import json
import math
import re
import struct
from typing import Any, NamedTuple

from rmgraph import limits
from rmgraph.readers.cells import coordinate_systems
from rmgraph.readers.cells.numbers import parse_number
from rmgraph.readers.column_names import AXES, key
from rmgraph.readers.faults import shown

_WKT = re.compile(
    r"(?:SRID=(\d{1,9});)?\s*([A-Z]{5,18}?)(?:\s*(?:ZM|Z|M))?\s*(?:\((.*)\)|EMPTY)", re.I | re.S
)
# City portals put an address on the lines above the numbers, and R writes c(x, y).
_BRACKETS = re.compile(r"(?:.*\n\s*)?(c?)[(\[{]([^(\[{]*)[)\]}]", re.S)
_WKB_TYPES = {
    1: "Point",
    2: "LineString",
    3: "Polygon",
    4: "MultiPoint",
    5: "MultiLineString",
    6: "MultiPolygon",
}


class Point(NamedTuple):
    numbers: list[float]
    x_first: bool = True  # by the rules of its format; else the order is open
    crs: str | None = None


def parse_point(cell: Any) -> Point:
    """Raises ValueError with the rest of a sentence that starts with the column's name."""
    try:
        point = _from_text(cell.strip()) if isinstance(cell, str) else _from_value(cell)
    except _OtherGeometry as other:
        raise ValueError(f"is {shown(other.args[0])}, not a Point") from None
    except (ValueError, TypeError, LookupError, RecursionError, struct.error):
        raise ValueError(
            f"{shown(cell)} is neither a point in WKT nor numbers such as (59.9, 10.7)"
        ) from None
    if len(point.numbers) > limits.DIMENSIONS:
        raise ValueError(f"has more than the limit of {limits.DIMENSIONS:,} coordinates")
    return point


class _OtherGeometry(Exception):
    """A geometry of another type."""


def _from_value(cell: Any) -> Point:
    if isinstance(cell, bytes):
        return _from_wkb(cell)
    if not isinstance(cell, dict):
        return Point(list(map(parse_number, cell)), x_first=False)
    if axes := {AXES[key(name)]: value for name, value in cell.items() if key(name) in AXES}:
        on_globe = "lat" in axes
        numbers = [parse_number(axes[axis]) for axis in (("lon", "lat") if on_globe else "xy")]
        return Point(numbers, crs="OGC:CRS84" if on_globe else None)
    kind, pair = cell["type"], cell.get("coordinates", ())
    if kind == "MultiPoint" and len(pair) == 1:
        kind, pair = "Point", pair[0]
    if kind != "Point":
        raise _OtherGeometry(kind)
    x, y = map(parse_number, pair[:2])
    return Point([x, y], crs=coordinate_systems.named_in(cell) or "OGC:CRS84")


def _from_text(text: str) -> Point:
    if text.startswith("{") and ":" in text:
        return _from_value(json.loads(text.replace("'", '"')))
    if re.fullmatch(r"0[01][0-9A-Fa-f]{40,}", text):
        return _from_wkb(bytes.fromhex(text))
    if wkt := _WKT.fullmatch(text):
        srid, kind, inner = wkt.groups()
        if kind.upper() not in ("POINT", "MULTIPOINT") or (len(kind) > 5 and "," in (inner or "")):
            raise _OtherGeometry(kind)
        numbers = _numbers(inner.strip().strip("()"))[:2] if inner else []
        return Point(numbers, crs=srid and f"EPSG:{srid}")
    inside = _BRACKETS.fullmatch(text[-100_000:])
    return Point(_numbers(inside[2]), bool(inside[1])) if inside else Point(_numbers(text), False)


def _numbers(text: str) -> list[float]:
    parts = re.split(";" if ";" in text else r",\s" if re.search(r",\s", text) else ",", text)
    parts = text.split() if len(parts) == 1 or (len(parts) == 3 and len(text.split()) == 2) else parts
    return [parse_number(part.strip().strip("\"'"), degrees=True) for part in parts]


def _from_wkb(data: bytes) -> Point:
    order = "<" if data[0] else ">"
    (code,) = struct.unpack_from(f"{order}I", data, 1)
    start, crs = 5, None
    if code & 0x2000_0000:  # PostGIS's flag for a system's number
        start, crs = 9, f"EPSG:{struct.unpack_from(f'{order}I', data, 5)[0]}"
    kind = _WKB_TYPES[(code & 0xFFFF) % 1_000]
    if kind == "MultiPoint" and struct.unpack_from(f"{order}I", data, start) == (1,):
        return _from_wkb(data[start + 4 :])._replace(crs=crs)
    if kind != "Point":
        raise _OtherGeometry(kind)
    x, y = struct.unpack_from(f"{order}dd", data, start)
    return Point([] if math.isnan(x) else [x, y], crs=crs)
