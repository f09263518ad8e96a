"""How many events go into each commit."""

import time
from collections.abc import Iterator

from rmgraph.control import checking

MOST = 2_000
_FEWEST = 50
_SECONDS = 3.0


class Pace:
    """Unless the caller sets a size, slow work gets smaller batches, so that none holds a lock for long."""

    def __init__(self, size: int | None) -> None:
        self._size = None if size is None else checking.count(size, "--batch")

    def parts(self, total: int, slow: bool) -> Iterator[tuple[int, int]]:
        start, size = 0, self._size or (_FEWEST if slow else MOST)
        while start < total:
            began, stop = time.monotonic(), min(start + size, total)
            yield start, stop
            fitting = int(size * _SECONDS / max(time.monotonic() - began, 1e-3))
            start, size = stop, self._size or max(_FEWEST, min(fitting, 2 * size, MOST))
