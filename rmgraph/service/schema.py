"""What the OpenAPI schema says of events and answers. It follows from their definitions."""

from typing import Any

from pydantic import BaseModel, ConfigDict, TypeAdapter

from rmgraph import limits as input_limits
from rmgraph.events import FIELDS, REQUIRED, SENDABLE
from rmgraph.results import REPLAY_MARKS, Decision, Receipt
from rmgraph.service import limits

_NAME = {"type": "string", "minLength": 1, "maxLength": input_limits.ID_LENGTH}
_TAGS = {
    "type": "array",
    "items": {"type": "string", "maxLength": input_limits.TAG_LENGTH},
    "maxItems": input_limits.TAGS,
}
_FIELDS: dict[str, dict[str, Any]] = {
    "id": _NAME,
    "server": _NAME,
    "capacity": {"type": "integer", "minimum": 0, "maximum": input_limits.CAPACITY},
    "needs": _TAGS,
    "tags": _TAGS,
    "priority": {"type": "number"},
    "time": {"type": ["number", "string"], "description": "Seconds since 1970, or ISO 8601 with a zone."},
    "data": {"type": "object"},
}
_LOCATION = {
    "lat": {"type": "number", "minimum": -90, "maximum": 90},
    "lon": {"type": "number", "minimum": -180, "maximum": 180},
    **{axis: {"type": "number"} for axis in "xyz"},
    "place": _NAME,
}


class Settings(BaseModel):
    """What is left out stays as it is, and null lifts `patience`, `window` or `max_cost`."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    metric: str | None = None
    dimensions: int | None = None
    t: float | None = None
    reject_beyond: float | None = None
    learn: bool | None = None
    patience: float | None = None
    window: float | None = None
    max_cost: float | None = None


class Error(BaseModel):
    status: str
    error: str
    code: int


def _event(kind: str) -> dict[str, Any]:
    properties = {"event": {"const": kind}} | {
        name: _FIELDS[name] for name in FIELDS[kind] if name != "location"
    }
    required = [name for name in REQUIRED[kind] if name != "location"] + ["event"] * (kind != "request")
    properties |= _LOCATION if "location" in FIELDS[kind] else {}
    return {
        "type": "object",
        "description": SENDABLE[kind].__doc__,
        "properties": properties,
        "required": required,
    }


def components() -> dict[str, Any]:
    found: dict[str, Any] = TypeAdapter(Decision | Receipt).json_schema(
        ref_template="#/components/schemas/{model}"
    )["$defs"]
    for answer in found.values():
        answer["properties"] = {
            name: value for name, value in answer["properties"].items() if name not in REPLAY_MARKS
        }
    answers = [{"$ref": f"#/components/schemas/{name}"} for name in ("Decision", "Receipt", "Error")]
    return found | {
        "Event": {"anyOf": list(map(_event, SENDABLE))},
        "Answer": {"anyOf": answers},
        "Settings": Settings.model_json_schema(),
    }


def json_of(name: str, *, or_list: bool = False) -> dict[str, Any]:
    one = {"$ref": f"#/components/schemas/{name}"}
    many = {"type": "array", "items": one, "maxItems": limits.LIST_LENGTH}
    return {"content": {"application/json": {"schema": {"anyOf": [one, many]} if or_list else one}}}
