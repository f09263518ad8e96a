"""Each row's id: its own, or one that is generated from its number.

Ids come from the column `id`, or from one that is named after the event's subject: `request` or `server`. A
*lookalike* is another column that seems to hold ids, such as `order_no`. It is never read as the id, but the
user is warned of it, because generated ids would mistake tomorrow's first row for today's.
"""

from collections.abc import Callable, Collection

from rmgraph.events import SENDABLE
from rmgraph.readers.cells.names import parse_names
from rmgraph.readers.column_names import ColumnNames, column_flag, key, only_found, words
from rmgraph.readers.faults import Faults
from rmgraph.readers.formats.gtfs_realtime import VEHICLE_ID
from rmgraph.readers.options import Role
from rmgraph.readers.table import Column, Table, cell_text, is_blank
from rmgraph.values import shown

_SUBJECTS = ("request", "server")
_ID_WORDS = {"id", "uuid", "guid", "identifier"}
_WORDS_LIKE_ID = {"no", "nr", "num", "number", "code", "ref", "reference", "key", "name"}
_WORDS_LIKE_ID |= {"plate", "vin", "callsign"}
_THINGS = {"vehicle", "cab", "taxi", "car", "van", "truck", "bike", "unit", "driver", "courier", "medallion"}
_THINGS |= {"station", "depot", "order", "booking", "trip", "ride", "job", "call", "rider", "customer"}
# These only happen to end in "id".
_NOT_IDS = {"paid", "prepaid", "unpaid", "valid", "invalid", "grid", "bid", "hybrid", "void", "centroid"}
_MAX_LOOKALIKES = 6
_NO_ID = 'A request without an "id" gets a made-up one. Give it your own, so that it is safe to send again.'


def find_columns(
    table: Table, header: ColumnNames, role: Role, has_events: bool, taken: Collection[int]
) -> tuple[dict[str, int], dict[str, int]]:
    """The positions of the columns that give ids, by role, and those of the lookalikes, by name.

    `taken` are the columns that are read as something else.
    """
    if header.chosen.get("id") == "":
        return {}, {}
    positions = {"id": header.find("id")}
    vehicle_id = header.named(VEHICLE_ID) if table.is_feed_of_vehicles else None
    if vehicle_id is not None and "id" not in header.chosen:
        # An entity's id holds only in its own snapshot, so a report by it could move the wrong vehicle.
        if has_events:
            positions["id"] = vehicle_id
        elif role == "servers":
            positions[VEHICLE_ID] = vehicle_id
    # A feature's id may be only its number, so it does not settle the matter.
    is_settled = "id" in header.chosen or (positions["id"] is not None and not table.has_feature_ids)
    if has_events or not is_settled:
        subjects = _SUBJECTS if has_events else (role.removesuffix("s"),)
        for subject in subjects:
            positions[subject] = header.find(subject, f"{subject}_id")
    found = only_found(positions)
    if is_settled or not found.keys().isdisjoint(_SUBJECTS):
        return found, {}
    return found, _find_lookalikes(header, {*taken, *found.values()})


def require(header: ColumnNames, kind: str, roles: Collection[str], lookalikes: Collection[str]) -> None:
    """Refuse a table of one kind of event, if none of its columns' `roles` says whom the events are about."""
    event = SENDABLE[kind]
    if event.subject is not None and not event.introduces and not {"id", event.subject} & set(roles):
        flag = column_flag("id", next(iter(lookalikes), "NAME"))
        raise header.missing(f"id to say which {event.subject} each {kind} is about", f"Pass {flag}")


