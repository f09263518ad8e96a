"""What a stored pool has been through, as a scenario that other rules can replay."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from rmgraph.analysis.replay.advice import in_a_list
from rmgraph.analysis.replay.scenario import DetailedRun, Scenario, embed_side
from rmgraph.events import Add, Event, Move, Pause, Release, Request, Resume, Retire
from rmgraph.metrics import Metric
from rmgraph.model import timeline
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.stored_request import StoredRequest
from rmgraph.views.fleet import state
from rmgraph.views.ranges import Range

# A request with such a status has no server, but the pool has not failed it.
_NOT_FAILED = ("withdrawn", "booked", "waiting")


def scenario_from_snapshot(snapshot: Snapshot, metric: Metric, times: Range | None = None) -> Scenario:
    """The scenario of the requests that arrived in this time, or else of all."""
    if times is None or times.has(None):
        return _scenario(snapshot, metric)
    requests = [request for request in snapshot.requests if times.has(request.time)]
    others = [each for each in snapshot.requests if each.server is not None and not times.has(each.time)]
    scenario = _scenario(replace(snapshot, requests=requests), metric, others)
    note = f"The figures cover the {len(requests):,} requests that arrived in the time that was asked for."
    scenario = replace(scenario, notes=(note, *scenario.notes))
    first = min((request.standing.step for request in requests if request.server is not None), default=0)
    if not any(each.standing.step < first < (each.ending.released or math.inf) for each in others):
        return scenario
    assert scenario.stored is not None
    unlike = ", and ".join(filter(None, (scenario.unlike, "servers that were busy with earlier requests")))
    return replace(scenario, unlike=unlike, stored=replace(scenario.stored, constrained=True))


def _scenario(snapshot: Snapshot, metric: Metric, outside: Sequence[StoredRequest] = ()) -> Scenario:
    """The requests that the pool served, in the order in which it served them, then those that it failed.

    A change before the first assignment shapes the starting fleet, and one after the last affects nothing.
    """
    served, unserved = _split_requests(snapshot)
    before, during = _split_events(_events_by_step(snapshot, served, outside), served)
    fleet, stops = _starting_fleet(snapshot, before)
    fleet_changed = len(during) > len(served)
    restricted = metric.forbids or any(request.order.needs for request in served)
    if served and (fleet_changed or restricted):
        changes = [*stops.values(), *_without_needless_moves(during)]
    else:
        # There are no events to replay, so a server that has stopped is one without slots.
        changes = None
        fleet = [replace(server, capacity=0) if server.id in stops else server for server in fleet]

    server_ids = [server.id for server in snapshot.servers]
    server_locations = [server.location for server in fleet]
    server_locations += [server.origin or server.location for server in snapshot.servers[len(fleet) :]]
    request_ids = [request.id for request in served + unserved]
    request_locations = [request.location for request in served + unserved]
    return Scenario(
        metric=metric,
        servers=embed_side(metric, server_ids, server_locations, servers=True),
        slots=np.array([server.capacity for server in fleet], np.int64),
        requests=embed_side(metric, request_ids, request_locations, servers=False),
        offered=len(served),
        changes=changes,
        pool=snapshot.header.name,
        stored=_stored_run(snapshot, served),
        notes=_notes(snapshot, len(served), len(unserved), fleet_changed, restricted),
        unlike=_unlike(snapshot, served),
        tags=tuple(tuple(server.tags) for server in fleet),
    )


def _split_requests(snapshot: Snapshot) -> tuple[list[StoredRequest], list[StoredRequest]]:
    """The served requests in the order in which they were served, and those that were unserved or expired."""
    server_ids = {server.id for server in snapshot.servers}
    served = []
    unserved = []
    for request in snapshot.requests:
        # A pool that fails its audit may have lost an edge or its cost.
        if request.server in server_ids and request.cost is not None and math.isfinite(request.cost):
            served.append(request)
        elif request.standing.status not in _NOT_FAILED:
            unserved.append(request)
    served.sort(key=lambda request: request.standing.step)
    return served, unserved


def _stored_run(snapshot: Snapshot, served: list[StoredRequest]) -> DetailedRun:
    """What the pool itself decided."""
    header = snapshot.header
    row_of = {server.id: row for row, server in enumerate(snapshot.servers)}
    rows = [row_of[request.server or ""] for request in served]
    origins = [server.origin or server.location for server in snapshot.servers]
    return DetailedRun(
        server=np.array(rows, np.int64),
        cost=np.array([request.cost for request in served], np.float64),
        phi=np.nan_to_num(np.array([request.assignment.phi for request in served], np.float64)),
        t=header.t,
        duals=np.array([server.dual for server in snapshot.servers], np.float64),
        priced=header.prices is not None,
        stood=[
            request.assignment.server_location or origins[row]
            for request, row in zip(served, rows, strict=True)
        ],
        fleet=list(map(state, snapshot.servers)),
        constrained=header.totals.constrained
        or bool(_paid_on_earlier_maps(snapshot))
        or any(timeline.declined_by(request) for request in snapshot.requests),
    )


def _events_by_step(
    snapshot: Snapshot, served: list[StoredRequest], outside: Sequence[StoredRequest]
) -> list[tuple[int, Event]]:
    """Each event with its step, in order, and without its time.

    A request has the step at which it got its last server. One that is `outside` the replay only leaves its
    server where it was released.
    """
    servers = snapshot.servers
    events: list[tuple[int, Event]] = []
    events += [(server.added, Add(server.id, *server.as_added)) for server in servers if server.added]
    events += [(server.retired, Retire(server.id)) for server in servers if server.retired]
    for request in served:
        if request.ending.released:
            events.append((request.ending.released, Release(request.id, request.ending.released_at)))
    for request in outside:
        if request.ending.released and request.ending.released_at is not None:
            events.append((request.ending.released, Move(request.server or "", request.ending.released_at)))
    if any(server.reported is not None for server in servers):
        # Moves, pauses and resumes are kept only in the log.
        logged = (row for entry in snapshot.log for row in entry.logged())
        events += [
            (row.step, replace(row.event, time=None))
            for row in logged
            if isinstance(row.event, Move | Pause | Resume)
        ]
    for request in served:
        events.append(
            (request.standing.step, Request(request.id, request.location, tuple(request.order.needs or ())))
        )
    return sorted(events, key=lambda step_and_event: step_and_event[0])


def _split_events(
    events: list[tuple[int, Event]], served: list[StoredRequest]
) -> tuple[list[Event], list[Event]]:
    """The fleet's changes before the first assignment, and all events from that one to the last."""
    first_step = served[0].standing.step if served else math.inf
    last_step = served[-1].standing.step if served else math.inf
    before: list[Event] = []
    during: list[Event] = []
    for step, event in events:
        if isinstance(event, Request) or first_step < step <= last_step:
            during.append(event)
        elif step <= first_step:  # a change at that very step may be what made the first assignment possible
            before.append(event)
    return before, during


