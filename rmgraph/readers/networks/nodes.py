"""The nodes of a graph, and where they are."""

from typing import NamedTuple

from rmgraph.metrics import Floats
from rmgraph.readers.cells import coordinate_systems
from rmgraph.readers.cells.locations import GEO_BOUNDS, axis_names, parse_coordinates
from rmgraph.readers.cells.names import parse_places
from rmgraph.readers.column_names import AXES
from rmgraph.readers.faults import Faults
from rmgraph.readers.table import Column


class Nodes(NamedTuple):
    names: list[str]
    locations: Floats | None = None  # (lat, lon) if `geo`, and else (x, y)
    geo: bool = False
    degrees: Floats | None = None  # (lat, lon) as well, where `locations` are (x, y)


def read_nodes(ids: Column, coordinates: dict[str, Column], crs: str | None, faults: Faults) -> Nodes:
    """`coordinates` has a column for each name of an axis that some node has, such as `x` or `latitude`."""
    names = parse_places(ids, "node", faults)
    axes = {AXES[name]: column for name, column in coordinates.items()}
    has_xy = "x" in axes and "y" in axes
    has_lat_lon = "lat" in axes and "lon" in axes
    if has_xy and coordinate_systems.kind(crs) == "degrees":
        nodes = Nodes(names, _parse_points([axes["y"], axes["x"]], faults, geo=True), geo=True)
    elif has_xy and (crs or not has_lat_lon):
        points = _parse_points([axes["x"], axes["y"]], faults, geo=False)
        degrees = _valid_degrees([axes["lat"], axes["lon"]], faults) if has_lat_lon else None
        nodes = planar_nodes(names, points, crs) if degrees is None else Nodes(names, points, degrees=degrees)
    elif has_lat_lon:
        nodes = Nodes(names, _parse_points([axes["lat"], axes["lon"]], faults, geo=True), geo=True)
    else:
        nodes = Nodes(names)
    faults.raise_if_any()
    return nodes


def planar_nodes(names: list[str], points: Floats, crs: str | None) -> Nodes:
    """Nodes at (x, y), with the degrees that follow from that, if those lie on the globe."""
    if crs and coordinate_systems.kind(crs):
        degrees = coordinate_systems.to_degrees(points, crs)
    else:
        # Without a system, x and y can still be taken for degrees if that is what the servers have.
        degrees = points[:, ::-1]
    is_on_globe = (abs(degrees) <= GEO_BOUNDS).all()
    return Nodes(names, points, degrees=degrees if is_on_globe else None)


def _parse_points(columns: list[Column], faults: Faults, geo: bool) -> Floats:
    names = [f"node {axis}" for axis in axis_names(geo, 2)]
    return parse_coordinates(columns, names, geo, "point", faults)


def _valid_degrees(columns: list[Column], faults: Faults) -> Floats | None:
    """The nodes' own (lat, lon), if all are valid. They are optional, so a bad one is no error."""
    problems = Faults(faults.name, faults.lines)
    degrees = _parse_points(columns, problems, geo=True)
    return None if problems.reasons else degrees
