"""`--order-by`: the order in which the rows arrive."""

import re
from dataclasses import replace

import numpy as np

from rmgraph.errors import InputError
from rmgraph.readers.cells import clock_changes
from rmgraph.readers.cells.time_spellings import Seconds
from rmgraph.readers.cells.times import read_comparable_times
from rmgraph.readers.faults import Faults
from rmgraph.readers.options import ReadOptions
from rmgraph.readers.table import Column
from rmgraph.values import shown


def sort_keys(column: Column, name: str, options: ReadOptions, faults: Faults) -> Seconds:
    """What to sort the rows by, smallest first. `name` is the column's name in the header."""
    descending = _is_descending(options.order_by or "", name)
    # Numbers are sorted as they are, since they may be ranks and no times at all.
    options = replace(options, time_unit="seconds")
    times = read_comparable_times(column, name, options, faults, _same_order, largest=np.inf)
    keys = clock_changes.in_order(times.seconds, times.later)
    return -keys if descending else keys


def _is_descending(order_by: str, name: str) -> bool:
    """Whether the user put a minus before the name.

    A column is found whatever its punctuation, so any other sign, as in `~rank`, is refused and not ignored.
    A sign that the column's own name has is just part of that name.
    """
    prefix, suffix = _signs_around(order_by)
    own_prefix, own_suffix = _signs_around(name)
    if prefix not in ("", "-", own_prefix) or suffix not in ("", own_suffix):
        raise InputError(f"--order-by takes NAME, or -NAME for the largest first, not {shown(order_by)}.")
    return prefix == "-" and own_prefix != "-"


def _signs_around(name: str) -> tuple[str, str]:
    """The signs before a name and those after it that could be meant as a direction."""
    between_words = re.split(r"\w+", re.sub("[−–—]", "-", name))
    no_sign = r"[^-~!^<>↓]"
    return re.sub(no_sign, "", between_words[0]), re.sub(no_sign, "", between_words[-1])


def _same_order(one: Seconds, other: Seconds) -> bool:
    return np.array_equal(np.argsort(one, kind="stable"), np.argsort(other, kind="stable"))
