"""A pool's road network or cost table as nodes and edges.

A network is also kept packed in a few nodes, as reading it from its junctions and roads is many times slower.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
from neo4j.spatial import CartesianPoint, WGS84Point

from rmgraph.metrics.sources import Costs, Roads, as_parts, from_parts
from rmgraph.model.header import Header
from rmgraph.stores import parts
from rmgraph.stores.neo4j.connection import Connection

_ROWS = 20_000
_CELLS = 500_000
_PACK_SIZE = 2**20  # bytes
_FIRST_PACK = -3  # the packs' numbers count down from here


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
    packs = [[_FIRST_PACK - index, *pack] for index, pack in enumerate(_packs(source))]
    yield from _chunks("state/put_packs", packs, 4)


def _packs(roads: Roads) -> Iterator[tuple[str, bytes | str]]:
    for name, part in as_parts(roads).items():
        content = parts.encoded(part)
        for start in range(0, len(content), _PACK_SIZE):
            yield name, content[start : start + _PACK_SIZE]


def _chunks(name: str, rows: list[Any], size: int) -> Iterator[tuple[str, list[Any]]]:
    return ((name, rows[start : start + size]) for start in range(0, len(rows), size))


def read(connection: Connection, header: Header) -> Roads | Costs:
    if header.metric == "table":
        columns, *rows = sorted(connection.run("state/cost_table", pool=header.name), key=lambda row: row[0])
        cells = np.array([row[2] for row in rows], np.float64)
        return Costs([row[1] for row in rows], columns[2], cells, unit=header.unit)
    packs = sorted(connection.run("state/packs", pool=header.name), key=lambda row: -row[0])
    if not packs:  # as in a pool from before format 3
        return _read_junctions(connection, header)
    named = {}
    for name, group in groupby(packs, key=lambda row: row[1]):
        pieces = [row[2] for row in group]
        named[name] = parts.decoded("".join(pieces) if isinstance(pieces[0], str) else b"".join(pieces))
    return from_parts(named)


def _read_junctions(connection: Connection, header: Header) -> Roads:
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
