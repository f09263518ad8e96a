"""Rows that can be read, but probably not as they were meant."""

from collections.abc import Iterable

from rmgraph.events import FIELDS, SENDABLE
from rmgraph.readers.faults import LISTED, Faults, shown
from rmgraph.readers.header import ColumnNames, key
from rmgraph.readers.table import Column, Table, is_blank, label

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
NO_ID = 'A request without an "id" gets a made-up one. Give it your own, so that it is safe to send again.'


def find_like_event(header: ColumnNames) -> dict[str, int]:
    """The columns that may hold the kind of event, unless `--column event=` has settled that."""
    if "event" in header.chosen:
        return {}
    return {f"like {name}": at for at, name in enumerate(header.names) if key(name) in _LIKE_EVENT}


def refuse_misnamed_events(table: Table, named: dict[str, Column], faults: Faults) -> None:
    """Such a row would become a customer's request. In a table, a job may well be of the type "move"."""
    kinds = {kind for kind, event in SENDABLE.items() if table.by_line or event.once} - {"request"}
    for name in (name.removeprefix("like ") for name in named if name.startswith("like ")):
        for row, cell in enumerate(named[f"like {name}"]):
            kind = label(cell).casefold()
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
        for name in unknown[:LISTED]
    )
