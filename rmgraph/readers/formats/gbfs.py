"""The fields of GBFS, the feeds of shared vehicles. They are also read from a feed saved as a table.

`columns` is a table's columns by role, as `find_columns` names them.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from rmgraph.readers.cells.numbers import parse_number
from rmgraph.readers.column_names import ColumnNames, key, only_found
from rmgraph.readers.table import YES, Column, Table, cell_text, is_blank
from rmgraph.values import listing

REPORTED = "last_reported"  # when a vehicle was where the feed has it
_UNAVAILABLE = ("is_disabled", "is_reserved")
# Capacities by type of vehicle, in the order in which they are tried.
_CAPACITIES_BY_TYPE = (
    "vehicle_docks_capacity",  # a station's docks, in GBFS 3
    "vehicle_type_capacity",  # the same in GBFS 2.1 to 2.3
    "vehicle_types_capacity",  # a virtual station's spaces, in GBFS 3
    "vehicle_capacity",  # the same in GBFS 2.1 to 2.3
)


def id_key(document: dict[str, Any], path: list[str], records: list[Any]) -> str | None:
    """The key that holds each record's id, if the list at `path` is that of a feed."""
    list_name = path[-1] if path else None
    if list_name == "stations":
        return "station_id"
    first = records[0] if records and isinstance(records[0], dict) else {}
    if list_name in ("bikes", "vehicles") and ("last_updated" in document or "is_disabled" in first):
        for name in ("bike_id", "vehicle_id"):
            if name in first:
                return name
    return None


def fill_times(document: dict[str, Any], vehicles: list[Any]) -> None:
    """A vehicle that does not say when it reported takes the time of its feed."""
    for vehicle in vehicles:
        if isinstance(vehicle, dict) and not vehicle.get(REPORTED):
            vehicle[REPORTED] = document.get("last_updated")


def find_columns(header: ColumnNames) -> dict[str, int]:
    """The positions of a feed's columns in a table of servers."""
    names = [*_UNAVAILABLE] if "capacity" in header.chosen else [*_UNAVAILABLE, *_CAPACITIES_BY_TYPE]
    lists_vehicles = not set(map(key, _UNAVAILABLE)).isdisjoint(map(key, header.names))
    if lists_vehicles:
        names.append("station_id")
    return only_found({name: header.find(name) for name in names})


def capacities(columns: dict[str, Column]) -> Column | None:
    """Each row's `capacity` or, where it has none, the sum over its types of vehicle."""
    stated = columns.get("capacity")
    summed_columns = []
    for name in _CAPACITIES_BY_TYPE:
        sums = [_sum_over_types(cell) for cell in columns.get(name, ())]
        if any(total is not None for total in sums):
            summed_columns.append(sums)
    if not summed_columns:
        return stated
    totals = [_first_total(sums) for sums in zip(*summed_columns, strict=True)]
    if stated is None:
        return totals
    return [total if is_blank(cell) else cell for cell, total in zip(stated, totals, strict=True)]


def _first_total(totals: Sequence[Any]) -> Any:
    """The first of a row's totals that is not 0. Failing that it is 0, or None if the row has no total."""
    for total in totals:
        if total:
            return total
    return 0 if 0 in totals else None


def _sum_over_types(cell: Any) -> Any:
    """The sum of a cell such as `[{"count": 5}]` or `{"bike": 5}`, and None for any other kind of cell.

    A cell with a bad count is returned as it is, so that the check of capacities refuses it.
    """
    if isinstance(cell, str) and cell.startswith(("[", "{")):
        with suppress(ValueError, RecursionError):
            cell = json.loads(cell.replace("'", '"'))
    if isinstance(cell, list):
        counts = [item.get("count") if isinstance(item, dict) else item for item in cell]
    elif isinstance(cell, dict):
        counts = [count for count in cell.values() if count is not None]
    else:
        return None
    if not counts:
        return None
    try:
        numbers = list(map(parse_number, counts))
    except ValueError:
        return cell
    return sum(numbers) if min(numbers) >= 0 else cell


def unavailable_rows(table: Table, columns: dict[str, Column], ids: list[str], are_paused: bool) -> set[int]:
    """The rows of the vehicles that cannot be hired now. The table gets a warning that names them."""
    unavailable: set[int] = set()
    done = "paused" if are_paused else "left out"
    for name in _UNAVAILABLE:
        if name not in columns:
            continue
        rows = [row for row, cell in enumerate(columns[name]) if cell_text(cell).casefold() in YES]
        if rows:
            table.warn(
                f"{done} {len(rows):,} that it calls {name.removeprefix('is_')} "
                f"({listing(ids[row] for row in rows)}). Pass --column {name}= to take them too."
            )
        unavailable.update(rows)
    return unavailable


def docked_rows(table: Table, columns: dict[str, Column], ids: list[str], axes: list[Column]) -> set[int]:
    """The rows of the vehicles that name a station in place of a location, which the table is warned of."""
    rows = [
        row
        for row, station in enumerate(columns.get("station_id", ()))
        if not is_blank(station) and all(is_blank(axis[row]) for axis in axes)
    ]
    if rows:
        table.warn(
            f"left out {len(rows):,} ({listing(ids[row] for row in rows)}), as the feed gives "
            "only the station of a docked vehicle, and no location."
        )
    return set(rows)
