"""The fields that events are made of. A field has one meaning in every kind of event that has it.

The checks on Python's input, the readers, the commands' flags and the HTTP schema all follow from `BY_NAME`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from rmgraph import limits, values


class FieldType(NamedTuple):
    """What a field can hold."""

    check: Callable[[Any], Any]  # one of the checks in values.py
    schema: dict[str, Any]  # JSON Schema
    metavar: str  # stands for the value in a command's help

    def takes(self, json_type: str) -> bool:
        allowed = self.schema["type"]
        return json_type in allowed if isinstance(allowed, list) else json_type == allowed


class Field(NamedTuple):
    type: FieldType
    help: str


NAME = FieldType(values.name, {"type": "string", "minLength": 1, "maxLength": limits.ID_LENGTH}, "ID")
NAME_OR_NONE = FieldType(values.name_or_none, {"type": "string", "maxLength": limits.ID_LENGTH}, "ID")
SWITCH = FieldType(values.switch, {"type": "boolean"}, "")
OUTCOME = FieldType(
    values.outcome, {"type": "string", "enum": list(values.OUTCOMES)}, "|".join(values.OUTCOMES)
)
COUNT = FieldType(values.capacity, {"type": "integer", "minimum": 0, "maximum": limits.CAPACITY}, "N")
NUMBER = FieldType(values.finite_number, {"type": "number"}, "N")
DURATION = FieldType(values.duration, {"type": "number", "minimum": 0}, "SECONDS")
BEARING = FieldType(values.bearing, {"type": "number", "minimum": 0, "maximum": 360}, "DEGREES")
RADIUS = FieldType(values.radius, {"type": "number", "exclusiveMinimum": 0}, "METRES")
OBJECT = FieldType(values.data, {"type": "object", "additionalProperties": True}, "JSON")
TIME = FieldType(
    values.event_time,
    {"type": ["number", "string"], "description": "Seconds since 1970, or ISO 8601 with a zone."},
    "TIME",
)
PLANNED_TIME = TIME._replace(check=values.planned_time)
TAGS = FieldType(
    values.tags,
    {"type": "array", "items": {"type": "string", "maxLength": limits.TAG_LENGTH}, "maxItems": limits.TAGS},
    "TAG",
)

# `location` and `to` are not listed, because their form depends on the pool.
BY_NAME = {
    "id": Field(NAME, "The request, the server or the block that the event is about."),
    "capacity": Field(COUNT, "How many requests it can have at once."),
    "server": Field(NAME, "The server."),
    "time": Field(TIME, "ISO 8601, or seconds since 1970. Default: now."),
    "needs": Field(TAGS, "A tag that its server must have. Repeatable."),
    "tags": Field(TAGS, "What it offers, as in 'ramp;van'. Repeatable."),
    "priority": Field(NUMBER, "While it waits, a higher one goes first."),
    "pickup_at": Field(PLANNED_TIME, "When it is to be picked up, in a pool with --lead."),
    "assign_to": Field(NAME_OR_NONE, "The server that is to get it, whichever the pool would choose."),
    "if_server": Field(NAME_OR_NONE, "Refuse it unless this server holds the request. '' stands for none."),
    "outcome": Field(OUTCOME, "How it ended. Default: completed if it has a server, and else cancelled."),
    "by_operator": Field(SWITCH, "An operator sends it, so it does not count as hearing from the server."),
    "server_data": Field(OBJECT, "An object that replaces the data which the server was added with."),
    "eta": Field(DURATION, "In how many seconds its server expects to come free."),
    "bearing": Field(BEARING, "Which way it is going, in degrees from north."),
    "until_moved": Field(SWITCH, "The server's next move ends this pause."),
    "radius": Field(RADIUS, "Close every street this near, and not just the nearest."),
    "until": Field(PLANNED_TIME, "When it ends by itself."),
    "force": Field(SWITCH, "Do it even if it cuts off over a tenth of the map."),
    "data": Field(OBJECT, "An object that is stored and given back."),
}
