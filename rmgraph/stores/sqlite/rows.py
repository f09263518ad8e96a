"""Records as SQLite rows, and back."""

import io
import json
import math
import struct
from operator import attrgetter
from typing import Any

import numpy as np

from rmgraph.metrics.sources import Costs, Roads
from rmgraph.stores.records import REQUEST_FIELDS, SERVER_FIELDS, Request, Server

SERVER_COLUMNS = ("band", "y", *SERVER_FIELDS)
_server_values, _request_values = attrgetter(*SERVER_FIELDS), attrgetter(*REQUEST_FIELDS)
_SERVER_PACKED = [SERVER_FIELDS.index(name) for name in ("location", "spot", "origin")]
_REQUEST_PACKED = [REQUEST_FIELDS.index(name) for name in ("location", "server_location", "released_at")]


def pack(value: Any) -> Any:
    return struct.pack(f"<{len(value)}d", *value) if isinstance(value, tuple) else value


def unpack(value: Any) -> Any:
    return struct.unpack(f"<{len(value) // 8}d", value) if isinstance(value, bytes) else value


def band(x: float) -> int:
    return math.floor(min(max(x, -1e15), 1e15))


def _converted(values: Any, convert: Any, indices: list[int]) -> list[Any]:
    row = list(values)
    for index in indices:
        if row[index] is not None:
            row[index] = convert(row[index])
    return row


def server_row(server: Server) -> list[Any]:
    return [band(server.spot[0]), server.spot[1], *_converted(_server_values(server), pack, _SERVER_PACKED)]


def server_update(values: dict[str, Any]) -> dict[str, Any]:
    columns = {name: pack(value) for name, value in values.items()}
    if "spot" in values:
        columns["band"], columns["y"] = band(values["spot"][0]), values["spot"][1]
    return columns


def server(row: tuple[Any, ...]) -> Server:
    record = Server(*_converted(row, unpack, _SERVER_PACKED))
    record.wide = True if record.wide else None
    return record


_PATH, _PATH_COSTS = REQUEST_FIELDS.index("path"), REQUEST_FIELDS.index("path_costs")


def request_row(request: Request) -> list[Any]:
    row = _converted(_request_values(request), pack, _REQUEST_PACKED)
    if request.path is not None:
        row[_PATH], row[_PATH_COSTS] = json.dumps(request.path), pack(tuple(row[_PATH_COSTS]))
    return row


def request(row: tuple[Any, ...]) -> Request:
    values = _converted(row, unpack, _REQUEST_PACKED)
    if values[_PATH] is not None:
        values[_PATH], values[_PATH_COSTS] = json.loads(values[_PATH]), list(unpack(values[_PATH_COSTS]))
    return Request(*values)


def part(value: Any) -> bytes | str:
    if not isinstance(value, np.ndarray):
        return json.dumps(value)
    buffer = io.BytesIO()
    np.save(buffer, value, allow_pickle=False)
    return buffer.getvalue()


def from_part(value: bytes | str) -> Any:
    return json.loads(value) if isinstance(value, str) else np.load(io.BytesIO(value), allow_pickle=False)


def source(parts: dict[str, Any]) -> Roads | Costs:
    return Costs(**parts) if "cells" in parts else Roads(**parts)
