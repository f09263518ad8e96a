"""A pool's decisions, as of one version."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import TypeAlias

from rmgraph import values
from rmgraph.errors import StoreError
from rmgraph.model import progress, stages, timeline
from rmgraph.model.expected import Expectations
from rmgraph.model.header import Header
from rmgraph.model.stored_request import NO_ASSIGNMENT, StoredRequest
from rmgraph.model.tables import StoredServer
from rmgraph.results import Assignment
from rmgraph.stores.base import Interrupted, Store

# Gives what expected times are worked out with. That may take reading a map, so it is called only if needed.
Expecting: TypeAlias = Callable[[], Expectations | None]


def as_it_stands(
    request: StoredRequest, server: StoredServer | None, expecting: Expecting, *, with_timeline: bool = False
) -> Assignment:
    step = max(request.standing.step, request.ending.released or 0)
    return assignment(request, server, step, expecting, with_timeline=with_timeline)


def assignment(
    request: StoredRequest,
    server: StoredServer | None,
    step: int,
    expecting: Expecting,
    *,
    with_timeline: bool,
) -> Assignment:
    """A request as it stood after `step`. Only its pair in the offline matching is as it was read."""
    later = request.standing.step > step
    server = None if later else server
    is_paired = server is not None and request.pair.offline is not None
    earlier_status = "unserved" if request.wait.expires is None else "waiting"
    entries = timeline.of(request)
    if later or (request.ending.released or 0) > step:
        entries = entries[: 1 if later else -1]
    given = NO_ASSIGNMENT if server is None else request.assignment
    at_pickup = at_dropoff = None
    if server is not None and request.is_running and (expectations := expecting()):
        at_pickup = expectations.at_pickup(request, server)
        at_dropoff = expectations.at_dropoff(request, server)
    return Assignment(
        request.seq,
        request.id,
        given.server,
        given.cost,
        given.phi,
        earlier_status if later else request.standing.status,
        request.location,
        given.stood_at(server) if server else None,
        request.ending.released is not None and request.ending.released <= step,
        request.time if later or request.standing.decided is None else request.standing.decided,
        request.time,
        tuple(request.order.needs or ()),
        request.order.priority or 0.0,
        tuple(timeline.declined_by(request)),
        values.data_from(request.order.data),
        pickup_at=request.order.pickup_at,
        assign_to=request.order.assign_to,
        accept_by=request.offer.accept_by,
        accepted=request.offer.accepted,
        eta=given.eta,
        by_hand=request.is_by_hand,
        stage=entries[-1].stage if entries else request.stage,
        to=request.order.destination,
        eta_high=given.eta_high,
        promised_at=given.promised_at,
        expected_at_pickup=at_pickup,
        expected_at_dropoff=at_dropoff,
        ended=None if later or (request.ending.released or 0) > step else request.ending.ended,
        waited=None if server is None else request.counted.waited,
        timeline=progress.changes(entries) if with_timeline else (),
        dual=request.pair.dual if is_paired else None,
        offline_server=request.pair.offline if is_paired else None,
        offline_cost=request.pair.offline_cost if is_paired else None,
    )


def history(
    store: Store, header: Header, expectations_at: Callable[[Header], Expectations | None]
) -> list[Assignment]:
    """The decisions of one version, in arrival order.

    A later commit moves the duals and leaves no trace of the old ones, so a busy pool needs a snapshot. Where
    commits are too large for that, the decisions are those of the header's version, with later duals.
    """
    rows = _up_to(store, header, expectations_at)
    if rows is not None and store.is_at(header):
        return rows
    try:
        whole = store.snapshot(header.name, records_only=True)
    except Interrupted:
        if rows is None:
            raise
        return rows
    if whole is None or not _stands(header, whole.header):
        raise StoreError(f"Pool {header.name!r} was dropped while it was being read.")
    return _rows(whole.header, whole.requests, whole.servers, expectations_at)


def _up_to(
    store: Store, header: Header, expectations_at: Callable[[Header], Expectations | None]
) -> list[Assignment] | None:
    """Each event has its step, so this can leave out what came after the header's version.

    It is None after half a commit, or if a change to an order or `forget` has rewritten the past.
    """
    with suppress(StoreError):
        requests = store.requests(header)
        rows = _rows(header, requests, store.servers(header), expectations_at)
        served = [row for row in rows if row.server is not None]
        counts = len(rows), len(served), sum(row.released for row in served)
        gone = header.totals.forgotten_assigned
        expected = (
            header.totals.requests - header.totals.forgotten,
            header.totals.assigned - gone,
            header.totals.released - gone,
        )
        now = store.header(header.name)
        # What only a timeline tells has left no step behind, and nor has the extension of an offer.
        has_unknown_steps = any(each.timeline or each.stage == stages.OFFERED for each in requests)
        is_rewritten = now is not None and now.version != header.version and has_unknown_steps
        if counts == expected and _stands(header, now) and not is_rewritten:
            return rows
    return None


def _stands(header: Header, now: Header | None) -> bool:
    return now is not None and now.uid == header.uid and now.ready


def _rows(
    header: Header,
    requests: list[StoredRequest],
    fleet: list[StoredServer],
    expectations_at: Callable[[Header], Expectations | None],
) -> list[Assignment]:
    servers: dict[str | None, StoredServer] = {server.id: server for server in fleet}
    arrived = sorted(
        (r for r in requests if r.seq <= header.totals.requests), key=lambda request: request.seq
    )
    expecting = cache(partial(expectations_at, header))
    return [
        assignment(each, servers.get(each.server), header.step, expecting, with_timeline=True)
        for each in arrived
    ]
