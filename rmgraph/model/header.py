"""A pool's header: all of its state but its servers, its requests and its log."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from functools import lru_cache
from operator import attrgetter
from typing import Any

from rmgraph.errors import InputError, StoreError
from rmgraph.events import Location
from rmgraph.metrics import FORMULAS
from rmgraph.model.drives import ENOUGH, Drives
from rmgraph.model.records import (
    Booking,
    Bookmark,
    Figures,
    Guard,
    Holding,
    Layout,
    Learning,
    Migration,
    Pricing,
    Rewound,
    Silence,
    Streets,
)
from rmgraph.model.totals import Totals
from rmgraph.model.travel import Estimate, LearnedTimes, SteadySpeed, TravelTimes
from rmgraph.settings import Settings

FORMAT = 4


@dataclass(slots=True)
class Header:
    """A store keeps it as one flat map of properties: see `values` and `parse`."""

    # These are fixed when the pool is made.
    name: str
    uid: str  # tells a pool from an earlier one of the same name
    metric: str
    dimensions: int
    geographic: bool
    triangle: bool
    t: float
    layout: Layout
    reject_beyond: float | None = None
    unit: str | None = None  # of its costs, "m" or "s", if that was known: see `cost_unit`

    format: int = FORMAT
    ready: bool = True  # false while it is being loaded or dropped
    version: int = 0  # counts commits
    step: int = 0  # counts the events that changed something
    clock: float | None = None  # the latest time of those events, in seconds since 1970

    settings: Settings = field(default_factory=Settings)
    totals: Totals = field(default_factory=Totals)

    # Each of these belongs to one rule, and only that rule's module writes it.
    prices: Pricing | None = None  # set once the pool has had prices
    guard: Guard = field(default_factory=Guard)
    holding: Holding = field(default_factory=Holding)
    silence: Silence = field(default_factory=Silence)
    booking: Booking = field(default_factory=Booking)
    learning: Learning = field(default_factory=Learning)
    streets: Streets = field(default_factory=Streets)
    figures: Figures = field(default_factory=Figures)
    jobs: tuple[Bookmark, ...] = ()
    migration: Migration = field(default_factory=Migration)
    window_opened: float | None = None  # the waiting requests are due to be decided one window after this
    max_cost_since: int = 0  # step
    rescue_since: int = 0  # step
    # Of a copy: the uid of the pool that it was made from, and the step that both were at.
    copied_from: str | None = None
    copied_step: int | None = None
    rewinds: str | None = None  # JSON: see `rewound`

    @property
    def has_formula(self) -> bool:
        """Whether its costs follow from coordinates. Otherwise a network or a table is stored with it."""
        return self.metric in FORMULAS

    @property
    def cost_unit(self) -> str | None:
        """Earlier releases stored no unit, and only geo had a known one."""
        return "m" if self.metric == "geo" else self.unit

    @property
    def learns(self) -> bool:
        return self.prices is not None and self.prices.learn

    @property
    def may_wait(self) -> bool:
        """Requests that are waiting go on doing so when patience is turned off."""
        return self.settings.patience is not None or self.totals.waiting > 0

    @property
    def looks_ahead(self) -> bool:
        """Whether a request may wait for a busy server, which takes patience and a speed."""
        return self.settings.patience is not None and self.travel_times is not None

    @property
    def may_book(self) -> bool:
        """Requests that are booked stay so when the lead is lifted."""
        return self.settings.lead is not None or self.totals.booked > 0

    @property
    def has_timers(self) -> bool:
        """Whether the passing of time alone may change anything."""
        settings = self.settings
        watches_drivers = settings.accept_within is not None or settings.silent_after is not None
        return watches_drivers or self.may_wait or self.may_book

    @property
    def is_fixed_fleet(self) -> bool:
        """Whether it is the paper's problem: a fixed fleet in a metric, where anyone may serve anyone."""
        is_limited = self.totals.constrained or self.settings.max_cost is not None
        is_deferred = self.may_wait or self.may_book
        return self.triangle and not (self.totals.changed or is_limited or is_deferred)

    @property
    def travel_times(self) -> TravelTimes | None:
        """None unless the pool has learned them, its costs are seconds, or it has a speed."""
        learns = self.settings.learn_eta is not None
        if learns and self.learning.count >= ENOUGH:
            return LearnedTimes(self.learning)
        speed = 1.0 if self.unit == "s" else self.settings.speed
        return None if speed is None else SteadySpeed(speed, is_provisional=learns)

    @property
    def may_know_times(self) -> bool:
        """Whether it has travel times, or may come to have them at any event."""
        return self.unit == "s" or self.settings.speed is not None or self.settings.learn_eta is not None

    def estimate(self, cost: float, start: Location, end: Location, drives: Drives | None) -> Estimate:
        """How long a server would now take for this drive. `drives` are needed under `--learn-eta`."""
        times = self.travel_times
        return Estimate() if times is None else times.estimate(cost, start, end, drives)

    @property
    def rewound(self) -> list[Rewound]:
        """Between these steps, the times in the log only grow."""
        return [Rewound(*each) for each in json.loads(self.rewinds)] if self.rewinds else []

    @property
    def is_current(self) -> bool:
        """Whether it is wholly in the current format. Any other pool must migrate before it is written to."""
        return self.format == FORMAT and not self.migration.under_way

    def require_streets(self, what: str) -> None:
        if self.metric != "network":
            raise InputError(
                f"{what} needs a pool that was made with --network, and {self.name!r} goes by {self.metric}."
            )

    def copy(self) -> "Header":
        """The totals are copied too. Every other record is frozen."""
        copy = Header(*_header_values(self))
        copy.totals = Totals(*_totals_values(self.totals))
        return copy

    def values(self) -> dict[str, Any]:
        """The stored properties."""
        stored = dict(zip(_PATHS, _stored_values(self), strict=True))
        stored["pricing"] = pricing_as_json(self.prices)
        stored["jobs"] = _jobs_as_json(self.jobs)
        return stored

    def values_since(self, before: "Header") -> dict[str, Any]:
        """Those of them that differ from an earlier version's."""
        pairs = zip(_PATHS, _stored_values(self), _stored_values(before), strict=True)
        changed = {name: value for name, value, earlier in pairs if value is not earlier and value != earlier}
        if self.prices != before.prices:
            changed["pricing"] = pricing_as_json(self.prices)
        if self.jobs != before.jobs:
            changed["jobs"] = _jobs_as_json(self.jobs)
        return changed

    @classmethod
    def parse(cls, stored: Mapping[str, Any]) -> "Header":
        name = stored.get("name")
        found = stored.get("format")
        if isinstance(found, int) and found > FORMAT:
            raise StoreError(
                f"Pool {name!r} is stored in format {found}, and this rmgraph reads up to format {FORMAT}. "
                "Upgrade rmgraph."
            )
        try:
            parts = {key: stored[key] for key in _PLAIN if key in stored}
            for part, record in _RECORDS.items():
                parts[part] = record(
                    **{own: stored[key] for key, own in _NAMES[part].items() if key in stored}
                )
            prices = pricing_from_json(stored.get("pricing"))
            return cls(**parts, prices=prices, jobs=_jobs_from_json(*stored.get("jobs", ())))
        except (TypeError, ValueError):
            raise StoreError(f"Pool {name!r} is damaged: some of its settings are missing.") from None


