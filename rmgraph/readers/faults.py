"""Bad rows, and the messages that name them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rmgraph.errors import InputError
from rmgraph.values import shown as shown

LISTED = 20


def listing(values: Iterable[object]) -> str:
    names = [shown(value) for value in values if value != ""]
    more = f" and {len(names) - LISTED:,} more" if len(names) > LISTED else ""
    return ", ".join(names[:LISTED]) + more or "none"


@dataclass
class Faults:
    """The first thing wrong with each row of a file, by the row's index."""

    name: str
    lines: Sequence[int]
    unit: str = "line"
    reasons: dict[int, str] = field(default_factory=dict)
    errors: dict[int, type[InputError]] = field(default_factory=dict)  # the class to raise for each
    left_out: set[int] = field(default_factory=set)  # rows that are not meant to be read, so not bad either

    def add(self, row: int, reason: str, error: type[InputError] = InputError) -> None:
        self.reasons.setdefault(row, reason)
        self.errors.setdefault(row, error)

    def leave_out(self, rows: set[int]) -> None:
        self.left_out |= rows
        for row in rows:
            self.reasons.pop(row, None)

    def where(self, row: int) -> str:
        return f"{self.name}, {self.unit} {self.lines[row]}"

    def good(self) -> NDArray[np.bool_]:
        mask = np.ones(len(self.lines), dtype=bool)
        mask[[*self.reasons, *self.left_out]] = False
        return mask

    def settle(self, skip: bool) -> list[str]:
        """Refuse the file for its bad rows or, if they may be skipped, describe each."""
        if not skip:
            self.refuse(", or pass --skip-bad-rows")
        return [self._message(row) for row in sorted(self.reasons)]

    def refuse(self, alternative: str = "") -> None:
        """Raise if any row is bad. The first one decides the class of the error."""
        rows = sorted(self.reasons)
        if len(rows) == 1:
            raise self.errors[rows[0]](f"{self._message(rows[0])} Fix the row{alternative}.")
        if rows:
            first = f" The first {LISTED}:" if len(rows) > LISTED else ""
            count = f"{len(rows):,} bad rows of {len(self.lines):,}"
            summary = f"{self.name} has {count}. Fix them{alternative}.{first}"
            raise self.errors[rows[0]]("\n".join([summary, *map(self._message, rows[:LISTED])]))

    def _message(self, row: int) -> str:
        return f"{self.where(row)}: {self.reasons[row].removesuffix('.')}."
