"""A network from a table with a row for each edge."""

from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from rmgraph.metrics import Floats, Ints
from rmgraph.metrics.sources import PlanarRoads, Roads
from rmgraph.readers.cells.locations import axis_names, parse_coordinates
from rmgraph.readers.cells.names import parse_places
from rmgraph.readers.cells.numbers import decimal_mark, parse_numbers
from rmgraph.readers.column_names import ColumnNames, words
from rmgraph.readers.faults import Faults
from rmgraph.readers.networks import directions, uses
from rmgraph.readers.networks.directions import Edges
from rmgraph.readers.networks.ends import USUAL_ENDS, check_chosen_ends, find_ends
from rmgraph.readers.networks.nodes import Nodes, planar_nodes
from rmgraph.readers.networks.weights import (
    USUAL_EDGE_WEIGHTS,
    are_degrees,
    find_metres,
    find_weight,
    parse_weights,
    unit_of_column,
)
from rmgraph.readers.options import ReadOptions
from rmgraph.readers.table import Cells, Column, Table
from rmgraph.values import shown

# About a metre in degrees: the same node, rounded differently in two rows.
_SAME_PLACE = 1e-5
_NO_NODE = -1


def read_edges(table: Table, chosen: dict[str, str], options: ReadOptions, nodes: Nodes | None) -> Roads:
    """If the source lists no `nodes`, they are the edges' ends, with any coordinates that the rows give."""
    header = ColumnNames(table.name, table.header, chosen)
    ends = _require_ends(header)
    weight = find_weight(header, USUAL_EDGE_WEIGHTS, ends, table.warnings)
    metres = find_metres(header)
    # Only the cells can show that the usual weight is in degrees, so the metres are fetched as well.
    candidates = [weight] if metres is None else [weight, metres]
    direction_columns = {at: directions.find_columns(header, at, options.directed) for at in candidates}
    geo, axes = _find_coordinates(header) if nodes is None else (False, [])
    allowed_uses = uses.find_column(header, options.profile)
    # With the metres beside the seconds, a file of speeds can give an edge a new time.
    is_timed = unit_of_column(table.header[weight]) == "s"
    length = (header.first_named(["length"]) if metres is None else metres) if is_timed else None
    wanted = {*ends, *candidates, length, *axes, allowed_uses, *chain(*direction_columns.values())}
    cells = table.fetch(sorted(position for position in wanted if position is not None))
    faults = cells.faults

    if metres is not None and metres != weight and "cost" not in chosen:
        weight = _unless_in_degrees(table, cells, weight, metres, options)

    tail_names, head_names = (parse_places(cells.columns[end], table.header[end], faults) for end in ends)

    def edge_in(row: int) -> str:
        return f"the edge from {shown(tail_names[row])} to {shown(head_names[row])}"

    names = _in_order_of_appearance(tail_names, head_names) if nodes is None else nodes.names
    numbers = {name: number for number, name in enumerate(names)}
    tails = _node_numbers(tail_names, numbers)
    heads = _node_numbers(head_names, numbers)
    for row in np.flatnonzero((tails == _NO_NODE) | (heads == _NO_NODE)).tolist():
        faults.add(row, f"{edge_in(row)} has an end that is no node")

    coordinates = [cells.columns[position] for position in axes]
    if geo:
        mark = decimal_mark([cells.columns[weight]], options.decimal, degrees=coordinates)
    else:
        mark = decimal_mark([cells.columns[weight], *coordinates], options.decimal)
    lengths, problems = parse_weights(cells.columns[weight], mark)
    edges = Edges(tails, heads, forward=lengths, backward=lengths.copy(), problems=problems)
    directions.apply(edges, table, direction_columns[weight], cells, mark, options.directed)
    if allowed_uses is not None:
        _close(edges, uses.barred_rows(table, cells.columns[allowed_uses], options.profile))
    for row, problem in edges.problems.items():
        faults.add(row, f"on {edge_in(row)}, {table.header[weight]} {problem}")

    if nodes is None and coordinates:
        points = _node_locations(names, edges, coordinates, geo, mark, faults)
        nodes = Nodes(names, points, geo=True) if geo else planar_nodes(names, points, crs=None)
    faults.raise_if_any()
    row_metres = None if length is None else parse_weights(cells.columns[length], mark)[0]
    return replace(
        _as_roads(nodes or Nodes(names), edges, row_metres), unit=unit_of_column(table.header[weight])
    )


