"""JSON and JSON Lines: where the records of a document are, and on which lines."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import accumulate
from typing import Any

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.readers.cells import coordinate_systems
from rmgraph.readers.faults import Faults, listing
from rmgraph.readers.formats import gbfs
from rmgraph.readers.formats.encoding import check_line_lengths
from rmgraph.readers.formats.json_objects import is_feature, records_table
from rmgraph.readers.table import Table, no_rows

LINES_SUFFIXES = (".jsonl", ".ndjson", ".geojsonl")
OPENING = re.compile(rb'\s*(?:\{\s*["}]|\[\s*[\[{\]])')
NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
PUNCTUATION = re.compile(r"[\s,:]*")
DECODER = json.JSONDecoder()


def is_json(data: bytes, suffix: str) -> bool:
    return suffix in (".json", ".geojson", *LINES_SUFFIXES) or OPENING.match(data) is not None


def json_table(name: str, data: bytes, suffix: str, special: Callable[[str, Any], Table | None]) -> Table:
    if not data.strip():
        raise no_rows(name)
    if _is_json_lines(data, suffix):
        return _lines_table(name, data)
    if _too_deep(data):
        raise InputError(f"{name}: {_depth_reason()}. Flatten the records.")
    text = data.decode().replace("\r\n", "\n").replace("\r", "\n")
    try:
        document = json.loads(text)
    except ValueError as error:
        where = f"{name}, line {error.lineno}" if isinstance(error, json.JSONDecodeError) else name
        raise InputError(f"{where}: {_syntax_reason(error)}. Fix the file.") from None
    if (table := special(name, document)) is not None:
        return table
    path, around = _path_to_records(name, document), document if isinstance(document, dict) else {}
    if path is None:
        return records_table([document], Faults(name, [1], "record"))
    for key in path:
        document = document[key]
    lines = list(_lines_of_items(text, path)) if "\n" in text.strip() else []
    faults = Faults(name, lines)
    if len(set(lines)) < len(document):
        faults = Faults(name, range(1, len(document) + 1), "record")
    table = records_table(
        document, faults, gbfs.id_key(around, path, document), coordinate_systems.named_in(around)
    )
    return replace(table, document=around)


def parse_line(line: bytes) -> Any:
    """The value on one line of UTF-8. Raises ValueError with the reason why there is none."""
    if len(line) > limits.NESTING and _too_deep(line):
        raise ValueError(_depth_reason())
    try:
        return DECODER.decode(line.decode())
    except ValueError as error:
        raise ValueError(_syntax_reason(error)) from None


def _is_json_lines(data: bytes, suffix: str) -> bool:
    start = re.match(rb"\s*([^\r\n]+)\s*", data)
    if start is None or start[1].strip() == b"{" or start[1].startswith(b"["):
        return False
    if start.end() == len(data):
        return suffix in LINES_SUFFIXES
    return suffix in LINES_SUFFIXES or (
        start[1].rstrip().endswith(b"}") and data.startswith(b"{", start.end())
    )


def _lines_table(name: str, data: bytes) -> Table:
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
    return records_table(records, faults, by_line=True)


def _too_deep(data: bytes) -> bool:
    if data.count(b"[") + data.count(b"{") <= limits.NESTING:
        return False
    marks = data.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, NOT_STRUCTURE)
    brackets = b"".join(marks.replace(b'""', b"").split(b'"')[::2])
    return any(depth > limits.NESTING for depth in accumulate(1 if b in b"[{" else -1 for b in brackets))


def _depth_reason() -> str:
    return f"the JSON is nested deeper than the limit of {limits.NESTING} levels"


def _syntax_reason(error: ValueError) -> str:
    if isinstance(error, UnicodeDecodeError):
        return f"byte 0x{error.object[error.start]:02x} is not UTF-8"
    if not isinstance(error, json.JSONDecodeError):
        return "a number has too many digits"
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    cause = f"{error.msg.removesuffix(' at').lower()} at column {error.colno}"
    if after.startswith(("//", "/*", "#")):
        cause = "it allows no comments"
    elif re.match(r",\s*(?:[\]}]|$)", after) or (before.endswith(",") and after.startswith(("]", "}"))):
        cause = "it allows no comma after the last item"
    return f"this is not valid JSON ({cause})"


def _path_to_records(name: str, document: Any) -> list[str] | None:
    """The keys that lead to the one list of objects, or None if the document is itself a record."""
    if isinstance(document, list):
        return []
    if not isinstance(document, dict) or is_feature(document):
        return None
    lists = dict(_lists_in(document, ()))
    for known in ("features",), ("data", "stations"):
        if known in lists:
            return list(known)
    paths = [path for path, items in lists.items() if items and isinstance(items[0], dict)]
    if len(paths) > 1:
        candidates = listing(".".join(path) for path in paths)
        raise InputError(f"{name} has several lists of records: {candidates}. Save the one to read alone.")
    return list(paths[0]) if paths else None


def _lists_in(node: dict[str, Any], path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    for key, value in node.items():
        if isinstance(value, list):
            yield (*path, key), value
        elif isinstance(value, dict):
            yield from _lists_in(value, (*path, key))


def _lines_of_items(text: str, path: list[str]) -> Iterator[int]:
    """Walk a valid document to the list at `path`, since the json module keeps no positions."""

    def token(at: int) -> int:
        return match.end() if (match := PUNCTUATION.match(text, at)) else at

    at = token(0)
    for wanted in path:
        if text[at] != "{":
            return
        key, end = DECODER.raw_decode(text, token(at + 1))
        while key != wanted:
            at = token(DECODER.raw_decode(text, token(end))[1])
            if text[at] == "}":
                return
            key, end = DECODER.raw_decode(text, at)
        at = token(end)
    if text[at] != "[":
        return
    at, counted, line = token(at + 1), 0, 1
    while text[at] != "]":
        line += text.count("\n", counted, at)
        yield line
        counted, at = at, token(DECODER.raw_decode(text, at)[1])
