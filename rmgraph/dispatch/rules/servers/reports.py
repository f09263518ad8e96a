"""Reports may come late, twice, or from a wrong clock. For each fact about a server, the newest wins."""

from collections.abc import Collection
from typing import Final, Literal, TypeAlias

from rmgraph import limits, values
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Event, Location, Move, Pause, Release, Resume
from rmgraph.model import checksums
from rmgraph.model.tables import StoredServer

Report: TypeAlias = Move | Pause | Resume

_MOST_REMEMBERED = 32  # reports of one server, beside its last

# Each fact is the name of the server's field that has the time of the report which the fact is from.
Fact: TypeAlias = Literal["place_time", "duty_time", "capacity_time", "tags_time", "data_time"]
PLACE: Final = "place_time"
DUTY: Final = "duty_time"
CAPACITY: Final = "capacity_time"
TAGS: Final = "tags_time"
DATA: Final = "data_time"


def newest_facts(working: WorkingSet, event: Report | Release, server: StoredServer) -> list[Fact]:
    """The facts in this event that are not older than the stored ones."""
    facts = _facts_in(event)
    if event.time is None:
        return facts
    return [fact for fact in facts if is_newest(working, event, getattr(server, fact))]


def _facts_in(event: Report | Release) -> list[Fact]:
    if isinstance(event, Move):
        return [PLACE]
    if isinstance(event, Pause):
        return [DUTY]
    if isinstance(event, Release):
        return [] if event.location is None else [PLACE]
    given: dict[Fact, object] = {
        PLACE: event.bearing if event.location is None else event.location,
        CAPACITY: event.capacity,
        TAGS: event.tags,
        DATA: event.server_data,
    }
    return [DUTY, *(fact for fact, value in given.items() if value is not None)]


def is_newest(working: WorkingSet, event: Event, stored_time: float | None) -> bool:
    """Whether the event wins over what was reported at `stored_time`. One without a time always does."""
    if event.time is None or stored_time is None or event.time >= stored_time:
        return True
    return _is_ahead(working, stored_time) and not _is_ahead(working, event.time)


def time_after(working: WorkingSet, event: Event, stored_time: float | None) -> float | None:
    """The time to store, once the event has won. One without a time gets the controller's."""
    if event.time is not None:
        return float(event.time)
    stamp = working.controller_clock
    if stamp is None:
        return stored_time
    is_kept = stored_time is not None and stored_time > stamp and not _is_ahead(working, stored_time)
    return stored_time if is_kept else stamp


def _is_ahead(working: WorkingSet, time: float) -> bool:
    """Whether this time can only have come from a clock that is fast."""
    less_leeway = time - limits.LIVE_SECONDS_AHEAD
    pool = working.header.clock
    controller = working.controller_clock
    if pool is None and controller is None:
        return False
    return (pool is None or less_leeway > pool) and (controller is None or less_leeway > controller)


def place_after(
    server: StoredServer, location: Location | None, bearing: float | None
) -> tuple[Location, float | None]:
    """Its location and bearing, once it has reported these. It keeps a bearing only while it stands still."""
    if location is None or location == server.location:
        return server.location, server.bearing if bearing is None else bearing
    return location, bearing


def changes_anything(event: Report, server: StoredServer, facts: Collection[Fact]) -> bool:
    """Whether these facts of the report say anything else than the server's record does."""
    if isinstance(event, Move):
        return place_after(server, event.location, event.bearing) != (server.location, server.bearing)
    if isinstance(event, Pause):
        return server.paused is None
    place = place_after(server, event.location, event.bearing)
    return (
        (DUTY in facts and server.paused is not None)
        or (PLACE in facts and place != (server.location, server.bearing))
        or (CAPACITY in facts and event.capacity != server.capacity)
        or (TAGS in facts and list(event.tags or ()) != (server.tags or []))
        or (DATA in facts and values.data_text(event.server_data) != server.data)
    )


def was_seen(working: WorkingSet, event: Report, server: StoredServer) -> bool:
    """Whether the server has sent this report before, with this time.

    Only its last report is remembered, and those that a fact is still from. Any other is stale anyway.
    """
    if event.time is None or (event.time != server.reported and not server.earlier_reports):
        return False
    remembered = _remembered(server)
    forms = checksums.stored_forms(event, working.header.migration)
    return any((event.time, checksums.of_report(form)) in remembered for form in forms)


def note_times(working: WorkingSet, event: Report | Release, row: int, facts: Collection[Fact]) -> None:
    """These facts of the server are now from this event."""
    server = working.servers[row]
    for fact in facts:
        setattr(server, fact, time_after(working, event, getattr(server, fact)))
        if fact != PLACE:
            working.note_details(row)
    if DUTY in facts and working.sender is not None and working.controller_clock is not None:
        # A phone whose clock is fast must not make an operator's next pause stale.
        server.duty_time = min(server.duty_time or 0.0, working.controller_clock)
    working.note_position(row)


def remember(working: WorkingSet, event: Report, server: StoredServer) -> None:
    """Keep what `was_seen` needs. Call this after `note_times`."""
    earlier = _remembered(server)
    checksum = None if event.time is None else checksums.of_report(event)
    if is_newest(working, event, server.reported):
        server.reported = time_after(working, event, server.reported)
        server.report = checksum
    elif checksum is not None:
        earlier = [pair for pair in earlier if pair != (server.reported, server.report)]
        earlier.append((event.time, checksum))
    if not earlier:
        return
    fact_times = (
        server.place_time,
        server.duty_time,
        server.capacity_time,
        server.tags_time,
        server.data_time,
    )
    # One from a fast clock is kept too, as it would win if it came again.
    kept = [pair for pair in earlier if pair[0] in fact_times or pair[0] > (server.reported or 0.0)]
    server.earlier_reports = [float(number) for pair in kept[-_MOST_REMEMBERED:] for number in pair] or None


def _remembered(server: StoredServer) -> list[tuple[float, float]]:
    """The time and the checksum of each report."""
    numbers = server.earlier_reports
    pairs = list(zip(numbers[::2], numbers[1::2], strict=True)) if numbers else []
    if server.reported is not None and server.report is not None:
        pairs.append((server.reported, server.report))
    return pairs
