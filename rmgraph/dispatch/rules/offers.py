"""In a pool with `--accept-within`, an assignment is an offer until it is accepted. See lapses.py too."""

from rmgraph.dispatch.rules import orders
from rmgraph.dispatch.timers import Kind
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.model.tables import StoredRequest


def make(working: WorkingSet, request: StoredRequest, deadline: float | None = None) -> None:
    """Call this once the pool has given a request a server. `deadline` is the end of its patience, if that
    began earlier.
    """
    within = working.header.settings.accept_within
    if within is None or request.is_by_hand:
        return
    if request.expires is None:
        request.expires = (
            orders.patience_ends(working, request, working.now) if deadline is None else deadline
        )
    working.totals.offered += 1
    _set_deadline(working, request, working.now + within)


def close(working: WorkingSet, request: StoredRequest) -> None:
    """The request is no longer an open offer, if it was one."""
    if request.accept_by is not None:
        request.accept_by = None
        working.totals.offered -= 1
        working.note_order(request)
        discard(working, request.id)


def close_all(working: WorkingSet) -> None:
    """When the setting is lifted, the open offers stand without an answer."""
    for id in sorted(working.offers):
        close(working, working.requests[id])


def extend_all(working: WorkingSet) -> None:
    """Give every open offer its full time again."""
    accept_by = working.now + (working.header.settings.accept_within or 0.0)
    for id in sorted(working.offers):
        request = working.requests[id]
        _set_deadline(working, request, max(accept_by, request.accept_by or 0.0))


def _set_deadline(working: WorkingSet, request: StoredRequest, accept_by: float) -> None:
    request.accept_by = accept_by
    working.note_order(request)
    restore(working, request)


# The offers in memory. Nothing below changes the pool.


def restore(working: WorkingSet, request: StoredRequest) -> None:
    """Keep this request in memory with its timer, if it is an open offer."""
    if request.accept_by is not None:
        working.requests[request.id] = request
        working.offers.add(request.id)
        working.timers.set(Kind.OFFER, request.id, request.accept_by)


def discard(working: WorkingSet, id: str) -> None:
    working.offers.discard(id)
    working.timers.cancel(Kind.OFFER, id)
