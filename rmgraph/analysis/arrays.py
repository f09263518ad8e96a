"""Servers and requests as arrays, from arrays or from anything that has named columns."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rmgraph import readers
from rmgraph.errors import InputError
from rmgraph.intake import conversion
from rmgraph.intake import space as spaces
from rmgraph.intake.space import Space
from rmgraph.metrics import Ints
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.readers import Points, ReadOptions
from rmgraph.readers.column_names import key, split_axis, words
from rmgraph.readers.options import DEFAULTS, PLACE, Role
from rmgraph.readers.table import Table


class Located(NamedTuple):
    space: str | Roads | Costs
    servers: Any
    requests: Any
    ids: list[str] | None = None  # of the servers, like `capacities`, if they came with columns
    capacities: Ints | None = None

    def capacities_under(self, capacity: ArrayLike | None) -> ArrayLike | None:
        """A caller's `capacity` overrules the servers' own column."""
        return self.capacities if capacity is None else capacity


def locate(
    servers: Any, requests: Any, metric: Any, options: tuple[ReadOptions, ReadOptions] = (DEFAULTS, DEFAULTS)
) -> Located:
    """Without a `metric` the columns decide it, and for arrays it is euclidean."""
    space = spaces.read(metric)
    servers, requests = (
        by_name(given, space, own) for given, own in zip((servers, requests), options, strict=True)
    )
    fleet = None
    if isinstance(servers, Table):
        space = spaces.suited_to(space, servers, options[0])
        fleet, space = _read(servers, "servers", space, options[0])
    if isinstance(requests, Table):
        asked, space = _read(requests, "requests", space, options[1].without("time", "priority", "data"))
        if set(asked.kinds or ()) - {"request"}:
            raise InputError(f"{asked.name} holds changes to the fleet, which only a pool takes.")
        if any(asked.extras.get("needs", ())):
            conversion.log.warning(
                f"The needs in {asked.name} are not counted. Only a pool takes them into account."
            )
        requests = asked.locations
    if fleet is None:
        return Located(space or "euclidean", servers, requests)
    return Located(space or "euclidean", fleet.locations, requests, fleet.ids, fleet.capacities)


def by_name(given: Any, space: Space, options: ReadOptions) -> Any:
    """The table of a file or a DataFrame, or else an array.

    A DataFrame counts as an array if it holds only coordinates, under names that the metric does not know.
    """
    if not readers.has_columns(given):
        return given
    table, shape = readers.open_points(given, options), spaces.shape(space)
    if (
        readers.is_path(given)
        or given is table
        or shape == PLACE
        or readers.names_a_location(table, shape, options)
    ):
        return table
    if spaces.suited_to(space, table, options) is not space:
        return table
    try:
        array = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        return table
    names = table.header[: array.shape[-1]]
    if any("id" in words(name) or key(name) in ("capacity", "place") for name in names):
        return table
    if any(map(split_axis, names)) and space is not None:
        conversion.log.warning(
            f"The columns {', '.join(names)} are not named as this metric needs, so their order counts."
        )
    return array


def _read(table: Table, role: Role, space: Space, options: ReadOptions) -> tuple[Points, Space]:
    points = readers.read_points(table, role, spaces.shape(space), options)
    conversion.report_reading(points.name, points.warnings, points.skipped)
    if space is None and points.shape == PLACE:
        raise InputError(f"{points.name} names places, which need a --costs table or a --network.")
    return points, space or spaces.usual_formula(points.shape)
