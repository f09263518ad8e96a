"""One pool's place in the service: its queue of events, and a thread each for its writes and its reads."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

from rmgraph import inside, values
from rmgraph.control import retrying
from rmgraph.errors import InputError
from rmgraph.events import Event
from rmgraph.model.header import Header
from rmgraph.pool import Pool
from rmgraph.readers import Shape
from rmgraph.readers.column_names import key
from rmgraph.readers.options import DEFAULTS
from rmgraph.readers.points.stream import read_record
from rmgraph.results import Answer
from rmgraph.service import limits
from rmgraph.service.meters import Meters
from rmgraph.service.replies import Refused

T = TypeVar("T")
Outcome: TypeAlias = Answer | InputError

_COMMIT = 2_000  # events, unless one list alone has more
_HEADER_SECONDS = 0.1  # for which the feed's clients share one read of the header
_MOST_WARNINGS = 100


class Connection:
    """A `Pool` with the one thread that uses it."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._thread = ThreadPoolExecutor(
            1, "rmgraph-service", retrying.give_up_after, (limits.STORE_SECONDS,)
        )

    async def call(self, work: Callable[[Pool], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work, self._pool)

    async def close(self) -> None:
        await self.call(Pool.close)
        self._thread.shutdown(wait=False)


class _Ticket(NamedTuple):
    records: Sequence[Any]  # JSON values, or events
    size: int
    outcomes: asyncio.Future[list[Outcome]]


class Desk:
    """Events that arrive while a commit is under way share the next one."""

    def __init__(self, name: str, connect: Callable[[str], Pool], meters: Meters) -> None:
        self.name, self.reader, self.writer = (
            name,
            Connection(connect(name)),
            Connection(inside.for_good(connect(name))),
        )
        self._meters = meters
        self._tickets: deque[_Ticket] = deque()
        self._events = self._bytes = 0
        self._committing: asyncio.Task[None] | None = None
        self._header: tuple[float, asyncio.Task[Header]] | None = None
        self._warned: set[str] = set()

    async def send(self, records: Sequence[Any], size: int = 0) -> list[Outcome]:
        """Each event's answer or refusal, once it is committed. `size` is the bytes that they came in."""
        if self._events + len(records) > limits.QUEUED_EVENTS or self._bytes + size > limits.QUEUED_BYTES:
            raise Refused(
                503, f"The queue of pool {self.name!r} is full, and none of this was taken. Try again."
            )
        ticket = _Ticket(records, size, asyncio.get_running_loop().create_future())
        self._tickets.append(ticket)
        self._events, self._bytes = self._events + len(records), self._bytes + size
        if self._committing is None or self._committing.done():
            self._committing = asyncio.create_task(self._commit_all())
        return await asyncio.shield(ticket.outcomes)

    async def _commit_all(self) -> None:
        while self._tickets:
            tickets = [self._tickets.popleft()]
            records = list(tickets[0].records)
            while self._tickets and len(records) + len(self._tickets[0].records) <= _COMMIT:
                tickets.append(self._tickets.popleft())
                records += tickets[-1].records
            try:
                outcomes = iter(await self.writer.call(partial(self._commit, records=records)))
            except Exception as error:
                for ticket in tickets:
                    ticket.outcomes.set_exception(error)
            else:
                for ticket in tickets:
                    ticket.outcomes.set_result([next(outcomes) for _ in ticket.records])
            self._events -= len(records)
            self._bytes -= sum(ticket.size for ticket in tickets)

    def _commit(self, pool: Pool, records: list[Any]) -> list[Outcome]:
        shape = inside.shape(pool)
        read = [self._read(record, shape) for record in records]
        events = [event for event in read if isinstance(event, Event)]
        if len(events) < len(read) and inside.was_replaced(pool):
            return self._commit(pool, records)
        answers = iter(inside.send_each(pool, events) if events else ())
        outcomes = [event if isinstance(event, InputError) else next(answers) for event in read]
        self._meters.count_commit(self.name, read, outcomes)
        return outcomes

    def _read(self, record: Any, shape: Shape) -> Event | InputError:
        if isinstance(record, Event):
            return record
        line = read_record(1, record, shape, DEFAULTS, strict=True)
        if line.event is None:
            return InputError(f"{str(line.error).removesuffix('.')}.")
        for warning in set(line.warnings) - self._warned if len(self._warned) < _MOST_WARNINGS else ():
            self._warned.add(warning)
            logging.getLogger("rmgraph").warning(f"Pool {self.name!r}: {warning}")
        if line.event.time is not None:
            try:
                values.live_time(
                    next(value for name, value in record.items() if key(name) == "time" and value is not None)
                )
            except ValueError as problem:
                return InputError(f"time {problem}.")
        return line.event

    async def header(self) -> Header:
        """A header that is at most a moment old."""
        if self._header is None or (
            self._header[1].done() and time.monotonic() - self._header[0] > _HEADER_SECONDS
        ):
            self._header = time.monotonic(), asyncio.create_task(self.reader.call(inside.header))
        return await asyncio.shield(self._header[1])

    async def close(self) -> None:
        if self._committing is not None:
            await self._committing
        await asyncio.gather(self.writer.close(), self.reader.close())
