"""Records as the properties of nodes and edges, and back."""

from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import Any

from neo4j.spatial import CartesianPoint, WGS84Point

from rmgraph.events import Location
from rmgraph.stores.records import REQUEST_FIELDS, SERVER_FIELDS, Change, Header, Request, Server

_PLACES = ("location", "origin", "released_at")
_ON_EDGES = ("server", "cost", "server_location", "offline", "offline_cost", "slot_dual")
_REQUEST_PROPERTIES = tuple(name for name in REQUEST_FIELDS if name not in _ON_EDGES)
_server_values, _request_values = attrgetter(*SERVER_FIELDS), attrgetter(*_REQUEST_PROPERTIES)


def _codec(pool: Header) -> tuple[Callable[[Any], Any], Callable[[Any], Location]]:
    """A location is a point where one fits (on a line, with y = 0), else a list or a place's name."""
    if pool.geographic:
        return lambda location: WGS84Point(location[::-1]), lambda point: (point[1], point[0])
    if pool.dimensions == 1:
        return lambda location: CartesianPoint((location[0], 0.0)), lambda point: (point[0],)
    if pool.dimensions in (2, 3):
        return CartesianPoint, tuple
    return (list, tuple) if pool.dimensions else (str, str)


class Values:
    def __init__(self, pool: Header) -> None:
        self._pool = pool.name
        self.place, self.location = _codec(pool)

    def change(self, change: Change) -> dict[str, Any]:
        """The parameters of state/commit."""
        before, stamp = change.before.values(), {"version": change.after.version}
        updated = [[id, self._encoded(values | stamp)] for id, values in change.updated.items()]
        ids = [*(server.id for server in change.added), *change.updated]
        indices = {id: index for index, id in enumerate(ids)}

        def index(server: str | None) -> int | None:
            if server is not None and server not in indices:
                indices[server] = len(indices)
                updated.append([server, {}])
            return None if server is None else indices[server]

        return {
            "pool": self._pool,
            "uid": change.before.uid,
            "version": change.before.version,
            "header": {key: value for key, value in change.after.values().items() if value != before[key]},
            "added": [self._node(SERVER_FIELDS, _server_values(server)) | stamp for server in change.added],
            "updated": updated,
            "replaced": change.replaced,
            "requests": [self._request_row(request, index) for request in change.requests],
            "rematched": [[edge.request, index(edge.server), *edge[2:]] for edge in change.rematched],
            "reweighed": [[edge.request, edge.slot_dual, edge.dual] for edge in change.reweighed],
            "sealed": list(map(list, change.sealed)),
            "released": [[id, step, self._maybe_place(at)] for id, step, at in change.released],
        }

    def _maybe_place(self, location: Location | None) -> Any:
        return None if location is None else self.place(location)

    def _encoded(self, values: dict[str, Any]) -> dict[str, Any]:
        for name in _PLACES:
            if values.get(name) is not None:
                values[name] = self.place(values[name])
        if "spot" in values:
            values["spot"] = CartesianPoint(values["spot"])
        return values

    def _node(self, names: tuple[str, ...], values: tuple[Any, ...]) -> dict[str, Any]:
        node = {name: value for name, value in zip(names, values, strict=True) if value is not None}
        node["pool"] = self._pool
        return self._encoded(node)

    def _request_row(self, request: Request, index: Callable[[str | None], int | None]) -> list[Any]:
        return [
            self._node(_REQUEST_PROPERTIES, _request_values(request)),
            index(request.server),
            request.cost,
            self._maybe_place(request.server_location),
            index(request.offline),
            request.offline_cost,
            request.slot_dual,
        ]

    def _decoded(self, properties: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
        values = {name: properties[name] for name in names if name in properties}
        for name in _PLACES:
            if name in values:
                values[name] = self.location(values[name])
        return values

    def server(self, properties: dict[str, Any]) -> Server:
        get, origin, spot = properties.get, properties.get("origin"), properties["spot"]
        return Server(
            properties["id"],
            properties["number"],
            self.location(properties["location"]),
            (spot[0], spot[1]),
            properties["capacity"],
            properties["added"],
            properties["used"],
            properties["sealed"],
            properties["dual"],
            get("price"),
            get("wide"),
            None if origin is None else self.location(origin),
            get("retired"),
        )

    def request(self, row: Any) -> Request:
        properties, online, offline = row
        request = Request(**self._decoded(properties, _REQUEST_PROPERTIES))
        if online:
            request.server, request.cost, stood = online[0]
            request.server_location = None if stood is None else self.location(stood)
        if offline:
            request.offline, request.offline_cost, request.slot_dual = offline[0]
        return request
