"""The loop around every write: load what the dispatcher needs, let it apply, commit, and try again."""

from collections.abc import Container
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import replace
from functools import partial

from rmgraph.background import in_background
from rmgraph.control.known_drives import KnownDrives
from rmgraph.control.retrying import retry
from rmgraph.control.turns import Turns
from rmgraph.dispatch.batch import Batch
from rmgraph.dispatch.dispatcher import Dispatcher
from rmgraph.errors import InputError, NotFoundError, StoreError
from rmgraph.events import Request, Retry
from rmgraph.matching.matcher import compiles, warm_up
from rmgraph.metrics import Metric
from rmgraph.model.delta import Delta
from rmgraph.model.drives import Drives
from rmgraph.model.expected import Expectations
from rmgraph.model.header import Header
from rmgraph.model.log import Touched, touched_between
from rmgraph.model.missing import Missing, MissingDrives, MissingEdition, MissingRequests, MissingServers
from rmgraph.results import Answer
from rmgraph.stores import old_formats
from rmgraph.stores.base import Interrupted, Stale, Store
from rmgraph.stores.maps import Maps

_LOCKED_WRITES = 8  # after meeting another writer or a repeated id, this many writes lock and look first
_TRIES = 5
_SEARCHING = (Request, Retry)
_MOST_EVENTS = 20_000  # a controller that is further behind reads the pool afresh


