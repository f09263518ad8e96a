"""One read of a pool's log, shared by all the clients of its feed.

The log is read from the store, so it has every writer's events.
"""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from rmgraph.errors import NotFoundError, RmgraphError
from rmgraph.pool import Pool
from rmgraph.service import limits
from rmgraph.service.feed.log_rows import Row
from rmgraph.service.pool_thread import PoolThread
from rmgraph.views.log import Filter

_LOOK_SECONDS = 0.1  # between two looks at the log
_KEPT_ROWS = 20_000  # in memory, for clients that are catching up
_KEPT_SECONDS = 60.0
_MOST_PENDING = 5_000  # rows for one client. One that falls further behind has to catch up


class Stretch(NamedTuple):
    """The rows that follow a step."""

    rows: list[Row]
    end: int  # the pool's last step
    uid: str

    @property
    def reaches(self) -> int:
        """The step to go on after. If there are no rows before the end, `forget` has erased them."""
        return self.rows[-1].step if self.rows else self.end


async def read(reader: PoolThread, after: int, limit: int) -> Stretch:
    def on_its_thread(pool: Pool) -> Stretch:
        page = pool.log_page(after, limit)
        return Stretch(list(map(Row, page.events)), page.step, page.uid)

    return await reader.call(on_its_thread)


class Subscription:
    """The new rows that one client has yet to be sent."""

    def __init__(self, wanted: Filter) -> None:
        self.wanted = wanted
        self.pending: list[Row] = []
        self.missed_after: int | None = None  # once it has missed rows, the step up to which it has not
        self._woken = asyncio.Event()

    def offer(self, row: Row) -> None:
        if self.missed_after is None and row.passes(self.wanted):
            if len(self.pending) < _MOST_PENDING:
                self.pending.append(row)
            else:
                self.missed_after = row.step - 1
            self.wake()

    def wake(self) -> None:
        self._woken.set()

    async def wait(self, seconds: float) -> None:
        timer = asyncio.get_running_loop().call_later(seconds, self.wake)
        try:
            await self._woken.wait()
        finally:
            timer.cancel()
        self._woken.clear()


class Broadcast:
    """Follows the log of the pool with this uid, for as long as it has clients."""

    def __init__(self, reader: PoolThread, uid: str, step: int) -> None:
        self.uid = uid
        self.step = step  # subscribers have been offered every row up to this one
        self.has_ended = False  # the pool is gone, or the service is stopping
        self.failure: RmgraphError | None = None  # of the last look
        self._reader = reader
        self._clients = 0
        self._following: asyncio.Task[None] | None = None
        # By the server that they ask for, so that a move wakes one phone's feed and not all of them.
        self._subscriptions: dict[str | None, set[Subscription]] = {}
        self._kept: OrderedDict[int, tuple[float, Row]] = OrderedDict()  # by step, with the time of reading
        self._catching_up = asyncio.Lock()

    @contextmanager
    def client(self, end: int) -> Iterator[None]:
        """Keep following the log meanwhile. `end` is the last step that the client has found."""
        self._clients += 1
        if self._following is None or self._following.done():
            self.step = max(self.step, end)
            self._following = asyncio.create_task(self._follow())
        try:
            yield
        finally:
            self._clients -= 1

    @contextmanager
    def subscription(self, wanted: Filter) -> Iterator[Subscription]:
        """It is offered the rows after `step`."""
        subscription = Subscription(wanted)
        group = self._subscriptions.setdefault(wanted.server, set())
        group.add(subscription)
        try:
            yield subscription
        finally:
            group.remove(subscription)
            if not group:
                del self._subscriptions[wanted.server]

    async def rows_after(self, after: int) -> Stretch:
        """For a client that is behind. Such clients read one at a time, so each gains from the others."""
        async with self._catching_up:
            rows: list[Row] = []
            while len(rows) < limits.PAGE and (kept := self._kept.get(after + len(rows) + 1)):
                rows.append(kept[1])
            stretch = Stretch(rows, self.step, self.uid) if rows else await self._read(after)
        await asyncio.sleep(0)  # a long way through kept rows must not hold up other calls
        return stretch

    def end(self) -> None:
        self.has_ended = True
        self._wake_all()

    async def _follow(self) -> None:
        while self._clients and not self.has_ended:
            with suppress(RmgraphError):
                stretch = await self._read(self.step)
                self._publish(stretch)
                if stretch.reaches < stretch.end:
                    continue
            await asyncio.sleep(_LOOK_SECONDS)
        self._kept.clear()
        self.failure = None

    async def _read(self, after: int) -> Stretch:
        try:
            stretch = await read(self._reader, after, limits.PAGE)
            if stretch.uid != self.uid:
                raise NotFoundError("The pool has been made anew.")
        except NotFoundError:
            self.end()
            raise
        except RmgraphError as error:
            if self.failure is None:
                self._wake_all()
            self.failure = error
            raise
        self.failure = None
        self._keep(stretch.rows)
        return stretch

    def _keep(self, rows: list[Row]) -> None:
        now = time.monotonic()
        for row in rows:
            self._kept.setdefault(row.step, (now, row))
        while self._kept:
            read_at, _ = next(iter(self._kept.values()))
            if len(self._kept) <= _KEPT_ROWS and now - read_at < _KEPT_SECONDS:
                break
            self._kept.popitem(last=False)

    def _publish(self, stretch: Stretch) -> None:
        if stretch.reaches > self.step + len(stretch.rows):  # some were erased before they could be read
            for subscription in self._all_subscriptions():
                if subscription.missed_after is None:
                    subscription.missed_after = self.step
                subscription.wake()
        for row in stretch.rows:
            for server in row.names.servers | {None}:
                for subscription in self._subscriptions.get(server, ()):
                    subscription.offer(row)
        self.step = stretch.reaches

    def _all_subscriptions(self) -> list[Subscription]:
        return [subscription for group in self._subscriptions.values() for subscription in group]

    def _wake_all(self) -> None:
        for subscription in self._all_subscriptions():
            subscription.wake()
