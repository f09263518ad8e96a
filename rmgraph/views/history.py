"""A pool's decisions, as of one version."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple, TypeAlias

from rmgraph import values
from rmgraph.errors import StoreError
from rmgraph.model import progress, stages, timeline
from rmgraph.model.expected import Expectations
from rmgraph.model.header import Header
from rmgraph.model.stored_request import NO_ASSIGNMENT, StoredRequest
from rmgraph.model.tables import StoredServer
from rmgraph.results import Assignment
from rmgraph.stores import snapshots
from rmgraph.stores.base import Interrupted, Store
from rmgraph.stores.snapshots import Keeper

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


class Version(NamedTuple):
    """The records from which the decisions of the header's version follow."""

    header: Header
    requests: Keeper
    servers: list[StoredServer]


def read(store: Store, header: Header, new_keeper: Callable[[], Keeper]) -> Version:
    """A later commit moves the duals and leaves no trace of the old ones, so a busy pool needs a snapshot.

    Where commits are too large for that, the decisions are those of the header's version, with later duals.
    """
    version = _up_to(store, header, new_keeper())
    if version is not None and store.is_at(header):
        return version
    keeper = new_keeper()
    try:
        whole = store.with_version(header.name, keeper, True, lambda found: found)
    except Interrupted:
        if version is None:
            raise
        return version
    if whole is None or not _stands(header, whole.header):
        raise StoreError(f"Pool {header.name!r} was dropped while it was being read.")
    return Version(whole.header, keeper, whole.servers)


def _up_to(store: Store, header: Header, keeper: Keeper) -> Version | None:
    """Each event has its step, so `decisions` can leave out what came after the header's version.

    It is None after half a commit, or if a change to an order or `forget` has rewritten the past.
    """
    with suppress(StoreError):
        servers = snapshots.read(store, header, keeper, records_only=True).servers
        arrived = served = released = 0
        has_unknown_steps = False
        for request in keeper:
            has_server = request.server is not None and request.standing.step <= header.step
            arrived += request.seq <= header.totals.requests
            served += has_server
            released += has_server and (request.ending.released or math.inf) <= header.step
            # What only a timeline tells has left no step behind, and nor has the extension of an offer.
            has_unknown_steps |= bool(request.timeline) or request.stage == stages.OFFERED
        totals = header.totals
        gone = totals.forgotten_assigned
        expected = (totals.requests - totals.forgotten, totals.assigned - gone, totals.released - gone)
        now = store.header(header.name)
        is_rewritten = now is not None and now.version != header.version and has_unknown_steps
        if (arrived, served, released) == expected and _stands(header, now) and not is_rewritten:
            return Version(header, keeper, servers)
    return None


def _stands(header: Header, now: Header | None) -> bool:
    return now is not None and now.uid == header.uid and now.ready


def decisions(version: Version, expecting: Expecting) -> Iterator[Assignment]:
    """In the order of arrival."""
    header = version.header
    servers: dict[str | None, StoredServer] = {server.id: server for server in version.servers}
    for request in version.requests:
        if request.seq <= header.totals.requests:
            yield assignment(request, servers.get(request.server), header.step, expecting, with_timeline=True)
