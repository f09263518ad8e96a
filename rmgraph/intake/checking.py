"""A decision cannot be taken back, so input is checked against the pool before anything is decided."""

import datetime as dt
import numbers
import time
from collections.abc import Callable, Mapping
from dataclasses import fields as dataclass_fields
from functools import partial
from typing import Any, TypeVar

from rmgraph import fields, limits, values
from rmgraph.errors import InputError
from rmgraph.events import REQUIRED, SENDABLE, SETTINGS, Configure, Event, EventWithId, Location
from rmgraph.readers import Shape, parse_location
from rmgraph.readers.cells.names import normalize_place
from rmgraph.readers.options import zone_named
from rmgraph.settings import flag

T = TypeVar("T")

# Each kind's fields, with the value that means "not given".
_DEFAULTS = {
    name: [(item.name, item.default) for item in dataclass_fields(kind)] for name, kind in SENDABLE.items()
}


def argument(what: str, check: Callable[[Any], T], value: Any) -> T:
    """The checked value. `what` names it in the error."""
    try:
        return check(value)
    except ValueError as problem:
        raise InputError(f"{what} {problem}.") from None


def text(value: Any, what: str, longest: int = limits.ID_LENGTH) -> str:
    """An id or a name."""
    return argument(what, partial(values.name, longest=longest), value)


def count(value: Any, name: str, least: int = 1, most: int = limits.CAPACITY) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def location(value: Any, shape: Shape | None) -> Location:
    if shape is not None and shape.kind == "place":
        return normalize_place(text(value, "A place").strip())
    if shape is not None and isinstance(value, str):
        return parse_location(value, shape)
    try:
        if isinstance(value, (tuple, list)):  # the usual case, before the slow test for a number
            return tuple(map(float, value))
        if isinstance(value, str | bytes | dict | set):
            raise TypeError
        return (float(value),) if isinstance(value, numbers.Real) else tuple(map(float, value))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"A location must be a sequence of numbers, not {value!r}.") from None


def kind_of(given: Any) -> type[Event]:
    """The class of an event that a user may send."""
    kind = SENDABLE.get(getattr(given, "kind", "")) if isinstance(given, Event) else None
    if kind is None:
        *others, last = (kind.__name__ for kind in SENDABLE.values())
        raise InputError(f"Expected a {', '.join(others)} or {last}, not {given!r}.")
    return kind


def event(given: Any, shape: Shape | None) -> Event:
    """An event from Python, with its fields in their stored types."""
    kind = kind_of(given)
    checked: dict[str, Any] = {}
    for name, default in _DEFAULTS[kind.kind]:
        value = getattr(given, name)
        if value is default:
            continue
        if name == "location":
            checked[name] = location(value, shape)
            continue
        if name == "to":
            checked[name] = _destination(given, value, shape)
            continue
        field_type = fields.BY_NAME[name].type
        may_be_left_out = name not in REQUIRED[kind.kind] and field_type is not fields.COUNT
        if value is None and may_be_left_out:
            continue
        try:
            checked[name] = field_type.check(value)
        except ValueError as problem:
            raise InputError(f"{_field_of(given, name)} {problem}.") from None
    return kind(**checked)


def _destination(event: Event, value: Any, shape: Shape | None) -> Location:
    """It need not be on the map, so nothing checks it later."""
    try:
        found = location(value, shape)
        if shape is not None and not isinstance(found, str):
            parse_location(";".join(map(repr, found)), shape)
    except InputError as error:
        raise InputError(
            f"{_field_of(event, 'to')} cannot be read. {str(error).replace('--at', '--to')}"
        ) from None
    return found


def _field_of(event: Event, name: str) -> str:
    """How an error names this field of the event."""
    if name in ("id", "server"):
        return "An id"
    if isinstance(event, EventWithId) and event.subject is not None:
        return f"{event.subject.capitalize()} {event.id!r}: {name}"
    return f"{event.kind.capitalize()}: {name}"


def times(since: Any, until: Any, timezone: Any = None) -> tuple[float | None, float | None, dt.tzinfo]:
    """The ends of a range, and its zone. Each end is a time, or an age such as 2h, counted back from now."""
    zone = timezone if isinstance(timezone, dt.tzinfo) else zone_named(str(timezone or "UTC"))
    first, last = (
        None if value is None else argument(name, partial(values.time_or_age, zone=zone), value)
        for name, value in (("since", since), ("until", until))
    )
    if first is not None and last is not None and first > last:
        raise InputError(f"since is {values.iso(first)}, which is after until, {values.iso(last)}.")
    return first, last, zone


def cutoff(before: Any, older_than: Any) -> float:
    """The time before which to forget."""
    if (before is None) == (older_than is None):
        raise InputError("Give either --before TIME or --older-than AGE.")
    if before is not None:
        return argument("--before", values.seconds, before)
    return time.time() - argument("--older-than", values.duration, older_than)


def settings(given: Mapping[str, Any]) -> Configure:
    """The event that sets these. None leaves a setting as it is, and "off" lifts it."""
    checked: dict[str, Any] = {}
    for name, value in given.items():
        if name not in SETTINGS:
            raise TypeError(f"Unexpected keyword argument {name!r}. The settings are {', '.join(SETTINGS)}.")
        if _is_off(value):
            checked[name] = SETTINGS[name].off
        elif value is not None:
            checked[name] = argument(flag(name), SETTINGS[name].check, value)
    return Configure(**checked)


def first_settings(given: Mapping[str, Any]) -> Configure:
    """`settings` for `create` and `ingest`, where a switch that is false was merely not asked for."""
    unasked = {name: None for name, setting in SETTINGS.items() if setting.is_switch and not given.get(name)}
    return settings({**given, **unasked})


def _is_off(value: Any) -> bool:
    return value is False or (isinstance(value, str) and value.strip().lower() in ("off", "none"))
