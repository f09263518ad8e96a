"""The rows of a table as ids, locations, capacities and kinds of event, each cell checked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.events import FIELDS, REQUIRED, SENDABLE, Event, Location
from rmgraph.readers.cells.locations import GEO_NAMES, parse_coordinates, refuse_swapped_columns
from rmgraph.readers.cells.names import parse_names, parse_places
from rmgraph.readers.cells.numbers import decimal_mark, parse_numbers
from rmgraph.readers.column_names import ColumnNames, key, only_found
from rmgraph.readers.faults import Faults
from rmgraph.readers.formats import gbfs
from rmgraph.readers.options import GEO, ReadOptions, Role, Shape, Strictness
from rmgraph.readers.points import destinations, event_fields, ordering, single_column, trackers, warnings
from rmgraph.readers.points import ids as row_ids
from rmgraph.readers.points.destinations import DestinationColumns
from rmgraph.readers.points.location_columns import LocationCells, LocationSearch, no_location_error
from rmgraph.readers.table import Cells, Column, Table, cell_text, is_blank
from rmgraph.values import shown

Locations: TypeAlias = NDArray[np.float64] | list[str | None]

# The kind of event that a row is if it does not say.
DEFAULT_KINDS = {"servers": "add", "requests": "request"}
# The roles that `--column` takes, as a pattern and as a message lists them.
_FIELD_ROLES = ["capacity", "event", "server", "date", *event_fields.TYPES, *destinations.ROLES]
_ROLES = "|".join(
    [r"id|lat|lon|[xyz]|x\d+|place|isdisabled|isreserved", *map(key, _FIELD_ROLES), *single_column.ROLES]
)
_ROLES_LISTED = (
    "id, lat, lon, x, y, z, x1, x2, ..., location, latlon, lonlat, xy, place, "
    f"{', '.join(_FIELD_ROLES[:-1])} and {_FIELD_ROLES[-1]}; and with a network or costs, from, to and cost"
)
_NO_CAPACITY = -1
# The kinds of event that a feed of vehicles can be read as.
_SNAPSHOT_KINDS = ("add", "move", "resume")


@dataclass(frozen=True)
class Rows:
    """Every row of a table, in file order. The values of a row named in `faults` mean nothing."""

    shape: Shape
    ids: list[str]
    locations: Locations
    capacities: NDArray[np.int64]
    kinds: list[str]
    has_events: bool  # whether the table has an `event` column, or `--event` names another kind
    sort_keys: NDArray[np.float64] | None  # from `--order-by`
    faults: Faults
    extras: dict[str, Column]  # the events' other fields, with None where a row has none


class _Positions(NamedTuple):
    """The columns to fetch, beside those of the location. All but the first are by their own names."""

    by_role: dict[str, int]
    kept: dict[str, int]  # named by `--keep`
    event_lookalikes: dict[str, int]
    tracker_marks: dict[str, int]
    id_lookalikes: dict[str, int]
    time_lookalikes: dict[str, int]
    ignored: dict[str, int]


def parse_rows(
    table: Table,
    role: Role,
    shape: Shape | None,
    options: ReadOptions,
    new_id: Callable[[int], str],
    strictness: Strictness,
) -> Rows:
    """Find a table's columns, fetch them, and check every cell. `new_id` makes the id of a row without one.

    A row keeps the first fault that is found in it, so the order of the steps decides the messages.
    """
    header = ColumnNames(table.name, table.header, options.columns)
    header.check_roles(_ROLES, _ROLES_LISTED)
    if table.is_empty():
        # An empty JSON list has no columns, so none that the options name can be missing.
        header = ColumnNames(table.name, [])
        options = ReadOptions()
        shape = shape or GEO
    usual_kind = DEFAULT_KINDS[role] if role == "servers" or options.event is None else options.event
    names_kinds = role == "requests" and header.find("event") is not None
    has_events = names_kinds or usual_kind != DEFAULT_KINDS[role]
    # A file of releases and retirements needs no locations.
    may_lack_location = names_kinds or "location" not in REQUIRED[usual_kind] or not table.header
    to_columns = destinations.find_columns(header, shape if role == "requests" else None)
    search = LocationSearch(
        table, destinations.without(header, to_columns), shape, optional=may_lack_location
    )
    positions = _find_columns(table, header, role, has_events, search, to_columns, options, strictness)
    if not names_kinds and table.header:
        row_ids.require(header, usual_kind, positions.by_role, positions.id_lookalikes)

    wanted = {position for group in positions for position in group.values()}
    cells = table.fetch(sorted(wanted.union(search.to_fetch, to_columns.positions)))
    faults = cells.faults
    columns = _pick(cells, positions.by_role)
    location = search.result(cells)
    if location is None and shape is not None and to_columns.axes:
        location = LocationCells(shape, [], [], [])  # the destination's columns stand alone
    elif location is None and to_columns.whole is not None:
        location = LocationSearch(table, header, shape).result(cells)
        to_columns = DestinationColumns()
    if location is None:
        raise _no_location_error(header, role, shape)

    if has_events:
        kinds = _parse_kinds(columns.setdefault("event", [None] * len(faults.lines)), usual_kind, faults)
    else:
        kinds = [usual_kind] * len(faults.lines)
    event_lookalikes = _pick(cells, positions.event_lookalikes)
    warnings.refuse_misnamed_events(table, event_lookalikes, columns.get("event"), faults)
    trackers.refuse_positions(
        table, _pick(cells, positions.tracker_marks), columns, positions.by_role, faults
    )
    id_lookalikes = _pick(cells, positions.id_lookalikes)
    ids = row_ids.parse(table, columns, id_lookalikes, kinds, new_id, faults)
    extras = event_fields.parse(table, columns, kinds, options, strictness, faults)
    unavailable = gbfs.unavailable_rows(table, columns, ids, are_paused=usual_kind != "add")
    if unavailable and usual_kind != "add":
        kinds = ["pause" if row in unavailable else kind for row, kind in enumerate(kinds)]
        extras["until_moved"] = [True if row in unavailable else None for row in range(len(kinds))]
    if positions.kept:
        data = extras.get("data") or [None] * len(kinds)
        extras["data"] = event_fields.data_with_kept(data, _pick(cells, positions.kept), faults)
    if any("server" in FIELDS[kind] for kind in set(kinds)):
        extras["server"] = _parse_servers(table, columns, kinds, faults)
    location, to_axes = destinations.split(table, cells, to_columns, location, kinds)
    to_cells = None if to_columns.whole is None else cells.columns[to_columns.whole]
    if role == "requests":
        # Some columns turn out to hold the location only once their cells have been seen.
        located = {table.header[position].partition(".")[0] for position in location.positions}
        ignored = {
            name: at for name, at in positions.ignored.items() if name.partition(".")[0] not in located
        }
        read = columns | {"to": to_cells or to_axes[0]} if to_columns.positions else columns
        warnings.warn_of_ignored(table, _pick(cells, ignored), read, kinds, faults)
        warnings.warn_of_unread_times(table, _pick(cells, positions.time_lookalikes))
        if options.event is None and not has_events:
            warnings.warn_of_feed(table)

    capacity_cells = gbfs.capacities(columns)
    mark = _decimal_mark(location, capacity_cells, options)
    locations = _parse_locations(location, mark, kinds, faults)
    if to_columns.positions:
        extras["to"], unreadable = destinations.parse(to_cells, to_axes, location.shape, kinds, mark)
        event_fields.warn_of_unfit(table, "to", unreadable, faults)
    is_assumed_planar = shape is None and location.shape.kind == "coordinates" and not search.user_chose
    if is_assumed_planar and isinstance(locations, np.ndarray):
        warnings.warn_of_degrees(table, location.positions, locations)
    capacities = _parse_capacities(capacity_cells, mark, kinds, options.capacity, faults)
    if role == "servers" and capacity_cells is not None:
        warnings.warn_of_blank_capacities(table, capacity_cells, options.capacity)

    sort_keys = None
    if "order" in columns:
        name = table.header[positions.by_role["order"]]
        sort_keys = ordering.sort_keys(columns["order"], name, options, faults)
    if usual_kind == "add":
        faults.leave_out(unavailable)
    faults.leave_out(gbfs.docked_rows(table, columns, ids, location.axes))
    return Rows(location.shape, ids, locations, capacities, kinds, has_events, sort_keys, faults, extras)


def as_locations(locations: Locations) -> list[Location | None]:
    """The locations as events hold them: tuples or the names of places, and None where a row has none."""
    if isinstance(locations, list):
        return list(locations)
    points: list[Location | None] = list(zip(*locations.T.tolist(), strict=True))
    for row in np.flatnonzero(np.isnan(locations[:, 0])).tolist():
        points[row] = None
    return points


def as_events(
    kinds: Sequence[str],
    ids: Sequence[str],
    locations: Locations,
    capacities: NDArray[np.int64],
    extras: dict[str, Column],
) -> list[Event]:
    """An event for each row, with those of the row's values that its kind has a field for."""
    columns: dict[str, Sequence[Any]] = {
        "id": ids,
        "location": as_locations(locations),
        "capacity": [None if capacity == _NO_CAPACITY else capacity for capacity in capacities.tolist()],
        **extras,
    }
    columns_by_kind = {
        kind: [(name, columns[name]) for name in FIELDS[kind] if name in columns] for kind in set(kinds)
    }
    events = []
    for row, kind in enumerate(kinds):
        fields = {name: column[row] for name, column in columns_by_kind[kind] if column[row] is not None}
        events.append(SENDABLE[kind](**fields))
    return events


