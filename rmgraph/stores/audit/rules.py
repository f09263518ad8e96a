"""The checks on who may serve whom, and on waiting. Each is the twin of the file of its name in
cypher/audit/.
"""

import math
from collections.abc import Iterator

from rmgraph.stores.audit.contents import Contents
from rmgraph.stores.audit.counts import Offence


def needs(contents: Contents) -> Iterator[Offence]:
    for request, server in contents.assignments:
        missing = [tag for tag in request.needs or () if tag not in (server.tags or ())]
        if missing and request.step >= (server.equipped or 0):
            yield request.id, server.id, f"its server lacks {missing[0]}"


def declines(contents: Contents) -> Iterator[Offence]:
    for request, server in contents.assignments:
        if server.id in (request.declined_by or ()):
            yield request.id, server.id, "its server has declined it"


def pauses(contents: Contents) -> Iterator[Offence]:
    for request, server in contents.assignments:
        stopped = server.retired if server.paused is None else server.paused
        if stopped is not None and request.step > stopped:
            problem = f"it was assigned at step {request.step}, but its server stopped at step {stopped}"
            yield request.id, server.id, problem


def cost_limit(contents: Contents) -> Iterator[Offence]:
    header = contents.header
    for request, server in contents.assignments:
        limit = header.settings.max_cost if request.step >= header.max_cost_since else None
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
            timely = request.expires is None or (request.decided is not None and request.decided <= expires)
        if not timely or bool(request.waiting) != (request.status == "waiting"):
            yield request.id, None, f"it is {request.status}, and its patience ends at {request.expires}"
