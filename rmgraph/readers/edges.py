"""A network as a table with a row for each street."""

import ast
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from rmgraph.metrics.sources import Roads
from rmgraph.readers.delimited import delimited_table
from rmgraph.readers.encoding import check_line_lengths
from rmgraph.readers.faults import Faults, shown
from rmgraph.readers.files import File
from rmgraph.readers.formats import open_table
from rmgraph.readers.graph import BACKWARD, BOTH_WAYS, FORWARD, Nodes, directed, edge_lengths
from rmgraph.readers.header import ColumnNames, key, words
from rmgraph.readers.locations import GEO_NAMES, parse_coordinates
from rmgraph.readers.names import parse_places
from rmgraph.readers.numbers import decimal_mark
from rmgraph.readers.options import ReadOptions
from rmgraph.readers.table import HEADER_SEARCH_ROWS, NUMERIC, Column, Row, Scorer, Table, gather, label
from rmgraph.readers.weights import OTHER_WEIGHTS

ENDS = [("source", "target"), ("u", "v"), ("from", "to"), ("start", "end"), ("src", "dst"), ("1", "2")]
NODE_COLUMNS = [
    (form.format(tail), form.format(head))
    for form in ("{}", "{}id", "{}node", "node{}")
    for tail, head in ENDS
    if not form.format(tail)[0].isdigit()
]
DIRECTIONS = {
    **dict.fromkeys(("", "0", "0.0", "false", "f", "no", "n"), BOTH_WAYS),
    **dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), FORWARD),
    **dict.fromkeys(("-1", "-1.0", "reverse"), BACKWARD),
}
# About a metre in degrees: the same node, rounded differently in two rows.
SAME_PLACE = 1e-5


def read_edges(file: File, weight: str, options: ReadOptions, warn: Callable[[str], object] | None) -> Roads:
    table = open_table(file, options, lambda names: len(_node_columns(names)), partial(_text_table, weight))
    header = ColumnNames(table.name, table.header)
    node_columns = _node_columns(table.header)
    if not node_columns:
        raise header.missing("columns for the ends of an edge", "Name them source and target")
    amount = header.find(weight, *(OTHER_WEIGHTS if weight == "length" else ()))
    if amount is None:
        amount = header.require(weight, "--weight")
    oneway = header.named("oneway")
    geo, axes = _coordinate_columns(header)
    cells = table.fetch(sorted({*node_columns, amount, *axes, *([] if oneway is None else [oneway])}))
    faults = cells.faults

    tails, heads = (parse_places(cells.columns[at], table.header[at], faults) for at in node_columns)
    nodes = list(dict.fromkeys(name for pair in zip(tails, heads, strict=True) for name in pair))
    number = {name: index for index, name in enumerate(nodes)}.__getitem__
    ends = np.fromiter(map(number, tails), np.int64), np.fromiter(map(number, heads), np.int64)
    coordinates = [cells.columns[at] for at in axes]
    measured, angles = ([], coordinates) if geo else (coordinates, [])
    mark = decimal_mark([cells.columns[amount], *measured], options.decimal, angles)
    lengths = edge_lengths(cells.columns[amount], table.header[amount], mark, nodes, ends, faults)
    ways = [BOTH_WAYS] * len(tails) if oneway is None else _directions(cells.columns[oneway], faults)
    locations = _node_locations(coordinates, geo, mark, nodes, ends, faults) if axes else None
    faults.refuse()
    table.report(warn)
    return Roads(nodes, *directed(ends, lengths, ways), locations, geo)


def _node_columns(names: Sequence[str]) -> list[int]:
    keys = [key(name) for name in names]
    return next(([keys.index(a), keys.index(b)] for a, b in NODE_COLUMNS if a in keys and b in keys), [])


def _coordinate_columns(header: ColumnNames) -> tuple[bool, list[int]]:
    """Whether they are geographic, and the two columns of the tail followed by those of the head."""
    for axes in ("lat", "lon"), ("x", "y"):
        groups = {
            word: group for qualifier, group in header.groups(*axes).items() for word in words(qualifier)
        }
        for pair in ENDS:
            if all(end in groups for end in pair):
                return "lat" in axes, [groups[end][axis] for end in pair for axis in axes]
    return False, []


def _directions(column: Column, faults: Faults) -> list[int]:
    ways = [DIRECTIONS.get(label(cell).casefold()) for cell in column]
    for row, way in enumerate(ways):
        if way is None:
            faults.add(row, f"oneway {shown(column[row])} is not yes, no or -1")
    return [way or BOTH_WAYS for way in ways]


def _node_locations(
    columns: list[Column],
    geo: bool,
    mark: str | None,
    nodes: list[str],
    ends: tuple[Nodes, Nodes],
    faults: Faults,
) -> NDArray[np.float64]:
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


def _text_table(weight: str, name: str, data: bytes, scorer: Scorer) -> Table:
    """A table with a header or, failing that, the bare `u v length` lines that networkx writes."""
    check_line_lengths(name, data)
    first = [cells for _, cells in islice(_bare_rows(data, weight), HEADER_SEARCH_ROWS)]
    has_header = any(scorer(re.split(r"[\s,;|]+", " ".join(map(str, cells)))) for cells in first)
    if has_header or not first or len(first[0]) != 3 or not NUMERIC.fullmatch(label(first[0][2])):
        return delimited_table(name, data, scorer)
    header = ["source", "target", weight]
    return Table(name, header, partial(gather, name, "line", header, _bare_rows(data, weight)))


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