def _unless_in_degrees(table: Table, cells: Cells, weight: int, metres: int, options: ReadOptions) -> int:
    """The column `weight`, or `metres` if that shows the weights to be degrees, as osm2pgrouting's are."""
    columns = [cells.columns[weight], cells.columns[metres]]
    mark = decimal_mark(columns, options.decimal)
    if not are_degrees(*(parse_numbers(column, mark)[0] for column in columns)):
        return weight
    table.warn(f"costs are taken from {table.header[metres]!r}, as {table.header[weight]!r} is in degrees.")
    return metres


def _close(edges: Edges, rows: NDArray[np.intp]) -> None:
    """Close these rows both ways. Their weights no longer matter."""
    edges.forward[rows] = np.inf
    edges.backward[rows] = np.inf
    for row in rows.tolist():
        edges.problems.pop(row, None)


def _require_ends(header: ColumnNames) -> list[int]:
    check_chosen_ends(header)
    ends = find_ends(header.names, header.chosen)
    if not ends:
        raise header.missing(
            "columns for the ends of an edge", "Pass --column source=NAME --column target=NAME"
        )
    return ends


def _find_coordinates(header: ColumnNames) -> tuple[bool, list[int]]:
    """Whether the ends' coordinates are degrees, and the tail's two columns followed by the head's."""
    for axes in (("lat", "lon"), ("x", "y")):
        groups_by_word = {}
        for qualifier, group in header.axis_groups(*axes).items():
            for word in words(qualifier):
                groups_by_word[word] = group
        for tail, head in USUAL_ENDS:
            if tail in groups_by_word and head in groups_by_word:
                return "lat" in axes, [groups_by_word[end][axis] for end in (tail, head) for axis in axes]
    return False, []


def _in_order_of_appearance(tails: list[str], heads: list[str]) -> list[str]:
    row_by_row = chain.from_iterable(zip(tails, heads, strict=True))
    return list(dict.fromkeys(row_by_row))


def _node_numbers(names: list[str], numbers: dict[str, int]) -> Ints:
    return np.fromiter((numbers.get(name, _NO_NODE) for name in names), np.int64, len(names))


def _node_locations(
    names: list[str], edges: Edges, coordinates: list[Column], geo: bool, mark: str | None, faults: Faults
) -> Floats:
    """A node's location is taken from its first mention. A row that puts it elsewhere is bad."""
    tail_points = parse_coordinates(coordinates[:2], axis_names(geo, 2), geo, mark, faults)
    head_points = parse_coordinates(coordinates[2:], axis_names(geo, 2), geo, mark, faults)
    # The mentions are all the tails followed by all the heads, so each row has two.
    points = np.vstack([tail_points, head_points])
    nodes = np.concatenate([edges.tails, edges.heads])
    row_count = len(edges.tails)
    _, first_mentions = np.unique(nodes, return_index=True)
    locations = points[first_mentions]
    is_elsewhere = (np.abs(points - locations[nodes]) > _SAME_PLACE).any(axis=1)
    for mention in np.flatnonzero(is_elsewhere).tolist():
        node = nodes[mention]
        first_line = faults.line_of(first_mentions[node] % row_count)
        faults.add(
            mention % row_count, f"node {shown(names[node])} has other coordinates than in {first_line}"
        )
    return locations


def _as_roads(nodes: Nodes, edges: Edges, row_metres: Floats | None) -> Roads:
    """Each open direction of a row becomes an edge of its own. A loop becomes only one."""
    forward = np.isfinite(edges.forward)
    backward = np.isfinite(edges.backward) & (edges.tails != edges.heads)
    tails = np.concatenate([edges.tails[forward], edges.heads[backward]])
    heads = np.concatenate([edges.heads[forward], edges.tails[backward]])
    lengths = np.concatenate([edges.forward[forward], edges.backward[backward]])
    metres = None if row_metres is None else np.concatenate([row_metres[forward], row_metres[backward]])
    graph = (nodes.names, tails, heads, lengths, nodes.locations, nodes.geo)
    if nodes.degrees is None:
        return Roads(*graph, metres=metres)
    return PlanarRoads(*graph, metres=metres, degrees=nodes.degrees)
