"""The loop around every write: load what the dispatcher needs, let it apply, commit, and try again."""

from collections.abc import Container
from dataclasses import replace
from functools import partial

from rmgraph.control import migration
from rmgraph.control.meanwhile import Meanwhile
from rmgraph.control.retrying import retry
from rmgraph.dispatch.dispatcher import Batch, Dispatcher
from rmgraph.errors import InputError, NotFoundError, StoreError
from rmgraph.events import Request, Retry
from rmgraph.matching.matcher import compiles, warm_up
from rmgraph.metrics import Metric
from rmgraph.model.header import Header
from rmgraph.model.log import Touched, touched_between
from rmgraph.model.needs import Need, NeedRequests, NeedServers
from rmgraph.results import Answer
from rmgraph.stores.base import Interrupted, Stale, Store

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
        self.store, self.name, self._engine = store, name, engine
        self._metric: tuple[str, Metric] | None = None
        self._dispatcher: Dispatcher | None = None
        self._stored: Header | None = None  # the last version that the dispatcher shared with the store
        self._unconfirmed: list[Batch] = []  # those that it has applied beyond that version
        self._preload = preload
        self._locked = False
        self._lock_first = 0

    def require(self, header: Header | None) -> Header:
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

    def header(self) -> Header:
        return self.require(retry(lambda: self.store.header(self.name)))

    def last_header(self) -> Header:
        """A header that may be out of date, which does for the settings that never change."""
        return self._stored or self.header()

    def metric(self, header: Header) -> Metric:
        if self._metric is None or self._metric[0] != header.uid:
            self._metric = header.uid, retry(lambda: self.store.metric(header))
        return self._metric[1]

    def unload(self) -> None:
        self._dispatcher, self._stored, self._unconfirmed = None, None, []

    def unload_if_replaced(self) -> bool:
        """Whether the pool in memory turns out to have been dropped and made anew."""
        replaced = self._stored is not None and self._stored.uid != self.header().uid
        if replaced:
            self.unload()
        return replaced

    def known_servers(self, pool: Header) -> Container[str]:
        """Some ids that the pool is sure to have, as a server is never deleted."""
        in_step = self._stored is not None and self._stored.uid == pool.uid and not self._unconfirmed
        return self._dispatcher.working.rows if in_step and self._dispatcher else ()

    def rehearse(self, metric: Metric, batch: Batch) -> list[Answer | InputError]:
        """The answers that a batch would get now. Nothing is stored, and no lock is held while it decides."""

        def start(header: Header | None) -> tuple[Dispatcher, Header]:
            dispatcher = Dispatcher(pool := self.require(header), metric, self._engine)
            self._load(dispatcher, pool, NeedServers("working"))
            while need := dispatcher.first_need(batch):
                self._load(dispatcher, pool, need)
            return dispatcher, pool

        batch.reset(assume_new=False)
        dispatcher, pool = self.store.at_one_version(self.name, start)
        while need := dispatcher.apply(batch):
            self._load(dispatcher, pool, need)
        return batch.answers

    def warm_up(self, pool: Header, batch: Batch) -> None:
        """Load the compiled engine if this batch will need it, so that no lock is held while it compiles."""
        if compiles(self._engine, batch.job_size) and any(type(e) in _SEARCHING for e in batch.events):
            warm_up(self.metric(pool), bulk=batch.job_size > 1)

    def write(self, pool: Header, batch: Batch, following: Batch | None = None) -> list[Answer | InputError]:
        """Apply a batch that was checked for `pool`, and commit it. Meanwhile, start on the next."""
        metric = self.metric(pool)
        doubts: list[Batch] = []  # the tries whose commits may have gone through after all
        prepared = self._unconfirmed == [batch]

        def attempt() -> list[Answer | InputError]:
            nonlocal prepared
            try:
                if doubts:
                    self.store.lock(self.name)  # which waits out a commit that is still under way
                    for tried in filter(self.was_committed, doubts):
                        return tried.answers
                if not prepared:
                    self._start(pool, metric, batch)
                self._apply(batch)
                return self._commit(batch, following, doubts)
            except (Stale, Interrupted):
                prepared, self._lock_first = False, max(self._lock_first, 1)
                raise
            except BaseException:
                self.unload()
                raise
            finally:
                self._unlock()

        for _ in range(_TRIES):
            try:
                return retry(attempt)
            except Stale:
                self._lock_first = _LOCKED_WRITES
        raise StoreError(f"Pool {self.name!r} keeps refusing a write. `rmgraph audit` may say why.")

    def _start(self, pool: Header, metric: Metric, batch: Batch) -> None:
        if self._stored is None or self._stored.uid != pool.uid or self._unconfirmed or self._lock_first:
            self._catch_up(pool, metric)
        batch.reset(assume_new=not self._locked)
        self._unconfirmed = [batch]

    def _apply(self, batch: Batch) -> None:
        assert self._dispatcher is not None
        while need := self._dispatcher.apply(batch):
            self._lock()
            assert self._stored is not None
            self._load(self._dispatcher, self._stored, need)

    def _commit(
        self, batch: Batch, following: Batch | None, doubts: list[Batch]
    ) -> list[Answer | InputError]:
        dispatcher, delta = self._dispatcher, batch.delta
        assert dispatcher is not None
        self._lock_first = _LOCKED_WRITES if batch.replayed else max(self._lock_first - 1, 0)
        if delta is None:
            if not self._locked:  # an answer from memory alone could be out of date
                self._require_unchanged(self.store.header(self.name))
        elif not delta.before.has_log:
            self._unlock()
            self.unload()
            migration.migrate(self.store, self.name)
            raise Stale
        else:
            doubts.append(replace(batch))
            if following is None or self._lock_first:
                self.store.commit(delta)
            else:
                following.reset(assume_new=True)
                self._unconfirmed.append(following)
                with Meanwhile(partial(dispatcher.apply, following)) as meanwhile:
                    self.store.commit(delta, meanwhile.start)
            self._stored = delta.after
        del self._unconfirmed[0]
        if dispatcher.is_cluttered:
            self.unload()
        return batch.answers

    def was_committed(self, batch: Batch) -> bool:
        """Whether the log has this batch's delta."""
        if batch.delta is None or not batch.delta.log or not batch.delta.before.has_log:
            return False
        entries = self.store.log(batch.delta.before, batch.delta.before.step, 1, events=False)
        return [entry.token for entry in entries] == [batch.delta.log[0].token]

    def _catch_up(self, pool: Header, metric: Metric) -> None:
        """Lock the pool, read what others have changed, and undo what was not committed."""
        header, known, dispatcher = self.require(self.store.lock(self.name)), self._stored, self._dispatcher
        self._locked = True
        if (header.metric, header.dimensions) != (pool.metric, pool.dimensions) or (
            header.uid != pool.uid and not metric.spatial
        ):
            raise NotFoundError(
                f"Pool {self.name!r} was dropped and made anew with another metric. Send this again."
            )
        if header == known and not self._unconfirmed:
            return
        changes = None
        if dispatcher and known and known.has_log and header.uid == known.uid and dispatcher.suits(header):
            entries = self.store.log(header, known.step, _MOST_EVENTS, events=False)
            changes = touched_between(entries, known.step, header.step)
            self._lock_first = _LOCKED_WRITES if entries else self._lock_first
        if dispatcher and changes is not None:
            undone = [
                batch.delta.touched for batch in self._unconfirmed if batch.delta and batch.delta.touched
            ]
            if self._read_again(dispatcher, header, [*changes, *undone, dispatcher.unsaved()]):
                self._stored, self._unconfirmed = header, []
                return
        self.unload()
        self._dispatcher, self._stored = Dispatcher(header, metric, self._engine), header
        if self._preload:
            self._load(self._dispatcher, header, NeedServers("working"))

    def _read_again(self, dispatcher: Dispatcher, header: Header, changes: list[Touched]) -> bool:
        """Returns False if the dispatcher holds a server that was never stored."""
        ids = list({id for touched in changes for id in touched.servers})
        servers, pairs = self.store.pull(header, "by_id", ids=ids) if ids else ({}, [])
        if len(servers.get("id", ())) != len(ids):
            return False
        queued = list({id for touched in changes for id in touched.waiting})
        dispatcher.go_on_from(
            header, servers, pairs, queued, self.store.requests(header, "by_id", ids=queued) if queued else []
        )
        return True

    def _load(self, dispatcher: Dispatcher, pool: Header, need: Need) -> None:
        store, working = self.store, dispatcher.working
        if isinstance(need, NeedServers):
            working.load_servers(need, *store.pull(pool, need.which, **need.parameters))
        elif isinstance(need, NeedRequests):
            working.load_requests(need, store.requests(pool, need.which, **need.parameters))
        else:
            working.history = store.history(pool).reshape(-1, working.metric.width)

    def _lock(self) -> None:
        if not self._locked:
            self._require_unchanged(self.store.lock(self.name))
            self._locked = True

    def _unlock(self) -> None:
        self._locked = False
        self.store.unlock()

    def _require_unchanged(self, header: Header | None) -> None:
        header, known = self.require(header), self._stored
        if known is None or (header.uid, header.version) != (known.uid, known.version):
            raise Stale
