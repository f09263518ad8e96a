"""A pool's road network or cost table as nodes and edges."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from neo4j.spatial import CartesianPoint, WGS84Point

from rmgraph.metrics.sources import Costs, Roads
from rmgraph.model.header import Header
from rmgraph.stores.neo4j.connection import Connection

_ROWS = 20_000
_CELLS = 500_000


def writes(header: Header, source: Roads | Costs) -> Iterator[tuple[str, list[Any]]]:
    """The statements that store it, each with as many rows as suit one transaction."""
    rows: list[Any]
    if isinstance(source, Costs):
        yield "state/put_cost_columns", source.request_places
        rows = [[number, place, source.cells[number]] for number, place in enumerate(source.server_places)]
        yield from _chunks("state/put_cost_rows", rows, 1 + _CELLS // len(source.request_places))
        return
    rows = [[number, node, None] for number, node in enumerate(source.nodes)]
    if source.locations is not None:
        for row, location in zip(rows, source.locations.tolist(), strict=True):
            row[2] = WGS84Point(location[::-1]) if header.geographic else CartesianPoint(location)
    yield from _chunks("state/put_junctions", rows, _ROWS)
    edges = zip(source.tails.tolist(), source.heads.tolist(), source.lengths.tolist(), strict=True)
    yield from _chunks("state/put_roads", list(map(list, edges)), _ROWS)


def _chunks(name: str, rows: list[Any], size: int) -> Iterator[tuple[str, list[Any]]]:
    return ((name, rows[start : start + size]) for start in range(0, len(rows), size))


def read(connection: Connection, header: Header) -> Roads | Costs:
    if header.metric == "table":
        columns, *rows = sorted(connection.run("state/cost_table", pool=header.name), key=lambda row: row[0])
        return Costs([row[1] for row in rows], columns[2], np.array([row[2] for row in rows], np.float64))
    rows = sorted(connection.run("state/network", pool=header.name), key=lambda row: row[0])
    edges = np.array(sorted((row[0], *road) for row in rows for road in row[3]))
    order = -1 if header.geographic else 1  # a point has its longitude first
    return Roads(
        nodes=[row[1] for row in rows],
        tails=edges[:, 0].astype(np.int64),
        heads=edges[:, 1].astype(np.int64),
        lengths=edges[:, 2].copy(),
        locations=np.array([tuple(row[2])[::order] for row in rows]) if header.dimensions else None,
        geo=header.geographic,
    )
