"""The rows of a table as ids, locations, capacities and kinds of event, each cell checked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.events import FIELDS, REQUIRED, SENDABLE, Event, Location
from rmgraph.readers.cells.locations import GEO_NAMES, parse_coordinates, refuse_swapped_columns
from rmgraph.readers.cells.names import parse_names, parse_places
from rmgraph.readers.cells.numbers import decimal_mark, parse_numbers
from rmgraph.readers.column_names import ColumnNames, key
from rmgraph.readers.faults import Faults
from rmgraph.readers.formats import gbfs
from rmgraph.readers.options import GEO, ReadOptions, Role, Shape, Strictness
from rmgraph.readers.points import event_fields, ordering, single_column, warnings
from rmgraph.readers.points import ids as row_ids
from rmgraph.readers.points.location_columns import Place, Search, no_layout
from rmgraph.readers.table import Column, Table, cell_text, is_blank
from rmgraph.values import shown

Locations: TypeAlias = NDArray[np.float64] | list[str | None]

ROLES = r"id|lat|lon|[xyz]|x\d+|place|capacity|event|server|time|needs|tags|priority|data"
ROLES += "|isdisabled|isreserved|" + "|".join(single_column.ROLES)
_UNSTATED = -1  # a capacity


@dataclass(frozen=True)
class Rows:
    """Every row of a table, in file order. The values of a row named in `faults` mean nothing."""

    shape: Shape
    ids: list[str]
    locations: Locations
    capacities: NDArray[np.int64]
    kinds: list[str]
    has_events: bool
    times: NDArray[np.float64] | None
    faults: Faults
    extras: dict[str, Column]  # the events' other fields, with None where a row has none


def parse_rows(
    table: Table,
    role: Role,
    shape: Shape | None,
    options: ReadOptions,
    new_id: Callable[[int], str],
    strictness: Strictness,
) -> Rows:
    """`new_id` names the request or server in a row of a table without ids."""
    header = ColumnNames(table.name, table.header, options.columns)
    header.check_roles(
        ROLES,
        "id, lat, lon, x, y, z, x1, x2, ..., location, latlon, lonlat, xy, place, capacity, event, server, "
        "time, needs, tags, priority and data; and with a network or costs, from, to and cost",
    )
    # An empty JSON list has no columns to find fault with.
    if not table.header and not table.fetch([]).faults.lines:
        header, options, shape = ColumnNames(table.name, []), ReadOptions(), shape or GEO
    has_events = role == "requests" and header.find("event") is not None
    # A file of releases and retirements needs no locations.
    search = Search(table, header, shape, optional=has_events or not table.header)
    found = _other_columns(header, role, has_events, options.order_by)
    found |= event_fields.find(table, header, role, options, strictness == "strict")
    found |= warnings.find_like_event(header) if role == "requests" else gbfs.find_columns(header)
    taken = {*search.axes, *(position for name, position in found.items() if " " not in name)}
    found |= row_ids.find(table, header, role, has_events, taken)
    cells = table.fetch(sorted({*found.values(), *search.positions}))
    named, faults = {name: cells.columns[position] for name, position in found.items()}, cells.faults
    place = search.settle(cells)
    if place is None:
        raise _no_location(header, role, shape)
    if "event" in named:
        kinds = _kinds(named["event"], faults)
    else:
        kinds = ["add" if role == "servers" else "request"] * len(faults.lines)
    warnings.refuse_misnamed_events(table, named, faults)
    ids = row_ids.parse(named, kinds, table, new_id, faults)
    more = event_fields.parse(table, named, kinds, options, strictness, faults)
    if "decline" in kinds:
        more["server"] = _decliners(named.get("server"), kinds, table.is_typed, faults)
    if table.is_json_lines and role == "requests":
        warnings.warn_of_unknown_keys(table, found, place.positions, kinds)

    counts = [column] if (column := gbfs.capacities(named)) is not None else []
    measured = place.axes if place.shape.kind == "coordinates" else []
    mark = decimal_mark(measured + counts, options.decimal, place.axes if place.shape == GEO else ())
    locations = _locations(place, mark, kinds, faults)
    if shape is None and measured and isinstance(locations, np.ndarray) and not search.is_chosen:
        warnings.warn_of_degrees(table, [table.header[at] for at in place.positions], locations)
    capacities = np.full(len(kinds), _UNSTATED)
    if counts:
        capacities = _capacities(counts[0], mark, kinds, faults)
        if role == "servers" and (blank := sum(map(is_blank, counts[0]))):
            table.warnings.append(
                f"{table.name}: capacity is empty in {blank:,} of its rows, and is {options.capacity} there."
            )
    unstated = capacities == _UNSTATED
    if "resume" in kinds:  # there it stays as it was
        unstated &= np.array(kinds) != "resume"
    capacities[unstated] = options.capacity
    times = (
        ordering.keys(named["order"], table.header[found["order"]], options, faults)
        if "order" in found
        else None
    )
    faults.leave_out(gbfs.unavailable_rows(table, named, ids))
    return Rows(place.shape, ids, locations, capacities, kinds, "event" in named, times, faults, more)


def as_locations(locations: Locations) -> list[Location | None]:
    if isinstance(locations, list):
        return list(locations)
    found: list[Location | None] = list(zip(*locations.T.tolist(), strict=True))
    for row in np.flatnonzero(np.isnan(locations[:, 0])).tolist():
        found[row] = None
    return found


def as_events(
    kinds: Sequence[str],
    ids: Sequence[str],
    locations: Sequence[Any],
    capacities: Sequence[int],
    more: dict[str, Column],
) -> list[Event]:
    stated = [None if capacity == _UNSTATED else capacity for capacity in capacities]
    columns: dict[str, Sequence[Any]] = {"id": ids, "location": locations, "capacity": stated, **more}
    fields = {
        kind: [(name, columns[name]) for name in FIELDS[kind] if name in columns] for kind in set(kinds)
    }
    return [
        SENDABLE[kind](**{name: column[row] for name, column in fields[kind] if column[row] is not None})
        for row, kind in enumerate(kinds)
    ]


def _no_location(header: ColumnNames, role: Role, shape: Shape | None) -> InputError:
    if (
        role == "requests"
        and "event" not in map(key, header.names)
        and (like := warnings.find_like_event(header))
    ):
        name = shown(header.names[min(like.values())])
        return InputError(f'{no_layout(header, shape)} If {name} is the kind of event, call it "event".')
    return no_layout(header, shape)


def _other_columns(header: ColumnNames, role: Role, has_events: bool, order_by: str | None) -> dict[str, int]:
    positions = {"event": header.find("event") if has_events else None}
    if role == "servers" or has_events:
        positions["capacity"] = header.find("capacity")
    if order_by is not None:
        positions["order"] = header.require(order_by, "--order-by")
    return {name: position for name, position in positions.items() if position is not None}


def _kinds(column: Column, faults: Faults) -> list[str]:
    kinds = [cell_text(cell).casefold() or "request" for cell in column]
    for row, kind in enumerate(kinds):
        if kind not in SENDABLE:
            *others, last = SENDABLE
            faults.add(row, f"event {shown(column[row])} is not {', '.join(others)} or {last}")
            kinds[row] = "request"
    return kinds


def _decliners(column: Column | None, kinds: list[str], exact: bool, faults: Faults) -> Column:
    servers, problems = parse_names(column or [None] * len(kinds), exact)
    for row, problem in problems.items():
        if kinds[row] == "decline":
            faults.add(row, f"server {problem}")
    return servers


def _locations(place: Place, mark: str | None, kinds: list[str], faults: Faults) -> Locations:
    shape, _, axes, names = place
    if not axes:
        size = shape.dimensions or 1
        axes, names = [[None] * len(kinds)] * size, ["the location"] * size
    own = Faults(faults.name, faults.lines, faults.unit)
    locations: Locations
    if shape.kind == "place":
        locations = [place or None for place in parse_places(axes[0], "place", own)]
    else:
        geo = shape.kind == "geo"
        locations = parse_coordinates(axes, GEO_NAMES if geo else names, geo, mark, own)
        if geo and own.reasons:
            refuse_swapped_columns(locations, own)
    for row, reason in own.reasons.items():
        left_out = "location" not in REQUIRED[kinds[row]] and all(is_blank(axis[row]) for axis in axes)
        if left_out or "location" not in FIELDS[kinds[row]]:
            if not isinstance(locations, list):
                locations[row] = np.nan
        else:
            faults.add(row, reason)
    return locations


def _capacities(column: Column, mark: str | None, kinds: list[str], faults: Faults) -> NDArray[np.int64]:
    values, problems = parse_numbers(column, mark)
    valid = (values >= 0) & (values <= limits.CAPACITY) & (values == np.floor(values))
    for row in np.flatnonzero(~valid).tolist():
        if "capacity" in FIELDS[kinds[row]] and not is_blank(column[row]):
            wrong = f"{cell_text(column[row])[:40]} is not a whole number from 0 to {limits.CAPACITY:,}"
            faults.add(row, f"capacity {problems.get(row, wrong)}")
    return np.where(valid, values, _UNSTATED).astype(np.int64)
