"""What a narrow token sees. Each function names the fields that it shows, so a new field stays hidden.

A row of the log outlasts its ride. So no row has a request's places or data: a driver asks for the request.
"""

from dataclasses import replace
from typing import Any, NamedTuple

from rmgraph import events, rights
from rmgraph.events import Event, Tick
from rmgraph.model import stages
from rmgraph.results import Answer, Assignment, Decision, Logged, Receipt, ServerState

LOST = "lost"  # the status of a request, for a server that no longer holds it

# While a request is in one of these stages, its driver and its rider see each other.
_UNDER_WAY = (stages.ON_THE_WAY, stages.AT_PICKUP, stages.ON_BOARD)
_OF_A_DECISION = ("stage", "accept_by", "eta", "eta_high", "promised_at", "by_hand", "replayed", "released")
_OF_A_JOB = (
    *("time", "arrived", "needs", "pickup_at", "accepted", "ended", "expected_at_pickup"),
    *("stage", "accept_by", "eta", "eta_high", "promised_at", "by_hand"),
)
_OF_A_JOB_UNDER_WAY = ("data", "to", "expected_at_dropoff")
_OF_ITS_OWN_EVENT = ("id", "time", "location", "bearing", "capacity", "tags", "by_operator")
_OF_A_JOBS_EVENT = ("id", "time", "outcome", "by_operator")
FOR_THE_RIDER = (
    "request",
    "stage",
    "location",
    "to",
    "pickup_at",
    "expected_at_pickup",
    "expected_at_dropoff",
)


class Ride(NamedTuple):
    request: Assignment
    server: ServerState | None
    former_holders: frozenset[str | None]


def _some(record: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(record, name) for name in names}


def for_rider(ride: Ride) -> dict[str, Any]:
    server = ride.server if ride.request.stage in _UNDER_WAY else None
    return _some(ride.request, *FOR_THE_RIDER) | {
        "server": server and server.id,
        "server_location": server and server.location,
        "server_is_silent": server is not None and server.state == "silent",
        "public": server and (server.data or {}).get("public"),
    }


def job(request: Assignment) -> Assignment:
    """A request, for the server that holds it."""
    shown = _some(request, "seq", "request", "server", "cost", "status", "location", "released", *_OF_A_JOB)
    if request.stage in _UNDER_WAY:
        shown |= _some(request, *_OF_A_JOB_UNDER_WAY)
    return Assignment(phi=None, server_location=None, **shown)


def lost_job(id: str) -> dict[str, Any]:
    return {"request": id, "server": None, "status": LOST}


def answer(full: Answer, server: str) -> Answer:
    """The answer to an event about this server, or about a request that it holds or has held."""
    own = _decision(full, server) if isinstance(full, Decision) else _receipt(full, server)
    return _with_effects(own, full.decided, full, server)


def _receipt(full: Receipt, server: str) -> Receipt:
    if full.server != server:
        return Receipt(full.event, full.request, None, "stale" if full.status == "stale" else LOST)
    return Receipt(full.event, full.request, server, full.status, **_some(full, "replayed", "stage"))


def _decision(full: Decision, server: str) -> Decision:
    if full.server != server:
        return Decision(full.seq, full.request, None, None, None, LOST, previous_server=server)
    shown = _some(full, *_OF_A_DECISION)
    return Decision(full.seq, full.request, server, full.cost, None, full.status, full.time, **shown)


def _with_effects(own: Answer, decided: tuple[Decision, ...], full: Answer, server: str) -> Answer:
    return replace(
        own,
        decided=tuple(
            _decision(each, server) for each in decided if server in (each.server, each.previous_server)
        ),
        silenced=tuple({server} & set(full.silenced)),
        auto_paused=tuple({server} & set(full.auto_paused)),
    )


def logged(row: Logged, server: str) -> Logged:
    """A row that names this server. An event of others shows as a tick, with what it has done to this one."""
    event, full = row.event, row.answer
    has_sent_it = event.kind in rights.EVENTS and getattr(event, "server", None) == server
    if full.server == server or (has_sent_it and isinstance(full, Decision)):
        return Logged(row.step, row.time, _event(event, server), answer(full, server))
    decided = (full, *full.decided) if isinstance(full, Decision) else full.decided
    tick = Receipt(Tick.kind, None, None, Tick.status or "")
    return Logged(row.step, row.time, Tick(), _with_effects(tick, decided, full, server))


def _event(event: Event, server: str) -> Event:
    shown = _OF_ITS_OWN_EVENT if event.subject == "server" else _OF_A_JOBS_EVENT
    hidden: dict[str, Any] = {name: None for name in events.FIELDS[event.kind] if name not in shown}
    if getattr(event, "server", None) == server:
        del hidden["server"]
    return replace(event, **hidden)
