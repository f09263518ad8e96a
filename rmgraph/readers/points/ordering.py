"""`--order-by`: the order in which the rows arrive."""

import re

import numpy as np

from rmgraph.errors import InputError
from rmgraph.readers.cells.times import Seconds, parse_times
from rmgraph.readers.faults import Faults
from rmgraph.readers.options import ReadOptions
from rmgraph.readers.table import Column
from rmgraph.values import shown


def keys(column: Column, name: str, options: ReadOptions, faults: Faults) -> Seconds:
    """What to sort the rows by, smallest first. `name` is the column's own."""
    asked = options.order_by or ""
    # Punctuation in a name does not matter, but a sign that the column's name lacks must mean something.
    before, after = (
        "" if sign == own else sign for sign, own in zip(_signs(asked), _signs(name), strict=True)
    )
    if after or before not in ("", "-"):
        raise InputError(f"--order-by takes NAME, or -NAME for the largest first, not {shown(asked)}.")
    times, _ = parse_times(column, name, options, faults, _same_order)
    return -times if before else times


def _signs(name: str) -> tuple[str, str]:
    parts = re.split(r"\w+", re.sub("[−–—]", "-", name))
    before, after = (re.sub(r"[^-~!^<>↓]", "", part) for part in (parts[0], parts[-1]))
    return before, after


def _same_order(one: Seconds, other: Seconds) -> bool:
    return np.array_equal(np.argsort(one, kind="stable"), np.argsort(other, kind="stable"))
