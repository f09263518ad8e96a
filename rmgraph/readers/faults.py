"""Bad rows, and the messages that name them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rmgraph.errors import InputError
from rmgraph.values import MAX_LISTED


@dataclass
class Faults:
    """Collects the first thing wrong with each row of a file, so that all bad rows are reported together.

    A row is known by its index, from 0. `lines` has the number by which the user knows each row, and `unit`
    says what that number counts: lines, rows of a sheet, or records.
    """

    name: str
    lines: Sequence[int]
    unit: str = "line"
    reasons: dict[int, str] = field(default_factory=dict)
    errors: dict[int, type[InputError]] = field(default_factory=dict)  # the class to raise for each bad row
    left_out: set[int] = field(default_factory=set)
    warnings: dict[int, list[str]] = field(default_factory=dict)  # for the answers to the rows' events

    def warn(self, row: int, warning: str) -> None:
        self.warnings.setdefault(row, []).append(warning)

    def add(self, row: int, reason: str, error: type[InputError] = InputError) -> None:
        if row not in self.left_out:
            self.reasons.setdefault(row, reason)
            self.errors.setdefault(row, error)

    def add_column(self, name: str, problems: Mapping[int, object]) -> None:
        """Add a column's problems. Each is the rest of a sentence that starts with the column's name."""
        for row, problem in problems.items():
            self.add(row, f"{name} {problem}")

    def leave_out(self, rows: set[int]) -> None:
        """Mark rows that are not meant to be read. They count as neither good nor bad."""
        self.left_out |= rows
        for row in rows:
            self.reasons.pop(row, None)

    def line_of(self, row: int) -> str:
        """A row as the user knows it, such as `line 12`."""
        return f"{self.unit} {self.lines[row]}"

    def where(self, row: int) -> str:
        """A row with its file, such as `requests.csv, line 12`."""
        return f"{self.name}, {self.line_of(row)}"

    def good_rows(self, sort_by: NDArray[np.float64] | None = None) -> NDArray[np.intp]:
        """The indices of the good rows. `sort_by` has a value for every row, and ties stay in file order."""
        is_good = np.ones(len(self.lines), dtype=bool)
        is_good[[*self.reasons, *self.left_out]] = False
        rows = np.flatnonzero(is_good)
        if sort_by is None:
            return rows
        return rows[np.argsort(sort_by[rows], kind="stable")]

    def skip_or_raise(self, skip: bool) -> list[str]:
        """A message for each bad row, if bad rows may be skipped. If they may not, any of them raises."""
        if not skip:
            self.raise_if_any(", or pass --skip-bad-rows")
        return [self._message(row) for row in sorted(self.reasons)]

    def raise_if_any(self, advice: str = "") -> None:
        """The first bad row decides the class of the error. `advice` follows the words "Fix the row"."""
        rows = sorted(self.reasons)
        if not rows:
            return
        error = self.errors[rows[0]]
        if len(rows) == 1:
            raise error(f"{self._message(rows[0])} Fix the row{advice}.")
        summary = f"{self.name} has {len(rows):,} bad rows of {len(self.lines):,}. Fix them{advice}."
        if len(rows) > MAX_LISTED:
            summary += f" The first {MAX_LISTED}:"
        raise error("\n".join([summary, *map(self._message, rows[:MAX_LISTED])]))

    def _message(self, row: int) -> str:
        return f"{self.where(row)}: {self.reasons[row].removesuffix('.')}."
