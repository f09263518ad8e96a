"""Which records have changed since the last save. The matcher's state reports loads and pairs by itself."""

from collections import Counter
from dataclasses import dataclass, field

from rmgraph.model.figures import Mark
from rmgraph.model.stored_request import StoredRequest
from rmgraph.results import Logged


@dataclass(slots=True)
class Changes:
    logged: list[Logged] = field(default_factory=list)
    # Servers, by row. Each set stands for one group of fields in model/tables.py.
    added: set[int] = field(default_factory=set)
    positions: set[int] = field(default_factory=set)
    details: set[int] = field(default_factory=set)
    loads: set[int] = field(default_factory=set)  # whose `busy_since` has changed

    # Requests, by id.
    arrived: dict[str, StoredRequest] = field(default_factory=dict)
    requests: dict[str, tuple[StoredRequest, set[str]]] = field(default_factory=dict)  # with what has changed
    sealed: dict[str, float | None] = field(default_factory=dict)  # the pair's last cost
    # Those of the changed ones that have or had a deadline or a heading, which other controllers may hold.
    kept_in_memory: set[str] = field(default_factory=set)
    rematched: set[int] = field(default_factory=set)  # by seq: it has a new offline edge
    # What to add to the header's totals.
    online_costs: list[float] = field(default_factory=list)
    offline_costs: list[float] = field(default_factory=list)
    # What to add to the figures.
    counts: Counter[tuple[int, str]] = field(default_factory=Counter)  # by quarter and name
    marks: list[Mark] = field(default_factory=list)

    drive_pages: set[int] = field(default_factory=set)
    forecast: bool = False  # the working set has a new history

    def note_request(self, request: StoredRequest, attribute: str) -> None:
        if request.id not in self.arrived:  # which is saved whole
            self.requests.setdefault(request.id, (request, set()))[1].add(attribute)