def _without_needless_moves(events: list[Event]) -> list[Event]:
    """Only a server's last move before a decision, or before another event of the fleet, matters."""
    kept: list[Event] = []
    for are_moves, run in groupby(events, lambda event: type(event) is Move):
        listed: list[Any] = list(run)
        kept += {move.id: move for move in listed}.values() if are_moves else listed
    return kept


def _starting_fleet(snapshot: Snapshot, events: list[Event]) -> tuple[list[Add], dict[str, Event]]:
    """The servers after these events, and the pause or retirement of each that has stopped."""
    fleet = {server.id: Add(server.id, *server.as_added) for server in snapshot.servers if not server.added}
    stops: dict[str, Event] = {}
    for event in events:
        if isinstance(event, Add):
            fleet[event.id] = event
        elif isinstance(event, Pause | Retire):
            stops[event.id] = event
        elif isinstance(event, Move | Resume):
            fields = {name: getattr(event, name, None) for name in ("location", "capacity", "tags")}
            given = {name: value for name, value in fields.items() if value is not None}
            fleet[event.id] = replace(fleet[event.id], **given)
            if isinstance(event, Resume):
                stops.pop(event.id, None)
    return list(fleet.values()), stops


def _notes(
    snapshot: Snapshot, served: int, unserved: int, fleet_changed: bool, restricted: bool
) -> tuple[str, ...]:
    """What the figures of a comparison do not cover."""
    header = snapshot.header
    total = len(snapshot.requests)
    limit = header.reject_beyond if header.settings.max_cost is None else header.settings.max_cost
    notes = []
    if fleet_changed:
        notes.append(
            "The fleet changed between assignments, so there is no optimum and no ratio. Each rule replays "
            "the stored events in their order: a request ends when and where it did, whichever server it got."
        )
    elif restricted:
        notes.append("Not every server may serve every request, so there is no optimum and no ratio.")
    elif header.totals.changed and not any(timeline.was_taken_back(request) for request in snapshot.requests):
        notes.append(
            "The fleet changed only after the last assignment. The figures are for the fleet before."
        )
    if served < total:
        notes.append(f"The pool served {served:,} of its {total:,} requests. The figures cover those.")
    if others := total - served - unserved:
        notes.append(f"Withdrawn, booked and waiting requests ({others:,}) do not count as unserved.")
    if limit is not None:
        notes.append(
            f"The pool turns a request away if no free server is within {limit:g}. The "
            "other rules are replayed without that limit, and might have turned away other requests."
        )
    if any(
        request.wait.expires is not None or timeline.declined_by(request) for request in snapshot.requests
    ):
        notes.append(
            "A request that waited or was declined is replayed where the pool gave it its last server."
        )
    if left_out := ", ".join(_left_out(snapshot)):
        notes.append(
            f"The replay leaves out {left_out}. Each request comes once, as it was last amended, where the "
            "pool gave it its last server. The other rules choose for themselves among all servers on duty, "
            "while the pool's own figures include what its drivers and its operator did."
        )
    if header.streets.edition:
        notes.append(
            f"The other rules are measured on the map as it is now, edition {header.streets.edition:,}, "
            "with its "
            f"blocks and speeds. The pool has paid {_paid_on_earlier_maps(snapshot):,} of its own costs "
            "on earlier editions."
        )
    if header.totals.forgotten:
        notes.append(
            "The pool has forgotten its earlier requests and moves, so the other rules start with each "
            "server where it was added. Their first figures are rough."
        )
    return tuple(notes)


