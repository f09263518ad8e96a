"""All the desks of one store, and the clock that ticks their pools."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from rmgraph import inside, metrics
from rmgraph.errors import NotFoundError, RmgraphError
from rmgraph.events import Tick
from rmgraph.matching.matcher import warm_up
from rmgraph.pool import Pool
from rmgraph.results import Status
from rmgraph.service import limits
from rmgraph.service.desk import Connection, Desk
from rmgraph.service.meters import Meters
from rmgraph.service.replies import Refused

_TICK_SECONDS = 1.0


class Office:
    def __init__(self, connect: Callable[[str], Pool]) -> None:
        self.meters = Meters()
        self.closing = False  # it has been told to stop, so feeds must end
        self.feeds = 0
        # Health has a connection of its own, so that a slow listing does not make the service look dead.
        self.health, self._store = Connection(connect("default")), Connection(connect("default"))
        self._connect = connect
        self._desks: dict[str, Desk] = {}

    async def desk(self, name: str, *, create: bool = False) -> Desk:
        """Only a pool that exists gets one, so a client cannot fill the office with made-up names."""
        if name not in self._desks:
            names = await self._store.call(inside.pool_names)
            if name not in names and not create:
                raise NotFoundError(f"There is no pool {name!r}. A PUT to its address creates it.")
            if len(self._desks) >= limits.OPEN_POOLS:
                await asyncio.gather(
                    *[self._desks.pop(gone).close() for gone in self._desks.keys() - {*names}]
                )
            if name not in self._desks and len(self._desks) >= limits.OPEN_POOLS:
                raise Refused(503, f"One service serves at most {limits.OPEN_POOLS} pools. Start another.")
            if name not in self._desks:
                self._desks[name] = Desk(name, self._connect, self.meters)
        return self._desks[name]

    async def statuses(self) -> list[Status]:
        return await self._store.call(inside.usable_pools)

    async def load_engines(self) -> None:
        """So that no event waits for a compilation. The service starts even if its store is down."""
        import scipy.optimize
        import scipy.spatial  # noqa: F401

        for bulk in (False, True):
            warm_up(metrics.formula("euclidean", 2), bulk)
        with suppress(RmgraphError):
            for status in await self.statuses():
                if status.metric not in metrics.FORMULAS:
                    await (await self.desk(status.pool)).writer.call(inside.load_engine)

    async def keep_ticking(self) -> None:
        """Tick each pool that has waiting requests, whichever process took them in."""
        ticks: dict[str, asyncio.Task[None]] = {}
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            ticks = {name: task for name, task in ticks.items() if not task.done()}
            with suppress(RmgraphError):
                for status in await self.statuses():
                    if status.waiting and status.pool not in ticks:
                        ticks[status.pool] = asyncio.create_task(self._tick(status.pool))

    async def _tick(self, name: str) -> None:
        with suppress(RmgraphError):  # the next tick comes soon
            await (await self.desk(name)).send([Tick()])

    async def close(self) -> None:
        await asyncio.gather(
            *(desk.close() for desk in self._desks.values()), self.health.close(), self._store.close()
        )
