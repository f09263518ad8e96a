"""The checks on who may serve whom, and on deadlines.

Each is the twin of the file of its name in cypher/audit/.
"""

import math
from collections.abc import Iterator

from rmgraph.model import progress, timeline
from rmgraph.model.stages import AT_PICKUP, ON_BOARD, ON_THE_WAY, STAGES, UNSERVED, status_after
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.tables import StoredServer
from rmgraph.stores.audit.contents import Contents
from rmgraph.stores.audit.counts import Offence


def _chosen_by_the_pool(contents: Contents) -> Iterator[tuple[StoredRequest, StoredServer]]:
    """An operator may override these rules, and so may a rider who gets into a cab."""
    return ((request, server) for request, server in contents.assignments if request.was_chosen)


def needs(contents: Contents) -> Iterator[Offence]:
    for request, server in _chosen_by_the_pool(contents):
        missing = [tag for tag in request.order.needs or () if tag not in (server.tags or ())]
        if missing and request.standing.step >= (server.equipped or 0):
            yield request.id, server.id, f"its server lacks {missing[0]}"


def declines(contents: Contents) -> Iterator[Offence]:
    for request, server in _chosen_by_the_pool(contents):
        if server.id in timeline.declined_by(request):
            yield request.id, server.id, "its server has declined it"


def pauses(contents: Contents) -> Iterator[Offence]:
    for request, server in contents.assignments:
        if request.reasons.rule == "pickup":  # the rider has got in, whatever the server's state
            continue
        overridable = () if request.is_by_hand else (server.paused, server.silent)
        stops = (server.retired, server.away, *overridable)
        stopped = min((step for step in stops if step is not None), default=None)
        if stopped is not None and request.standing.step > stopped:
            problem = (
                f"it was assigned at step {request.standing.step}, but its server stopped at step {stopped}"
            )
            yield request.id, server.id, problem


def cost_limit(contents: Contents) -> Iterator[Offence]:
    header = contents.header
    for request, server in contents.assignments:
        is_bound = request.standing.step >= header.max_cost_since and request.was_chosen
        limit = header.settings.max_cost if is_bound else None
        if request.cost == math.inf or (limit is not None and (request.cost or 0.0) > limit):
            yield request.id, server.id, f"it costs {request.cost}, which the pool does not allow"


def expiry(contents: Contents) -> Iterator[Offence]:
    for request in contents.requests:
        expires = math.nan if request.wait.expires is None else request.wait.expires
        if request.standing.status == "waiting":
            timely = (contents.header.clock or 0.0) <= expires
        elif request.standing.status == "expired":
            timely = request.ending.ended is not None and request.ending.ended > expires
        else:
            decided = request.time if request.standing.decided is None else request.standing.decided
            timely = request.wait.expires is None or (decided is not None and decided <= expires)
        if not timely or bool(request.standing.waiting) != (request.standing.status == "waiting"):
            yield (
                request.id,
                None,
                f"it is {request.standing.status}, and its patience ends at {request.wait.expires}",
            )


def offers(contents: Contents) -> Iterator[Offence]:
    clock = contents.header.clock or 0.0
    for request in contents.requests:
        if request.offer.accept_by is None:
            continue
        is_open = request.is_running and request.offer.accepted is None and not request.is_by_hand
        if not (is_open and request.offer.accept_by > clock):
            yield (
                request.id,
                None,
                f"it is {request.standing.status}, and cannot be an offer until {request.offer.accept_by}",
            )


def stages(contents: Contents) -> Iterator[Offence]:
    for request in contents.requests:
        if not _fields_agree_with_stage(request):
            yield request.id, None, f"its stage is {request.stage}, which its other fields do not bear out"
        elif request.timeline is not None:
            last = progress.changes(timeline.of(request))[-1]
            if (last.stage, last.server) != (request.stage, request.server):
                yield request.id, None, f"it is {request.stage}, but its timeline ends at {last.stage}"


