"""Turns what has changed in the working set into one delta."""

import uuid
from typing import Any

import numpy as np

from rmgraph.dispatch.draft import Draft
from rmgraph.dispatch.working_set import WorkingSet
from rmgraph.model import tables
from rmgraph.model.delta import Delta
from rmgraph.model.header import Header, exact_sum
from rmgraph.model.log import Entry, Touched
from rmgraph.model.tables import StoredRequest, columns_of, transposed

_REQUESTS_KEPT = 10_000  # a request that is still in memory is released without a read


def save(working: WorkingSet, before: Header) -> Delta:
    """The delta from `before` to the working set, which then counts as saved."""
    draft, header = working.draft, working.header
    header.version, header.free = before.version + 1, working.matcher.free
    header.online_cost, header.online_remainder = exact_sum(
        [header.online_cost, *header.online_remainder, *draft.online_costs]
    )
    header.offline_cost, header.offline_remainder = exact_sum(
        [header.offline_cost, *header.offline_remainder, *draft.offline_costs]
    )
    delta = Delta(before, header.copy(), history=working.history if draft.forecast else None)
    touched = sorted(working.touched | draft.edited | draft.moved)
    moved = _save_servers(working, touched, delta)
    _save_pairs(working, moved, delta)
    _save_requests(draft, delta)
    delta.touched = Touched([working.servers[row].id for row in touched], list(draft.queued))
    delta.log = [Entry.of(draft.logged, uuid.uuid4().hex, delta.touched)] if draft.logged else []

    working.draft = Draft()
    working.touched.clear()
    working.absent.clear()
    if len(working.requests) > _REQUESTS_KEPT + len(working.queue):
        working.keep_only_waiting()
    return delta


def _save_servers(working: WorkingSet, rows: list[int], delta: Delta) -> list[int]:
    """Returns the rows whose duals have moved."""
    header, draft, servers = working.header, working.draft, working.servers
    table, priced = working.state.servers[rows], header.pricing is not None
    wide = (working.state.spans(rows) > working.matcher.sealer.narrow) & working.metric.spatial
    columns = (table["used"], table["paired"], table["free"], table["dual"], wide)
    moved, loaded = [], []
    for row, used, paired, free, dual, is_wide in zip(rows, *(c.tolist() for c in columns), strict=True):
        server = servers[row]
        if dual != server.dual:
            moved.append(row)
        price = -dual / header.t if priced and free and dual else None
        load = used, used - paired, dual, price, is_wide or None
        if load != (server.used, server.sealed, server.dual, server.price, server.wide):
            server.used, server.sealed, server.dual, server.price, server.wide = load
            if row not in draft.added:
                loaded.append(server)
    delta.new_servers = columns_of([servers[row] for row in sorted(draft.added)], tables.SERVER_FIELDS)
    delta.positions = columns_of([servers[row] for row in sorted(draft.moved - draft.added)], tables.POSITION)
    delta.details = columns_of([servers[row] for row in sorted(draft.edited - draft.added)], tables.DETAILS)
    delta.loads = columns_of(loaded, tables.LOAD)
    return moved


def _save_pairs(working: WorkingSet, moved: list[int], delta: Delta) -> None:
    """A new request takes its pair with it. A stored one gets a row in `pairs`, or only in `duals`."""
    state, draft = working.state, working.draft
    rows = np.array([*state.pairs_of(moved), *(working.pairs[seq][1] for seq in draft.rematched)], np.int64)
    edges = state.pairs[np.unique(rows)]
    columns = (edges["seq"], edges["server"], edges["cost"], state.servers["dual"][edges["server"]])
    pairs: list[tuple[Any, ...]] = []
    duals = []
    for id, sealed_cost in draft.sealed.items():
        if request := draft.arrived.get(id):
            request.sealed_cost = sealed_cost
        else:
            pairs.append((id, None, None, sealed_cost, None, 0.0))
    for seq, row, cost, slot_dual in zip(*(column.tolist() for column in columns), strict=True):
        id, server, dual = working.pairs[seq][0], working.servers[row].id, cost - slot_dual
        if request := draft.arrived.get(id):
            request.offline, request.offline_cost = server, cost
            request.slot_dual, request.dual = slot_dual, dual
        elif seq in draft.rematched:
            pairs.append((id, server, cost, None, slot_dual, dual))
        else:
            duals.append((id, server, slot_dual, dual))
    delta.pairs, delta.duals = transposed(pairs, tables.PAIR), transposed(duals, tables.DUALS)


def _save_requests(draft: Draft, delta: Delta) -> None:
    def stored(requests: dict[str, StoredRequest]) -> list[StoredRequest]:
        return [request for id, request in requests.items() if id not in draft.arrived]

    delta.new_requests = columns_of(list(draft.arrived.values()), tables.REQUEST_FIELDS)
    delta.decisions = columns_of(stored(draft.decided), tables.DECISION)
    delta.forgotten = draft.forgotten
    delta.endings = columns_of(stored(draft.ended), tables.ENDING)
