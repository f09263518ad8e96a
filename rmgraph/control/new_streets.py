"""Gives a pool a new map, or new speeds, while its other writers go on.

1. The edition is built and tried out in memory. So one that is refused writes nothing.
2. It claims a number, and is stored under that, beside what is in use.
3. It is announced, and running controllers get the time to build it too.
4. One step in the log puts it in use.
5. What is no longer in use is deleted.

A kill before step 4 leaves the old edition in use. The next change deletes whatever is left over.
"""

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from time import monotonic, sleep

from rmgraph.control.controller import Controller
from rmgraph.control.forgetting import Turn
from rmgraph.control.retrying import retry
from rmgraph.dispatch.batch import Batch
from rmgraph.errors import ConflictError, InputError
from rmgraph.events import NewMap, Traffic
from rmgraph.metrics.editions import Original
from rmgraph.metrics.network import drivable
from rmgraph.metrics.sources import Roads, Speeds, are_alike
from rmgraph.model import editions
from rmgraph.model.delta import Delta
from rmgraph.model.records import Streets
from rmgraph.readers.networks.speeds import SpeedRows
from rmgraph.results import Receipt
from rmgraph.stores.base import Store
from rmgraph.stores.maps import Built

_MANY_EDGES = 50_000  # an edition with fewer is built so quickly that it needs no announcing
_SECONDS_TO_NOTICE = 0.5  # an idle service looks at its pools a little more often
_BUILDS_TO_WAIT = 3  # a controller that is busy with events takes longer over it than this process


class NewStreets:
    """It has the pool's connection only for short turns, and uses one of its own for the rest."""

    def __init__(self, controller: Controller, turn: Turn) -> None:
        self._controller = controller
        self._turn = turn
        with turn():
            self.header = controller.header()
            self.header.require_streets("That")
            self._contents = editions.contents(self.header.streets)
            self._in_use = retry(lambda: controller.maps.built(self.header, self._contents))
        self.original = self._in_use.edition.original

    def put_map(self, roads: Roads, force: bool) -> Receipt:
        original = Original(drivable(roads))
        if are_alike(original.roads, self.original.roads):
            return replace(
                self._apply(NewMap(self.header.streets.map)), note="The pool has this map already."
            )
        return self._take_in(NewMap(editions.TRIAL, force or None), original, self._in_use.speeds)

    def put_speeds(self, rows: SpeedRows | None, until: float | None, force: bool) -> Receipt:
        """None lifts them."""
        if rows is None:
            return replace(self._apply(Traffic()), note="The streets have the speeds of their map.")
        if self.original.roads.credit is not None and self.original.roads.plan is None:
            raise InputError(
                f"The map of pool {self.header.name!r} lacks the ids of its nodes, as an earlier rmgraph has "
                "read it. Replace it first, with `rmgraph configure --network FILE`."
            )
        fits = self.original.fits(rows.keys)
        speeds, before = rows.speeds(), self._in_use.speeds
        if not len(rows.keys):
            receipt = self._apply(Traffic())
        elif before is not None and until == self.header.streets.speeds_until and before.equals(speeds):
            receipt = self._apply(Traffic(self.header.streets.speeds, until))
        else:
            receipt = self._take_in(Traffic(editions.TRIAL, until, force or None), self.original, speeds)
        warnings = [*rows.warnings, *receipt.warnings]
        if not self.original.takes_speeds and (rows.kmh[fits] > 0).any():
            warnings.append(
                "Only the speeds of 0 count, which close their streets. For the others, the costs would have "
                "to be seconds, on a network that has coordinates or metres too."
            )
        note = f"Rows of speeds: {fits.sum():,} in use, and {(~fits).sum():,} that fitted no street."
        return replace(receipt, note=note, warnings=tuple(warnings))

    def _take_in(self, trial: NewMap | Traffic, original: Original, speeds: Speeds | None) -> Receipt:
        began = monotonic()
        built = Built(original.edition(speeds, self._contents.closures), speeds)
        is_large = len(original.roads.lengths) >= _MANY_EDGES
        if is_large:
            built.edition.prepare()
        building = monotonic() - began
        self._try_out(trial, built)

        is_map = isinstance(trial, NewMap)
        content = original.roads if is_map else speeds
        assert content is not None
        with closing(self._controller.store.another()) as store:
            with self._turn():
                self._controller.migrate()
            number = self._change(store, partial(_claiming, is_map=is_map)).claims
            retry(partial(self._store_aside, store, number, content))
            if is_large:
                self._change(store, partial(_announcing, number=number))
                sleep(_SECONDS_TO_NOTICE + _BUILDS_TO_WAIT * building)
        event = replace(trial, number=number)
        self._adopt(event, built)
        return self._apply(event)

    def _adopt(self, event: NewMap | Traffic, built: Built) -> None:
        contents = self._contents
        contents = (
            contents._replace(map=event.number)
            if isinstance(event, NewMap)
            else contents._replace(speeds=event.number)
        )
        with self._turn():
            self._controller.maps.adopt(self.header, contents, built)

    def _try_out(self, trial: NewMap | Traffic, built: Built) -> None:
        with self._turn():
            try:
                self._adopt(trial, built)
                (answer,) = retry(lambda: self._controller.rehearse(Batch([trial])))
            finally:
                self._controller.maps.end_trials()
        if isinstance(answer, InputError):
            raise answer

    def _store_aside(self, store: Store, number: int, content: Roads | Speeds) -> None:
        def require_claim() -> None:
            if not self._streets_now(store).holds(number):
                raise ConflictError(
                    "Another process has begun the same change meanwhile, and that one counts."
                )

        streets = self._streets_now(store)
        store.discard_maps(self.header, lambda each: each != number and streets.holds(each))
        store.put_aside(self.header, number, content, require_claim)

    def _apply(self, event: NewMap | Traffic) -> Receipt:
        try:
            with self._turn():
                (answer,) = self._controller.write(self.header, Batch([event]))
        finally:
            with closing(self._controller.store.another()) as store, suppress(InputError):
                retry(lambda: store.discard_maps(self.header, self._streets_now(store).holds))
        if isinstance(answer, InputError):
            raise answer
        assert isinstance(answer, Receipt)
        return answer

    def _streets_now(self, store: Store) -> Streets:
        return self._controller.require_same(self.header, store.header(self.header.name)).streets

    def _change(self, store: Store, changed: Callable[[Streets], Streets]) -> Streets:
        """Commit a change of the header alone."""

        def attempt() -> Streets:
            try:
                header = self._controller.require_same(self.header, store.lock(self.header.name))
                delta = Delta.next_version(header, streets=changed(header.streets))
                store.commit(delta)
            finally:
                store.unlock()
            return delta.after.streets

        return retry(attempt)


def _claiming(streets: Streets, is_map: bool) -> Streets:
    """A claim takes the place of an earlier one of its kind, whose process may have been killed."""
    number = streets.claims + 1
    after = replace(streets, next_map=number) if is_map else replace(streets, next_speeds=number)
    after = replace(after, claims=number)
    return after if after.announced in (after.next_map, after.next_speeds) else replace(after, announced=None)


def _announcing(streets: Streets, number: int) -> Streets:
    return replace(streets, announced=number) if streets.holds(number) else streets
