"""Answers and log rows as plain values, in the one form that JSON has on the command line and over HTTP."""

import dataclasses
import math
from functools import cache
from typing import Any

from rmgraph.events import FIELDS
from rmgraph.results import REPLAY_MARKS, Explanation, Logged


@cache
def _field_names(kind: type) -> list[str]:
    """In the order of the constructor's arguments, which has the keyword-only ones last."""
    return [item.name for item in sorted(dataclasses.fields(kind), key=lambda item: item.kw_only is True)]


def fields(result: Any) -> dict[str, Any]:
    """A result's fields, without the marks of a replay: that prints as its first answer did."""
    found = {name: getattr(result, name) for name in _field_names(result.__class__)}
    if "decided" in found:
        found["decided"] = list(map(fields, found["decided"]))
        for mark in REPLAY_MARKS:
            found.pop(mark, None)
    return found


def log_row(row: Logged) -> dict[str, Any]:
    """The event's fields as a file would have them, and then those of its answer."""
    given = {name: getattr(row.event, name) for name in FIELDS[row.event.kind]}
    given = {
        name: "off" if value == math.inf else value for name, value in given.items()
    }  # JSON has no infinity
    record = {"step": row.step, "time": None, "event": row.event.kind} | given | fields(row.answer)
    record |= {"declined_by": given["server"], "data": given["data"]} if "server" in given else {}
    return record | {"time": row.time, "sent_time": row.event.time}


def explanation(found: Explanation) -> dict[str, Any]:
    facts = dataclasses.asdict(found)
    return dict(facts.pop("decision") | facts)
