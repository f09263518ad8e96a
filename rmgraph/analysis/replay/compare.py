"""The optimum, the nearest free server and RM, side by side on the same requests."""

import math
import numbers
import shlex
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from rmgraph.analysis.arrays import by_name, locate
from rmgraph.analysis.replay import inputs, rules
from rmgraph.analysis.replay.comparison import Comparison, Detail
from rmgraph.analysis.replay.rules import Policy
from rmgraph.analysis.replay.scenario import Scenario, of_arrays
from rmgraph.analysis.replay.score import EXPIRY, Score
from rmgraph.analysis.replay.stored_day import of_pool
from rmgraph.analysis.replay.trips import working_fleet
from rmgraph.control.lifecycle import Progress
from rmgraph.errors import InputError
from rmgraph.inside import snapshot
from rmgraph.intake import checking
from rmgraph.intake import space as spaces
from rmgraph.matching.matcher import check_t
from rmgraph.metrics import Floats
from rmgraph.pool import Pool
from rmgraph.readers import ReadOptions, Source, has_columns, is_path

OTHER_T = (1.0, 1.5, 3.0, 10.0)
WINDOWS = (10.0, 30.0)  # seconds
_NEAREST, _LEARNED = "the nearest free server", "RM with learned prices"


class _Rule(NamedTuple):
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
    pair = options if isinstance(options, tuple) else (options, options)
    t = None if t is None else check_t(t)
    space = spaces.read(metric)
    if isinstance(servers, Pool):
        if not (requests is None and capacity is None and metric is None):
            raise InputError("A pool brings its own requests, capacities and metric. Leave them out.")
        scenario = of_pool(*snapshot(servers))
    elif requests is None:
        raise InputError("Give both the servers and the requests, or a pool.")
    else:
        scenario = _scenario(servers, requests, capacity, space, pair, allow_swapped)
    past = None if history is None else inputs.read_history(history, scenario, pair[1], allow_swapped)
    given = {"Servers": servers, "Requests": requests, "History": history, "Costs": space}
    return replace(judge(scenario, t, past, progress=progress), inputs=inputs.described(given))


def _scenario(
    servers: Source,
    requests: Source,
    capacity: ArrayLike | None,
    space: spaces.Space,
    options: tuple[ReadOptions, ReadOptions],
    allow_swapped: bool,
) -> Scenario:
    if is_path(servers) and capacity is not None:
        raise InputError("A file of servers gives its capacities in a capacity column.")
    if any(map(is_path, (servers, requests))) and not all(map(has_columns, (servers, requests))):
        raise InputError("Give the servers and the requests both as files or DataFrames, or both as arrays.")
    servers, requests = by_name(servers, space, options[0]), by_name(requests, space, options[1])
    if has_columns(servers) and has_columns(requests) and capacity is None:
        return inputs.read_scenario(servers, requests, space, options, allow_swapped)
    given = locate(servers, requests, space, options)
    return of_arrays(given.servers, given.requests, given.capacities_under(capacity), given.space)


