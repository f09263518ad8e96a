"""What format 2 holds beyond format 1, worked out from a format-1 pool's servers and requests."""

from collections.abc import Sequence
from dataclasses import replace

from rmgraph.events import Add, Release, Request, Retire
from rmgraph.model.header import FORMAT, Header, exact_sum
from rmgraph.model.log import Entry
from rmgraph.model.tables import StoredRequest, StoredServer
from rmgraph.results import Decision, Logged, Receipt

_EVENTS_PER_ENTRY = 2_000


def upgraded(pool: Header, requests: Sequence[StoredRequest], now: float) -> Header:
    """The header in the current format. Format 1's running costs could lose digits, so they are redone."""
    if pool.format > 1:
        return pool
    header = replace(pool, format=FORMAT, migrated=now, withdrawn=withdrawn(requests))
    header.fitted = header.migrated_servers = pool.servers
    header.online_cost, header.online_remainder = exact_sum(r.cost or 0.0 for r in requests)
    header.offline_cost, header.offline_remainder = exact_sum(r.offline_cost or 0.0 for r in requests)
    return header


def withdrawn(requests: Sequence[StoredRequest]) -> int:
    return sum(request.server is None and request.released is not None for request in requests)


def log(servers: Sequence[StoredServer], requests: Sequence[StoredRequest], after: int = 0) -> list[Entry]:
    """The events after this step, as far as the records still show them, and without times.

    A request that was retried stands where it was served, and a change of prices leaves a gap in the steps.
    """
    rows = []
    for r in requests:
        decision = Decision(r.seq, r.id, r.server, r.cost, r.phi, r.status)
        rows.append(Logged(r.step, None, Request(r.id, r.location), decision))
        if r.released is not None:
            receipt = Receipt("release", r.id, r.server, "withdrawn" if r.server is None else "released")
            rows.append(Logged(r.released, None, Release(r.id, r.released_at), receipt))
    for s in servers:
        if s.added:
            added = Add(s.id, s.origin or s.location, s.capacity)
            rows.append(Logged(s.added, None, added, Receipt("add", None, s.id, "added")))
        if s.retired is not None:
            rows.append(Logged(s.retired, None, Retire(s.id), Receipt("retire", None, s.id, "retired")))
    rows = sorted((row for row in rows if row.step > after), key=lambda row: row.step)
    return [Entry.of(rows[at : at + _EVENTS_PER_ENTRY]) for at in range(0, len(rows), _EVENTS_PER_ENTRY)]
