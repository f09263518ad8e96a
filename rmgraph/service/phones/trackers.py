"""Reads what tracker apps send: Traccar's OsmAnd protocol, Traccar Client's JSON, and OwnTracks' JSON."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from rmgraph import values
from rmgraph.events import Heartbeat, Move

_WORST_METRES = 200.0
_LEAST_SPEED = 2.0  # m/s. Below this, a phone's bearing is noise
_KNOT = 1_852 / 3_600  # in m/s
_KMH = 1 / 3.6
_MILLISECONDS_FROM = 1e11  # as seconds, this would be in the year 5138

Fields = Mapping[str, Any]


class Dropped(Exception):
    """The message can never be taken. Its argument is the reason, in one word for the metrics."""


class Message(NamedTuple):
    """Each part is as it was sent, and None if it was not."""

    lat: Any
    lon: Any
    time: Any
    accuracy: Any
    bearing: Any
    speed: Any
    speed_unit: float
    is_heartbeat: bool


def fields_of(query: Fields, body: bytes | None) -> Fields:
    """The query and the body together. The apps do not all say truly what their body is."""
    if body is None:
        raise Dropped("unreadable")
    try:
        is_json = body.lstrip().startswith((b"{", b"["))
        return {**query, **(json.loads(body) if is_json else dict(parse_qsl(body.decode())))}
    except (ValueError, TypeError, RecursionError):
        raise Dropped("unreadable") from None


def is_owntracks(fields: Fields) -> bool:
    return "_type" in fields


def events_in(fields: Fields, server: str) -> list[Any]:
    """A move, a heartbeat, or both. A heartbeat's fix is an old one, which newer reports win over."""
    try:
        read = _owntracks if is_owntracks(fields) else _traccar if _has_coords(fields) else _osmand
        message = read(fields)
        has_fix = (message.lat, message.lon) != (None, None)
        moves = [_move(message, server)] if has_fix or not message.is_heartbeat else []
    except (ValueError, TypeError, AttributeError, OverflowError):
        raise Dropped("unreadable") from None
    return [*moves, Heartbeat(server)] if message.is_heartbeat else moves


def _has_coords(fields: Fields) -> bool:
    return isinstance(fields.get("location"), dict)


def _osmand(fields: Fields) -> Message:
    get = {name: value for name, value in fields.items() if value != ""}.get
    if str(get("valid")).lower() in ("false", "0"):
        raise Dropped("invalid")
    lat, lon = get("location", "").split(",") if get("location") else (get("lat"), get("lon"))
    is_heartbeat = (lat, lon) == (None, None) and any(map(get, ("id", "deviceid", "timestamp")))
    bearing = get("bearing", get("heading"))
    return Message(lat, lon, get("timestamp"), get("accuracy"), bearing, get("speed"), _KNOT, is_heartbeat)


def _traccar(fields: Fields) -> Message:
    location = fields["location"]
    get = (location.get("coords") or {}).get
    is_heartbeat = location.get("event") == "heartbeat" or bool(
        (location.get("extras") or {}).get("heartbeat")
    )
    place = get("latitude"), get("longitude")
    time = location.get("timestamp")
    return Message(*place, time, get("accuracy"), get("heading"), get("speed"), 1.0, is_heartbeat)


def _owntracks(fields: Fields) -> Message:
    get = fields.get
    if get("_type") != "location":
        raise Dropped("ignored")
    is_ping = get("t") == "p" or float(get("created_at") or 0) > float(get("tst") or 0) + 1
    return Message(get("lat"), get("lon"), get("tst"), get("acc"), get("cog"), get("vel"), _KMH, is_ping)


def _move(message: Message, server: str) -> dict[str, Any]:
    lat, lon = values.finite_number(message.lat), values.finite_number(message.lon)
    if (lat, lon) == (0, 0):  # where a phone without a fix says that it is
        raise Dropped("invalid")
    if (_known(message.accuracy) or 0.0) > _WORST_METRES:
        raise Dropped("inaccurate")
    move = {"event": Move.kind, "id": server, "lat": lat, "lon": lon}
    if message.time is not None:
        move["time"] = _seconds(message.time)
    bearing, speed = _known(message.bearing), _known(message.speed)
    if bearing is not None and (speed is None or speed * message.speed_unit >= _LEAST_SPEED):
        move["bearing"] = bearing % 360
    return move


def _known(sent: Any) -> float | None:
    """A negative number, or NaN, says that it is not known."""
    return float(sent) if sent is not None and float(sent) >= 0 else None


def _seconds(sent: Any) -> float:
    try:
        number = float(sent)
    except ValueError:
        moment = datetime.fromisoformat(sent)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return number / 1_000 if number >= _MILLISECONDS_FROM else number
