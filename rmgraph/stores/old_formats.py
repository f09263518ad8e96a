"""All that is known of the formats of earlier releases: how to read them, and how to migrate them.

Format 1 has no log, no times, no tags or data, and no count of withdrawn requests. Format 2 has one time for
all of a server's reports, and no index of the running requests. Each store has a module of this name too, for
what its own tables or indexes lack.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, TypeVar

from rmgraph.events import Add, Release, Request, Retire
from rmgraph.model import tables
from rmgraph.model.delta import Delta
from rmgraph.model.header import FORMAT, Header
from rmgraph.model.log import Entry
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.tables import StoredRequest, StoredServer
from rmgraph.model.totals import exact_sum
from rmgraph.results import Decision, Logged, Receipt

if TYPE_CHECKING:
    from rmgraph.stores.base import Store

T = TypeVar("T")

_EVENTS_PER_ENTRY = 2_000
_ENTRIES_PER_COMMIT = 10
_ROWS_PER_COMMIT = 10_000


# Reading. Nothing in this part writes.


def completed(store: "Store", header: Header) -> Header:
    """A header as it was stored, with what its format lacks filled in."""
    if header.format < FORMAT:
        header.migration = replace(header.migration, step=header.step, requests=header.totals.requests)
    if header.format == 1:
        header.migration = replace(header.migration, servers=header.totals.servers, log_written_to=0)
        if header.ready and header.totals.requests > header.totals.assigned:
            unserved = store.requests(header, "unserved")
            header.totals.withdrawn = sum(request.released is not None for request in unserved)
    return header


def lacks_log(header: Header) -> bool:
    return header.migration.log_written_to is not None


def derived_log(store: "Store", header: Header, after: int) -> list[Entry]:
    """The events after this step, as far as the records still show them, and without times.

    A request that was retried stands where it was served, and a change of prices leaves a gap in the steps.
    """
    rows = [row for request in store.requests(header) for row in _events_of_request(request)]
    rows += [row for server in store.servers(header) for row in _events_of_server(server)]
    rows = sorted((row for row in rows if after < row.step <= header.step), key=lambda row: row.step)
    return list(map(Entry.of, _parts(rows, _EVENTS_PER_ENTRY)))


def _events_of_request(request: StoredRequest) -> Iterator[Logged]:
    decision = Decision(request.seq, request.id, request.server, request.cost, request.phi, request.status)
    yield Logged(request.step, None, Request(request.id, request.location), decision)
    if request.released is not None:
        status = "withdrawn" if request.server is None else "released"
        receipt = Receipt("release", request.id, request.server, status)
        yield Logged(request.released, None, Release(request.id, request.released_at), receipt)


def _events_of_server(server: StoredServer) -> Iterator[Logged]:
    if server.added:
        event = Add(server.id, server.origin or server.location, server.capacity)
        yield Logged(server.added, None, event, Receipt("add", None, server.id, "added"))
    if server.retired is not None:
        yield Logged(server.retired, None, Retire(server.id), Receipt("retire", None, server.id, "retired"))


# Migrating.


def migrate(store: "Store", name: str) -> None:
    """Take a pool to the current format, in commits that each leave it whole and readable.

    The first commit changes the format, which shuts out the controllers of earlier releases. Until the last,
    any writer goes on with the migration before it applies an event. Raises Stale if another one takes over.
    """
    store.install()
    try:
        stored = store.lock(name, long=True)
        if stored is None or not stored.ready or stored.is_current:
            return
        header = _in_current_format(stored, store.requests(stored) if stored.format == 1 else [])
        commits = _contents_of_commits(store, stored)
        for number, contents in enumerate(commits, 1):
            written_to = contents["log"][-1].step if contents["log"] else header.migration.log_written_to
            progress = replace(header.migration, under_way=True, log_written_to=written_to)
            if number == len(commits):
                progress = replace(progress, under_way=False, log_written_to=None)
            header = replace(header, version=stored.version + 1, migration=progress)
            store.commit(Delta(stored, header, **contents))
            stored = header
    finally:
        store.unlock()


def upgraded(snapshot: Snapshot) -> Snapshot:
    """A whole pool in the current format, for a copy. Its log was worked out when it was read."""
    if snapshot.header.is_current:
        return snapshot
    header = _in_current_format(snapshot.header, snapshot.requests)
    header.migration = replace(header.migration, under_way=False, log_written_to=None)
    _date_facts(snapshot.servers)
    return replace(snapshot, header=header, fleet=tables.columns_of(snapshot.servers, tables.SERVER_FIELDS))


def _in_current_format(stored: Header, requests: Sequence[StoredRequest]) -> Header:
    header = stored.copy()
    header.format = FORMAT
    if stored.format == 1:
        totals = header.totals
        header.migration = replace(header.migration, time=time.time())
        header.layout = replace(header.layout, fitted=totals.servers)
        # Its running costs could lose digits, so they are added up again.
        totals.online_cost, totals.online_remainder = exact_sum(each.cost or 0.0 for each in requests)
        totals.offline_cost, totals.offline_remainder = exact_sum(
            each.offline_cost or 0.0 for each in requests
        )
    return header


def _contents_of_commits(store: "Store", header: Header) -> list[dict[str, Any]]:
    """The tables of each delta. There is at least one."""
    log = derived_log(store, header, header.migration.log_written_to or 0) if lacks_log(header) else []
    reporters = _date_facts(store.servers(header)) if header.totals.described else []
    running = [request.id for request in store.requests(header, "running")]
    parts = zip_longest(
        _parts(log, _ENTRIES_PER_COMMIT) or [[]],
        _parts(reporters, _ROWS_PER_COMMIT),
        _parts(running, _ROWS_PER_COMMIT),
        fillvalue=list[Any](),
    )
    return [
        {
            "log": entries,
            "positions": tables.columns_of(servers, tables.POSITION),
            "details": tables.columns_of(servers, tables.DETAILS),
            "running": ids,
        }
        for entries, servers, ids in parts
    ]


def _date_facts(servers: Sequence[StoredServer]) -> list[StoredServer]:
    """Give each fact of a server the time of its last report. Returns the servers that have reported."""
    reporters = [server for server in servers if server.reported is not None]
    for server in reporters:
        server.place_time = server.duty_time = server.capacity_time = server.tags_time = server.reported
    return reporters


def _parts(items: list[T], size: int) -> list[list[T]]:
    return [items[start : start + size] for start in range(0, len(items), size)]
