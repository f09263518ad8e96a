"""The checks on who may serve whom, and on deadlines.

Each is the twin of the file of its name in cypher/audit/.
"""

import math
from collections.abc import Iterator

from rmgraph.model.tables import StoredRequest, StoredServer
from rmgraph.stores.audit.contents import Contents
from rmgraph.stores.audit.counts import Offence


def _chosen_by_the_pool(contents: Contents) -> Iterator[tuple[StoredRequest, StoredServer]]:
    """An operator may override these rules."""
    return ((request, server) for request, server in contents.assignments if not request.is_by_hand)


def needs(contents: Contents) -> Iterator[Offence]:
    for request, server in _chosen_by_the_pool(contents):
        missing = [tag for tag in request.needs or () if tag not in (server.tags or ())]
        if missing and request.step >= (server.equipped or 0):
            yield request.id, server.id, f"its server lacks {missing[0]}"


def declines(contents: Contents) -> Iterator[Offence]:
    for request, server in _chosen_by_the_pool(contents):
        if server.id in (request.declined_by or ()):
            yield request.id, server.id, "its server has declined it"


def pauses(contents: Contents) -> Iterator[Offence]:
    for request, server in contents.assignments:
        overridable = () if request.is_by_hand else (server.paused, server.silent)
        stops = (server.retired, server.away, *overridable)
        stopped = min((step for step in stops if step is not None), default=None)
        if stopped is not None and request.step > stopped:
            problem = f"it was assigned at step {request.step}, but its server stopped at step {stopped}"
            yield request.id, server.id, problem


def cost_limit(contents: Contents) -> Iterator[Offence]:
    header = contents.header
    for request, server in contents.assignments:
        is_bound = request.step >= header.max_cost_since and not request.is_by_hand
        limit = header.settings.max_cost if is_bound else None
        if request.cost == math.inf or (limit is not None and (request.cost or 0.0) > limit):
            yield request.id, server.id, f"it costs {request.cost}, which the pool does not allow"


def expiry(contents: Contents) -> Iterator[Offence]:
    for request in contents.requests:
        expires = math.nan if request.expires is None else request.expires
        if request.status == "waiting":
            timely = (contents.header.clock or 0.0) <= expires
        elif request.status == "expired":
            timely = request.ended is not None and request.ended > expires
        else:
            decided = request.time if request.decided is None else request.decided
            timely = request.expires is None or (decided is not None and decided <= expires)
        if not timely or bool(request.waiting) != (request.status == "waiting"):
            yield request.id, None, f"it is {request.status}, and its patience ends at {request.expires}"


def offers(contents: Contents) -> Iterator[Offence]:
    clock = contents.header.clock or 0.0
    for request in contents.requests:
        if request.accept_by is None:
            continue
        is_open = request.is_running and request.accepted is None and not request.is_by_hand
        if not (is_open and request.accept_by > clock):
            yield (
                request.id,
                None,
                f"it is {request.status}, and cannot be an offer until {request.accept_by}",
            )


def bookings(contents: Contents) -> Iterator[Offence]:
    header = contents.header
    for request in contents.requests:
        if request.booked is None:
            is_right = request.status != "booked"
        else:
            is_ahead = request.booked - header.booking.lead > (header.clock or 0.0)
            is_right = request.status == "booked" and request.booked == request.pickup_at and is_ahead
        if not is_right:
            yield request.id, None, f"it is {request.status}, and is booked for {request.booked}"


def silence(contents: Contents) -> Iterator[Offence]:
    header = contents.header
    after = header.settings.silent_after
    since = header.silence.since
    for server in contents.servers.values():
        if server.inactivity == "silent" and after is None:
            yield None, server.id, "it is silent in a pool without --silent-after"
        if server.inactivity in (None, "away") and after is not None and since is not None:
            heard = since if server.heard is None else max(since, server.heard)
            if heard + after <= (header.clock or 0.0):
                yield None, server.id, f"it is not silent, and was last heard at {heard}"


def headings(contents: Contents) -> Iterator[Offence]:
    for request in contents.requests:
        has_heading = request.heading is not None
        if has_heading != (request.free_at is not None) or (has_heading and not request.is_running):
            yield request.id, None, "it has a heading that is not whole, or whose drive is over"
        elif request.awaited is not None and request.awaited not in contents.servers:
            yield request.id, None, f"it awaits {request.awaited}, which is no server"
