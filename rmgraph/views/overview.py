"""A pool as it stands, for the control room.

It is read without a lock, so a record may be newer than the header. The log has the event that made it so.
"""

from collections.abc import Sequence
from typing import NamedTuple

from rmgraph.metrics import Metric
from rmgraph.model.header import Header
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.tables import StoredServer
from rmgraph.stores.base import Store
from rmgraph.views import request_lists
from rmgraph.views.history import Expecting

_MOST_UNSERVED = 500  # the newest; a file that was matched may have left any number


class Ids(NamedTuple):
    """The part of a pool to read."""

    servers: Sequence[str] = ()
    requests: Sequence[str] = ()


class Expected(NamedTuple):
    """When a running request's server should be there. A time that cannot be told is None."""

    at_pickup: float | None = None
    at_dropoff: float | None = None


class Overview(NamedTuple):
    header: Header
    metric: Metric
    servers: list[StoredServer]  # those that are working
    requests: list[StoredRequest]  # those that are open
    # By id. Each takes a search for a route, so only the requests that were asked for by id have one.
    expected: dict[str, Expected]


def read(store: Store, header: Header, metric: Metric, only: Ids | None, expecting: Expecting) -> Overview:
    if only is None:
        requests = _unserved(store, header) + request_lists.stored(store, header)
        return Overview(header, metric, store.servers(header, "working"), requests, {})
    named = store.requests(header, "by_id", ids=list(only.requests)) if only.requests else []
    requests = [request for request in named if not request.has_ended]
    ids = {*only.servers, *(request.server for request in requests if request.server is not None)}
    servers = {each.id: each for each in store.servers(header, "by_id", ids=list(ids))} if ids else {}
    expected = {}
    for request in requests:
        if (holder := servers.get(request.server or "")) and (times := expecting()):
            expected[request.id] = Expected(
                times.at_pickup(request, holder), times.at_dropoff(request, holder)
            )
    working = [server for server in servers.values() if server.retired is None or server.used]
    return Overview(header, metric, working, requests, expected)


def _unserved(store: Store, header: Header) -> list[StoredRequest]:
    found = store.requests(header, "unserved") if header.totals.unserved else []
    still_open = sorted((request for request in found if not request.has_ended), key=lambda each: each.seq)
    return still_open[-_MOST_UNSERVED:]
