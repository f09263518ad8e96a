"""Shortcuts for a run of events of one kind. None of them changes an answer.

`dispatcher.apply_event` is the definition, and tests/dispatch/test_bulk.py holds the shortcuts to it.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rmgraph.dispatch import answers, settling
from rmgraph.dispatch.handlers import requests as request_handlers
from rmgraph.dispatch.rules import clock
from rmgraph.dispatch.rules.deciding import outcomes, policies, search
from rmgraph.dispatch.rules.deciding.options import restricts_all
from rmgraph.dispatch.rules.prices import guard, pricing
from rmgraph.dispatch.rules.requests import holding
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.events import Add, Move, Request
from rmgraph.model import frame
from rmgraph.results import Answer

_CHEAP_TO_REWRITE = 4_096  # servers
_RECOVERY = 0.1  # what each request that is decided alone adds to `bulk_size`


def decide(working: WorkingSet, run: Sequence[Request], start: int) -> list[Answer]:
    """Decide the next requests in one call to the engine, as many as is safe. That may be none."""
    events = run[start : start + safe_count(working, run, start)]
    if len(events) < 2:
        working.bulk_size += _RECOVERY
        return []
    first_seq = working.totals.requests + 1
    requests = [request_handlers.new_request(event, seq) for seq, event in enumerate(events, first_seq)]
    points = working.metric.embed([event.location for event in events], servers=False)
    searched = search.plain(working, requests, points)
    count = len(searched)
    # Where --max-cost keeps stopping the search, preparing many requests would be wasted.
    working.bulk_size = 2 * count if count < len(events) else max(working.bulk_size, 2 * count)
    may_wait = working.header.settings.patience is not None
    found: list[Answer] = []
    for event, request, outcome in zip(events, requests, searched, strict=False):
        working.begin(event)
        outcomes.commit(working, request, request_handlers.ARRIVAL, outcome, may_wait=may_wait)
        pricing.remember(working, request)
        answer: Answer = answers.decision(request)
        if len(working.queue) or event.pickup_at is not None or event.to is not None:
            request_handlers.check_request(working, event)  # which warns that its pickup_at is ignored
            request_handlers.warn_of_order(working, request)
            settling.settle(working)
            answer = answers.with_effects(working, answer)
        working.log(event, answer)
        found.append(answer)
    return found


def safe_count(working: WorkingSet, run: Sequence[Request], start: int) -> int:
    """How many of the next requests the search alone decides, with nothing between them that takes a server,
    changes a price or stops for a missing record.
    """
    header = working.header
    if start + 1 == len(run) or not policies.always_searches(working):
        return 0
    if header.settings.window is not None or holding.is_on(header) or working.queue.held:
        return 0
    if header.streets.edition:  # each request's place must be checked, and a block may end
        return 0
    if working.metric.forbids or (working.matcher.free and not working.coverage.complete):
        return 0
    most = int(min(len(run) - start, pricing.requests_until_refresh(header), working.bulk_size))
    if restricts_all(working):
        # The search stops at --max-cost by itself, and never ends at a server that is inactive.
        if header.reject_beyond is not None or header.guard.state is not None:
            return 0
        most = min(most, working.matcher.free)
    if guard.is_watching(header):
        most = min(most, guard.safe_count(working, run, start))
    quiet_until = settling.quiet_until(working, working.clock_at(run[start]) or 0.0)
    ignores_pickups = header.settings.lead is None and not header.settings.strict
    seen: set[str] = set()
    for index in range(start, start + most):
        event = run[index]
        if event.needs or event.id in working.requests or event.id in seen:
            break
        if event.assign_to is not None or not (event.pickup_at is None or ignores_pickups):
            break
        if clock.is_ahead(event, working.controller_clock):
            break
        if quiet_until < math.inf and (working.clock_at(event) or 0.0) >= quiet_until:
            break
        seen.add(event.id)
    return len(seen)


@contextmanager
def shared_work(working: WorkingSet, run: Sequence[Any]) -> Iterator[None]:
    """Does once, before and after a run of events of one kind, what is slow to do for each."""
    kind = type(run[0])
    if len(run) > 1:
        _read_ahead(working, run)
    refits = kind is Add and _outgrows_layout(working, run)
    if refits:
        working.coverage.require_all()
    if kind in (Add, Move):
        locations = [event.location for event in run]
        bearings = [event.bearing for event in run]
        points = working.metric.embed_facing(locations, bearings)
        working.embedded = dict(zip(zip(locations, bearings, strict=True), points, strict=True))
        if not working.header.has_formula:
            off_map = working.metric.off_map(locations)
            working.off_map = {location: index in off_map for index, location in enumerate(locations)}
    try:
        yield
    finally:
        working.embedded, working.off_map = {}, {}
        if kind is Move:
            working.finish_moves()
    if refits:
        _refit(working)


def _read_ahead(working: WorkingSet, run: Sequence[Any]) -> None:
    """Ask for all servers at once, if a neighbourhood for each event would come to that anyway."""
    if type(run[0]) is Move:
        working.coverage.expect(len(run))
    elif type(run[0]) is Request and working.matcher.free and not working.coverage.complete:
        new = sum(event.id not in working.requests for event in run)
        if new > 1:
            working.coverage.expect(new)


def _outgrows_layout(working: WorkingSet, run: Sequence[Add]) -> bool:
    """The layout was chosen for the fleet as it was, so it is redone when the fleet doubles."""
    new = sum(event.id not in working.rows for event in run)
    servers = working.totals.servers
    doubles = new > 0 and servers + new >= 2 * working.header.layout.fitted
    return doubles and servers <= max(_CHEAP_TO_REWRITE, new)


def _refit(working: WorkingSet) -> None:
    state = working.state
    locations = [server.location for server in working.servers]
    frame.refit(working.header, working.metric, state.server_points[: state.size], locations)
    working.matcher.neighbourhoods.spacing = working.header.layout.spacing
    # Every server has a new spot, and may have become wide.
    working.changes.positions.update(range(state.size))
    state.touch(range(state.size))
