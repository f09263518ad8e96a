"""Warnings about input, which go to the logger `rmgraph`."""

import logging
from collections.abc import Callable, Iterable

log = logging.getLogger("rmgraph")

_MOST = 100  # warnings about one file, stream or connection
_MOST_SKIPPED = 5  # bad rows that are named


class WarnOnce:
    """Logs the first warning of each kind, so that a long stream of events cannot flood the log."""

    def __init__(self) -> None:
        self._kinds: set[str] = set()

    def warn(self, where: str, warnings: Iterable[str]) -> None:
        for warning in warnings:
            # A warning's first sentence is the same for every event of its kind.
            kind = warning.partition(". ")[0]
            if kind not in self._kinds and len(self._kinds) < _MOST:
                self._kinds.add(kind)
                log.warning(f"{where}: {warning}")


def warn_of_strays(strays: dict[int, str], where: Callable[[int], str]) -> None:
    """`strays` has a warning for each point that is far outside the pool, by its index."""
    for index in sorted(strays)[:_MOST]:
        log.warning(f"{where(index)} at {strays[index]}")
    if len(strays) > _MOST:
        log.warning(f"{len(strays) - _MOST:,} more are far outside the pool too.")


def report_reading(name: str, warnings: list[str], skipped: list[str]) -> None:
    """Log what a reader had to say about a file, and the bad rows that it has skipped."""
    for message in (*warnings, *skipped[:_MOST_SKIPPED]):
        log.warning(message)
    if skipped:
        rows = "row" if len(skipped) == 1 else "rows"
        log.warning(f"Skipped {len(skipped):,} bad {rows} of {name}.")
