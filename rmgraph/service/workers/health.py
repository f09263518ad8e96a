"""Whether the store takes writes, and whether the pools' clocks are right. Each change is logged once."""

import logging
import time
from collections.abc import Iterable

from rmgraph import limits, values
from rmgraph.errors import StoreError
from rmgraph.results import Status

log = logging.getLogger("rmgraph")

# On a disk that is nearly full, some writes succeed. So one success does not count as health.
_QUIET_SECONDS = 3.0


class Health:
    def __init__(self) -> None:
        self._last_failure: float | None = None  # while writes count as failing
        self._ahead: set[str] = set()  # the pools whose clocks are

    @property
    def writes_fail(self) -> bool:
        return self._last_failure is not None

    @property
    def is_worth_a_try(self) -> bool:
        """Whether no write has failed for a while. An unhealthy service may get none to make."""
        return self._last_failure is not None and time.monotonic() - self._last_failure > _QUIET_SECONDS

    def note_failure(self, error: StoreError) -> None:
        if self._last_failure is None:
            log.warning(f"Writes fail, so calls get 503, and so does /healthz. {error}")
        self._last_failure = time.monotonic()

    def note_successful_try(self) -> None:
        if self.is_worth_a_try:
            self._last_failure = None
            log.warning("Writes succeed again.")

    def note_clocks(self, statuses: Iterable[Status]) -> None:
        ahead = {each.pool: each for each in statuses if seconds_ahead(each) > limits.LIVE_SECONDS_AHEAD}
        for name in ahead.keys() - self._ahead:
            log.warning(
                f"The clock of pool {name!r} is at {values.iso(ahead[name].clock or 0.0)}, ahead of this "
                "computer's. Its deadlines stand still until then. `rmgraph rewind` sets it back."
            )
        self._ahead = set(ahead)


def seconds_ahead(status: Status) -> float:
    return 0.0 if status.clock is None else max(status.clock - time.time(), 0.0)
