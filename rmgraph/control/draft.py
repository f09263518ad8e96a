"""Collects what a batch does to the working set, and turns it into one `Change`."""

from dataclasses import replace
from typing import Any

import numpy as np

from rmgraph.control.working_set import WorkingSet
from rmgraph.stores.records import Change, Edge, Request


class Draft:
    def __init__(self, working: WorkingSet) -> None:
        self.working = working
        self.header = replace(working.header, version=working.header.version + 1)
        self.change = Change(working.header, self.header)
        self.requests: dict[str, Request] = {}  # those that the change creates
        self.rematched: set[int] = set()  # by seq
        self.added: set[int] = set()  # by row
        working.matcher.free = working.header.free
        working.matcher.sealer.log.clear()

    def next_step(self) -> int:
        self.header.step += 1
        return self.header.step

    def set_server(self, row: int, **values: Any) -> None:
        """Set the fields of a server's record that differ."""
        server = self.working.servers[row]
        updated = {} if row in self.added else self.change.updated.setdefault(server.id, {})
        for name, value in values.items():
            if getattr(server, name) != value:
                setattr(server, name, value)
                updated[name] = value

    def note_sealed(self) -> None:
        """Take over the pairs that the matcher has just sealed."""
        log = self.working.matcher.sealer.log
        for seq, cost in log:
            id, _ = self.working.pairs.pop(seq)
            self.rematched.discard(seq)
            self.header.sealed += 1
            self.header.offline_cost -= cost
            if id in self.requests:
                self.requests[id].sealed_cost = cost
            else:
                self.change.sealed.append((id, cost))
        if log and self.header.sealed == self.header.assigned:
            self.header.offline_cost = 0.0  # and not what rounding has left
        log.clear()

    def finish(self) -> Change | None:
        """The change, unless the batch did nothing that is not stored already."""
        self.header.free = self.working.matcher.free
        if self.header.step == self.change.before.step:
            return None
        self._write_pairs(self._write_servers())
        self.change.added = [self.working.servers[row] for row in sorted(self.added)]
        self.change.requests = list(self.requests.values())
        return self.change

    def _write_servers(self) -> list[int]:
        """Returns the rows whose duals moved."""
        working, t, priced = self.working, self.header.t, self.header.pricing is not None
        rows = np.array(sorted(working.dirty), np.int64)
        wide = (working.state.spans(rows) > working.matcher.sealer.narrow) & working.metric.spatial
        table = working.state.servers[rows]
        columns = (rows, wide, table["dual"], table["free"], table["used"], table["paired"])
        moved = []
        for row, is_wide, dual, free, used, paired in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            if dual != working.servers[row].dual:
                moved.append(row)
            price = -dual / t if priced and free and dual else None
            self.set_server(
                row, used=used, sealed=used - paired, dual=dual, price=price, wide=is_wide or None
            )
        return moved

    def _write_pairs(self, moved: list[int]) -> None:
        working, state = self.working, self.working.state
        rows = sorted({*state.pairs_of(moved), *(working.pairs[seq][1] for seq in self.rematched)})
        pairs = state.pairs[rows]
        columns = (pairs["seq"], pairs["server"], pairs["cost"], state.servers["dual"][pairs["server"]])
        for seq, row, cost, slot_dual in zip(*(column.tolist() for column in columns), strict=True):
            id, server, dual = working.pairs[seq][0], working.servers[row].id, cost - slot_dual
            if request := self.requests.get(id):
                request.offline, request.offline_cost = server, cost
                request.slot_dual, request.dual = slot_dual, dual
            else:
                edges = self.change.rematched if seq in self.rematched else self.change.reweighed
                edges.append(Edge(id, server, cost, slot_dual, dual))
