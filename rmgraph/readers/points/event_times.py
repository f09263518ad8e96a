"""The events' `time`, `pickup_at` and `until`.

Unlike those of trips, these times are kept, and are compared with those of other files. So each needs a date,
and a date that can be read in two ways is never let pass.
"""

import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rmgraph import values
from rmgraph.errors import InputError
from rmgraph.events import FIELDS
from rmgraph.readers.cells import clock_changes, time_units
from rmgraph.readers.cells.time_spellings import Kind, Seconds, possible_date_orders, with_dates
from rmgraph.readers.cells.times import UNCLEAR_DATE_ORDER, Times, read_times
from rmgraph.readers.options import ReadOptions
from rmgraph.readers.table import Column, Table, is_blank

CHECKS = {"time": values.event_time, "pickup_at": values.planned_time, "until": values.planned_time}
LOOK_LIKE_DAYS = (
    "the times look like a spreadsheet's day numbers, but are read as seconds. "
    "Pass --time-unit days, or --time-unit seconds to go on so."
)


class UnclearDateOrder(ValueError):
    """A date may start with its day or with its month."""


def with_date_order(options: ReadOptions, columns: dict[str, Column]) -> ReadOptions:
    """A date in any column of times shows the order of day and month in all."""
    if options.date_order is not None or len(columns.keys() & CHECKS.keys()) < 2:
        return options
    orders = possible_date_orders([cell for name in (*CHECKS, "date") for cell in columns.get(name, ())])
    return replace(options, date_order=orders[0]) if len(orders) == 1 else options


def parse_column(
    table: Table, field: str, columns: dict[str, Column], kinds: list[str], options: ReadOptions
) -> tuple[Column, dict[int, ValueError]]:
    """The seconds of each row, or None, and the error of each bad row."""
    column = columns[field]
    if "date" in columns:
        column = with_dates(column, columns["date"])
    takers = {kind for kind in set(kinds) if field in FIELDS[kind]}
    # Only NaN differs from itself, and it is a DataFrame's blank.
    rows = [
        row for row, cell in enumerate(column) if kinds[row] in takers and not is_blank(cell) and cell == cell
    ]
    cells = [column[row] for row in rows]
    if table.is_one_line and cells and (plain := _plain_time(field, cells[0], options)) is not None:
        return [plain], {}
    times = read_times(cells, options)
    seconds = times.seconds
    if field == "time":
        seconds = clock_changes.in_order(seconds, times.later, table.previous_time)
    problems = _problems(field, cells, times, seconds)
    for warning in _warnings(table, field, cells, times, options):
        table.warn(warning)

    parsed: Column = [None] * len(column)
    for index, (row, value) in enumerate(zip(rows, seconds.tolist(), strict=True)):
        if index not in problems:
            parsed[row] = value
    return parsed, {rows[index]: problem for index, problem in sorted(problems.items())}


def parse_one(field: str, value: Any, options: ReadOptions) -> float:
    """A time from a flag, read as it would be in a file."""
    times = read_times([value], options)
    for problem in _problems(field, [value], times, times.seconds).values():
        raise InputError(f"{field} {problem}.")
    return times.seconds.item()


def _plain_time(field: str, cell: Any, options: ReadOptions) -> float | None:
    """A fast path for one time in ISO 8601 or seconds, as the general reader is made for long columns."""
    if time_units.is_plain(cell) and options.time_unit is None and options.timezone is None:
        with suppress(ValueError):
            return CHECKS[field](cell)
    return None


def _problems(field: str, cells: Column, times: Times, seconds: Seconds) -> dict[int, ValueError]:
    problems = {index: ValueError(problem) for index, problem in times.problems.items()}
    # A time between 1970 and now is good in either field, so only the others need its check.
    for index in np.flatnonzero((seconds < 0) | (seconds > time.time())).tolist():
        try:
            CHECKS[field](cells[index], seconds.item(index))
        except ValueError as problem:
            problems[index] = problem
    for index in np.flatnonzero(times.kinds == Kind.TIME_OF_DAY).tolist():
        problems[index] = ValueError(
            f"{values.shown(cells[index])} has no date (--column date=NAME names a column that has it)"
        )
    for index in times.undecided:
        problems[index] = UnclearDateOrder(f"{values.shown(cells[index])} {UNCLEAR_DATE_ORDER}")
    return problems


def _warnings(table: Table, field: str, cells: Column, times: Times, options: ReadOptions) -> list[str]:
    found = list(times.warnings)
    repeated = np.flatnonzero(times.later > times.seconds).tolist()
    if repeated and (field != "time" or table.previous_time is None):
        how = "The order of the rows decides" if field == "time" and len(cells) > 1 else "The first is taken"
        found.append(
            f"some times came twice, as the clocks of {options.timezone} went back. {how}, "
            f"as for {values.shown(cells[repeated[0]])}. An offset such as +01:00 would settle it."
        )
    if table.is_one_line:  # The rest shows only in a whole column.
        return found
    if options.time_unit is None and time_units.look_like_days(times.seconds[times.kinds == Kind.NUMBER]):
        found.append(LOOK_LIKE_DAYS)
    local = times.seconds[times.kinds == Kind.WITHOUT_ZONE]
    if len(local) and (times.kinds == Kind.WITH_ZONE).any():
        found.append("some times have a zone, and those without one are read as UTC. Else pass --timezone.")
    elif field == "time" and _show_a_change_of_clocks(local):
        found.append("the clocks seem to change among these times, which are read as UTC. Pass --timezone.")
    return found


def _show_a_change_of_clocks(local: Seconds) -> bool:
    before = local[:-1]
    after = local[1:]
    is_far_back = after < before - clock_changes.JITTER
    went_back = clock_changes.went_back(before[is_far_back], after[is_far_back])
    return bool(went_back or clock_changes.went_forward(before, after))
