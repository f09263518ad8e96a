"""Reading a pool's log, and the pool whole."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from rmgraph.model import drives, figures
from rmgraph.model.header import Header
from rmgraph.model.log import Entry
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.stored_request import StoredRequest
from rmgraph.model.tables import SERVER_FIELDS, columns_of
from rmgraph.stores.spool import Spool

if TYPE_CHECKING:
    from rmgraph.stores.base import Store

_EVENTS_PER_READ = 10_000
_REQUESTS_PER_READ = 2_000
_PAGES_PER_READ = 100


class InMemory:
    """Holds requests as a `Spool` does, for a reader that needs them all at once anyway."""

    def __init__(self) -> None:
        self._by_id: dict[str, StoredRequest] = {}

    def put(self, requests: Iterable[StoredRequest]) -> None:
        self._by_id.update((request.id, request) for request in requests)

    def __len__(self) -> int:
        return len(self._by_id)

    def __iter__(self) -> Iterator[StoredRequest]:
        return iter(sorted(self._by_id.values(), key=_seq))


# Takes a pool's requests as they are read, and gives them back in the order of their arrival.
Keeper: TypeAlias = InMemory | Spool[StoredRequest]


def _seq(request: StoredRequest) -> int:
    return request.seq


def on_disk() -> Keeper:
    return Spool(_seq)


def page(store: "Store", header: Header, after: int, most: int | None = None) -> list[Entry]:
    """The next entries after this step, up to `pool`'s version. The log only grows, so this needs no lock."""
    found = store.log(header, after, _EVENTS_PER_READ if most is None else most)
    return [entry for entry in found if entry.step <= header.step]


def entries(store: "Store", header: Header, after: int = 0) -> Iterator[Entry]:
    while after < header.step and (found := page(store, header, after)):
        yield from found
        after = found[-1].step


def requests(store: "Store", header: Header) -> Iterator[StoredRequest]:
    """All of them, in the order of their ids."""
    read = partial(store.requests, header, "page", most=_REQUESTS_PER_READ)
    after = ""
    while len(found := read(after=after)) == _REQUESTS_PER_READ:
        yield from found
        after = found[-1].id
    yield from found


def pages_of_figures(store: "Store", header: Header) -> Iterator[figures.Page]:
    """Many pages may end at one time, so a read that has no others is made again for more."""
    for kind in (figures.POOL, figures.SERVERS) if header.figures.since is not None else ():
        since, most = -math.inf, _PAGES_PER_READ
        while len(found := store.figures(header, kind, since, math.inf, most)) == most:
            since = max(each.last for each in found)
            earlier = [each for each in found if each.last < since]
            yield from earlier
            most = _PAGES_PER_READ if earlier else 2 * most
        yield from found


def read(store: "Store", header: Header, keeper: Keeper, records_only: bool) -> Snapshot:
    """All but its requests, which go to the keeper, its log and its figures.

    It is of one version only if nothing was written meanwhile: see `Store.with_version`.
    """
    if not header.ready:
        return Snapshot(header, {})
    fleet = columns_of(store.servers(header), SERVER_FIELDS)
    keeper.put(store.requests(header) if isinstance(keeper, InMemory) else requests(store, header))
    if records_only:
        return Snapshot(header, fleet)
    history = store.history(header)
    streets = header.streets
    return Snapshot(
        header,
        fleet,
        source=None if header.has_formula else store.source(header, streets.map),
        history=history if len(history) else None,
        drives=store.drives(header, drives.all_pages(header.learning)) if header.learning.count else {},
        speeds=None if streets.speeds is None else store.speeds(header, streets.speeds),
    )
