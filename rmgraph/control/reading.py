"""What a pool says about itself: its status and its history."""

import json
from contextlib import suppress

from rmgraph.errors import StoreError
from rmgraph.results import Assignment, Status
from rmgraph.stores.base import Store
from rmgraph.stores.records import Header, Request, Server


def status(pool: Header) -> Status:
    pricing = json.loads(pool.pricing or "{}")
    forecast = bool(pricing) and pool.requests < pricing["since"] + pricing["expect"]
    obstacles = {
        "the fleet has changed": pool.changed,
        "prices steer its decisions": bool(pricing),
        "its costs are not known to be a metric": not pool.triangle,
        "t is 1": pool.t == 1,
    }
    reasons = [reason for reason, holds in obstacles.items() if holds]
    return Status(
        pool=pool.name,
        metric=pool.metric,
        dimensions=pool.dimensions,
        geographic=pool.geographic,
        t=pool.t,
        version=pool.version,
        format=pool.format,
        servers=pool.servers,
        retired=pool.retired,
        free_slots=pool.free,
        requests=pool.requests,
        assigned=pool.assigned,
        unserved=pool.requests - pool.assigned,
        released=pool.released,
        sealed=pool.sealed,
        online_cost=pool.online_cost,
        offline_cost=pool.offline_cost,
        lower_bound=None if pool.changed or pricing else pool.offline_cost / pool.t,
        bound_applies=not reasons,
        bound_note=f"The paper's bound does not apply: {', and '.join(reasons)}."
        if reasons
        else "The paper's bound applies: a fixed fleet in a metric space, without prices.",
        prices="forecast" if forecast else "learned" if pricing.get("learn") else "none",
        trust=pricing["trust"] if forecast or pricing.get("learn") else None,
        reject_beyond=pool.reject_beyond,
    )


def assignment(request: Request, server: Server | None, step: int) -> Assignment:
    """A request as it stood after `step`."""
    released = request.released is not None and request.released <= step
    if server is None or request.step > step:
        return Assignment(
            request.seq, request.id, None, None, None, "unserved", request.location, None, released
        )
    stood = request.server_location or server.origin or server.location
    return Assignment(
        request.seq,
        request.id,
        server.id,
        request.cost,
        request.phi,
        request.status,
        request.location,
        stood,
        released,
    )


def history(store: Store, pool: Header) -> list[Assignment]:
    """The decisions up to `pool`'s version, in arrival order.

    History only grows, and each event has its step, so this needs no lock: it leaves out what came later.
    Only if it has caught a commit half-way does it read again, under the lock.
    """
    with suppress(StoreError):
        rows = _read(store, pool)
        served = [row for row in rows if row.server is not None]
        counts = len(rows), len(served), sum(row.released for row in served)
        if counts == (pool.requests, pool.assigned, pool.released) and _stands(pool, store.header(pool.name)):
            return rows
    try:
        locked = store.lock(pool.name, long=True)
        if locked is None or not _stands(pool, locked):
            raise StoreError(f"Pool {pool.name!r} was dropped while it was being read.")
        return _read(store, locked)
    finally:
        store.unlock()


def _stands(pool: Header, now: Header | None) -> bool:
    return now is not None and now.uid == pool.uid and now.ready


def _read(store: Store, pool: Header) -> list[Assignment]:
    requests = [request for request in store.requests(pool, "all") if request.seq <= pool.requests]
    servers: dict[str | None, Server] = {server.id: server for server in store.servers(pool)}
    requests.sort(key=lambda request: request.seq)
    return [assignment(request, servers.get(request.server), pool.step) for request in requests]
