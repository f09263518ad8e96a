"""A pool's log as server-sent events. It is read from the store, so it has every writer's events."""

import asyncio
import json
import time
from collections.abc import AsyncIterator
from functools import partial

from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from rmgraph.errors import NotFoundError, StoreError
from rmgraph.pool import Pool
from rmgraph.service import limits
from rmgraph.service.replies import Refused, failure
from rmgraph.service.worker import PoolWorker
from rmgraph.service.workers import PoolWorkers
from rmgraph.views import plain

_LOOK_SECONDS = 0.1  # between two looks at the pool
_QUIET_SECONDS = 10.0  # between two signs of life


class Feed(StreamingResponse):
    def __init__(self, workers: PoolWorkers, worker: PoolWorker, uid: str, after: int) -> None:
        super().__init__(_messages(workers, worker, uid, after), media_type="text/event-stream")
        self._workers = workers

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._workers.feeds >= limits.FEED_CLIENTS:
            refusal = Refused(
                503, f"The feed has its limit of {limits.FEED_CLIENTS} clients. Try again, or read pages."
            )
            return await failure(refusal)(scope, receive, send)
        self._workers.feeds += 1
        try:
            await super().__call__(scope, receive, send)
        finally:
            self._workers.feeds -= 1


async def _messages(workers: PoolWorkers, worker: PoolWorker, uid: str, after: int) -> AsyncIterator[str]:
    """It outlasts a store that is down, and ends with its pool or with the service."""
    yield "retry: 1000\n\n"
    spoke = time.monotonic()
    while not workers.closing:
        rows = []
        try:
            end = await worker.log_end()
            if end.uid != uid:
                return
            if end.step > after:
                page = await worker.reader.call(partial(Pool.log_page, after=after, limit=limits.PAGE))
                if page.uid != uid:
                    return
                rows = page.events
                after = rows[-1].step if rows else page.step  # `forget` has erased those
        except NotFoundError:
            return
        except StoreError:
            pass
        if rows or time.monotonic() - spoke > _QUIET_SECONDS:
            spoke = time.monotonic()
            yield (
                "".join(f"id: {row.step}\ndata: {json.dumps(plain.log_row(row))}\n\n" for row in rows)
                or ":\n\n"
            )
        if len(rows) < limits.PAGE:
            await asyncio.sleep(_LOOK_SECONDS)
