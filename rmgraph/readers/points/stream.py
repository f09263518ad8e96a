"""Events in JSON Lines, each handed on as soon as its line arrives."""

import codecs
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import IO, Any

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.events import Event
from rmgraph.readers.cells.names import parse_name
from rmgraph.readers.column_names import ColumnNames, key
from rmgraph.readers.faults import Faults
from rmgraph.readers.formats.documents import parse_line
from rmgraph.readers.formats.encoding import too_long_reason
from rmgraph.readers.formats.json_objects import records_table
from rmgraph.readers.options import DEFAULTS, ReadOptions, Shape
from rmgraph.readers.points.plain_events import plain_event
from rmgraph.readers.points.rows import as_events, as_locations, parse_rows
from rmgraph.values import shown

NAME = "the line"


@dataclass(frozen=True, slots=True)
class StreamLine:
    """Either `event` or `error` is set. A bad line has an `id` too, if one could be read."""

    line: int
    event: Event | None
    error: str | None
    id: str | None
    warnings: tuple[str, ...] = ()


def read_stream(
    file: IO[bytes], shape: Shape, options: ReadOptions = DEFAULTS, strict: bool = False
) -> Iterator[StreamLine]:
    """Read events line by line. A bad line yields an error, and the stream goes on."""
    if options.order_by is not None:
        raise InputError("A stream is decided as it arrives. Drop --order-by, or pass a file.")
    if options.encoding is not None and not "{\n".encode(options.encoding).endswith(b"{\n"):
        raise InputError(f"A stream cannot be in {options.encoding}. Send UTF-8, or pass a file.")
    for number in count(1):
        line = file.readline(limits.LINE_BYTES + 1)
        if not line:
            return
        if len(line) > limits.LINE_BYTES and not line.endswith(b"\n"):
            yield StreamLine(number, None, too_long_reason(), None)
            while line and not line.endswith(b"\n"):
                line = file.readline(2**20)
        elif line := line.removeprefix(codecs.BOM_UTF8).strip():
            yield _parse(number, line, shape, options, strict)


def _parse(number: int, line: bytes, shape: Shape, options: ReadOptions, strict: bool) -> StreamLine:
    try:
        record = parse_line(line if options.encoding is None else line.decode(options.encoding).encode())
    except ValueError as error:
        return StreamLine(number, None, str(error), None)
    return read_record(number, record, shape, options, strict)


def read_record(number: int, record: Any, shape: Shape, options: ReadOptions, strict: bool) -> StreamLine:
    """The event in one JSON value."""
    if not isinstance(record, dict):
        return StreamLine(number, None, f"{shown(record)} is not a JSON object with named fields", None)
    record = {field: value for field, value in record.items() if value is not None}
    if options == DEFAULTS and (event := plain_event(record, shape)):
        return StreamLine(number, event, None, record.get("id"))
    name, fresh = _stated_id(record, options), f"auto-{uuid.uuid4().hex}"
    try:
        table = records_table([record or {"event": None}], Faults(NAME, [number]), is_json_lines=True)
        # Lines differ in their fields: a release has none of the columns that name a request's place.
        fields = {"", *map(key, table.header)}
        present = {role: field for role, field in options.columns.items() if key(field) in fields}
        options = replace(
            options, columns=present, keep=[name for name in options.keep if key(name) in fields]
        )
        rows = parse_rows(
            table, "requests", shape, options, lambda _: fresh, "strict" if strict else "stream"
        )
    except ValueError as error:
        return StreamLine(number, None, str(error), name)
    if rows.faults.reasons:
        return StreamLine(number, None, rows.faults.reasons[0], name)
    if rows.kinds[0] == "add" and rows.ids[0] == fresh:
        return StreamLine(number, None, "id is missing, and a server needs one", None)
    (event,) = as_events(
        rows.kinds, rows.ids, as_locations(rows.locations), rows.capacities.tolist(), rows.extras
    )
    return StreamLine(number, event, None, rows.ids[0] or None, tuple(table.warnings))


def _stated_id(record: dict[str, object], options: ReadOptions) -> str | None:
    header = ColumnNames(NAME, list(record))
    try:
        position = header.find(options.columns.get("id", "id"), "id", "request", "server")
        return None if position is None else parse_name(record[header.names[position]], keep_spaces=True)
    except ValueError:
        return None
