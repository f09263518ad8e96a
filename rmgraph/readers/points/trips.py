"""Trips: where and when each one starts and ends."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmgraph.readers.cells.locations import axis_names, parse_coordinates, refuse_swapped_columns
from rmgraph.readers.cells.names import parse_places
from rmgraph.readers.cells.numbers import decimal_mark
from rmgraph.readers.cells.time_spellings import Seconds, with_dates
from rmgraph.readers.column_names import ColumnNames
from rmgraph.readers.faults import Faults
from rmgraph.readers.options import DEFAULTS, GEO, PLACE, ReadOptions, Shape, Source
from rmgraph.readers.points import single_column, trip_columns, trip_times, warnings
from rmgraph.readers.points.point_files import open_points
from rmgraph.readers.points.trip_columns import ENDS, TimeColumns
from rmgraph.readers.table import Cells, Column, Table, cell_text


@dataclass(frozen=True, eq=False)
class Trips:
    """The good trips of a file, sorted by `start`. Times are in seconds.

    `pickups` and `dropoffs` have a row of coordinates for each trip, or the name of a place. Unless the
    file `has_ends`, each trip's `end` is just its `start`.
    """

    pickups: NDArray[Any]
    dropoffs: NDArray[Any]
    start: NDArray[np.float64]
    end: NDArray[np.float64]
    shape: Shape
    skipped: list[str]
    warnings: list[str]
    where: Callable[[int], str]  # a trip's place in the file, such as `trips.csv, line 12`
    has_ends: bool = True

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
    time_columns = trip_columns.find_times(header, place_columns)
    wanted = {*chain(*place_columns.values()), *time_columns}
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

    starts, ends = _parse_times(table, cells, time_columns, options)

    skipped = faults.skip_or_raise(options.skip_bad_rows)
    order = faults.good_rows(sort_by=starts)
    return Trips(
        pickups[order],
        dropoffs[order],
        starts[order],
        ends[order],
        shape,
        skipped,
        table.warnings,
        where=lambda trip: faults.where(order.item(trip)),
        has_ends=time_columns.end is not None,
    )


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


def _parse_times(
    table: Table, cells: Cells, positions: TimeColumns, options: ReadOptions
) -> tuple[Seconds, Seconds]:
    start_dates, end_dates, days = (
        None if position is None else cells.columns[position]
        for position in (positions.start_date, positions.end_date, positions.date)
    )
    # The date of a single day adds nothing, so it need not even be readable.
    if start_dates is None and days is not None and len(set(map(cell_text, days))) > 1:
        start_dates = days
    starts = _dated(cells.columns[positions.start], start_dates)
    if positions.end is None:
        seconds = trip_times.parse_starts(table, starts, options, cells.faults)
        return seconds, seconds
    ends = _dated(cells.columns[positions.end], end_dates or start_dates)
    share_a_date = end_dates is None and ends != cells.columns[positions.end]
    return trip_times.parse_both_ends(table, starts, ends, options, cells.faults, share_a_date)


def _dated(times: Column, dates: Column | None) -> Column:
    return times if dates is None else with_dates(times, dates)
