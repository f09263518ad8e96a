"""Trying again after a lost connection."""

import threading
import time
from collections.abc import Callable
from typing import TypeVar

from rmgraph.errors import StoreError
from rmgraph.stores.base import Interrupted, timeout

T = TypeVar("T")
_thread = threading.local()


def give_up_after(seconds: float) -> None:
    """For this thread: a service had better say at once that its store is down."""
    _thread.seconds = seconds


def retry(action: Callable[[], T]) -> T:
    """Repeat an action that is safe to repeat until the connection is back, or the timeout has passed."""
    deadline = None
    pause = 0.0
    while True:
        try:
            return action()
        except Interrupted as error:
            seconds = min(timeout(), getattr(_thread, "seconds", timeout()))
            deadline = deadline or time.monotonic() + seconds
            if time.monotonic() + pause > deadline:
                setting = " (RMGRAPH_TIMEOUT)" if seconds == timeout() else ""
                raise StoreError(
                    f"{error} Gave up after trying for {seconds:g} s more{setting}. "
                    "What was answered is stored; send the rest again."
                ) from error
            time.sleep(pause)
            pause = min(2 * pause + 0.05, 1.0)
