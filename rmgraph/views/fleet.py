"""A pool's servers as they stand."""

from rmgraph import values
from rmgraph.model.tables import StoredServer
from rmgraph.results import ServerState


def state(server: StoredServer) -> ServerState:
    if server.is_open:
        word = "free" if server.used < server.capacity else "busy"
    else:
        word = "paused" if server.retired is None else "retired"
    price = (server.price or 0.0) if word == "free" else None
    tags = tuple(server.tags or ())
    data = values.data_from(server.data)
    return ServerState(server.id, word, server.location, server.capacity, server.used, tags, price, data)
