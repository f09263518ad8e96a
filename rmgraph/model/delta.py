"""The one record of what a batch of events changed."""

from dataclasses import dataclass, field, replace
from typing import Any

from rmgraph.metrics import Floats
from rmgraph.model.drives import Pages
from rmgraph.model.figures import Page
from rmgraph.model.header import Header
from rmgraph.model.log import Entry, Touched
from rmgraph.model.tables import Columns


@dataclass(slots=True)
class Delta:
    """One write. It holds only if the pool is still at `before`'s version, and then holds whole.

    Each table has some fields of the servers or requests in its `id` column. Two of them create those
    records, and the others update them.
    """

    before: Header
    after: Header
    new_servers: Columns = field(default_factory=dict)
    positions: Columns = field(default_factory=dict)
    details: Columns = field(default_factory=dict)
    loads: Columns = field(default_factory=dict)
    new_requests: Columns = field(default_factory=dict)
    changed_requests: list[Columns] = field(default_factory=list)  # a request is in one of these at most
    pairs: Columns = field(default_factory=dict)
    duals: Columns = field(default_factory=dict)
    forgotten: list[str] = field(default_factory=list)  # the requests to delete
    history: Floats | None = None  # a forecast's points, in place of any earlier ones
    drives: Pages = field(default_factory=dict)  # each in place of any earlier page of its number
    dropped_figures: list[Page] = field(default_factory=list)  # the pages to delete first
    figures: list[Page] = field(default_factory=list)
    dropped_log: list[int] = field(default_factory=list)  # the entries to delete first, by their last steps
    log: list[Entry] = field(default_factory=list)
    touched: Touched | None = None

    @property
    def is_migration(self) -> bool:
        """Whether it changes the pool's format. The header as it was read is then not as it is stored."""
        return self.after.format != self.before.format

    @classmethod
    def next_version(cls, header: Header, **changes: Any) -> "Delta":
        """A delta that so far changes only these fields of the header."""
        return cls(header, replace(header.copy(), version=header.version + 1, **changes))
