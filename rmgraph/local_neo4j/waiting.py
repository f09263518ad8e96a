"""Waits that have a time limit, and the line that says what is being waited for."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from rmgraph.errors import StoreError

Progress = Callable[[str], None]


def silent(message: str) -> None:
    """The default `Progress`, which shows nothing."""


def wait_until(condition: Callable[[], bool], seconds: float) -> bool:
    """Whether the condition came to hold in time."""
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() >= deadline:
            return False
        time.sleep(0.1)
    return True


@contextmanager
def locked(path: Path, seconds: float, progress: Progress) -> Iterator[None]:
    """Hold a lock between processes. The system frees it if its holder is killed."""
    lock = FileLock(path)
    try:
        lock.acquire(timeout=0)
    except TimeoutError:
        progress(f"Waiting for another rmgraph that is at work in {path.parent}")
        try:
            lock.acquire(timeout=seconds)
        except TimeoutError:
            raise StoreError(
                f"Another rmgraph has held {path} for over {seconds:g} s. Stop it, or try again later."
            ) from None
    try:
        yield
    finally:
        lock.release()
