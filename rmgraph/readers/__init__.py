"""Files, streams and DataFrames, turned into checked points, events, networks and cost tables.

`formats` reads any source into a `Table`. `points` and `networks` find the columns that they need in its
header, fetch those, and parse them with `cells`. Each bad row is noted in the table's `Faults`.

Imports point one way: from `points` and `networks` to `formats`, from there to `cells`, and from there to the
modules beside this one.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from rmgraph.readers.cells.locations import parse_location
from rmgraph.readers.formats.frames import has_columns, is_path
from rmgraph.readers.options import ReadOptions, Shape, Source
from rmgraph.readers.points.point_files import Points, names_a_location, open_points, read_points
from rmgraph.readers.points.stream import StreamLine, read_stream
from rmgraph.readers.points.swapped import looks_swapped
from rmgraph.readers.points.trips import Trips, read_trips

if TYPE_CHECKING:
    from rmgraph.readers.networks.costs import read_costs
    from rmgraph.readers.networks.network import read_network
else:

    def __getattr__(name: str) -> object:
        """Few commands read a network or a table, so those readers are imported when they are asked for."""
        module = {"read_costs": "costs", "read_network": "network"}.get(name)
        if module is None:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.networks.{module}"), name)


__all__ = [
    "Points",
    "ReadOptions",
    "Shape",
    "Source",
    "StreamLine",
    "Trips",
    "has_columns",
    "is_path",
    "looks_swapped",
    "names_a_location",
    "open_points",
    "parse_location",
    "read_costs",
    "read_network",
    "read_points",
    "read_stream",
    "read_trips",
]
