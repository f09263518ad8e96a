"""Spaces where an index does not help: a visit measures every server, in loops that compile to SIMD."""

import math
from typing import NamedTuple

from rmgraph.matching.compiled.jit import inner
from rmgraph.matching.compiled.work import Graph, Work, offer, reach
from rmgraph.metrics import Floats, Ints


class Scan(NamedTuple):
    """Many dimensions, or a cost table. A server's site is its row."""

    columns: Floats  # a row for each coordinate, with a column for each site; or the table, by request
    places: Ints  # each site's column in the table; empty without a table
    rectilinear: bool
    costs: Floats  # scratch


@inner
def expand(scan: Scan, work: Work, graph: Graph, visit: int) -> None:
    costs, pair = scan.costs, work.visits[visit]["pair"]
    if len(scan.places):
        place = int(graph.points[pair, 0])
        for site in range(len(costs)):
            costs[site] = scan.columns[place, scan.places[site]]
    else:
        _measure(scan, graph.points, pair)
    limit = reach(work, visit)
    for site in range(len(costs)):
        if work.t * costs[site] * (1 - 1e-10) - work.data[site, 0] <= limit:
            offer(work, visit, site, costs[site])
            limit = reach(work, visit)


@inner
def _measure(scan: Scan, points: Floats, pair: int) -> None:
    costs = scan.costs
    for site in range(len(costs)):
        costs[site] = 0.0
    for axis in range(points.shape[1]):
        value, column = points[pair, axis], scan.columns[axis]
        for site in range(len(costs)):
            gap = column[site] - value
            costs[site] += abs(gap) if scan.rectilinear else gap * gap
    if not scan.rectilinear:
        for site in range(len(costs)):
            costs[site] = math.sqrt(costs[site])
