"""All that is known of the formats of earlier releases: how to read them, and how to migrate them.

| Format | Lacks |
|---|---|
| 1 | A log, times, tags and data, and a count of withdrawn requests |
| 1 and 2 | A time for each fact about a server, and an index of the running requests |
| 1 to 3 | A request's stage, `eta` and timeline: see old_requests.py. The `NEWER` fields of events |
| 1 to 3 | The anchors of a forecast on roads |

Whatever reads a pool gets its records in the current form. Each store has a module of this name too, for what
its own tables or indexes lack.
"""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from rmgraph.events import Add, Release, Request, Retire
from rmgraph.metrics import Floats
from rmgraph.model import stages, stored_request, tables
from rmgraph.model.delta import Delta
from rmgraph.model.header import FORMAT, Header
from rmgraph.model.log import Entry
from rmgraph.model.records import Migration
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.stored_request import REQUEST_FIELDS, StoredRequest
from rmgraph.model.tables import Columns, StoredServer
from rmgraph.model.timeline import losses
from rmgraph.model.totals import exact_sum
from rmgraph.results import Decision, Logged, Receipt
from rmgraph.stores import old_requests, snapshots
from rmgraph.stores.old_requests import ADDED_FIELDS, FORMER_FIELDS
from rmgraph.stores.spool import Spool, in_parts

if TYPE_CHECKING:
    from rmgraph.stores.base import Store


EVENTS_PER_ENTRY = 2_000
_ENTRIES_PER_COMMIT = 10
_ROWS_PER_COMMIT = 5_000
_FACT_TIMES = ("place_time", "duty_time", "capacity_time", "tags_time")


# Reading. Nothing in this part writes.


def completed(store: "Store", header: Header) -> Header:
    """A header as it was stored, with what its format lacks filled in."""
    if header.format < 4:
        header.migration = replace(
            header.migration,
            any_sender_to=header.step,
            older_requests=header.totals.requests,
            older_until=header.clock,
        )
    if header.format < 3:
        header.migration = replace(header.migration, step=header.step, requests=header.totals.requests)
    if header.format == 1:
        header.migration = replace(header.migration, servers=header.totals.servers, log_written_to=0)
        if header.ready and header.totals.requests > header.totals.assigned:
            unserved = store.requests(header, "unserved")
            header.totals.withdrawn = sum(request.stage == stages.CANCELLED for request in unserved)
    return header


def request_fields(header: Header) -> tuple[str, ...]:
    """What to read of this pool's requests."""
    return REQUEST_FIELDS if header.is_current else (*REQUEST_FIELDS, *FORMER_FIELDS)


def completed_requests(header: Header, table: Columns) -> list[StoredRequest]:
    """The records in a table of `request_fields`."""
    requests = stored_request.from_table(table)
    if not header.is_current:
        read = {name: table[name] for name in FORMER_FIELDS if name in table}
        filled = {name: column for name, column in read.items() if not tables.is_empty(column)}
        for row, request in enumerate(requests):
            if not request.stage:
                former = {name: column[row] for name, column in filled.items() if column[row] is not None}
                old_requests.upgrade(header, request, former)
    if header.migration.any_sender_to or header.migration.step:
        for request in requests:
            request.not_kept = _not_kept_of_request(header.migration, request)
    return requests


def _not_kept_of_request(migration: Migration, request: StoredRequest) -> tuple[str, ...] | None:
    fields = []
    if request.time is None:
        fields += ["needs", "priority", "data", "pickup_at"]
    if request.seq <= migration.requests:
        fields.append("assign_to")
    if request.seq <= migration.older_requests:
        fields.append("to")
    released = request.ending.released
    if released is not None and released <= migration.step:
        fields.append("release_data")
    if released is not None and released <= migration.any_sender_to:
        fields.append("outcome")
        # A server that had declined a request, or had lost it to an amend, could still release it.
        fields += ["release_server"] * any(each.cause in ("decline", "amend") for each in losses(request))
    return tuple(fields) or None


def completed_servers(header: Header, table: Columns) -> Columns:
    """A table of servers as it was stored, with what its format lacks filled in."""
    migration = header.migration
    if not table or not (migration.step or migration.servers):
        return table
    if not header.is_current and "reported" in table:
        _date_facts(table)
    table["not_kept"] = [
        (
            *(("tags", "data") if number < migration.servers else ()),
            *(("retire_data",) if retired is not None and retired <= migration.step else ()),
        )
        for number, retired in zip(table["number"], table["retired"], strict=True)
    ]
    return table


def _date_facts(servers: Columns) -> None:
    """Give each fact of a server the time of its last report, unless they have times of their own."""
    facts = [servers.setdefault(name, [None] * len(servers["id"])) for name in _FACT_TIMES]
    for row, reported in enumerate(servers["reported"]):
        if all(times[row] is None for times in facts):
            for times in facts:
                times[row] = reported


def lacks_log(header: Header) -> bool:
    return header.migration.log_written_to is not None


def derived_log(store: "Store", header: Header) -> Spool[Entry]:
    """The events as far as the records still show them, and without times.

    A request that was retried stands where it was served, and a change of prices leaves a gap in the steps.
    """
    rows: Spool[Logged] = Spool(lambda row: row.step)
    rows.put(row for request in snapshots.requests(store, header) for row in _events_of_request(request))
    rows.put(row for server in store.servers(header) for row in _events_of_server(server))
    entries: Spool[Entry] = Spool(lambda entry: entry.step)
    entries.put(map(Entry.of, in_parts((row for row in rows if row.step <= header.step), EVENTS_PER_ENTRY)))
    return entries


