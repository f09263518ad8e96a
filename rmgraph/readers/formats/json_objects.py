"""JSON objects as the rows of a table: plain records, and GeoJSON features."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

from rmgraph.readers.cells import coordinate_systems
from rmgraph.readers.faults import Faults, shown
from rmgraph.readers.table import Cells, Column, Table


def records_table(
    records: list[Any],
    faults: Faults,
    id_key: str | None = None,
    crs: str | None = None,
    by_line: bool = False,
) -> Table:
    """`id_key` stands in for `id`. `crs` is that of the features' collection."""
    feature_ids, geometry = False, None
    for row, record in enumerate(records):
        if not isinstance(record, dict):
            faults.add(row, f"{shown(record)} is not a JSON object with named fields")
            records[row] = {}
        elif is_feature(record):
            properties = record.get("properties")
            records[row] = dict(properties) if isinstance(properties, dict) else {}
            if record.get("id") is not None and "id" not in map(str.casefold, records[row]):
                records[row]["id"], feature_ids = record["id"], True
            declared = (
                coordinate_systems.named_in(record["geometry"]) or coordinate_systems.named_in(record) or crs
            )
            if coordinate_systems.kind(declared) == "projected" and isinstance(record["geometry"], dict):
                geometry, records[row]["geometry"] = "geometry", {**record["geometry"], "crs": declared}
            else:
                records[row] = _placed(records[row], record["geometry"], row, faults)
        elif dict in map(type, record.values()):
            records[row] = _flattened(record)
    keys = dict.fromkeys(chain.from_iterable(records))
    if not keys and not faults.good().any():
        faults.refuse()
    # One field may be spelled `Lat` in one record and `lat` in the next.
    spellings: dict[str, list[str]] = {}
    for key in keys:
        name = "id" if key == id_key and "id" not in keys else key.strip().casefold()
        spellings.setdefault(name, []).append(key)
    header = [name if name in ("id", geometry) else group[0] for name, group in spellings.items()]
    groups = list(spellings.values())

    def column(group: list[str]) -> Column:
        if len(group) == 1:
            return [record.get(group[0]) for record in records]
        names = set(group)
        return [next((value for key, value in record.items() if key in names), None) for record in records]

    def fetch(wanted: Sequence[int]) -> Cells:
        return Cells({position: column(groups[position]) for position in wanted}, faults)

    return Table(
        faults.name, header, fetch, exact=True, by_line=by_line, geometry=geometry, feature_ids=feature_ids
    )


def is_feature(record: dict[str, Any]) -> bool:
    return "geometry" in record and ("properties" in record or record.get("type") == "Feature")


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    flat = dict(record)
    for key, value in record.items():
        if isinstance(value, dict):
            flat.update((f"{key}.{inner}", item) for inner, item in value.items())
    return flat


def _placed(record: dict[str, Any], geometry: Any, row: int, faults: Faults) -> dict[str, Any]:
    # The geometry is the place, whatever the properties repeat of it.
    record = {key: value for key, value in record.items() if key.strip().casefold() not in ("lat", "lon")}
    record["lon"] = record["lat"] = None
    if geometry is None:
        return record
    kind, position = (
        (geometry.get("type"), geometry.get("coordinates"))
        if isinstance(geometry, dict)
        else (geometry, None)
    )
    if kind == "MultiPoint" and isinstance(position, list) and len(position) == 1:
        kind, position = "Point", position[0]
    if kind != "Point":
        faults.add(row, f"the geometry is {shown(kind)}, not a Point")
    elif not isinstance(position, list) or len(position) < 2:
        faults.add(row, f"the coordinates {shown(position)} are not [longitude, latitude]")
    else:
        record["lon"], record["lat"] = position[:2]
    return record
