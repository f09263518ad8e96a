"""Applies events to the working set, in order, as one transaction's worth of change."""

from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np

from rmgraph import events
from rmgraph.control import replays
from rmgraph.control.draft import Draft
from rmgraph.control.pricing import Pricer
from rmgraph.control.working_set import WorkingSet
from rmgraph.errors import ConflictError, NotFoundError
from rmgraph.matching.outcomes import Outcomes
from rmgraph.matching.state import NONE
from rmgraph.metrics.ticks import tick
from rmgraph.results import Decision, Receipt
from rmgraph.stores import frame
from rmgraph.stores.base import Store
from rmgraph.stores.records import Request, Server


def _refuse(conflict: str | None) -> None:
    if conflict:
        raise ConflictError(replays.sentence(conflict))


class Batch:
    """Unless `look_up`, requests are taken to be new unasked; the store refuses the change if one is not."""

    def __init__(self, working: WorkingSet, store: Store, lock: Callable[[], None], look_up: bool) -> None:
        self.draft = Draft(working)
        self.pricer = Pricer(self.draft, store, lock)
        self.replayed = False
        self._working, self._matcher, self._header = working, working.matcher, self.draft.header
        self._store, self._lock, self._look_up = store, lock, look_up
        self._known: dict[str, Request] = {}

    def apply(self, batch: Sequence[events.Event]) -> list[Decision | Receipt]:
        self._fetch(batch)
        answers: list[Decision | Receipt] = []
        for are_requests, run in groupby(batch, lambda event: isinstance(event, events.Request)):
            if are_requests:
                answers += self._requests([event for event in run if isinstance(event, events.Request)])
                continue
            for event in run:
                answers.append(self._change_fleet(event))
                self.draft.note_sealed()
        return answers

    def retry(self, ids: list[str]) -> list[Decision]:
        """Offer stored requests again if they are still waiting. They keep their seq."""
        self._lock()
        stored = sorted(self._store.requests(self._header, "by_id", ids=ids), key=lambda request: request.seq)
        waiting = [request for request in stored if request.server is None and request.released is None]
        if self._matcher.free:
            self._decide(waiting[: None if self._header.reject_beyond is not None else self._matcher.free])
        self.draft.change.replaced = list(self.draft.requests)
        return [replays.decision(request) for request in stored]

    def _fetch(self, batch: Sequence[events.Event]) -> None:
        kinds = (events.Request, events.Release) if self._look_up else (events.Release,)
        if ids := [event.id for event in batch if isinstance(event, kinds)]:
            self._lock()
            stored = self._store.requests(self._header, "by_id", ids=list(dict.fromkeys(ids)))
            self._known = {request.id: request for request in stored}
        servers = [event.id for event in batch if isinstance(event, events.Add | events.Retire)]
        for event in batch:
            if isinstance(event, events.Release) and (request := self._known.get(event.id)):
                servers += [request.server] if request.server and request.released is None else []
        self._working.cover_ids(servers)

    def _requests(self, run: list[events.Request]) -> list[Decision]:
        new: dict[str, Request] = {}
        for event in run:
            if stored := self._known.get(event.id) or new.get(event.id):
                _refuse(replays.request_conflict(event, stored))
                self.replayed = True
            else:
                new[event.id] = Request(
                    event.id, self._header.requests + len(new) + 1, event.location, step=0
                )
        self._known |= new
        pending, start = list(new.values()), 0
        if len(pending) > 1 and self._matcher.free:
            self._working.expect(len(pending))
        while start < len(pending):
            part = pending[start : start + (self.pricer.refresh_if_due() or len(pending))]
            for request in part:
                request.recent = None if self._header.pricing is None else request.seq
                self.draft.requests[request.id] = request
            self._header.requests += len(part)
            self._decide(part)
            start += len(part)
        return [replays.decision(self._known[event.id]) for event in run]

    def _decide(self, requests: list[Request]) -> None:
        if requests:
            self._matcher.priced = self._header.pricing is not None
            points = self._working.metric.embed([request.location for request in requests], servers=False)
            self._record(
                requests, self._matcher.decide(points, np.array([request.seq for request in requests]))
            )

    def _record(self, requests: list[Request], outcomes: Outcomes) -> None:
        working, header, grain = self._working, self._header, self._working.metric.grain
        seqs = working.state.pairs["seq"][outcomes.paths["pair"]].tolist()
        steps, end = outcomes.paths.tolist(), 0
        for request, outcome in zip(requests, outcomes.rows.tolist(), strict=True):
            cost, phi, dual, nearest_cost, nearest_dual, row, nearest, edges, pair = outcome
            if row == NONE:
                request.step = request.step or self.draft.next_step()
                continue
            server = working.servers[row]
            request.step, request.status = self.draft.next_step(), "assigned"
            request.server, request.cost, request.phi = server.id, cost, phi
            request.server_location = None if server.origin is None else server.location
            request.price = -dual / header.t or None
            if tick(nearest_cost, grain) < tick(cost, grain):
                request.nearest, request.nearest_cost = working.servers[nearest].id, nearest_cost
                request.nearest_price = -nearest_dual / header.t or None
            working.pairs[request.seq] = request.id, pair
            self.draft.requests[request.id] = request
            header.assigned += 1
            header.online_cost += cost
            start, end = end, end + edges
            self.draft.rematched.update(seqs[start:end])
            names, costs = [], []
            for index in range(end - 1, start - 1, -1):
                _, to, entered, left = steps[index]
                header.offline_cost += entered - left
                names += [working.pairs[seqs[index]][0], working.servers[to].id]
                costs += [left, entered]
            if edges > 1:
                request.path, request.path_costs = names[1:], costs[1:]

    def _change_fleet(self, event: events.Event) -> Receipt:
        if isinstance(event, events.Add):
            self._add(event)
            return Receipt("add", None, event.id, "added")
        if isinstance(event, events.Release):
            server = self._release(event)
            return Receipt("release", event.id, server, "withdrawn" if server is None else "released")
        self._retire(event.id)
        return Receipt("retire", None, event.id, "retired")

    def _fleet_step(self) -> int:
        self._header.changed |= self._header.assigned > 0
        return self.draft.next_step()

    def _add(self, event: events.Add) -> None:
        working, header = self._working, self._header
        if event.id in working.rows:
            _refuse(replays.add_conflict(event, working.servers[working.rows[event.id]]))
            return
        (point,) = working.metric.embed([event.location], servers=True)
        price = self.pricer.price_at(point)
        spot = frame.spot(header.frame, point)
        # Sealing may read more servers, so this one takes its row first.
        row = working.rows[event.id] = len(working.servers)
        working.servers.append(
            Server(event.id, header.servers, event.location, spot, event.capacity, self._fleet_step())
        )
        self.draft.added.add(row)
        self._matcher.add(point, header.servers, event.capacity, price, seal=header.assigned > header.sealed)
        header.servers += 1

    def _release(self, event: events.Release) -> str | None:
        working, request = self._working, self._known.get(event.id)
        if request is None:
            raise NotFoundError(f"Pool {self._header.name!r} has no request {event.id!r}.")
        _refuse(replays.release_conflict(event, request))
        if request.released is not None:
            return request.server
        request.released = self.draft.next_step() if request.server is None else self._fleet_step()
        request.released_at = event.location
        if event.id not in self.draft.requests:
            self.draft.change.released.append((event.id, request.released, event.location))
        if request.server is None:
            return None
        row = working.rows[request.server]
        server, point = working.servers[row], working.state.server_points[row].copy()
        if event.location is not None and event.location != server.location:
            (point,) = working.metric.embed([event.location], servers=True)
            spot = frame.spot(self._header.frame, point)
            working.dirty.add(row)
            self.draft.set_server(
                row, origin=server.origin or server.location, location=event.location, spot=spot
            )
        _, pair = working.pairs.get(request.seq, (None, NONE))
        self._matcher.release(row, pair, point, self.pricer.price_at(point))
        self._header.released += 1
        return request.server

    def _retire(self, id: str) -> None:
        row = self._working.rows.get(id)
        if row is None:
            raise NotFoundError(f"Pool {self._header.name!r} has no server {id!r}.")
        if self._working.servers[row].retired is None:
            self._matcher.retire(row)
            self.draft.set_server(row, retired=self._fleet_step())
            self._header.retired += 1
            self._working.finished += 1
