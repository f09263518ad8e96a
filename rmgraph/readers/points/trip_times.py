"""When each trip starts and ends."""

from dataclasses import replace

import numpy as np

from rmgraph.readers.cells import clock_changes, time_units
from rmgraph.readers.cells.clock_changes import HOUR
from rmgraph.readers.cells.time_spellings import Kind, Seconds
from rmgraph.readers.cells.time_units import DAY
from rmgraph.readers.cells.times import Times, read_comparable_times
from rmgraph.readers.faults import Faults
from rmgraph.readers.options import ReadOptions
from rmgraph.readers.table import Column, Table
from rmgraph.values import shown


def parse_starts(table: Table, cells: Column, options: ReadOptions, faults: Faults) -> Seconds:
    """For a file that does not say when its trips end."""
    times = _read(table, cells, options, faults)
    return clock_changes.in_order(times.seconds, times.later)


def parse_both_ends(
    table: Table,
    start_cells: Column,
    end_cells: Column,
    options: ReadOptions,
    faults: Faults,
    share_a_date: bool,
) -> tuple[Seconds, Seconds]:
    """If the two ends `share_a_date`, it is that of the start."""
    # Starts and ends are read as one column, so that they share their unit and their order of day and month.
    times = _read(table, start_cells + end_cells, options, faults)
    starts, ends = _across_repeated_hours(times)
    if share_a_date or times.all_are(Kind.TIME_OF_DAY):
        ends[ends < starts - DAY / 2] += DAY  # These trips run past midnight.
    if times.all_are(Kind.WITHOUT_ZONE):
        _mend_clock_changes(table, starts, ends, faults)
    is_bad = ends < starts if _are_rounded(times.seconds) else ends <= starts
    for row in np.flatnonzero(is_bad).tolist():
        faults.add(
            row, f"the trip ends at {shown(end_cells[row])}, not after its start at {shown(start_cells[row])}"
        )
    return starts, ends


def _read(table: Table, cells: Column, options: ReadOptions, faults: Faults) -> Times:
    row_count = len(faults.lines)
    times = read_comparable_times(cells, "time", options, faults, _same_intervals)
    if options.time_unit is None and times.all_are(Kind.NUMBER) and _are_days(times.seconds, row_count):
        table.warn("the times were read as a spreadsheet's day numbers.")
        times = read_comparable_times(
            cells, "time", replace(options, time_unit="days"), faults, _same_intervals
        )
    for warning in times.warnings:
        table.warn(warning)
    return times


def _same_intervals(one: Seconds, other: Seconds) -> bool:
    return bool(np.allclose(np.diff(one), np.diff(other), rtol=0, atol=1e-3))


def _are_days(numbers: Seconds, row_count: int) -> bool:
    """Whether the starts, and any ends after them, are day numbers. No trip takes under half a second."""
    starts = numbers[:row_count]
    if len(numbers) == row_count:
        return time_units.look_like_days(starts[np.isfinite(starts)])
    durations = numbers[row_count:] - starts
    known = np.isfinite(durations)
    return time_units.could_be_days(starts[known]) and bool(np.median(durations[known]) < 0.5)


def _across_repeated_hours(times: Times) -> tuple[Seconds, Seconds]:
    """Where a time has two meanings, the one that makes its trip shortest. Else the file's order decides."""
    early_starts, early_ends = np.split(times.seconds, 2)
    late_starts, late_ends = np.split(times.later, 2)
    starts = clock_changes.in_order(early_starts, late_starts)
    starts = np.where(late_starts <= early_ends, late_starts, starts)
    starts = np.where(late_ends < starts, early_starts, starts)
    return starts, np.where(early_ends < starts, late_ends, early_ends)


def _mend_clock_changes(table: Table, starts: Seconds, ends: Seconds, faults: Faults) -> None:
    """Without a zone, a change of clocks shows only in the trips that were under way."""
    advice = "Pass --timezone NAME to put every time right."
    if rows := clock_changes.went_forward(starts, ends):
        table.warnings.append(
            f"{faults.where(rows[0])}: the clocks seem to have gone forward during this trip"
            f"{_and_others(rows)}. If so, such a trip is read as an hour too long. {advice}"
        )
    if rows := clock_changes.went_back(starts, ends):
        ends[rows] += HOUR
        table.warnings.append(
            f"{faults.where(rows[0])}: the clocks seem to have gone back during this trip"
            f"{_and_others(rows)}. Such a trip is read as ending an hour later. {advice}"
        )


def _and_others(rows: list[int]) -> str:
    return f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""


def _are_rounded(times: Seconds) -> bool:
    """Whether the times are whole minutes, so that a short trip may seem to take none. Dates are not."""
    known = times[np.isfinite(times)]
    return bool(not (known % 60).any() and (known % DAY).any())
