"""What a cell of a cost table means, in a matrix and in a list of pairs alike.

A cell is a cost, or `inf` to forbid the pair, or a *gap*, such as an empty cell or `n/a`. A gap from a place
to itself counts as 0. Any other is an error, unless `--gaps forbidden` takes it for `inf`.
"""

import numpy as np

from rmgraph.metrics import Floats
from rmgraph.readers.networks.weights import parse_weights
from rmgraph.readers.options import ReadOptions
from rmgraph.readers.table import Column, cell_text

_INFINITE = ("inf", "+inf", "infinity", "+infinity", "∞")
_GAPS = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
_UNREADABLE = -1


def parse_costs(column: Column, mark: str | None) -> tuple[Floats, dict[int, str]]:
    """The costs, with NaN for a gap, and the problem of each gap and each cell that cannot be read."""
    costs, problems = parse_weights(column, mark)
    for row in list(problems):
        text = cell_text(column[row]).casefold()
        if text in _INFINITE:
            costs[row] = np.inf
            del problems[row]
        elif text in _GAPS:
            costs[row] = np.nan
        else:
            costs[row] = _UNREADABLE
    return costs, problems


def diagonal_may_be_zero(diagonal: Floats) -> bool:
    """Whether every cost from a place to itself is 0 or a gap, so that the gaps can be filled with 0.

    Where one is not, servers' and requests' places only share their names.
    """
    return not np.nan_to_num(diagonal).any()


def remaining_problem(cost: float, problem: str, options: ReadOptions) -> str | None:
    """What is still wrong with a cell that had a problem, once the diagonal has been filled."""
    if cost == _UNREADABLE:
        return problem
    if cost == 0 or options.gaps == "forbidden":
        return None
    return f"{problem} (--gaps forbidden takes that for a forbidden pair)"