class Controller:
    """A write that needs nothing new from the store is one round trip, guarded by the pool's version.

    Any read for a write happens under the pool's lock, and so does the second try after a lost race. So
    a write sees one version, and cannot lose twice.
    """

    def __init__(self, store: Store, name: str, engine: str = "auto", preload: bool = False) -> None:
        self.store = store
        self.name = name
        self._engine = engine
        self._preload = preload
        self.maps = Maps(store)
        # A read without the lock may meet half a commit, so what it gives must not be decided by.
        self._drives_to_decide = KnownDrives(store)
        self._drives_to_tell = KnownDrives(store)
        self._dispatcher: Dispatcher | None = None
        self._stored: Header | None = None  # the last version that the dispatcher shared with the store
        self._unconfirmed: list[Batch] = []  # those that it has applied beyond that version
        self._locked = False
        self._turns = Turns()
        self._met_rival = False  # the latest write has followed another controller's
        self._lock_first = 0  # how many more writes begin by taking the lock

    def require(self, header: Header | None) -> Header:
        """The header, if it is that of a pool that can be used."""
        if header is None:
            raise NotFoundError(
                f"There is no pool {self.name!r} in {self.store.name}. `rmgraph ingest` creates one."
            )
        if not header.ready:
            raise NotFoundError(
                f"Pool {self.name!r} is not whole: an ingest, copy or drop is under way or was cut short. "
                "Let it finish, or run it again."
            )
        return header

    def require_same(self, earlier: Header, header: Header | None) -> Header:
        """The same, for work in several steps that has begun on an earlier version."""
        header = self.require(header)
        if header.uid != earlier.uid:
            raise NotFoundError(f"Pool {self.name!r} was dropped and made anew meanwhile.")
        return header

    def migrate(self) -> Header:
        """Take the pool to the current format, if it is not in that."""
        while not (header := self.header()).is_current:
            with suppress(Stale):
                retry(lambda: old_formats.migrate(self.store, self.name))
        return header

    def header(self) -> Header:
        return self.require(retry(lambda: self.store.header(self.name)))

    def last_header(self) -> Header:
        """A header that may be out of date, which does for the settings that never change."""
        return self._stored or self.header()

    def metric(self, header: Header) -> Metric:
        return retry(lambda: self.maps.metric(header))

    def expectations(self, header: Header) -> Expectations | None:
        """For a question, which takes no lock."""
        times = header.travel_times
        if times is None:
            return None
        return Expectations(
            times, self.drives(header), self.metric(header), header.clock or 0.0, header.streets.since
        )

    def drives(self, header: Header) -> Drives | None:
        """The same for what the pool has learned, if it goes by that."""
        return self._drives_to_tell.of(header) if header.settings.learn_eta else None

    def unload(self) -> None:
        self._dispatcher = None
        self._stored = None
        self._unconfirmed = []

    def unload_if_replaced(self) -> bool:
        """Whether the pool in memory turns out to have been dropped and made anew, or to have another map."""
        if self._stored is None:
            return False
        now = self.header()
        replaced = (self._stored.uid, self._stored.streets.edition) != (now.uid, now.streets.edition)
        if replaced:
            self.unload()
        return replaced

    def known_servers(self, header: Header) -> Container[str]:
        """Some ids that the pool is sure to have, as a server is never deleted."""
        if self._dispatcher is None or self._stored is None or self._stored.uid != header.uid:
            return ()
        return () if self._unconfirmed else self._dispatcher.working.rows

    def rehearse(self, batch: Batch) -> list[Answer | InputError]:
        """The answers that a batch would get now. Nothing is stored, and no lock is held while it decides."""

        def start(found: Header | None) -> tuple[Dispatcher, Header]:
            header = self.require(found)
            dispatcher = Dispatcher(header, self.metric(header), self._engine)
            self._load(dispatcher, header, MissingServers("working"))
            while missing := dispatcher.first_missing(batch):
                self._load(dispatcher, header, missing)
            return dispatcher, header

        batch.reset(assume_new=False)
        self.metric(self.header())  # before the lock, as it may take long
        dispatcher, header = self.store.at_one_version(self.name, start)
        while missing := dispatcher.apply(batch):
            self._load(dispatcher, header, missing)
        return batch.answers

    def warm_up(self, header: Header, batch: Batch) -> None:
        """Load the compiled engine if this batch will need it, so that no lock is held while it compiles."""
        if compiles(self._engine, batch.job_size) and any(type(each) in _SEARCHING for each in batch.events):
            warm_up(self.metric(self._stored or header), bulk=batch.job_size > 1)

    def write(
        self, header: Header, batch: Batch, following: Batch | None = None
    ) -> list[Answer | InputError]:
        """Apply a batch that was checked against this header, and commit it. Meanwhile, start on the next."""
        was_loaded = self._stored is not None
        in_doubt: list[Batch] = []  # the tries whose commits may have gone through after all
        is_prepared = self._unconfirmed == [batch]

        def attempt() -> list[Answer | InputError]:
            nonlocal is_prepared
            try:
                if in_doubt:
                    self.store.lock(self.name)  # which waits out a commit that is still under way
                    for tried in filter(self.was_committed, in_doubt):
                        return tried.answers
                if not is_prepared:
                    self._start(header, batch)
                self._apply(batch)
                return self._finish(batch, following, in_doubt)
            except (Stale, Interrupted):
                is_prepared = False
                self._lock_first = max(self._lock_first, 1)
                raise
            except BaseException:
                self.unload()
                raise
            finally:
                self._unlock()

        self._turns.begin_write()
        if self._turns.is_busy and self._met_rival:
            self._lock_first = 0  # it is now this controller's turn, until it loses a race
        self._met_rival = False
        for _ in range(_TRIES):
            try:
                answers = retry(attempt)
            except Stale:
                self._lock_first = _LOCKED_WRITES
                self._turns.wait()
            else:
                self._turns.end_write(took_over=self._met_rival)
                if was_loaded and self._stored is not None:  # a single command would be gone by then
                    self.maps.look_ahead(self._stored, self._stored.clock or 0.0)
                return answers
        raise StoreError(f"Pool {self.name!r} keeps refusing a write. `rmgraph audit` may say why.")

    def _start(self, header: Header, batch: Batch) -> None:
        is_loaded = self._stored is not None and self._stored.uid == header.uid
        if not is_loaded or self._unconfirmed or self._lock_first:
            self._catch_up(header)
        # Without the lock, looking the ids up would cost a round trip that is nearly always needless.
        batch.reset(assume_new=not self._locked)
        self._unconfirmed = [batch]

    def _apply(self, batch: Batch) -> None:
        assert self._dispatcher is not None
        while missing := self._dispatcher.apply(batch):
            if isinstance(missing, MissingEdition):
                self._unlock()  # as building it may take long. The pool's version guards the commit
            else:
                self._lock()
            assert self._stored is not None
            self._load(self._dispatcher, self._stored, missing)

    def _finish(
        self, batch: Batch, following: Batch | None, in_doubt: list[Batch]
    ) -> list[Answer | InputError]:
        """Commit what the batch has changed, if anything."""
        assert self._dispatcher is not None
        assert self._stored is not None
        self._lock_first = _LOCKED_WRITES if batch.replayed else max(self._lock_first - 1, 0)
        if batch.delta is None:
            # An answer from memory alone could be out of date.
            if not (self._locked or self.store.is_at(self._stored)):
                raise Stale
        elif not batch.delta.before.is_current:
            self._unlock()
            self.unload()
            old_formats.migrate(self.store, self.name)
            raise Stale
        else:
            in_doubt.append(replace(batch))
            if following is None or self._lock_first:
                self.store.commit(batch.delta)
            else:
                self._commit_and_prepare(batch.delta, self._dispatcher, following)
            self._stored = batch.delta.after
        del self._unconfirmed[0]
        if self._dispatcher.is_cluttered:
            self.unload()
        return batch.answers

    def _commit_and_prepare(self, delta: Delta, dispatcher: Dispatcher, following: Batch) -> None:
        """While the store works on the commit, another thread applies the next batch."""
        following.reset(assume_new=True)
        self._unconfirmed.append(following)
        started: list[Future[Missing | None]] = []
        try:
            self.store.commit(
                delta, lambda: started.append(in_background(partial(dispatcher.apply, following)))
            )
        except Exception:  # but not Ctrl-C, which must not wait
            wait(started)
            raise
        for preparing in started:
            preparing.result()

    def was_committed(self, batch: Batch) -> bool:
        """Whether the log has this batch's delta."""
        delta = batch.delta
        if delta is None or not delta.log or not delta.before.is_current:
            return False
        entries = self.store.log(delta.before, delta.before.step, 1, events=False)
        return [entry.token for entry in entries] == [delta.log[0].token]

    def _catch_up(self, checked: Header) -> None:
        """Lock the pool, read what others have changed, and undo what was not committed.

        `checked` is the header that the events were checked against.
        """
        header = self.require(self.store.lock(self.name))
        while not self.maps.is_at_hand(header):
            self.store.unlock()
            self.metric(header)
            header = self.require(self.store.lock(self.name))
        self._locked = True
        same_space = header.metric == checked.metric and header.dimensions == checked.dimensions
        if not same_space or (header.uid != checked.uid and not header.has_formula):
            raise NotFoundError(
                f"Pool {self.name!r} was dropped and made anew with another metric. Send this again."
            )
        if header == self._stored and not self._unconfirmed:
            return
        if not self._follow(header):
            self.unload()
            dispatcher = Dispatcher(header, self.metric(header), self._engine)
            if self._preload:
                self._load(dispatcher, header, MissingServers("working"))
            self._dispatcher = dispatcher
        self._stored = header
        self._unconfirmed = []

    def _follow(self, header: Header) -> bool:
        """Bring the dispatcher to this version by reading only what has changed, if that can be done."""
        dispatcher = self._dispatcher
        known = self._stored
        if dispatcher is None or known is None or not dispatcher.can_go_on(known, header):
            return False
        entries = self.store.log(header, known.step, _MOST_EVENTS, events=False)
        if entries:
            self._lock_first = _LOCKED_WRITES
            self._met_rival = True
        theirs = touched_between(entries, known.step, header.step)
        if theirs is None:
            return False
        undone = [batch.delta.touched for batch in self._unconfirmed if batch.delta and batch.delta.touched]
        return self._read_again(dispatcher, header, [*theirs, *undone, dispatcher.unsaved()])

    def _read_again(self, dispatcher: Dispatcher, header: Header, changes: list[Touched]) -> bool:
        """Returns False if the dispatcher holds a server that was never stored."""
        ids = list({id for touched in changes for id in touched.servers})
        servers, pairs = self.store.pull(header, "by_id", ids=ids) if ids else ({}, [])
        if len(servers.get("id", ())) != len(ids):
            return False
        kept = list({id for touched in changes for id in touched.requests})
        requests = self.store.requests(header, "by_id", ids=kept) if kept else []
        dispatcher.go_on_from(header, servers, pairs, kept, requests)
        return True

    def _load(self, dispatcher: Dispatcher, header: Header, missing: Missing) -> None:
        if isinstance(missing, MissingServers):
            dispatcher.take_servers(missing, *self.store.pull(header, missing.which, **missing.parameters))
        elif isinstance(missing, MissingRequests):
            dispatcher.take_requests(
                missing, self.store.requests(header, missing.which, **missing.parameters)
            )
        elif isinstance(missing, MissingEdition):
            try:
                dispatcher.working.editions[missing.contents] = self.maps.built(
                    header, missing.contents
                ).edition
            except InputError as refusal:
                dispatcher.working.editions[missing.contents] = refusal
        elif isinstance(missing, MissingDrives):
            dispatcher.take_drives(self._drives_to_decide.of(header))
        else:
            dispatcher.working.history = self.store.history(header).reshape(
                -1, dispatcher.working.metric.width
            )

    def _lock(self) -> None:
        """Raises Stale unless the pool is still at the version in memory."""
        if self._locked:
            return
        header = self.require(self.store.lock(self.name))
        known = self._stored
        if known is None or header.uid != known.uid or header.version != known.version:
            raise Stale
        self._locked = True

    def _unlock(self) -> None:
        self._locked = False
        self.store.unlock()
