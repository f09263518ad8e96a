"""A location in one column: which column that is, and whether it holds degrees."""

import math
import re
from contextlib import suppress
from itertools import islice

import numpy as np

from rmgraph.errors import InputError
from rmgraph.metrics import Floats
from rmgraph.readers.cells import coordinate_systems
from rmgraph.readers.cells.geometry import Point, parse_point
from rmgraph.readers.column_names import AXES, ColumnNames, column_flag, key, words
from rmgraph.readers.faults import Faults, listing
from rmgraph.readers.options import GEO, Shape
from rmgraph.readers.table import Column, Table, is_blank
from rmgraph.values import shown

# What `--column` calls such a column. All but the first also settle what its numbers are.
ROLES = ("location", "latlon", "lonlat", "xy")
_WORDS = {"geometry", "geom", "wkt", "wkb", "point", "shape", "geo", "geopoint", "geolocation"}
_WORDS |= {"location", "loc", "position", "pos", "gps", "xy", "coordinates", "coordinate", "coords", "coord"}
_WORDS |= {"georeference", "geocoded", "centroid"}
_LAT_FIRST, _LON_FIRST = re.compile(r"lat.*(?:lon|lng)"), re.compile(r"(?:lon|lng).*lat")
_MOST_CANDIDATES, _SAMPLE = 100, 20


def is_hinted(name: str) -> bool:
    return bool(_WORDS & set(words(name)) or _LAT_FIRST.search(key(name)) or _LON_FIRST.search(key(name)))


def stated(table: Table, header: ColumnNames) -> int | None:
    """The column that the user or the format names as the location."""
    if role := next((role for role in ROLES if header.chosen.get(role)), None):
        return header.find(role)
    chose_axes = any(
        name and re.fullmatch(r"lat|lon|[xyz]\d*|place", role) for role, name in header.chosen.items()
    )
    return None if table.geometry is None or chose_axes else table.header.index(table.geometry)


def candidates(header: ColumnNames, hinted_only: bool) -> list[int]:
    """The columns that may hold a location. Only their cells can tell."""
    if header.chosen.get("location") == "":
        return []
    own = ("id", "data", "tags", "needs")
    names = {at: name for at, name in enumerate(header.names) if key(name.partition(".")[0]) not in own}
    return [at for at, name in names.items() if is_hinted(name) or not hinted_only][:_MOST_CANDIDATES]


def choose(header: ColumnNames, columns: dict[int, Column]) -> int | None:
    """The one of these columns that holds locations."""
    if not any(columns.values()):  # without rows, only the name can tell
        return next((at for at in columns if is_hinted(header.names[at])), None)
    points = {at: _first_point(column, is_hinted(header.names[at])) for at, column in columns.items()}
    found = {at: point for at, point in points.items() if point is not None}
    # `the_geom` and `location` are one place written twice. `pickup_point` and `dropoff_point` are not.
    plain = [at for at in found if set(words(header.names[at])) <= {"the", *_WORDS, *AXES}]
    if len(found) > 1 and len(plain) < len(found):
        names = listing(header.names[at] for at in found)
        raise InputError(f"{header.source} has locations in {names}. Pass --column location=NAME.")
    return max(found, key=lambda at: found[at].x_first, default=None)


def unpack(
    table: Table, header: ColumnNames, position: int, column: Column, shape: Shape | None, faults: Faults
) -> tuple[Shape, list[Column]]:
    """The axes of a column, latitude first under geo. What had to be assumed goes to the table's warnings."""
    name = header.names[position]
    points: dict[int, Point] = {}
    for row, cell in enumerate(column):
        try:
            if not is_blank(cell) and (point := parse_point(cell)).numbers:
                points[row] = point
        except ValueError as problem:
            faults.add(row, f"{name} {problem}")
    first = next(iter(points.values()), Point([0.0, 0.0]))
    size = len(first.numbers) if shape is None else shape.dimensions or len(first.numbers)
    numbers = np.full((len(column), size), np.nan)
    for row, point in points.items():
        if point.crs != first.crs or point.x_first != first.x_first:
            faults.add(row, f"{name} {shown(column[row])} is in another form or system than the first row")
        elif len(point.numbers) == size or (shape == GEO and len(point.numbers) == 3):  # a height
            numbers[row] = point.numbers[:size]
        else:
            faults.add(row, f"{name} has {len(point.numbers):,} coordinate(s), and {size:,} are needed")
    crs = first.crs or (table.crs if name == table.geometry else None)
    if size == 2 and (degrees := _degrees(table, header, name, numbers, first, crs, shape)) is not None:
        numbers, shape = degrees, GEO
    axes = [[None if math.isnan(value) else value for value in axis] for axis in numbers.T.tolist()]
    return GEO if shape == GEO else Shape("coordinates", size), axes


def _degrees(
    table: Table,
    header: ColumnNames,
    name: str,
    numbers: Floats,
    first: Point,
    crs: str | None,
    shape: Shape | None,
) -> Floats | None:
    """These pairs as (lat, lon), or None if they are points in a plane."""
    told = next((role for role in ROLES[1:] if header.chosen.get(role)), None)
    where, system = f"{table.name}: {shown(name)}", coordinate_systems.kind(crs)
    if told == "xy" or (shape is not None and shape != GEO):
        if told != "xy" and (told or system == "degrees"):
            raise InputError(
                f"{where} holds degrees, and this pool takes plain coordinates. Use --metric geo."
            )
        if shape == GEO:
            raise InputError(
                f"{where} holds plain coordinates, and this pool takes latitudes and longitudes."
            )
        return None
    if told:
        return numbers if told == "latlon" else numbers[:, ::-1]
    if system and crs:
        return coordinate_systems.to_degrees(numbers, crs)
    if not first.x_first and _LAT_FIRST.search(key(name)):
        return numbers
    if _LON_FIRST.search(key(name)):
        return numbers[:, ::-1]
    may_be = {"lonlat": coordinate_systems.could_be_degrees(numbers)}
    may_be["latlon"] = not first.x_first and coordinate_systems.could_be_degrees(numbers[:, ::-1])
    # With no system named, a GeoDataFrame is as likely to hold a drawing as a map.
    if shape is None and (not any(may_be.values()) or key(name) == "xy" or name == table.geometry):
        return None
    # GeoJSON's word for its pair is `coordinates`, and there the longitude is first.
    usual = "lonlat" if first.x_first or "coordinates" in words(name) else "latlon"
    other = "latlon" if usual == "lonlat" else "lonlat"
    order = other if may_be[other] and not may_be[usual] else usual
    if all(may_be.values()) or shape is None:
        read = "latitude, longitude" if order == "latlon" else "longitude, latitude"
        ways = [f"{column_flag(other, name)} for the other order"] * all(may_be.values())
        ways += [f"{column_flag('xy', name)} for points in a plane"] * (shape is None)
        table.warnings.append(f"{where} is assumed to hold {read}, in degrees. Pass {', or '.join(ways)}.")
    return numbers if order == "latlon" else numbers[:, ::-1]


def _first_point(column: Column, hinted: bool) -> Point | None:
    for cell in islice((cell for cell in column if not is_blank(cell)), _SAMPLE):
        with suppress(ValueError):
            point = parse_point(cell)
            # Under any other name, `1,5` is more likely one number, and `[1, 5]` anything at all.
            whole = any(value.is_integer() for value in point.numbers)
            if point.x_first or (len(point.numbers) > 1 and (hinted or not whole)):
                return point
    return None
