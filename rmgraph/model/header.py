"""A pool's settings and running totals."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any

from rmgraph.errors import StoreError
from rmgraph.metrics import FORMULAS

FORMAT = 2
# The states of the guard: until the pool's first prices, from then on, and once it has dropped them.
NEW, WATCHING, DROPPED = "new", "watching", "dropped"


@dataclass(slots=True)
class Header:
    """A new field needs a default that is right for the pools that were stored without it."""

    name: str
    uid: str  # tells a pool from an earlier one of the same name
    metric: str
    dimensions: int
    geographic: bool
    triangle: bool
    t: float
    frame: list[float]  # see frame.py
    spacing: float  # the radius at which a window starts
    sample: list[float]  # latitudes and longitudes of a few servers, in turn
    fitted: int = 0  # how many servers there were when those three were chosen
    reject_beyond: float | None = None
    pricing: str | None = None  # JSON; set once the pool has had prices
    patience: float | None = None
    window: float | None = None
    max_cost: float | None = None
    max_cost_since: int = 0  # step

    format: int = FORMAT
    migrated: float | None = None  # when it left format 1
    migrated_servers: int = 0  # how many it had then
    log_written_to: int | None = None  # a step, while a migration is still writing the log
    ready: bool = True  # false while it is being loaded or dropped
    version: int = 0  # counts commits
    step: int = 0  # counts the events that changed something
    clock: float | None = None  # the latest time of those events, in seconds since 1970
    window_opened: float | None = None  # the waiting requests are due to be decided one window after this
    jobs: list[str] = field(default_factory=list)  # how far the latest ones have come: see bookmarks.py

    servers: int = 0
    retired: int = 0
    paused: int = 0  # and not retired
    free: int = 0
    requests: int = 0
    assigned: int = 0
    released: int = 0  # of the assigned
    waiting: int = 0
    withdrawn: int = 0
    expired: int = 0
    sealed: int = 0
    changed: bool = False  # the fleet has changed since the first assignment
    described: bool = False  # a server has had tags or data, or has reported: see tables.server_fields
    constrained: bool = False  # a rule on who may serve whom, or waiting, has taken the place of a search
    # Each cost is an exact sum: see `exact_sum`.
    online_cost: float = 0.0
    online_remainder: list[float] = field(default_factory=list)
    offline_cost: float = 0.0
    offline_remainder: list[float] = field(default_factory=list)

    # The guard on a fixed fleet with prices: see dispatch/guard.py.
    guard: str | None = None
    guard_paid: float = 0.0  # W
    guard_bound: float = 0.0  # L
    guard_solved: float = 0.0  # W when L was last solved for

    # How often servers come free, in a pool with patience: see dispatch/holding.py.
    release_gap: float = 0.0  # a running mean, in seconds
    gaps: int = 0  # how many are in it
    last_release: float | None = None  # time

    # What the totals above still hold of forgotten requests. The assigned ones were all released and sealed.
    forgotten: int = 0
    forgotten_seqs: int = 0
    forgotten_assigned: int = 0
    forgotten_expired: int = 0
    forgotten_cost: float = 0.0
    # The two sides of Lemma 1, over the assignments that were forgotten or declined.
    past_phi: float = 0.0
    past_bound: float = 0.0

    @property
    def has_formula(self) -> bool:
        """Whether its costs follow from coordinates. Otherwise a network or a table is stored with it."""
        return self.metric in FORMULAS

    @property
    def may_wait(self) -> bool:
        """Requests that are waiting go on doing so when patience is turned off."""
        return self.patience is not None or self.waiting > 0

    @property
    def is_fixed_fleet(self) -> bool:
        """Whether it is the paper's problem: a fixed fleet in a metric, where any server may serve any
        request.
        """
        return self.triangle and not (
            self.changed or self.constrained or self.may_wait or self.max_cost is not None
        )

    @property
    def has_log(self) -> bool:
        return self.format >= 2 and self.log_written_to is None

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> "Header":
        name, found = values.get("name"), values.get("format")
        if isinstance(found, int) and found > FORMAT:
            raise StoreError(
                f"Pool {name!r} is stored in format {found}, and this rmgraph reads up to format {FORMAT}. "
                "Upgrade rmgraph."
            )
        try:
            return cls(**{key: values[key] for key in _FIELDS if key in values})
        except TypeError:
            raise StoreError(f"Pool {name!r} is damaged: some of its settings are missing.") from None

    def values(self) -> dict[str, Any]:
        return dict(zip(_FIELDS, _values(self), strict=True))

    def copy(self) -> "Header":
        return Header(*_values(self))


_FIELDS = tuple(item.name for item in fields(Header))
_values = attrgetter(*_FIELDS)


def exact_sum(terms: Iterable[float]) -> tuple[float, list[float]]:
    """The rounded sum, and the floats that make up what rounding has left out.

    A running total that is kept so loses nothing when a huge term comes and goes.

    >>> total, remainder = exact_sum([1.0, 2e16])
    >>> exact_sum([total, *remainder, -2e16])
    (1.0, [])
    """
    terms, parts = list(terms), []
    while part := math.fsum(terms):
        parts.append(part)
        terms.append(-part)
        if not math.isfinite(part):
            break
    return (parts[0], parts[1:]) if parts else (0.0, [])
