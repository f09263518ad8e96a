"""Rows that can be read, but probably not as they were meant."""

from collections.abc import Iterable, Sequence

import numpy as np

from rmgraph import limits
from rmgraph.events import FIELDS, SENDABLE
from rmgraph.metrics import Floats
from rmgraph.readers.cells import coordinate_systems
from rmgraph.readers.column_names import ColumnNames, key
from rmgraph.readers.faults import MAX_LISTED, Faults, listing
from rmgraph.readers.points.location_columns import as_degrees
from rmgraph.readers.table import Column, Table, cell_text, is_blank
from rmgraph.values import shown

_LIKE_EVENT = (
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


def find_like_event(header: ColumnNames) -> dict[str, int]:
    """The columns that may hold the kind of event, unless `--column event=` has settled that."""
    if "event" in header.chosen:
        return {}
    return {f"like {name}": at for at, name in enumerate(header.names) if key(name) in _LIKE_EVENT}


def refuse_misnamed_events(table: Table, named: dict[str, Column], faults: Faults) -> None:
    """Such a row would become a customer's request. In a table, a job may well be of the type "move"."""
    kinds = {kind for kind, event in SENDABLE.items() if table.is_json_lines or event.once} - {"request"}
    for name in (name.removeprefix("like ") for name in named if name.startswith("like ")):
        for row, cell in enumerate(named[f"like {name}"]):
            kind = cell_text(cell).casefold()
            if kind in kinds and ("event" not in named or is_blank(named["event"][row])):
                faults.add(
                    row,
                    f'there is no "event", but {shown(name)} is {shown(cell)}. Call that field "event", '
                    "or pass --column event= if every row is a request",
                )


def warn_of_unknown_keys(table: Table, named: dict[str, int], axes: Iterable[int], kinds: list[str]) -> None:
    """A misspelt key would be dropped without a word."""
    meant = {"id", "event", "order", *(field for kind in set(kinds) for field in FIELDS[kind])}
    meant.update(SENDABLE[kind].subject or "" for kind in set(kinds))
    positions = [*axes, *(at for name, at in named.items() if name in meant or name.startswith("keep "))]
    used = {table.header[at].partition(".")[0] for at in positions}
    unknown = [name for name in dict.fromkeys(n.partition(".")[0] for n in table.header) if name not in used]
    table.warnings.extend(
        f'The key {shown(name)} is unknown here, and is ignored. To store it, put it in "data" or pass '
        "--keep."
        for name in unknown[:MAX_LISTED]
    )


def warn_of_degrees(table: Table, names: Sequence[str], points: Floats, way_out: str = "") -> None:
    """A degree of longitude is shorter than one of latitude, so a plane gives the wrong nearest server."""
    points = points[(np.abs(points) <= limits.COORDINATE).all(axis=1) & points.any(axis=1)][:10_000, :2]
    if points.shape[1] < 2 or not (points % 1).any():
        return
    low, high = np.quantile(points, [0.02, 0.98], axis=0)
    extent, offset = (high - low).max(), np.hypot(*np.clip(0, low, high))
    # Places crowd far from 0,0, and are given finely. Points drawn in a square are not.
    is_fine = bool((np.abs(points * 1_000 - np.round(points * 1_000)) > 1e-6).any())
    if offset > max(5, extent / 2) and (extent < 1 or is_fine):
        for order in (slice(None), slice(None, None, -1)):
            if coordinate_systems.could_be_degrees(points[:, order]):
                flags = as_degrees(*names[:2][order]) if len(names) > 1 else "--metric geo"
                table.warnings.append(
                    f"{table.name}: the coordinates in {listing(names[:2])} look like degrees, but are read "
                    f"as points in a plane. For metres on the globe, start again with {way_out or flags}."
                    + " If they are not degrees, pass --metric euclidean."
                    * (not way_out)
                )
                return
