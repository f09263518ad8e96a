"""Which format a source is in. A file's content decides, so a pipe reads as well as a named file."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rmgraph.errors import InputError
from rmgraph.readers.formats.delimited import delimited_table
from rmgraph.readers.formats.documents import is_json, json_table
from rmgraph.readers.formats.encoding import as_utf8
from rmgraph.readers.formats.files import File
from rmgraph.readers.formats.frames import frame_table, is_frame, is_path
from rmgraph.readers.formats.parquet import parquet_table
from rmgraph.readers.formats.workbook import workbook_table
from rmgraph.readers.options import ReadOptions, Source
from rmgraph.readers.table import Scorer, Table


def wrong_type(what: str, taken: str, given: object) -> InputError:
    return InputError(f"{what} must be a file's path, {taken}; not {type(given).__name__}.")


def open_table(
    source: Source,
    options: ReadOptions,
    scorer: Scorer,
    from_text: Callable[[str, bytes, Scorer], Table] = delimited_table,
    from_json: Callable[[str, Any], Table | None] = lambda name, document: None,
) -> Table:
    """`from_text` and `from_json` let a reader take forms of its own. `source` may be open already."""
    if isinstance(source, Table):
        return source
    if is_frame(source):
        return frame_table(source)
    file = File(source) if is_path(source) else source
    if not isinstance(file, File):
        raise wrong_type("A table", "or a DataFrame", source)
    warnings: list[str] = []
    if file.head.startswith(b"PK\x03\x04"):
        table = workbook_table(file, options.sheet, scorer)
    elif file.head.startswith(b"PAR1\x15"):
        table = parquet_table(file)
    else:
        data = as_utf8(file, options.encoding, warnings)
        if data[:200].lstrip().lower().startswith((b"<?xml", b"<!doctype", b"<html", b"<graphml")):
            raise InputError(
                f"{file.name} is XML or HTML, not a table. Save it as CSV, JSON, xlsx or Parquet."
            )
        in_json = is_json(data, file.suffix)
        table = (
            json_table(file.name, data, file.suffix, from_json)
            if in_json
            else from_text(file.name, data, scorer)
        )
    return replace(table, warnings=warnings + table.warnings, stem=lambda: file.stem)
