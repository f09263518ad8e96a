"""Work on another thread, while this one waits for the store."""

import threading
from collections.abc import Callable
from concurrent.futures import Future


def in_background(work: Callable[[], object]) -> Future[None]:
    """Start the work. Unlike an executor's thread, this one does not keep the process alive after Ctrl-C."""
    future: Future[None] = Future()

    def run() -> None:
        try:
            work()
        except BaseException as failure:
            future.set_exception(failure)
        else:
            future.set_result(None)

    threading.Thread(target=run, name="rmgraph-background", daemon=True).start()
    return future
