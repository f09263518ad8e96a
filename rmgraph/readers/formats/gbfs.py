"""What the GBFS feeds of shared vehicles say in their own way, also once they are saved as tables."""

import json
from contextlib import suppress
from typing import Any

from rmgraph.readers.cells.numbers import parse_number
from rmgraph.readers.column_names import ColumnNames
from rmgraph.readers.faults import listing
from rmgraph.readers.table import YES, Column, Table, is_blank, label

_UNAVAILABLE = ("is_disabled", "is_reserved")
# A station's docks, and then a virtual station's spaces, by type of vehicle: in GBFS 3, and in 2.1 to 2.3.
_CAPACITIES = (
    "vehicle_docks_capacity",
    "vehicle_type_capacity",
    "vehicle_types_capacity",
    "vehicle_capacity",
)


def id_key(document: dict[str, Any], path: list[str], records: list[Any]) -> str | None:
    """The field that a feed has for an id."""
    if path[-1:] == ["stations"]:
        return "station_id"
    first = records[0] if records and isinstance(records[0], dict) else {}
    is_feed = path[-1:] in (["bikes"], ["vehicles"]) and (
        "last_updated" in document or "is_disabled" in first
    )
    return next((name for name in ("bike_id", "vehicle_id") if is_feed and name in first), None)


def find(header: ColumnNames) -> dict[str, int]:
    """These columns of a table of servers."""
    names = [*_UNAVAILABLE, *(() if "capacity" in header.chosen else _CAPACITIES)]
    return {name: position for name in names if (position := header.find(name)) is not None}


def capacities(named: dict[str, Column]) -> Column | None:
    """Each row's `capacity` or, where it has none, the sum over its types of vehicle."""
    columns = [list(map(_total, named[name])) for name in _CAPACITIES if name in named]
    columns = [column for column in columns if any(total is not None for total in column)]
    if not columns:
        return named.get("capacity")
    summed = [next(filter(None, totals), 0 if 0 in totals else None) for totals in zip(*columns, strict=True)]
    own = named.get("capacity", summed)
    return [total if is_blank(cell) else cell for cell, total in zip(own, summed, strict=True)]


def _total(cell: Any) -> Any:
    """None if it does not count by type. A count that is no number comes back as it is, to be refused."""
    if isinstance(cell, str) and cell.startswith(("[", "{")):
        with suppress(ValueError, RecursionError):
            cell = json.loads(cell.replace("'", '"'))
    if isinstance(cell, list):
        counts = [item.get("count") if isinstance(item, dict) else item for item in cell]
    elif isinstance(cell, dict):
        counts = [count for count in cell.values() if count is not None]
    else:
        return None
    with suppress(ValueError):
        if min(numbers := list(map(parse_number, counts)), default=0) >= 0:
            return sum(numbers) if numbers else None
    return cell


def unavailable(table: Table, named: dict[str, Column], ids: list[str]) -> set[int]:
    """The rows of the vehicles that cannot be hired now."""
    rows: set[int] = set()
    for name in filter(named.__contains__, _UNAVAILABLE):
        found = [row for row, cell in enumerate(named[name]) if label(cell).casefold() in YES]
        if found:
            table.warnings.append(
                f"{table.name}: left out {len(found):,} that it calls {name.removeprefix('is_')} "
                f"({listing(ids[row] for row in found)}). Pass --column {name}= to take them too."
            )
        rows.update(found)
    return rows
