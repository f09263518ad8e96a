"""The workers of all pools in one store, and the clock that ticks their pools."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from rmgraph import metrics
from rmgraph.errors import NotFoundError, RmgraphError, StoreError
from rmgraph.events import Tick
from rmgraph.matching.matcher import warm_up
from rmgraph.pool import Pool
from rmgraph.results import Status
from rmgraph.service.pool_thread import PoolThread
from rmgraph.service.replies import Refused
from rmgraph.service.workers.downtime import Downtime
from rmgraph.service.workers.health import Health
from rmgraph.service.workers.metrics import Metrics
from rmgraph.service.workers.one_pool import PoolWorker

_TICK_SECONDS = 0.4  # so that a timer fires within a second of its time


def _watches_drivers(status: Status) -> bool:
    return status.offered > 0 or status.silent_after is not None


def _has_timers(status: Status) -> bool:
    ends = [status.traffic_until, *(block.until for block in status.blocks or ())]
    return bool(status.waiting or status.booked or _watches_drivers(status) or any(ends))


class PoolWorkers:
    def __init__(self, connect: Callable[[str], Pool], most_pools: int) -> None:
        self.metrics = Metrics()
        self.are_closing = False
        # Health has a connection of its own, so that a slow listing does not make the service look dead.
        self.health_checker = PoolThread(connect("default"))
        self.health = Health()
        self._store = PoolThread(connect("default"))
        self.connect = connect
        self._most_pools = most_pools
        self._downtime = Downtime()
        self._workers: dict[str, PoolWorker] = {}

    async def of(self, name: str, *, create: bool = False) -> PoolWorker:
        """A pool's worker. Only a pool that exists gets one, so made-up names cannot use up the limit."""
        if name not in self._workers:
            names = await self._store.call(Pool.pool_names)
            if name not in names and not create:
                raise NotFoundError(f"There is no pool {name!r}. A PUT to its address creates it.")
            if len(self._workers) >= self._most_pools:
                await asyncio.gather(
                    *[self._workers.pop(gone).close() for gone in self._workers.keys() - {*names}]
                )
            if name not in self._workers and len(self._workers) >= self._most_pools:
                raise Refused(503, f"One service serves at most {self._most_pools} pools. Start another.")
            if name not in self._workers:
                self._workers[name] = PoolWorker(
                    name, self.connect, self.metrics, self._downtime, self.health
                )
        return self._workers[name]

    async def statuses(self) -> list[Status]:
        return await self._store.call(partial(Pool.pools, warn=False))

    async def load_engines(self) -> None:
        """So that no event waits for a compilation. The service starts even if its store is down."""
        import scipy.optimize
        import scipy.spatial  # noqa: F401

        for bulk in (False, True):
            warm_up(metrics.formula("euclidean", 2), bulk)
        with suppress(RmgraphError):
            for status in await self.statuses():
                if status.metric not in metrics.FORMULAS:
                    await (await self.of(status.pool)).writer.call(Pool.warm_up)

    async def keep_ticking(self) -> None:
        """Tick each pool that has timers, whichever process has set them."""
        ticks: dict[str, asyncio.Task[None]] = {}
        while True:
            ticks = {name: task for name, task in ticks.items() if not task.done()}
            for status in await self.look_at_pools():
                if (_has_timers(status) or status.metric == "network") and status.pool not in ticks:
                    ticks[status.pool] = asyncio.create_task(self._tick(status))
            if self.health.is_worth_a_try and "" not in ticks:  # no pool has that name
                ticks[""] = asyncio.create_task(self._try_writing())
            await asyncio.sleep(_TICK_SECONDS)

    async def _try_writing(self) -> None:
        try:
            await self.health_checker.call(Pool.try_writing)
        except StoreError as error:
            self.health.note_failure(error)
        else:
            self.health.note_successful_try()

    async def look_at_pools(self) -> list[Status]:
        """The pools' statuses, or none if the store fails. It notes either for `Downtime`."""
        began = time.monotonic()
        try:
            statuses = await self.statuses()
        except RmgraphError:
            self._downtime.note_failure()
            return []
        self._downtime.note_listing(began, [each.pool for each in statuses if _watches_drivers(each)])
        self.health.note_clocks(statuses)
        return statuses

    async def _tick(self, status: Status) -> None:
        with suppress(RmgraphError):  # the next tick comes soon
            worker = await self.of(status.pool)
            if status.metric == "network":  # another process may have announced a new edition of its map
                await worker.writer.call(Pool.warm_up)
            if _has_timers(status):
                await worker.send([Tick()])

    def end_feeds(self) -> None:
        """The service is to stop, and would wait for them for ever."""
        self.are_closing = True
        for worker in self._workers.values():
            worker.end_feeds()

    async def close(self) -> None:
        await asyncio.gather(
            *(worker.close() for worker in self._workers.values()),
            self.health_checker.close(),
            self._store.close(),
        )
