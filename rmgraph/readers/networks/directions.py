"""Which way the rows of an edge list may be driven. A closed direction has an infinite length."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rmgraph.metrics import Floats, Ints
from rmgraph.readers.cells.numbers import parse_numbers
from rmgraph.readers.column_names import ColumnNames, key
from rmgraph.readers.faults import Faults
from rmgraph.readers.networks.weights import parse_weights
from rmgraph.readers.table import NO, YES, Column, Table, cell_text, is_blank
from rmgraph.values import shown

FORWARD, BOTH_WAYS, BACKWARD = 1, 0, -1
_ONE_WAY = {
    **dict.fromkeys(("", *NO, "unknown", "reversible", "alternating", "nan", "none"), BOTH_WAYS),
    **dict.fromkeys(YES, FORWARD),
    **dict.fromkeys(("-1", "-1.0", "reverse", "reversed"), BACKWARD),
}
_HEADINGS = {
    **dict.fromkeys(("", "0", "0.0", "b", "both"), BOTH_WAYS),
    **dict.fromkeys(("1", "1.0", "f", "ft", "ab", "forward"), FORWARD),
    **dict.fromkeys(("-1", "-1.0", "t", "tf", "ba", "backward", "reverse"), BACKWARD),
}
# The columns that may give a row's direction, in order of rank, and what their cells mean.
_COLUMNS = {
    **dict.fromkeys(("directed", "is_directed", "oneway", "is_oneway"), _ONE_WAY),
    **dict.fromkeys(
        ("twoway", "is_twoway", "bidirectional", "is_bidirectional", "undirected"),
        dict.fromkeys(("", *YES), BOTH_WAYS) | dict.fromkeys(NO, FORWARD),
    ),
    **dict.fromkeys(("direction", "dir"), _HEADINGS),
}
_REVERSE_FORMS = ["reverse{}", "{}reverse", "rev{}", "{}rev", "r{}"]
_REVERSE_FORMS += ["backward{}", "{}backward", "{}back", "{}ba"]
_WAY_OUT = "--directed or --undirected settles it."
_OSM2PO_CLOSED = 1_000_000


@dataclass
class Edges:
    tails: Ints
    heads: Ints
    along: Floats
    against: Floats


def find(header: ColumnNames, weight: int, directed: bool | None) -> dict[str, int]:
    """The columns that bear on direction.

    `way` says it in words. `reverse` is the cost of the way back, and `forward` that of the way there if
    that is not the weight.
    """

    def reverse_of(name: str) -> int | None:
        stem = key(name).removesuffix("ab").removesuffix("forward")
        return _first(header, [form.format(stem) for form in _REVERSE_FORMS])

    found = {
        "reverse": header.find("reversecost")
        if "reversecost" in header.chosen
        else reverse_of(header.names[weight])
    }
    if found["reverse"] is None and "reversecost" not in header.chosen:
        found["reverse"] = reverse_of("cost")
        found["forward"] = None if found["reverse"] is None else header.named("cost")
    if directed is None:
        told = next((header.find(role) for role in ("directed", "oneway") if header.chosen.get(role)), None)
        found["way"] = (
            _first(header, [name for name in _COLUMNS if name not in header.chosen]) if told is None else told
        )
    return {role: position for role, position in found.items() if position is not None}


def _first(header: ColumnNames, names: Sequence[str]) -> int | None:
    return next((position for name in names if (position := header.named(name)) is not None), None)


def read(
    table: Table,
    found: dict[str, int],
    columns: dict[int, Column],
    ends: tuple[Ints, Ints],
    weights: tuple[Floats, dict[int, str]],
    mark: str | None,
    directed: bool | None,
    faults: Faults,
) -> tuple[Edges, dict[int, str]]:
    """The lengths in both directions, and what is wrong with each row's weight."""
    lengths, problems = weights
    edges = Edges(*ends, lengths.copy(), lengths.copy())
    name = table.header[found["way"]] if "way" in found else ""
    ways = _ways(table, name, columns[found["way"]], faults) if "way" in found else None
    if "forward" in found:
        # pgRouting's two costs are not the weight here, but their signs still close a direction.
        forward, reverse = (parse_numbers(columns[found[role]], mark)[0] for role in ("forward", "reverse"))
        edges.along[forward < 0] = np.inf
        edges.against[(reverse < 0) | (reverse == _OSM2PO_CLOSED)] = np.inf
    elif "reverse" in found:
        problems = _with_reverse(table, edges, problems, found["reverse"], columns, mark, ways)
    elif directed:
        edges.against[:] = np.inf
    elif directed is None and (ways is None or not key(name).endswith("directed")):
        _judge(table, edges, ways)
    if ways is not None:
        edges.against[ways == FORWARD], edges.along[ways == BACKWARD] = np.inf, np.inf
    if directed is False:
        edges.along = edges.against = np.minimum(edges.along, edges.against)
    return edges, problems


