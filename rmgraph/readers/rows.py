"""The rows of a table as ids, locations, capacities and kinds of event, each cell checked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.events import FIELDS, REQUIRED, SENDABLE, Event, Location
from rmgraph.readers import extras, oversights
from rmgraph.readers.faults import Faults, shown
from rmgraph.readers.header import ColumnNames
from rmgraph.readers.layout import Layout, find_layout, no_layout
from rmgraph.readers.locations import GEO_NAMES, parse_coordinates, refuse_swapped_columns
from rmgraph.readers.names import parse_names, parse_places
from rmgraph.readers.numbers import decimal_mark, parse_numbers
from rmgraph.readers.options import GEO, PLACE, ReadOptions, Role, Shape, Strictness
from rmgraph.readers.table import Column, Table, is_blank, label
from rmgraph.readers.times import parse_times

Locations: TypeAlias = NDArray[np.float64] | list[str | None]

ROLES = r"id|lat|lon|[xyz]|x\d+|capacity|place|event|server|time|needs|tags|priority|data"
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
        "id, lat, lon, x, y, z, x1, x2, ..., place, capacity, event, server, time, needs, tags, priority "
        "and data",
    )
    # An empty JSON list has no columns to find fault with.
    if not table.header and not table.fetch([]).faults.lines:
        header, options = ColumnNames(table.name, []), ReadOptions()
        layout = _no_columns(shape or GEO)
    else:
        layout = _layout(header, role, shape)
    found = _other_columns(header, role, options.order_by)
    found |= extras.find(table, header, role, options, strictness == "strict")
    found |= oversights.find_like_event(header) if role == "requests" else {}
    cells = table.fetch(sorted({*found.values(), *layout.positions}))
    named, faults = {name: cells.columns[position] for name, position in found.items()}, cells.faults
    axes = [cells.columns[position] for position in layout.positions]
    if "event" in named:
        kinds = _kinds(named["event"], faults)
    else:
        kinds = ["add" if role == "servers" else "request"] * len(faults.lines)
    oversights.refuse_misnamed_events(table, named, faults)
    ids = _ids(named, kinds, table, new_id, faults)
    more = extras.parse(table, named, kinds, options, strictness, faults)
    if "decline" in kinds:
        more["server"] = _decliners(named.get("server"), kinds, table.exact, faults)
    if table.by_line and role == "requests":
        oversights.warn_of_unknown_keys(table, found, layout.positions, kinds)

    counts = [named["capacity"]] if "capacity" in named else []
    measured = axes if layout.shape.kind == "coordinates" else []
    mark = decimal_mark(measured + counts, options.decimal, axes if layout.shape.kind == "geo" else ())
    names = [table.header[position].strip() for position in layout.positions]
    locations = _locations(layout.shape, axes, names, mark, kinds, faults)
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
    times = None
    if options.order_by is not None:
        times, _ = parse_times(named["order"], options.order_by, options, faults, _same_order)
    return Rows(layout.shape, ids, locations, capacities, kinds, "event" in named, times, faults, more)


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


def _layout(header: ColumnNames, role: Role, shape: Shape | None) -> Layout:
    if (layout := find_layout(header, shape)) is not None:
        return layout
    # A file of releases and retirements needs no locations.
    if shape is not None and role == "requests" and header.find("event") is not None:
        return _no_columns(shape)
    if role == "requests" and (like := oversights.find_like_event(header)):
        name = shown(header.names[min(like.values())])
        raise InputError(f'{no_layout(header, shape)} If {name} is the kind of event, call it "event".')
    raise no_layout(header, shape)


def _no_columns(shape: Shape) -> Layout:
    filled = {"geo": GEO, "place": PLACE, "coordinates": Shape("coordinates", shape.dimensions or 1)}
    return Layout(filled[shape.kind], [])


def _other_columns(header: ColumnNames, role: Role, order_by: str | None) -> dict[str, int]:
    event = header.find("event") if role == "requests" else None
    positions = {"id": header.find("id"), "event": event}
    if role == "servers" or event is not None:
        positions["capacity"] = header.find("capacity")
    if header.chosen.get("id") != "" and (event is not None or positions["id"] is None):
        for subject in ("request", "server") if event is not None else (role.removesuffix("s"),):
            positions[subject] = header.find(subject, f"{subject}_id")
    if order_by is not None:
        positions["order"] = header.require(order_by, "--order-by")
    return {name: position for name, position in positions.items() if position is not None}


def _same_order(one: NDArray[np.float64], other: NDArray[np.float64]) -> bool:
    return np.array_equal(np.argsort(one, kind="stable"), np.argsort(other, kind="stable"))


def _kinds(column: Column, faults: Faults) -> list[str]:
    kinds = [label(cell).casefold() or "request" for cell in column]
    for row, kind in enumerate(kinds):
        if kind not in SENDABLE:
            *others, last = SENDABLE
            faults.add(row, f"event {shown(column[row])} is not {', '.join(others)} or {last}")
            kinds[row] = "request"
    return kinds


def _ids(
    named: dict[str, Column], kinds: list[str], table: Table, new_id: Callable[[int], str], faults: Faults
) -> list[str]:
    column = named.get("id")
    if table.by_line and column is None and "request" not in named and "request" in kinds:
        table.warnings.append(oversights.NO_ID)
    if column is None and named.keys().isdisjoint(("request", "server", "event")):
        return list(map(new_id, range(len(kinds))))
    if column is None or "event" in named:
        column = list(column or [None] * len(kinds))
        for row, kind in enumerate(kinds):
            # A column named after the event's subject may stand in for `id`.
            if is_blank(column[row]) and (subject := SENDABLE[kind].subject or "") in named:
                column[row] = named[subject][row]
            if is_blank(column[row]) and "id" not in named and SENDABLE[kind].introduces:
                column[row] = new_id(row)
    ids, problems = parse_names(column, table.exact)
    for row, problem in problems.items():
        if SENDABLE[kinds[row]].subject:
            faults.add(row, f"id {problem}")
    return ids


def _decliners(column: Column | None, kinds: list[str], exact: bool, faults: Faults) -> Column:
    servers, problems = parse_names(column or [None] * len(kinds), exact)
    for row, problem in problems.items():
        if kinds[row] == "decline":
            faults.add(row, f"server {problem}")
    return servers


def _locations(
    shape: Shape, axes: list[Column], names: list[str], mark: str | None, kinds: list[str], faults: Faults
) -> Locations:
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
            wrong = f"{label(column[row])[:40]} is not a whole number from 0 to {limits.CAPACITY:,}"
            faults.add(row, f"capacity {problems.get(row, wrong)}")
    return np.where(valid, values, _UNSTATED).astype(np.int64)
