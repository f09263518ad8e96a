"""`Pool`: the front of the library. It checks input, and the controller does the rest."""

import json
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from typing import TYPE_CHECKING, Any, BinaryIO, Literal, Self, cast, overload

from rmgraph import events, limits, readers, values
from rmgraph.control import copying, forgetting, ingest, jobs, lifecycle, planning
from rmgraph.control.controller import Controller
from rmgraph.control.lifecycle import Progress
from rmgraph.control.retrying import retry
from rmgraph.dispatch.batch import Batch
from rmgraph.dispatch.rules import configuring
from rmgraph.errors import InputError, NotFoundError, StoreError
from rmgraph.event_methods import EventMethods
from rmgraph.intake import checking, conversion, past_trips, single_events, space, warnings
from rmgraph.intake.area import Area
from rmgraph.intake.conversion import Rows
from rmgraph.intake.new_pools import PoolOptions
from rmgraph.matching.matcher import check_engine, warm_up
from rmgraph.metrics import Metric
from rmgraph.model import timeline
from rmgraph.model.header import Header
from rmgraph.model.snapshot import Snapshot
from rmgraph.model.stored_request import Order, StoredRequest
from rmgraph.model.tables import StoredServer
from rmgraph.readers import ReadOptions
from rmgraph.readers.points import event_fields
from rmgraph.results import (
    Answer,
    Assignment,
    Audit,
    Candidate,
    Decision,
    Explanation,
    Logged,
    LogPage,
    Period,
    QueryRows,
    Receipt,
    Refusal,
    ServerPeriod,
    ServerState,
    ServerWithRequests,
    Standby,
    Status,
)
from rmgraph.signatures import keyword, with_keywords
from rmgraph.stores import open_store, snapshots
from rmgraph.stores.base import Store
from rmgraph.views import (
    candidates,
    explain,
    fleet,
    geojson,
    history,
    overview,
    request_lists,
    sight,
    standby,
    stats,
    trip_log,
)
from rmgraph.views import log as log_pages
from rmgraph.views.ranges import Range
from rmgraph.views.status import status

if TYPE_CHECKING:
    import networkx as nx

    from rmgraph.control.new_streets import NewStreets

_EVENTS_AT_ONCE = 5_000
_STEPS_AT_ONCE = 200_000  # that a search in the log looks through, before other threads get their turn
_FOLLOW_SECONDS = 0.2  # between two looks for new events
_takes_settings = with_keywords(keyword(name, Any) for name in events.SETTINGS)


def _silent(done: int, total: int) -> None:
    pass


def _with(options: ReadOptions | None, **given: Any) -> ReadOptions:
    return replace(
        options or ReadOptions(), **{name: value for name, value in given.items() if value is not None}
    )


def _unless_refused(answer: Answer | InputError) -> Answer:
    if isinstance(answer, InputError):
        raise answer
    return answer


def connect(
    store: str | os.PathLike[str] | None = None,
    pool: str = "default",
    *,
    engine: str = "auto",
    allow_swapped: bool = False,
    preload: bool = False,
    username: str | None = None,
    password: str | None = None,
    database: str | None = None,
) -> "Pool":
    """A pool in a store, which is a neo4j:// or bolt:// URI or a file's path. The pool need not exist yet.

    `store` defaults to RMGRAPH_STORE, then NEO4J_URI, then rmgraph.db; the login to NEO4J_USERNAME,
    NEO4J_PASSWORD and NEO4J_DATABASE. `allow_swapped` accepts coordinates that look swapped.

    With `preload`, the first write reads all working servers, and not just the near ones. That suits a
    connection that stays open.
    """
    name = checking.text(pool, "A pool's name", limits.POOL_NAME_LENGTH)
    engine = check_engine(engine)
    return Pool(open_store(store, username, password, database), name, engine, allow_swapped, preload)


