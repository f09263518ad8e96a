"""Putting another edition of the map in use, and checking places against the one that is.

No assignment is taken back, and stored costs stay as they were paid.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, cast

from rmgraph.dispatch.rules.prices import guard
from rmgraph.dispatch.rules.requests import deadlines, headings, rescue
from rmgraph.dispatch.rules.servers import fleet
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.errors import InputError
from rmgraph.events import Add, Event, named
from rmgraph.model import editions
from rmgraph.model.missing import MissingEdition
from rmgraph.model.records import Streets
from rmgraph.model.stored_request import StoredRequest
from rmgraph.values import listing

if TYPE_CHECKING:
    from rmgraph.metrics.editions import Edition

# Without `force`, a change may cut off at most this share of the junctions, or of the servers.
_MOST_LOST = 0.1
_FEW_JUNCTIONS = 10  # so many may always be cut off


def as_of_now(working: WorkingSet) -> Streets:
    """The pool's streets at this event's time, by which a block or the speeds may have ended."""
    return editions.at_time(working.header.streets, working.now)


def edition_of(working: WorkingSet, streets: Streets) -> "Edition":
    """Stop unless that edition is in memory. Raises an `InputError` if there can be none."""
    contents = editions.contents(streets)
    if contents == editions.contents(working.header.streets):
        return cast("Edition", working.metric)
    if contents not in working.editions:
        raise MissingEdition(contents)
    found = working.editions[contents]
    if isinstance(found, InputError):
        raise found
    return found


def check_place(working: WorkingSet, event: Event) -> None:
    """Once a map has changed, only the dispatcher knows which edition an event will meet."""
    location = getattr(event, "location", None)
    if location is None or event.subject == "block":
        return
    streets = as_of_now(working)
    metric = working.metric if streets is working.header.streets else edition_of(working, streets)
    if fault := metric.faults([location], servers=not event.locates_request).get(0):
        # A server that is in the pool may report from off the map, which makes it away.
        is_report = not event.locates_request and type(event) is not Add
        if not (is_report and (metric.dimensions or cast("Edition", metric).original.has_node(location))):
            raise InputError(f"{named(event)}: {fault}.")
    elif event.locates_request:
        working.warnings += [f"{named(event)} at {walk}" for walk in metric.long_walks([location]).values()]


def check_reach(working: WorkingSet, streets: Streets, force: bool | None, what: str) -> None:
    """Refuse a block or speeds that would cut off much of the map."""
    before = edition_of(working, as_of_now(working)).reached
    after = edition_of(working, streets).reached
    lost = int((before & ~after).sum())
    if not force and lost > max(_FEW_JUNCTIONS, _MOST_LOST * before.sum()):
        raise InputError(
            f"{what} would cut off {lost:,} of the map's {before.sum():,} junctions. "
            "If that is meant, pass --force."
        )


def check_fleet(working: WorkingSet, streets: Streets, force: bool | None) -> None:
    """Refuse a map that leaves many servers off it, as that of another city would."""
    metric = edition_of(working, streets)
    working.coverage.require_all()
    places = [each.location for each in working.servers if each.retired is None and each.away is None]
    lost = len(metric.off_map(places)) if places else 0
    if not force and lost > _MOST_LOST * len(places):
        raise InputError(
            f"The new map would leave {lost:,} of the {len(places):,} servers off it. "
            "If that is meant, pass --force."
        )


def lift_what_has_ended(working: WorkingSet) -> None:
    """This comes before the event that has reached the `until` of a block or of the speeds."""
    streets = as_of_now(working)
    if streets is not working.header.streets:
        put_in_use(working, streets)


def put_in_use(working: WorkingSet, streets: Streets) -> None:
    """It may stop for a missing record, but only before it has changed anything."""
    header = working.header
    if editions.contents(streets) == editions.contents(header.streets):
        header.streets = streets
        working.effects.changed_streets = True
        return
    metric = edition_of(working, streets)
    working.coverage.require_all()
    running = rescue.require_running(working)
    deadlines.require_bookings(working, math.inf)
    booked = [working.requests[id] for id in working.bookings.ids]
    queued = list(working.queue)
    open_requests = list({each.id: each for each in (*running, *booked, *queued)}.values())
    were_off = _off_map(working, open_requests)

    # The duals hold for the old costs alone, so what remains is a new instance for the search.
    working.finish_moves()
    working.matcher.sealer.seal(working.state.live_pairs().tolist())
    working.note_sealed()
    working.change_metric(metric)
    working.editions = {}
    header.streets = replace(streets, edition=streets.edition + 1, since=working.step)
    header.triangle = header.triangle and bool(metric.triangle)
    working.totals.changed |= working.totals.assigned > 0
    guard.stand_down_unless_fixed(header)
    working.effects.changed_streets = True

    deadlines.keep(working, queued)
    working.queue.unchecked = True
    headings.restore(working, running)
    _follow_with_servers(working)
    if ids := sorted(_off_map(working, open_requests) - were_off):
        working.warnings.append(
            f"Some open requests are now off the map: {listing(ids)}. They stay open, and one that has no "
            "server gets none until it is amended or the map reaches it again."
        )


def _off_map(working: WorkingSet, requests: Sequence[StoredRequest]) -> set[str]:
    faults = working.metric.faults([each.location for each in requests], servers=False) if requests else {}
    return {requests[index].id for index in faults}


def _follow_with_servers(working: WorkingSet) -> None:
    """Those that are off the map are away, and those that it has reached again are back."""
    servers = sorted((each for each in working.servers if each.retired is None), key=lambda each: each.number)
    off_map = working.metric.off_map([server.location for server in servers]) if servers else set()
    changed = [each for index, each in enumerate(servers) if (index in off_map) != (each.away is not None)]
    for server in changed:
        fleet.update(working, working.rows[server.id], away=working.step if server.away is None else None)
    if ids := [server.id for server in changed if server.away is not None]:
        working.warnings.append(f"Some servers are now off the map, and get no requests: {listing(ids)}.")
