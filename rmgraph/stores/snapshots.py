"""Reading a pool's log, and the pool whole."""

from collections.abc import Iterator

from rmgraph.model import drives
from rmgraph.model.header import Header
from rmgraph.model.log import Entry
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.tables import SERVER_FIELDS, columns_of
from rmgraph.stores.base import Store

_EVENTS_PER_READ = 10_000


def page(store: Store, header: Header, after: int, most: int | None = None) -> list[Entry]:
    """The next entries after this step, up to `pool`'s version. The log only grows, so this needs no lock."""
    found = store.log(header, after, _EVENTS_PER_READ if most is None else most)
    return [entry for entry in found if entry.step <= header.step]


def entries(store: Store, header: Header, after: int = 0) -> Iterator[Entry]:
    while after < header.step and (found := page(store, header, after)):
        yield from found
        after = found[-1].step


def snapshot(store: Store, header: Header, records_only: bool = False) -> Snapshot:
    """It is of one version only if nothing was written meanwhile: see `Store.snapshot`."""
    if not header.ready:
        return Snapshot(header, {})
    fleet = columns_of(store.servers(header), SERVER_FIELDS)
    requests = sorted(store.requests(header), key=lambda request: request.seq)
    if records_only:
        return Snapshot(header, fleet, requests)
    history = store.history(header)
    log = list(entries(store, header))
    streets = header.streets
    source = None if header.has_formula else store.source(header, streets.map)
    speeds = None if streets.speeds is None else store.speeds(header, streets.speeds)
    learned = store.drives(header, drives.all_pages(header.learning)) if header.learning.count else {}
    return Snapshot(header, fleet, requests, source, history if len(history) else None, log, learned, speeds)
