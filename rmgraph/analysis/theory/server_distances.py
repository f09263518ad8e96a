"""The distances among servers on a network or in a cost table, where those are a metric."""

import numpy as np
from scipy.sparse import csgraph

from rmgraph.errors import InputError
from rmgraph.matching import simulate
from rmgraph.metrics import Floats, Locations, Metric
from rmgraph.metrics.base import place_points, places_of
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.metrics.table import ROUNDING, Table

# The distances of all pairs of places are held in memory. A table must also be tested for the triangle
# inequality, which takes cubic time.
_MAX_PLACES = {"network": 5_000, "table": 2_000}


def embed_servers(servers: Locations, space: str | Roads | Costs) -> tuple[Metric, Floats]:
    """A metric that measures between any two of the servers, and their checked points in it."""
    if isinstance(space, Costs) and np.isinf(space.cells).any():
        raise _not_a_metric("it forbids some pairs")
    metric, points, _ = simulate.embed(servers, [], space)
    if metric.source is None or not len(points):
        return metric, points
    places, place_of_server = np.unique(points, axis=0, return_inverse=True)
    most = _MAX_PLACES[metric.name]
    if len(places) > most:
        raise InputError(
            f"On a {metric.name}, μ takes servers at up to {most:,} places, and not {len(places):,}."
        )
    if isinstance(metric.source, Costs):
        cells = _distances_in_table(metric, metric.source, places_of(places).tolist())
    elif metric.triangle:
        cells = np.array([metric.costs_from(place, places) for place in places])
    else:
        raise InputError(
            "μ needs a metric, and this network is not one: some roads are one-way, or longer one way than "
            "the other. Pass --undirected to measure it as if none were."
        )
    names = list(map(str, range(len(places))))
    table = Table(Costs(names, names, cells), triangle=True)
    # Places that are 0 apart are one place, and the first of them stands for all.
    representative = (cells == 0).argmax(axis=1)
    return table, place_points(representative[place_of_server.ravel()])


def _distances_in_table(metric: Metric, costs: Costs, rows: list[int]) -> Floats:
    """The costs among the places in these rows. The first cost that is not a metric's raises an error."""
    names = [costs.server_places[row] for row in rows]
    for index in metric.faults(names, servers=False):
        raise InputError(
            f"μ needs the costs between the servers, but the table has no column {names[index]!r}."
        )
    columns = places_of(metric.embed(names, servers=False))
    cells: Floats = costs.cells[np.ix_(np.array(rows), columns)]
    for row in np.flatnonzero(cells.diagonal()):
        raise _not_a_metric(f"{names[row]!r} is not 0 from itself")
    for row, column in np.argwhere(cells > cells.T * (1 + ROUNDING)):
        raise _not_a_metric(f"{names[row]!r} to {names[column]!r} costs more than the way back")
    shortest = csgraph.floyd_warshall(csgraph.csgraph_from_dense(cells, null_value=np.inf))
    for row, column in np.argwhere(cells > shortest * (1 + ROUNDING)):
        raise _not_a_metric(f"{names[row]!r} to {names[column]!r} costs more than a detour")
    return cells


def _not_a_metric(reason: str) -> InputError:
    return InputError(f"μ needs a metric, and this table is not one: {reason}.")
