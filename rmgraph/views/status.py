"""A pool's counts and costs, and whether the paper's bound applies to it."""

from rmgraph.matching import prices
from rmgraph.model.header import DROPPED, NEW, WATCHING, Header
from rmgraph.results import Status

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


def status(pool: Header) -> Status:
    pricing, priced = prices.parse(pool.pricing), pool.pricing is not None
    forecast = pricing.forecasts(pool.requests)
    guarded, dropped = (
        pool.guard is not None and pool.is_fixed_fleet,
        pool.guard == DROPPED and pool.is_fixed_fleet,
    )
    obstacles = {
        "the fleet has changed": pool.changed,
        "prices steer its decisions": priced and not guarded,
        "requests may wait": pool.may_wait,
        "it has a cost limit": pool.max_cost is not None,
        "some requests were decided without the search": pool.constrained,
        "its costs are not known to be a metric": not pool.triangle,
        "t is 1": pool.t == 1,
    }
    reasons = [reason for reason, holds in obstacles.items() if holds]
    return Status(
        pool=pool.name,
        metric=pool.metric,
        dimensions=pool.dimensions,
        geographic=pool.geographic,
        t=pool.t,
        version=pool.version,
        format=pool.format,
        servers=pool.servers,
        retired=pool.retired,
        free_slots=pool.free,
        requests=pool.requests,
        assigned=pool.assigned,
        unserved=pool.requests - pool.assigned - pool.waiting - pool.expired - pool.withdrawn,
        released=pool.released,
        sealed=pool.sealed,
        online_cost=pool.online_cost,
        offline_cost=pool.offline_cost,
        lower_bound=None if pool.changed or priced or pool.constrained else pool.offline_cost / pool.t,
        bound_applies=not reasons,
        bound_note=f"The paper's bound does not apply: {', and '.join(reasons)}."
        if reasons
        else _APPLIES[pool.guard if guarded else None],
        prices="none" if dropped else "forecast" if forecast else "learned" if pricing.learn else "none",
        trust=pricing.trust if (forecast or pricing.learn) and not dropped else None,
        reject_beyond=pool.reject_beyond,
        waiting=pool.waiting,
        expired=pool.expired,
        withdrawn=pool.withdrawn,
        paused=pool.paused,
        forgotten=pool.forgotten,
        patience=pool.patience,
        window=pool.window,
        max_cost=pool.max_cost,
        clock=pool.clock,
    )
