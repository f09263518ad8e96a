"""Queues one pool's events, and commits them on a thread of its own."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

from rmgraph.errors import InputError, StoreError
from rmgraph.events import Grace
from rmgraph.pool import Pool
from rmgraph.results import Answer
from rmgraph.service import limits
from rmgraph.service.feed.broadcast import Broadcast
from rmgraph.service.pool_thread import PoolThread
from rmgraph.service.replies import Refused
from rmgraph.service.workers.downtime import Downtime
from rmgraph.service.workers.health import Health
from rmgraph.service.workers.metrics import Metrics

T = TypeVar("T")
Outcome: TypeAlias = Answer | InputError

_EVENTS_PER_COMMIT = 2_000  # unless one call alone has more


class _Call(NamedTuple):
    """The events of one call, while they wait for a commit."""

    events: Sequence[Any]  # JSON values, or event objects
    size: int  # bytes
    outcomes: asyncio.Future[list[Outcome]]


class PoolWorker:
    """Events that arrive while a commit is under way share the next one.

    Questions have their own thread, and so has the log. So a slow question holds up no event and no feed.
    """

    def __init__(
        self, name: str, connect: Callable[[str], Pool], metrics: Metrics, downtime: Downtime, health: Health
    ) -> None:
        self.name = name
        self.reader = PoolThread(connect(name))
        self.log_reader = PoolThread(connect(name))
        self.writer = PoolThread(connect(name))
        self._metrics = metrics
        self._downtime = downtime
        self._health = health
        self._queue: deque[_Call] = deque()
        self._queued_events = 0
        self._queued_bytes = 0
        self._committing: asyncio.Task[None] | None = None
        self._broadcast: Broadcast | None = None
        self.last_step_of_former_pools = 0  # that a feed may have sent, before the pool was made anew

    async def send(self, events: Sequence[Any], size: int = 0, share: float = 1.0) -> list[Outcome]:
        """Each event's answer or refusal, once it is committed.

        `size` is the bytes that they came in. With them, the queue may be full up to `share` of its limits.
        It is one queue for all kinds of event, so no event overtakes another.
        """
        too_many = self._queued_events + len(events) > share * limits.QUEUED_EVENTS
        if too_many or self._queued_bytes + size > share * limits.QUEUED_BYTES:
            raise Refused(
                503, f"The queue of pool {self.name!r} is full, and none of this was taken. Try again."
            )
        call = _Call(events, size, asyncio.get_running_loop().create_future())
        self._queue.append(call)
        self._queued_events += len(events)
        self._queued_bytes += size
        if self._committing is None or self._committing.done():
            self._committing = asyncio.create_task(self._commit_all())
        return await asyncio.shield(call.outcomes)

    async def _commit_all(self) -> None:
        while self._queue:
            calls = [self._queue.popleft()]
            events = list(calls[0].events)
            while self._queue and len(events) + len(self._queue[0].events) <= _EVENTS_PER_COMMIT:
                calls.append(self._queue.popleft())
                events += calls[-1].events
            try:
                outcomes = iter(await self._commit(events))
            except Exception as error:
                for call in calls:
                    call.outcomes.set_exception(error)
            else:
                for call in calls:
                    call.outcomes.set_result([next(outcomes) for _ in call.events])
            self._queued_events -= len(events)
            self._queued_bytes -= sum(call.size for call in calls)

    async def _commit(self, events: list[Any]) -> list[Outcome]:
        """After downtime, a `grace` goes before anything that could fire a timer."""
        first = [Grace()] if self._downtime.is_owed_grace(self.name) else []
        began = time.monotonic()
        try:
            outcomes = await self.write(partial(self._send, events=[*first, *events]))
        except StoreError:
            self._metrics.count_failure(self.name, events)
            self._downtime.note_failure(self.name)
            raise
        self._downtime.note_commit(self.name, began)
        return outcomes[len(first) :]

    async def write(self, work: Callable[[Pool], T]) -> T:
        """Any work that writes to the pool, so that health hears if it fails."""
        try:
            return await self.writer.call(work)
        except StoreError as error:
            self._metrics.failed_commits.labels(self.name).inc()
            self._health.note_failure(error)
            raise

    def _send(self, pool: Pool, events: list[Any]) -> list[Outcome]:
        outcomes = pool.send_many(events, live=True)
        self._metrics.count_commit(self.name, events, outcomes)
        return outcomes

    def broadcast_of(self, uid: str, step: int) -> Broadcast:
        """The broadcast of the pool that now has this name, and is at this step."""
        former = self._broadcast
        if former is not None and former.uid == uid and not former.has_ended:
            return former
        if former is not None and former.uid != uid:
            self.last_step_of_former_pools = max(self.last_step_of_former_pools, former.step)
            former.end()
        self._broadcast = Broadcast(self.log_reader, uid, step)
        return self._broadcast

    def end_feeds(self) -> None:
        if self._broadcast is not None:
            self._broadcast.end()

    async def close(self) -> None:
        self.end_feeds()
        if self._committing is not None:
            await self._committing
        await asyncio.gather(self.writer.close(), self.reader.close(), self.log_reader.close())
