"""`Pool`: the front of the library. It checks input, and the controller does the rest."""

import os
import time
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, BinaryIO

from rmgraph import events, limits, readers, values
from rmgraph.control import forgetting, ingest, jobs, lifecycle, planning
from rmgraph.control.lifecycle import Progress
from rmgraph.control.retrying import retry
from rmgraph.dispatch.dispatcher import Batch
from rmgraph.errors import ConflictError, InputError, StoreError
from rmgraph.intake import checking, conversion, space
from rmgraph.intake.area import Area
from rmgraph.intake.conversion import Rows
from rmgraph.intake.sending import Sender
from rmgraph.intake.settings import Settings
from rmgraph.matching.matcher import check_engine
from rmgraph.model import format_1
from rmgraph.model.header import Header
from rmgraph.pool_view import PoolView
from rmgraph.readers import ReadOptions
from rmgraph.results import (
    Answer,
    Decision,
    Receipt,
    Refusal,
)
from rmgraph.signatures import keyword, with_keywords
from rmgraph.stores import open_store
from rmgraph.stores.base import Store

_MOST_WARNINGS = 100  # about one stream
_takes_settings = with_keywords(keyword(name, Any) for name in events.SETTINGS)


def _silent(done: int, total: int) -> None:
    pass


def _with(options: ReadOptions | None, **given: Any) -> ReadOptions:
    return replace(
        options or ReadOptions(), **{name: value for name, value in given.items() if value is not None}
    )


def connect(
    store: str | os.PathLike[str] | None = None,
    pool: str = "default",
    *,
    engine: str = "auto",
    allow_swapped: bool = False,
    username: str | None = None,
    password: str | None = None,
    database: str | None = None,
) -> "Pool":
    """A pool in a store, which is a neo4j:// or bolt:// URI or a file's path. The pool need not exist yet.

    `store` defaults to RMGRAPH_STORE, then NEO4J_URI, then rmgraph.db; the login to NEO4J_USERNAME,
    NEO4J_PASSWORD and NEO4J_DATABASE. `allow_swapped` accepts coordinates that look swapped.
    """
    name, engine = checking.text(pool, "A pool's name", limits.POOL_NAME_LENGTH), check_engine(engine)
    return Pool(open_store(store, username, password, database), name, engine, allow_swapped)


