"""A pool's counts and costs, and whether the paper's bound applies to it."""

from typing import Any

from rmgraph.model import editions
from rmgraph.model.header import Header
from rmgraph.model.records import DROPPED, NEW, WATCHING, Streets
from rmgraph.results import Blocked, Status

_GUARDED = (
    "The paper's bound applies with prices on: the guard keeps the total within 8 + 9ρ of the optimum, "
    "where ρ is the paper's ratio."
)
_APPLIES = {
    None: "The paper's bound applies: a fixed fleet in a metric space, without prices.",
    NEW: _GUARDED,
    WATCHING: _GUARDED,
    DROPPED: (
        "The paper's bound applies, as 8 + 9ρ: the guard has dropped the prices, and plain RM decides."
    ),
}


def status(header: Header) -> Status:
    totals = header.totals
    prices = _kind_of_prices(header)
    reasons = _why_the_bound_fails(header)
    if reasons:
        bound_note = f"The paper's bound does not apply: {', and '.join(reasons)}."
    else:
        bound_note = _APPLIES[header.guard.state if _is_guarded(header) else None]
    has_lower_bound = not (totals.changed or totals.constrained or header.prices is not None)
    return Status(
        pool=header.name,
        metric=header.metric,
        dimensions=header.dimensions,
        geographic=header.geographic,
        t=header.t,
        version=header.version,
        format=header.format,
        servers=totals.servers,
        retired=totals.retired,
        free_slots=totals.free,
        requests=totals.requests,
        assigned=totals.assigned,
        unserved=totals.unserved,
        released=totals.released,
        sealed=totals.sealed,
        online_cost=totals.online_cost,
        offline_cost=totals.offline_cost,
        lower_bound=totals.offline_cost / header.t if has_lower_bound else None,
        bound_applies=not reasons,
        bound_note=bound_note,
        prices=prices,
        trust=None if header.prices is None or prices == "none" else header.prices.trust,
        reject_beyond=header.reject_beyond,
        waiting=totals.waiting,
        expired=totals.expired,
        withdrawn=totals.withdrawn,
        paused=totals.paused,
        forgotten=totals.forgotten,
        booked=totals.booked,
        offered=totals.offered,
        silent=totals.silent,
        away=totals.away,
        drives=header.learning.count,
        clock=header.clock,
        unit=header.cost_unit,
        **vars(header.settings),
        **(_of_streets(header.streets) if header.metric == "network" else {}),
    )


def _of_streets(streets: Streets) -> dict[str, Any]:
    in_force = editions.blocks_in_force(streets)
    return {
        "edition": streets.edition,
        "blocks": tuple(Blocked(each.name, *each.closure, each.until) for each in in_force),
        "traffic": streets.speeds is not None,
        "traffic_until": streets.speeds_until,
    }


def _is_guarded(header: Header) -> bool:
    return header.guard.state is not None and header.is_fixed_fleet


def _kind_of_prices(header: Header) -> str:
    if header.prices is None or (_is_guarded(header) and header.guard.state == DROPPED):
        return "none"
    if header.prices.forecasts(header.totals.requests):
        return "forecast"
    return "learned" if header.prices.learn else "none"


def _why_the_bound_fails(header: Header) -> list[str]:
    obstacles = {
        f"the fleet {'or the map ' * bool(header.streets.edition)}has changed": header.totals.changed,
        "prices steer its decisions": header.prices is not None and not _is_guarded(header),
        "requests may wait": header.may_wait,
        "requests may be booked": header.may_book,
        "servers take turns": header.settings.take_turns is not None,
        "it has a cost limit": header.settings.max_cost is not None,
        "some requests were decided without the search": header.totals.constrained,
        "its costs are not known to be a metric": not header.triangle,
        "t is 1": header.t == 1,
    }
    return [reason for reason, holds in obstacles.items() if holds]
