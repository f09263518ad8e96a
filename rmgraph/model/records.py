"""The small records of a pool's header. Each is frozen, and only the module that it names replaces it.

A new field needs a default that is right for the pools that were stored without it.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple


def stored_as(name: str, default: Any) -> Any:
    """A field whose stored property has another name."""
    return field(default=default, metadata={"stored": name})


@dataclass(frozen=True, slots=True)
class Layout:
    """How the servers are spread, which the spatial index goes by. model/frame.py writes it."""

    frame: list[float]  # the twelve numbers of a `Frame`
    spacing: float  # the radius at which a search's neighbourhood starts
    sample: list[float]  # the latitudes and longitudes of a few servers, in turn
    fitted: int = 0  # how many servers there were when these were chosen


@dataclass(frozen=True, slots=True)
class Pricing:
    """All that a pool remembers about its prices. dispatch/rules/prices/pricing.py writes it.

    An *arrival count* is the number of requests that the pool has seen.
    """

    learn: bool = False  # price from the pool's own recent requests whenever no forecast runs
    seed: int = 0
    due: int | None = None  # the arrival count at which to refresh next, before the request after it
    since: int = 0  # the arrival count at which the forecast began
    expect: int = 0  # how many requests it expects; 0 without a forecast
    trust: float = 1.0  # the history's weight in the current prices
    trials: int = 3  # the most in a refresh. Prices that were set without this field keep to three
    caution: float = 1.0  # the share of the current prices that a small fleet charges
    needs: tuple[tuple[str, ...], ...] = ()  # the sets of needs that the current prices count
    stale: int = 0  # the arrival count from which a forecast's prices are redone whatever its trust

    def forecasts(self, arrivals: int) -> bool:
        return arrivals < self.since + self.expect


# The states of the guard: until the pool's first prices, from then on, and once it has dropped them.
NEW = "new"
WATCHING = "watching"
DROPPED = "dropped"


@dataclass(frozen=True, slots=True)
class Guard:
    """The guard on a fixed fleet with prices. dispatch/rules/prices/guard.py writes it."""

    state: str | None = stored_as("guard", None)  # None if there is nothing to guard
    paid: float = stored_as("guard_paid", 0.0)  # W, the cost so far
    bound: float = stored_as("guard_bound", 0.0)  # L, a lower bound on the optimum
    solved: float = stored_as("guard_solved", 0.0)  # W when L was last computed exactly


@dataclass(frozen=True, slots=True)
class Holding:
    """How often servers come free, in a pool with patience. dispatch/rules/requests/holding.py writes it."""

    release_gap: float = 0.0  # a running mean, in seconds
    gaps: int = 0  # how many are in that mean
    last_release: float | None = None  # time


@dataclass(frozen=True, slots=True)
class Silence:
    """dispatch/rules/servers/silence.py writes it."""

    # No server counts as unheard for longer than since this time. None until the pool has had one.
    since: float | None = stored_as("silence_since", None)


@dataclass(frozen=True, slots=True)
class Booking:
    """dispatch/rules/requests/bookings.py writes it."""

    lead: float = stored_as("booking_lead", 0.0)  # the setting, which bookings keep once it is lifted
    since: int = stored_as("booking_since", 0)  # the `pickup_at` of so many first requests may be ignored


@dataclass(frozen=True, slots=True)
class Learning:
    """What the pool has learned of its drives' times, in logarithms. model/drives.py works it out."""

    count: int = stored_as("drives", 0)  # all that it has ever learned from
    # A straight line of time against cost, through the usual drive.
    log_cost: float = stored_as("drives_log_cost", 0.0)
    log_seconds: float = stored_as("drives_log_seconds", 0.0)
    slope: float = stored_as("drives_slope", 1.0)
    traffic: float = stored_as("drives_traffic", 0.0)  # by how much the latest drives lie above that line
    high: float = stored_as("drives_high", 0.0)  # nine drives in ten exceed their estimate by less
    erasures: int = stored_as("drives_erasures", 0)  # how often `forget` has taken places from them
    calibration: int | None = stored_as("drives_calibration", None)  # the checksum of the last `calibrate`


@dataclass(frozen=True, slots=True)
class Streets:
    """Which edition of its map a pool on roads goes by. dispatch/rules/streets.py writes it.

    Each map and each file of speeds is stored under a number of its own. The pool's first map is number 0.
    """

    edition: int = 0  # how many changes have been put in use
    since: int = stored_as("edition_since", 0)  # the step of the last
    map: int = 0
    speeds: int | None = None
    speeds_until: float | None = None  # time
    blocks: str | None = None  # JSON: see editions.py
    ends: float | None = stored_as("edition_ends", None)  # the first `until` among the speeds and the blocks
    # control/new_streets.py writes the rest, while it takes a map or speeds in.
    claims: int = stored_as("map_claims", 0)  # the last number that has been given out
    next_map: int | None = None
    next_speeds: int | None = None
    announced: int | None = stored_as("map_announced", None)  # one of those two, once it is stored whole

    def holds(self, number: int) -> bool:
        """Whether what is stored under this number is in use, or is about to be."""
        return number in (self.map, self.speeds, self.next_map, self.next_speeds) or number > self.claims


@dataclass(frozen=True, slots=True)
class Figures:
    """The journals of model/figures.py."""

    since: float | None = stored_as("figures_since", None)  # the time of the first event that they cover
    counts: str | None = stored_as("figures_counts", None)  # JSON
    marks: str | None = stored_as("figures_marks", None)  # JSON
    marks_since: float | None = stored_as("figures_marks_since", None)  # `forget` has erased those before


class Rewound(NamedTuple):
    """A step at which the pool's clock was set back."""

    step: int
    before: float
    after: float


class Bookmark(NamedTuple):
    """How far a job has come. model/bookmarks.py writes these."""

    job: str  # tells one job from another
    total: int  # its events
    stamp: float | None  # the time of those that have none
    done: int = 0
    digest: str = ""  # of the events that are done
    step: int = 0  # the pool's, after them


@dataclass(frozen=True, slots=True)
class Migration:
    """What a pool lacks because an earlier release stored it. stores/old_formats.py writes it."""

    under_way: bool = stored_as("migrating", False)
    log_written_to: int | None = None  # a step, until the migration has written the whole log
    # It rewrites the records in the order of their ids. These are the last ids so far.
    servers_written_to: str | None = None
    requests_written_to: str | None = None
    time: float | None = stored_as("migrated", None)  # records without a time count as of then
    servers: int = stored_as("migrated_servers", 0)  # so many first servers were stored without tags or data
    step: int = stored_as("migrated_step", 0)  # up to here, the data of a release or a retire was not kept
    requests: int = stored_as("migrated_requests", 0)  # so many first ones were stored without `assign_to`
    any_sender_to: int = stored_as("migrated_senders", 0)  # a step. Up to it, a former holder could release
    # Until then, the `NEWER` fields of events were not read.
    older_requests: int = stored_as("migrated_older_requests", 0)  # so many first ones
    older_until: float | None = stored_as("migrated_clock", None)  # time
