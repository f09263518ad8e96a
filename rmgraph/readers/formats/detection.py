"""Which format a source is in. A file's content decides, so a pipe reads as well as a named file."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from rmgraph.errors import InputError
from rmgraph.readers.formats import gtfs_realtime
from rmgraph.readers.formats.delimited import delimited_table
from rmgraph.readers.formats.documents import JsonReader, document_table, is_json, json_table
from rmgraph.readers.formats.encoding import as_utf8
from rmgraph.readers.formats.files import File
from rmgraph.readers.formats.frames import frame_table, is_frame, is_path
from rmgraph.readers.formats.parquet import parquet_table
from rmgraph.readers.formats.workbook import workbook_table
from rmgraph.readers.options import ReadOptions, Source
from rmgraph.readers.table import HeaderScorer, Table

# Makes a table from a file's name and its text in UTF-8.
TextReader: TypeAlias = Callable[[str, bytes, HeaderScorer], Table]

_ZIP_START = b"PK\x03\x04"  # An xlsx file is a zip archive.
_PARQUET_START = b"PAR1\x15"
_MARKUP_STARTS = (b"<?xml", b"<!doctype", b"<html", b"<graphml")


def wrong_type(what: str, alternatives: str, given: object) -> InputError:
    """The error for a source that is neither a path nor one of the `alternatives`."""
    return InputError(f"{what} must be a file's path, {alternatives}; not {type(given).__name__}.")


def open_table(
    source: Source,
    options: ReadOptions,
    scorer: HeaderScorer,
    from_text: TextReader = delimited_table,
    from_json: JsonReader | None = None,
) -> Table:
    """The table in a path, a DataFrame or a `File`. A `Table` is returned as it is.

    With `from_text` and `from_json`, a caller reads further forms, such as an edge list without a header.
    """
    if isinstance(source, Table):
        return source
    if is_frame(source):
        return frame_table(source)
    file = File(source) if is_path(source) else source
    if not isinstance(file, File):
        raise wrong_type("A table", "or a DataFrame", source)
    warnings: list[str] = []
    if file.head.startswith(_ZIP_START):
        table = workbook_table(file, options.sheet, scorer)
    elif file.head.startswith(_PARQUET_START):
        table = parquet_table(file, keep_zones=options.timezone is not None)
    elif gtfs_realtime.BINARY_START.match(file.head):
        table = document_table(file.name, "", gtfs_realtime.decode(file))
    else:
        data = as_utf8(file, options.encoding, warnings)
        _refuse_markup(file.name, data)
        if is_json(data, file.suffix):
            table = json_table(file.name, data, file.suffix, from_json)
        else:
            table = from_text(file.name, data, scorer)
    return replace(table, warnings=warnings + table.warnings, id_prefix=file.id_prefix)


def _refuse_markup(name: str, data: bytes) -> None:
    if data[:200].lstrip().lower().startswith(_MARKUP_STARTS):
        raise InputError(f"{name} is XML or HTML, not a table. Save it as CSV, JSON, xlsx or Parquet.")
