"""The short form of a log entry that has only plain moves. Most of a working fleet's commits are such.

Each move is a row of little-endian doubles: the pool's clock, the time that it was sent with, and its
coordinates. NaN stands for no time. The rows name no servers, as the entry lists those anyway.

If any of the moves has a bearing, each row ends in one, or in NaN. A byte after the last row then says so.
"""

import math
import struct
from collections.abc import Sequence
from dataclasses import fields
from functools import cache
from operator import attrgetter
from typing import Any

from rmgraph.events import Move
from rmgraph.results import Logged, Receipt


def _receipt(server: str) -> Receipt:
    return Receipt(Move.kind, None, server, "moved")


# A receipt's own equality ignores some of its fields.
_all_but_server = attrgetter(*(item.name for item in fields(Receipt) if item.name != "server"))
_PLAIN = _all_but_server(_receipt(""))
_PACKED = ("id", "location", "time", "bearing")
_WITH_BEARINGS = b"b"


@cache
def _other_fields(kind: type[Any]) -> dict[str, Any]:
    """The default of each field that a row has no room for. A move that sets one is logged in full."""
    return {item.name: item.default for item in fields(kind) if item.name not in _PACKED}


def pack(logged: Sequence[Logged]) -> tuple[list[str], bytes] | None:
    """The server of each move, and the rows. None if those would not say all that was logged."""
    servers = []
    numbers: list[float] = []
    has_bearings = any(getattr(row.event, "bearing", None) is not None for row in logged)
    for _, clock, event, answer in logged:
        kind: type = type(event)
        if not isinstance(event, Move) or isinstance(event.location, str):
            return None
        if any(getattr(event, name) != default for name, default in _other_fields(kind).items()):
            return None
        if _all_but_server(answer) != _PLAIN:
            return None
        servers.append(event.id)
        numbers.append(math.nan if clock is None else clock)
        numbers.append(math.nan if event.time is None else event.time)
        numbers += event.location
        if has_bearings:
            numbers.append(math.nan if event.bearing is None else event.bearing)
    return servers, struct.pack(f"<{len(numbers)}d", *numbers) + _WITH_BEARINGS * has_bearings


def unpack(rows: bytes, steps: range, servers: Sequence[str], wanted: slice) -> list[Logged]:
    """The `wanted` ones of the moves with these steps."""
    row = struct.Struct(f"<{len(rows) // (8 * len(steps))}d")
    ending = rows[row.size * len(steps) :]
    if ending not in (b"", _WITH_BEARINGS):
        raise ValueError("the rows are not all of one length")
    found = []
    for index in range(len(steps))[wanted]:
        clock, time, *location = row.unpack_from(rows, index * row.size)
        bearing = _unless_nan(location.pop()) if ending else None
        move = Move(servers[index], tuple(location), bearing=bearing, time=_unless_nan(time))
        found.append(Logged(steps[index], _unless_nan(clock), move, _receipt(move.id)))
    return found


def _unless_nan(number: float) -> float | None:
    return None if math.isnan(number) else number
