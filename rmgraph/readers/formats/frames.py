"""DataFrames as tables: those of pandas, GeoPandas and Polars, Arrow's tables, and record arrays.

They are known by the names of their classes, so none of those libraries is ever imported.
"""

import hashlib
import os
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from rmgraph.readers.column_names import key
from rmgraph.readers.table import Column, Table, cell_text, table_from_columns

_FRAME_CLASSES = ("pandas.DataFrame", "geopandas.GeoSeries", "polars.DataFrame", "pyarrow.Table")
_ID_COLUMNS = {"id", "serverid", "requestid"}
# An index with one of these names holds that field, and no ids.
_FIELD_COLUMNS = {"place", "time", "priority", "capacity", "event", "x", "y", "z"}


def is_a(given: object, *classes: str) -> bool:
    """Like `isinstance`, for classes that are named by package and name, as in "pandas.DataFrame"."""
    for base in type(given).__mro__:
        package = base.__module__.partition(".")[0]
        if f"{package}.{base.__name__}" in classes:
            return True
    return False


def is_frame(given: object) -> bool:
    if isinstance(given, np.ndarray):
        return bool(given.dtype.names) and given.ndim == 1
    return is_a(given, *_FRAME_CLASSES)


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
        header, columns = _pandas_columns(frame)
    else:
        header = _column_names(frame)
        columns = None

    def get_column(position: int) -> Column:
        return python_values(frame[header[position]] if columns is None else columns[position])

    def id_prefix() -> str:
        """A frame has no name, so a hash of its content tells it from another."""
        digest = hashlib.sha256()
        for position in range(len(header)):
            digest.update(ascii(get_column(position)).encode())
        return f"frame-{digest.hexdigest()[:12]}"

    table = replace(table_from_columns(name, header, len(frame), get_column), id_prefix=id_prefix)
    if is_a(frame, "geopandas.GeoDataFrame") and frame.active_geometry_name in frame.columns:
        crs = frame.crs.to_wkt() if frame.crs else None
        table = replace(table, geometry=cell_text(frame.active_geometry_name), crs=crs)
    return table


def python_values(series: Any) -> Column:
    """The cells of a column as Python's own types, with None for what is missing."""
    if is_a(series, "geopandas.GeoSeries"):
        return list(series.to_wkb())
    if hasattr(series, "notna"):
        series = series.astype(object).where(series.notna(), None)
    cells: Column
    if hasattr(series, "to_pylist"):  # Arrow
        cells = series.to_pylist()
    elif hasattr(series, "to_list"):  # pandas and Polars
        cells = series.to_list()
    else:
        cells = series.tolist()
    if set(map(type, cells)) <= {str, int, float, type(None)}:
        return cells
    return list(map(_python_value, cells))


def _python_value(cell: Any) -> Any:
    if isinstance(cell, np.generic | np.ndarray):
        return cell.tolist()
    if isinstance(cell, tuple | set | frozenset):
        return list(map(_python_value, cell))
    if isinstance(cell, Decimal):
        return str(cell)
    return getattr(cell, "wkb", cell)  # A Shapely geometry becomes its WKB.


def _column_names(frame: Any) -> list[str]:
    if isinstance(frame, np.ndarray):
        return list(frame.dtype.names or ())
    return list(frame.column_names if is_a(frame, "pyarrow.Table") else frame.columns)


def _pandas_columns(frame: Any) -> tuple[list[str], list[Any]]:
    """The header, and a Series for each name in it. What the index holds counts as further columns."""
    header = list(map(cell_text, frame.columns))
    columns = [frame.iloc[:, position] for position in range(len(header))]
    for level, name in enumerate(frame.index.names):
        if name is not None and cell_text(name) not in header:
            header.append(cell_text(name))
            columns.append(frame.index.get_level_values(level).to_series())
    if _ID_COLUMNS.isdisjoint(map(key, header)) and _holds_ids(frame.index):
        header.append("id")
        columns.append(frame.index.to_series())
    return header, columns


def _holds_ids(index: Any) -> bool:
    """An index of text, or one with a name, was made to label the rows. Plain numbers only count them."""
    kind = index.inferred_type
    labels_rows = kind == "string" or (kind == "integer" and index.name is not None)
    return labels_rows and index.is_unique and key(cell_text(index.name)) not in _FIELD_COLUMNS
