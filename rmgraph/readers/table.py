"""The one form that every tabular format is read into."""

import logging
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.readers.faults import Faults

Column: TypeAlias = list[Any]
# The line on which a row starts, and its cells.
Row: TypeAlias = tuple[int, Sequence[Any]]
# How many of a row's cells name a column that the reader wants.
Scorer: TypeAlias = Callable[[Sequence[str]], int]

HEADER_SEARCH_ROWS = 60
NUMERIC = re.compile(r"\s*[-+]?\d[\d.,]*(?:[eE][-+]?\d+)?\s*")
YES, NO = ("1", "1.0", "true", "t", "yes", "y"), ("0", "0.0", "false", "f", "no", "n")
TOTAL = re.compile(r"(?:grand |sub)?(?:totals?|summe|sum|gesamt|totaal|totale):?", re.IGNORECASE)


@dataclass(frozen=True)
class Cells:
    """Some columns of a table, by their position in the header, and the rows already known to be bad."""

    columns: dict[int, Column]
    faults: Faults


@dataclass(frozen=True)
class Table:
    """A header and a way to fetch columns, once, so that unused ones take no memory.

    In an `exact` table, spaces around a text are part of it.
    """

    name: str
    header: list[str]
    fetch: Callable[[Sequence[int]], Cells]
    exact: bool = False
    warnings: list[str] = field(default_factory=list)
    by_line: bool = False  # it is JSON Lines, which a program wrote for rmgraph
    stem: Callable[[], str] = str  # what generated ids start with
    geometry: str | None = None  # the column that the format itself says is the location
    crs: str | None = None  # the coordinate system that it declares for that column
    columns_first: bool = False  # plain columns of coordinates go before `geometry`, where there are some
    feature_ids: bool = False  # `id` is the GeoJSON features' own, and not one of their properties
    document: dict[str, Any] = field(default_factory=dict)  # the JSON object around the records

    def report(self, warn: Callable[[str], object] | None) -> None:
        for warning in self.warnings:
            (warn or logging.getLogger("rmgraph").warning)(warning)


def label(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).strip()


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def width(cells: Sequence[object]) -> int:
    """The number of cells up to the last one that holds something."""
    count = len(cells)
    while count and is_blank(cells[count - 1]):
        count -= 1
    return count


def find_header(rows: Sequence[Row], scorer: Scorer) -> tuple[int, int]:
    """The position and the score of the header among a file's first rows, which may begin with a title."""
    best, best_score = 0, 0
    for position, (_, cells) in enumerate(rows):
        names = [label(cell) for cell in cells[: limits.COLUMNS]]
        if best_score and any(map(NUMERIC.fullmatch, names)):
            continue
        if (score := scorer(names)) > best_score:
            best, best_score = position, score
    if not best_score:
        widths = [width(cells) for _, cells in rows]
        usual = Counter(reversed(widths)).most_common(1)[0][0]
        best = next(position for position, count in enumerate(widths) if count >= usual)
    return best, best_score


def of_columns(name: str, header: list[str], size: int, column: Callable[[int], Column]) -> Table:
    """A table that is held by column, and whose cells have types."""
    faults = Faults(name, range(1, size + 1), "row")
    return Table(name, header, lambda wanted: Cells({at: column(at) for at in wanted}, faults), exact=True)


def no_rows(name: str) -> InputError:
    return InputError(f"{name} has no header and no rows. Check the step that wrote it.")


def gather(name: str, unit: str, header: list[str], rows: Iterable[Row], wanted: Sequence[int]) -> Cells:
    """Pick columns from rows. Short rows end in empty cells; a row that outruns the header is bad."""
    size = len(header)
    lines: list[int] = []
    faults = Faults(name, lines, unit)
    flat: Column = []
    cells: Sequence[Any] = ()
    for line, cells in rows:
        if len(cells) < size:
            flat += [cells[position] if position < len(cells) else "" for position in wanted]
        else:
            flat += map(cells.__getitem__, wanted)
            # Where every line ends in a separator, an empty cell too many also shows a shifted row.
            if len(cells) > size and (width(cells) > size or (not header[-1] and width(cells) == size)):
                faults.add(len(lines), f"the row has {len(cells)} cells, but the header has {size}")
        lines.append(line)
    columns = {position: flat[offset :: len(wanted)] for offset, position in enumerate(wanted)}
    says_total = len(lines) > 2 and any(TOTAL.fullmatch(label(cell)) for cell in cells)
    if says_total and any(map(_ends_in_its_sum, columns.values())):
        faults.add(len(lines) - 1, "this is a row of totals, not data")
    return Cells(columns, faults)


def _ends_in_its_sum(column: Column) -> bool:
    try:
        *values, total = (float(label(cell).replace(",", ".") or 0) for cell in column)
    except ValueError:
        return False
    return total != 0 and math.isclose(sum(values), total, rel_tol=1e-3)
