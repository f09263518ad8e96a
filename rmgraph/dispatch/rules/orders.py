"""A request's order: its deadline, its changed fields, and which events about it have been seen."""

import zlib
from typing import Any

from rmgraph import values
from rmgraph.dispatch.rules import reports
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Event
from rmgraph.model.edits import Edits
from rmgraph.model.tables import StoredRequest

_MOST_SEEN = 32  # events about one request


def patience_ends(working: WorkingSet, request: StoredRequest, start: float) -> float | None:
    """Its patience starts at this time, or at its `pickup_at` if that is later."""
    patience = working.header.settings.patience
    if patience is None:
        return None
    return patience + (start if request.pickup_at is None else max(start, request.pickup_at))


def change(working: WorkingSet, request: StoredRequest, **fields: Any) -> None:
    """Give a request these values. It keeps the first ones too, as it may be sent again."""
    edits = Edits.of(request)
    for name, value in fields.items():
        edits.first.setdefault(name, getattr(request, name))
        setattr(request, name, value)
    edits.store_in(request)
    working.note_order(request)


def note_answer(working: WorkingSet, event: Event, request: StoredRequest) -> None:
    """An `assign` that is older than this assign, accept or decline will be stale."""
    if reports.is_newest(working, event, request.answered):
        request.answered = reports.time_after(working, event, request.answered)
        working.note_order(request)


def remember(working: WorkingSet, event: Event, request: StoredRequest) -> None:
    """Keep what `was_seen` needs."""
    if event.time is not None:
        edits = Edits.of(request)
        edits.seen = [*edits.seen, _checksum(event)][-_MOST_SEEN:]
        edits.store_in(request)
        working.note_order(request)


def was_seen(event: Event, request: StoredRequest) -> bool:
    """Whether this event has been applied before, with this time."""
    return event.time is not None and _checksum(event) in Edits.of(request).seen


def _checksum(event: Event) -> int:
    return zlib.crc32(ascii((event, event.time, values.data_checksum(event.data))).encode())
