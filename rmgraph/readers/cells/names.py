"""Ids and the names of places. Both are text, so `007` and `NA` stay as they are."""

import datetime
import math
import unicodedata
from collections.abc import Iterable, Iterator

from rmgraph import limits
from rmgraph.readers.faults import Faults
from rmgraph.readers.table import Column, cell_text, is_blank
from rmgraph.values import UNSTORABLE, shown

_NO_BREAK_SPACE = "\xa0"


def parse_name(cell: object, keep_spaces: bool = False) -> str:
    """Raises ValueError with the rest of a sentence that starts with the column's name."""
    if is_blank(cell) or (isinstance(cell, float) and math.isnan(cell)):
        raise ValueError("is missing")
    if isinstance(cell, bool | list | dict | bytes | datetime.timedelta):
        raise ValueError(f"{shown(cell)} is neither text nor a number")
    if isinstance(cell, float) and abs(cell) > 2**53:
        raise ValueError(f"{shown(cell)} is a number that has lost digits, and must be stored as text")
    text = cell if keep_spaces and isinstance(cell, str) else cell_text(cell).replace(_NO_BREAK_SPACE, " ")
    if len(text) > limits.ID_LENGTH:
        raise ValueError(f"{shown(text)} is longer than the limit of {limits.ID_LENGTH:,} characters")
    if UNSTORABLE.search(text):
        raise ValueError(f"{shown(text)} holds a NUL or a lone surrogate")
    return text


def parse_names(column: Column, keep_spaces: bool = False) -> tuple[list[str], dict[int, str]]:
    """The names in a column, and the problem of each row that has none. Such a row gets the name ""."""
    names = _parse_clean_column(column, keep_spaces)
    if names is not None:
        return names, {}
    names = []
    problems = {}
    for row, cell in enumerate(column):
        try:
            names.append(parse_name(cell, keep_spaces))
        except ValueError as error:
            names.append("")
            problems[row] = str(error)
    return names, problems


def _parse_clean_column(column: Column, keep_spaces: bool) -> list[str] | None:
    """The names, read without a Python call for each cell. None if some cell needs a closer look."""
    if set(map(type, column)) != {str}:
        return None
    stripped = list(map(str.strip, column))
    if not all(stripped) or max(map(len, column)) > limits.ID_LENGTH:
        return None
    text = "".join(column)
    if _NO_BREAK_SPACE in text or UNSTORABLE.search(text):
        return None
    return list(column) if keep_spaces else stripped


def normalize_place(place: str) -> str:
    """Places must agree between files, and systems differ in how they store an accent."""
    return unicodedata.normalize("NFC", place)


def parse_places(column: Column, name: str, faults: Faults) -> list[str]:
    """The places in a column, which messages call `name`. Bad rows are added to `faults`."""
    places, problems = parse_names(column)
    faults.add_column(name, problems)
    return list(map(normalize_place, places))


def repeats(names: Iterable[str]) -> Iterator[tuple[int, int]]:
    """For each name that has occurred before, its index and that of its first occurrence."""
    first_indices: dict[str, int] = {}
    for index, name in enumerate(names):
        first = first_indices.setdefault(name, index)
        if first != index:
            yield index, first
