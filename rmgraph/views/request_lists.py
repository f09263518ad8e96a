"""Lists of requests. The open ones come in the order of arrival. Each of their states has an index."""

import sys
from typing import NamedTuple

from rmgraph.errors import InputError
from rmgraph.model.header import Header
from rmgraph.model.missing import Requests
from rmgraph.model.stored_request import StoredRequest
from rmgraph.results import Assignment
from rmgraph.stores.base import Store
from rmgraph.views import ended_requests, finding, fleet, history
from rmgraph.views.ranges import Range

# An offer is a kind of assignment. The last two are listed only when they are asked for.
STATES = ("booked", "waiting", "assigned", "offered", "unserved", "ended")


class Wanted(NamedTuple):
    """Which requests to list. Each part that is None leaves them all in."""

    state: str | None
    server: str | None
    find: str | None
    times: Range  # in which they have ended


def read(
    store: Store, header: Header, wanted: Wanted, after: int, limit: int | None, expecting: history.Expecting
) -> list[Assignment]:
    """From after a seq. It takes no lock, so it may straddle a commit."""
    state, server, find, times = wanted
    if state is not None and state not in STATES:
        raise InputError(f"state must be {', '.join(STATES[:-1])} or {STATES[-1]}, not {state!r}.")
    if state != "ended" and not times.has(None):
        raise InputError("since and until go with the state ended.")
    is_wanted = finding.matcher(find) if find else None
    if server is not None:
        fleet.stored_server(store, header, server)
    if state == "ended":
        found = ended_requests.read(store, header, times, server, after, limit, is_wanted)
    else:
        if server is None:
            found = _of_all_servers(
                store, header, state, (after, limit if limit and not find else sys.maxsize)
            )
        else:
            held = store.requests(header, "held_by", server=server)
            found = [request for request in held if request.seq > after and _is_in(request, state)]
        found = sorted(filter(is_wanted, found), key=lambda request: request.seq)[:limit]
    holders = list({request.server for request in found if request.server is not None})
    servers = {each.id: each for each in store.servers(header, "by_id", ids=holders)} if holders else {}
    return [history.as_it_stands(request, servers.get(request.server or ""), expecting) for request in found]


def stored(store: Store, header: Header) -> list[StoredRequest]:
    """The records of all of them, in no order."""
    return _of_all_servers(store, header, None, (0, sys.maxsize))


def _of_all_servers(
    store: Store, header: Header, state: str | None, first: tuple[int, int]
) -> list[StoredRequest]:
    """The states are read in the order in which a request passes them, so one that moves on is found."""
    totals = header.totals
    selections: list[Requests] = []
    if totals.booked and state in (None, "booked"):
        selections.append("booked")
    if totals.waiting and state in (None, "waiting"):
        selections.append("waiting")
    if state in (None, "assigned"):
        selections.append("running")
    if totals.offered and state == "offered":
        selections.append("offered")
    found = {each.id: each for which in selections for each in store.requests(header, which, first=first)}
    if totals.unserved and state == "unserved":  # an unserved one keeps that status when it is withdrawn
        unserved = store.requests(header, "unserved")
        return [each for each in unserved if each.seq > first[0] and not each.has_ended]
    return list(found.values())


def _is_in(held: StoredRequest, state: str | None) -> bool:
    return state in (None, "assigned") or held.stage == state
