"""Rows that can be read, but probably not as they were meant."""

from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from itertools import islice

import numpy as np

from rmgraph import limits
from rmgraph.events import FIELDS, SENDABLE
from rmgraph.metrics import Floats
from rmgraph.readers.cells import time_units
from rmgraph.readers.cells.coordinate_systems import could_be_degrees
from rmgraph.readers.cells.times import read_times
from rmgraph.readers.column_names import ColumnNames, column_flag, key, words
from rmgraph.readers.faults import Faults
from rmgraph.readers.options import DEFAULTS
from rmgraph.readers.points.location_columns import lat_lon_flags
from rmgraph.readers.table import Column, Table, cell_text, is_blank
from rmgraph.values import MAX_LISTED, listing, shown

_NAMES_LIKE_EVENT = (
    "type",
    "kind",
    "action",
    "op",
    "operation",
    "command",
    "cmd",
    "eventtype",
    "eventname",
    "messagetype",
)
_NAMES_LIKE_TIME = ("timestamp", "datetime", "eventtime", "ts")
_WORDS_LIKE_TIME = {"time", "timestamp", "datetime", "date", "ts", "at", "reported", "updated", "created"}
_SAMPLE_SIZE = 10_000
_ALWAYS_READ = ("id", "event", "order")
_COSTLY_TO_MISS = ("needs", "priority", "assign_to")
# How alike two names must be, as difflib measures it.
_LIKE = 0.6
_VERY_LIKE = 0.85


def find_event_lookalikes(header: ColumnNames) -> dict[str, int]:
    """The columns, by name, that may hold the kind of event, unless `--column event=` has settled that."""
    if "event" in header.chosen:
        return {}
    return {name: position for position, name in enumerate(header.names) if key(name) in _NAMES_LIKE_EVENT}


def refuse_misnamed_events(
    table: Table, lookalikes: dict[str, Column], events: Column | None, faults: Faults
) -> None:
    """A row with, say, the `type` "release" and no `event` is bad, as it would be taken for a request."""
    # In a table, a job may well be of the type "move". So there only the kinds that happen once count.
    kinds = {kind for kind, event in SENDABLE.items() if table.is_json_lines or event.once} - {"request"}
    for name, column in lookalikes.items():
        for row, cell in enumerate(column):
            if cell_text(cell).casefold() in kinds and (events is None or is_blank(events[row])):
                faults.add(
                    row,
                    f'there is no "event", but {shown(name)} is {shown(cell)}. Call that field "event", '
                    "or pass --column event= if every row is a request",
                )


def find_time_lookalikes(header: ColumnNames, read: Collection[int]) -> dict[str, int]:
    """The columns, by name, that may hold the time of a table without one. The likeliest come first."""
    if "time" in header.chosen or "time" in map(key, header.names):
        return {}
    found = [
        (name, position)
        for position, name in enumerate(header.names)
        if position not in read and not name.startswith("data.") and _WORDS_LIKE_TIME & set(words(name))
    ]
    return dict(sorted(found, key=lambda each: key(each[0]) not in _NAMES_LIKE_TIME)[:MAX_LISTED])


def warn_of_unread_times(table: Table, lookalikes: dict[str, Column]) -> None:
    """Warn of the first column that holds dates. A name such as `wait_time` is not enough."""
    for name, column in lookalikes.items():
        cells = list(islice(filter(_says_something, column), MAX_LISTED))
        times = read_times(cells, DEFAULTS)
        is_a_date = (times.seconds > time_units.FIRST_LIKELY) | time_units.look_like_days(times.seconds)
        if is_a_date.any() or (key(name) in _NAMES_LIKE_TIME and len(times.problems) < len(cells)):
            table.warn(
                f"the column {shown(name)} is ignored, so each event counts as happening now. "
                f"Pass {column_flag('time', name)} to use it, or --column time= to go on so."
            )
            return


def warn_of_feed(table: Table) -> None:
    if table.is_feed_of_vehicles:
        table.warn(
            "this is a feed of vehicles, but each is read as a request. To move them, pass --event move."
        )


def find_ignored(table: Table, header: ColumnNames, read: Collection[int]) -> dict[str, int]:
    """The columns, by name, that no event reads and that are worth a warning.

    In JSON Lines that is any such key, since a misspelt one would be lost unnoticed. A table has columns
    for other purposes too, so there it is only one whose name is nearly that of a field which it lacks.
    """
    outer_keys = [name.partition(".")[0] for name in table.header]  # `data.colour` is a part of `data`.
    known = {outer_keys[position] for position in read}
    unknown = {
        table.header[position]: position for position, name in enumerate(outer_keys) if name not in known
    }
    if not table.is_json_lines:
        present = {*map(key, table.header), *header.chosen}
        lacking = [name for name in _COSTLY_TO_MISS if key(name) not in present]
        unknown = {
            name: position for name, position in unknown.items() if _nearest(name, lacking, _VERY_LIKE)
        }
    return dict(islice(unknown.items(), MAX_LISTED))


