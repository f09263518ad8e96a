"""A pool's log, a page at a time."""

from rmgraph.model.header import Header
from rmgraph.results import Logged, LogPage
from rmgraph.stores import snapshots
from rmgraph.stores.base import Store


def page(store: Store, header: Header, after: int, limit: int) -> LogPage:
    """Up to `limit` events after a step, as of this version of the pool."""
    rows: list[Logged] = []
    if limit and after < header.step:
        for entry in snapshots.page(store, header, after, limit):
            if len(rows) < limit:
                rows += entry.logged(after, limit - len(rows))
    return LogPage(rows, header.step, header.uid)
