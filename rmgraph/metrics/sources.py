"""The data behind a metric that is not a formula: a road network, or a table of costs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Roads:
    """A directed graph. Edge k leads from node `tails[k]` to node `heads[k]`; a two-way street is two edges.

    `locations` has a row for each node: (lat, lon) if `geo`, else (x, y). Without it, servers and requests
    name their node in a `place` column.
    """

    nodes: list[str]
    tails: NDArray[np.int64]
    heads: NDArray[np.int64]
    lengths: NDArray[np.float64]
    locations: NDArray[np.float64] | None = None
    geo: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanarRoads(Roads):
    """Roads on a flat map whose nodes also have a (lat, lon). The first servers choose between the two."""

    degrees: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Costs:
    """`cells[i, j]` is the cost for a server at `server_places[i]` to serve `request_places[j]`."""

    server_places: list[str]
    request_places: list[str]
    cells: NDArray[np.float64]
