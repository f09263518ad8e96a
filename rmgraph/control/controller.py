"""The loop around every write: compute from the cached version, commit if it still holds, else catch up."""

import time
from collections.abc import Callable
from typing import TypeVar

from rmgraph.control.batch import Batch
from rmgraph.control.working_set import WorkingSet
from rmgraph.errors import InputError, NotFoundError, StoreError
from rmgraph.matching.matcher import BULK, warm_up
from rmgraph.metrics import Metric
from rmgraph.stores.base import Interrupted, Stale, Store, timeout
from rmgraph.stores.records import Header

T = TypeVar("T")

_WARY_WRITES = 8  # after meeting another writer or a repeated id, this many writes lock and look first
_STALE_UNDER_LOCK = 3


def retry(action: Callable[[], T]) -> T:
    """Repeat an action that is safe to repeat until the connection is back, or the timeout has passed."""
    deadline, pause = None, 0.0
    while True:
        try:
            return action()
        except Interrupted as error:
            deadline = deadline or time.monotonic() + timeout()
            if time.monotonic() + pause > deadline:
                raise StoreError(
                    f"{error} Gave up after trying for {timeout():g} s more (RMGRAPH_TIMEOUT). "
                    "What was answered is stored; send the rest again."
                ) from error
            time.sleep(pause)
            pause = min(2 * pause + 0.05, 1.0)


class Controller:
    """A write that needs nothing new from the store is one round trip, guarded by the pool's version.

    Any read for a write happens under the pool's lock, and so does the second try after a lost race. So
    a write sees one version, and cannot lose twice. Every event is safe to apply again, which is also
    how a commit with an unknown outcome is settled.
    """

    def __init__(self, store: Store, name: str) -> None:
        self.store, self.name = store, name
        self._working: WorkingSet | None = None
        self._metric: tuple[str, Metric] | None = None
        self._locked = False
        self._wary = 0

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
        """A header that may be out of date, which does for the settings."""
        return self._working.header if self._working else self.header()

    def metric(self, header: Header) -> Metric:
        if self._metric is None or self._metric[0] != header.uid:
            self._metric = header.uid, retry(lambda: self.store.metric(header))
        return self._metric[1]

    def forget(self) -> None:
        self._working = None

    def forget_if_replaced(self) -> bool:
        """Whether the cached pool turns out to have been dropped and made anew."""
        replaced = self._working is not None and self._working.header.uid != self.header().uid
        if replaced:
            self.forget()
        return replaced

    def write(self, pool: Header, step: Callable[[Batch], T], engine: str, coming: int = 0) -> T:
        """Run `step` on a batch and commit what it changed. Its input was checked for `pool`."""
        metric = self.metric(pool)
        if coming and (engine == "compiled" or (engine == "auto" and coming >= BULK)):
            warm_up(metric, bulk=coming > 1)
        for _ in range(_STALE_UNDER_LOCK + 1):
            try:
                return retry(lambda: self._attempt(pool, metric, step, engine, coming))
            except Stale:
                self._wary = _WARY_WRITES
        raise StoreError(f"Pool {self.name!r} keeps refusing a write. `rmgraph audit` may say why.")

    def _attempt(
        self, pool: Header, metric: Metric, step: Callable[[Batch], T], engine: str, coming: int
    ) -> T:
        batch = None
        try:
            working = self._working
            if working is None or working.dirty or self._wary or working.header.uid != pool.uid:
                working = self._catch_up(pool, metric)
            working.matcher.engine = engine
            working.matcher.expect(coming)
            batch = Batch(working, self.store, self._lock, look_up=self._locked)
            result = step(batch)
            if change := batch.draft.finish():
                self.store.commit(change)
                working.header = change.after
                working.dirty.clear()
            else:
                self._lock()  # an answer from the cache alone could be out of date
            self._wary = _WARY_WRITES if batch.replayed else max(self._wary - 1, 0)
            if working.finished > 1_000 + len(working.servers) // 2:
                self.forget()
            return result
        except (Stale, Interrupted, InputError):
            self._wary = max(self._wary, 1)
            if batch is None or batch.draft.added:  # a server's row cannot be taken back
                self.forget()
            raise
        except BaseException:
            self.forget()
            raise
        finally:
            self._locked = False
            self.store.unlock()

    def _catch_up(self, pool: Header, metric: Metric) -> WorkingSet:
        header, working = self.require(self.store.lock(self.name)), self._working
        self._locked = True
        if (header.metric, header.dimensions) != (pool.metric, pool.dimensions) or (
            header.uid != pool.uid and not metric.spatial
        ):
            raise NotFoundError(
                f"Pool {self.name!r} was dropped and made anew with another metric. Send this again."
            )
        if working is None or (header.uid, header.spacing) != (working.header.uid, working.header.spacing):
            working = self._working = WorkingSet(self.store, header, metric, self._lock)
        elif header.version != working.header.version or working.dirty:
            if header.version != working.header.version:
                self._wary = _WARY_WRITES
            working.catch_up(header)
        return working

    def _lock(self) -> None:
        if not self._locked:
            assert self._working is not None
            header, cached = self.require(self.store.lock(self.name)), self._working.header
            self._locked = True
            if (header.uid, header.version) != (cached.uid, cached.version):
                raise Stale
