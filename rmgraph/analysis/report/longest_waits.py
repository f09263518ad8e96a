"""The map of the pickups at which people waited longest, as data that figures.js draws."""

from typing import Any

import numpy as np

from rmgraph.analysis.replay.score import Score
from rmgraph.analysis.replay.trips import TripLog
from rmgraph.metrics import Ints
from rmgraph.pages.scene import Scene

_LONGEST = 0.05  # the share of the served trips that is marked


def draw_map(log: TripLog, score: Score) -> dict[str, Any] | None:
    """None if no trip could wait, or if the places have no two coordinates to draw."""
    waits = score.waits
    if waits is None or log.metric.dimensions < 2:
        return None
    served = np.flatnonzero(np.isfinite(score.costs))
    longest_first = served[np.argsort(-waits[served], kind="stable")]
    marked = int(np.ceil(_LONGEST * len(served)))
    scene = Scene(log.metric, log.pickups.tolist())
    points = scene.flat(log.pickups)

    def add_layer(kind: str, name: str, trips: Ints, is_shaded: bool = False) -> None:
        def describe(index: int) -> str:
            outcome = "expired" if kind == "unserved" else f"waited {waits[trips[index]]:,.0f} s"
            return f"Trip {trips[index] + 1:,}\n{outcome}"

        scene.add_marks(kind, name, points[trips], describe, shades=waits[trips] if is_shaded else None)

    scene.add_roads()
    add_layer("request", "Other pickups", longest_first[marked:], is_shaded=True)
    add_layer("waiting", f"The longest {_LONGEST:.0%} of the waits", longest_first[:marked])
    add_layer("unserved", "Expired", np.flatnonzero(np.isnan(score.costs)))
    caption = f"Each mark is a pickup, under {score.label}. Click the legend to show or hide a layer."
    return scene.data(caption, "Wait (s)")
