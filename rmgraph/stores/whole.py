"""Reading a pool's log, and the pool whole."""

from collections.abc import Iterator

from rmgraph.model import format_1
from rmgraph.model.header import Header
from rmgraph.model.log import Entry
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.tables import SERVER_FIELDS, columns_of
from rmgraph.stores.base import Store

_EVENTS_PER_READ = 10_000


def page(store: Store, pool: Header, after: int, most: int | None = None) -> list[Entry]:
    """The next entries after this step, up to `pool`'s version. The log only grows, so this needs no lock."""
    if not pool.has_log:
        return [
            entry for entry in format_1.log(store.servers(pool), store.requests(pool)) if entry.step > after
        ]
    found = store.log(pool, after, _EVENTS_PER_READ if most is None else most)
    return [entry for entry in found if entry.step <= pool.step]


def entries(store: Store, pool: Header, after: int = 0) -> Iterator[Entry]:
    while after < pool.step and (found := page(store, pool, after)):
        yield from found
        after = found[-1].step


def snapshot(store: Store, pool: Header) -> Snapshot:
    """It is of one version only if nothing was written meanwhile: see `Store.snapshot`."""
    if not pool.ready:
        return Snapshot(pool, {})
    servers, history = store.servers(pool), store.history(pool)
    requests = sorted(store.requests(pool), key=lambda request: request.seq)
    log = list(entries(store, pool)) if pool.has_log else format_1.log(servers, requests)
    source = None if pool.has_formula else store.source(pool)
    return Snapshot(
        pool, columns_of(servers, SERVER_FIELDS), requests, source, history if len(history) else None, log
    )
