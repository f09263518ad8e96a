"""Servers and requests as arrays, from arrays or from anything that has named columns."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rmgraph import readers
from rmgraph.errors import InputError
from rmgraph.intake import space as spaces
from rmgraph.intake import warnings
from rmgraph.intake.space import Space
from rmgraph.metrics import Ints
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.readers import Points, ReadOptions
from rmgraph.readers.column_names import key, split_axis, words
from rmgraph.readers.options import DEFAULTS, PLACE, Role
from rmgraph.readers.table import Table

# Only a pool uses these columns of a file of requests, so an analysis does not read them.
POOL_ONLY_COLUMNS = ("time", "priority", "pickup_at", "assign_to", "data")


class Instance(NamedTuple):
    """A matching problem: the locations of its servers and requests, and the space that they lie in."""

    space: str | Roads | Costs
    servers: Any
    requests: Any
    # The servers have these two only if they came with named columns.
    ids: list[str] | None = None
    capacities: Ints | None = None

    def effective_capacities(self, capacity: ArrayLike | None) -> ArrayLike | None:
        """A caller's `capacity` overrules the servers' own column."""
        return self.capacities if capacity is None else capacity


def read_instance(
    servers: Any, requests: Any, metric: Any, options: tuple[ReadOptions, ReadOptions] = (DEFAULTS, DEFAULTS)
) -> Instance:
    """Read the servers and the requests, each from a file, a DataFrame or an array.

    Without a `metric` the columns decide it, and for arrays it is euclidean.
    """
    server_options, request_options = options
    space = spaces.read(metric)
    servers = table_or_array(servers, space, server_options)
    requests = table_or_array(requests, space, request_options)
    fleet = None
    if isinstance(servers, Table):
        space = spaces.suited_to(space, servers, server_options)
        fleet, space = _read_points(servers, "servers", space, server_options)
    if isinstance(requests, Table):
        rows, space = _read_points(requests, "requests", space, request_options.without(*POOL_ONLY_COLUMNS))
        check_plain_requests(
            rows.name,
            has_fleet_changes=any(kind != "request" for kind in rows.kinds or ()),
            has_needs=any(rows.extras.get("needs", ())),
        )
        requests = rows.locations
    if fleet is None:
        return Instance(space or "euclidean", servers, requests)
    return Instance(space or "euclidean", fleet.locations, requests, fleet.ids, fleet.capacities)


def check_plain_requests(
    name: str, *, has_fleet_changes: bool, has_needs: bool, advice: str | None = None
) -> None:
    """Refuse changes to the fleet, and warn of needs, as only a pool can follow either.

    `advice` tells the user what to do instead. Without it, the messages only give the reason.
    """
    if has_fleet_changes:
        ending = f". {advice}" if advice else ", which only a pool takes."
        raise InputError(f"{name} holds changes to the fleet{ending}")
    if has_needs:
        ending = advice or "Only a pool takes them into account."
        warnings.log.warning(f"The needs in {name} are not counted. {ending}")


def table_or_array(given: Any, space: Space, options: ReadOptions) -> Any:
    """A file or a DataFrame as a table, which is read by its columns' names. An array stays as it is.

    A DataFrame counts as an array if it holds only coordinates, under names that the metric does not know.
    """
    if not readers.has_columns(given):
        return given
    table = readers.open_points(given, options)
    shape = spaces.shape(space)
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
        warnings.log.warning(
            f"The columns {', '.join(names)} are not named as this metric needs, so their order counts."
        )
    return array


def _read_points(table: Table, role: Role, space: Space, options: ReadOptions) -> tuple[Points, Space]:
    """The table's points, and `space` or, if that is None, the usual metric for such points."""
    points = readers.read_points(table, role, spaces.shape(space), options)
    warnings.report_reading(points.name, points.warnings, points.skipped)
    if space is None and points.shape == PLACE:
        raise InputError(f"{points.name} names places, which need a --costs table or a --network.")
    return points, space or spaces.usual_formula(points.shape)
