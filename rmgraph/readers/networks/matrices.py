"""Cost matrices that come without a column of places: arrays, DataFrames and routing engines' replies."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rmgraph.errors import InputError
from rmgraph.readers.column_names import key
from rmgraph.readers.formats.detection import wrong_type
from rmgraph.readers.formats.frames import is_a, python_values
from rmgraph.readers.table import NUMERIC, Table, cell_text, table_from_columns
from rmgraph.values import shown

_CORNERS = {"", "unnamed0", "id", "place", "from", "server", "origin", "source", "name"}


def from_rows(name: str, rows: Any) -> Table:
    """The places are the numbers of the rows and of the columns, from 0."""
    if not isinstance(rows, list | tuple) and not hasattr(rows, "__array__"):
        raise wrong_type("Costs", "a DataFrame, or an array with a row for each server's place", rows)
    cells = np.ma.filled(rows.astype(object), math.nan) if isinstance(rows, np.ma.MaskedArray) else rows
    try:
        cells = np.asarray(cells, dtype=None if isinstance(cells, np.ndarray) else object)
    except ValueError:
        cells = np.zeros(0)
    if cells.ndim != 2:
        raise InputError(
            f"Costs must be a DataFrame, or rows that are all of one length. That is not so of {name}."
        )
    size, width = cells.shape
    header = ["", *map(str, range(width))]
    return table_from_columns(
        name, header, size, lambda at: python_values(cells[:, at - 1]) if at else list(range(size))
    )


def from_json(weight: str | None, name: str, document: Any) -> Table | None:
    """A bare matrix, or a reply of OSRM's table service, in which null is a pair without a route."""
    if isinstance(document, list):
        return from_rows(name, document) if document and isinstance(document[0], list) else None
    if not isinstance(document, dict):
        return None
    kinds = [kind for kind in ("durations", "distances") if isinstance(document.get(kind), list)]
    if not kinds and "message" in document and document.get("code") not in (None, "Ok"):
        raise InputError(
            f"{name} is a reply that failed: {shown(document['message'])}. Ask for the table again."
        )
    if not kinds or not all(isinstance(row, list) for kind in kinds for row in document[kind]):
        return None
    kind = kinds[0] if weight is None else f"{key(weight).removesuffix('s')}s"
    if kind not in kinds:
        raise InputError(f"{name} has no {shown(weight)}. Pass --weight {' or '.join(kinds)}.")
    table = from_rows(name, [[math.inf if cell is None else cell for cell in row] for row in document[kind]])
    if weight is None and len(kinds) > 1:
        table.warnings.append(f"{name}: costs are taken from its durations. Else pass --weight distances.")
    return table


def from_frame(frame: Any, table: Table) -> Table:
    """pandas keeps the servers' places in the index, unless the first column has been left to hold them."""
    if not is_a(frame, "pandas.DataFrame") or not len(frame.columns):
        return table
    names, first = list(map(cell_text, frame.columns)), python_values(frame.iloc[:, 0])
    if frame.index.inferred_type == "integer" and frame.index.name is None:
        is_text = any(isinstance(cell, str) and not NUMERIC.fullmatch(cell) for cell in first)
        if is_text or key(names[0]) in _CORNERS or list(map(cell_text, first)) == names[1:]:
            return replace(table, header=["", *names[1:]])
    places = python_values(frame.index.to_flat_index().to_series())
    return table_from_columns(
        table.name,
        ["", *names],
        len(frame),
        lambda at: python_values(frame.iloc[:, at - 1]) if at else places,
    )
