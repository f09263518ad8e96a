"""An operator gives a request to a server: what cannot be done, and which rules it overrides."""

import math
from collections.abc import Sequence

from rmgraph.dispatch.rules.deciding import outcomes
from rmgraph.dispatch.rules.deciding.options import Options, max_cost
from rmgraph.dispatch.rules.requests import offers
from rmgraph.dispatch.working_set import A_STREET, WorkingSet
from rmgraph.errors import ConflictError
from rmgraph.events import Amend, Assign, Release
from rmgraph.model import stages, timeline
from rmgraph.model.stored_request import NO_WAIT, StoredRequest
from rmgraph.model.timeline import Entry


def check_seen_holder(event: Assign | Amend | Release, request: StoredRequest) -> None:
    """Refuse the event if its sender has seen another holder. A reserved booking's server counts as one."""
    holder = request.order.assign_to if request.stage == stages.BOOKED else request.server
    if event.if_server is not None and event.if_server != (holder or ""):
        now, seen = ("no server" if not id else f"server {id!r}" for id in (holder, event.if_server))
        raise ConflictError(
            f"Request {event.id!r} has changed: it is with {now}, where this {event.kind} expects {seen}."
        )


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
    if request.server != id and A_STREET in working.needs_of(request):
        return "cannot reach a request that is off the map"
    if Options(working, request).choice(row).cost == math.inf:
        return "is forbidden by the cost table"
    return None


def give(working: WorkingSet, request: StoredRequest, id: str, entry: Entry) -> list[str]:
    """Give a request to a server that has no `obstacle`. Returns a warning for each rule that this overrides.

    Any other server that it had must have been freed. Its own keeps the assignment as it is.
    """
    if request.server == id:
        offers.make_firm(working, request, entry, request.reasons._replace(rule="hand"))
    else:
        outcome = outcomes.given(working, Options(working, request).choice(working.rows[id]), "hand")
        wait = request.wait if request.stage == stages.WAITING else NO_WAIT
        outcomes.commit(working, request, entry, outcome, wait)

    server = working.server(id)
    overridden = unmet(working, working.rows[id], request.order.needs or (), request.cost or 0.0)
    if id in timeline.declined_by(request):
        overridden.append("has declined it")
    if server.paused is not None:
        overridden.append("is paused")
    if server.silent is not None:
        overridden.append("is silent")
    return in_words(request, overridden)


def unmet(working: WorkingSet, row: int, needs: Sequence[str], cost: float) -> list[str]:
    """How this server fails these needs or the cost limit, each as the rest of a sentence about it."""
    failures = []
    if missing := [tag for tag in needs if tag not in (working.servers[row].tags or ())]:
        failures.append(f"lacks {', '.join(missing)}, which it needs")
    if cost > max_cost(working):
        failures.append(f"is beyond --max-cost, at {cost:,.6g}")
    return failures


def in_words(request: StoredRequest, overridden: Sequence[str]) -> list[str]:
    return [f"Request {request.id!r} is with server {request.server!r}, which {rule}." for rule in overridden]
