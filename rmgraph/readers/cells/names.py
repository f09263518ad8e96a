"""Ids and the names of places. Both are text, so `007` and `NA` stay as they are."""

import datetime
import math
import unicodedata

from rmgraph import limits
from rmgraph.readers.faults import Faults, shown
from rmgraph.readers.table import Column, is_blank, label
from rmgraph.values import UNSTORABLE

NO_BREAK_SPACE = "\xa0"


def parse_name(cell: object, exact: bool = False) -> str:
    """Raises ValueError with the rest of a sentence that starts with the column's name."""
    if is_blank(cell) or (isinstance(cell, float) and math.isnan(cell)):
        raise ValueError("is missing")
    if isinstance(cell, bool | list | dict | bytes | datetime.timedelta):
        raise ValueError(f"{shown(cell)} is neither text nor a number")
    if isinstance(cell, float) and abs(cell) > 2**53:
        raise ValueError(f"{shown(cell)} is a number that has lost digits, and must be stored as text")
    text = cell if exact and isinstance(cell, str) else label(cell).replace(NO_BREAK_SPACE, " ")
    if len(text) > limits.ID_LENGTH:
        raise ValueError(f"{shown(text)} is longer than the limit of {limits.ID_LENGTH:,} characters")
    if UNSTORABLE.search(text):
        raise ValueError(f"{shown(text)} holds a NUL or a lone surrogate")
    return text


def parse_names(column: Column, exact: bool = False) -> tuple[list[str], dict[int, str]]:
    """The names in a column, "" where there is none, and what is wrong with each such cell."""
    if set(map(type, column)) == {str}:
        stripped = list(map(str.strip, column))
        fit = all(stripped) and max(map(len, column)) <= limits.ID_LENGTH
        text = "".join(column)
        if fit and NO_BREAK_SPACE not in text and not UNSTORABLE.search(text):
            return list(column) if exact else stripped, {}
    names, problems = [], {}
    for row, cell in enumerate(column):
        try:
            names.append(parse_name(cell, exact))
        except ValueError as error:
            names.append("")
            problems[row] = str(error)
    return names, problems


def composed(place: str) -> str:
    """Places must agree between files, and systems differ in how they store an accent."""
    return unicodedata.normalize("NFC", place)


def parse_places(column: Column, what: str, faults: Faults) -> list[str]:
    names, problems = parse_names(column)
    for row, problem in problems.items():
        faults.add(row, f"{what} {problem}")
    return list(map(composed, names))
