"""A whole pool in memory, as the checks see it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmgraph.errors import StoreError
from rmgraph.events import Location
from rmgraph.metrics import Floats, Metric
from rmgraph.stores.base import Store
from rmgraph.stores.records import Header, Request, Server


@dataclass
class Contents:
    pool: Header
    metric: Metric
    servers: dict[str, Server]
    requests: list[Request]

    @classmethod
    def read(cls, store: Store, pool: Header) -> "Contents":
        servers = {server.id: server for server in store.servers(pool)}
        return cls(pool, store.metric(pool), servers, store.requests(pool, "all"))

    @cached_property
    def pairs(self) -> list[tuple[Request, Server]]:
        """The offline matching."""
        return [
            (request, self.servers[request.offline])
            for request in self.requests
            if request.offline in self.servers
        ]

    def points(self, locations: list[Location], *, servers: bool) -> Floats:
        for fault in self.metric.faults(locations, servers=servers).values():
            raise StoreError(f"Pool {self.pool.name!r} is damaged: {fault}.")
        return (
            self.metric.embed(locations, servers=servers) if locations else np.zeros((0, self.metric.width))
        )


def is_free(server: Server) -> bool:
    return server.retired is None and server.used < server.capacity