def _unlike(snapshot: Snapshot, served: list[StoredRequest]) -> str:
    """All that makes the pool's own figures differ from a replay's, apart from its rule, in words."""
    parts = _left_out(snapshot)
    if declines := sum(len(timeline.declined_by(request)) for request in snapshot.requests):
        parts.append(f"declines ({declines:,})")
    if any(map(_has_waited, served)):
        parts.append("waiting requests")
    if _paid_on_earlier_maps(snapshot):
        parts.append("earlier editions of the map")
    return in_a_list(parts) if parts else ""


def _paid_on_earlier_maps(snapshot: Snapshot) -> int:
    since = snapshot.header.streets.since
    return sum(each.server is not None and each.standing.step < since for each in snapshot.requests)


def _has_waited(request: StoredRequest) -> bool:
    return request.wait.expires is not None and request.standing.decided is not None


def _left_out(snapshot: Snapshot) -> list[str]:
    """What has happened in this pool that the other rules do not meet, in words."""
    requests = snapshot.requests
    settings = snapshot.header.settings
    counts = {
        "lapsed offers": sum(len(timeline.lapsed_by(request)) for request in requests),
        "assignments by hand": sum(request.is_by_hand for request in requests),
        "amended requests": sum(bool(timeline.amended(request)) for request in requests),
        "pickup times": sum(request.order.pickup_at is not None for request in requests),
    }
    parts = [f"{name} ({count:,})" for name, count in counts.items() if count]
    if settings.silent_after is not None:
        parts.append("the silence of servers")
    if any(request.wait.awaited for request in requests) or snapshot.header.totals.headed:
        parts.append("headings")
    if settings.take_turns is not None:
        parts.append("the taking of turns")
    return parts
