"""Lengths and costs: finite numbers, none below zero."""

import numpy as np
from numpy.typing import NDArray

from rmgraph import limits
from rmgraph.readers.numbers import parse_numbers
from rmgraph.readers.table import Column

# What a network may call its weight when it has no `length`.
OTHER_WEIGHTS = ("weight", "distance", "cost")


def parse_weights(column: Column, mark: str | None) -> tuple[NDArray[np.float64], dict[int, str]]:
    """The values of a column, and what is wrong with each cell that is no weight."""
    values, problems = parse_numbers(column, mark)
    for row in np.flatnonzero((values < 0) | (values > limits.COORDINATE)).tolist():
        wrong = "negative" if values[row] < 0 else f"above the limit of {limits.COORDINATE:g}"
        problems[row] = f"{values[row]:.15g} is {wrong}"
    return values, problems
