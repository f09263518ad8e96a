"""The optimum, the nearest free server and RM, side by side on the same requests."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from rmgraph.analysis.arrays import read_instance, table_or_array
from rmgraph.analysis.replay import inputs, rules
from rmgraph.analysis.replay.advice import command_for
from rmgraph.analysis.replay.comparison import Comparison, Detail
from rmgraph.analysis.replay.rules import DEFAULT_T, Policy
from rmgraph.analysis.replay.scenario import DetailedRun, Scenario, of_arrays
from rmgraph.analysis.replay.score import Score
from rmgraph.analysis.replay.stored_pool import scenario_from_snapshot
from rmgraph.control.lifecycle import Progress
from rmgraph.errors import InputError
from rmgraph.intake import space as spaces
from rmgraph.matching.matcher import check_t
from rmgraph.matching.simulate import Run
from rmgraph.metrics import Floats
from rmgraph.pool import Pool
from rmgraph.readers import ReadOptions, Source, has_columns, is_path

OTHER_T = (1.0, 1.5, 3.0, 10.0)


class _Rule(NamedTuple):
    """One row of a comparison, before it is run. `run` returns each request's cost."""

    label: str
    t: float | None
    run: Callable[[], Floats]
    command: str | None = None


def compare(
    servers: Pool | Source | ArrayLike,
    requests: Source | ArrayLike | None = None,
    *,
    t: float | None = None,
    capacity: ArrayLike | None = None,
    metric: Any = None,
    history: Source | ArrayLike | None = None,
    options: ReadOptions | tuple[ReadOptions, ReadOptions] | None = None,
    allow_swapped: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Compare the rules on a pool, or on two files, DataFrames or arrays. Stores nothing.

    `t` defaults to the pool's, or 3. A `history` of past requests adds RM with prices. `options` is for all
    files, or a pair: for the servers, and for the requests and the history.

    >>> found = compare([-1.5, 1, 3], [0, 1, 3], metric="line")
    >>> found.optimum, found.policies["nearest"].cost
    (1.5, 7.5)
    """
    options = options or ReadOptions()
    server_options, request_options = options if isinstance(options, tuple) else (options, options)
    t = None if t is None else check_t(t)
    space = spaces.read(metric)
    if isinstance(servers, Pool):
        if not (requests is None and capacity is None and metric is None):
            raise InputError("A pool brings its own requests, capacities and metric. Leave them out.")
        scenario = scenario_from_snapshot(*servers.snapshot())
    elif requests is None:
        raise InputError("Give both the servers and the requests, or a pool.")
    else:
        scenario = _read_scenario(
            servers, requests, capacity, space, (server_options, request_options), allow_swapped
        )
    past = None if history is None else inputs.read_history(history, scenario, request_options, allow_swapped)
    comparison = compare_scenario(scenario, t, past, progress=progress)
    given = {"Servers": servers, "Requests": requests, "History": history, "Costs": space}
    return replace(comparison, inputs=inputs.describe_inputs(given))


def _read_scenario(
    servers: Source,
    requests: Source,
    capacity: ArrayLike | None,
    space: spaces.Space,
    options: tuple[ReadOptions, ReadOptions],
    allow_swapped: bool,
) -> Scenario:
    if is_path(servers) and capacity is not None:
        raise InputError("A file of servers gives its capacities in a capacity column.")
    if (is_path(servers) or is_path(requests)) and not (has_columns(servers) and has_columns(requests)):
        raise InputError("Give the servers and the requests both as files or DataFrames, or both as arrays.")
    server_options, request_options = options
    servers = table_or_array(servers, space, server_options)
    requests = table_or_array(requests, space, request_options)
    if has_columns(servers) and has_columns(requests) and capacity is None:
        return inputs.scenario_from_tables(servers, requests, space, options, allow_swapped)
    instance = read_instance(servers, requests, space, options)
    capacities = instance.effective_capacities(capacity)
    return of_arrays(instance.servers, instance.requests, capacities, instance.space)


def compare_scenario(
    scenario: Scenario,
    t: float | None = None,
    history: Floats | None = None,
    *,
    brief: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """`compare` on a scenario. A `brief` one leaves out the other values of t, and learned prices."""
    t = t or _pool_t(scenario)
    run = scenario.stored or rules.run_in_detail(scenario, t)
    optimal = rules.run_optimum(scenario) if scenario.has_optimum else None
    plan = _plan(scenario, run, optimal, t, history, brief)

    requests = len(scenario.requests.ids)
    optimum = hindsight = None
    if optimal is not None:
        optimum = float(optimal.offline_cost.sum())
        hindsight = Score.of("the optimum", None, optimal.offline_cost, requests, optimum)
    return Comparison(
        servers=len(scenario.servers.ids),
        requests=requests,
        hindsight=hindsight,
        policies=_score_rules(plan, requests, optimum, progress),
        notes=scenario.notes,
        metric=scenario.metric.name,
        detail=Detail(scenario, "pool" if "pool" in plan else "rm", run, optimal),
        unit=scenario.metric.unit,
    )


def _pool_t(scenario: Scenario) -> float:
    """The t of the scenario's pool or, if it has none, of a new pool."""
    return scenario.stored.t if scenario.stored else DEFAULT_T


def _plan(
    scenario: Scenario, run: DetailedRun, optimal: Run | None, t: float, history: Floats | None, brief: bool
) -> dict[str, _Rule]:
    """The rules to compare, by key. Where `run` or `optimal` already has a rule's costs, they are reused."""

    def command(policy: Policy) -> str:
        return command_for(policy, scenario.metric.name, scenario.pool, _pool_t(scenario), scenario.offered)

    def plain_rm_costs(t: float) -> Floats:
        if run.is_plain_rm(t):
            return run.cost
        if optimal is not None and t == 1:
            return optimal.cost
        return rules.costs(scenario, Policy(t))

    def plain_rm(t: float) -> _Rule:
        return _Rule(Policy(t).label, t, partial(plain_rm_costs, t), command(Policy(t)))

    def priced_rm(policy: Policy) -> _Rule:
        return _Rule(policy.label, policy.t, partial(rules.costs, scenario, policy), command(policy))

    plan = {
        "nearest": _Rule(
            Policy(nearest=True).label, None, partial(rules.costs, scenario, Policy(nearest=True))
        ),
        "rm": plain_rm(t),
    }
    if not brief:
        plan |= {f"rm-t{other:g}": plain_rm(other) for other in OTHER_T if other != t}
    if history is not None:
        plan["rm-prices"] = priced_rm(Policy(t, history=history))
    if scenario.changes and not brief:
        plan["rm-learn"] = priced_rm(Policy(t, learn=True))
    if not run.is_plain_rm(t):
        label = "the pool's own rule, with prices" if run.priced else "the pool's own rule"
        plan["pool"] = _Rule(label, run.t, lambda: run.cost)
    return plan


def _score_rules(
    plan: dict[str, _Rule], requests: int, optimum: float | None, progress: Progress | None
) -> dict[str, Score]:
    scores = {}
    for key, rule in plan.items():
        score = Score.of(rule.label, rule.t, rule.run(), requests, optimum)
        scores[key] = replace(score, command=rule.command)
        if progress:
            progress(len(scores), len(plan))
    return scores
