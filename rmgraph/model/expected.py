"""When a running request is expected to be picked up and dropped off. No time is counted for boarding."""

from typing import NamedTuple

from rmgraph.events import Location
from rmgraph.metrics import Metric
from rmgraph.model import stages
from rmgraph.model.drives import Drives
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.tables import StoredServer
from rmgraph.model.travel import TravelTimes


class Expectations(NamedTuple):
    """Each time is None where it cannot be told, as for a place that is off the map."""

    times: TravelTimes
    drives: Drives | None
    metric: Metric
    clock: float
    edition_since: int  # a cost from before this step was measured on another map

    def at_pickup(self, request: StoredRequest, server: StoredServer) -> float | None:
        if request.stage not in (stages.OFFERED, stages.ON_THE_WAY):
            return None
        set_off = max(request.offer.accepted or 0.0, request.standing.decided or request.time or 0.0)
        cost = request.cost
        stood = request.assignment.stood_at(server), request.assignment.server_bearing
        if stood != (server.location, server.bearing) or request.standing.step < self.edition_since:
            cost = self.metric.cost_between(server.location, request.location, server.bearing)
        arrival = self._after(max(set_off, _seen_at(server)), cost, server.location, request.location)
        return None if arrival is None else max(arrival, self.clock)

    def at_dropoff(self, request: StoredRequest, server: StoredServer) -> float | None:
        if request.order.destination is None:
            return None
        if request.stage == stages.ON_BOARD:
            end = self.end_of_ride(request, server)
            return None if end is None else max(end, self.clock)
        reached = self.clock if request.stage == stages.AT_PICKUP else self.at_pickup(request, server)
        if reached is None:
            return None
        return self._to_destination(
            request, max(reached, request.order.pickup_at or reached), request.location
        )

    def end_of_ride(self, request: StoredRequest, server: StoredServer) -> float | None:
        """For a request that is on board. If its server has not been seen for long, this has passed."""
        boarded = request.trip.on_board or 0.0
        if _seen_at(server) > boarded:
            return self._to_destination(request, _seen_at(server), server.location, server.bearing)
        return self._to_destination(request, boarded, request.location)

    def _to_destination(
        self, request: StoredRequest, time: float, start: Location, bearing: float | None = None
    ) -> float | None:
        end = request.order.destination
        if end is None:
            return None
        return self._after(time, self.metric.cost_between(start, end, bearing), start, end)

    def _after(self, time: float, cost: float | None, start: Location, end: Location) -> float | None:
        return (
            None if cost is None else time + (self.times.estimate(cost, start, end, self.drives).eta or 0.0)
        )


def _seen_at(server: StoredServer) -> float:
    """When it was at its place. A phone's clock may be ahead, but no report is made after it is heard."""
    if server.place_time is None:
        return 0.0
    return server.place_time if server.heard is None else min(server.place_time, server.heard)
