"""The OpenAPI schema. It follows from the definitions of the events, the settings and the results."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, create_model

from rmgraph import fields, results
from rmgraph.events import FIELDS, KINDS, REQUIRED, SENDABLE, SETTINGS
from rmgraph.service import limits
from rmgraph.views import sight

Schema = dict[str, Any]

_RESULTS = (
    results.Decision,
    results.Receipt,
    results.Assignment,
    results.Explanation,
    results.ServerState,
    results.ServerWithRequests,
    results.Candidate,
    results.Standby,
    results.Status,
    results.Period,
    results.ServerPeriod,
)
_TEXT = {"type": "string"}
_INTEGER = {"type": "integer"}
_LOCATION = {
    "lat": {"type": "number", "minimum": -90, "maximum": 90},
    "lon": {"type": "number", "minimum": -180, "maximum": 180},
    **{axis: {"type": "number"} for axis in "xyz"},
    "place": fields.NAME.schema,
}
_TO = {
    "description": "The destination: its coordinates, with the latitude first, or a place's name.",
    "anyOf": [{"type": "array", "items": {"type": "number"}}, _TEXT],
}
_DESTINATION = {"to": _TO} | {f"to_{axis}": each for axis, each in _LOCATION.items()}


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


class TokenOrder(BaseModel):
    """Whom a narrow token is for. `tracker` and `scope` say the same."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    server: str | None = None
    request: str | None = None
    tracker: bool = False
    scope: Literal["positions"] | None = None
    lifetime: str | float | None = Field(None, alias="for", description="Seconds, or text such as 12h.")


