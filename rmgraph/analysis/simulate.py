"""`simulate`: the algorithm on arrays or DataFrames, with no store."""

from typing import Any

from numpy.typing import ArrayLike

from rmgraph.analysis.arrays import read_instance
from rmgraph.matching.simulate import Run, capacities, embed, run


def simulate(
    servers: ArrayLike,
    requests: ArrayLike,
    t: float = 3,
    capacity: ArrayLike | None = None,
    metric: Any = None,
    engine: str = "auto",
) -> Run:
    """Match `requests`, in order, to `servers` with the RM algorithm.

    Both have a row for each location; on a line, a plain list of numbers will do. DataFrames are read by
    their columns' names. `capacity` is one whole number, or one for each server. `metric` is line,
    euclidean (the default for arrays), manhattan or geo (rows of latitude and longitude, costs in metres),
    a networkx graph, a table of costs, or what `read_network` or `read_costs` returned.

    >>> simulate([0, 10], [4, 0], metric="line").server
    array([0, 1])
    """
    instance = read_instance(servers, requests, metric)
    space, server_points, request_points = embed(instance.servers, instance.requests, instance.space)
    slots = capacities(instance.effective_capacities(capacity), len(server_points))
    return run(space, server_points, request_points, t, slots, engine)
