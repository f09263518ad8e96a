"""Numbers as people write them: decimal commas, grouped thousands, typographic signs."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from rmgraph.readers.faults import shown
from rmgraph.readers.table import Column, is_blank

EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# The forms that only one decimal mark explains: `1,5`, `0,125`, `1234,567`, `1.234,567`.
EVIDENCE = {
    "comma": re.compile(r",(?:\d{1,2}|\d{4,})(?![\d.,])|(?:(?<![\d,])0|\d{4}|\.\d{3}),\d"),
    "point": re.compile(r"\.(?:\d{1,2}|\d{4,})(?![\d.,])|(?:(?<![\d.])0|\d{4}|,\d{3})\.\d"),
}
GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")


def decimal_mark(columns: Iterable[Column], chosen: str | None, degrees: Iterable[Column] = ()) -> str | None:
    """Whether a file writes "point" or "comma"; "mixed" if both, and None if it does not show."""
    if chosen is not None:
        return chosen
    # No angle reaches a thousand, so its mark is always the decimal one.
    angles = _joined(degrees)
    text = _joined(columns)
    if "," not in text and "," not in angles:
        return "point"
    signs = {"comma": ",", "point": "."}
    seen = [mark for mark, sign in signs.items() if sign in angles or EVIDENCE[mark].search(text)]
    return "mixed" if len(seen) > 1 else next(iter(seen), None)


def parse_numbers(
    column: Column, mark: str | None, degrees: bool = False
) -> tuple[NDArray[np.float64], dict[int, str]]:
    """The finite values of a column, NaN elsewhere, and what is wrong with each such cell."""
    values = _at_once(column, mark)
    if values is None:
        values = np.fromiter((_plain(cell, mark) for cell in column), np.float64, len(column))
    problems = {}
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        try:
            values[row] = parse_number(column[row], mark, degrees)
        except ValueError as error:
            values[row], problems[row] = np.nan, str(error)
    return values, problems


def parse_number(cell: object, mark: str | None = "point", degrees: bool = False) -> float:
    """Raises ValueError with the rest of a sentence that starts with the column's name."""
    if is_blank(cell):
        raise ValueError("is missing")
    if isinstance(cell, bool) or not isinstance(cell, str | int | float | np.integer | np.floating | Decimal):
        raise ValueError(f"{shown(cell)} is not a number")
    text = _respelled(cell, mark, degrees) if isinstance(cell, str) else cell
    try:
        value = float(text)
    except OverflowError:
        value = math.inf
    except ValueError:
        raise ValueError(f"{shown(cell)} is not a number") from None
    if not math.isfinite(value):
        raise ValueError(f"{shown(cell)} is not a finite number")
    return value


def _joined(columns: Iterable[Column]) -> str:
    parts = []
    for column in columns:
        try:
            parts.append("\n".join(column))
        except TypeError:
            parts.append("\n".join(cell for cell in column if isinstance(cell, str)))
    return "\n".join(parts)


def _at_once(column: Column, mark: str | None) -> NDArray[np.float64] | None:
    """Convert a clean column without a Python call for each cell."""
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


def _plain(cell: object, mark: str | None) -> float:
    """The value of a cell that needs no interpreting, else NaN."""
    if type(cell) is float:
        return cell
    if type(cell) is str and cell and mark == "point" and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    return math.nan


def _respelled(cell: str, mark: str | None, degrees: bool) -> str:
    """A number in Python's spelling, or text that `float` refuses."""
    if "_" in cell or re.search("[²³¹⁰-₉]", cell):
        return ""
    text = unicodedata.normalize("NFKC", cell).strip().replace("−", "-").replace("–", "-")
    if degrees:
        return text.removesuffix("°").replace(",", ".")
    if EITHER_WAY.fullmatch(text):
        written = "comma" if "," in text else "point"
        if mark == "mixed" or (mark is None and written == "comma"):
            raise ValueError(
                f"{shown(cell)} may mark decimals or thousands (--decimal point|comma tells which)"
            )
        if mark in (written, None):
            return text.replace(",", ".")
    if grouped := GROUPED.fullmatch(text):
        return f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    return text.replace(",", ".")
