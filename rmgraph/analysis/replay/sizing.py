"""How many cabs a log of trips takes: the rules at several sizes of the fleet, and the smallest that does."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from rmgraph.analysis.replay.score import Score

PRECISION = 0.01  # of a fleet. Two sizes that close differ by less than chance
_FIRST_STEP = 1.25  # the factor between the first two sizes that are tried. Each further step squares it


@dataclass(frozen=True, eq=False)
class Sizing:
    """`scores` has every replay, by the rule's key and then by the number of cabs.

    Every rule was replayed with each of the `fleets`. If a mean `wait` was asked for, `smallest` has each
    rule's smallest fleet with that wait, or None if it has none.
    """

    scores: Mapping[str, Mapping[int, Score]]
    fleets: tuple[int, ...]
    wait: float | None
    smallest: Mapping[str, int | None]

    def policies(self, fleet: int) -> dict[str, Score]:
        return {key: by_size[fleet] for key, by_size in self.scores.items()}

    @property
    def verdict(self) -> str | None:
        """How many cabs the wait takes under the best rule and under the nearest free server, in words."""
        if self.wait is None:
            return None
        goal = f"a mean wait of {self.wait:g} s"
        reaching = {key: cabs for key, cabs in self.smallest.items() if cabs and key != "nearest"}
        nearest = self.smallest["nearest"]
        if not reaching:
            return f"No rule that a pool can be set to reaches {goal}, even with a cab for each trip."
        best = min(reaching, key=reaching.__getitem__)
        cabs = reaching[best]
        found = f"For {goal}, the smallest fleet is {cabs:,} under {self.scores[best][cabs].label}"
        if nearest is None:
            return f"{found}. Under the nearest free server no fleet reaches it."
        if nearest == cabs:
            return f"{found}, as under the nearest free server."
        difference = f"{abs(nearest - cabs):,} {'fewer' if cabs < nearest else 'more'}"
        return f"{found}: {difference} than the {nearest:,} under the nearest free server."

    def as_dict(self) -> dict[str, Any]:
        found: dict[str, Any] = {
            "fleets": [
                {"fleet": fleet, "policies": {key: s.figures() for key, s in self.policies(fleet).items()}}
                for fleet in self.fleets
            ]
        }
        if self.wait is not None:
            found |= {"wait": self.wait, "smallest_fleet": dict(self.smallest)}
        return found


def smallest_fleet(mean_wait: Callable[[int], float], goal: float, guess: int, most: int) -> int | None:
    """A fleet whose mean wait meets the goal, while that of a cab fewer, or of 1% fewer, does not.

    None if not even the `most` cabs meet it. Each call of `mean_wait` is a whole replay, so it makes few.

    >>> smallest_fleet(lambda cabs: 600 / cabs, 25, guess=5, most=100)
    24
    """
    too_few = 0
    enough = None
    waits = {}
    cabs = min(guess, most)
    step = _FIRST_STEP
    while True:
        waits[cabs] = mean_wait(cabs)
        if waits[cabs] <= goal:
            enough = cabs
        else:
            too_few = cabs
        if too_few == most or (enough and enough - too_few <= max(1, PRECISION * enough)):
            return enough
        if enough is None:
            cabs = min(math.ceil(too_few * step), most)
        elif not too_few:
            cabs = max(math.floor(enough / step), 1)
        else:
            share = (waits[too_few] - goal) / (waits[too_few] - waits[enough])
            # A straight line between the two says where to look. Near either end it would only creep.
            cabs = too_few + round(min(max(share, 0.25), 0.75) * (enough - too_few))
            cabs = min(max(cabs, too_few + 1), enough - 1)
        step = min(step * step, most)
