"""Parquet files, through the optional pyarrow."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rmgraph.errors import InputError
from rmgraph.readers.faults import Faults, shown
from rmgraph.readers.files import File, check_size
from rmgraph.readers.table import Cells, Column, Table

# Run lengths can pack any number of rows into a few bytes, so rows count towards the size as well.
BYTES_PER_ROW = 8


def parquet_table(file: File) -> Table:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f"{file.name} is Parquet, which needs an extra. Run: pip install 'rmgraph[parquet]'"
        ) from None

    @contextmanager
    def translated() -> Iterator[None]:
        try:
            yield
        except (pyarrow.ArrowException, OSError, OverflowError, UnicodeError) as error:
            raise InputError(
                f"{file.name} is a damaged Parquet file ({shown(str(error))}). Write it again."
            ) from None

    def values(column: Any) -> Column:
        if pyarrow.types.is_timestamp(column.type):
            # Python's datetime stops at microseconds. Dropping the zone leaves the time in UTC.
            column = column.cast(pyarrow.timestamp("us"), safe=False)
        elif pyarrow.types.is_binary(column.type) or pyarrow.types.is_decimal(column.type):
            column = column.cast(pyarrow.string())
        return list(column.to_pylist())

    def fetch(wanted: Sequence[int]) -> Cells:
        with translated():
            table = source.read(columns=[header[position] for position in wanted])
            columns = {position: values(table.column(header[position])) for position in wanted}
        return Cells(columns, Faults(file.name, range(1, metadata.num_rows + 1), "row"))

    with translated():
        source = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(file.content))
        header, metadata = source.schema_arrow.names, source.metadata
        size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    check_size(file.name, max(size, BYTES_PER_ROW * metadata.num_rows), len(file.content))
    return Table(file.name, header, fetch, exact=True)