def _fields_agree_with_stage(request: StoredRequest) -> bool:
    stage = STAGES.get(request.stage)
    if stage is None or not stage.totals:
        return False
    is_released = request.ending.released is not None
    trip = request.trip
    furthest = ON_BOARD if trip.on_board is not None else AT_PICKUP if trip.at_pickup is not None else None
    statuses = [status_after(before, request.stage, request.server) for before in (request.stage, UNSERVED)]
    return (
        request.standing.status in statuses
        and (request.offer.accept_by is not None) == (stage.deadline == "offer")
        and is_released == (not stage.is_open and stage.status != "expired")
        and request.ending.outcome == (request.stage if is_released else None)
        and (is_released or furthest == (request.stage if request.stage in (AT_PICKUP, ON_BOARD) else None))
    )


def trips(contents: Contents) -> Iterator[Offence]:
    for request in contents.requests:
        reached = request.trip.at_pickup, request.trip.on_board
        if reached == (None, None):
            continue
        ended = request.ending.ended if request.ending.release_time is None else request.ending.release_time
        # A request that has ended keeps its times when the clock is set back.
        clock = None if ended is not None and contents.header.rewound else contents.header.clock
        times = [time for time in (request.offer.accepted, *reached, ended, clock) if time is not None]
        is_held = request.server is not None and request.offer.accepted is not None
        is_told = reached == progress.stage_times(timeline.split_at_present_hold(request)[1])
        if not (is_held and is_told and times == sorted(times)):
            yield (
                request.id,
                None,
                "the times of its stages are out of order, or are not those of its timeline",
            )


def rescues(contents: Contents) -> Iterator[Offence]:
    for request in contents.requests:
        server = contents.servers.get(request.server or "")
        may_be_rescued = (
            contents.header.settings.rescue and request.stage == ON_THE_WAY and not request.is_by_hand
        )
        is_lost = server is not None and (server.silent, server.away) != (None, None) and server.sends_stages
        is_due = bool(may_be_rescued and is_lost and server is not None and server.used == 1)
        if is_due and not request.trip.stranded:
            yield request.id, request.server, "it is to be rescued, but is not stranded"
        elif request.trip.stranded and not is_due:
            yield request.id, request.server, "it is stranded, but is not to be rescued"
        elif request.was_chosen and request.server in timeline.rescued_from(request):
            yield request.id, request.server, "it has been rescued from its server"


def bookings(contents: Contents) -> Iterator[Offence]:
    header = contents.header
    for request in contents.requests:
        if request.standing.booked is None:
            is_right = request.standing.status != "booked"
        else:
            is_ahead = request.standing.booked - header.booking.lead > (header.clock or 0.0)
            is_right = (
                request.standing.status == "booked"
                and request.standing.booked == request.order.pickup_at
                and is_ahead
            )
        if not is_right:
            yield (
                request.id,
                None,
                f"it is {request.standing.status}, and is booked for {request.standing.booked}",
            )


def silence(contents: Contents) -> Iterator[Offence]:
    header = contents.header
    after = header.settings.silent_after
    since = header.silence.since
    for server in contents.servers.values():
        if server.inactivity == "silent" and after is None:
            yield None, server.id, "it is silent in a pool without --silent-after"
        if server.inactivity in (None, "away") and after is not None and since is not None:
            heard = since if server.heard is None else max(since, server.heard)
            if heard + after <= (header.clock or 0.0):
                yield None, server.id, f"it is not silent, and was last heard at {heard}"


def headings(contents: Contents) -> Iterator[Offence]:
    for request in contents.requests:
        has_heading = request.outlook.heading is not None
        if has_heading != (request.outlook.free_at is not None) or (has_heading and not request.is_running):
            yield request.id, None, "it has a heading that is not whole, or whose drive is over"
        elif request.wait.awaited is not None and request.wait.awaited not in contents.servers:
            yield request.id, None, f"it awaits {request.wait.awaited}, which is no server"
