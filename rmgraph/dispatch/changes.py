"""Which records have changed since the last save. The matcher's state reports loads and pairs by itself."""

from dataclasses import dataclass, field

from rmgraph.model.tables import StoredRequest
from rmgraph.results import Logged


@dataclass(slots=True)
class Changes:
    """Each collection of servers or requests stands for one group of fields in model/tables.py."""

    logged: list[Logged] = field(default_factory=list)
    # Servers, by row.
    added: set[int] = field(default_factory=set)
    positions: set[int] = field(default_factory=set)
    details: set[int] = field(default_factory=set)
    # Requests, by id.
    arrived: dict[str, StoredRequest] = field(default_factory=dict)
    decisions: dict[str, StoredRequest] = field(default_factory=dict)
    orders: dict[str, StoredRequest] = field(default_factory=dict)
    endings: dict[str, StoredRequest] = field(default_factory=dict)
    sealed: dict[str, float | None] = field(default_factory=dict)  # the pair's last cost
    queued: set[str] = field(default_factory=set)  # it began or ceased to wait, or its order has changed
    rematched: set[int] = field(default_factory=set)  # by seq: it has a new offline edge
    # What to add to the header's totals.
    online_costs: list[float] = field(default_factory=list)
    offline_costs: list[float] = field(default_factory=list)
    forecast: bool = False  # the working set has a new history
