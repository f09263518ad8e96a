"""One client's feed: the log as server-sent events. It catches up first, and then follows the broadcast."""

import asyncio
import math
import time
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing
from typing import NamedTuple

from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from rmgraph.errors import RmgraphError
from rmgraph.events import Heartbeat, Move
from rmgraph.service import event_stream
from rmgraph.service.feed.broadcast import Broadcast, Stretch
from rmgraph.service.feed.log_rows import Row
from rmgraph.views.log import Filter

_QUIET_SECONDS = 10.0  # between two signs of life
_OUTAGE_SECONDS = 0.5  # between two tries to catch up while the store is down


class Permit(NamedTuple):
    """How long a narrow token's feed may go on."""

    expires: float
    is_void: Callable[[], Awaitable[bool]]


class Feed:
    """It ends with its pool, its permit or the service.

    It outlasts a store that is down, unless `tells_outage`.
    """

    def __init__(
        self, broadcast: Broadcast, wanted: Filter, after: int, tells_outage: bool, permit: Permit | None
    ) -> None:
        self._permit = permit
        self._ends = math.inf if permit is None else permit.expires
        self._may_be_void = False  # a row has been sent that may have ended the permit
        self._broadcast = broadcast
        self._wanted = wanted
        self._after = after  # the client needs nothing up to this step
        self._tells_outage = tells_outage
        self._notices: list[str] = []
        self._last_sent = time.monotonic()

    def skip_erased(self, found: Stretch, tell: bool = True) -> None:
        """`found` has the first rows after this feed's step that the store still keeps."""
        erased_to = found.rows[0].step - 1 if found.rows else found.end
        if erased_to > self._after:
            if tell:
                self.tell_gap("forgotten", f"Steps {self._after + 1} to {erased_to} have been erased.")
            self._after = erased_to

    def tell_gap(self, cause: str, message: str) -> None:
        content = {"cause": cause, "message": f"{message} Read the pool's state again."}
        self._notices.append(event_stream.notice("gap", content))

    def tell_start(self) -> None:
        """A client that starts at the end needs that step at once, to go on from it if the feed breaks."""
        self._notices.append(event_stream.bookmark(self._after))

    def response(self, end: int) -> StreamingResponse:
        return _Stream(self._messages(end))

    async def _messages(self, end: int) -> AsyncGenerator[str, None]:
        broadcast = self._broadcast
        with broadcast.client(end):
            yield event_stream.retry_after(1) + self._text([])
            while self._goes_on():
                if self._after < broadcast.step:
                    if text := await self._catch_up():
                        yield text
                    await self._check_permit()
                    continue
                with broadcast.subscription(self._wanted) as subscription:
                    while self._goes_on() and subscription.missed_after is None:
                        await subscription.wait(min(_QUIET_SECONDS, self._ends - time.time()))
                        rows = subscription.pending
                        subscription.pending = []
                        missed_after = subscription.missed_after
                        if text := self._text(rows, broadcast.step if missed_after is None else missed_after):
                            yield text
                        await self._check_permit()
        if broadcast.failure is not None and not broadcast.has_ended:
            yield event_stream.unavailable(str(broadcast.failure))

    def _goes_on(self) -> bool:
        must_tell = self._tells_outage and self._broadcast.failure is not None
        return not self._broadcast.has_ended and not must_tell and time.time() < self._ends

    async def _check_permit(self) -> None:
        if self._permit is not None and self._may_be_void:
            self._may_be_void = False
            if await self._permit.is_void():
                self._ends = 0.0

    async def _catch_up(self) -> str:
        try:
            stretch = await self._broadcast.rows_after(self._after)
        except RmgraphError:
            await asyncio.sleep(_OUTAGE_SECONDS)
            return self._text([])
        self.skip_erased(stretch)
        return self._text([row for row in stretch.rows if row.passes(self._wanted)], stretch.reaches)

    def _text(self, rows: list[Row], reached: int = 0) -> str:
        """What to send now, if anything. `rows` are all that the client wants up to the step `reached`."""
        if time.time() >= self._ends:
            return ""
        rows = [row for row in rows if row.step > self._after]
        self._may_be_void |= any(row.kind not in (Move.kind, Heartbeat.kind) for row in rows)
        text = "".join([*self._notices, *(row.message(self._wanted) for row in rows)])
        self._notices.clear()
        self._after = max(self._after, reached)
        now = time.monotonic()
        if not text and now - self._last_sent > _QUIET_SECONDS / 2:
            text = event_stream.SIGN_OF_LIFE
            if not self._wanted.passes_all:  # so that a quiet phone need not search hours of the log again
                text += event_stream.bookmark(self._after)
        if text:
            self._last_sent = now
        return text


class _Stream(StreamingResponse):
    """It closes its generator as soon as the client has left, which ends the subscription."""

    def __init__(self, messages: AsyncGenerator[str, None]) -> None:
        super().__init__(messages, headers=event_stream.HEADERS, media_type=event_stream.MEDIA_TYPE)
        self._messages = messages

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with aclosing(self._messages):
            await super().__call__(scope, receive, send)
