"""Work for another thread, while this one waits for the store."""

import threading
from collections.abc import Callable
from typing import Self


class Meanwhile:
    """The block calls `start`, and its end waits for the work. Ctrl-C does not wait."""

    def __init__(self, work: Callable[[], object]) -> None:
        self._work = work
        self._failure: BaseException | None = None
        self._thread = threading.Thread(target=self._run, name="rmgraph-meanwhile", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def _run(self) -> None:
        try:
            self._work()
        except BaseException as failure:
            self._failure = failure

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if self._thread.is_alive() and (kind is None or issubclass(kind, Exception)):
            self._thread.join()
        if self._failure is not None:
            raise self._failure
