"""A network from a table with a row for each edge, and perhaps one with a row for each node."""

import ast
import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from rmgraph.metrics import Floats, Ints
from rmgraph.metrics.sources import PlanarRoads, Roads
from rmgraph.readers.cells.locations import GEO_NAMES, parse_coordinates
from rmgraph.readers.cells.names import parse_places
from rmgraph.readers.cells.numbers import decimal_mark
from rmgraph.readers.column_names import ColumnNames, words
from rmgraph.readers.faults import Faults
from rmgraph.readers.formats.delimited import delimited_table
from rmgraph.readers.formats.encoding import check_line_lengths
from rmgraph.readers.networks import directions
from rmgraph.readers.networks.nodes import Nodes, planar
from rmgraph.readers.networks.weights import ENDS, chosen_ends, parse_weights, weight_column
from rmgraph.readers.options import ReadOptions
from rmgraph.readers.table import (
    HEADER_SEARCH_ROWS,
    NUMERIC,
    Column,
    HeaderScorer,
    Row,
    Table,
    cell_text,
    table_from_rows,
)
from rmgraph.values import shown

USUAL_WEIGHTS = ("length", "weight", "distance", "cost")
# About a metre in degrees: the same node, rounded differently in two rows.
SAME_PLACE = 1e-5


def read_edges(
    table: Table, chosen: dict[str, str], options: ReadOptions, nodes: Nodes | None = None
) -> Roads:
    header = ColumnNames(table.name, table.header, chosen)
    node_columns = chosen_ends(header)
    if not node_columns:
        raise header.missing(
            "columns for the ends of an edge", "Pass --column source=NAME --column target=NAME"
        )
    amount = weight_column(header, USUAL_WEIGHTS, node_columns, table.warnings)
    found = directions.find(header, amount, options.directed)
    geo, axes = _coordinate_columns(header) if nodes is None else (False, [])
    cells = table.fetch(sorted({*node_columns, amount, *axes, *found.values()}))
    faults = cells.faults

    tails, heads = (parse_places(cells.columns[at], table.header[at], faults) for at in node_columns)
    names = nodes.names if nodes else list(dict.fromkeys(chain.from_iterable(zip(tails, heads, strict=True))))
    numbers = {name: number for number, name in enumerate(names)}
    ends = _numbered(tails, numbers), _numbered(heads, numbers)
    for row in np.flatnonzero(np.minimum(*ends) < 0).tolist():
        faults.add(
            row, f"the edge from {shown(tails[row])} to {shown(heads[row])} has an end that is no node"
        )
    coordinates = [cells.columns[at] for at in axes]
    measured, angles = ([], coordinates) if geo else (coordinates, [])
    mark = decimal_mark([cells.columns[amount], *measured], options.decimal, angles)
    weights = parse_weights(cells.columns[amount], mark)
    edges, problems = directions.read(
        table, found, cells.columns, ends, weights, mark, options.directed, faults
    )
    for row, problem in problems.items():
        faults.add(
            row,
            f"on the edge from {shown(tails[row])} to {shown(heads[row])}, {table.header[amount]} {problem}",
        )
    if nodes is None:
        points = _node_locations(coordinates, geo, mark, names, ends, faults) if axes else None
        nodes = Nodes(names, points, geo) if geo or points is None else planar(names, points, None)
    faults.raise_if_any()
    along, against = np.isfinite(edges.along), np.isfinite(edges.against) & (edges.tails != edges.heads)
    parts = (
        names,
        np.concatenate([edges.tails[along], edges.heads[against]]),
        np.concatenate([edges.heads[along], edges.tails[against]]),
        np.concatenate([edges.along[along], edges.against[against]]),
        nodes.locations,
        nodes.geo,
    )
    return Roads(*parts) if nodes.degrees is None else PlanarRoads(*parts, degrees=nodes.degrees)


def _coordinate_columns(header: ColumnNames) -> tuple[bool, list[int]]:
    """Whether they are geographic, and the two columns of the tail followed by those of the head."""
    for axes in ("lat", "lon"), ("x", "y"):
        groups = {
            word: group for qualifier, group in header.axis_groups(*axes).items() for word in words(qualifier)
        }
        for pair in ENDS:
            if all(end in groups for end in pair):
                return "lat" in axes, [groups[end][axis] for end in pair for axis in axes]
    return False, []


def _numbered(names: list[str], numbers: dict[str, int]) -> Ints:
    """A name that is no node's gets -1."""
    return np.fromiter((numbers.get(name, -1) for name in names), np.int64, len(names))


def _node_locations(
    columns: list[Column],
    geo: bool,
    mark: str | None,
    nodes: list[str],
    ends: tuple[Ints, Ints],
    faults: Faults,
) -> Floats:
    names = GEO_NAMES if geo else "xy"
    points = np.vstack(
        [parse_coordinates(end, names, geo, mark, faults) for end in (columns[:2], columns[2:])]
    )
    owners = np.concatenate(ends)
    _, firsts = np.unique(owners, return_index=True)
    locations = points[firsts]
    count = len(faults.lines)
    for at in np.flatnonzero((np.abs(points - locations[owners]) > SAME_PLACE).any(axis=1)).tolist():
        other = f"{faults.unit} {faults.lines[firsts[owners[at]] % count]}"
        faults.add(at % count, f"node {shown(nodes[owners[at]])} has other coordinates than in {other}")
    return locations


def text_table(weight: str, name: str, data: bytes, scorer: HeaderScorer) -> Table:
    """A table with a header or, failing that, the bare `u v length` lines that networkx writes."""
    check_line_lengths(name, data)
    first = [cells for _, cells in islice(_bare_rows(data, weight), HEADER_SEARCH_ROWS)]
    lines = (re.split(r"[\s,;|]+", " ".join(map(str, cells))) for cells in first)
    # Two nodes may well be called `i` and `j`, but then a length follows.
    has_header = any(
        scorer(names) and not (len(names) == 3 and NUMERIC.fullmatch(names[2])) for names in lines
    )
    if has_header or not first or len(first[0]) != 3 or not NUMERIC.fullmatch(cell_text(first[0][2])):
        return delimited_table(name, data, scorer)
    header = ["source", "target", weight]
    return table_from_rows(name, header, _bare_rows(data, weight))


def _bare_rows(data: bytes, weight: str) -> Iterator[Row]:
    for line, raw in enumerate(data.splitlines(), start=1):
        text, brace, attributes = raw.decode().strip().partition("{")
        if text and not text.startswith("#"):
            separator = next((sign for sign in "\t;" if sign in text), None)
            if separator is None and text.count(",") > 1:
                separator = ","
            cells: Column = text.split(separator)
            yield line, [*cells[:2], _attribute(brace + attributes, weight)] if brace else cells


def _attribute(literal: str, weight: str) -> object:
    try:
        attributes = ast.literal_eval(literal)
        return attributes.get(weight, attributes.get("weight") if weight == "length" else None)
    except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
        return literal
