"""The log: each event that changed the pool, with its time and its answer. One entry holds a whole commit."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Any

from rmgraph.errors import StoreError
from rmgraph.events import FIELDS, KINDS
from rmgraph.model.tables import Columns
from rmgraph.results import Answer, Decision, Logged, Receipt

# Past this many, other controllers are quicker to read the pool afresh than to ask for each server.
_MOST_TOUCHED = 10_000
_ANSWER_FIELDS: dict[type, tuple[str, ...]] = {
    kind: tuple(item.name for item in fields(kind) if item.metadata.get("logged", True))
    for kind in (Decision, Receipt)
}
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


@dataclass(slots=True)
class Entry:
    first: int  # the step of its first event
    step: int  # and of its last
    time: float | None  # of its last event
    token: str  # tells a controller that has lost its connection whether this commit was its own
    touched: str | None  # JSON: the ids of the servers that changed, or whose pairs did; None for too many
    events: str | None  # JSON; None if it was not read

    @classmethod
    def of(cls, logged: Sequence[Logged], token: str = "", touched: list[str] | None = None) -> "Entry":
        """The events go in columns. A column with one value has that in every row, and a missing one null."""
        events, answers = [row.event for row in logged], [row.answer for row in logged]
        event_fields = _union(FIELDS[kind] for kind in {event.kind for event in events})
        answer_fields = _union(_ANSWER_FIELDS[kind] for kind in set(map(type, answers)))
        tables = {
            "when": _columns(logged, ("step", "time")),
            "event": _columns(events, ("kind", *event_fields)),
            "answer": _columns(answers, answer_fields),
        }
        listed = None if touched is None or len(touched) > _MOST_TOUCHED else _encode(touched)
        return cls(logged[0].step, logged[-1].step, logged[-1].time, token, listed, _encode(tables))

    def logged(self) -> list[Logged]:
        try:
            tables = json.loads(self.events or "")
            count = len(tables["when"]["step"])
            rows = zip(*(_rows(tables[name], count) for name in ("when", "event", "answer")), strict=True)
            return [
                Logged(when["step"], when.get("time"), _event(event), _answer(answer))
                for when, event, answer in rows
            ]
        except (ValueError, TypeError, LookupError, AttributeError):
            raise StoreError(f"The log is damaged between steps {self.first} and {self.step}.") from None


ENTRY_FIELDS = tuple(item.name for item in fields(Entry))


def touched_servers(entries: Sequence[Entry], after: int, to: int) -> list[str] | None:
    """The servers that changed after one step and up to another, or None if these entries cannot tell."""
    ids: list[str] = []
    for entry in entries:
        if entry.first != after + 1 or entry.touched is None:
            return None
        ids += json.loads(entry.touched)
        after = entry.step
    return ids if after == to else None


def _union(groups: Iterable[tuple[str, ...]]) -> list[str]:
    return sorted({name for group in groups for name in group})


def _columns(records: Sequence[Any], names: Sequence[str]) -> Columns:
    table = {}
    for name in names:
        try:
            column = list(map(attrgetter(name), records))
        except AttributeError:
            column = [getattr(record, name, None) for record in records]
        if column[0] != column[-1] or column.count(column[0]) < len(column):
            table[name] = column
        elif column[0] is not None:
            table[name] = column[:1]
    return table


def _rows(table: Columns, count: int) -> list[dict[str, Any]]:
    columns = [column if len(column) == count else column * count for column in table.values()]
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def _event(row: dict[str, Any]) -> Any:
    kind = KINDS[row["kind"]]
    values = {name: row[name] for name in FIELDS[kind.kind] if row.get(name) is not None}
    return kind(
        **{name: tuple(value) if isinstance(value, list) else value for name, value in values.items()}
    )


def _answer(row: dict[str, Any]) -> Answer:
    kind = Receipt if row.get("seq") is None else Decision
    values: dict[str, Any] = {name: row.get(name) for name in _ANSWER_FIELDS[kind]}
    return kind(**values)