class Pool(EventMethods):
    """One named set of servers with its requests. Get one from `connect`; threads may share it.

    What a method returns is stored for good. Every write is safe to repeat, also after an error.

    A location is numbers, text like "59.91,10.75", or a place. A `time` is a datetime, ISO 8601, or seconds
    since 1970, and is now by default. `data` is a JSON object that is stored and given back.
    """

    def __init__(self, store: Store, name: str, engine: str, allow_swapped: bool, preload: bool) -> None:
        self.name = name
        self._store = store
        self._control = Controller(store, name, engine, preload)
        self._quotes = candidates.Quotes(store)
        self._allow_swapped = allow_swapped
        self._warnings = warnings.WarnOnce()
        self._stray_warnings = warnings.WarnOnce()  # apart, as they could crowd out the others
        self._mutex = threading.RLock()
        self._closed = False

    @property
    def store(self) -> str:
        """The store's path or URI."""
        return self._store.name

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<rmgraph.Pool {self.name!r} in {self._store.name}>"

    def close(self) -> None:
        """From another thread, this stops a job or a `forget` between two of its commits."""
        self._closed = True  # before the wait, as a busy thread could take the mutex again and again
        with self._mutex:
            self._control.unload()
            self._store.close()

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Keep other threads off this connection."""
        with self._mutex:
            if self._closed:
                raise StoreError(f"The connection to pool {self.name!r} is closed.")
            try:
                yield
            except json.JSONDecodeError as error:  # stored JSON is parsed only where it is used
                raise StoreError(
                    f"Pool {self.name!r} is damaged: a stored value is no JSON. Restore it from a copy."
                ) from error

    # Setting up.

    @_takes_settings
    def create(
        self,
        metric: str | None = None,
        *,
        dimensions: int | None = None,
        t: float | None = None,
        network: readers.Source = None,
        weight: str | None = None,
        directed: bool | None = None,
        profile: str | None = None,
        snap: str | None = None,
        costs: readers.Source = None,
        gaps: str | None = None,
        reject_beyond: float | None = None,
        options: ReadOptions | None = None,
        progress: Progress = _silent,
        **settings: Any,
    ) -> bool:
        """Make an empty pool. Returns False if it is there already, with these settings.

        Under euclidean and manhattan, a location has two coordinates unless `dimensions` says otherwise.
        """
        configure = checking.first_settings(settings)
        options = _with(options, gaps=gaps, directed=directed, profile=profile, snap=snap)
        measure = space.read(metric, network, weight, costs, options, progress)
        asked = PoolOptions(measure, t, configure, reject_beyond, dimensions)
        with self._turn():
            return ingest.create(self._control, asked)

    @_takes_settings
    def ingest(
        self,
        servers: Rows,
        *,
        metric: str | None = None,
        t: float | None = None,
        network: readers.Source = None,
        weight: str | None = None,
        directed: bool | None = None,
        profile: str | None = None,
        snap: str | None = None,
        costs: readers.Source = None,
        gaps: str | None = None,
        reject_beyond: float | None = None,
        capacity: int | None = None,
        options: ReadOptions | None = None,
        progress: Progress = _silent,
        **settings: Any,
    ) -> int:
        """Create the pool with these servers, or add them to it. Returns how many were new.

        `servers` is a file, a DataFrame, an array of coordinates, a mapping of ids to locations, or
        (id, location[, capacity]) rows.
        The metric defaults to geo for columns of latitudes, and else to euclidean; t defaults to 3.
        `capacity` is for the servers that have none.
        """
        options = _with(options, capacity=capacity, gaps=gaps, directed=directed, profile=profile, snap=snap)
        options, for_space = space.split(options, network is not None or costs is not None)
        configure = checking.first_settings(settings)
        asked = PoolOptions(
            space.read(metric, network, weight, costs, for_space, progress), t, configure, reject_beyond
        )
        with self._turn():
            return ingest.ingest(self._control, servers, asked, options, self._allow_swapped, progress)

    @_takes_settings
    def configure(
        self,
        *,
        network: readers.Source = None,
        weight: str | None = None,
        directed: bool | None = None,
        profile: str | None = None,
        snap: str | None = None,
        force: bool = False,
        options: ReadOptions | None = None,
        progress: Progress = _silent,
        **settings: Any,
    ) -> Receipt:
        """None leaves a setting as it is, and "off" lifts it. The receipt's `note` says what changed.

        A `network` replaces the pool's map. It is read as that one was, but for the options that are given.
        """
        event = checking.settings(settings)
        options = _with(options, directed=directed, profile=profile, snap=snap)
        receipts = []
        if network is not None:
            streets = self._new_streets()
            configuring.changes(streets.header, event)  # which refuses settings that do not go together
            roads = space.read_next_map(
                network, weight, options, streets.header, streets.original.roads, progress
            )
            receipts.append(streets.put_map(roads, force))
        elif force or weight is not None or options != ReadOptions():
            raise InputError("--force and the options for reading a map go with --network.")
        if network is None or event != events.Configure():
            with self._turn():
                receipts.append(cast(Receipt, self._operate(self._control.header(), event)))
        self._warnings.warn_of_answers(f"Pool {self.name!r}", receipts, ())
        return replace(
            receipts[-1],
            event=event.kind,
            note=" ".join(filter(None, (each.note for each in receipts))) or receipts[-1].note,
            decided=tuple(decision for each in receipts for decision in each.decided),
            warnings=tuple(warning for each in receipts for warning in each.warnings),
            replayed=all(each.replayed for each in receipts),
        )

    def traffic(
        self,
        speeds: str | os.PathLike[str] | None,
        *,
        until: Any = None,
        force: bool = False,
        options: ReadOptions | None = None,
    ) -> Receipt:
        """Go by the speeds in this file, in place of any earlier ones. None or "off" lifts those.

        Each row has two neighbouring nodes' ids and km/h.
        The receipt's `note` says how many rows fitted no street.
        """
        from rmgraph.readers.networks.speeds import read_speeds

        if speeds is not None and not readers.is_path(speeds):
            raise InputError(f"The speeds must be a file's path or None, not {type(speeds).__name__}.")
        until = None if until is None else checking.argument("--until", values.planned_time, until)
        streets = self._new_streets()
        read = partial(read_speeds, numbered=streets.original.roads.plan is not None)
        rows = None if speeds in (None, "off") else read(speeds, options or ReadOptions())
        receipt = streets.put_speeds(rows, until, force)
        self._warnings.warn_of_answers(f"Pool {self.name!r}", [receipt], ())
        return receipt

    def _new_streets(self) -> "NewStreets":
        from rmgraph.control.new_streets import NewStreets  # it brings in much of SciPy

        return NewStreets(self._control, self._turn)

    def warm_up(self) -> None:
        """Load the compiled engine and the map now, so that no event has to wait for them."""
        with self._turn():
            header = self._control.header()
            warm_up(self._control.metric(header), bulk=False)
            self._control.maps.look_ahead(header, time.time())

    # Sending events.

    def send(self, event: events.Event) -> Decision | Receipt:
        """Apply one event in one transaction."""
        checking.kind_of(event)
        return _unless_refused(self.send_many([event])[0])

    def send_many(
        self, events: Iterable[Any], *, live: bool = False
    ) -> list[Decision | Receipt | InputError]:
        """Apply events in order, in one transaction. Each gets its own answer, or the error that refuses it.

        An event is an object such as `Request`, or a dict in the form of a line of the stream. `live` is for
        events that are happening now: a time must then have a zone and be at most a minute ahead, and only a
        tick can take the pool's clock past this computer's.
        """
        return self._send_many(list(events), live, f"Pool {self.name!r}")

    def _send_many(self, given: list[Any], live: bool, where: str) -> list[Answer | InputError]:
        """Warnings go to the logger too, where each starts with `where`."""
        with self._turn():
            header = self._control.last_header()
            checked = single_events.check(given, header, self._area(header), live)
            batch = Batch(
                checked.events, time.time(), live=live, warnings=checked.warnings, senders=checked.senders
            )
            # The checks may have gone by an earlier pool of this name, or by an earlier map.
            if len(batch.events) < len(given) and self._control.unload_if_replaced():
                return self._send_many(given, live, where)
            self._control.warm_up(header, batch)
            answers = self._control.write(header, batch) if batch.events else []
            self._stray_warnings.warn(None, checked.strays)
            self._warnings.warn_of_answers(where, answers, checked.strays)
        in_order = iter(answers)
        return [each if isinstance(each, InputError) else next(in_order) for each in checked.outcomes]

    def _operate(self, header: Header, event: events.Event) -> Answer:
        """An operator's event does not move the clock."""
        return _unless_refused(self._control.write(header, Batch([event]))[0])

    def _area(self, header: Header) -> Area:
        return Area.of(header, self._control.metric(header), self._allow_swapped)

    def stream(
        self, lines: BinaryIO, *, options: ReadOptions | None = None
    ) -> Iterator[Decision | Receipt | Refusal]:
        """Answer each event of a JSON Lines stream as soon as it is stored. A bad line does not end it."""
        with self._turn():
            header = self._control.header()
        strictness = conversion.strictness_of(header)
        for line in readers.read_stream(lines, space.shape_of(header), options or ReadOptions(), strictness):
            if line.event is None:
                yield Refusal(line.line, line.id, str(line.error))
                continue
            try:
                yield _unless_refused(self._send_many([line], False, f"Line {line.line}")[0])
            except InputError as error:
                yield Refusal(line.line, line.id, str(conversion.with_way_out(line.event, error, options)))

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
        return self._warning(job, jobs.run(self._control, header, job, size, progress, self._turn))

    def _warning(self, job: planning.Job, commits: Iterator[list[Answer]]) -> Iterator[list[Answer]]:
        """Log the warnings in a job's answers, but for those that were logged when it was read."""
        logged = {warning for of_event in job.warnings.values() for warning in of_event}
        for answers in commits:
            self._warnings.warn_of_answers(f"Pool {self.name!r}", answers, logged)
            yield answers

    def retry_unserved(self, *, batch: int | None = None) -> list[Decision]:
        """Offer the unserved requests again, in arrival order, and return how each now stands."""
        size = None if batch is None else checking.count(batch, "--batch")
        with self._turn():
            header = self._control.header()
            stored = sorted(retry(lambda: self._store.requests(header, "unserved")), key=lambda r: r.seq)
            offers = [events.Retry(request.id) for request in stored if not request.has_ended]
            commits = jobs.run(self._control, header, planning.Job(offers, time.time()), size, _silent)
            return [answer for answers in commits for answer in answers if isinstance(answer, Decision)]

    def forecast(self, history: Rows, expect: int, *, options: ReadOptions | None = None) -> None:
        """Price the free servers for `expect` more requests like those in `history`: a file, or locations."""
        checking.count(expect, "--expect")
        with self._turn():
            header = self._control.header()
            options = options or ReadOptions()
            options = replace(options, columns={"id": "", **options.columns})  # ids may repeat in a history
            options = options.without(*event_fields.TYPES)
            rows = conversion.take(conversion.numbered(history), "requests", self._area(header), options)
            places = [row.location for row in rows if isinstance(row, events.Request)]
            if not places:
                raise InputError("The history holds no requests.")
            self._operate(header, events.Forecast(int(expect), self._control.metric(header).anchors(places)))

    def calibrate(self, trips: readers.Source, *, options: ReadOptions | None = None) -> int:
        """Learn travel times from a log of past trips, and turn `learn_eta` on. Returns how many it took."""
        with self._turn():
            header = self._control.header()
            drives = past_trips.read(trips, self._area(header), options or ReadOptions())
            self._operate(header, events.Calibrate(len(drives), drives))
        return len(drives)

    # Reading. Nothing in this part needs the right to write.

    def status(self) -> Status:
        with self._turn():
            return status(self._control.header())

    @overload
    def servers(self) -> list[ServerState]: ...

    @overload
    def servers(self, id: str) -> ServerWithRequests: ...

    def servers(self, id: str | None = None) -> list[ServerState] | ServerWithRequests:
        """Every server, in the order of ingestion. Or the one with this id, and its requests."""
        with self._turn():
            header = self._control.header()
            if id is None:
                return list(map(fleet.state, retry(lambda: self._store.servers(header))))
            return retry(partial(fleet.with_requests, self._store, header, checking.text(id, "An id")))

    def requests(
        self,
        state: str | None = None,
        server: str | None = None,
        *,
        after: int = 0,
        limit: int | None = None,
        find: str | None = None,
        since: Any = None,
        until: Any = None,
        timezone: Any = None,
    ) -> list[Assignment]:
        """The open requests, in the order of arrival.

        `state` is booked, waiting, assigned, offered or unserved.
        With the state "ended", those that ended from `since` to `until`, the last to end first.
        `find` is a part of an id or of a value in `data`.
        For a page of them, pass a `limit`, and as `after` the last seq of the page before.
        """
        wanted = request_lists.Wanted(
            state,
            None if server is None else checking.text(server, "server"),
            checking.text(find, "find") if find else None,
            Range(*checking.times(since, until, timezone)),
        )
        after = checking.count(after, "after", least=0, most=limits.STEP)
        limit = None if limit is None else checking.count(limit, "limit")
        with self._turn():
            header = self._control.header()
            expecting = self._expecting(header)
            return retry(lambda: request_lists.read(self._store, header, wanted, after, limit, expecting))

    def stats(
        self,
        since: Any = None,
        until: Any = None,
        every: Any = None,
        by: str | None = None,
        *,
        timezone: Any = None,
    ) -> list[Period] | list[ServerPeriod]:
        """What happened in each period of the length `every`. With `by="server"`, what each server did.

        By default there is one period, the day up to the pool's clock.
        A time may also be an age, such as "2h".
        """
        if by not in (None, "server"):
            raise InputError(f"by must be server, or be left out, not {values.shown(by)}.")
        asked = Range(*checking.times(since, until, timezone))
        every = None if every is None else checking.argument("--every", values.duration, every)
        with self._turn():
            header = self._control.header()
            times = stats.boundaries(header, asked, every)
            if by is None:
                return retry(lambda: stats.of_pool(self._store, header, times))
            return retry(lambda: stats.of_servers(self._store, header, times))

    def _expecting(self, header: Header) -> history.Expecting:
        return cache(lambda: retry(partial(self._control.expectations, header)))

    def candidates(self, location: Any, needs: Sequence[str] = (), limit: int = 10) -> list[Candidate]:
        """The free servers that a request at this location could have, the best first. Nothing is written."""
        limit = checking.count(limit, "limit")
        with self._turn():
            header = self._control.header()
            area = self._area(header)
            place = checking.location(location, space.shape_of(header))
            faults = area.own_faults([events.Request("", place)]) or area.metric.faults(
                [place], servers=False
            )
            for fault in faults.values():
                raise InputError(f"The location cannot be used: {str(fault).removesuffix('.')}.")
            request = StoredRequest("", 0, Order(place, list(checking.argument("needs", values.tags, needs))))
            drives = retry(partial(self._control.drives, header))
            return retry(lambda: self._quotes.read(header, area.metric, drives, request, limit))

    def standby(self) -> list[Standby]:
        """The idle servers that should move, and where. It needs `learn`, and writes nothing."""
        with self._turn():
            header = self._control.header()
            metric = self._control.metric(header)
            found = retry(lambda: standby.read(self._store, header))
            if metric.name == "network":  # its searches keep state, so threads must take turns
                return standby.advise(metric, found)
        return standby.advise(metric, found)

    def server_page(self, after: str = "", limit: int = 1_000) -> list[ServerState]:
        """The next servers after this id, in the order of their ids."""
        limit = checking.count(limit, "limit")
        with self._turn():
            header = self._control.header()
            found = retry(lambda: self._store.servers(header, "page", after=after, most=limit))
        return sorted(map(fleet.state, found), key=lambda server: server.id)

    def pool_names(self) -> list[str]:
        """The names of all pools in this pool's store."""
        with self._turn():
            return retry(self._store.pools)

    def pools(self, *, warn: bool = True) -> list[Status]:
        """Every usable pool in this pool's store. Any other is named in a warning."""
        found = []
        with self._turn():
            for name in self.pool_names():
                try:
                    found.append(status(Controller(self._store, name).header()))
                except (NotFoundError, StoreError) as error:
                    if warn:
                        warnings.log.warning(error)
        return found

    @overload
    def export(self) -> list[Assignment]: ...

    @overload
    def export(self, *, trips: Literal[True]) -> list[dict[str, Any]]: ...

    def export(self, *, trips: bool = False) -> list[Assignment] | list[dict[str, Any]]:
        """Every decision, in arrival order, as of one version of the pool.

        With `trips`, the completed rides as the rows of a log that `compare_trips` and `calibrate` read.
        """
        return list(self._exported(snapshots.InMemory, trips))

    def iter_export(self, *, trips: bool = False) -> Iterator[Any]:
        """`export` one row at a time, for a pool that is too large to hold in memory."""
        return self._exported(snapshots.on_disk, trips)

    def _exported(self, keeper: Callable[[], snapshots.Keeper], trips: bool) -> Iterator[Any]:
        with self._turn():
            version = retry(lambda: history.read(self._store, self._control.header(), keeper))
        if trips:
            return trip_log.rows(version.requests, status(version.header).axes)
        return self._in_turns(history.decisions(version, self._expecting(version.header)))

    def _in_turns(self, rows: Iterator[Any]) -> Iterator[Any]:
        """The rows, each of which may use this connection as it is made."""
        while True:
            with self._turn():
                part = list(islice(rows, _EVENTS_AT_ONCE // 10))
            yield from part
            if not part:
                return

    def geojson(self) -> dict[str, Any]:
        """`export` as a GeoJSON feature collection."""
        with self._turn():
            header = self._control.header()
            geojson.check(header)
            return geojson.collection(header, self.export())

    def graph(self) -> "nx.MultiDiGraph":
        """One version of the pool in networkx. Its nodes are ("server", id) and ("request", id), each with a
        `location` and a `dual`. Its edges lead to the servers, with the key ASSIGNED or OFFLINE and a `cost`.
        """
        from rmgraph.views import graph

        with self._turn():
            snapshot = self._snapshot(records_only=True)
        return graph.build(snapshot)

    def query(self, text: str, /, **parameters: Any) -> QueryRows:
        """Run Cypher on Neo4j, and iterate over its rows as dicts. It can only read, and `$pool` is set.

        `text` may also name a file of cypher/report or cypher/audit, as "report/duals" does.
        """
        if not isinstance(text, str) or not text.strip():
            raise InputError(f"A query must be Cypher or a name, not {values.shown(text)}.")
        if parameters.setdefault("pool", self.name) != self.name:
            raise InputError(f"$pool is the pool's own name, {self.name!r}. To query another, pass --pool.")
        with self._turn():
            return retry(lambda: self._store.query(text, parameters, self._control.header))

    def explain(self, id: str) -> Explanation:
        with self._turn():
            header, request, server = self._with_its_server(id)
            return explain.explain(header, request, server, self._expecting(header))

    def ride(self, id: str) -> sight.Ride:
        """A request and its server as they stand, for narrow tokens. Its form may change."""
        with self._turn():
            header, request, server = self._with_its_server(id)
            found = history.as_it_stands(request, server, self._expecting(header))
        return sight.Ride(
            found, None if server is None else fleet.state(server), timeline.former_holders(request)
        )

    def _with_its_server(self, id: str) -> tuple[Header, StoredRequest, StoredServer | None]:
        id = checking.text(id, "An id")
        header = self._control.header()
        for request in retry(lambda: self._store.requests(header, "by_id", ids=[id])):
            ids = [request.server] if request.server else []
            servers = retry(partial(self._store.servers, header, "by_id", ids=ids)) if ids else []
            return header, request, next(iter(servers), None)
        raise NotFoundError(f"Pool {self.name!r} has no request {id!r}.")

    def log(
        self,
        after: int = 0,
        *,
        follow: bool = False,
        server: str | None = None,
        request: str | None = None,
        event: str | Sequence[str] = (),
        since: Any = None,
        until: Any = None,
        timezone: Any = None,
    ) -> Iterator[Logged]:
        """Each event after this step, with its time and its answer. To `follow` is to wait for more.

        The other arguments keep only the events of one server or request, of some kinds, or in some time.
        """
        after = checking.count(after, "--after", least=0)
        if follow and until is not None:
            raise InputError("--follow waits for ever, so it does not go with --until.")
        server, request = (None if id is None else checking.text(id, "An id") for id in (server, request))
        kinds = [event] if isinstance(event, str) else event or ()
        wanted = log_pages.Filter.of(server, request, kinds, Range(*checking.times(since, until, timezone)))
        with self._turn():
            header = self._control.header()
        while after < header.step or follow:
            if after < header.step:
                with self._turn():
                    found = retry(
                        partial(
                            log_pages.search,
                            self._store,
                            header,
                            wanted,
                            after,
                            _EVENTS_AT_ONCE,
                            _STEPS_AT_ONCE,
                        )
                    )
                yield from found.events
                after = found.reached
            else:
                time.sleep(_FOLLOW_SECONDS)
                with self._turn():
                    header = self._control.require_same(header, self._control.header())

    def log_search(self, wanted: log_pages.Filter, after: int, limit: int) -> log_pages.Found:
        """One page of the events that pass a filter, for the service. Its form may change."""
        with self._turn():
            header = self._control.header()
            return retry(lambda: log_pages.search(self._store, header, wanted, after, limit, _STEPS_AT_ONCE))

    def log_page(self, after: int = 0, limit: int = 1_000) -> LogPage:
        """The next events after this step."""
        after = checking.count(after, "after", least=0, most=limits.STEP)
        limit = checking.count(limit, "limit", least=0)
        with self._turn():
            header = self._control.header()
            return retry(lambda: log_pages.page(self._store, header, after, limit))

    def audit(self) -> Audit:
        """Check every invariant on one version of the pool: in Cypher on Neo4j, in numpy on a file."""
        from rmgraph.views import audit

        with self._turn():
            found, findings = retry(lambda: self._store.audit(self.name)) or (None, [])
            header = self._control.require(found)
            return audit.result(header, findings, partial(self._control.metric, header))

    def snapshot(self) -> tuple[Snapshot, Metric]:
        """One whole version of the pool and its metric, for the analyses. Their form may change."""
        with self._turn():
            snapshot = self._snapshot(records_only=False)
            return snapshot, self._control.metric(snapshot.header)

    def _snapshot(self, *, records_only: bool) -> Snapshot:
        snapshot = retry(lambda: self._store.snapshot(self.name, records_only=records_only))
        self._control.require(snapshot.header if snapshot else None)
        assert snapshot is not None
        return snapshot

    def overview(self, only: overview.Ids | None = None) -> overview.Overview:
        """The pool as it stands, for the control room. Its form may change."""
        with self._turn():
            header = self._control.header()
            expecting = self._expecting(header)
            return retry(
                lambda: overview.read(self._store, header, self._control.metric(header), only, expecting)
            )

    # Looking after the store.

    def forget(self, before: Any = None, *, older_than: Any = None, rebuild: bool = True) -> int:
        """Erase the requests that ended, and the log entries that were made, before a time. Returns how many
        requests that was. `older_than` is seconds, a timedelta or text such as "30d", counted back from now.

        A file is then rebuilt, and other writers wait for that. Without `rebuild`, the erased rows are
        overwritten, their space is reused, and the time taken does not grow with what is kept.
        """
        cutoff = checking.cutoff(before, older_than)
        return forgetting.forget(self._store, self.name, cutoff, self._turn, rebuild=rebuild)

    def copy(self, target: "Pool", *, replace: bool = False, progress: Progress = _silent) -> None:
        """Copy this pool whole to `target`, which must not exist yet. The copy decides as this pool would.

        With `replace`, it may be an earlier copy of this pool that has taken no event since.
        """
        with self._turn():
            source = self._store.another()  # so that other threads can go on with this connection
        with closing(source), target._turn():
            target._control.unload()
            copying.copy(
                Controller(source, self.name), target._store, target.name, progress, may_replace=replace
            )

    def try_writing(self) -> None:
        """Raises a `StoreError` if the store takes no writes, as on a full disk. It changes no pool."""
        with self._turn():
            retry(self._store.try_writing)

    def drop(self) -> None:
        """Delete the pool and all its history."""
        with self._turn():
            self._control.unload()
            if not lifecycle.drop(self._store, self.name):
                self._control.require(None)
