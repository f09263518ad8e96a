"""Changing a server: its record, its place in the matcher and the totals, which must stay in step."""

from dataclasses import replace
from typing import Any

from rmgraph.dispatch.rules import counting
from rmgraph.dispatch.rules.prices import pricing
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Location
from rmgraph.metrics import Floats
from rmgraph.model.tables import StoredServer
from rmgraph.model.totals import Totals


def update(working: WorkingSet, row: int, **changes: Any) -> None:
    """Give a server these values of its stored fields. If it is then open, it gets a new price."""
    working.finish_moves()
    server = working.servers[row]
    after = replace(server, **changes)
    point = point_at(working, row, after.location, after.bearing)
    if after.is_open:
        price = pricing.price_at(working, point, after.tags)
        working.matcher.reopen(row, point, after.capacity - working.used(row), price)
    else:
        working.matcher.close(row)
        if not stands_at(server, after.location, after.bearing):
            working.matcher.move(row, point)

    if after.capacity != server.capacity or after.tags != server.tags:
        _note_new_vehicle(working, server)
    set_location(working, row, after.location, after.bearing)
    was_open = server.is_open
    _count(working.totals, server, -1)
    for name, value in changes.items():
        setattr(server, name, value)
    _count(working.totals, server, +1)
    counting.note_duty(working, row, was_open)
    working.note_details(row)
    note_change(working, row)


def _note_new_vehicle(working: WorkingSet, server: StoredServer) -> None:
    """Keep what the server was added with, as its `add` may be sent again."""
    if server.equipped is None:
        server.first_capacity = server.capacity
        server.first_tags = server.tags
    server.equipped = working.step


def _count(totals: Totals, server: StoredServer, change: int) -> None:
    if server.inactivity is not None:
        totals.count([server.inactivity], change)


def note_whereabouts(working: WorkingSet, row: int) -> None:
    """A server has reported a place. It is away while that is off the map."""
    if working.header.has_formula:
        return
    server = working.servers[row]
    is_off_map = working.off_map.get(server.location)
    if is_off_map is None:
        is_off_map = bool(working.metric.off_map([server.location]))
    if is_off_map == (server.away is not None):
        return
    update(working, row, away=working.step if is_off_map else None)
    if is_off_map:
        working.warnings.append(
            f"Server {server.id!r} is off the map, and gets no requests until it reports from the map again."
        )


def note_change(working: WorkingSet, row: int) -> None:
    """A server has joined, left, moved or come free. It may now suit a waiting request."""
    working.totals.changed |= working.totals.assigned > 0
    working.fleet_radius = None
    working.holders.note_change(working.servers[row].id)
    if len(working.queue):
        working.queue.offered.add(row)
        working.queue.note_change(working.servers[row].id)


def stands_at(server: StoredServer, location: Location, bearing: float | None) -> bool:
    return location == server.location and bearing == server.bearing


def point_at(working: WorkingSet, row: int, location: Location, bearing: float | None) -> Floats:
    """The point of this server once it stands at the location."""
    if stands_at(working.servers[row], location, bearing):
        point: Floats = working.state.server_points[row]
        return point.copy()
    return working.server_point(location, bearing).copy()


def set_location(working: WorkingSet, row: int, location: Location, bearing: float | None) -> None:
    """Bring a server's record in line with where the matcher has put it."""
    server = working.servers[row]
    if not stands_at(server, location, bearing):
        server.origin = server.origin or server.location
        server.location = location
        server.bearing = bearing
        working.changes.positions.add(row)