def _find_columns(
    table: Table,
    header: ColumnNames,
    role: Role,
    has_events: bool,
    search: LocationSearch,
    to_columns: DestinationColumns,
    options: ReadOptions,
    strictness: Strictness,
) -> _Positions:
    found = {}
    if has_events:
        found["event"] = header.find("event")
    if role == "servers" or has_events:
        found["capacity"] = header.find("capacity")
    if options.order_by is not None:
        found["order"] = header.require(options.order_by, "--order-by")
    by_role = only_found(found)
    kept = {name: header.require(name, "--keep") for name in options.keep}
    by_role |= event_fields.find_columns(table, header, role, strictness)
    is_snapshot = role == "requests" and options.event in _SNAPSHOT_KINDS and not table.is_json_lines
    if role == "servers" or is_snapshot:
        by_role |= gbfs.find_columns(header)
    if is_snapshot and "time" not in by_role:
        by_role |= only_found({"time": header.find("time", gbfs.REPORTED)})
    event_lookalikes = {}
    tracker_marks = {}
    if role == "requests" and options.event is None:
        event_lookalikes = warnings.find_event_lookalikes(header)
        tracker_marks = trackers.find_marks(header)
    taken = {*search.certain, *to_columns.positions, *by_role.values()}
    id_columns, id_lookalikes = row_ids.find_columns(table, header, role, has_events, taken)
    read = {*taken, *id_columns.values(), *kept.values()}
    ignored = warnings.find_ignored(table, header, read) if role == "requests" else {}
    # Plain requests need no times, unless the pool goes by the clock. Over HTTP there is no --column.
    times_count = role == "requests" and (has_events or strictness.every_field) and not strictness.iso_times
    time_lookalikes = (
        warnings.find_time_lookalikes(header, read) if times_count and "time" not in by_role else {}
    )
    return _Positions(
        by_role | id_columns, kept, event_lookalikes, tracker_marks, id_lookalikes, time_lookalikes, ignored
    )


