"""The chart of the mean wait against the size of the fleet, as data that figures.js draws."""

from typing import Any

from rmgraph.analysis.replay.sizing import Sizing
from rmgraph.pages.words import capital, with_unit

_ROOM = 2  # a search may try a huge fleet. The chart ends at this many times the largest that matters


def chart(sizing: Sizing, shown: str, unit: str) -> dict[str, Any]:
    """Where requests could not wait, it has the mean pickup instead."""
    # If the shown rule is one of the others, its later colour wins.
    colours = {"nearest": "amber", "batch-30": "green", "rm-learn": "violet", shown: "blue"}
    largest = _ROOM * max(*sizing.fleets, *filter(None, sizing.smallest.values()), 1)
    curves: list[dict[str, Any]] = []
    for key, colour in colours.items():
        scores = sizing.scores.get(key, {})
        sizes = [cabs for cabs in sorted(scores) if cabs <= largest and scores[cabs].mean is not None]
        if sizes:
            means = [scores[cabs].burden for cabs in sizes]
            curves.append({"name": capital(scores[sizes[0]].label), "x": sizes, "y": means, "colour": colour})
    if sizing.wait is not None and curves:
        ends = [min(curve["x"][0] for curve in curves), max(curve["x"][-1] for curve in curves)]
        goal = {"name": "The wait asked for", "x": ends, "y": [sizing.wait] * 2}
        curves.append(goal | {"colour": "green", "dashed": True})
    has_waits = sizing.scores[shown][sizing.fleets[0]].waits is not None
    return {
        "curves": curves,
        "labels": ["Cabs", "Mean wait (s)" if has_waits else with_unit("Mean pickup", unit)],
        "logarithmic": False,
        "caption": "Each line joins the sizes with which its rule was replayed.",
    }
