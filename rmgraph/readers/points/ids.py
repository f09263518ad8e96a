"""Each row's id: its own, or one that is made from its number."""

from collections.abc import Callable, Collection

from rmgraph.events import SENDABLE
from rmgraph.readers.cells.names import parse_names
from rmgraph.readers.column_names import ColumnNames, column_flag, key, words
from rmgraph.readers.faults import Faults
from rmgraph.readers.options import Role
from rmgraph.readers.table import Column, Table, cell_text, is_blank
from rmgraph.values import shown

_LIKE_ID = {"no", "nr", "num", "number", "code", "ref", "reference", "key", "name"}
_LIKE_ID |= {"plate", "vin", "callsign"}
_THINGS = {"vehicle", "cab", "taxi", "car", "van", "truck", "bike", "unit", "driver", "courier", "medallion"}
_THINGS |= {"station", "depot", "order", "booking", "trip", "ride", "job", "call", "rider", "customer"}
_NOT_IDS = {"paid", "prepaid", "unpaid", "valid", "invalid", "grid", "bid", "hybrid", "void", "centroid"}
_MOST_LIKE_ID = 6
NO_ID = 'A request without an "id" gets a made-up one. Give it your own, so that it is safe to send again.'


def find(
    table: Table, header: ColumnNames, role: Role, has_events: bool, taken: Collection[int]
) -> dict[str, int]:
    """The columns that give ids. Failing those, the ones that look as if they did, each under `own NAME`."""
    positions, is_chosen = {"id": header.find("id")}, "id" in header.chosen
    is_open = positions["id"] is None or (table.has_feature_ids and not is_chosen)
    if header.chosen.get("id") != "" and (has_events or is_open):
        for subject in ("request", "server") if has_events else (role.removesuffix("s"),):
            positions[subject] = header.find(subject, f"{subject}_id")
    found = {name: position for name, position in positions.items() if position is not None}
    if is_open and not is_chosen and found.keys() <= {"id"}:
        found |= _lookalikes(header, {*taken, *found.values()})
    return found


def parse(
    named: dict[str, Column], kinds: list[str], table: Table, new_id: Callable[[int], str], faults: Faults
) -> list[str]:
    _weigh_own_ids(table, named)
    column = named.get("id")
    if table.is_json_lines and column is None and "request" not in named and "request" in kinds:
        table.warnings.append(NO_ID)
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
    ids, problems = parse_names(column, table.is_typed)
    for row, problem in problems.items():
        if SENDABLE[kinds[row]].subject:
            faults.add(row, f"id {problem}")
    return ids


def _weigh_own_ids(table: Table, named: dict[str, Column]) -> None:
    """GeoPandas and GDAL number the features that they write. Such a number is no id of the user's."""
    subject = next(
        (name for name in ("request", "server") if not all(map(is_blank, named.get(name, ())))), None
    )
    if not table.has_feature_ids or "id" not in named:
        _warn(table, named, "the rows are named by their numbers")
    elif not all(cell_text(id).isdigit() for id in named["id"] if id is not None):
        if subject and named[subject] != named["id"] and "event" not in named:
            name = next((name for name in table.header if key(name) in (subject, f"{subject}id")), subject)
            _warn(table, {f"own {name}": named[subject]}, "the features' ids are taken")
    elif subject:
        del named["id"]
    else:
        _warn(table, named, "the features' numbers are taken")


def _lookalikes(header: ColumnNames, taken: Collection[int]) -> dict[str, int]:
    """The columns whose names suggest an id, the likeliest first."""

    def rank(name: str) -> int:
        parts = [word for word in words(name) if not word.isdigit()] or [""]
        glued = parts[-1].endswith("id") and parts[-1] not in _NOT_IDS
        if {parts[0], parts[-1]} & {"id", "uuid", "guid", "identifier"} or glued:
            return 0
        return 1 if parts[-1] in _LIKE_ID else 2 if key(name) in _THINGS else 3

    others = {at: rank(name) for at, name in enumerate(header.names) if at not in taken}
    likely = sorted((at for at in others if others[at] < 3), key=others.__getitem__)
    return {f"own {header.names[at]}": at for at in likely[:_MOST_LIKE_ID]}


def _warn(table: Table, named: dict[str, Column], instead: str) -> None:
    """Ids that are made from row numbers mistake tomorrow's first row for today's."""
    for role in (role for role in named if role.startswith("own ")):
        ids, problems = parse_names(named[role])
        if ids and 2 * len(problems) < len(ids) == len(set(ids) - {""}) + len(problems):
            name = role.removeprefix("own ")
            table.warnings.append(
                f"{table.name}: {shown(name)} looks like each row's own id, but {instead}. "
                f"Pass {column_flag('id', name)} to use it, or --column "
                f"id={'id' * ('id' in table.header)} to go on so."
            )
            return
