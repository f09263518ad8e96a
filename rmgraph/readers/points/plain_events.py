"""A short cut for the events that programs send: every key spelled as documented, and every value in order.

The general reader takes ten times as long. Anything else goes to it, so it alone explains what is wrong.
"""

from typing import Any

from rmgraph import limits, values
from rmgraph.events import FIELDS, REQUIRED, SENDABLE, Event
from rmgraph.readers.options import Shape

_PLAIN = {
    "time": (int, float, str),
    "priority": (int, float),
    "needs": (list,),
    "tags": (list,),
    "data": (dict,),
}


def plain_event(record: dict[str, Any], shape: Shape) -> Event | None:
    given = dict(record)
    kind = given.pop("event", "request")
    if type(kind) is not str or kind not in SENDABLE or "location" in given:
        return None
    axes = ("lat", "lon") if shape.kind == "geo" else "xyz"[: shape.dimensions or 0]
    if axes and axes[0] in given and len(axes) == shape.dimensions:
        location = [given.pop(axis, None) for axis in axes]
        if not _is_in_range(location, shape):
            return None
        given["location"] = tuple(map(float, location))
    elif "location" in FIELDS[kind] and "data" in given:  # the general reader would look for a place in that
        return None
    if not set(REQUIRED[kind]) <= given.keys() <= set(FIELDS[kind]):
        return None
    for name, value in given.items():
        if type(value) in _PLAIN.get(name, ()) and not (type(value) is str and ":" not in value):
            try:
                given[name] = values.CHECKS[name](value)
            except ValueError:
                return None
        elif not _is_ready(name, value):
            return None
    return SENDABLE[kind](**given)


def _is_in_range(location: list[Any], shape: Shape) -> bool:
    bounds = (90, 180) if shape.kind == "geo" else (limits.COORDINATE,) * len(location)
    within = all(
        type(value) in (int, float) and abs(value) <= bound
        for value, bound in zip(location, bounds, strict=True)
    )
    return within and (shape.kind != "geo" or any(location))


def _is_ready(name: str, value: Any) -> bool:
    if name in ("id", "server"):
        return (
            type(value) is str
            and value.isprintable()
            and bool(value.strip())
            and len(value) <= limits.ID_LENGTH
        )
    return name == "location" or (name == "capacity" and type(value) is int and 0 <= value <= limits.CAPACITY)
