"""An operator gives a request to a server: what cannot be done, and which rules it overrides."""

import math
from collections.abc import Sequence

from rmgraph.dispatch.rules import assignments, eligibility
from rmgraph.dispatch.rules.eligibility import Options
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.model.tables import StoredRequest


def obstacle(working: WorkingSet, request: StoredRequest, id: str) -> str | None:
    """Why this server cannot have the request, as the rest of a sentence about the server.

    Only one that has retired can be missing from memory.
    """
    if id not in working.rows or working.server(id).retired is not None:
        return "has retired"
    row = working.rows[id]
    server = working.servers[row]
    if request.server != id and working.used(row) >= server.capacity:
        return "has no free slot"
    if server.away is not None:
        return "is off the map, so the pair has no cost"
    if Options(working, request).choice(row).cost == math.inf:
        return "is forbidden by the cost table"
    return None


def give(working: WorkingSet, request: StoredRequest, id: str) -> list[str]:
    """Give a request without a server to one that has no `obstacle`. Returns a warning for each override."""
    choice = Options(working, request).choice(working.rows[id])
    server = working.servers[choice.row]
    overridden = unmet(working, choice.row, request.needs or (), choice.cost)
    if id in (request.declined_by or ()):
        overridden.append("has declined it")
    if server.paused is not None:
        overridden.append("is paused")
    if server.silent is not None:
        overridden.append("is silent")
    request.ruled_out = None
    assignments.give(working, request, choice, "hand")
    return in_words(request, overridden)


def unmet(working: WorkingSet, row: int, needs: Sequence[str], cost: float) -> list[str]:
    """How this server fails these needs or the cost limit, each as the rest of a sentence about it."""
    failures = []
    if missing := [tag for tag in needs if tag not in (working.servers[row].tags or ())]:
        failures.append(f"lacks {', '.join(missing)}, which it needs")
    if cost > eligibility.max_cost(working):
        failures.append(f"is beyond --max-cost, at {cost:,.6g}")
    return failures


def in_words(request: StoredRequest, overridden: Sequence[str]) -> list[str]:
    return [f"Request {request.id!r} is with server {request.server!r}, which {rule}." for rule in overridden]
