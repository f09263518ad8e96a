"""Turns what has changed in the working set into one delta."""

import os
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from rmgraph.dispatch.changes import Changes
from rmgraph.dispatch.rules.requests import deadlines
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.model import figures, tables
from rmgraph.model.delta import Delta
from rmgraph.model.header import Header
from rmgraph.model.log import Entry, Touched
from rmgraph.model.stored_request import DUALS, PAIR, Pair, StoredRequest, as_table
from rmgraph.model.tables import Columns, columns_of, transposed
from rmgraph.model.totals import exact_sum

_REQUESTS_KEPT = 10_000  # a request that is still in memory is released without a read
_TOKEN_BYTES = 6  # a token need only differ from that of the one rival who has taken the same step


def save(working: WorkingSet, before: Header) -> Delta:
    """The delta from `before` to the working set, which then counts as saved."""
    changes = working.changes
    _update_totals(working)
    working.header.version = before.version + 1
    header = working.header
    pages: list[figures.Page] = []
    if changes.counts or changes.marks:
        header.figures, pages = figures.add(header.figures, changes.counts, changes.marks, header.step)
    delta = Delta(before, header.copy(), history=working.history if changes.forecast else None, figures=pages)
    if working.drives is not None:
        delta.drives = working.drives.pages(sorted(changes.drive_pages))
    rows = _changed_rows(working)
    rows_with_new_duals = _save_servers(working, rows, delta)
    _save_pairs(working, rows_with_new_duals, delta)
    _save_requests(changes, delta)
    delta.touched = _touched(working, rows)
    if changes.logged:
        delta.log = [Entry.of(changes.logged, os.urandom(_TOKEN_BYTES).hex(), delta.touched)]

    working.changes = Changes()
    working.touched.clear()
    working.absent.clear()
    working.editions.clear()
    deadlines.trim_bookings(working)
    if len(working.requests) > _REQUESTS_KEPT + len(working.queue) + len(working.offers) + len(
        working.holders
    ):
        working.keep_only_timed()
    return delta


def touched(working: WorkingSet) -> Touched:
    """What has changed since the last save, as far as another controller may have it in memory."""
    return _touched(working, _changed_rows(working))


def _touched(working: WorkingSet, rows: list[int]) -> Touched:
    changes = working.changes
    requests = changes.kept_in_memory
    if working.offers or working.holders:  # these stay in memory, with their pairs
        paired_anew = [*(working.pairs[seq][0] for seq in changes.rematched), *changes.sealed]
        requests = requests | {id for id in paired_anew if id in working.offers or id in working.holders}
    return Touched([working.servers[row].id for row in rows], list(requests))


def _changed_rows(working: WorkingSet) -> list[int]:
    return sorted(working.touched | working.changes.details | working.changes.positions)


def _update_totals(working: WorkingSet) -> None:
    totals = working.totals
    changes = working.changes
    totals.free = working.matcher.free
    online = [totals.online_cost, *totals.online_remainder, *changes.online_costs]
    totals.online_cost, totals.online_remainder = exact_sum(online)
    offline = [totals.offline_cost, *totals.offline_remainder, *changes.offline_costs]
    totals.offline_cost, totals.offline_remainder = exact_sum(offline)


def _save_servers(working: WorkingSet, rows: list[int], delta: Delta) -> list[int]:
    """Returns those of these rows whose duals have changed."""
    changes = working.changes
    has_prices = working.header.prices is not None
    arrays = working.state.servers.take(rows)
    are_wide = (working.state.spans(rows) > working.matcher.sealer.narrow) & working.metric.spatial
    columns = [
        column.tolist() for column in (arrays["used"], arrays["paired"], arrays["free"], arrays["dual"])
    ]
    new_duals = []
    new_loads = []
    for row, used, paired, free, dual, is_wide in zip(rows, *columns, are_wide.tolist(), strict=True):
        server = working.servers[row]
        if dual != server.dual:
            new_duals.append(row)
        price = -dual / working.header.t if has_prices and free and dual else None
        load = (used, used - paired, dual, price, is_wide or None)
        if (
            load != (server.used, server.sealed, server.dual, server.price, server.wide)
            or row in changes.loads
        ):
            server.used, server.sealed, server.dual, server.price, server.wide = load
            if row not in changes.added:
                new_loads.append(server)

    def table(rows: set[int], fields: tuple[str, ...]) -> Columns:
        return columns_of([working.servers[row] for row in sorted(rows)], fields) if rows else {}

    delta.new_servers = table(changes.added, tables.SERVER_FIELDS)
    delta.positions = table(changes.positions - changes.added, tables.POSITION)
    delta.details = table(changes.details - changes.added, tables.DETAILS)
    delta.loads = columns_of(new_loads, tables.LOAD)
    return new_duals


def _save_pairs(working: WorkingSet, rows_with_new_duals: list[int], delta: Delta) -> None:
    """A new request takes its pair with it. A stored one gets a row in `pairs`, or only in `duals`."""
    state = working.state
    changes = working.changes
    pairs: list[tuple[Any, ...]] = []
    duals = []
    for id, sealed_cost in changes.sealed.items():
        if id in changes.arrived:
            changes.arrived[id].pair = Pair(sealed_cost=sealed_cost)
        else:
            pairs.append((id, None, None, sealed_cost, None, 0.0))

    changed = [*state.pairs_of(rows_with_new_duals), *(working.pairs[seq][1] for seq in changes.rematched)]
    for seq, row, cost, slot_dual in _edges(working, changed) if changed else ():
        id, _ = working.pairs[seq]
        server = working.servers[row].id
        dual = cost - slot_dual
        if request := changes.arrived.get(id):
            request.pair = Pair(server, cost, None, slot_dual, dual)
        elif seq in changes.rematched:
            pairs.append((id, server, cost, None, slot_dual, dual))
        else:
            duals.append((id, server, slot_dual, dual))
    delta.pairs = transposed(pairs, PAIR)
    delta.duals = transposed(duals, DUALS)


def _edges(working: WorkingSet, pairs: list[int]) -> Iterator[tuple[int, int, float, float]]:
    """The seq, the server's row, the cost and the slot's dual of each of these pairs, once."""
    edges = working.state.pairs.take(sorted(set(pairs)))
    columns = (edges["seq"], edges["server"], edges["cost"], working.state.servers["dual"][edges["server"]])
    return zip(*(column.tolist() for column in columns), strict=True)


def _save_requests(changes: Changes, delta: Delta) -> None:
    """Stored requests in which the same parts have changed share a table."""
    alike: defaultdict[tuple[str, ...], list[StoredRequest]] = defaultdict(list)
    for request, parts in changes.requests.values():
        alike[tuple(sorted(parts))].append(request)
    delta.new_requests = as_table(list(changes.arrived.values()))
    delta.changed_requests = [as_table(requests, ("id", *parts)) for parts, requests in alike.items()]
