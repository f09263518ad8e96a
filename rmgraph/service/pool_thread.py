"""Lets the event loop use a `Pool`, whose methods block."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from rmgraph.control import retrying
from rmgraph.pool import Pool
from rmgraph.service import limits

T = TypeVar("T")


class PoolThread:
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
