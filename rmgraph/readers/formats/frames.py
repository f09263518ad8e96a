"""DataFrames as tables: those of pandas, GeoPandas and Polars, Arrow's tables, and record arrays.

They are known by the names of their classes, so none of those libraries is ever imported.
"""

import hashlib
import os
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from rmgraph.readers.column_names import key
from rmgraph.readers.table import Column, Table, label, of_columns

_FRAMES = ("pandas.DataFrame", "geopandas.GeoSeries", "polars.DataFrame", "pyarrow.Table")
_NO_IDS = {"place", "time", "priority", "capacity", "event", "x", "y", "z"}


def is_a(given: object, *classes: str) -> bool:
    return any(f"{c.__module__.partition('.')[0]}.{c.__name__}" in classes for c in type(given).__mro__)


def is_frame(given: object) -> bool:
    if isinstance(given, np.ndarray):
        return bool(given.dtype.names) and given.ndim == 1
    return is_a(given, *_FRAMES)


def is_path(given: object) -> bool:
    return isinstance(given, str | os.PathLike)


def has_columns(given: object) -> bool:
    """Whether it is read as a file is: by the names of its columns."""
    return is_path(given) or isinstance(given, Table) or is_frame(given)


def frame_table(frame: Any) -> Table:
    name = f"the {type(frame).__name__}"
    if is_a(frame, "geopandas.GeoSeries"):
        frame = frame.to_frame("geometry")
    if is_a(frame, "pandas.DataFrame"):
        table, column = _from_pandas(name, frame)
    else:
        header = list(_names(frame))

        def column(position: int) -> Column:
            return plain(frame[header[position]])

        table = of_columns(name, header, len(frame), column)

    def stem() -> str:
        """A frame has no name, so its content tells it from another, as a pipe's does."""
        digest = hashlib.sha256()
        for position in range(len(table.header)):
            digest.update(ascii(column(position)).encode())
        return f"frame-{digest.hexdigest()[:12]}"

    return replace(table, stem=stem)


def _names(frame: Any) -> Any:
    if isinstance(frame, np.ndarray):
        return frame.dtype.names
    return frame.column_names if is_a(frame, "pyarrow.Table") else frame.columns


def plain(series: Any) -> Column:
    """The cells of a column as Python's own types, with None for what is missing."""
    if is_a(series, "geopandas.GeoSeries"):
        return list(series.to_wkb())
    if hasattr(series, "notna"):
        series = series.astype(object).where(series.notna(), None)
    cells = next(getattr(series, way) for way in ("to_pylist", "to_list", "tolist") if hasattr(series, way))()
    return cells if set(map(type, cells)) <= {str, int, float, type(None)} else list(map(_plain_cell, cells))


def _plain_cell(cell: Any) -> Any:
    if isinstance(cell, np.generic | np.ndarray):
        return cell.tolist()
    if isinstance(cell, tuple | set | frozenset):
        return list(map(_plain_cell, cell))
    return str(cell) if isinstance(cell, Decimal) else getattr(cell, "wkb", cell)


def _from_pandas(name: str, frame: Any) -> tuple[Table, Callable[[int], Column]]:
    header, index = list(map(label, frame.columns)), frame.index
    columns = [frame.iloc[:, position] for position in range(len(header))]
    for level, title in enumerate(index.names):
        if title is not None and label(title) not in header:
            header.append(label(title))
            columns.append(index.get_level_values(level).to_series())
    # An index of text, or one with a name, was made to label the rows. Plain numbers only count them.
    labels = index.inferred_type == "string" or (index.inferred_type == "integer" and index.name is not None)
    taken = {"id", "serverid", "requestid"} & set(map(key, header))
    if labels and index.is_unique and not taken and key(label(index.name)) not in _NO_IDS:
        header.append("id")
        columns.append(index.to_series())

    def column(position: int) -> Column:
        return plain(columns[position])

    table = of_columns(name, header, len(frame), column)
    if is_a(frame, "geopandas.GeoDataFrame") and frame.active_geometry_name in frame.columns:
        table = replace(
            table, geometry=label(frame.active_geometry_name), crs=frame.crs and frame.crs.to_wkt()
        )
    return table, column
