"""The handlers of the events about servers."""

from typing import Any

import numpy as np

from rmgraph import values
from rmgraph.dispatch import answers
from rmgraph.dispatch.handlers.registry import handles
from rmgraph.dispatch.rules import counting
from rmgraph.dispatch.rules.prices import pricing
from rmgraph.dispatch.rules.requests import headings
from rmgraph.dispatch.rules.servers import fleet, lapses, pausing, reports, silence, turns
from rmgraph.dispatch.rules.servers.reports import CAPACITY, DATA, DUTY, PLACE, TAGS, Fact
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.errors import ConflictError
from rmgraph.events import Add, Heartbeat, Move, Pause, Resume, Retire
from rmgraph.model.tables import StoredServer
from rmgraph.results import Receipt


@handles(Add)
def add(working: WorkingSet, event: Add) -> Receipt:
    totals = working.totals
    point = working.server_point(event.location, event.bearing)
    has_pairs = totals.assigned > totals.sealed
    if has_pairs or working.header.prices is not None:
        working.matcher.add(
            point, totals.servers, event.capacity, pricing.price_at(working, point, event.tags)
        )
    else:
        working.matcher.add_first(point[None], np.array([event.capacity]), totals.servers)

    server = StoredServer(event.id, totals.servers, working.step, event.location)
    server.bearing = event.bearing
    server.capacity = event.capacity
    server.tags = list(event.tags) or None
    server.data = values.data_text(event.data)
    row = len(working.servers)
    working.servers.append(server)
    working.rows[event.id] = row
    working.changes.added.add(row)
    totals.servers += 1
    if server.tags or server.data or server.bearing is not None:
        working.note_details(row)
    fleet.note_change(working, row)
    counting.note_duty(working, row, was_open=False)
    silence.hear(working, row)
    return answers.receipt(event)


@handles(Retire)
def retire(working: WorkingSet, event: Retire) -> Receipt:
    row = working.rows[event.id]
    fleet.update(working, row, retired=working.step, retire_data=values.data_checksum(event.data))
    working.retired_in_memory += 1
    return answers.receipt(event)


@handles(Move)
def move(working: WorkingSet, event: Move) -> Receipt:
    row = working.rows[event.id]
    server = working.servers[row]
    location, bearing = reports.place_after(server, event.location, event.bearing)
    if server.paused_by is not None and pausing.is_ended_by(working, event, server):
        fleet.update(working, row, location=location, bearing=bearing, paused=None, paused_by=None)
        fleet.note_whereabouts(working, row)
        return _note_report(working, event, [PLACE, DUTY])
    if not fleet.stands_at(server, location, bearing):
        working.matcher.move(row, working.server_point(location, bearing))
        fleet.set_location(working, row, location, bearing)
        fleet.note_change(working, row)
        fleet.note_whereabouts(working, row)
    return _note_report(working, event, [PLACE])


@handles(Heartbeat)
def heartbeat(working: WorkingSet, event: Heartbeat) -> Receipt:
    silence.hear(working, working.rows[event.id])
    return answers.receipt(event)


@handles(Pause)
def pause(working: WorkingSet, event: Pause) -> Receipt:
    row = working.rows[event.id]
    pausing.pause(working, row, pausing.source_of(working, event))
    return _note_report(working, event, [DUTY])


def check_capacity(working: WorkingSet, event: Resume) -> None:
    used = working.used(working.rows[event.id])
    is_too_small = event.capacity is not None and event.capacity < used
    if is_too_small and CAPACITY in reports.newest_facts(working, event, working.server(event.id)):
        raise ConflictError(
            f"Server {event.id!r} has {used} requests, more than a capacity of {event.capacity}. "
            "Release some first."
        )


@handles(Resume, check=check_capacity, may_refuse=lambda event, settings: event.capacity is not None)
def resume(working: WorkingSet, event: Resume) -> Receipt:
    """Each fact applies by itself. So a late resume may bring a new vehicle, and leave the server paused."""
    row = working.rows[event.id]
    server = working.servers[row]
    facts = reports.newest_facts(working, event, server)
    comes_on_duty = DUTY in facts and server.paused is not None
    if reports.changes_anything(event, server, facts):
        changes: dict[str, Any] = {}
        if DUTY in facts:
            changes["paused"] = changes["paused_by"] = None
        if PLACE in facts:
            changes["location"], changes["bearing"] = reports.place_after(
                server, event.location, event.bearing
            )
        if CAPACITY in facts:
            changes["capacity"] = event.capacity
        if TAGS in facts:
            changes["tags"] = list(event.tags or ()) or None
        if DATA in facts:
            changes["data"] = values.data_text(event.server_data)
            changes["first_data"] = server.first_data or server.data or "null"  # its `add` may be sent again
        fleet.update(working, row, **changes)
        fleet.note_whereabouts(working, row)
    if comes_on_duty:
        turns.send_to_the_back(working, row)
    if DUTY in facts:
        lapses.start_afresh(working, row)
    return _note_report(working, event, facts)


def _note_report(working: WorkingSet, event: reports.Report, facts: list[Fact]) -> Receipt:
    row = working.rows[event.id]
    reports.note_times(working, event, row, facts)
    reports.remember(working, event, working.servers[row])
    if getattr(event, "by_operator", None):
        silence.set_timers(working, [row])  # a server that is back on duty must report
    else:
        silence.hear(working, row)
    if PLACE in facts:
        headings.follow_server(working, row)
    return answers.receipt(event)
