"""Coordinates, checked against the globe and the limits."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.events import Location
from rmgraph.readers.cells.names import composed, parse_name
from rmgraph.readers.cells.numbers import parse_numbers
from rmgraph.readers.faults import Faults, shown
from rmgraph.readers.options import Shape
from rmgraph.readers.table import Column

GEO_NAMES = ("latitude", "longitude")


def axis_names(geo: bool, size: int) -> Sequence[str]:
    return GEO_NAMES if geo else "xyz"[:size] if size <= 3 else [f"x{n}" for n in range(1, size + 1)]


def parse_location(text: str, shape: Shape) -> Location:
    """One location as typed after `--at`: `LAT,LON`, `X,Y` or the name of a place."""
    if shape.kind == "place":
        try:
            return composed(parse_name(text))
        except ValueError as error:
            raise InputError(f"--at: the place {error}.") from None
    geo = shape.kind == "geo"
    inner = text.strip().strip("()[]")
    parts = inner.split(";") if ";" in inner else inner.split(",") if "," in inner else inner.split()
    size = 2 if geo else shape.dimensions or min(max(len(parts), 1), limits.DIMENSIONS)
    names = axis_names(geo, size)
    form = "LAT,LON" if geo else ",".join(names).upper() if size <= 3 else f"X1,...,X{size}"
    if len(parts) != size:
        raise InputError(
            f"--at {shown(text)} has dimension {len(parts)}, but the pool has dimension {size}. Write {form}."
        )
    faults = Faults("--at", [1])
    point = parse_coordinates([[part] for part in parts], names, geo, None, faults)
    if faults.reasons:
        raise InputError(f"--at {shown(text)}: {faults.reasons[0]}. Write {form}.")
    return tuple(point[0].tolist())


def parse_coordinates(
    columns: Sequence[Column], names: Sequence[str], geo: bool, mark: str | None, faults: Faults
) -> NDArray[np.float64]:
    """One row of coordinates for each row of the columns. Whatever is wrong goes to `faults`."""
    points = np.empty((len(faults.lines), len(columns)))
    for axis, (column, name) in enumerate(zip(columns, names, strict=True)):
        points[:, axis], problems = parse_numbers(column, mark, degrees=geo)
        for row, problem in problems.items():
            faults.add(row, f"{name} {problem}")
    bounds = (90, 180) if geo else (limits.COORDINATE,) * len(columns)
    for row, axis in np.argwhere(np.abs(points) > bounds).tolist():
        reason = f"{names[axis]} {points[row, axis]:.15g} is outside -{bounds[axis]:g}..{bounds[axis]:g}"
        if geo and _valid_only_swapped(points[row : row + 1])[0]:
            reason += ", and latitude and longitude look swapped"
        faults.add(row, reason)
    if geo:
        of = names[0].removesuffix("latitude")
        for row in np.flatnonzero(~points.any(axis=1)).tolist():
            faults.add(row, f"{of}location 0,0 is what a device reports when it has no fix")
    return points


def refuse_swapped_columns(points: NDArray[np.float64], faults: Faults) -> None:
    """Refuse a file most of whose rows are valid only swapped. Skipping them would keep the rest, wrongly."""
    rows = np.flatnonzero(_valid_only_swapped(points))
    if len(rows) > 1 and 2 * len(rows) >= (np.abs(points) > 0).any(axis=1).sum():
        raise InputError(
            f"{faults.where(int(rows[0]))}: latitude {points[rows[0], 0]:.15g} is outside -90..90, as in "
            f"{len(rows):,} rows in all, so latitude and longitude look swapped. Exchange the two columns' "
            "names, or pass --column lat=NAME --column lon=NAME."
        )


def _valid_only_swapped(points: NDArray[np.float64]) -> NDArray[np.bool_]:
    lat, lon = np.abs(points).T
    return np.asarray((lat > 90) & (lat <= 180) & (lon <= 90))