def warn_of_ignored(
    table: Table, ignored: dict[str, Column], by_role: dict[str, Column], kinds: list[str], faults: Faults
) -> None:
    """Warn of each row that has something in an `ignored` column, and once of each such column.

    In JSON Lines, a column in `by_role` is ignored too in the rows whose kind of event has no use for it.
    """
    columns: list[tuple[str, str | None, Column]] = []  # each with its name and its role
    columns += [(name.partition(".")[0], None, column) for name, column in ignored.items()]
    if table.is_json_lines:
        columns += [(role, role, column) for role, column in by_role.items() if role not in _ALWAYS_READ]
    for name, role, column in columns:
        warnings = {kind: _ignored(table, name, kind) for kind in set(kinds) if not _has_use(kind, role)}
        rows = [row for row, kind in enumerate(kinds) if kind in warnings and _says_something(column[row])]
        for row in rows:
            if warnings[kinds[row]] not in faults.warnings.get(row, ()):
                faults.warn(row, warnings[kinds[row]])
        is_never_read = len(warnings) == len(set(kinds))
        if rows and is_never_read and warnings[kinds[rows[0]]] not in table.warnings:
            table.warnings.append(warnings[kinds[rows[0]]])


def _has_use(kind: str, role: str | None) -> bool:
    return role is not None and (role in FIELDS[kind] or role == SENDABLE[kind].subject)


def _says_something(cell: object) -> bool:
    return not is_blank(cell) and not (isinstance(cell, list | dict) and not cell)


def _ignored(table: Table, name: str, kind: str) -> str:
    fields = [field for field in ("event", *FIELDS[kind]) if field != "location"]
    nearest = _nearest(name, fields, _LIKE)
    guess = f" The nearest known name is {shown(nearest)}." if nearest else ""
    if table.is_json_lines:
        advice = 'To store it, put it in "data" or pass --keep.'
        return f"The key {shown(name)} is unknown here, and is ignored.{guess} {advice}"
    return f"The column {shown(name)} is unknown, and is ignored.{guess} Rename it, or pass --column."


def _nearest(name: str, known: Iterable[str], likeness: float) -> str | None:
    by_key = {key(each): each for each in known}
    return next((by_key[match] for match in get_close_matches(key(name), by_key, 1, likeness)), None)


def warn_of_blank_capacities(table: Table, capacities: Column, default: int) -> None:
    if count := sum(map(is_blank, capacities)):
        table.warnings.append(
            f"{table.name}: capacity is empty in {count:,} of its rows, and is {default} there."
        )


def warn_of_degrees(table: Table, positions: Sequence[int], points: Floats, flags: str | None = None) -> None:
    """Warn if points that are read as planar look like degrees. `flags` replaces the usual advice.

    A degree of longitude is shorter than one of latitude, so a plane would give the wrong nearest server.
    """
    is_usable = (np.abs(points) <= limits.COORDINATE).all(axis=1) & points.any(axis=1)
    sample = points[is_usable][:_SAMPLE_SIZE, :2]
    if sample.shape[1] < 2 or not _look_like_places(sample):
        return
    lon_is_first = could_be_degrees(sample)
    if not lon_is_first and not could_be_degrees(sample[:, ::-1]):
        return
    names = [table.header[position] for position in positions[:2]]
    if flags:
        advice = f"{flags}."
    else:
        usual_flags = _flags_for_degrees(names, lon_is_first)
        advice = f"{usual_flags}. If they are not degrees, pass --metric euclidean."
    table.warnings.append(
        f"{table.name}: the coordinates in {listing(names)} look like degrees, but are read as points in a "
        f"plane. For metres on the globe, start again with {advice}"
    )


def _look_like_places(points: Floats) -> bool:
    """Places crowd far from 0,0, and are given finely. Points that were drawn in a square are not."""
    if not (points % 1).any():
        return False
    low, high = np.quantile(points, [0.02, 0.98], axis=0)
    extent = (high - low).max()
    nearest_to_origin = np.clip(0, low, high)
    is_far_out = np.hypot(*nearest_to_origin) > max(5, extent / 2)
    thousandths = points * 1_000
    has_four_decimals = (np.abs(thousandths - np.round(thousandths)) > 1e-6).any()
    return bool(is_far_out and (extent < 1 or has_four_decimals))


def _flags_for_degrees(names: list[str], lon_is_first: bool) -> str:
    if len(names) == 1:
        return "--metric geo"
    first, second = names
    return lat_lon_flags(lat=second, lon=first) if lon_is_first else lat_lon_flags(lat=first, lon=second)
