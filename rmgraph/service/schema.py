"""What the OpenAPI schema says of events and answers. It follows from their definitions."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, create_model

from rmgraph import fields
from rmgraph.events import FIELDS, REQUIRED, SENDABLE, SETTINGS
from rmgraph.results import REPLAY_MARKS, Decision, Receipt
from rmgraph.service import limits

_LOCATION = {
    "lat": {"type": "number", "minimum": -90, "maximum": 90},
    "lon": {"type": "number", "minimum": -180, "maximum": 180},
    **{axis: {"type": "number"} for axis in "xyz"},
    "place": fields.NAME.schema,
}


class _FixedSettings(BaseModel):
    """What is fixed when a pool is made."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    metric: str | None = None
    dimensions: int | None = None
    t: float | None = None
    reject_beyond: float | None = None


_CHANGEABLE: dict[str, Any] = {
    name: (bool | None if setting.is_switch else float | None, Field(None, description=setting.help))
    for name, setting in SETTINGS.items()
}
Settings = create_model(
    "Settings",
    __base__=_FixedSettings,
    __doc__="What is left out stays as it is, and null lifts a setting.",
    **_CHANGEABLE,
)


class Error(BaseModel):
    status: str
    error: str
    code: int


def _event(kind: str) -> dict[str, Any]:
    properties: dict[str, Any] = {"event": {"const": kind}}
    for name in FIELDS[kind]:
        properties |= _LOCATION if name == "location" else {name: fields.BY_NAME[name].type.schema}
    required = [name for name in REQUIRED[kind] if name != "location"]
    if kind != "request":
        required.append("event")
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


def location_parameters() -> list[dict[str, Any]]:
    """A place in a query. Which of these it takes depends on the pool."""
    return [
        {"name": name, "in": "query", "required": False, "schema": each} for name, each in _LOCATION.items()
    ]