def _pick(cells: Cells, positions: dict[str, int]) -> dict[str, Column]:
    return {name: cells.columns[position] for name, position in positions.items()}


def _no_location_error(header: ColumnNames, role: Role, shape: Shape | None) -> InputError:
    """Events such as releases need no location, so the cause may be a misnamed `event` column."""
    error = no_location_error(header, shape)
    if role == "servers" or "event" in map(key, header.names):
        return error
    lookalikes = warnings.find_event_lookalikes(header)
    if not lookalikes:
        return error
    name = header.names[min(lookalikes.values())]
    return InputError(f'{error} If {shown(name)} is the kind of event, call it "event".')


def _parse_kinds(column: Column, usual_kind: str, faults: Faults) -> list[str]:
    kinds = [cell_text(cell).casefold() or usual_kind for cell in column]
    for row, kind in enumerate(kinds):
        if kind not in SENDABLE:
            *others, last = SENDABLE
            faults.add(row, f"event {shown(column[row])} is not {', '.join(others)} or {last}")
            kinds[row] = "request"
    return kinds


def _parse_servers(table: Table, columns: dict[str, Column], kinds: list[str], faults: Faults) -> Column:
    """The server that each event about a request names, or None."""
    column = columns.get("server") or [None] * len(kinds)
    servers, problems = parse_names(column, keep_spaces=table.is_typed)
    for row, problem in problems.items():
        is_given = "server" in FIELDS[kinds[row]] and not is_blank(column[row]) and column[row] == column[row]
        if is_given or "server" in REQUIRED[kinds[row]]:
            faults.add(row, f"server {problem}")
    return [server or None for server in servers]


