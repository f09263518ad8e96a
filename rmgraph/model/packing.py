"""Columns as JSON, in little space: the log's entries are as large as the rest of a commit."""

import base64
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

_SHORTEST = 8  # a shorter column stays a plain list
ALL = slice(None)


def packed(column: list[Any]) -> Any:
    """A list with one value has it in every row. Numbers that count up keep only the first.

    Floats, alone or in tuples of one length, become little-endian doubles in base64.
    """
    first = column[0]
    count = len(column)
    if first == column[-1] and column.count(first) == count:
        return column[:1]
    if count < _SHORTEST or len(set(map(type, column))) > 1:
        return column
    if type(first) is int and column == list(range(first, first + count)):
        return {"from": first}
    width = len(first) if type(first) is tuple else 0
    flat = list(chain.from_iterable(column)) if width and set(map(len, column)) == {width} else column
    if set(map(type, flat)) == {float}:
        return {"width": width, "doubles": base64.b64encode(np.array(flat, "<f8").tobytes()).decode()}
    return column


def unpacked(column: Any, count: int, wanted: slice = ALL) -> Sequence[Any]:
    """The `wanted` rows of a column that has `count` of them."""
    if isinstance(column, list):
        return (column if len(column) == count else column * count)[wanted]
    if "from" in column:
        return range(column["from"], column["from"] + count)[wanted]
    numbers = np.frombuffer(base64.b64decode(column["doubles"]), "<f8")
    values: list[Any] = (numbers.reshape(count, -1) if column["width"] else numbers)[wanted].tolist()
    return values