def _ways(table: Table, name: str, column: Column, faults: Faults) -> NDArray[np.int64] | None:
    meanings = next((meanings for known, meanings in _COLUMNS.items() if key(known) == key(name)), _ONE_WAY)
    ways = [meanings.get(cell_text(cell).casefold()) for cell in column]
    for row in (row for row, way in enumerate(ways) if way is None):
        if key(name) != "oneway":  # a column of another name may be about something else
            table.warnings.append(
                f"{faults.where(row)}: {name} {shown(column[row])} does not say which way the edge leads, so "
                f"that column is ignored. {_WAY_OUT}"
            )
            return None
        faults.add(row, f"oneway {shown(column[row])} is not yes, no or -1")
    if meanings is _HEADINGS and any(ways):
        table.warnings.append(f"{table.name}: {name} is assumed to say which edges are one-way. {_WAY_OUT}")
    is_said = key(name) == "oneway" or not all(map(is_blank, column))
    return np.array([way or BOTH_WAYS for way in ways], np.int64) if is_said else None


def _with_reverse(
    table: Table,
    edges: Edges,
    problems: dict[int, str],
    position: int,
    columns: dict[int, Column],
    mark: str | None,
    ways: NDArray[np.int64] | None,
) -> dict[int, str]:
    """As in pgRouting, a negative cost closes its direction."""
    name, column = table.header[position], columns[position]
    reverse, wrong = parse_weights(column, mark)
    blank = np.array([is_blank(cell) for cell in column], bool)
    closed = (reverse < 0) | np.array(
        [cell_text(cell).casefold() in ("inf", "infinity") for cell in column], bool
    )
    if blank.any() and ways is None:
        table.warnings.append(f"{table.name}: an edge without a {name} is assumed to be one-way.")
    edges.against = np.where(blank, np.inf if ways is None else edges.along, reverse)
    edges.against[closed | (edges.against < 0)] = np.inf
    problems = {row: problem for row, problem in problems.items() if not edges.along[row] < 0}
    edges.along[edges.along < 0] = np.inf
    wrong = {row: problem for row, problem in wrong.items() if not (closed[row] or blank[row])}
    return {row: f"in reverse {problem}" for row, problem in wrong.items()} | problems


def _judge(table: Table, edges: Edges, ways: NDArray[np.int64] | None) -> None:
    """Close the way back where the rows themselves show that each is one direction."""
    open_rows = (edges.tails != edges.heads) & np.isfinite(edges.along)
    if ways is not None:
        open_rows &= ways == BOTH_WAYS
    rows = np.flatnonzero(open_rows)
    if not len(rows):
        return
    size = int(max(edges.tails.max(), edges.heads.max())) + 1
    pairs, inverse = np.unique(edges.tails[rows] * size + edges.heads[rows], return_inverse=True)
    least = np.full(len(pairs), np.inf)
    np.minimum.at(least, inverse, edges.along[rows])
    turned = pairs % size * size + pairs // size
    partner = np.searchsorted(pairs, turned).clip(max=len(pairs) - 1)
    has_partner = pairs[partner] == turned
    differs = bool((has_partner & ~np.isclose(least, least[partner], rtol=1e-9, atol=0)).any())
    twice = rows[has_partner[inverse]]
    keys = set(map(key, table.header))
    if keys >= {"u", "v"} and keys & {"key", "osmid"}:  # OSMnx has a row for each direction
        edges.against[rows if ways is None else twice] = np.inf
    elif ways is None and differs and (has_partner.mean() > 0.1 or _mostly_connected(pairs, size)):
        edges.against[:] = np.inf
        table.warnings.append(
            f"{table.name} lists a pair both ways at different costs, so each row is read as one direction. "
            f"{_WAY_OUT}"
        )
    elif ways is None and differs:
        edges.against[twice] = np.inf
        table.warnings.append(
            f"{table.name} lists a few pairs both ways at different costs. Its other edges are assumed to be "
            f"two-way, as most nodes would else be cut off. {_WAY_OUT}"
        )
    elif differs or (ways is None and has_partner.any() and not has_partner.all()):
        table.warnings.append(
            f"{table.name} lists some pairs both ways, so it looks directed. Its edges are assumed to be "
            f"two-way{' unless it says otherwise' * (ways is not None)}. {_WAY_OUT}"
        )


def _mostly_connected(pairs: Ints, size: int) -> bool:
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(pairs)), np.divmod(pairs, size)), shape=(size, size))
    return bool(2 * np.bincount(csgraph.connected_components(graph, connection="strong")[1]).max() > size)
