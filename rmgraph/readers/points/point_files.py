"""A file of servers, requests or events, checked whole before anything is decided."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rmgraph.errors import ConflictError, InputError
from rmgraph.events import SENDABLE, Event, Request
from rmgraph.readers.column_names import ColumnNames
from rmgraph.readers.formats.detection import open_table
from rmgraph.readers.options import DEFAULTS, ReadOptions, Role, Shape, Source, Strictness
from rmgraph.readers.points.location_columns import Search, header_scorer
from rmgraph.readers.points.rows import Locations, Rows, as_events, as_locations, parse_rows
from rmgraph.readers.table import Table
from rmgraph.values import shown

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Points:
    """The good rows of a file, in arrival order.

    `locations` is an n × d array, (lat, lon) under geo, or a list of places. An event without a place has
    NaN or None. `kinds` is None unless a file of requests has an `event` column. `skipped` has one message
    for each bad row left out. `unit` is what `lines` counts: lines, rows of a sheet, or records.
    """

    name: str
    role: Role
    shape: Shape
    ids: list[str]
    locations: Locations
    capacities: NDArray[np.int64]
    kinds: list[str] | None
    lines: Sequence[int]
    unit: str
    skipped: list[str]
    warnings: list[str]
    extras: dict[str, list[Any]]

    def __len__(self) -> int:
        return len(self.ids)

    def where(self, index: int) -> str:
        return f"{self.name}, {self.unit} {self.lines[index]}"

    def events(self) -> list[Event]:
        locations: list[Any] = as_locations(self.locations)
        if self.kinds is None and self.role == "requests" and not self.extras:
            return list(map(Request, self.ids, locations))
        kinds = self.kinds or ["add" if self.role == "servers" else "request"] * len(self)
        return as_events(kinds, self.ids, locations, self.capacities.tolist(), self.extras)


def open_points(source: Source, options: ReadOptions) -> Table:
    """For a look at the header before `read_points` reads the rows. A pipe can be opened only once."""
    return open_table(source, options, header_scorer(options))


def names_a_location(table: Table, shape: Shape | None, options: ReadOptions) -> bool:
    """Whether the header alone shows locations of this shape."""
    try:
        search = Search(table, ColumnNames(table.name, table.header, options.columns), shape)
    except InputError:
        return False
    return bool(search.axes)


def read_points(
    source: Source,
    role: Role,
    shape: Shape | None = None,
    options: ReadOptions = DEFAULTS,
    check: Callable[[Points], Mapping[int, InputError]] | None = None,
    strictness: Strictness = "file",
) -> Points:
    """Read servers or requests from any supported format. Without a `shape`, the columns decide it.

    `check` gets the rows that are good so far and returns an error for each index that it refuses.
    """
    table = open_points(source, options)
    stem = cache(table.id_prefix)
    rows = parse_rows(table, role, shape, options, lambda row: f"{stem()}:{row + 1}", strictness)
    _mark_duplicates(rows)
    order = _arrival_order(rows)
    points = _select(rows, order, role, table.warnings)
    if check is not None and len(points) and (refused := check(points)):
        for index, error in refused.items():
            rows.faults.add(int(order[index]), str(error), type(error))
        points = _select(rows, _arrival_order(rows), role, table.warnings)
    return replace(points, skipped=rows.faults.skip_or_raise(options.skip_bad_rows))


def _mark_duplicates(rows: Rows) -> None:
    if len(set(rows.ids)) == len(rows.ids):
        return
    faults, good = rows.faults, rows.faults.good_rows().tolist()
    events = (
        dict(zip(good, _select(rows, np.array(good, np.intp), "requests", []).events(), strict=True))
        if rows.has_events
        else {}
    )
    seen: dict[str, dict[str, int]] = {kind: {} for kind in set(rows.kinds)}
    for row in (row for row in good if SENDABLE[rows.kinds[row]].once):
        kind, id = rows.kinds[row], rows.ids[row]
        first = seen[kind].setdefault(id, row)
        if first == row or (
            kind == "add" and id in seen.get("retire", ())
        ):  # the pool says that it has retired
            continue
        if not (events and events[first] == replace(events[row], time=events[first].time)):
            earlier = f"{faults.unit} {faults.lines[first]}"
            faults.add(row, f"duplicate id {shown(id)}, first used in {earlier}", ConflictError)


def _arrival_order(rows: Rows) -> NDArray[np.intp]:
    good = rows.faults.good_rows()
    return good if rows.times is None else good[np.argsort(rows.times[good], kind="stable")]


def _select(rows: Rows, order: NDArray[np.intp], role: Role, warnings: list[str]) -> Points:
    indices = order.tolist()

    def pick(values: Sequence[T]) -> list[T]:
        return list(map(values.__getitem__, indices))

    return Points(
        name=rows.faults.name,
        role=role,
        shape=rows.shape,
        ids=pick(rows.ids),
        locations=pick(rows.locations) if isinstance(rows.locations, list) else rows.locations[order],
        capacities=rows.capacities[order],
        kinds=pick(rows.kinds) if rows.has_events else None,
        lines=pick(rows.faults.lines),
        unit=rows.faults.unit,
        skipped=[],
        warnings=warnings,
        extras={name: pick(column) for name, column in rows.extras.items()},
    )
