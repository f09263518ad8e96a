"""Which way the rows of an edge list may be driven.

A row may say so itself, by a reverse cost or in a column such as `oneway`. Where it does not, `--directed`
decides, or else whether the rows list pairs of nodes both ways. `--undirected` overrules all of these.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmgraph.metrics import Floats, Ints
from rmgraph.readers.cells.numbers import parse_numbers
from rmgraph.readers.column_names import ColumnNames, key
from rmgraph.readers.faults import Faults
from rmgraph.readers.networks.weights import parse_weights
from rmgraph.readers.table import NO, YES, Cells, Column, Table, cell_text, is_blank
from rmgraph.values import shown

_FORWARD = 1
_BOTH_WAYS = 0
_BACKWARD = -1
# What the cells mean in a column such as `oneway`, in one such as `twoway`, and in one such as `direction`.
_ONE_WAY_CELLS = {
    **dict.fromkeys(("", *NO, "unknown", "reversible", "alternating", "nan", "none"), _BOTH_WAYS),
    **dict.fromkeys(YES, _FORWARD),
    **dict.fromkeys(("-1", "-1.0", "reverse", "reversed"), _BACKWARD),
}
# osm2pgrouting writes 2 for "no" and 3 for "reversible".
_TWO_WAY_CODES = ("2", "3")
_TWO_WAY_CELLS = {
    **dict.fromkeys(("", *YES), _BOTH_WAYS),
    **dict.fromkeys(NO, _FORWARD),
}
_DIRECTION_CELLS = {
    **dict.fromkeys(("", "0", "0.0", "b", "both"), _BOTH_WAYS),
    **dict.fromkeys(("1", "1.0", "f", "ft", "ab", "forward"), _FORWARD),
    **dict.fromkeys(("-1", "-1.0", "t", "tf", "ba", "backward", "reverse"), _BACKWARD),
}
# In GMNS, the sign says only which way the link's shape is drawn. The link leads from its tail either way.
_FLAG_CELLS = {
    **dict.fromkeys(("", "nan", "0", "0.0"), _BOTH_WAYS),
    **dict.fromkeys(("1", "1.0", "-1", "-1.0"), _FORWARD),
}
# The columns that may give a row's direction, the most trusted first, and what their cells mean.
_WAY_COLUMNS = {
    **dict.fromkeys(("directed", "is_directed"), _ONE_WAY_CELLS),
    "oneway": _ONE_WAY_CELLS | dict.fromkeys(_TWO_WAY_CODES, _BOTH_WAYS),
    "is_oneway": _ONE_WAY_CELLS,
    **dict.fromkeys(
        ("twoway", "is_twoway", "bidirectional", "is_bidirectional", "undirected"), _TWO_WAY_CELLS
    ),
    "dir_flag": _FLAG_CELLS,
    **dict.fromkeys(("direction", "dir"), _DIRECTION_CELLS),
}
# The names that the reverse of a column may have, as `reverse_cost` is that of `cost`.
_REVERSE_FORMS = ["reverse{}", "{}reverse", "rev{}", "{}rev", "r{}"]
_REVERSE_FORMS += ["backward{}", "{}backward", "{}back", "{}ba"]
_ADVICE = "--directed or --undirected settles it."
_OSM2PO_CLOSED = 1_000_000  # the reverse cost that osm2po gives a one-way street


@dataclass
class Edges:
    """The rows of an edge list. A direction that is closed has an infinite length."""

    tails: Ints
    heads: Ints
    forward: Floats  # the length from tail to head
    backward: Floats
    problems: dict[int, str]  # what is wrong with a row's weight


class DirectionColumns(NamedTuple):
    """The positions of the columns that bear on direction."""

    way: int | None  # says it in words, as `oneway` does
    flag: int | None  # GMNS's `dir_flag`, for the rows that leave `way` empty
    reverse_cost: int | None
    forward_cost: int | None  # only if `reverse_cost` is the reverse of this, and not of the weight


def find_columns(header: ColumnNames, weight: int, directed: bool | None) -> DirectionColumns:
    forward_cost = None
    if "reversecost" in header.chosen:
        reverse_cost = header.find("reversecost")
    else:
        reverse_cost = _find_reverse(header, header.names[weight])
        for name in ("cost", "cost_s"):
            if reverse_cost is None and (reverse_cost := _find_reverse(header, name)) is not None:
                forward_cost = header.named(name)
    way = _find_way(header) if directed is None else None
    flag = None if way is None else header.named("dir_flag")
    return DirectionColumns(way, None if flag == way else flag, reverse_cost, forward_cost)


def _find_reverse(header: ColumnNames, name: str) -> int | None:
    stem = key(name).removesuffix("ab").removesuffix("forward")
    return header.first_named(form.format(stem) for form in _REVERSE_FORMS)


def _find_way(header: ColumnNames) -> int | None:
    for role in ("directed", "oneway"):
        if header.chosen.get(role):
            return header.find(role)
    return header.first_named(name for name in _WAY_COLUMNS if name not in header.chosen)


def apply(
    edges: Edges,
    table: Table,
    columns: DirectionColumns,
    cells: Cells,
    mark: str | None,
    directed: bool | None,
) -> None:
    """Close directions and set reverse lengths in `edges`, which start with their weight both ways."""
    ways = None
    is_fully_stated = False
    if columns.way is not None:
        ways = _stated_ways(table, columns.way, columns, cells)
        is_fully_stated = ways is not None and key(table.header[columns.way]).endswith("directed")
    if columns.reverse_cost is not None:
        reverse_costs = cells.columns[columns.reverse_cost]
        if columns.forward_cost is not None:
            _close_by_sign(edges, cells.columns[columns.forward_cost], reverse_costs, mark)
        else:
            name = table.header[columns.reverse_cost]
            _use_reverse_weights(edges, table, name, reverse_costs, mark, has_ways=ways is not None)
    elif directed:
        edges.backward[:] = np.inf
    elif directed is None and not is_fully_stated:
        _infer_from_rows(edges, table, ways)
    if ways is not None:
        edges.backward[ways == _FORWARD] = np.inf
        edges.forward[ways == _BACKWARD] = np.inf
    if directed is False:
        edges.forward = edges.backward = np.minimum(edges.forward, edges.backward)


def _stated_ways(table: Table, position: int, columns: DirectionColumns, cells: Cells) -> Ints | None:
    """The directions in the column at `position`, and where that is empty, those in `dir_flag`."""
    name = table.header[position]
    column = cells.columns[position]
    ways = _parse_ways(table, name, column, cells.faults)
    has_codes = key(name) == "oneway" and not set(map(cell_text, column)).isdisjoint(_TWO_WAY_CODES)
    if has_codes and columns.reverse_cost is None:
        table.warn(f"a {name} of 2 or 3 is assumed to be two-way. {_ADVICE}")
    if columns.flag is None:
        return ways
    is_empty = [cell_text(cell).casefold() in ("", "nan") for cell in column]
    flags = [
        flag if empty else None for flag, empty in zip(cells.columns[columns.flag], is_empty, strict=True)
    ]
    flagged = _parse_ways(table, table.header[columns.flag], flags, cells.faults)
    if ways is None or flagged is None:
        return flagged if ways is None else ways
    return np.where(is_empty, flagged, ways)


def _parse_ways(table: Table, name: str, column: Column, faults: Faults) -> Ints | None:
    """Each row's direction, or None if the column turns out not to give one.

    Only `oneway` is sure to be about direction. A column of another name may be about something else.
    """
    is_oneway = key(name) == "oneway"
    meanings = next(
        (cells for known, cells in _WAY_COLUMNS.items() if key(known) == key(name)), _ONE_WAY_CELLS
    )
    ways = [meanings.get(cell_text(cell).casefold()) for cell in column]
    unreadable = [row for row, way in enumerate(ways) if way is None]
    if unreadable and not is_oneway:
        row = unreadable[0]
        table.warnings.append(
            f"{faults.where(row)}: {name} {shown(column[row])} does not say which way the edge leads, so "
            f"that column is ignored. {_ADVICE}"
        )
        return None
    for row in unreadable:
        faults.add(row, f"oneway {shown(column[row])} is not yes, no or -1")
    if meanings is _DIRECTION_CELLS and any(ways):
        table.warn(f"{name} is assumed to say which edges are one-way. {_ADVICE}")
    if meanings is _FLAG_CELLS and not any(ways):
        return None  # A network without shapes has 0 throughout.
    if meanings is _FLAG_CELLS and any(cell_text(cell).startswith("-") for cell in column):
        table.warn(
            f"a link with a {name} of -1 is assumed to lead from its first node to its second, "
            "as in GMNS. If it leads the other way, rename the column to oneway."
        )
    if not is_oneway and all(map(is_blank, column)):
        return None
    return np.array([way or _BOTH_WAYS for way in ways], np.int64)


def _close_by_sign(edges: Edges, forward_costs: Column, reverse_costs: Column, mark: str | None) -> None:
    """pgRouting's two costs are not the weight here, but a negative one still closes its direction."""
    forward, _ = parse_numbers(forward_costs, mark)
    reverse, _ = parse_numbers(reverse_costs, mark)
    edges.forward[forward < 0] = np.inf
    edges.backward[(reverse < 0) | (reverse == _OSM2PO_CLOSED)] = np.inf