# The records whose fields are each stored as a property.
_RECORDS: dict[str, Any] = {
    "layout": Layout,
    "settings": Settings,
    "totals": Totals,
    "guard": Guard,
    "holding": Holding,
    "silence": Silence,
    "booking": Booking,
    "learning": Learning,
    "streets": Streets,
    "figures": Figures,
    "migration": Migration,
}
# For each of those, the field that each property belongs to.
_NAMES = {
    part: {item.metadata.get("stored", item.name): item.name for item in fields(record)}
    for part, record in _RECORDS.items()
}
_PLAIN = [item.name for item in fields(Header) if item.name not in (*_RECORDS, "prices", "jobs")]
# Where each property is in a header, as in "totals.free".
_PATHS = {name: name for name in _PLAIN}
_PATHS |= {key: f"{part}.{own}" for part, names in _NAMES.items() for key, own in names.items()}

_stored_values = attrgetter(*_PATHS.values())
_header_values = attrgetter(*(item.name for item in fields(Header)))
_totals_values = attrgetter(*(item.name for item in fields(Totals)))


# The prices and the jobs are stored as JSON. They rarely change, so these conversions are cached.


@lru_cache(maxsize=16)
def pricing_as_json(prices: Pricing | None) -> str | None:
    return None if prices is None else json.dumps(asdict(prices))


@lru_cache(maxsize=16)
def pricing_from_json(text: str | None) -> Pricing | None:
    if text is None:
        return None
    given = json.loads(text)
    given["needs"] = tuple(map(tuple, given.get("needs", ())))
    return Pricing(**given)


@lru_cache(maxsize=16)
def _jobs_as_json(jobs: tuple[Bookmark, ...]) -> list[str]:
    return list(map(json.dumps, jobs))


@lru_cache(maxsize=16)
def _jobs_from_json(*texts: str) -> tuple[Bookmark, ...]:
    return tuple(Bookmark(*json.loads(text)) for text in texts)
