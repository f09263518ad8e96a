"""Parquet files, through the optional pyarrow."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from rmgraph.errors import InputError
from rmgraph.readers.faults import shown
from rmgraph.readers.formats.files import File, check_size
from rmgraph.readers.table import Column, Table, of_columns

# Run lengths can pack any number of rows into a few bytes, so rows count towards the size as well.
BYTES_PER_ROW = 8


def parquet_table(file: File) -> Table:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError(f"{file.name} is Parquet, which needs pyarrow. Run: pip install pyarrow") from None

    @contextmanager
    def translated() -> Iterator[None]:
        try:
            yield
        except (pyarrow.ArrowException, OSError, OverflowError, UnicodeError) as error:
            raise InputError(
                f"{file.name} is a damaged Parquet file ({shown(str(error))}). Write it again."
            ) from None

    def column(position: int) -> Column:
        with translated():
            cells = source.read(columns=[header[position]]).column(header[position])
            if pyarrow.types.is_timestamp(cells.type):
                # Python's datetime stops at microseconds. Dropping the zone leaves the time in UTC.
                cells = cells.cast(pyarrow.timestamp("us"), safe=False)
            elif pyarrow.types.is_binary(cells.type) or pyarrow.types.is_decimal(cells.type):
                with suppress(pyarrow.ArrowInvalid):  # then it is no text, and may be WKB
                    cells = cells if header[position] == geometry else cells.cast(pyarrow.string())
            return list(cells.to_pylist())

    with translated():
        source = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(file.content))
        header, metadata = source.schema_arrow.names, source.metadata
        size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    check_size(file.name, max(size, BYTES_PER_ROW * metadata.num_rows), len(file.content))
    geometry, crs = _geometry(metadata.metadata or {}, header)
    return replace(
        of_columns(file.name, header, metadata.num_rows, column),
        geometry=geometry,
        crs=crs,
        columns_first=True,
    )


def _geometry(metadata: dict[bytes, bytes], header: list[str]) -> tuple[str | None, str | None]:
    """GeoParquet's main column and its system."""
    with suppress(LookupError, ValueError, TypeError, AttributeError, RecursionError):
        geo = json.loads(metadata[b"geo"])
        crs = geo["columns"][name := geo["primary_column"]].get("crs", "OGC:CRS84")
        if name in header:
            return name, json.dumps(crs) if isinstance(crs, dict) else crs and str(crs)
    return None, None