def judge(
    scenario: Scenario,
    t: float | None = None,
    history: Floats | None = None,
    *,
    brief: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """`compare` on a scenario. A `brief` one leaves out the other values of t, and learned prices."""
    stored = scenario.stored
    t = t or (stored.t if stored else 3.0)
    run = stored or rules.in_detail(scenario, t)
    shown = "pool" if run.priced or run.constrained or run.t != t else "rm"
    # Only a pool that fails its audit can have served more requests than it has slots.
    fixed = not (scenario.changes or scenario.metric.forbids) and scenario.offered <= sum(
        scenario.slots.tolist()
    )
    optimal = rules.optimum(scenario) if fixed else None

    costs = partial(rules.costs, scenario)

    def rm(at: float) -> Floats:
        if at == run.t and not (run.priced or run.constrained):
            return run.cost
        return optimal.cost if optimal and at == 1 else costs(Policy(at))

    command = partial(_command, scenario.metric.name, scenario.pool, stored.t if stored else 3.0)
    plan = {"nearest": _Rule(_NEAREST, None, partial(costs, Policy(nearest=True)))}
    for key, at in ({"rm": t} | {f"rm-t{at:g}": at for at in OTHER_T if at != t and not brief}).items():
        plan[key] = _Rule(f"RM at t = {at:g}", at, partial(rm, at), command(Policy(at)))
    for key, label, policy, wanted in (
        ("rm-prices", "RM with forecast prices", Policy(t, history=history), history is not None),
        ("rm-learn", _LEARNED, Policy(t, learn=True), scenario.changes and not brief),
    ):
        if wanted:
            plan[key] = _Rule(label, t, partial(costs, policy), command(policy, scenario.offered))
    if shown == "pool":
        plan["pool"] = _Rule(f"the pool's own rule{', with prices' * run.priced}", run.t, lambda: run.cost)

    count = len(scenario.requests.ids)
    optimum = float(optimal.offline_cost.sum()) if optimal else None
    hindsight = Score.of("the optimum", None, optimal.offline_cost, count, optimum) if optimal else None
    scores = _scores(plan, count, optimum, progress)
    detail = Detail(scenario, shown, run, optimal)
    return Comparison(
        len(scenario.servers.ids), count, hindsight, scores, scenario.notes, scenario.metric.name, detail
    )


def compare_trips(
    trips: Source,
    fleet: int,
    *,
    t: float = 3,
    speed: float = 6.0,
    patience: float | str | None = None,
    metric: Any = None,
    options: ReadOptions | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Replay a trip log with `fleet` cabs, which start at its earliest drop-offs.

    A cab comes free at its trip's drop-off, later than in the log by its pickup distance over `speed`, which
    is in units of distance a second. A trip costs its pickup distance, or is unserved if no cab is free.
    With `patience` it waits for one, and the rules are judged by the wait.
    """
    t = check_t(t)
    if not isinstance(speed, numbers.Real) or not 0 < speed < math.inf:
        raise InputError(f"--speed must be a finite number above 0, not {speed!r}.")
    seconds = checking.settings(None, patience, None, None).patience or None
    space = spaces.read(metric)
    log = inputs.read_trip_log(trips, space, options or ReadOptions())
    count = len(log.start)
    if not isinstance(fleet, numbers.Integral) or not 1 <= fleet <= count:
        raise InputError(f"--fleet must be a whole number from 1 to the {count:,} trips, not {fleet!r}.")

    # A replay goes trip by trip, which is too slow to repeat for other values of t.
    plain = Policy(t, patience=seconds)
    plan = {
        "nearest": (_NEAREST, replace(plain, nearest=True)),
        "rm": (f"RM at t = {t:g}", plain),
        "rm-learn": (_LEARNED, replace(plain, learn=True)),
    }
    for window in (window for window in WINDOWS if window < (seconds or 0)):
        plan[f"batch-{window:g}"] = f"batches of {window:g} s", replace(plain, window=window)
    replayed, scores = 0, {}

    def done(more: int) -> None:
        nonlocal replayed
        replayed += more
        if progress:
            progress(replayed, len(plan) * count)

    for key, (label, policy) in plan.items():
        worked = working_fleet(log, int(fleet), policy, speed, done)
        score = Score.of(label, None if policy.nearest or policy.window else t, worked.costs, count, None)
        score = replace(
            score, command=None if policy.nearest else _command(log.metric.name, None, 3.0, policy)
        )
        scores[key] = score.with_waits(worked.waits, seconds) if seconds else score
    notes = ["Where and when a cab comes free depends on the rule, so there is no optimum and no ratio."]
    if seconds:
        notes.append(
            "A wait runs until the cab reaches the request, and an expired request counts as "
            f"{EXPIRY * seconds:g} s. A cost is the distance driven empty."
        )
    given = (*inputs.described({"Trips": trips, "Costs": space}), f"Speed: {speed:g} a second")
    given += (f"Patience: {seconds:g} s",) if seconds else ()
    return Comparison(int(fleet), count, None, scores, tuple(notes), log.metric.name, None, given)


def _command(metric: str, pool: str | None, t: float, policy: Policy, requests: int = 0) -> str:
    """What sets a pool to this policy. It has this `t`, which only a new pool can change."""
    flags = ["--learn"] * policy.learn
    flags += [f"--{name} {value:g}" for name in ("patience", "window") if (value := getattr(policy, name))]
    forecast = f"rmgraph forecast HISTORY --expect {requests}"
    if policy.t != t:
        space = {"network": "--network FILE", "table": "--costs FILE"}.get(metric, f"--metric {metric}")
        named = f" --pool t{policy.t:g}"
        create = " ".join([f"rmgraph create {space} --t {policy.t:g}", *flags]) + named
        return create if policy.history is None else f"{create}, then ingest, then {forecast}{named}"
    named = "" if pool in (None, "default") else f" --pool {shlex.quote(pool or '')}"
    configure = " ".join(["rmgraph configure", *["--no-learn"] * (not policy.learn), *flags])
    return (configure if policy.history is None else forecast) + named


def _scores(
    plan: dict[str, _Rule], requests: int, optimum: float | None, progress: Progress | None
) -> dict[str, Score]:
    scores = {}
    for key, rule in plan.items():
        scores[key] = replace(
            Score.of(rule.label, rule.t, rule.run(), requests, optimum), command=rule.command
        )
        if progress:
            progress(len(scores), len(plan))
    return scores
