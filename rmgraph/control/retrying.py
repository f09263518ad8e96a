"""Trying again after a lost connection."""

import time
from collections.abc import Callable
from typing import TypeVar

from rmgraph.errors import StoreError
from rmgraph.stores.base import Interrupted, timeout

T = TypeVar("T")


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
