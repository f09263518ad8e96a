"""A decision cannot be taken back, so input is checked against the pool before anything is decided."""

import numbers
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from rmgraph import limits
from rmgraph.control import replays
from rmgraph.errors import InputError
from rmgraph.events import Add, Event, Location, Release, Request, Retire
from rmgraph.metrics import Metric
from rmgraph.readers import Shape, looks_swapped, parse_location
from rmgraph.stores.base import Store
from rmgraph.stores.records import Header


def text(value: Any, what: str, longest: int = limits.ID_LENGTH) -> str:
    """An id or a name. A whole number stands for its digits."""
    if isinstance(value, numbers.Integral):
        return str(value)
    if not isinstance(value, str) or not value:
        raise InputError(f"{what} must be text and not empty, not {value!r}.")
    if len(value) > longest:
        raise InputError(f"{what} may have {longest:,} characters, and {value[:20]!r}… has {len(value):,}.")
    if "\0" in value or (not value.isascii() and any("\ud800" <= char <= "\udfff" for char in value)):
        raise InputError(f"{what} must be valid Unicode without NUL, and {value!r} is not.")
    return str(value)


def count(value: Any, name: str) -> int:
    if not isinstance(value, numbers.Integral) or not 1 <= int(value) <= limits.CAPACITY:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}.")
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


def event(given: Any, shape: Shape | None) -> Event:
    """An event from Python, with its fields in their stored types."""
    if not isinstance(given, Request | Add | Release | Retire):
        raise InputError(f"Expected a Request, Add, Release or Retire, not {given!r}.")
    id = text(given.id, "An id")
    if isinstance(given, Retire):
        return Retire(id)
    if isinstance(given, Release):
        return Release(id, None if given.location is None else location(given.location, shape))
    if isinstance(given, Request):
        return Request(id, location(given.location, shape))
    capacity: Any = given.capacity
    if not (
        isinstance(capacity, numbers.Real) and 0 <= float(capacity) <= limits.CAPACITY and capacity % 1 == 0
    ):
        raise InputError(
            f"Server {id!r}: capacity {capacity!r} is not a whole number from 0 to {limits.CAPACITY:,}."
        )
    return Add(id, location(given.location, shape), int(float(capacity)))


def place_faults(metric: Metric, events: Sequence[Event]) -> dict[int, str]:
    faults: dict[int, str] = {}
    for servers in (True, False):
        placed = {
            index: event.location
            for index, event in enumerate(events)
            if not isinstance(event, Retire)
            and event.location is not None
            and isinstance(event, Request) != servers
        }
        if placed:
            indices = list(placed)
            faults |= {
                indices[k]: fault
                for k, fault in metric.faults(list(placed.values()), servers=servers).items()
            }
    return faults


def refuse_swapped(sample: Sequence[float], events: Sequence[Event], name: str) -> None:
    """`sample` holds the latitudes and longitudes of points that are known to be right."""
    if not len(sample):
        return
    some = events[:: 1 + len(events) // 1_000]
    points = [e.location for e in some if not isinstance(e, Retire) and e.location and len(e.location) == 2]
    # Nearly every point is within half a degree of a server, and that is quick to see.
    if not points or (np.abs(np.reshape(sample, (-1, 1, 2)) - points).max(axis=2).min(axis=0) < 0.5).all():
        return
    if looks_swapped(points, sample):
        raise InputError(
            f"{name}: latitude and longitude look swapped: {replays.shown(points[0])} is far from the "
            "pool, but would lie in it the other way round. Give the latitude first, or pass --allow-swapped."
        )


def stored_faults(store: Store, pool: Header, events: Sequence[Event], bad: dict[int, str]) -> dict[int, str]:
    """`bad`, and the events that conflict with what is stored or name something that will not exist."""
    request_ids = (
        [event.id for event in events if isinstance(event, Request | Release)] if pool.requests else []
    )
    server_ids = [event.id for event in events if isinstance(event, Add | Retire)]
    requests = {r.id: r for r in store.requests(pool, "by_id", ids=request_ids)} if request_ids else {}
    servers = {s.id: s for s in store.pull(pool, "by_id", ids=server_ids)[0]} if server_ids else {}
    earlier: dict[type, dict[str, Event]] = {Request: {}, Add: {}, Release: {}, Retire: {}}
    faults = {}
    for index, event in enumerate(events):
        id, fault = event.id, None
        if index in bad:
            fault = bad[index]
        elif earlier[type(event)].get(id, event) != event:
            fault = f"duplicate id {id!r}, used earlier with other content"
        elif isinstance(event, Request):
            fault = replays.request_conflict(event, requests[id]) if id in requests else None
        elif isinstance(event, Add):
            fault = replays.add_conflict(event, servers[id]) if id in servers else None
        elif isinstance(event, Retire):
            fault = None if id in servers or id in earlier[Add] else f"there is no server {id!r} to retire"
        elif id in requests:
            fault = replays.release_conflict(event, requests[id])
        elif id not in earlier[Request]:
            fault = f"there is no request {id!r} to release"
        if fault:
            faults[index] = fault
        else:
            earlier[type(event)][id] = event
    return faults
