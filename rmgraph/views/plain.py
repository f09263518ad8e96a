"""Answers and log rows as plain values, in the one form that JSON has on the command line and over HTTP."""

import dataclasses
import math
from functools import cache
from typing import Any

from rmgraph.events import FIELDS, NEWER, Decline, Location
from rmgraph.results import REPLAY_MARKS, Assignment, Explanation, Logged, Standby, optional_fields


@cache
def _field_names(kind: type) -> list[str]:
    """In the order of the constructor's arguments, which has the keyword-only ones last."""
    return [item.name for item in sorted(dataclasses.fields(kind), key=lambda item: item.kw_only is True)]


def fields(result: Any) -> dict[str, Any]:
    """A result's fields, without the marks of a replay: that prints as its first answer did."""
    found = {name: getattr(result, name) for name in _field_names(result.__class__)}
    for name, default in optional_fields(result.__class__).items():
        if found[name] == default:
            del found[name]
    for name in found.keys() & ("timeline", "blocks"):
        found[name] = list(map(fields, found[name]))
    if "decided" in found:
        found["decided"] = list(map(fields, found["decided"]))
        for mark in REPLAY_MARKS:
            found.pop(mark, None)
    return found


def log_row(row: Logged) -> dict[str, Any]:
    """The event's fields as a file would have them, and then those of its answer."""
    given = {name: getattr(row.event, name) for name in FIELDS[row.event.kind]}
    for name, value in list(given.items()):
        if value == math.inf:  # which JSON does not have
            given[name] = "off"
        elif value is None and name in NEWER[row.event.kind]:
            del given[name]
    record = {"step": row.step, "time": None, "event": row.event.kind} | given | fields(row.answer)
    if isinstance(row.event, Decline):
        record |= {"declined_by": given["server"], "data": given["data"]}
    return record | {"time": row.time, "sent_time": row.event.time}


def explanation(found: Explanation) -> dict[str, Any]:
    facts = dataclasses.asdict(found)
    del facts["decision"]
    return fields(found.decision) | facts


def place(location: Location | None, axes: list[str], prefix: str = "") -> dict[str, Any]:
    """A location in the pool's own columns."""
    cells = [location] if isinstance(location, str) else location or [None] * len(axes)
    return {prefix + axis: cell for axis, cell in zip(axes, cells, strict=True)}


def exported(found: Assignment, axes: list[str]) -> dict[str, Any]:
    """Every field, with the two locations in the pool's own columns."""
    record: dict[str, Any] = {}
    for name in _field_names(Assignment):
        if name in ("location", "server_location"):
            record |= place(getattr(found, name), axes, name.removesuffix("location"))
        else:
            record[name] = getattr(found, name)
    return record | {"timeline": list(map(fields, found.timeline))}


def open_request(found: Assignment, axes: list[str]) -> dict[str, Any]:
    """Its place is there twice: as `location`, and in the pool's own columns."""
    return fields(found) | place(found.location, axes)


def standby(advice: Standby, axes: list[str]) -> dict[str, Any]:
    """Its place is in the pool's own columns, as a `move` takes it."""
    return {"server": advice.server, **place(advice.location, axes), "cost": advice.cost}
