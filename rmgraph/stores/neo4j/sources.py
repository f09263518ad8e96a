"""A pool's road network or cost table as nodes and edges.

A network is also kept packed in a few nodes, as reading it from its junctions and roads is many times slower.
Speeds are kept only in that way. The constraint in cypher/schema/ says how all these nodes are numbered.
"""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

import numpy as np
from neo4j.spatial import CartesianPoint, WGS84Point

from rmgraph.metrics.sources import Costs, Roads, Speeds, from_parts
from rmgraph.model.header import Header
from rmgraph.stores import parts
from rmgraph.stores.neo4j.connection import Connection

_ROWS = 20_000
_CELLS = 500_000
_PACK_SIZE = 2**20  # bytes
_STRIDE = 2**32  # a map's junctions count from its number times this
_DELETED_AT_ONCE = 5_000
_FIRST_PACK = -3  # the numbers of the first map's packs count down from here


def writes(header: Header, source: Roads | Costs | Speeds, number: int) -> Iterator[tuple[str, list[Any]]]:
    """The statements that store it, each with as many rows as suit one transaction."""
    rows: list[Any]
    if isinstance(source, Costs):
        yield "state/put_cost_columns", source.request_places
        rows = [[row, place, source.cells[row]] for row, place in enumerate(source.server_places)]
        yield from _chunks("state/put_cost_rows", rows, 1 + _CELLS // len(source.request_places))
        return
    if isinstance(source, Roads):
        yield from _chunks("state/put_junctions", _junctions(header, source, number), _ROWS)
        tails, heads = (ends + number * _STRIDE for ends in (source.tails, source.heads))
        edges = zip(tails.tolist(), heads.tolist(), source.lengths.tolist(), strict=True)
        yield from _chunks("state/put_roads", list(map(list, edges)), _ROWS)
    prefix = parts.prefix(type(source), number)
    packs = [
        [f"{prefix}{index:06}" if number else _FIRST_PACK - index, *pack]
        for index, pack in enumerate(_packs(source))
    ]
    yield from _chunks("state/put_packs", packs, 4)


def _junctions(header: Header, roads: Roads, map: int) -> list[list[Any]]:
    """The number, id, point and map of each."""
    rows: list[list[Any]] = [
        [number, node, None, map] for number, node in enumerate(roads.nodes, map * _STRIDE)
    ]
    if roads.locations is not None:
        for row, location in zip(rows, roads.locations.tolist(), strict=True):
            row[2] = WGS84Point(location[::-1]) if header.geographic else CartesianPoint(location)
    return rows


def _packs(source: Roads | Speeds) -> Iterator[tuple[str, bytes | str]]:
    for name, part in parts.of(source).items():
        content = parts.encoded(part)
        for start in range(0, len(content), _PACK_SIZE):
            yield name, content[start : start + _PACK_SIZE]


def _chunks(name: str, rows: list[Any], size: int) -> Iterator[tuple[str, list[Any]]]:
    return ((name, rows[start : start + size]) for start in range(0, len(rows), size))


def read(connection: Connection, header: Header, number: int) -> Roads | Costs:
    if header.metric == "table":
        columns, *rows = sorted(connection.run("state/cost_table", pool=header.name), key=lambda row: row[0])
        cells = np.array([row[2] for row in rows], np.float64)
        return Costs([row[1] for row in rows], columns[2], cells, unit=header.unit)
    if number:
        return from_parts(read_packs(connection, header, parts.prefix(Roads, number)))
    packs = sorted(connection.run("state/packs", pool=header.name), key=lambda row: -row[0])
    # A pool from before format 3 has no packs.
    return from_parts(_unpacked(packs)) if packs else _read_junctions(connection, header)


def read_packs(connection: Connection, header: Header, prefix: str) -> dict[str, Any]:
    packs = connection.run("state/named_packs", pool=header.name, prefix=prefix, contents=True)
    return _unpacked(sorted(packs, key=lambda row: row[0]))


def _unpacked(packs: list[Any]) -> dict[str, Any]:
    named = {}
    for name, group in groupby(packs, key=lambda row: row[1]):
        pieces = [row[2] for row in group]
        named[name] = parts.decoded("".join(pieces) if isinstance(pieces[0], str) else b"".join(pieces))
    return named


def discard(connection: Connection, header: Header, is_kept: Callable[[int], bool]) -> None:
    """Delete the packs and junctions of the maps and speeds that are not kept."""

    def delete(first: int | str, last: int | str, most: int) -> None:
        while connection.run("state/delete_parts", pool=header.name, first=first, last=last, rows=most)[0][0]:
            pass

    for kind in ("map ", "speeds "):
        names = connection.run("state/named_packs", pool=header.name, prefix=kind, contents=False)
        for number in {parts.number_in(row[0]) or 0 for row in names}:
            if not is_kept(number):
                delete(f"{kind}{number} 0", f"{kind}{number} 999999", 4)
    if not is_kept(0):
        delete(-_STRIDE, _FIRST_PACK, 4)
    first = 0
    while found := connection.run("state/next_junction", pool=header.name, first=first):
        number = found[0][0] // _STRIDE
        first = (number + 1) * _STRIDE
        if not is_kept(number):
            delete(number * _STRIDE, first - 1, _DELETED_AT_ONCE)


def _read_junctions(connection: Connection, header: Header) -> Roads:
    found = connection.run("state/junctions", pool=header.name, first=0, end=_STRIDE)
    rows = sorted(found, key=lambda row: row[0])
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


def differences(connection: Connection, header: Header, packed: Roads) -> Iterator[str]:
    """Where the junctions and roads that Cypher sees are not those that rmgraph measures along."""
    junctions = _junctions(header, packed, header.streets.map)
    offset = header.streets.map * _STRIDE
    for first in range(0, len(junctions), _ROWS):
        end = first + _ROWS if first + _ROWS < len(junctions) else _STRIDE
        rows = connection.run("state/junctions", pool=header.name, first=offset + first, end=offset + end)
        found = {row[0]: row for row in rows}
        expected: dict[int, list[list[Any]]] = {number: [] for number, *_ in junctions[first:end]}
        edges = np.flatnonzero((first <= packed.tails) & (packed.tails < end))
        columns = (column[edges].tolist() for column in (packed.tails, packed.heads, packed.lengths))
        for tail, head, length in zip(*columns, strict=True):
            expected[offset + tail].append([offset + head, length])
        for number, id, point, _ in junctions[first:end]:
            row = found.pop(number, None)
            if row is None or (row[1], row[2]) != (id, point):
                yield f"junction {id} is not there as the packed copy has it"
            elif len(row[3]) != len(expected[number]) or any(road not in row[3] for road in expected[number]):
                yield (
                    f"the roads from junction {id} are {_in_words(row[3], packed, offset)}, "
                    f"but the packed copy has {_in_words(expected[number], packed, offset)}"
                )
        for row in found.values():
            yield f"junction {row[1]} is not in the packed copy"


def _in_words(roads: list[list[Any]], packed: Roads, offset: int) -> str:
    names = dict(enumerate(packed.nodes, offset))
    words = [f"{length} to {names.get(head, 'another node')}" for head, length in roads]
    return " and ".join(sorted(words)) or "none"
