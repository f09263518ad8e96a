"""Coordinates, checked against the globe and the limits."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.events import Location
from rmgraph.readers.cells.names import normalize_place, parse_name
from rmgraph.readers.cells.numbers import parse_numbers
from rmgraph.readers.faults import Faults
from rmgraph.readers.options import Shape
from rmgraph.readers.table import Column
from rmgraph.values import shown

GEO_NAMES = ("latitude", "longitude")
GEO_BOUNDS = (90, 180)


def axis_names(geo: bool, size: int) -> Sequence[str]:
    """What messages call the axes of a location with `size` coordinates."""
    if geo:
        return GEO_NAMES
    if size <= 3:
        return "xyz"[:size]
    return [f"x{number}" for number in range(1, size + 1)]


def axis_bounds(geo: bool, size: int) -> Sequence[float]:
    """The largest absolute value that each axis allows."""
    return GEO_BOUNDS if geo else (limits.COORDINATE,) * size


def parse_location(text: str, shape: Shape) -> Location:
    """One location as typed after `--at`: `LAT,LON`, `X,Y` or the name of a place."""
    if shape.kind == "place":
        try:
            return normalize_place(parse_name(text))
        except ValueError as error:
            raise InputError(f"--at: the place {error}.") from None
    geo = shape.kind == "geo"
    parts = _split_coordinates(text)
    typed_size = min(max(len(parts), 1), limits.DIMENSIONS)
    size = 2 if geo else (shape.dimensions or typed_size)
    form = _form_to_type(geo, size)
    if len(parts) != size:
        raise InputError(
            f"--at {shown(text)} has dimension {len(parts)}, but the pool has dimension {size}. Write {form}."
        )
    faults = Faults("--at", [1])
    columns = [[part] for part in parts]
    (point,) = parse_coordinates(columns, axis_names(geo, size), geo, None, faults)
    if faults.reasons:
        raise InputError(f"--at {shown(text)}: {faults.reasons[0]}. Write {form}.")
    return tuple(point.tolist())


def _split_coordinates(text: str) -> list[str]:
    inside = text.strip().strip("()[]")
    for separator in ";,":
        if separator in inside:
            return inside.split(separator)
    return inside.split()


def _form_to_type(geo: bool, size: int) -> str:
    if geo:
        return "LAT,LON"
    if size <= 3:
        return ",".join(axis_names(geo, size)).upper()
    return f"X1,...,X{size}"


def parse_coordinates(
    columns: Sequence[Column], names: Sequence[str], geo: bool, mark: str | None, faults: Faults
) -> NDArray[np.float64]:
    """A point for each row of the columns, which messages call by `names`. Bad rows are added to `faults`."""
    points = np.empty((len(faults.lines), len(columns)))
    for axis, (column, name) in enumerate(zip(columns, names, strict=True)):
        points[:, axis], problems = parse_numbers(column, mark, degrees=geo)
        faults.add_column(name, problems)
    bounds = axis_bounds(geo, len(columns))
    for row, axis in np.argwhere(np.abs(points) > bounds).tolist():
        reason = f"{names[axis]} {points[row, axis]:.15g} is outside -{bounds[axis]:g}..{bounds[axis]:g}"
        if geo and _valid_only_if_swapped(points[row : row + 1])[0]:
            reason += ", and latitude and longitude look swapped"
        faults.add(row, reason)
    if geo:
        qualifier = names[0].removesuffix("latitude")  # such as "pickup "
        for row in np.flatnonzero(~points.any(axis=1)).tolist():
            faults.add(row, f"{qualifier}location 0,0 is what a device reports when it has no fix")
    return points


def refuse_swapped_columns(points: NDArray[np.float64], faults: Faults) -> None:
    """Refuse a file in which most rows are valid only with latitude and longitude swapped.

    Skipping those rows would not do, since the other rows are swapped too and would be kept.
    """
    swapped = np.flatnonzero(_valid_only_if_swapped(points))
    if len(swapped) < 2:
        return
    has_location = (np.abs(points) > 0).any(axis=1)
    if 2 * len(swapped) >= has_location.sum():
        first = int(swapped[0])
        raise InputError(
            f"{faults.where(first)}: latitude {points[first, 0]:.15g} is outside -90..90, as in "
            f"{len(swapped):,} rows in all, so latitude and longitude look swapped. Exchange the two "
            "columns' names, or pass --column lat=NAME --column lon=NAME."
        )


def _valid_only_if_swapped(points: NDArray[np.float64]) -> NDArray[np.bool_]:
    lat, lon = np.abs(points).T
    return np.asarray((lat > 90) & (lat <= 180) & (lon <= 90))
