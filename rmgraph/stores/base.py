"""The one interface behind which both stores sit. A store applies changes and knows no algorithm."""

import math
import os
from abc import ABC, abstractmethod
from typing import Any, Literal

from rmgraph import metrics
from rmgraph.errors import InputError, StoreError
from rmgraph.metrics import Floats, Metric
from rmgraph.metrics.sources import Costs, Roads
from rmgraph.stores.records import Change, Finding, Header, Pair, Request, Server

# `working` leaves out the servers that have retired and finished. The others take parameters:
# in_box(west, south, east, north), changed(version) and by_id(ids).
Servers = Literal["working", "in_box", "wide", "changed", "by_id"]
# by_id(ids), and recent(after): those with a greater `recent`.
Requests = Literal["all", "by_id", "unserved", "recent"]


class Stale(Exception):
    """The change was not applied: another write came first, or one of its ids is already stored."""


class Interrupted(StoreError):
    """A call was cut short, and may be tried again. If it was a commit, the outcome is unknown."""


def timeout() -> float:
    """How many seconds to wait for a lock, an answer, or a lost connection to come back."""
    text = os.environ.get("RMGRAPH_TIMEOUT") or "60"
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= 1e6:
        raise InputError(f"RMGRAPH_TIMEOUT must be a positive number of seconds, not {text!r}.")
    return seconds


class Store(ABC):
    """One connection, for one thread at a time.

    `lock` or `create` opens a transaction, and `commit` or `unlock` ends it. Reads inside one see a single
    version of the pool. Outside one, a read may see part of a commit that is under way.
    """

    name: str  # for messages; holds no password

    @abstractmethod
    def pools(self) -> list[str]: ...

    @abstractmethod
    def header(self, pool: str) -> Header | None: ...

    @abstractmethod
    def lock(self, pool: str, *, long: bool = False) -> Header | None:
        """Wait until no one else writes to the pool, and keep it so. `long` is for reading all of it."""

    @abstractmethod
    def unlock(self) -> None:
        """End any open transaction without a write."""

    @abstractmethod
    def create(self, header: Header) -> None:
        """Lock a new pool, which exists once a change is committed. Raises Stale if the name is taken."""

    @abstractmethod
    def commit(self, change: Change) -> None:
        """Apply a change durably, with or without a lock held, or raise Stale."""

    @abstractmethod
    def pull(self, pool: Header, which: Servers, **parameters: Any) -> tuple[list[Server], list[Pair]]:
        """Some servers, with all their offline edges."""

    @abstractmethod
    def servers(self, pool: Header) -> list[Server]: ...

    @abstractmethod
    def requests(self, pool: Header, which: Requests, **parameters: Any) -> list[Request]:
        """Some requests, in no order."""

    @abstractmethod
    def history(self, pool: Header) -> Floats:
        """The points of the latest forecast, flattened."""

    @abstractmethod
    def source(self, pool: Header) -> Roads | Costs: ...

    def metric(self, pool: Header) -> Metric:
        if pool.metric in metrics.FORMULAS:
            return metrics.formula(pool.metric, pool.dimensions)
        return metrics.from_source(self.source(pool), pool.triangle)

    @abstractmethod
    def put_source(self, pool: Header, source: Roads | Costs) -> Header:
        """Store the network or table of a pool that is not ready yet. Returns its header afterwards."""

    @abstractmethod
    def purge(self, pool: Header) -> None:
        """Delete a pool that is not ready, with all that it holds. Raises Stale if it has moved on."""

    @abstractmethod
    def audit(self, pool: str) -> tuple[Header, list[Finding]] | None:
        """Run every check on one version of the pool."""

    @abstractmethod
    def close(self) -> None: ...
