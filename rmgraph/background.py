"""Work on another thread."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")


def in_background(work: Callable[[], T]) -> Future[T]:
    """Start the work. Unlike an executor's thread, this one does not keep the process alive after Ctrl-C."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            result = work()
        except BaseException as failure:
            future.set_exception(failure)
        else:
            future.set_result(result)

    threading.Thread(target=run, name="rmgraph-background", daemon=True).start()
    return future
