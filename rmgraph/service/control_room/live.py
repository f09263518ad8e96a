"""What the control room is sent of a pool. pages/room/state.js reads it."""

import time
from typing import Any

import numpy as np

from rmgraph import values
from rmgraph.events import Location
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.model import editions, stages, timeline
from rmgraph.model.header import Header
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.tables import StoredServer
from rmgraph.pages.projection import frame, project
from rmgraph.views import fleet
from rmgraph.views.overview import Expected, Overview

_MOST_PLACES = 1_000  # that the form for a new request suggests


def records(now: Overview) -> dict[str, Any]:
    """All that an event can change."""
    header = now.header
    return {
        "uid": header.uid,
        "step": header.step,
        "time": time.time(),
        "streets": _streets(header),
        "servers": list(map(_server, now.servers)),
        "requests": [_request(header, each, now.expected.get(each.id, Expected())) for each in now.requests],
    }


def _streets(header: Header) -> dict[str, Any]:
    """A block may end at any event, so no row of the feed can be relied on to tell of that."""
    blocks = [
        {"id": block.name, "until": block.until, **block.closure._asdict()}
        for block in editions.blocks_in_force(header.streets)
    ]
    return {"map": header.streets.map, "edition": header.streets.edition, "blocks": blocks}


def _server(server: StoredServer) -> dict[str, Any]:
    state = fleet.state(server)
    return {
        "id": server.id,
        "state": state.state,
        "location": server.location,
        "capacity": server.capacity,
        "used": server.used,
        "tags": state.tags,
        "data": state.data,
        "last_seen": state.last_seen,
        "lapses": server.lapses or 0,
        "is_silent": server.silent is not None,  # which its state does not tell while it is paused
        "sends_stages": bool(server.sends_stages),
    }


def _request(header: Header, request: StoredRequest, expected: Expected) -> dict[str, Any]:
    return {
        "id": request.id,
        "seq": request.seq,
        "stage": request.stage,
        "state": _list_of(request),
        "since": _since(header, request),
        "location": request.location,
        "to": request.order.destination,
        "needs": request.order.needs or (),
        "priority": request.order.priority or 0.0,
        "data": values.data_from(request.order.data),
        "server": request.server,
        "assign_to": request.order.assign_to,
        "cost": request.cost,
        "pickup_at": request.order.pickup_at,
        "accept_by": request.offer.accept_by,
        "expires": request.wait.expires,
        "promised_at": request.assignment.promised_at,
        "expected_at_pickup": expected.at_pickup,
        "expected_at_dropoff": expected.at_dropoff,
        "heading": _end_of_job(request),
        "lapsed_by": timeline.lapsed_by(request),
    }


def _end_of_job(request: StoredRequest) -> Location | None:
    """A pool that does not look ahead keeps no heading for a ride, but may know its destination."""
    is_on_board = request.stage == stages.ON_BOARD
    return request.outlook.heading or (request.order.destination if is_on_board else None)


def _list_of(request: StoredRequest) -> str:
    """The page has a list for each stage, and one for all those from the accept on."""
    return "running" if request.is_running and request.stage != stages.OFFERED else request.stage


def _since(header: Header, request: StoredRequest) -> float | None:
    """When its job began, or else its wait. A booking waits only from when it came due, or was sent early."""
    if _list_of(request) == "running":
        return request.offer.accepted or request.standing.decided or request.time
    if request.order.pickup_at is None or request.time is None or request.stage == stages.BOOKED:
        return request.time
    due = request.order.pickup_at - (header.settings.lead or 0.0)
    sent_at = [entry.time for entry in timeline.of(request) if entry.cause == timeline.BOOKING and entry.time]
    return max(request.time, min([due, *sent_at[-1:]]))


def setup(now: Overview) -> dict[str, Any]:
    """What the page lays itself out by."""
    header = now.header
    source = now.metric.source
    return {
        "unit": header.cost_unit,
        "learns": header.learns,
        "takes_bookings": header.settings.lead is not None,
        "takes_blocks": isinstance(source, Roads),
        "places": _places(source)[:_MOST_PLACES],
        "has_streets": isinstance(source, Roads) and source.locations is not None,
        "credit": source.credit if isinstance(source, Roads) else None,
        "frame": _frame(now),
    }


def _places(source: Roads | Costs | None) -> list[str]:
    if isinstance(source, Costs):
        return source.request_places
    return source.nodes if source is not None and source.locations is None else []


def _frame(now: Overview) -> list[list[float]] | None:
    """Two corners of the map's first view, as (x, y). It has the fleet and its work, or else the streets."""
    if not now.metric.dimensions:
        return None
    places = [server.location for server in now.servers if server.away is None]
    places += [request.location for request in now.requests]
    locations = np.array(places, np.float64).reshape(-1, now.metric.dimensions)[:, :2]
    source = now.metric.source
    if len(locations) < 2 and isinstance(source, Roads) and source.locations is not None:
        locations = source.locations
    if not len(locations):
        return None
    if now.metric.dimensions <= 2:
        locations = project(now.metric, locations).flatten(locations)
    return [corner.tolist() for corner in frame(locations)]
