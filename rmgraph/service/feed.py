"""A pool's log as server-sent events. It is read from the store, so it has every writer's events."""

import asyncio
import json
import time
from collections.abc import AsyncIterator
from functools import partial

from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from rmgraph import inside
from rmgraph.errors import NotFoundError, StoreError
from rmgraph.service import limits
from rmgraph.service.desk import Desk
from rmgraph.service.office import Office
from rmgraph.service.replies import Refused, failure
from rmgraph.views import plain

_LOOK_SECONDS, _QUIET_SECONDS = 0.1, 10.0  # between two looks at the pool, and two signs of life


class Feed(StreamingResponse):
    def __init__(self, office: Office, desk: Desk, uid: str, after: int) -> None:
        super().__init__(_messages(office, desk, uid, after), media_type="text/event-stream")
        self._office = office

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._office.feeds >= limits.FEED_CLIENTS:
            refusal = Refused(
                503, f"The feed has its limit of {limits.FEED_CLIENTS} clients. Try again, or read pages."
            )
            return await failure(refusal)(scope, receive, send)
        self._office.feeds += 1
        try:
            await super().__call__(scope, receive, send)
        finally:
            self._office.feeds -= 1


async def _messages(office: Office, desk: Desk, uid: str, after: int) -> AsyncIterator[str]:
    """It outlasts a store that is down, and ends with its pool or with the service."""
    yield "retry: 1000\n\n"
    spoke = time.monotonic()
    while not office.closing:
        rows = []
        try:
            header = await desk.header()
            if header.uid != uid:
                return
            if header.step > after:
                rows = await desk.reader.call(
                    partial(inside.log_page, header=header, after=after, most=limits.PAGE)
                )
                after = rows[-1].step if rows else header.step  # `forget` has erased those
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
