"""The handlers of the events about servers."""

import zlib
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from rmgraph import values
from rmgraph.dispatch import conflicts, pricing
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.errors import ConflictError
from rmgraph.events import Add, Event, EventWithId, Location, Move, Pause, Resume, Retire
from rmgraph.metrics import Floats
from rmgraph.model import frame
from rmgraph.model.tables import StoredServer
from rmgraph.results import Receipt

Report: TypeAlias = Move | Pause | Resume

_CHEAP_TO_REWRITE = 4_096  # servers
_DONE = {Move: "moved", Pause: "paused", Resume: "resumed"}


def add(working: WorkingSet, run: Sequence[Add]) -> Iterator[Receipt]:
    header, matcher = working.header, working.matcher
    new = sum(event.id not in working.rows for event in run)
    # The map and the windows were chosen for the fleet as it was, so they are redone when it doubles.
    refit = (
        new and header.servers + new >= 2 * header.fitted and header.servers <= max(_CHEAP_TO_REWRITE, new)
    )
    if refit:
        working.coverage.require_all()
    points = working.metric.embed([event.location for event in run], servers=True)
    for event, point in zip(run, points, strict=True):
        if event.id in working.rows:
            yield _added_before(event, _stored(working, event)[1])
            continue
        if header.assigned == header.sealed and header.pricing is None:
            matcher.add_first(point[None], np.array([event.capacity]), header.servers)
        else:
            matcher.add(point, header.servers, event.capacity, pricing.price_at(working, point, event.tags))
        server = StoredServer(event.id, header.servers, _fleet_step(working, event), event.location)
        server.capacity, server.tags = event.capacity, list(event.tags) or None
        server.data = values.data_text(event.data)
        header.described |= bool(server.tags or server.data)
        row = working.rows[event.id] = len(working.servers)
        working.draft.added.add(row)
        working.servers.append(server)
        header.servers += 1
        _offer(working, row)
        yield Receipt("add", None, event.id, "added", event.data)
    if refit:
        _refit(working)


def _added_before(event: Add, server: StoredServer) -> Receipt:
    if server.retired is not None:
        return _retired(event)
    note = None if server.paused is None else f"Server {event.id!r} is paused, and `resume` brings it back."
    return Receipt("add", None, event.id, "added", event.data, note=note, replayed=True)


def _retired(event: EventWithId) -> Receipt:
    note = (
        f"Server {event.id!r} has retired, and its id cannot be used again. "
        "For a server that will come back, use `pause` and `resume`."
    )
    return Receipt(event.kind, None, event.id, "retired", event.data, note=note)


def retire(working: WorkingSet, event: Retire) -> Receipt:
    row, server = _stored(working, event)
    replayed = server.retired is not None
    if not replayed:
        working.matcher.close(row)
        server.retired = _fleet_step(working, event)
        working.draft.edited.add(row)
        working.header.retired += 1
        working.header.paused -= server.paused is not None
        working.finished += 1
    return Receipt("retire", None, event.id, "retired", event.data, replayed=replayed)


def move(working: WorkingSet, run: Sequence[Move]) -> Iterator[Receipt]:
    if len(run) > 1:
        working.coverage.expect(len(run))
    points = working.metric.embed([event.location for event in run], servers=True)
    try:
        for event, point in zip(run, points, strict=True):
            row, server = _stored(working, event)
            elsewhere = event.location != server.location
            if answer := _without_effect(working, event, row, changes=elsewhere):
                yield answer
                continue
            if elsewhere:
                working.matcher.move(row, point)
                _stand(working, row, event.location)
            yield _reported(working, event, row, changes=elsewhere)
    finally:
        working.matcher.sealer.catch_up()
        working.note_sealed()


def pause(working: WorkingSet, event: Pause) -> Receipt:
    row, server = _stored(working, event)
    changes = server.paused is None
    if answer := _without_effect(working, event, row, changes):
        return answer
    receipt = _reported(working, event, row, changes)
    if changes:
        working.matcher.close(row)
        server.paused = working.header.step
        working.header.paused += 1
        working.draft.edited.add(row)
    return receipt


