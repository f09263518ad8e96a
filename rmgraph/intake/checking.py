"""A decision cannot be taken back, so input is checked against the pool before anything is decided."""

import math
import numbers
import time
import unicodedata
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from rmgraph import limits, values
from rmgraph.errors import InputError
from rmgraph.events import SENDABLE, Configure, Event, EventWithId, Location
from rmgraph.readers import Shape, parse_location


def text(value: Any, what: str, longest: int = limits.ID_LENGTH) -> str:
    """An id or a name. A whole number stands for its digits."""
    if isinstance(value, numbers.Integral):
        return str(value)
    if not isinstance(value, str) or not value:
        raise InputError(f"{what} must be text and not empty, not {value!r}.")
    if len(value) > longest:
        raise InputError(f"{what} may have {longest:,} characters, and {value[:20]!r}… has {len(value):,}.")
    if values.UNSTORABLE.search(value):
        raise InputError(f"{what} must be valid Unicode without NUL, and {value!r} is not.")
    return str(value)


def count(value: Any, name: str, least: int = 1) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= limits.CAPACITY:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def location(value: Any, shape: Shape | None) -> Location:
    if shape is not None and shape.kind == "place":
        return unicodedata.normalize("NFC", text(value, "A place").strip())  # as the readers have it
    if shape is not None and isinstance(value, str):
        return parse_location(value, shape)
    try:
        if isinstance(value, str | bytes | dict | set):
            raise TypeError
        return (float(value),) if isinstance(value, numbers.Real) else tuple(map(float, value))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"A location must be a sequence of numbers, not {value!r}.") from None


def capacity(value: Any) -> int:
    if not (isinstance(value, numbers.Real) and 0 <= value <= limits.CAPACITY and value % 1 == 0):  # type: ignore[operator]
        raise ValueError(f"{value!r} is not a whole number from 0 to {limits.CAPACITY:,}")
    return int(float(value))


_CHECKS = values.CHECKS | {"capacity": capacity}
# Each kind's fields, with the value that means "not given".
_DEFAULTS = {kind: [(item.name, item.default) for item in fields(event)] for kind, event in SENDABLE.items()}


def event(given: Any, shape: Shape | None) -> Event:
    """An event from Python, with its fields in their stored types."""
    kind = SENDABLE.get(getattr(given, "kind", "")) if isinstance(given, Event) else None
    if kind is None:
        *others, last = (kind.__name__ for kind in SENDABLE.values())
        raise InputError(f"Expected a {', '.join(others)} or {last}, not {given!r}.")
    checked: dict[str, Any] = {}
    for name, default in _DEFAULTS[kind.kind]:
        value = getattr(given, name)
        if value is default or (value is None and name in values.CHECKS):
            continue
        if name in ("id", "server"):
            checked[name] = text(value, "An id")
        elif name == "location":
            checked[name] = location(value, shape)
        else:
            try:
                checked[name] = _CHECKS[name](value)
            except ValueError as problem:
                whose = f"{kind.subject} {given.id!r}" if isinstance(given, EventWithId) else kind.kind
                raise InputError(f"{whose[0].upper()}{whose[1:]}: {name} {problem}.") from None
    return kind(**checked)


def argument(flag: str, check: Callable[[Any], float], value: Any) -> float:
    try:
        return check(value)
    except ValueError as problem:
        raise InputError(f"{flag} {problem}.") from None


def cutoff(before: Any, older_than: Any) -> float:
    """The time before which to forget."""
    if (before is None) == (older_than is None):
        raise InputError("Give either --before TIME or --older-than AGE.")
    if before is not None:
        return argument("--before", values.seconds, before)
    return time.time() - argument("--older-than", values.duration, older_than)


def settings(learn: Any, patience: Any, window: Any, max_cost: Any) -> Configure:
    """None leaves a setting as it is, and `off` lifts it."""

    def is_off(value: Any) -> bool:
        return value is False or (isinstance(value, str) and value.strip().lower() in ("off", "none"))

    def seconds(flag: str, value: Any) -> float | None:
        return None if value is None else 0.0 if is_off(value) else argument(flag, values.duration, value)

    limit = None if max_cost is None else math.inf if is_off(max_cost) else values.number(max_cost)
    if limit is not None and not limit >= 0:
        raise InputError(f"--max-cost must be a cost of 0 or more, or off, not {max_cost!r}.")
    learns = None if learn is None else bool(learn)
    return Configure(learns, seconds("--patience", patience), seconds("--window", window), limit)
