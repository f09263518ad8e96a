"""What a stored pool has been through, as a scenario that other rules can replay."""

import math
from dataclasses import replace

import numpy as np

from rmgraph.analysis.replay.scenario import Decided, Scenario, side
from rmgraph.events import Add, Event, Move, Pause, Release, Request, Resume, Retire
from rmgraph.metrics import Metric
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.tables import StoredRequest
from rmgraph.views.fleet import state


def of_pool(pool: Snapshot, metric: Metric) -> Scenario:
    """The requests that the pool served, in the order in which it served them, and then the others.

    A change before the first assignment shapes the starting fleet, and one after the last affects nothing.
    """
    rows = {server.id: row for row, server in enumerate(pool.servers)}
    served: list[StoredRequest] = []
    others: list[StoredRequest] = []
    for request in pool.requests:
        # A pool that fails its audit may have lost an edge or its cost.
        whole = request.server in rows and request.cost is not None and math.isfinite(request.cost)
        (served if whole else others).append(request)
    served.sort(key=lambda request: request.step)
    first, last = (served[0].step, served[-1].step) if served else (math.inf, math.inf)
    history = _history(pool, served)
    # The event at the step of the first assignment may be what made it possible.
    before = [event for step, event in history if step <= first and not isinstance(event, Request)]
    during = [event for step, event in history if first < step <= last or isinstance(event, Request)]
    changed, restricted = len(during) > len(served), metric.forbids or any(r.needs for r in served)
    fleet, stopped = _starting_fleet(pool, before)
    if not (served and (changed or restricted)):
        fleet, during, stopped = [replace(s, capacity=0) if s.id in stopped else s for s in fleet], [], {}

    origins = [server.origin or server.location for server in pool.servers]
    taken = np.array([rows[request.server or ""] for request in served], np.int64)
    stored = Decided(
        server=taken,
        cost=np.array([request.cost for request in served], np.float64),
        phi=np.nan_to_num(np.array([request.phi for request in served], np.float64)),
        t=pool.header.t,
        duals=np.array([server.dual for server in pool.servers], np.float64),
        priced=pool.header.pricing is not None,
        stood=[r.server_location or origins[row] for r, row in zip(served, taken.tolist(), strict=True)],
        fleet=list(map(state, pool.servers)),
        constrained=pool.header.constrained or any(request.declined_by for request in pool.requests),
    )
    requests = served + others
    return Scenario(
        metric,
        side(
            metric, list(rows), [*(server.location for server in fleet), *origins[len(fleet) :]], servers=True
        ),
        np.array([server.capacity for server in fleet], np.int64),
        side(metric, [r.id for r in requests], [r.location for r in requests], servers=False),
        len(served),
        [*stopped.values(), *during] or None,
        pool.header.name,
        stored,
        _notes(pool, len(served), changed, restricted),
        tuple(tuple(server.tags) for server in fleet),
    )


def _history(pool: Snapshot, served: list[StoredRequest]) -> list[tuple[int, Event]]:
    """Each event with its step. A request stands where it got its last server, and no event has a time."""
    events: list[tuple[int, Event]] = [(s.added, Add(s.id, *s.as_added)) for s in pool.servers if s.added]
    events += [(s.retired, Retire(s.id)) for s in pool.servers if s.retired]
    events += [(r.released, Release(r.id, r.released_at)) for r in served if r.released]
    if any(server.reported is not None for server in pool.servers):  # only the log keeps these
        logged = (row for entry in pool.log for row in entry.logged())
        events += [
            (row.step, replace(row.event, time=None))
            for row in logged
            if isinstance(row.event, Move | Pause | Resume)
        ]
    events += [(r.step, Request(r.id, r.location, tuple(r.needs or ()))) for r in served]
    return sorted(events, key=lambda event: event[0])


def _starting_fleet(pool: Snapshot, events: list[Event]) -> tuple[list[Add], dict[str, Event]]:
    """The servers after these events, and the pause or retirement of each that has stopped."""
    fleet = {s.id: Add(s.id, *s.as_added) for s in pool.servers if not s.added}
    stopped: dict[str, Event] = {}
    for event in events:
        if isinstance(event, Add):
            fleet[event.id] = event
        elif isinstance(event, Pause | Retire):
            stopped[event.id] = event
        elif isinstance(event, Move | Resume):
            given = {name: getattr(event, name, None) for name in ("location", "capacity", "tags")}
            fleet[event.id] = replace(
                fleet[event.id], **{name: v for name, v in given.items() if v is not None}
            )
            if isinstance(event, Resume):
                stopped.pop(event.id, None)
    return list(fleet.values()), stopped


def _notes(pool: Snapshot, served: int, changed: bool, restricted: bool) -> tuple[str, ...]:
    header, total = pool.header, len(pool.requests)
    limit = header.reject_beyond if header.max_cost is None else header.max_cost
    notes = []
    if changed:
        notes.append(
            "The fleet changed between assignments, so there is no optimum and no ratio. Each rule replays "
            "the stored events in their order: a request ends when and where it did, whichever server it got."
        )
    elif restricted:
        notes.append("Not every server may serve every request, so there is no optimum and no ratio.")
    elif header.changed:
        notes.append(
            "The fleet changed only after the last assignment. The figures are for the fleet before."
        )
    if served < total:
        notes.append(f"The pool served {served:,} of its {total:,} requests. The figures cover those.")
    if limit is not None:
        notes.append(
            f"The pool turns a request away if no free server is within {limit:g}. The "
            "other rules are replayed without that limit, and might have turned away other requests."
        )
    if any(request.expires is not None or request.declined_by for request in pool.requests):
        notes.append(
            "A request that waited or was declined is replayed where the pool gave it its last server."
        )
    if header.forgotten:
        notes.append(
            "The pool has forgotten its earlier requests and moves, so the other rules start with each "
            "server where it was added. Their first figures are rough."
        )
    return tuple(notes)