class Pool(PoolView, Sender):
    """One named set of servers with its requests. Get one from `connect`; threads may share it.

    What a method returns is stored for good. Every write is safe to repeat, also after an error.
    """

    def __init__(self, store: Store, name: str, engine: str, allow_swapped: bool) -> None:
        super().__init__(store, name, engine)
        self._allow_swapped = allow_swapped

    @_takes_settings
    def create(
        self,
        metric: str | None = None,
        *,
        dimensions: int | None = None,
        t: float | None = None,
        network: readers.Source = None,
        weight: str = "length",
        directed: bool | None = None,
        costs: readers.Source = None,
        gaps: str | None = None,
        reject_beyond: float | None = None,
        options: ReadOptions | None = None,
        **changes: Any,
    ) -> bool:
        """Make an empty pool. Returns False if it is there already, with these settings.

        Under euclidean and manhattan, a location has two coordinates unless `dimensions` says otherwise.
        """
        adjustable = checking.first_settings(changes)
        options = _with(options, gaps=gaps, directed=directed)
        measure = space.read(metric, network, weight, costs, options)
        settings = Settings(measure, t, adjustable, reject_beyond, dimensions)
        with self._turn():
            return ingest.create(self._control, settings)

    @_takes_settings
    def ingest(
        self,
        servers: Rows,
        *,
        metric: str | None = None,
        t: float | None = None,
        network: readers.Source = None,
        weight: str = "length",
        directed: bool | None = None,
        costs: readers.Source = None,
        gaps: str | None = None,
        reject_beyond: float | None = None,
        capacity: int | None = None,
        options: ReadOptions | None = None,
        progress: Progress = _silent,
        **changes: Any,
    ) -> int:
        """Create the pool with these servers, or add them to it. Returns how many were new.

        `servers` is a file, a DataFrame, a mapping of ids to locations, or (id, location[, capacity]) rows.
        The metric defaults to geo for columns of latitudes, and else to euclidean; t defaults to 3.
        `capacity` is for the servers that have none.
        """
        options = _with(options, capacity=capacity, gaps=gaps, directed=directed)
        options, for_space = space.split(options, network is not None or costs is not None)
        adjustable = checking.first_settings(changes)
        settings = Settings(
            space.read(metric, network, weight, costs, for_space), t, adjustable, reject_beyond
        )
        with self._turn():
            return ingest.ingest(self._control, servers, settings, options, self._allow_swapped, progress)

    @_takes_settings
    def configure(self, **changes: Any) -> Receipt:
        """None leaves a setting as it is, and "off" lifts it. The receipt's `note` says what changed."""
        event = checking.settings(changes)
        with self._turn():
            answer = self._operate(self._control.header(), event)
        assert isinstance(answer, Receipt)
        return answer

    def send(self, event: events.Event) -> Decision | Receipt:
        """Apply one event in one transaction."""
        (answer,) = self._send_each([event])
        if isinstance(answer, InputError):
            raise answer
        return answer

    def _send_each(self, given: Sequence[events.Event]) -> list[Answer | InputError]:
        """Apply events in one transaction. Each gets its own answer or refusal."""
        with self._turn():
            header = self._control.last_header()
            checked = conversion.one_by_one(given, self._area(header))
            batch = Batch([event for event in checked if isinstance(event, events.Event)], time.time())
            if len(batch.events) < len(checked) and self._control.unload_if_replaced():
                return self._send_each(given)
            self._control.warm_up(header, batch)
            answers = iter(self._control.write(header, batch) if batch.events else ())
        return [event if isinstance(event, InputError) else next(answers) for event in checked]

    def _operate(self, header: Header, event: events.Event) -> Answer:
        """An operator's event does not move the clock."""
        (answer,) = self._control.write(header, Batch([event]))
        if isinstance(answer, InputError):
            raise answer
        return answer

    def _area(self, header: Header) -> Area:
        return Area.of(header, self._control.metric(header), self._allow_swapped)

    def stream(
        self, lines: BinaryIO, *, options: ReadOptions | None = None
    ) -> Iterator[Decision | Receipt | Refusal]:
        """Answer each event of a JSON Lines stream as soon as it is stored. A bad line does not end it."""
        with self._turn():
            header = self._control.header()
        shape, warned = space.shape_of(header), set[str]()
        for line in readers.read_stream(lines, shape, options or ReadOptions(), header.patience is not None):
            for warning in line.warnings:
                # A warning's first sentence is the same for every line of its kind.
                if (kind := warning.partition(". ")[0]) not in warned and len(warned) < _MOST_WARNINGS:
                    warned.add(kind)
                    conversion.log.warning(f"Line {line.line}: {warning}")
            try:
                yield self.send(line.event) if line.event else Refusal(line.line, line.id, str(line.error))
            except InputError as error:
                yield Refusal(line.line, line.id, str(error))

    def match_all(
        self, requests: Rows, *, batch: int | None = None, options: ReadOptions | None = None
    ) -> list[Decision | Receipt]:
        """`feed`, run to its end."""
        return [answer for answers in self.feed(requests, batch=batch, options=options) for answer in answers]

    def feed(
        self,
        requests: Rows,
        *,
        batch: int | None = None,
        options: ReadOptions | None = None,
        progress: Progress = _silent,
    ) -> Iterator[list[Decision | Receipt]]:
        """Check a file, a mapping or rows of requests or events whole. Then, as the result is iterated,
        apply them in order and yield the answers of each commit. `batch` changes no decision.
        """
        size = None if batch is None else checking.count(batch, "--batch")
        with self._turn():
            header = self._control.header()
            job = planning.plan(
                self._control, header, requests, "requests", options, self._allow_swapped, time.time()
            )
        return jobs.run(self._control, header, job, size, progress, self._turn)

    def retry_unserved(self, *, batch: int | None = None) -> list[Decision]:
        """Offer the unserved requests again, in arrival order, and return how each now stands."""
        size = None if batch is None else checking.count(batch, "--batch")
        with self._turn():
            header = self._control.header()
            stored = sorted(retry(lambda: self._store.requests(header, "unserved")), key=lambda r: r.seq)
            offers = [events.Retry(request.id) for request in stored if request.released is None]
            commits = jobs.run(self._control, header, planning.Job(offers, time.time()), size, _silent)
            return [answer for answers in commits for answer in answers if isinstance(answer, Decision)]

    def forecast(self, history: Rows, expect: int, *, options: ReadOptions | None = None) -> None:
        """Price the free servers for `expect` more requests like those in `history`: a file, or locations."""
        checking.count(expect, "--expect")
        with self._turn():
            header = self._control.header()
            options = options or ReadOptions()
            options = replace(options, columns={"id": "", **options.columns})  # ids may repeat in a history
            options = options.without(*values.CHECKS)
            rows = conversion.take(conversion.numbered(history), "requests", self._area(header), options)
            places = [row.location for row in rows if isinstance(row, events.Request)]
            if not places:
                raise InputError("The history holds no requests.")
            points = self._control.metric(header).embed(places, servers=False)
            self._operate(header, events.Forecast(int(expect), points))

    def forget(self, before: Any = None, *, older_than: Any = None) -> int:
        """Erase the requests that ended, and the log entries that were made, before a time. Returns how many
        requests that was. `older_than` is seconds, a timedelta or text such as "30d", counted back from now.
        """
        return forgetting.forget(self._control, checking.cutoff(before, older_than), self._turn)

    def copy(self, target: "Pool", *, progress: Progress = _silent) -> None:
        """Copy this pool whole to `target`, which must not exist yet. The copy decides as this pool would."""
        pool, _ = self._snapshot()
        for ids in (pool.fleet.get("id", []), [request.id for request in pool.requests]):
            if len(set(ids)) < len(ids):
                raise StoreError(f"Pool {self.name!r} is damaged: it holds an id twice.")
        header = format_1.upgraded(pool.header, pool.requests, time.time())
        pool.header = replace(header, name=target.name, uid=uuid.uuid4().hex, log_written_to=None)
        with target._turn():
            if not lifecycle.load(target._store, pool, progress):
                raise ConflictError(
                    f"{target._store.name} already has a pool {target.name!r}. "
                    "Drop it, or choose another name."
                )

    def drop(self) -> None:
        """Delete the pool and all its history."""
        with self._turn():
            self._control.unload()
            if not lifecycle.drop(self._store, self.name):
                self._control.require(None)