def _use_reverse_weights(
    edges: Edges, table: Table, name: str, column: Column, mark: str | None, has_ways: bool
) -> None:
    """Take the backward lengths from `column`. As in pgRouting, a negative weight closes its direction.

    A blank closes the way back too, unless a column such as `oneway` is there to say which are closed.
    """
    reverse, reverse_problems = parse_weights(column, mark)
    blank = np.array([is_blank(cell) for cell in column], bool)
    infinite = np.array([cell_text(cell).casefold() in ("inf", "infinity") for cell in column], bool)
    if blank.any() and not has_ways:
        table.warn(f"an edge without a {name} is assumed to be one-way.")
    edges.backward = np.where(blank, edges.forward if has_ways else np.inf, reverse)
    backward_closed = infinite | (edges.backward < 0)
    forward_closed = edges.forward < 0
    edges.backward[backward_closed] = np.inf
    edges.forward[forward_closed] = np.inf

    problems = {}
    for row, problem in reverse_problems.items():
        if not backward_closed[row] and not blank[row]:
            problems[row] = f"in reverse {problem}"
    for row, problem in edges.problems.items():
        if not forward_closed[row]:
            problems[row] = problem
    edges.problems = problems


def _infer_from_rows(edges: Edges, table: Table, ways: Ints | None) -> None:
    """Close the way back where the rows themselves show that each is one direction of a street."""
    is_two_way = (edges.tails != edges.heads) & np.isfinite(edges.forward)
    if ways is not None:
        is_two_way &= ways == _BOTH_WAYS
    rows = np.flatnonzero(is_two_way)
    if not len(rows):
        return
    pairs = _NodePairs(edges, rows)
    if _is_from_osmnx(table.header):  # It writes a row for each direction.
        edges.backward[rows if ways is None else pairs.rows_with_opposite] = np.inf
    elif ways is not None:
        if pairs.opposites_differ:
            _warn_looks_directed(table, assumed="two-way unless it says otherwise")
    elif not pairs.opposites_differ:
        if pairs.has_opposite.any() and not pairs.has_opposite.all():
            _warn_looks_directed(table, assumed="two-way")
    elif pairs.has_opposite.mean() > 0.1 or pairs.connect_most_nodes():
        edges.backward[:] = np.inf
        table.warnings.append(
            f"{table.name} lists a pair both ways at different costs, so each row is read as one direction. "
            f"{_ADVICE}"
        )
    else:
        edges.backward[pairs.rows_with_opposite] = np.inf
        table.warnings.append(
            f"{table.name} lists a few pairs both ways at different costs. Its other edges are assumed to be "
            f"two-way, as most nodes would else be cut off. {_ADVICE}"
        )


