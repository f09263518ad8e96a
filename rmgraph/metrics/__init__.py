"""Distances: formulas on coordinates, road networks and tables of costs."""

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.metrics.base import Floats, Ints, Locations, Metric
from rmgraph.metrics.coordinates import Coordinates
from rmgraph.metrics.sources import Costs, Roads

__all__ = ["FORMULAS", "Floats", "Ints", "Locations", "Metric", "formula", "from_source"]

FORMULAS = ("line", "euclidean", "manhattan", "geo")


def formula(name: str, dimensions: int) -> Coordinates:
    """The metric of this name, on locations with this many coordinates."""
    if name not in FORMULAS:
        raise InputError(f"Unknown metric {name!r}. Choose one of {', '.join(FORMULAS)}.")
    if not 1 <= dimensions <= limits.DIMENSIONS:
        raise InputError(f"A location needs 1 to {limits.DIMENSIONS:,} coordinates, not {dimensions:,}.")
    needed = {"line": 1, "geo": 2}.get(name, dimensions)
    if dimensions != needed:
        raise InputError(
            f"The metric {name} takes {needed} coordinate(s), and these points have {dimensions}."
        )
    return Coordinates(name, dimensions)


def from_source(source: Roads | Costs, triangle: bool | None = None) -> Metric:
    """The metric of a network or table. `triangle` is given for one that a store holds, already prepared."""
    if isinstance(source, Costs):
        from rmgraph.metrics.table import Table

        return Table(source, triangle)
    from rmgraph.metrics.network import Network, drivable

    return Network(drivable(source) if triangle is None else source)
