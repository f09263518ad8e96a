"""The handlers of the events about servers."""

from collections.abc import Iterator, Sequence

import numpy as np

from rmgraph.dispatch import conflicts, pricing
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Add, EventWithId, Location, Retire
from rmgraph.model import frame
from rmgraph.model.tables import StoredServer
from rmgraph.results import Receipt

_CHEAP_TO_REWRITE = 4_096  # servers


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
            _stored(working, event)
            yield Receipt("add", None, event.id, "added", replayed=True)
            continue
        if header.assigned == header.sealed and header.pricing is None:
            matcher.add_first(point[None], np.array([event.capacity]), header.servers)
        else:
            matcher.add(point, header.servers, event.capacity, pricing.price_at(working, point))
        server = StoredServer(event.id, header.servers, _fleet_step(working), event.location, event.capacity)
        working.rows[event.id] = len(working.servers)
        working.draft.added.add(len(working.servers))
        working.servers.append(server)
        header.servers += 1
        yield Receipt("add", None, event.id, "added")
    if refit:
        _refit(working)


def retire(working: WorkingSet, event: Retire) -> Receipt:
    row, server = _stored(working, event)
    replayed = server.retired is not None
    if not replayed:
        working.matcher.close(row)
        server.retired = _fleet_step(working)
        working.draft.edited.add(row)
        working.header.retired += 1
        working.finished += 1
    return Receipt("retire", None, event.id, "retired", replayed)


def free_slot(working: WorkingSet, row: int, pair: int, location: Location | None) -> None:
    """A request of this server's has ended. `pair` is that request's own, if it has one."""
    server, point = working.servers[row], working.state.server_points[row].copy()
    if location is not None and location != server.location:
        (point,) = working.metric.embed([location], servers=True)
    working.matcher.release(row, pair, point, pricing.price_at(working, point))
    working.header.changed = True
    if location is not None and location != server.location:
        server.origin, server.location = server.origin or server.location, location
        working.draft.edited.add(row)


def _stored(working: WorkingSet, event: EventWithId) -> tuple[int, StoredServer]:
    row = working.rows.get(event.id)
    conflicts.check(event, None if row is None else working.servers[row], working.header.name)
    assert row is not None
    return row, working.servers[row]


def _fleet_step(working: WorkingSet) -> int:
    working.header.changed |= working.header.assigned > 0
    return working.next_step()


def _refit(working: WorkingSet) -> None:
    header, state = working.header, working.state
    locations = [server.location for server in working.servers]
    frame.fit(header, working.metric, state.server_points[: state.size], locations)
    working.matcher.windows.spacing = header.spacing
    # Every server has a new spot, and may have become wide.
    working.draft.edited.update(range(state.size))
    state.touch(range(state.size))
