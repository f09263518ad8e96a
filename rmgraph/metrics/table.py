"""Costs looked up in a table of servers' places against requests' places."""

from collections.abc import Mapping

import numpy as np

from rmgraph.errors import InputError
from rmgraph.metrics.base import Floats, Locations, Metric, place_points, places_of
from rmgraph.metrics.sources import Costs

# The test for a metric is cubic in the table's side. A larger table is taken not to be one.
_MAX_TEST_STEPS = 10**9
# This tolerance is relative to each cell, so that a huge cell cannot hide a fault among small ones.
ROUNDING = 1e-9


def unknown_places(locations: Locations, known: Mapping[str, int], what: str) -> dict[int, str]:
    return {
        index: f"place {location!r} is not {what}"
        for index, location in enumerate(locations)
        if not isinstance(location, str) or location not in known
    }


class Table(Metric):
    name = "table"
    dimensions = 0
    spatial = False

    def __init__(self, costs: Costs, triangle: bool | None = None) -> None:
        cells = np.asarray(costs.cells, dtype=np.float64)
        _check(costs, cells)
        self.source = costs
        self.unit = costs.unit
        self.by_request = np.ascontiguousarray(cells.T)
        self.forbids = bool(np.isinf(cells).any())
        self.triangle = not self.forbids and (_embeds_in_a_metric(cells) if triangle is None else triangle)
        self._rows = {place: row for row, place in enumerate(costs.server_places)}
        self._columns = {place: column for column, place in enumerate(costs.request_places)}

    def embed(self, locations: Locations, *, servers: bool) -> Floats:
        numbers = self._rows if servers else self._columns
        return place_points([numbers[str(place)] for place in locations])

    def faults(self, locations: Locations, *, servers: bool) -> dict[int, str]:
        if servers:
            return unknown_places(locations, self._rows, "a row of the cost table")
        return unknown_places(locations, self._columns, "a column of the cost table")

    def paired_costs(self, servers: Floats, requests: Floats) -> Floats:
        return self.by_request[places_of(requests), places_of(servers)]

    def costs_to(self, servers: Floats, request: Floats, limit: float | Floats = np.inf) -> Floats:
        return self.paired_costs(servers, request)

    def costs_from(self, server: Floats, requests: Floats, limit: float | Floats = np.inf) -> Floats:
        return self.paired_costs(server, requests)


def _check(costs: Costs, cells: Floats) -> None:
    if cells.shape != (len(costs.server_places), len(costs.request_places)) or not cells.size:
        raise InputError(
            "The cost table needs a row for each server place and a column for each request place."
        )
    valid = (cells >= 0) & ((cells <= 1e100) | (cells == np.inf))
    for row, column in np.argwhere(~valid):
        raise InputError(
            f"Cost table, row {costs.server_places[row]!r}, column {costs.request_places[column]!r}: "
            f"{cells[row, column]} is neither a cost of 0 or more, nor inf for a forbidden pair."
        )


def _embeds_in_a_metric(cells: Floats) -> bool:
    """Whether no cell exceeds a detour server → request → server → request, which is all the paper uses."""
    if cells.shape[0] > cells.shape[1]:
        cells = cells.T
    if cells.shape[0] * cells.size > _MAX_TEST_STEPS:
        return False
    for row in cells:
        to_other_rows = (cells + row).min(axis=1)
        detours = (cells + to_other_rows[:, None]).min(axis=0)
        if (detours * (1 + ROUNDING) < row).any():
            return False
    return True
