"""Which format a file is in. Its content decides, so a pipe reads as well as a named file."""

from collections.abc import Callable
from dataclasses import replace

from rmgraph.errors import InputError
from rmgraph.readers.delimited import delimited_table
from rmgraph.readers.documents import is_json, json_table
from rmgraph.readers.encoding import as_utf8
from rmgraph.readers.files import File
from rmgraph.readers.options import ReadOptions
from rmgraph.readers.parquet import parquet_table
from rmgraph.readers.table import Scorer, Table
from rmgraph.readers.workbook import workbook_table


def open_table(
    file: File,
    options: ReadOptions,
    scorer: Scorer,
    from_text: Callable[[str, bytes, Scorer], Table] = delimited_table,
) -> Table:
    if file.head.startswith(b"PK\x03\x04"):
        return workbook_table(file, options.sheet, scorer)
    if file.head.startswith(b"PAR1\x15"):
        return parquet_table(file)
    warnings: list[str] = []
    data = as_utf8(file, options.encoding, warnings)
    if data[:200].lstrip().lower().startswith((b"<?xml", b"<!doctype", b"<html", b"<graphml")):
        raise InputError(f"{file.name} is XML or HTML, not a table. Save it as CSV, JSON, xlsx or Parquet.")
    if is_json(data, file.suffix):
        return replace(json_table(file.name, data, file.suffix), warnings=warnings)
    return replace(from_text(file.name, data, scorer), warnings=warnings)