def resume(working: WorkingSet, event: Resume) -> Receipt:
    """A server that is not paused takes the new place, capacity and tags all the same."""
    row, server = _stored(working, event)
    location, used = event.location or server.location, working.state.servers["used"].item(row)
    capacity = server.capacity if event.capacity is None else event.capacity
    tags = server.tags if event.tags is None else list(event.tags) or None
    equips = (capacity, tags) != (server.capacity, server.tags)
    changes = equips or server.paused is not None or location != server.location
    if answer := _without_effect(working, event, row, changes):
        return answer
    if capacity < used:
        raise ConflictError(
            f"Server {event.id!r} has {used} requests, more than a capacity of {capacity}. Release some "
            "first."
        )
    if changes:
        point = _point(working, row, location)
        working.matcher.reopen(row, point, capacity - used, pricing.price_at(working, point, tags))
        _stand(working, row, location)
        working.header.paused -= server.paused is not None
        server.paused = None
        working.draft.edited.add(row)
    receipt = _reported(working, event, row, changes)
    if equips:
        if server.equipped is None:
            server.first_capacity, server.first_tags = server.capacity, server.tags
        server.capacity, server.tags, server.equipped = capacity, tags, working.header.step
    return receipt


def _without_effect(working: WorkingSet, event: Report, row: int, changes: bool) -> Receipt | None:
    """The answer to a report that is stale, repeated, or about a server that has left."""
    server, time = working.servers[row], event.time
    if time is not None and server.reported is not None and time < server.reported:
        return Receipt(event.kind, None, event.id, "stale", event.data)
    if time is None:
        repeated = not changes
    else:
        repeated = time == server.reported and (not changes or _checksum(event) == server.report)
    # A retired server still drives while it finishes its requests.
    gone = server.retired is not None and not (type(event) is Move and working.state.servers["used"][row])
    if gone and not working.repeating:
        return _retired(event)
    if repeated or working.repeating:
        return Receipt(event.kind, None, event.id, _DONE[type(event)], event.data, replayed=True)
    return None


def _reported(working: WorkingSet, event: Report, row: int, changes: bool) -> Receipt:
    server = working.servers[row]
    if changes:
        _fleet_step(working, event)
        _offer(working, row)
    else:
        working.next_step(event)
    if event.time is not None:
        server.reported, server.report = event.time, _checksum(event)
    elif working.now is not None:
        server.reported, server.report = max(working.now, server.reported or working.now), None
    working.draft.moved.add(row)
    working.header.described = True
    return Receipt(event.kind, None, event.id, _DONE[type(event)], event.data)


def _checksum(event: Report) -> int:
    return zlib.crc32(ascii(event).encode())


def free_slot(working: WorkingSet, row: int, pair: int, location: Location | None) -> None:
    """A request has left this server. `pair` is that request's own, if it has one."""
    location = location or working.servers[row].location
    point = _point(working, row, location)
    working.matcher.release(row, pair, point, pricing.price_at(working, point, working.servers[row].tags))
    working.header.changed = True
    _stand(working, row, location)
    _offer(working, row)


def _point(working: WorkingSet, row: int, location: Location) -> Floats:
    same = location == working.servers[row].location
    point: Floats = (
        working.state.server_points[row] if same else working.metric.embed([location], servers=True)[0]
    )
    return point.copy()


def _stand(working: WorkingSet, row: int, location: Location) -> None:
    server = working.servers[row]
    if location != server.location:
        server.origin, server.location = server.origin or server.location, location
        working.draft.moved.add(row)


def _offer(working: WorkingSet, row: int) -> None:
    if working.header.waiting:
        working.queue.offered.add(row)


def _stored(working: WorkingSet, event: EventWithId) -> tuple[int, StoredServer]:
    row = working.rows.get(event.id)
    conflicts.check(event, None if row is None else working.servers[row], working.header)
    assert row is not None
    return row, working.servers[row]


def _fleet_step(working: WorkingSet, event: Event) -> int:
    working.header.changed |= working.header.assigned > 0
    working.fleet_radius = None
    return working.next_step(event)


def _refit(working: WorkingSet) -> None:
    header, state = working.header, working.state
    locations = [server.location for server in working.servers]
    frame.fit(header, working.metric, state.server_points[: state.size], locations)
    working.matcher.windows.spacing = header.spacing
    # Every server has a new spot, and may have become wide.
    working.draft.moved.update(range(state.size))
    state.touch(range(state.size))
