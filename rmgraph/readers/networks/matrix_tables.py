"""Cost matrices that come without a column of places: arrays, DataFrames and routing engines' replies.

Each becomes a table that looks like a matrix in a file, with the servers' places in its first column.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rmgraph.errors import InputError
from rmgraph.readers.column_names import key
from rmgraph.readers.formats.detection import wrong_type
from rmgraph.readers.formats.frames import is_a, python_values
from rmgraph.readers.table import NUMERIC, Column, Table, cell_text, table_from_columns
from rmgraph.values import shown

# What the column of servers' places is often called.
_PLACE_COLUMN_NAMES = {"", "unnamed0", "id", "place", "from", "server", "origin", "source", "name"}


def from_rows(name: str, rows: Any) -> Table:
    """The places are the numbers of the rows and of the columns, from 0."""
    if not isinstance(rows, list | tuple) and not hasattr(rows, "__array__"):
        raise wrong_type("Costs", "a DataFrame, or an array with a row for each server's place", rows)
    matrix = _as_array(rows)
    if matrix is None or matrix.ndim != 2:
        raise InputError(
            f"Costs must be a DataFrame, or rows that are all of one length. That is not so of {name}."
        )
    row_count, column_count = matrix.shape

    def get_column(position: int) -> Column:
        return list(range(row_count)) if position == 0 else python_values(matrix[:, position - 1])

    return table_from_columns(name, ["", *map(str, range(column_count))], row_count, get_column)


def _as_array(rows: Any) -> Any:
    """A masked cell becomes NaN, which is a gap. None if NumPy cannot fit the rows together."""
    if isinstance(rows, np.ma.MaskedArray):
        rows = np.ma.filled(rows.astype(object), math.nan)
    try:
        return np.asarray(rows, dtype=None if isinstance(rows, np.ndarray) else object)
    except ValueError:
        return None


def from_json(name: str, document: Any, weight: str | None) -> Table | None:
    """A bare matrix, or a reply of OSRM's table service. None for any other document."""
    if isinstance(document, dict):
        return _from_osrm_reply(name, document, weight)
    if isinstance(document, list) and document and isinstance(document[0], list):
        return from_rows(name, document)
    return None


def _from_osrm_reply(name: str, reply: dict[str, Any], weight: str | None) -> Table | None:
    measures = [measure for measure in ("durations", "distances") if isinstance(reply.get(measure), list)]
    if not measures and "message" in reply and reply.get("code") not in (None, "Ok"):
        raise InputError(
            f"{name} is a reply that failed: {shown(reply['message'])}. Ask for the table again."
        )
    if not measures or not all(isinstance(row, list) for measure in measures for row in reply[measure]):
        return None
    # `--weight duration` means `durations` too.
    measure = measures[0] if weight is None else key(weight).removesuffix("s") + "s"
    if measure not in measures:
        raise InputError(f"{name} has no {shown(weight)}. Pass --weight {' or '.join(measures)}.")
    # null is a pair without a route.
    rows = [[math.inf if cell is None else cell for cell in row] for row in reply[measure]]
    table = from_rows(name, rows)
    if weight is None and len(measures) > 1:
        table.warnings.append(f"{name}: costs are taken from its durations. Else pass --weight distances.")
    return replace(table, unit="s" if measure == "durations" else "m")


def from_frame(frame: Any, table: Table) -> Table:
    """pandas keeps the servers' places in the index, unless the first column has been left to hold them."""
    if not is_a(frame, "pandas.DataFrame") or not len(frame.columns):
        return table
    names = list(map(cell_text, frame.columns))
    if _first_column_holds_places(frame, names):
        return replace(table, header=["", *names[1:]])
    places = python_values(frame.index.to_flat_index().to_series())

    def get_column(position: int) -> Column:
        return places if position == 0 else python_values(frame.iloc[:, position - 1])

    return table_from_columns(table.name, ["", *names], len(frame), get_column)


def _first_column_holds_places(frame: Any, names: list[str]) -> bool:
    index_only_counts = frame.index.inferred_type == "integer" and frame.index.name is None
    if not index_only_counts:
        return False
    column = python_values(frame.iloc[:, 0])
    has_text = any(isinstance(cell, str) and not NUMERIC.fullmatch(cell) for cell in column)
    repeats_header = list(map(cell_text, column)) == names[1:]
    return has_text or repeats_header or key(names[0]) in _PLACE_COLUMN_NAMES
