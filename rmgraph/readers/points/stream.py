"""Events in JSON Lines, each handed on as soon as its line arrives."""

import codecs
import logging
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import IO, Any

import numpy as np

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.events import Event
from rmgraph.readers.cells import time_units
from rmgraph.readers.cells.names import parse_name
from rmgraph.readers.column_names import ColumnNames, key
from rmgraph.readers.faults import Faults
from rmgraph.readers.formats.documents import parse_line
from rmgraph.readers.formats.encoding import too_long_reason
from rmgraph.readers.formats.json_objects import not_an_object_reason, records_table
from rmgraph.readers.options import DEFAULTS, LENIENT, ReadOptions, Shape, Strictness
from rmgraph.readers.points.event_times import LOOK_LIKE_DAYS
from rmgraph.readers.points.plain_events import plain_event
from rmgraph.readers.points.rows import as_events, parse_rows

# What messages call the table of one row that a line is read as.
_TABLE_NAME = "the line"


@dataclass(frozen=True, slots=True)
class StreamLine:
    """Either `event` or `error` is set. A bad line has an `id` too, if one could be read."""

    line: int
    event: Event | None
    error: str | None
    id: str | None
    warnings: tuple[str, ...] = ()


def read_stream(
    file: IO[bytes], shape: Shape, options: ReadOptions = DEFAULTS, strictness: Strictness = LENIENT
) -> Iterator[StreamLine]:
    """Read events line by line. A bad line yields an error, and the stream goes on."""
    if options.order_by is not None:
        raise InputError("A stream is decided as it arrives. Drop --order-by, or pass a file.")
    if options.encoding is not None and not "{\n".encode(options.encoding).endswith(b"{\n"):
        raise InputError(f"A stream cannot be in {options.encoding}. Send UTF-8, or pass a file.")
    previous_time = None
    for number in count(1):
        line = file.readline(limits.LINE_BYTES + 1)
        if not line:
            return
        if len(line) > limits.LINE_BYTES and not line.endswith(b"\n"):
            yield _bad_line(number, too_long_reason())
            _skip_rest_of_line(file)
        elif line := line.removeprefix(codecs.BOM_UTF8).strip():
            read = _read_line(number, line, shape, options, strictness, previous_time)
            if read.event is not None and read.event.time is not None:
                if previous_time is None:
                    _warn_of_days(number, read.event.time, options)
                previous_time = read.event.time
            yield read


def read_record(
    number: int,
    record: Any,
    shape: Shape,
    options: ReadOptions,
    strictness: Strictness,
    previous_time: float | None = None,
) -> StreamLine:
    """The event in one JSON value. `number` is that of its line.

    The `previous_time` of the stream tells which is meant of an hour that the clocks repeat.
    """
    if not isinstance(record, dict):
        return _bad_line(number, not_an_object_reason(record))
    record = {field: value for field, value in record.items() if value is not None}
    if options == DEFAULTS and (event := plain_event(record, shape)):
        return StreamLine(number, event, None, record.get("id"))
    return _read_as_table(number, record, shape, options, strictness, previous_time)


def _warn_of_days(number: int, first_time: float, options: ReadOptions) -> None:
    """One time is too little to be sure of, so this goes to the log, and not into the answer."""
    if options.time_unit is None and time_units.look_like_days(np.array([first_time])):
        logging.getLogger("rmgraph").warning(f"Line {number}: {LOOK_LIKE_DAYS}")


def _bad_line(number: int, error: str, stated_id: str | None = None) -> StreamLine:
    return StreamLine(number, None, error, stated_id)


def _skip_rest_of_line(file: IO[bytes]) -> None:
    while True:
        part = file.readline(2**20)
        if not part or part.endswith(b"\n"):
            return


def _read_line(
    number: int,
    line: bytes,
    shape: Shape,
    options: ReadOptions,
    strictness: Strictness,
    previous_time: float | None,
) -> StreamLine:
    try:
        if options.encoding is not None:
            line = line.decode(options.encoding).encode()
        record = parse_line(line)
    except ValueError as error:
        return _bad_line(number, str(error))
    return read_record(number, record, shape, options, strictness, previous_time)


def _read_as_table(
    number: int,
    record: dict[str, Any],
    shape: Shape,
    options: ReadOptions,
    strictness: Strictness,
    previous_time: float | None,
) -> StreamLine:
    """Read a record as a table of one row, so that it is understood just as it would be in a file."""
    stated_id = _stated_id(record, options)
    new_id = f"auto-{uuid.uuid4().hex}"
    try:
        # An empty record is read as a request that lacks its location.
        table = records_table([record or {"event": None}], Faults(_TABLE_NAME, [number]), is_json_lines=True)
        table = replace(table, is_one_line=True, previous_time=previous_time)
        options = _without_absent_columns(options, table.header)
        rows = parse_rows(table, "requests", shape, options, lambda _: new_id, strictness)
    except ValueError as error:
        return _bad_line(number, str(error), stated_id)
    if rows.faults.reasons:
        return _bad_line(number, rows.faults.reasons[0], stated_id)
    if rows.kinds[0] == "add" and rows.ids[0] == new_id:
        return _bad_line(number, "id is missing, and a server needs one")
    (event,) = as_events(rows.kinds, rows.ids, rows.locations, rows.capacities, rows.extras)
    warnings = dict.fromkeys([*table.warnings, *rows.faults.warnings.get(0, ())])
    return StreamLine(number, event, None, rows.ids[0] or None, tuple(warnings))


def _without_absent_columns(options: ReadOptions, header: list[str]) -> ReadOptions:
    """Lines differ in their fields: a release has none of the columns that name a request's place."""
    present = {"", *map(key, header)}  # "" switches a role off, which holds on every line.
    columns = {role: name for role, name in options.columns.items() if key(name) in present}
    keep = [name for name in options.keep if key(name) in present]
    return replace(options, columns=columns, keep=keep)


def _stated_id(record: dict[str, object], options: ReadOptions) -> str | None:
    """The id to report with an error, if the record has one that can be read."""
    header = ColumnNames(_TABLE_NAME, list(record))
    try:
        position = header.find(options.columns.get("id", "id"), "id", "request", "server")
        return None if position is None else parse_name(record[header.names[position]], keep_spaces=True)
    except ValueError:
        return None