def _events_of_request(request: StoredRequest) -> Iterator[Logged]:
    status = request.standing.status
    decision = Decision(request.seq, request.id, request.server, request.cost, request.assignment.phi, status)
    yield Logged(request.standing.step, None, Request(request.id, request.location), decision)
    if request.ending.released is not None:
        status = "withdrawn" if request.server is None else "released"
        receipt = Receipt("release", request.id, request.server, status)
        yield Logged(request.ending.released, None, Release(request.id, request.ending.released_at), receipt)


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
    any writer goes on with the migration before it applies an event. Each commit is made under the pool's
    lock, so several writers share the work.
    """
    store.install()
    try:
        while (stored := store.lock(name, long=True)) and stored.ready and not stored.is_current:
            store.commit(_next_part(store, stored, _unwritten_log(store, stored)))
    finally:
        store.unlock()


def _unwritten_log(store: "Store", stored: Header) -> list[Entry]:
    """One entry more than a commit takes. Whoever began the migration may have cut the entries elsewhere."""
    written_to = stored.migration.log_written_to
    if written_to is None:
        return []
    entries = store.log(stored, written_to, _ENTRIES_PER_COMMIT * EVENTS_PER_ENTRY)
    return [Entry.of(entry.logged(written_to)) if entry.first <= written_to else entry for entry in entries]


def _next_part(store: "Store", stored: Header, unwritten_log: list[Entry]) -> Delta:
    """The next log entries, servers and requests, as the reader has completed them."""
    header = _in_current_format(stored, snapshots.requests(store, stored))
    header.version += 1
    done = header.migration
    servers = []
    if done.step and stored.totals.has_rare_server_fields:
        servers = store.servers(stored, "page", after=done.servers_written_to or "", most=_ROWS_PER_COMMIT)
    requests = store.requests(stored, "page", after=done.requests_written_to or "", most=_ROWS_PER_COMMIT)
    log = unwritten_log[:_ENTRIES_PER_COMMIT]

    if len(log) < len(unwritten_log) or _ROWS_PER_COMMIT in (len(servers), len(requests)):
        header.migration = replace(
            done,
            under_way=True,
            log_written_to=log[-1].step if log else done.log_written_to,
            servers_written_to=_last_id(servers) or done.servers_written_to,
            requests_written_to=_last_id(requests) or done.requests_written_to,
        )
    else:
        header.migration = _finished(done)
    reporters = [server for server in servers if server.reported is not None]
    return Delta(
        stored,
        header,
        positions=tables.columns_of(reporters, tables.POSITION),
        details=tables.columns_of(reporters, tables.DETAILS),
        changed_requests=[_rewritten(requests)] if requests else [],
        log=log,
        history=_anchored(stored, store) if stored.format < FORMAT else None,
    )


def _anchored(stored: Header, store: "Store") -> Floats | None:
    """The history of a forecast on roads, which earlier formats kept as points of their one map."""
    points = store.history(stored) if stored.metric == "network" else ()
    return _as_anchors(points, store.source(stored, 0)) if len(points) else None


def _as_anchors(points: Any, roads: Any) -> Floats:
    from rmgraph.metrics.network import Network

    network = Network(roads)
    return network.anchors(network.locations_of(points.reshape(-1, network.width)))


def _last_id(records: Sequence[StoredServer | StoredRequest]) -> str | None:
    return max((record.id for record in records), default=None)


def _rewritten(requests: list[StoredRequest]) -> Columns:
    whole = stored_request.as_table(requests)
    emptied = dict.fromkeys(FORMER_FIELDS, [None] * len(requests))
    return {name: whole[name] for name in ("id", *ADDED_FIELDS)} | emptied


def _finished(migration: Migration) -> Migration:
    return replace(
        migration, under_way=False, log_written_to=None, servers_written_to=None, requests_written_to=None
    )


def upgraded(snapshot: Snapshot, requests: Iterable[StoredRequest]) -> Snapshot:
    """A whole pool in the current format, for a copy. The reader has completed its records and its log."""
    header = _in_current_format(snapshot.header, requests)
    header.migration = _finished(header.migration)
    history = snapshot.history
    if history is not None and header.metric == "network" and snapshot.header.format < FORMAT:
        history = _as_anchors(history, snapshot.source)
    return replace(snapshot, header=header, history=history)


def _in_current_format(stored: Header, requests: Iterable[StoredRequest]) -> Header:
    header = stored.copy()
    header.format = FORMAT
    if stored.format == 1:
        totals = header.totals
        header.migration = replace(header.migration, time=time.time())
        header.layout = replace(header.layout, fitted=totals.servers)
        # Its running costs could lose digits, so they are added up again.
        totals.online_cost = totals.offline_cost = 0.0
        for part in in_parts(requests, _ROWS_PER_COMMIT):
            online = [totals.online_cost, *totals.online_remainder, *(each.cost or 0.0 for each in part)]
            totals.online_cost, totals.online_remainder = exact_sum(online)
            offline = [
                totals.offline_cost,
                *totals.offline_remainder,
                *(each.pair.offline_cost or 0.0 for each in part),
            ]
            totals.offline_cost, totals.offline_remainder = exact_sum(offline)
    return header
