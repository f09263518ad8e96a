"""The steps that several changes to a server share."""

from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Location
from rmgraph.metrics import Floats


def note_change(working: WorkingSet, row: int) -> None:
    """A server has joined, left, moved or come free. It may now suit a waiting request."""
    working.totals.changed |= working.totals.assigned > 0
    working.fleet_radius = None
    if working.totals.waiting:
        working.queue.offered.add(row)


def point_at(working: WorkingSet, row: int, location: Location) -> Floats:
    """The point of this server once it stands at the location."""
    stays = location == working.servers[row].location
    point: Floats = working.state.server_points[row] if stays else working.server_point(location)
    return point.copy()


def set_location(working: WorkingSet, row: int, location: Location) -> None:
    """Bring a server's record in line with where the matcher has put it."""
    server = working.servers[row]
    if location != server.location:
        server.origin = server.origin or server.location
        server.location = location
        working.changes.positions.add(row)
