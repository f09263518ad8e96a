"""Numbers as people write them: decimal commas, grouped thousands, typographic signs.

Throughout the readers, `mark` is a file's decimal mark, as `decimal_mark` returns it.
"""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from rmgraph.readers.table import Column, is_blank
from rmgraph.values import shown

# In `1,500` and `1.500`, the sign may mark decimals or thousands.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# The forms that only one decimal mark explains: `1,5`, `0,125`, `1234,567`, `1.234,567`.
_DECIMAL_COMMA = re.compile(r",(?:\d{1,2}|\d{4,})(?![\d.,])|(?:(?<![\d,])0|\d{4}|\.\d{3}),\d")
_DECIMAL_POINT = re.compile(r"\.(?:\d{1,2}|\d{4,})(?![\d.,])|(?:(?<![\d.])0|\d{4}|,\d{3})\.\d")
# Thousands in groups, as in `1 234,5`. The groups are the whole part, its separator, and the decimals.
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_SUPERSCRIPT_OR_SUBSCRIPT = re.compile("[²³¹⁰-₉]")


def decimal_mark(columns: Iterable[Column], chosen: str | None, degrees: Iterable[Column] = ()) -> str | None:
    """Whether a file writes "point" or "comma"; "mixed" if both, and None if it does not show.

    `chosen` is the user's answer, if there is one. `degrees` are further columns, which hold angles.
    """
    if chosen is not None:
        return chosen
    angles = _join_text(degrees)
    numbers = _join_text(columns)
    if "," not in numbers and "," not in angles:
        return "point"
    # No angle reaches a thousand, so any mark in one is the decimal mark.
    has_comma = "," in angles or _DECIMAL_COMMA.search(numbers)
    has_point = "." in angles or _DECIMAL_POINT.search(numbers)
    if has_comma:
        return "mixed" if has_point else "comma"
    return "point" if has_point else None


def parse_numbers(
    column: Column, mark: str | None, degrees: bool = False
) -> tuple[NDArray[np.float64], dict[int, str]]:
    """The numbers in a column, and the problem of each row that has no finite one. Such a row gets NaN."""
    values = _parse_clean_column(column, mark)
    if values is None:
        values = np.fromiter((_parse_clean_cell(cell, mark) for cell in column), np.float64, len(column))
    problems = {}
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        try:
            values[row] = parse_number(column[row], mark, degrees)
        except ValueError as error:
            values[row] = np.nan
            problems[row] = str(error)
    return values, problems


def parse_number(cell: object, mark: str | None = "point", degrees: bool = False) -> float:
    """Raises ValueError with the rest of a sentence that starts with the column's name."""
    if is_blank(cell):
        raise ValueError("is missing")
    if isinstance(cell, bool) or not isinstance(cell, str | int | float | np.integer | np.floating | Decimal):
        raise ValueError(f"{shown(cell)} is not a number")
    number = _python_spelling(cell, mark, degrees) if isinstance(cell, str) else cell
    try:
        value = float(number)
    except OverflowError:
        value = math.inf
    except ValueError:
        raise ValueError(f"{shown(cell)} is not a number") from None
    if not math.isfinite(value):
        raise ValueError(f"{shown(cell)} is not a finite number")
    return value


def _join_text(columns: Iterable[Column]) -> str:
    """The cells that are text, one to a line."""
    parts = []
    for column in columns:
        try:
            parts.append("\n".join(column))
        except TypeError:
            parts.append("\n".join(cell for cell in column if isinstance(cell, str)))
    return "\n".join(parts)


def _parse_clean_column(column: Column, mark: str | None) -> NDArray[np.float64] | None:
    """The numbers, read without a Python call for each cell. None if some cell needs a closer look."""
    types = set(map(type, column))
    if types == {str}:
        text = "".join(column)
        if "_" in text or (mark != "point" and "." in text):
            return None
        if mark == "comma":
            column = [cell.replace(",", ".") for cell in column]
    elif not types <= {int, float}:
        return None
    with suppress(ValueError, OverflowError):
        return np.fromiter(map(float, column), np.float64, len(column))
    return None


def _parse_clean_cell(cell: object, mark: str | None) -> float:
    """The value of a cell that `float` reads rightly as it is. NaN for any other cell."""
    if type(cell) is float:
        return cell
    if type(cell) is str and cell and mark == "point" and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    return math.nan


def _python_spelling(cell: str, mark: str | None, degrees: bool) -> str:
    """A number as Python writes it. What is no number comes back as text that `float` refuses."""
    # `float` would read `1_0` as 10, and normalizing would turn `2²` into 22.
    if "_" in cell or _SUPERSCRIPT_OR_SUBSCRIPT.search(cell):
        return ""
    text = unicodedata.normalize("NFKC", cell).strip().replace("−", "-").replace("–", "-")
    if degrees:
        return text.removesuffix("°").replace(",", ".")
    if _AMBIGUOUS.fullmatch(text):
        written = "comma" if "," in text else "point"
        if mark == "mixed" or (mark is None and written == "comma"):
            raise ValueError(
                f"{shown(cell)} may mark decimals or thousands (--decimal point|comma tells which)"
            )
        if mark in (written, None):
            return text.replace(",", ".")
    if grouped := _GROUPED.fullmatch(text):
        whole, separator, decimals = grouped.groups()
        return f"{whole.replace(separator, '')}.{decimals or 0}"
    return text.replace(",", ".")
