"""Runs a scenario under one rule. Each run gives a cost for every offered request, or NaN if unserved."""

import numpy as np

from rmgraph.analysis import replay
from rmgraph.analysis.scenario import Decided, FleetChange, Scenario
from rmgraph.matching import prices, simulate
from rmgraph.matching.matcher import Matcher
from rmgraph.matching.state import NONE
from rmgraph.metrics import Floats, Ints


def masked(servers: Ints, costs: Floats) -> Floats:
    return np.where(servers == NONE, np.nan, costs)


def starting_fleet(scenario: Scenario) -> Floats:
    return scenario.servers.points[: len(scenario.slots)]


def nearest(scenario: Scenario) -> Floats:
    if scenario.changes:
        return _through_changes(scenario, None)
    return masked(
        *simulate.run_nearest(scenario.metric, starting_fleet(scenario), scenario.arrivals, scenario.slots)
    )


def rm(scenario: Scenario, t: float) -> Floats:
    if scenario.changes:
        return _through_changes(scenario, t)
    run = in_detail(scenario, t)
    return masked(run.server, run.cost)


def in_detail(scenario: Scenario, t: float) -> Decided:
    """RM on a fixed fleet, with the duals that it ends with."""
    matcher = simulate.start(scenario.metric, starting_fleet(scenario), scenario.slots, t)
    rows = matcher.decide(scenario.arrivals, np.arange(scenario.offered), explained=False).rows
    duals = matcher.state.servers["dual"][: len(scenario.slots)].copy()
    return Decided(rows["server"].astype(np.int64), rows["cost"], rows["phi"], t, duals)


def optimum(scenario: Scenario) -> simulate.Run:
    """The run at t = 1 on a fixed fleet. Its offline matching is optimal after every request."""
    return simulate.run(scenario.metric, starting_fleet(scenario), scenario.arrivals, 1, scenario.slots)


def forecast(scenario: Scenario, t: float, history: Floats) -> Floats:
    """RM as a pool runs it after `forecast --expect`, with the true number of requests."""
    if scenario.changes:
        return _through_changes(
            scenario, t, prices.forecasting(prices.Pricing(), 0, scenario.offered), history
        )
    fleet = starting_fleet(scenario)
    return masked(*replay.priced_run(scenario.metric, fleet, scenario.arrivals, scenario.slots, history, t))


def learning(scenario: Scenario, t: float) -> Floats:
    """RM as a pool runs it after `ingest --learn`."""
    return _through_changes(scenario, t, prices.learning(prices.Pricing(), 0))


def _through_changes(
    scenario: Scenario, t: float | None, pricing: prices.Pricing | None = None, history: Floats | None = None
) -> Floats:
    """Replay requests and fleet changes in their order. Without a `t`, take the nearest free server."""
    requests = scenario.arrivals
    matcher = simulate.start(scenario.metric, starting_fleet(scenario), scenario.slots, t or 1)
    past = requests[:0] if history is None else history
    run = replay.Replay(matcher, requests, pricing or prices.Pricing(), past)
    taken, costs = np.full(len(requests), NONE), np.zeros(len(requests))

    def decide_until(stop: int) -> None:
        while (first := run.arrivals) < stop:
            if t is None:
                if matcher.free:
                    taken[first], costs[first] = matcher.take_nearest(requests[first])
                run.arrivals += 1
            else:
                decided = run.decide(stop - first)
                taken[first : run.arrivals], costs[first : run.arrivals] = decided

    for change in scenario.changes:
        decide_until(change.arrivals)
        _apply(change, scenario, matcher, run.pricing, taken)
        matcher.sealer.log.clear()
    decide_until(len(requests))
    return masked(taken, costs)


def _apply(
    change: FleetChange, scenario: Scenario, matcher: Matcher, pricing: prices.Pricing, taken: Ints
) -> None:
    state = matcher.state
    if change.kind == "retire":
        matcher.retire(change.subject)
    elif change.kind == "add":
        point = scenario.servers.points[change.subject]
        matcher.add(point, change.subject, change.capacity, prices.price_at(pricing, matcher, point))
    elif (row := taken.item(change.subject)) != NONE:
        point = state.server_points[row].copy() if change.point is None else change.point
        own = (pair for pair in state.pairs_of([row]) if state.pairs["seq"][pair] == change.subject)
        matcher.release(row, next(own, NONE), point, prices.price_at(pricing, matcher, point))