def _is_from_osmnx(header: list[str]) -> bool:
    keys = set(map(key, header))
    return keys >= {"u", "v"} and ("key" in keys or "osmid" in keys)


def _warn_looks_directed(table: Table, assumed: str) -> None:
    table.warnings.append(
        f"{table.name} lists some pairs both ways, so it looks directed. Its edges are assumed to be "
        f"{assumed}. {_ADVICE}"
    )


class _NodePairs:
    """The distinct (tail, head) pairs in some rows, compared with their opposites (head, tail)."""

    def __init__(self, edges: Edges, rows: NDArray[np.intp]) -> None:
        self._node_count = int(max(edges.tails.max(), edges.heads.max())) + 1
        # Each pair is coded as one number, so that pairs can be sorted and searched.
        row_codes = edges.tails[rows] * self._node_count + edges.heads[rows]
        codes, pair_of_row = np.unique(row_codes, return_inverse=True)
        self._tails, self._heads = np.divmod(codes, self._node_count)
        opposite_codes = self._heads * self._node_count + self._tails
        opposite = np.searchsorted(codes, opposite_codes).clip(max=len(codes) - 1)
        self.has_opposite = codes[opposite] == opposite_codes
        self.rows_with_opposite = rows[self.has_opposite[pair_of_row]]

        shortest = np.full(len(codes), np.inf)
        np.minimum.at(shortest, pair_of_row, edges.forward[rows])
        is_as_long = np.isclose(shortest, shortest[opposite], rtol=1e-9, atol=0)
        self.opposites_differ = bool((self.has_opposite & ~is_as_long).any())

    def connect_most_nodes(self) -> bool:
        """Whether most nodes could still reach each other if every pair were one-way."""
        from scipy.sparse import coo_array, csgraph

        shape = (self._node_count, self._node_count)
        graph = coo_array((np.ones(len(self._tails)), (self._tails, self._heads)), shape=shape)
        _, component_of_node = csgraph.connected_components(graph, connection="strong")
        return bool(2 * np.bincount(component_of_node).max() > self._node_count)
