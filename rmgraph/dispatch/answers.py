"""A stored request as an answer."""

from rmgraph import values
from rmgraph.model.tables import StoredRequest
from rmgraph.results import Decision


def decision(request: StoredRequest, replayed: bool = False) -> Decision:
    return Decision(
        request.seq,
        request.id,
        request.server,
        request.cost,
        request.phi,
        request.status,
        request.time if request.decided is None else request.decided,
        values.data_from(request.data),
        (),
        replayed,
        request.released is not None,
    )
