"""Trips: where and when each one starts and ends."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.readers.cells.locations import axis_names, parse_coordinates, refuse_swapped_columns
from rmgraph.readers.cells.numbers import decimal_mark
from rmgraph.readers.cells.times import Seconds, parse_times, with_dates
from rmgraph.readers.column_names import ColumnNames, split_axis, words
from rmgraph.readers.faults import listing
from rmgraph.readers.options import DEFAULTS, GEO, ReadOptions, Shape, Source
from rmgraph.readers.points import single_column, warnings
from rmgraph.readers.points.point_files import open_points
from rmgraph.values import shown

ENDS = {
    "pickup": {"pickup", "pick", "pu", "start", "started", "starttime", "origin", "from", "departure"},
    "dropoff": {
        "dropoff",
        "drop",
        "do",
        "end",
        "ended",
        "endtime",
        "stop",
        "stoptime",
        "destination",
        "dest",
        "to",
        "arrival",
    },
}
TIME_WORDS = {"time", "datetime", "timestamp", "at", "ts", "starttime", "endtime", "stoptime"}
DAY = 86_400
SPREADSHEET_1970 = 25_569


@dataclass(frozen=True, eq=False)
class Trips:
    """The good trips of a file, sorted by `start`. Times are in seconds."""

    pickups: NDArray[np.float64]
    dropoffs: NDArray[np.float64]
    start: NDArray[np.float64]
    end: NDArray[np.float64]
    shape: Shape
    skipped: list[str]
    warnings: list[str]

    def __len__(self) -> int:
        return len(self.start)


def read_trips(source: Source, options: ReadOptions = DEFAULTS) -> Trips:
    """Read trips from any supported format, finding the columns of both ends by their usual names."""
    table = open_points(source, options)
    header = ColumnNames(table.name, table.header, options.columns)
    header.check_roles(
        r"(pickup|dropoff)(lat|lon|[xyz]|time|location|latlon|lonlat|xy)",
        "pickup_ or dropoff_ followed by lat, lon, x, y, z, location, latlon, lonlat, xy or time",
    )
    shape, places = _place_columns(header)
    clocks = [_time_column(header, end) for end in ENDS]
    dates = [_date_column(header, end) for end in ENDS]
    cells = table.fetch(sorted({*places["pickup"], *places["dropoff"], *clocks, *chain(*dates)}))
    faults = cells.faults
    axes = {end: [cells.columns[at] for at in positions] for end, positions in places.items()}
    for end in ENDS if shape is None else ():
        own = {role.removeprefix(end): name for role, name in header.chosen.items() if role.startswith(end)}
        shape, axes[end] = single_column.unpack(
            table, ColumnNames(table.name, table.header, own), places[end][0], axes[end][0], shape, faults
        )
    assert shape is not None
    geo, mark = shape == GEO, decimal_mark(chain(*axes.values()), options.decimal)
    points = []
    for end, columns in axes.items():
        names = [f"{end} {axis}" for axis in axis_names(geo, len(columns))]
        points.append(parse_coordinates(columns, names, geo, mark, faults))
        if geo:
            refuse_swapped_columns(points[-1], faults)
    if not geo and not any(role[-1] in "xyz" for role in header.chosen):
        flags = "--column pickup_lat=NAME, and likewise pickup_lon, dropoff_lat and dropoff_lon"
        warnings.warn_of_degrees(table, [table.header[at] for at in places["pickup"]], points[0], flags)
    began, ended = (
        with_dates(cells.columns[clock], cells.columns[date[0]]) if date else cells.columns[clock]
        for clock, date in zip(clocks, dates, strict=True)
    )
    times, numeric = parse_times(began + ended, "time", options, faults, _same_intervals)
    for row in np.flatnonzero(np.abs(times) > limits.COORDINATE).tolist():
        faults.add(row % len(began), f"time {times[row]:g} is beyond ±{limits.COORDINATE:g}")
        times[row] = np.nan
    start, finish = np.split(_in_seconds(times, table.name, table.warnings) if numeric else times, 2)
    for row in np.flatnonzero(finish <= start).tolist():
        faults.add(row, f"the trip ends at {shown(ended[row])}, not after its start at {shown(began[row])}")
    skipped = faults.skip_or_raise(options.skip_bad_rows)
    good = faults.good_rows()
    order = good[np.argsort(start[good], kind="stable")]
    return Trips(
        points[0][order], points[1][order], start[order], finish[order], shape, skipped, table.warnings
    )


def _place_columns(header: ColumnNames) -> tuple[Shape | None, dict[str, list[int]]]:
    """There is no shape yet if each end is in one column."""
    chosen = {
        end: [
            at
            for role in single_column.ROLES
            if header.chosen.get(end + role) and (at := header.find(end + role)) is not None
        ]
        for end in ENDS
    }
    if all(chosen.values()):
        return None, chosen
    chose_plane = any(role[-1] in "xyz" for role in header.chosen)
    for axes in [("lat", "lon")] * (not chose_plane) + [("x", "y", "z"), ("x", "y"), ("x",)]:
        found = {end: [_axis_column(header, end, axis) for axis in axes] for end in ENDS}
        places = {end: [at for at in positions if at is not None] for end, positions in found.items()}
        if places == found:
            return GEO if "lat" in axes else Shape("coordinates", len(axes)), places
        if any(len(positions) == len(axes) for positions in places.values()):
            break
    hinted = {at: set(words(header.names[at])) for at in single_column.candidates(header, hinted_only=True)}
    whole = {
        end: [at for at, parts in hinted.items() if parts & ENDS[end] and "id" not in parts] for end in ENDS
    }
    if all(len(positions) == 1 for positions in whole.values()):
        return None, whole
    flags = "--column pickup_lat=NAME, and likewise pickup_lon, dropoff_lat and dropoff_lon (or _x and _y)"
    raise header.missing("columns for both a pickup and a drop-off place", f"Pass {flags}")


def _axis_column(header: ColumnNames, end: str, axis: str) -> int | None:
    fitting = [
        position
        for position, name in enumerate(header.names)
        if (split := split_axis(name)) and split[1] == axis and ENDS[end] & set(words(name))
    ]
    return _only(header, f"{end}_{axis}", fitting)


def _time_column(header: ColumnNames, end: str) -> int:
    own = {at: set(words(name)) for at, name in enumerate(header.names) if ENDS[end] & set(words(name))}
    timed = [at for at, parts in own.items() if parts & TIME_WORDS]
    dated = [at for at, parts in own.items() if parts - {"date", "up", "off"} <= ENDS[end]]
    if (position := _only(header, f"{end}_time", timed or dated)) is None:
        raise header.missing(f"{end} time", f"Pass --column {end}_time=NAME")
    return position


def _date_column(header: ColumnNames, end: str) -> list[int]:
    """The column, if there is one, that holds the day apart from the time of day."""
    own = {at: set(words(name)) for at, name in enumerate(header.names)}
    return [at for at, parts in own.items() if "date" in parts and parts & ENDS[end]][:1]


def _only(header: ColumnNames, role: str, fitting: list[int]) -> int | None:
    if (position := header.find(role)) is not None or role.replace("_", "") in header.chosen:
        return position
    if len(fitting) > 1:
        names = listing(header.names[at] for at in fitting)
        raise InputError(
            f"{header.source} has several columns for {role}: {names}. Pass --column {role}=NAME."
        )
    return fitting[0] if fitting else None


def _same_intervals(one: Seconds, other: Seconds) -> bool:
    return bool(np.allclose(np.diff(one), np.diff(other), rtol=0, atol=1e-3))


def _in_seconds(times: Seconds, name: str, warnings: list[str]) -> Seconds:
    """Plain numbers are seconds, unless their size shows them to be dates in another unit."""
    start, end = np.split(times, 2)
    known = np.isfinite(end - start)
    if not known.any():
        return times
    middle, duration = np.median(start[known]), np.median((end - start)[known])
    if 30_000 < middle < 60_000 and duration < 0.5:
        warnings.append(f"{name}: the times were read as a spreadsheet's day numbers.")
        return np.round((times - SPREADSHEET_1970) * DAY, 3)
    for unit, per_second in ("milliseconds", 1e3), ("microseconds", 1e6), ("nanoseconds", 1e9):
        if 5e8 < middle / per_second < 5e9:
            warnings.append(f"{name}: the times were read as {unit} since 1970.")
            return times / per_second
    return times
