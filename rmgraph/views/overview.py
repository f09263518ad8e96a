"""A pool as it stands, for the control room.

It is read without a lock, so a record may be newer than the header. The log has the event that made it so.
"""

from collections.abc import Sequence
from typing import NamedTuple

from rmgraph.metrics import Metric
from rmgraph.model import stages
from rmgraph.model.header import Header
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.tables import StoredServer
from rmgraph.stores.base import Store
from rmgraph.views import request_lists


class Ids(NamedTuple):
    """The part of a pool to read."""

    servers: Sequence[str] = ()
    requests: Sequence[str] = ()


class Overview(NamedTuple):
    header: Header
    metric: Metric
    servers: list[StoredServer]  # those that are working
    requests: list[StoredRequest]  # those that are open


def read(store: Store, header: Header, metric: Metric, only: Ids | None) -> Overview:
    if only is None:
        return Overview(header, metric, store.servers(header, "working"), request_lists.stored(store, header))
    servers = store.servers(header, "by_id", ids=list(only.servers)) if only.servers else []
    requests = store.requests(header, "by_id", ids=list(only.requests)) if only.requests else []
    return Overview(
        header,
        metric,
        [server for server in servers if server.retired is None or server.used],
        [request for request in requests if not request.has_ended and request.stage != stages.UNSERVED],
    )
