"""Trips: where and when each one starts and ends."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmgraph import limits
from rmgraph.readers.cells.locations import axis_names, parse_coordinates, refuse_swapped_columns
from rmgraph.readers.cells.names import parse_places
from rmgraph.readers.cells.numbers import decimal_mark
from rmgraph.readers.cells.times import Seconds, parse_times, with_dates
from rmgraph.readers.column_names import ColumnNames
from rmgraph.readers.faults import Faults
from rmgraph.readers.options import DEFAULTS, GEO, PLACE, ReadOptions, Shape, Source
from rmgraph.readers.points import single_column, trip_columns, warnings
from rmgraph.readers.points.point_files import open_points
from rmgraph.readers.points.trip_columns import ENDS
from rmgraph.readers.table import Cells, Column, Table
from rmgraph.values import shown

_SECONDS_PER_DAY = 86_400
_SPREADSHEET_DAY_OF_1970 = 25_569
_UNITS_PER_SECOND = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}


@dataclass(frozen=True, eq=False)
class Trips:
    """The good trips of a file, sorted by `start`. Times are in seconds.

    `pickups` and `dropoffs` have a row of coordinates for each trip, or the name of a place.
    """

    pickups: NDArray[Any]
    dropoffs: NDArray[Any]
    start: NDArray[np.float64]
    end: NDArray[np.float64]
    shape: Shape
    skipped: list[str]
    warnings: list[str]

    def __len__(self) -> int:
        return len(self.start)


def read_trips(source: Source, options: ReadOptions = DEFAULTS, *, named: bool = False) -> Trips:
    """Read trips from any supported format, finding the columns of both ends by their usual names.

    If the places must be `named`, as for a table of costs, any coordinates are passed over.
    """
    table = open_points(source, options)
    header = ColumnNames(table.name, table.header, options.columns)
    trip_columns.check_roles(header)
    shape, place_columns = trip_columns.find_places(header, named)
    time_columns = {end: trip_columns.find_time(header, end, place_columns[end]) for end in ENDS}
    date_columns = {end: trip_columns.find_date(header, end) for end in ENDS}
    wanted = {*chain(*place_columns.values()), *time_columns.values(), *date_columns.values()}
    cells = table.fetch(sorted(position for position in wanted if position is not None))
    faults = cells.faults

    if shape is None:
        shape, axes = _split_single_columns(table, header, place_columns, cells)
    else:
        axes = {end: [cells.columns[position] for position in place_columns[end]] for end in ENDS}
    mark = None if shape == PLACE else decimal_mark(chain(*axes.values()), options.decimal)
    pickups = _parse_places("pickup", axes["pickup"], shape, mark, faults)
    dropoffs = _parse_places("dropoff", axes["dropoff"], shape, mark, faults)
    if shape.kind == "coordinates" and not trip_columns.chose_plane(header):
        warnings.warn_of_degrees(table, place_columns["pickup"], pickups, trip_columns.LAT_LON_FLAGS)

    start_cells = _time_cells(cells, time_columns["pickup"], date_columns["pickup"])
    end_cells = _time_cells(cells, time_columns["dropoff"], date_columns["dropoff"])
    starts, ends = _parse_times(table, start_cells, end_cells, options, faults)

    skipped = faults.skip_or_raise(options.skip_bad_rows)
    order = faults.good_rows(sort_by=starts)
    return Trips(pickups[order], dropoffs[order], starts[order], ends[order], shape, skipped, table.warnings)


def _split_single_columns(
    table: Table, header: ColumnNames, positions: dict[str, list[int]], cells: Cells
) -> tuple[Shape, dict[str, list[Column]]]:
    """The axes of each end, where that is in one column. The pickups decide the shape."""

    def split(end: str, shape: Shape | None) -> tuple[Shape, list[Column]]:
        own_header = trip_columns.header_for_end(header, end)
        return single_column.split_into_axes(table, own_header, positions[end][0], cells, shape)

    shape, pickup_axes = split("pickup", None)
    shape, dropoff_axes = split("dropoff", shape)
    return shape, {"pickup": pickup_axes, "dropoff": dropoff_axes}


def _parse_places(
    end: str, axes: list[Column], shape: Shape, mark: str | None, faults: Faults
) -> NDArray[Any]:
    if shape == PLACE:
        return np.array(parse_places(axes[0], f"{end} place", faults), object)
    geo = shape == GEO
    names = [f"{end} {axis}" for axis in axis_names(geo, len(axes))]
    points = parse_coordinates(axes, names, geo, mark, faults)
    if geo:
        refuse_swapped_columns(points, faults)
    return points


def _time_cells(cells: Cells, time_position: int, date_position: int | None) -> Column:
    times = cells.columns[time_position]
    return times if date_position is None else with_dates(times, cells.columns[date_position])


def _parse_times(
    table: Table, start_cells: Column, end_cells: Column, options: ReadOptions, faults: Faults
) -> tuple[Seconds, Seconds]:
    # Starts and ends are read as one column, so that they share their unit and their order of day and month.
    times, are_numbers = parse_times(start_cells + end_cells, "time", options, faults, _same_intervals)
    for index in np.flatnonzero(np.abs(times) > limits.COORDINATE).tolist():
        faults.add(index % len(start_cells), f"time {times[index]:g} is beyond ±{limits.COORDINATE:g}")
        times[index] = np.nan
    if are_numbers:
        times = _in_seconds(table, times)
    starts, ends = np.split(times, 2)
    for row in np.flatnonzero(ends <= starts).tolist():
        faults.add(
            row, f"the trip ends at {shown(end_cells[row])}, not after its start at {shown(start_cells[row])}"
        )
    return starts, ends


def _same_intervals(one: Seconds, other: Seconds) -> bool:
    return bool(np.allclose(np.diff(one), np.diff(other), rtol=0, atol=1e-3))


def _in_seconds(table: Table, times: Seconds) -> Seconds:
    """Plain numbers are seconds, unless their size shows them to be dates in another unit."""
    starts, ends = np.split(times, 2)
    durations = ends - starts
    known = np.isfinite(durations)
    if not known.any():
        return times
    usual_start = np.median(starts[known])
    usual_duration = np.median(durations[known])
    if 30_000 < usual_start < 60_000 and usual_duration < 0.5:  # the years 1982 to 2064
        table.warnings.append(f"{table.name}: the times were read as a spreadsheet's day numbers.")
        return np.round((times - _SPREADSHEET_DAY_OF_1970) * _SECONDS_PER_DAY, 3)
    for unit, per_second in _UNITS_PER_SECOND.items():
        if 5e8 < usual_start / per_second < 5e9:  # the years 1985 to 2128
            table.warnings.append(f"{table.name}: the times were read as {unit} since 1970.")
            return times / per_second
    return times
