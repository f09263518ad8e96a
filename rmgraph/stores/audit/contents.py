"""A whole pool in memory, as the checks see it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmgraph.errors import StoreError
from rmgraph.events import Location
from rmgraph.metrics import Floats, Metric
from rmgraph.metrics.sources import Roads
from rmgraph.model.header import Header
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.tables import StoredServer
from rmgraph.stores.base import Store
from rmgraph.stores.maps import Maps


@dataclass
class Contents:
    header: Header
    metric: Metric
    servers: dict[str, StoredServer]
    requests: list[StoredRequest]
    spots: dict[str, tuple[float, float]]  # the servers' keys in the spatial index

    @classmethod
    def read(cls, store: Store, header: Header, spots: dict[str, tuple[float, float]]) -> "Contents":
        servers = {server.id: server for server in store.servers(header)}
        return cls(header, Maps(store).metric(header), servers, store.requests(header), spots)

    @cached_property
    def pairs(self) -> list[tuple[StoredRequest, StoredServer]]:
        """The offline matching."""
        return [
            (request, self.servers[request.pair.offline])
            for request in self.requests
            if request.pair.offline in self.servers
        ]

    @cached_property
    def assignments(self) -> list[tuple[StoredRequest, StoredServer]]:
        """The online matching."""
        return [(r, self.servers[r.server]) for r in self.requests if r.server in self.servers]

    @property
    def roads(self) -> Roads | None:
        """The map as it is stored, without its blocks and speeds."""
        return self.metric.original.roads if hasattr(self.metric, "original") else None

    def is_measurable(self, request: StoredRequest) -> bool:
        """Whether its cost was paid on the edition of the map that is in use."""
        return request.standing.step >= self.header.streets.since

    def points(self, locations: list[Location], bearings: list[float | None] | None = None) -> Floats:
        """Those of servers if there are `bearings`, and else those of requests."""
        servers = bearings is not None
        faults = self.metric.faults(locations, servers=servers)
        away = self.metric.off_map(locations) if servers and faults and self.metric.dimensions else set()
        for index in faults.keys() - away:
            raise StoreError(f"Pool {self.header.name!r} is damaged: {faults[index]}.")
        if not locations:
            return np.zeros((0, self.metric.width))
        if bearings is None:
            return self.metric.embed(locations, servers=False)
        return self.metric.embed_facing(locations, bearings)


def is_free(server: StoredServer) -> bool:
    return server.is_open and server.used < server.capacity
