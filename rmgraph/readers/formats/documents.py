"""JSON and JSON Lines: where the records of a document are, and on which lines."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import accumulate
from typing import Any, TypeAlias

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.readers.cells.coordinate_systems import geojson_crs
from rmgraph.readers.faults import Faults
from rmgraph.readers.formats import gbfs, gtfs_realtime
from rmgraph.readers.formats.encoding import check_line_lengths
from rmgraph.readers.formats.json_objects import is_feature, records_table
from rmgraph.readers.table import Table, no_rows_error
from rmgraph.values import listing

# Makes a table from a file's name and its parsed JSON, or returns None if it does not know that form.
JsonReader: TypeAlias = Callable[[str, Any], Table | None]

_JSON_LINES_SUFFIXES = (".jsonl", ".ndjson", ".geojsonl")
_JSON_START = re.compile(rb'\s*(?:\{\s*["}]|\[\s*[\[{\]])')
_ALL_BUT_QUOTES_AND_BRACKETS = bytes(set(range(256)) - set(b'"[]{}'))
_BETWEEN_TOKENS = re.compile(r"[\s,:]*")
# The keys that lead to the records in GeoJSON, and in GBFS feeds.
_KNOWN_PATHS = (("features",), ("data", "stations"), ("data", "vehicles"), ("data", "bikes"))
_DECODER = json.JSONDecoder()


def is_json(data: bytes, suffix: str) -> bool:
    return suffix in (".json", ".geojson", *_JSON_LINES_SUFFIXES) or _JSON_START.match(data) is not None


def json_table(name: str, data: bytes, suffix: str, custom_reader: JsonReader | None) -> Table:
    """The records in a file of JSON or JSON Lines. A whole document is offered to `custom_reader` first."""
    if not data.strip():
        raise no_rows_error(name)
    if _is_json_lines(data, suffix):
        return _json_lines_table(name, data)
    if _is_too_deep(data):
        raise InputError(f"{name}: {_too_deep_reason()}. Flatten the records.")
    text = data.decode().replace("\r\n", "\n").replace("\r", "\n")
    try:
        document = json.loads(text)
    except ValueError as error:
        where = f"{name}, line {error.lineno}" if isinstance(error, json.JSONDecodeError) else name
        raise InputError(f"{where}: {_syntax_reason(error)}. Fix the file.") from None
    table = custom_reader(name, document) if custom_reader else None
    return table or document_table(name, text, document)


def parse_line(line: bytes) -> Any:
    """The JSON value on one line of UTF-8. Raises ValueError with the reason why there is none."""
    if len(line) > limits.NESTING and _is_too_deep(line):
        raise ValueError(_too_deep_reason())
    try:
        return _DECODER.decode(line.decode())
    except ValueError as error:
        raise ValueError(_syntax_reason(error)) from None


def _is_json_lines(data: bytes, suffix: str) -> bool:
    start = re.match(rb"\s*([^\r\n]+)\s*", data)
    if start is None:
        return False
    first_line = start[1]
    if first_line.strip() == b"{" or first_line.startswith(b"["):
        return False
    if suffix in _JSON_LINES_SUFFIXES:
        return True
    # Under any other name, one object must end with the first line, and another begin on the next.
    return first_line.rstrip().endswith(b"}") and data.startswith(b"{", start.end())


def _json_lines_table(name: str, data: bytes) -> Table:
    check_line_lengths(name, data)
    records: list[Any] = []
    lines: list[int] = []
    faults = Faults(name, lines)
    for number, line in enumerate(data.splitlines(), start=1):
        if line.strip():
            try:
                records.append(parse_line(line))
            except ValueError as error:
                faults.add(len(records), str(error))
                records.append({})
            lines.append(number)
    return records_table(records, faults, is_json_lines=True)


def document_table(name: str, text: str, document: Any) -> Table:
    """The records of a parsed document. Its `text`, if it has one, shows their lines."""
    outer = document if isinstance(document, dict) else {}
    if "osm3s" in outer:
        refuse_failed_query(name, str(outer.get("remark")))
    is_gtfs = gtfs_realtime.is_feed(document)
    path = ["entity"] if is_gtfs else _path_to_records(name, document)
    if path is None:
        return records_table([document], Faults(name, [1], "record"))
    records = document
    for key in path:
        records = records.get(key, [])
    # Messages name a record by its line if each starts on a line of its own, and else by its number.
    lines = list(_lines_of_records(text, path)) if records and "\n" in text.strip() else []
    if len(set(lines)) < len(records):
        faults = Faults(name, range(1, len(records) + 1), "record")
    else:
        faults = Faults(name, lines)
    id_key = gbfs.id_key(outer, path, records)
    is_gbfs_vehicles = id_key not in (None, "station_id")
    if is_gtfs:
        faults.leave_out(gtfs_realtime.flatten(document))
    elif is_gbfs_vehicles:
        gbfs.fill_times(outer, records)
    table = records_table(records, faults, id_key=id_key, crs=geojson_crs(outer))
    if faults.left_out:
        table.warn(f"left out {len(faults.left_out):,} of its entities, which give no vehicle's position.")
    lists_vehicles = bool(records) and (is_gtfs or is_gbfs_vehicles)
    return replace(table, document=outer, is_feed_of_vehicles=lists_vehicles)


def refuse_failed_query(name: str, remark: str) -> None:
    """When Overpass runs out of time or memory, it sends what it has found so far, and a remark."""
    if "error" in remark:
        quoted = " ".join(remark.split())[:200]
        raise InputError(
            f"{name} is incomplete, as Overpass says: {quoted!r}. "
            "Ask for a smaller area, or raise the query's timeout or maxsize."
        )


def _is_too_deep(data: bytes) -> bool:
    """Whether JSON is nested deeper than the limit. This counts brackets, before any parser recurses."""
    if data.count(b"[") + data.count(b"{") <= limits.NESTING:
        return False
    without_escapes = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    quotes_and_brackets = without_escapes.translate(None, _ALL_BUT_QUOTES_AND_BRACKETS).replace(b'""', b"")
    # Every other piece between quotes is inside a string, where brackets do not count.
    brackets = b"".join(quotes_and_brackets.split(b'"')[::2])
    depths = accumulate(1 if bracket in b"[{" else -1 for bracket in brackets)
    return any(depth > limits.NESTING for depth in depths)


def _too_deep_reason() -> str:
    return f"the JSON is nested deeper than the limit of {limits.NESTING} levels"


def _syntax_reason(error: ValueError) -> str:
    if isinstance(error, UnicodeDecodeError):
        return f"byte 0x{error.object[error.start]:02x} is not UTF-8"
    if not isinstance(error, json.JSONDecodeError):
        return "a number has too many digits"
    before = error.doc[: error.pos].rstrip()
    after = error.doc[error.pos :]
    at_trailing_comma = re.match(r",\s*(?:[\]}]|$)", after)
    past_trailing_comma = before.endswith(",") and after.startswith(("]", "}"))
    if after.startswith(("//", "/*", "#")):
        cause = "it allows no comments"
    elif at_trailing_comma or past_trailing_comma:
        cause = "it allows no comma after the last item"
    else:
        cause = f"{error.msg.removesuffix(' at').lower()} at column {error.colno}"
    return f"this is not valid JSON ({cause})"


def _path_to_records(name: str, document: Any) -> list[str] | None:
    """The keys that lead to the one list of objects, or None if the document is itself a record."""
    if isinstance(document, list):
        return []
    if not isinstance(document, dict) or is_feature(document):
        return None
    lists = dict(_lists_by_path(document, ()))
    for path in _KNOWN_PATHS:
        if path in lists:
            return list(path)
    paths = [path for path, items in lists.items() if items and isinstance(items[0], dict)]
    if len(paths) > 1:
        candidates = listing(".".join(path) for path in paths)
        raise InputError(f"{name} has several lists of records: {candidates}. Save the one to read alone.")
    return list(paths[0]) if paths else None


def _lists_by_path(
    node: dict[str, Any], path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    for key, value in node.items():
        if isinstance(value, list):
            yield (*path, key), value
        elif isinstance(value, dict):
            yield from _lists_by_path(value, (*path, key))


def _lines_of_records(text: str, path: list[str]) -> Iterator[int]:
    """The line on which each item of the list at `path` starts.

    The json module keeps no positions, so this walks the text, which is known to be valid, once more.
    """
    offset = _offset_of_value(text, path)
    if offset is None or text[offset] != "[":
        return
    offset = _next_token(text, offset + 1)
    line = 1
    counted_to = 0
    while text[offset] != "]":
        line += text.count("\n", counted_to, offset)
        counted_to = offset
        yield line
        _, end = _DECODER.raw_decode(text, offset)
        offset = _next_token(text, end)


def _offset_of_value(text: str, path: list[str]) -> int | None:
    """Where the value at `path` starts. It may not be found if an object has the same key twice."""
    offset = _next_token(text, 0)
    for wanted in path:
        if text[offset] != "{":
            return None
        offset = _next_token(text, offset + 1)
        while True:
            key, end = _DECODER.raw_decode(text, offset)
            offset = _next_token(text, end)
            if key == wanted:
                break
            _, end = _DECODER.raw_decode(text, offset)
            offset = _next_token(text, end)
            if text[offset] == "}":
                return None
    return offset


def _next_token(text: str, offset: int) -> int:
    gap = _BETWEEN_TOKENS.match(text, offset)
    return gap.end() if gap else offset
