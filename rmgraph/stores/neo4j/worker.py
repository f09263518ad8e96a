"""A thread that makes the driver's calls, so that the caller can stop waiting for one.

The driver has no setting for how long a read may take, and an interrupted call leaves it waiting for the
same answer again when it closes.
"""

import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeAlias, TypeVar

T = TypeVar("T")
_Outcome: TypeAlias = tuple[Any, BaseException | None]
_Call: TypeAlias = tuple[Callable[[], Any], SimpleQueue[_Outcome]]


class Unanswered(Exception):
    """The call did not end in time. It may yet take effect."""


class Worker:
    """Runs calls in order. Once it is dismissed or dropped, it runs `clean_up` after the last of them."""

    def __init__(self, clean_up: Callable[[], None]) -> None:
        self._calls: SimpleQueue[_Call | None] = SimpleQueue()
        self._thread = threading.Thread(
            target=_serve, args=(self._calls, clean_up), name="rmgraph-neo4j", daemon=True
        )
        self._thread.start()
        self._stop = weakref.finalize(self, self._calls.put, None)

    def call(self, action: Callable[[], T], seconds: float) -> T:
        outcomes: SimpleQueue[tuple[T, BaseException | None]] = SimpleQueue()
        self._calls.put((action, outcomes))
        try:
            result, error = outcomes.get(timeout=seconds)
        except Empty:
            raise Unanswered(f"no answer in {seconds:g} s") from None
        if error is not None:
            raise error
        return result

    def dismiss(self, wait: float = 0.0) -> None:
        self._stop()
        self._thread.join(wait)


def _serve(calls: SimpleQueue[_Call | None], clean_up: Callable[[], None]) -> None:
    while call := calls.get():
        _answer(*call)
        del call  # it may hold a whole pool, and the next one may be long in coming
    with suppress(Exception):
        clean_up()


def _answer(action: Callable[[], Any], outcomes: SimpleQueue[_Outcome]) -> None:
    try:
        outcomes.put((action(), None))
    except BaseException as error:
        outcomes.put((None, error))
