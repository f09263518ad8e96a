"""What a pool answers."""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from rmgraph.events import Event, Location


@dataclass(frozen=True, slots=True)
class Decision:
    """`status` is `assigned`, or `unserved` with no server, cost or φ. `seq` counts arrivals from 1."""

    seq: int
    request: str
    server: str | None
    cost: float | None
    phi: float | None
    status: str
    replayed: bool = field(default=False, compare=False, repr=False, metadata={"logged": False})


@dataclass(frozen=True, slots=True)
class Receipt:
    """The answer to an `add`, `release` or `retire` event. `status` is `added`, `released` or `retired`;
    releasing a request that was never served makes it `withdrawn`.
    """

    event: str
    request: str | None
    server: str | None
    status: str
    replayed: bool = field(default=False, compare=False, repr=False, metadata={"logged": False})


Answer: TypeAlias = Decision | Receipt


class Logged(NamedTuple):
    """An event that changed the pool, and its answer. Format 1 kept no times."""

    step: int
    time: float | None
    event: Event
    answer: Answer


@dataclass(frozen=True, slots=True)
class Refusal:
    """The answer to a bad line of a stream. Nothing was stored for it."""

    line: int
    id: str | None
    error: str
    status: str = "error"


@dataclass(frozen=True, slots=True)
class Assignment:
    """A stored decision, with where the request was and where its server stood at the time."""

    seq: int
    request: str
    server: str | None
    cost: float | None
    phi: float | None
    status: str
    location: Location
    server_location: Location | None
    released: bool


@dataclass(frozen=True, slots=True)
class PathEdge:
    """One edge that an augmenting path brought into the offline matching, and the one that it replaced."""

    request: str
    server: str
    cost: float
    previous_server: str | None
    previous_cost: float | None


@dataclass(frozen=True, slots=True)
class Explanation:
    """Why a request got its server. `nearest` is the nearest server that was free; `text` is all in words."""

    decision: Assignment
    nearest: str | None
    nearest_cost: float | None
    price: float
    nearest_price: float
    path: tuple[PathEdge, ...]
    text: str


@dataclass(frozen=True, slots=True)
class Status:
    """`lower_bound` is w(M*)/t, below the optimum of a fixed fleet without prices, and else None.
    `bound_applies` says whether the paper's competitive ratio holds, and `bound_note` why.
    """

    pool: str
    metric: str
    dimensions: int
    geographic: bool
    t: float
    version: int
    format: int
    servers: int
    retired: int
    free_slots: int
    requests: int
    assigned: int
    unserved: int
    released: int
    sealed: int
    online_cost: float
    offline_cost: float
    lower_bound: float | None
    bound_applies: bool
    bound_note: str
    prices: str
    trust: float | None
    reject_beyond: float | None

    @property
    def axes(self) -> list[str]:
        """The names of a location's columns."""
        if self.geographic:
            return ["lat", "lon"]
        if self.dimensions > 3:
            return [f"x{axis + 1}" for axis in range(self.dimensions)]
        return list("xyz"[: self.dimensions]) or ["place"]


class Finding(NamedTuple):
    """One breach of an invariant."""

    check: str
    request: str | None
    server: str | None
    problem: str


@dataclass(frozen=True, slots=True)
class Audit:
    """The outcome of every check on one version of a pool. It is true if the pool passed."""

    pool: str
    version: int
    checks: tuple[str, ...]
    skipped: tuple[str, ...]
    findings: tuple[Finding, ...]

    @property
    def ok(self) -> bool:
        return not self.findings

    def __bool__(self) -> bool:
        return self.ok
