"""CSV and similar text: any common separator, any line end, and a title above the header."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.readers.formats.encoding import check_line_lengths
from rmgraph.readers.table import (
    HEADER_SEARCH_ROWS,
    HeaderScorer,
    Row,
    Table,
    filled_width,
    find_header,
    no_rows_error,
    table_from_rows,
)

# On a tie the first wins. The comma is last, since it also stands inside numbers.
_SEPARATORS = "\t;|,"
# Excel's way to name the separator: a first line such as `sep=;`.
_SEPARATOR_LINE = re.compile(rb'"?sep=([ -~\t])"?(?=[\r\n])', re.IGNORECASE)
# A row is empty if it has only spaces, tabs, no-break spaces, and the end-of-file mark of DOS.
_PADDING = " \t\xa0\x1a"


class _Fit(NamedTuple):
    """How well a separator suits a file. Fits are compared field by field, and the greater is the better."""

    header_score: int = 0
    splits_header: bool = False
    rows_as_wide_as_header: int = 0


def delimited_table(name: str, data: bytes, scorer: HeaderScorer) -> Table:
    data, separator = _with_separator(name, data, scorer)
    first_rows = list(islice(_rows(name, data, separator), HEADER_SEARCH_ROWS))
    if not first_rows:
        raise no_rows_error(name)
    for line, cells in first_rows:
        if len(cells) > limits.COLUMNS:
            raise InputError(f"{name}, line {line} has more than the limit of {limits.COLUMNS:,} columns.")
    header = find_header([cells for _, cells in first_rows], scorer)
    body = islice(_rows(name, data, separator), header.row + 1, None)
    return table_from_rows(name, header.names(), body)


def rows_of(name: str, data: bytes, scorer: HeaderScorer) -> Iterator[Row]:
    """For a format whose columns are known by their places, and which need not have a header."""
    return _rows(name, *_with_separator(name, data, scorer))


def _with_separator(name: str, data: bytes, scorer: HeaderScorer) -> tuple[bytes, str]:
    check_line_lengths(name, data)
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))
    stated = _SEPARATOR_LINE.match(data)
    if stated:
        data = data[stated.end() :]
    return data, stated[1].decode() if stated and stated[1] != b'"' else _guess_separator(data, scorer)


def _csv_reader(data: bytes, separator: str, strict: bool = False) -> Any:
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    return csv.reader(text, delimiter=separator, skipinitialspace=True, strict=strict)


def _guess_separator(data: bytes, scorer: HeaderScorer) -> str:
    fits = {separator: _fit(data, separator, scorer) for separator in _SEPARATORS}
    best = max(fits, key=lambda separator: fits[separator])
    # Spaces also stand inside cells, so they are tried only if nothing else splits the header.
    if not fits[best].splits_header and _fit(data, " ", scorer).header_score > fits[best].header_score:
        return " "
    return best


def _fit(data: bytes, separator: str, scorer: HeaderScorer) -> _Fit:
    filled_rows = filter(filled_width, _csv_reader(data, separator))
    try:
        rows = list(islice(filled_rows, HEADER_SEARCH_ROWS))
    except csv.Error:
        return _Fit()
    if not rows:
        return _Fit()
    header = find_header(rows, scorer)
    width = len(header.cells)
    as_wide = sum(len(cells) == width for cells in rows[header.row :])
    return _Fit(header.score, splits_header=width > 1, rows_as_wide_as_header=as_wide)


def _rows(name: str, data: bytes, separator: str) -> Iterator[Row]:
    """The rows that are not empty."""
    reader = _csv_reader(data, separator)
    line = 1
    quotes_checked = False
    try:
        for cells in reader:
            # The first row that spans several lines has the whole file checked, once.
            if reader.line_num > line and not quotes_checked:
                _check_quotes(name, data, separator)
                quotes_checked = True
            if "".join(cells).strip(_PADDING):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise _open_quote_error(name, line) from None


def _check_quotes(name: str, data: bytes, separator: str) -> None:
    """Tell a line break inside a cell from a stray quote, which would swallow the rows after it."""
    reader = _csv_reader(data, separator, strict=True)
    while True:
        line = reader.line_num + 1
        try:
            next(reader)
        except StopIteration:
            return
        except csv.Error:
            if reader.line_num > line:
                raise _open_quote_error(name, line) from None


def _open_quote_error(name: str, line: int) -> InputError:
    return InputError(f"{name}, line {line}: a quote opens a cell and does not close it. Close or remove it.")
