"""Lets controllers that are all busy with one pool take turns of many writes each.

Taking over from another controller costs several round trips, and going on from one's own last write costs
one. So two controllers that alternated would be far slower than one.
"""

import time

_TURN = 6  # a turn lasts about this many times as long as a takeover
_LONGEST_WAIT = 0.25  # seconds
_MOST_RIVALS = 16


class Turns:
    def __init__(self) -> None:
        self.is_busy = False  # the current write began as soon as the last one had ended
        self._began = 0.0  # the current write, apart from its wait for a turn
        self._ended = 0.0  # the last write
        self._takeover = 0.0  # about how long one takes, in seconds
        self._turn_began = 0.0
        self._rivals = 1  # a guess at how many others are waiting for a turn

    def begin_write(self) -> None:
        now = time.monotonic()
        self.is_busy = now - self._ended < (self._ended - self._began) / 2
        self._began = now

    def wait(self) -> None:
        """Another controller has written. If this one is busy too, it now lets the other have its turn."""
        if not self.is_busy:
            return
        turn = _TURN * self._takeover
        own_turn = self._began - self._turn_began
        if own_turn < turn / 2:
            self._rivals = min(self._rivals + 1, _MOST_RIVALS)
        elif own_turn > turn:
            self._rivals = max(self._rivals - 1, 1)
        time.sleep(min(self._rivals * turn, _LONGEST_WAIT))
        self._began = time.monotonic()

    def end_write(self, *, took_over: bool) -> None:
        self._ended = time.monotonic()
        if took_over:
            took = self._ended - self._began
            # One slow takeover, such as the first, must not make every wait long.
            self._takeover = min(took, 1.25 * self._takeover or took)
            self._turn_began = self._ended
