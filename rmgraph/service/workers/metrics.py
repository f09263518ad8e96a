"""The metrics, for Prometheus."""

from collections import Counter as Tally
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, cast

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest

from rmgraph.errors import InputError, UnreadableError
from rmgraph.events import Tick
from rmgraph.intake.senders import kind_of
from rmgraph.pool import Pool
from rmgraph.results import Answer, Period, Receipt, Status
from rmgraph.service.workers.health import seconds_ahead

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)
_SIZES = (1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1_024)
# The gauge for each of these fields of a `Status`.
_COUNTS = {
    "free_slots": ("rmgraph_free_slots", "Slots that can be given."),
    "waiting": ("rmgraph_waiting_requests", "Requests that are waiting."),
    "booked": ("rmgraph_booked_requests", "Requests that are booked."),
    "offered": ("rmgraph_offered_requests", "Offers that are open."),
    "paused": ("rmgraph_paused_servers", "Servers that are paused."),
    "silent": ("rmgraph_silent_servers", "Servers that are silent."),
    "away": ("rmgraph_away_servers", "Servers that are off the map."),
}

# And for each of a pool's `Readings`.
_READINGS = {
    "wait_mean": ("rmgraph_wait_mean_seconds", "The mean true wait, over about the last hour."),
    "wait_p90": ("rmgraph_wait_p90_seconds", "Nine in ten true waits of about the last hour were no longer."),
    "eta_error": ("rmgraph_eta_error_seconds", "How long after their promise servers came, on average."),
    "with_silent_server": ("rmgraph_requests_with_silent_server", "Running requests whose server is silent."),
}


class Readings(NamedTuple):
    """What a pool's status does not say."""

    wait_mean: float | None
    wait_p90: float | None
    eta_error: float | None
    with_silent_server: int

    @classmethod
    def of(cls, pool: Pool, status: Status) -> "Readings":
        (hour,) = cast(list[Period], pool.stats("1h", "0s"))
        silent = [server for server in pool.servers() if server.state == "silent"] if status.silent else []
        return cls(hour.wait_mean, hour.wait_p90, hour.eta_error, sum(server.used for server in silent))


def _endings(answer: Answer | InputError) -> list[str]:
    """The outcome of each request that this event has ended."""
    if isinstance(answer, InputError) or answer.replayed:
        return []
    found = [decision.status for decision in answer.decided if decision.status == "expired"]
    is_release = isinstance(answer, Receipt) and answer.event == "release" and answer.status != "expired"
    return [*found, answer.stage or ""] if is_release else found


def _kind(event: Any, outcome: Answer | InputError) -> str:
    return "unreadable" if isinstance(outcome, UnreadableError) else kind_of(event)


class Metrics:
    """The counts are of this process. The gauges are read from the store, so they cover every writer."""

    def __init__(self) -> None:
        own = self._registry = CollectorRegistry()
        ProcessCollector(registry=own)
        self._events = Counter(
            "rmgraph_events", "Events by their answer.", ["pool", "kind", "status"], registry=own
        )
        self._settled = Counter(
            "rmgraph_settled", "Requests that a later event has settled.", ["pool", "status"], registry=own
        )
        self.latency = Histogram(
            "rmgraph_latency_seconds",
            "From a call with events to its answer.",
            ["pool"],
            buckets=_SECONDS,
            registry=own,
        )
        self._commits = Histogram(
            "rmgraph_commit_size", "Events that shared a commit.", ["pool"], buckets=_SIZES, registry=own
        )
        self._lapses = Counter("rmgraph_lapses", "Offers that have lapsed.", ["pool"], registry=own)
        self.failed_commits = Counter(
            "rmgraph_failed_commits", "Writes that the store has not taken.", ["pool"], registry=own
        )
        self._failed_ticks = Counter(
            "rmgraph_failed_ticks", "Ticks among those. Deadlines wait for one.", ["pool"], registry=own
        )
        self.positions = Counter(
            "rmgraph_tracker_messages",
            "Messages from trackers, by what came of them.",
            ["pool", "result"],
            registry=own,
        )
        self._healthy = Gauge("rmgraph_healthy", "1 while /healthz would answer 200.", registry=own)
        self._ahead = Gauge(
            "rmgraph_clock_ahead_seconds",
            "How far the pool's clock is ahead of the service's.",
            ["pool"],
            registry=own,
        )
        self._rescues = Counter(
            "rmgraph_rescues", "Requests that were taken from a silent server.", ["pool"], registry=own
        )
        self._outcomes = Counter(
            "rmgraph_outcomes", "Requests by how they ended.", ["pool", "outcome"], registry=own
        )
        self._readings = {
            field: Gauge(name, help, ["pool"], registry=own) for field, (name, help) in _READINGS.items()
        }
        self._counts = {
            field: Gauge(name, help, ["pool"], registry=own) for field, (name, help) in _COUNTS.items()
        }
        self._cost = Gauge(
            "rmgraph_mean_pickup_cost", "The mean cost of all assignments.", ["pool"], registry=own
        )

    def count_commit(self, pool: str, events: Sequence[Any], outcomes: Sequence[Answer | InputError]) -> None:
        tally = Tally(
            (_kind(event, outcome), getattr(outcome, "status", "error"))
            for event, outcome in zip(events, outcomes, strict=True)
        )
        for (kind, status), count in tally.items():
            self._events.labels(pool, kind, status).inc(count)
        for decision in (decision for outcome in outcomes for decision in getattr(outcome, "decided", ())):
            self._settled.labels(pool, decision.status).inc()
            if decision.cause == "lapse":
                self._lapses.labels(pool).inc()
            elif decision.cause == "rescue":
                self._rescues.labels(pool).inc()
        for outcome in (ending for answer in outcomes for ending in _endings(answer)):
            self._outcomes.labels(pool, outcome).inc()
        self._commits.labels(pool).observe(len(events))

    def count_failure(self, pool: str, events: Sequence[Any]) -> None:
        """These events were in a commit that has failed."""
        for kind, count in Tally(map(kind_of, events)).items():
            self._events.labels(pool, kind, "failed").inc(count)
            if kind == Tick.kind:
                self._failed_ticks.labels(pool).inc(count)

    def text(self, statuses: Iterable[Status], readings: Mapping[str, Readings], is_healthy: bool) -> bytes:
        self._healthy.set(is_healthy)
        for gauge in (*self._counts.values(), *self._readings.values(), self._cost, self._ahead):
            gauge.clear()
        for pool, of_pool in readings.items():
            for field, value in of_pool._asdict().items():
                if value is not None:
                    self._readings[field].labels(pool).set(value)
        for status in statuses:
            for field, gauge in self._counts.items():
                gauge.labels(status.pool).set(getattr(status, field))
            self._ahead.labels(status.pool).set(seconds_ahead(status))
            if status.assigned:
                self._cost.labels(status.pool).set(status.online_cost / status.assigned)
        return generate_latest(self._registry)
