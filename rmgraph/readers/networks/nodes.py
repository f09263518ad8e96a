"""The nodes of a graph, and where they are."""

from typing import NamedTuple

from rmgraph.metrics import Floats
from rmgraph.readers.cells import coordinate_systems
from rmgraph.readers.cells.locations import GEO_NAMES, parse_coordinates
from rmgraph.readers.cells.names import parse_places
from rmgraph.readers.column_names import AXES
from rmgraph.readers.faults import Faults
from rmgraph.readers.table import Column


class Nodes(NamedTuple):
    names: list[str]
    locations: Floats | None = None
    geo: bool = False
    degrees: Floats | None = None  # (lat, lon), where `locations` are planar


def read_nodes(ids: Column, attributes: dict[str, Column], crs: str | None, faults: Faults) -> Nodes:
    """`attributes` has a column for each name of an axis that some node has."""
    names = parse_places(ids, "node", faults)
    axes = {AXES[name]: column for name, column in attributes.items()}

    def points(*order: str, geo: bool) -> Floats:
        titles = [f"node {name}" for name in (GEO_NAMES if geo else order)]
        return parse_coordinates([axes[axis] for axis in order], titles, geo, "point", faults)

    has_plane, has_globe = axes.keys() >= {"x", "y"}, axes.keys() >= {"lat", "lon"}
    if has_plane and coordinate_systems.kind(crs) == "degrees":
        nodes = Nodes(names, points("y", "x", geo=True), True)
    elif has_plane and (crs or not has_globe):
        nodes = planar(names, points("x", "y", geo=False), crs)
        if has_globe:
            own = Faults(faults.name, faults.lines)
            degrees = parse_coordinates([axes["lat"], axes["lon"]], GEO_NAMES, True, "point", own)
            nodes = nodes if own.reasons else nodes._replace(degrees=degrees)
    else:
        nodes = Nodes(names, points("lat", "lon", geo=True), True) if has_globe else Nodes(names)
    faults.raise_if_any()
    return nodes


def planar(names: list[str], points: Floats, crs: str | None) -> Nodes:
    """Without a system, x and y can still be taken for degrees if that is what the servers have."""
    degrees = (
        coordinate_systems.to_degrees(points, crs)
        if crs and coordinate_systems.kind(crs)
        else points[:, ::-1]
    )
    return Nodes(names, points, False, degrees if (abs(degrees) <= (90, 180)).all() else None)