def _decimal_mark(location: LocationCells, capacities: Column | None, options: ReadOptions) -> str | None:
    """One mark for the coordinates and the capacities, as either may show which it is."""
    numbers = [] if capacities is None else [capacities]
    if location.shape.kind == "coordinates":
        numbers += location.axes
    degrees = location.axes if location.shape == GEO else []
    return decimal_mark(numbers, options.decimal, degrees)


def _parse_locations(
    location: LocationCells, mark: str | None, kinds: list[str], faults: Faults
) -> Locations:
    shape, _, axes, names = location
    if not axes:
        size = shape.dimensions or 1
        axes = [[None] * len(kinds)] * size
        names = ["the location"] * size
    # Not every event needs a location, so the problems are collected apart at first.
    problems = Faults(faults.name, faults.lines, faults.unit)
    locations: Locations
    if shape.kind == "place":
        locations = [place or None for place in parse_places(axes[0], "place", problems)]
    else:
        geo = shape.kind == "geo"
        locations = parse_coordinates(axes, GEO_NAMES if geo else names, geo, mark, problems)
        if geo and problems.reasons:
            refuse_swapped_columns(locations, problems)
    for row, reason in problems.reasons.items():
        kind = kinds[row]
        if "location" in REQUIRED[kind]:
            faults.add(row, reason)
        elif "location" in FIELDS[kind] and not all(is_blank(axis[row]) for axis in axes):
            faults.add(row, reason)  # It may be left out, but one that is given must be good.
        elif not isinstance(locations, list):
            locations[row] = np.nan
    return locations


def _parse_capacities(
    column: Column | None, mark: str | None, kinds: list[str], default: int, faults: Faults
) -> NDArray[np.int64]:
    """A row without a capacity gets the default. A `resume` gets none, so that its server keeps its own."""
    if column is None:
        capacities = np.full(len(kinds), _NO_CAPACITY)
    else:
        capacities = _stated_capacities(column, mark, kinds, faults)
    takes_default = capacities == _NO_CAPACITY
    if "resume" in kinds:
        takes_default &= np.array(kinds) != "resume"
    capacities[takes_default] = default
    return capacities


def _stated_capacities(
    column: Column, mark: str | None, kinds: list[str], faults: Faults
) -> NDArray[np.int64]:
    values, problems = parse_numbers(column, mark)
    is_valid = (values >= 0) & (values <= limits.CAPACITY) & (values == np.floor(values))
    for row in np.flatnonzero(~is_valid).tolist():
        if "capacity" in FIELDS[kinds[row]] and not is_blank(column[row]):
            out_of_range = (
                f"{cell_text(column[row])[:40]} is not a whole number from 0 to {limits.CAPACITY:,}"
            )
            faults.add(row, f"capacity {problems.get(row, out_of_range)}")
    return np.where(is_valid, values, _NO_CAPACITY).astype(np.int64)