def parse(
    table: Table,
    columns: dict[str, Column],
    lookalikes: dict[str, Column],
    kinds: list[str],
    new_id: Callable[[int], str],
    faults: Faults,
) -> list[str]:
    """The id of each row. `columns` are the table's by role, and `new_id` generates an id for a row."""
    id_column = columns.get("id")
    if columns.get(VEHICLE_ID, id_column) != id_column:
        table.warn(
            "the servers take their entities' ids, which differ from the vehicles'. "
            f"To move them by later snapshots, pass --column id={VEHICLE_ID}."
        )
    if table.has_feature_ids and id_column is not None:
        if not _keeps_feature_ids(table, columns, lookalikes):
            id_column = None
    else:
        _warn_of_lookalike(table, lookalikes, "the rows are named by their numbers")
    if table.is_json_lines and id_column is None and "request" not in columns and "request" in kinds:
        table.warnings.append(_NO_ID)
    if id_column is None and columns.keys().isdisjoint((*_SUBJECTS, "event")):
        return list(map(new_id, range(len(kinds))))
    if id_column is None or "event" in columns:
        id_column = _fill_blanks(id_column, columns, kinds, new_id)
    ids, problems = parse_names(id_column, keep_spaces=table.is_typed)
    for row, problem in problems.items():
        if SENDABLE[kinds[row]].subject:  # A tick needs no id.
            faults.add(row, f"id {problem}")
    return ids


def _fill_blanks(
    id_column: Column | None, columns: dict[str, Column], kinds: list[str], new_id: Callable[[int], str]
) -> Column:
    """A blank id is taken from the subject's column. Without an `id` column, a new subject gets a new id."""
    filled: Column = [None] * len(kinds) if id_column is None else list(id_column)
    for row, kind in enumerate(kinds):
        if not is_blank(filled[row]):
            continue
        event = SENDABLE[kind]
        if event.subject is not None and event.subject in columns:
            filled[row] = columns[event.subject][row]
        if id_column is None and event.introduces and is_blank(filled[row]):
            filled[row] = new_id(row)
    return filled


def _keeps_feature_ids(table: Table, columns: dict[str, Column], lookalikes: dict[str, Column]) -> bool:
    """Whether GeoJSON features' own ids are used. If so, a column that may be better gets a warning.

    GeoPandas and GDAL number the features that they write, so numbers give way to a subject's column.
    """
    feature_ids = columns["id"]
    filled_subjects = [name for name in _SUBJECTS if not all(map(is_blank, columns.get(name, ())))]
    subject = filled_subjects[0] if filled_subjects else None
    are_numbers = all(cell_text(cell).isdigit() for cell in feature_ids if cell is not None)
    if are_numbers:
        if subject:
            return False
        _warn_of_lookalike(table, lookalikes, "the features' numbers are taken")
    elif subject and columns[subject] != feature_ids and "event" not in columns:
        name = next((name for name in table.header if key(name) in (subject, f"{subject}id")), subject)
        _warn_of_lookalike(table, {name: columns[subject]}, "the features' ids are taken")
    return True


def _find_lookalikes(header: ColumnNames, taken: Collection[int]) -> dict[str, int]:
    """The columns whose names suggest an id, the likeliest first."""
    ranked = []
    for position, name in enumerate(header.names):
        if position not in taken and (rank := _rank_as_id(name)) is not None:
            ranked.append((rank, position))
    return {header.names[position]: position for _, position in sorted(ranked)[:_MAX_LOOKALIKES]}


def _rank_as_id(name: str) -> int | None:
    """0 for a name like `order_id`, 1 for one like `order_no`, 2 for one like `order`, and else None."""
    parts = [word for word in words(name) if not word.isdigit()]
    if not parts:
        return None
    first, last = parts[0], parts[-1]
    if first in _ID_WORDS or last in _ID_WORDS or (last.endswith("id") and last not in _NOT_IDS):
        return 0
    if last in _WORDS_LIKE_ID:
        return 1
    return 2 if key(name) in _THINGS else None


def _warn_of_lookalike(table: Table, lookalikes: dict[str, Column], instead: str) -> None:
    """Warn of the first column whose cells could be ids. `instead` says what the ids are now."""
    for name, column in lookalikes.items():
        if _could_be_ids(column):
            current_choice = "id" if "id" in table.header else ""
            table.warnings.append(
                f"{table.name}: {shown(name)} looks like each row's own id, but {instead}. "
                f"Pass {column_flag('id', name)} to use it, or --column id={current_choice} to go on so."
            )
            return


def _could_be_ids(column: Column) -> bool:
    """Whether most rows have a name in this column, and no two have the same."""
    names, problems = parse_names(column)
    named_rows = len(names) - len(problems)
    return named_rows > len(problems) and len(set(names) - {""}) == named_rows