def _named(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _list_of(name: str) -> Schema:
    return {"type": "array", "items": _named(name)}


def _or_null(schema: Schema) -> Schema:
    return {"anyOf": [schema, {"type": "null"}]}


def _object(required: Schema, optional: Schema | None = None) -> Schema:
    return {"type": "object", "properties": (optional or {}) | required, "required": list(required)}


def _joined(*objects: Schema, without: str | None = None) -> Schema:
    """An object with the fields of all these."""
    properties = {name: field for each in objects for name, field in each["properties"].items()}
    required = {name for each in objects for name in each["required"]}
    properties.pop(without, None)
    return _object({name: properties[name] for name in properties if name in required}, properties)


def _tidied(schema: Schema) -> Schema:
    """Generators take a field with a default for a required one, and would send it in every call."""
    properties = {
        name: {key: value for key, value in field.items() if key not in ("default", "title")}
        for name, field in schema["properties"].items()
    }
    if "data" in properties:
        properties["data"] = _or_null(fields.OBJECT.schema)
    return schema | {"properties": properties}


def _events() -> dict[str, Schema]:
    found = {}
    for kind, definition in SENDABLE.items():
        properties: Schema = {"event": {"type": "string", "const": kind}}
        for name in FIELDS[kind]:
            if name == "location":
                properties |= _LOCATION
            elif name == "to":
                properties |= _DESTINATION
            else:
                properties[name] = {"description": fields.BY_NAME[name].help} | fields.BY_NAME[
                    name
                ].type.schema
        # Which columns a location has depends on the pool. An event without a kind is a request.
        required = [name for name in REQUIRED[kind] if name != "location"]
        if kind != "request":
            required.append("event")
        found[f"{definition.__name__}Event"] = {
            "type": "object",
            "description": definition.__doc__,
            "properties": properties,
            "required": required,
        }
    return found | {"Event": {"anyOf": list(map(_named, found))}}


def _results() -> dict[str, Schema]:
    """Each result as `plain.fields` gives it."""
    adapter: TypeAdapter[Any] = TypeAdapter(tuple[_RESULTS])  # type: ignore[valid-type]
    found = {}
    for name, schema in adapter.json_schema(ref_template=_named("{model}")["$ref"])["$defs"].items():
        found[name] = _tidied(schema)
        properties = found[name]["properties"]
        if "decided" in properties:
            for mark in results.REPLAY_MARKS:
                properties.pop(mark, None)
        optional = results.optional_fields(getattr(results, name))
        found[name]["required"] = [field for field in properties if field not in optional]
    return found


def _log_row(of: dict[str, Schema]) -> Schema:
    """As `plain.log_row` gives it: an event's fields, and then those of its answer."""
    time = _or_null({"type": "number"})
    of_events = {name: _or_null(field.type.schema) for name, field in fields.BY_NAME.items()}
    of_settings = {name: {"type": ["number", "boolean", "string", "null"]} for name in SETTINGS}
    others = {
        "location": _or_null(of["Assignment"]["properties"]["location"]),
        "declined_by": _TEXT,
        "to": _or_null(_TO),
        "expect": _INTEGER,
        "trips": _INTEGER,
        "number": _or_null(_INTEGER),
    }
    of_answers = of["Receipt"]["properties"] | of["Decision"]["properties"]
    always = {
        "step": _INTEGER,
        "time": time,
        "sent_time": time,
        "event": {"type": "string", "enum": list(KINDS)},
        **{name: of["Receipt"]["properties"][name] for name in ("request", "server", "status", "decided")},
    }
    return _object(always, of_events | of_settings | others | of_answers)


def _ride(of_request: Schema) -> Schema:
    """As `riders.ride` gives it."""
    shared = {name: of_request[name] for name in (*sight.FOR_THE_RIDER, "server", "server_location")}
    return _object(
        shared | {"server_is_silent": {"type": "boolean"}, "public": {}, "now": {"type": "number"}}
    )


def _answers() -> dict[str, Schema]:
    of = _results()
    place = _object({}, _LOCATION)
    explained = _joined(of.pop("Explanation"), without="decision")
    after_number = _or_null(_INTEGER)
    return of | {
        "Error": _object({"status": {"type": "string", "const": "error"}, "error": _TEXT, "code": _INTEGER}),
        "Answer": {"anyOf": list(map(_named, ("Decision", "Receipt", "Error")))},
        "Health": _object({"status": {"type": "string", "const": "ok"}}),
        "Statuses": _list_of("Status"),
        "OpenRequest": _joined(of["Assignment"], place),
        "ExplainedRequest": _joined(of["Assignment"], explained),
        "Standby": _joined(of["Standby"], place, without="location"),
        "LogRow": _log_row(of),
        "RequestPage": _object({"requests": _list_of("OpenRequest"), "next": after_number}),
        "ServerPage": _object({"servers": _list_of("ServerState"), "next": _or_null(_TEXT)}),
        "LogPage": _object(
            {"events": _list_of("LogRow"), "next": after_number, "step": _INTEGER, "uid": _TEXT}
        ),
        "CandidateList": _object({"candidates": _list_of("Candidate")}),
        "Stats": _object(
            {"stats": {"type": "array", "items": {"anyOf": [_named("Period"), _named("ServerPeriod")]}}}
        ),
        "Token": _object({"token": _TEXT, "expires": {"type": "number"}}),
        "Ride": _ride(of["Assignment"]["properties"]),
        "StandbyList": _object({"standby": _list_of("Standby")}),
    }


def shared_parts() -> Schema:
    """All of the schema that the routes do not state themselves."""
    token = {
        "type": "http",
        "scheme": "bearer",
        "description": "RMGRAPH_TOKEN, RMGRAPH_READ_TOKEN to read, or a server's narrow token.",
    }
    link = {"type": "apiKey", "in": "query", "name": "token", "description": "A request's or a tracker's."}
    bodies = {model.__name__: _tidied(model.model_json_schema()) for model in (Settings, TokenOrder)}
    return {
        "components": {
            "schemas": _events() | _answers() | bodies,
            "securitySchemes": {"token": token, "link": link},
        },
        "security": [{"token": []}],
    }


def json_of(name: str, *, or_list: bool = False) -> Schema:
    many = _list_of(name) | {"maxItems": limits.LIST_LENGTH}
    schema = {"anyOf": [_named(name), many]} if or_list else _named(name)
    return {"content": {"application/json": {"schema": schema}}}


def answer(name: str) -> dict[int | str, Schema]:
    """A route's `responses`."""
    return {200: json_of(name)}


ERRORS: dict[int | str, Schema] = {"default": {"description": "A refusal or a failure.", **json_of("Error")}}


def location_parameters() -> list[dict[str, Any]]:
    """A place in a query. Which of these it takes depends on the pool."""
    return [
        {"name": name, "in": "query", "required": False, "schema": each} for name, each in _LOCATION.items()
    ]
