"""An order changes. For each field the newest value wins, and the request goes on from where it stands."""

import math
from typing import Any

from rmgraph import values
from rmgraph.dispatch.effects import Settled
from rmgraph.dispatch.rules import (
    assignments,
    bookings,
    by_hand,
    orders,
    pricing,
    redeciding,
    reports,
    waiting,
)
from rmgraph.dispatch.rules.eligibility import Options
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Amend
from rmgraph.model.edits import Edits
from rmgraph.model.tables import StoredRequest

FIELDS = ("location", "needs", "priority", "pickup_at", "data")


def ignores_pickup(working: WorkingSet, event: Amend, request: StoredRequest) -> bool:
    return event.pickup_at is not None and working.header.settings.lead is None and request.booked is None


def given(working: WorkingSet, event: Amend, request: StoredRequest) -> dict[str, Any]:
    """The fields that the event states, in their stored form."""
    stored_forms = {
        "location": event.location,
        "needs": list(event.needs or ()) or None,
        "priority": event.priority or None,
        "pickup_at": event.pickup_at,
        "data": values.data_text(event.data),
    }
    if ignores_pickup(working, event, request):
        del stored_forms["pickup_at"]
    return {name: value for name, value in stored_forms.items() if getattr(event, name) is not None}


def newest(working: WorkingSet, event: Amend, request: StoredRequest) -> dict[str, Any]:
    """Those of them that are not older than the stored ones."""
    times = Edits.of(request).times
    fields = given(working, event, request)
    return {
        name: value for name, value in fields.items() if reports.is_newest(working, event, times.get(name))
    }


def changes(working: WorkingSet, event: Amend, request: StoredRequest) -> dict[str, Any]:
    """And those of the newest that differ from the stored ones."""
    fields = newest(working, event, request)
    return {name: value for name, value in fields.items() if value != getattr(request, name)}


def apply(working: WorkingSet, event: Amend, request: StoredRequest) -> None:
    """If the change is to more than the priority and the data, all servers must be in memory."""
    changed = changes(working, event, request)
    _note_times(working, event, request)
    orders.change(working, request, **changed)
    pricing.remember_change(working, request)
    if request.booked is not None:
        bookings.book(working, request)
    elif "pickup_at" in changed and bookings.is_ahead(working, request.pickup_at):
        _book_again(working, request)
    else:
        _go_on(working, request, changed)


def _note_times(working: WorkingSet, event: Amend, request: StoredRequest) -> None:
    edits = Edits.of(request)
    for name in newest(working, event, request):
        if (time := reports.time_after(working, event, edits.times.get(name))) is not None:
            edits.times[name] = time
    edits.store_in(request)
    orders.remember(working, event, request)


def _book_again(working: WorkingSet, request: StoredRequest) -> None:
    if request.waiting:
        waiting.leave(working, request, "unserved")
    elif request.server is not None:
        _take_back(working, request)
    request.awaited = None
    bookings.book(working, request)
    assignments.note_decision(working, request)


def _go_on(working: WorkingSet, request: StoredRequest, changed: dict[str, Any]) -> None:
    if "pickup_at" in changed and request.expires is not None:
        request.expires = orders.patience_ends(working, request, working.now) or request.expires
        working.changes.decisions[request.id] = request
    affects_choice = "location" in changed or "needs" in changed
    if request.waiting:
        if changed.keys() - {"data"}:
            waiting.requeue(working, request)
    elif affects_choice and request.server is None:
        redeciding.decide_anew(working, request)
    elif affects_choice:
        _check_holder(working, request, changed)


def _check_holder(working: WorkingSet, request: StoredRequest, changed: dict[str, Any]) -> None:
    """Only what is new is checked, so the holder's duty and a later change of its vehicle do not count."""
    row = working.row_of(request.server or "")
    new_cost = Options(working, request).choice(row).cost if "location" in changed else None
    unmet = by_hand.unmet(working, row, changed.get("needs") or (), new_cost or 0.0)
    if new_cost == math.inf or (unmet and not request.is_by_hand):
        _take_back(working, request)
        redeciding.decide_anew(working, request)
        return
    working.warnings += by_hand.in_words(request, unmet)
    if new_cost is not None:
        assignments.change_cost(working, request, new_cost)


def _take_back(working: WorkingSet, request: StoredRequest) -> None:
    working.effects.note(Settled(request, "amend", request.server))
    assignments.take_back(working, request, "amend")
