"""CSV and its kin: any common separator, any line end, and a title above the header."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.readers.formats.encoding import check_line_lengths
from rmgraph.readers.table import (
    HEADER_SEARCH_ROWS,
    Row,
    Scorer,
    Table,
    find_header,
    gather,
    label,
    no_rows,
    width,
)

# On a tie the comma loses, since it also stands inside numbers.
SEPARATORS = "\t;|,"


def delimited_table(name: str, data: bytes, scorer: Scorer) -> Table:
    check_line_lengths(name, data)
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))
    if hint := re.match(rb'"?sep=([ -~\t])"?(?=[\r\n])', data, re.IGNORECASE):
        data = data[hint.end() :]
    separator = hint[1].decode() if hint and hint[1] != b'"' else _separator(data, scorer)
    rows = _rows(name, data, separator)
    first = list(islice(rows, HEADER_SEARCH_ROWS))
    if not first:
        raise no_rows(name)
    for line, cells in first:
        if len(cells) > limits.COLUMNS:
            raise InputError(f"{name}, line {line} has more than the limit of {limits.COLUMNS:,} columns.")
    position, _ = find_header(first, scorer)
    header = [label(cell) for cell in first[position][1]]
    body = islice(_rows(name, data, separator), position + 1, None)
    return Table(name, header, partial(gather, name, "line", header, body))


def _reader(data: bytes, separator: str, strict: bool = False) -> Any:
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    return csv.reader(text, delimiter=separator, skipinitialspace=True, strict=strict)


def _separator(data: bytes, scorer: Scorer) -> str:
    def fit(separator: str) -> tuple[int, bool, int]:
        try:
            rows: Sequence[Row] = [
                (0, cells) for cells in islice(filter(width, _reader(data, separator)), HEADER_SEARCH_ROWS)
            ]
        except csv.Error:
            rows = []
        if not rows:
            return 0, False, 0
        position, score = find_header(rows, scorer)
        size = len(rows[position][1])
        return score, size > 1, sum(len(cells) == size for _, cells in rows[position:])

    fits = {separator: fit(separator) for separator in SEPARATORS}
    best = max(fits, key=fits.__getitem__)
    score, splits, _ = fits[best]
    return " " if not splits and fit(" ")[0] > score else best


def _rows(name: str, data: bytes, separator: str) -> Iterator[Row]:
    reader = _reader(data, separator)
    line, quotes_checked = 1, False
    try:
        for cells in reader:
            if reader.line_num > line and not quotes_checked:
                _check_quotes(name, data, separator)
                quotes_checked = True
            if "".join(cells).strip(" \t\xa0\x1a"):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise _open_quote(name, line) from None


def _check_quotes(name: str, data: bytes, separator: str) -> None:
    """Tell a line break inside a cell from a stray quote, which would swallow the rows after it."""
    reader = _reader(data, separator, strict=True)
    while True:
        line = reader.line_num + 1
        try:
            next(reader)
        except StopIteration:
            return
        except csv.Error:
            if reader.line_num > line:
                raise _open_quote(name, line) from None


def _open_quote(name: str, line: int) -> InputError:
    return InputError(f"{name}, line {line}: a quote opens a cell and does not close it. Close or remove it.")
