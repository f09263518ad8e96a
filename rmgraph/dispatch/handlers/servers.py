"""The handlers of the events about servers."""

import numpy as np

from rmgraph import values
from rmgraph.dispatch import answers, replays
from rmgraph.dispatch.handlers.registry import handles
from rmgraph.dispatch.rules import fleet, pricing
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.errors import ConflictError
from rmgraph.events import Add, Move, Pause, Resume, Retire
from rmgraph.model.tables import StoredServer
from rmgraph.results import Receipt


@handles(Add)
def add(working: WorkingSet, event: Add) -> Receipt:
    totals = working.totals
    point = working.server_point(event.location)
    has_pairs = totals.assigned > totals.sealed
    if has_pairs or working.header.prices is not None:
        working.matcher.add(
            point, totals.servers, event.capacity, pricing.price_at(working, point, event.tags)
        )
    else:
        working.matcher.add_first(point[None], np.array([event.capacity]), totals.servers)

    server = StoredServer(event.id, totals.servers, working.step, event.location)
    server.capacity = event.capacity
    server.tags = list(event.tags) or None
    server.data = values.data_text(event.data)
    row = len(working.servers)
    working.servers.append(server)
    working.rows[event.id] = row
    working.changes.added.add(row)
    totals.servers += 1
    totals.described |= bool(server.tags or server.data)
    fleet.note_change(working, row)
    return answers.receipt(event)


@handles(Retire)
def retire(working: WorkingSet, event: Retire) -> Receipt:
    row = working.rows[event.id]
    server = working.servers[row]
    working.matcher.close(row)
    server.retired = working.step
    working.changes.details.add(row)
    working.totals.retired += 1
    if server.paused is not None:
        working.totals.paused -= 1
    working.retired_in_memory += 1
    fleet.note_change(working, row)
    return answers.receipt(event)


@handles(Move)
def move(working: WorkingSet, event: Move) -> Receipt:
    row = working.rows[event.id]
    if event.location != working.servers[row].location:
        working.matcher.move(row, working.server_point(event.location))
        fleet.set_location(working, row, event.location)
        fleet.note_change(working, row)
    return _note_report(working, event)


@handles(Pause)
def pause(working: WorkingSet, event: Pause) -> Receipt:
    row = working.rows[event.id]
    server = working.servers[row]
    if server.paused is None:
        working.matcher.close(row)
        server.paused = working.step
        working.totals.paused += 1
        working.changes.details.add(row)
        fleet.note_change(working, row)
    return _note_report(working, event)


def check_capacity(working: WorkingSet, event: Resume) -> None:
    used = working.used(working.rows[event.id])
    if event.capacity is not None and event.capacity < used:
        raise ConflictError(
            f"Server {event.id!r} has {used} requests, more than a capacity of {event.capacity}. "
            "Release some first."
        )


@handles(Resume, check=check_capacity)
def resume(working: WorkingSet, event: Resume) -> Receipt:
    """A server that is not paused takes the new place, capacity and tags all the same."""
    row = working.rows[event.id]
    server = working.servers[row]
    if not replays.changes_anything(event, server):
        return _note_report(working, event)
    location = event.location or server.location
    capacity = server.capacity if event.capacity is None else event.capacity
    tags = server.tags if event.tags is None else list(event.tags) or None
    point = fleet.point_at(working, row, location)
    working.matcher.reopen(row, point, capacity - working.used(row), pricing.price_at(working, point, tags))

    fleet.set_location(working, row, location)
    if server.paused is not None:
        server.paused = None
        working.totals.paused -= 1
    if capacity != server.capacity or tags != server.tags:
        if server.equipped is None:
            server.first_capacity = server.capacity
            server.first_tags = server.tags
        server.capacity = capacity
        server.tags = tags
        server.equipped = working.step
    working.changes.details.add(row)
    fleet.note_change(working, row)
    return _note_report(working, event)


def _note_report(working: WorkingSet, event: replays.Report) -> Receipt:
    """Keep what it takes to tell a later report that is stale or repeated."""
    row = working.rows[event.id]
    server = working.servers[row]
    stamp = working.controller_clock
    if event.time is not None:
        server.reported = event.time
        server.report = replays.checksum(event)
    elif stamp is not None:
        server.reported = max(stamp, server.reported or stamp)
        server.report = None
    working.changes.positions.add(row)
    working.totals.described = True
    return answers.receipt(event)
