"""A table of costs from servers' places to requests' places, as a matrix or as a list of pairs."""

from collections.abc import Callable, Sequence
from functools import partial

from rmgraph.errors import InputError
from rmgraph.metrics.sources import Costs
from rmgraph.readers.formats.detection import open_table
from rmgraph.readers.formats.frames import is_frame, is_path
from rmgraph.readers.networks import cost_matrix, cost_pairs, matrix_tables
from rmgraph.readers.networks.weights import chosen_columns
from rmgraph.readers.options import DEFAULTS, ReadOptions, Source
from rmgraph.readers.table import Table


def read_costs(
    source: Source, options: ReadOptions = DEFAULTS, warn: Callable[[str], object] | None = None
) -> Costs:
    """Read a cost table from a file, a DataFrame or an array, whose places are then 0, 1, 2 and so on.

    No row of it can be skipped: every pair needs a cost, or `inf` to forbid it.
    """
    chosen = chosen_columns(options.columns, "length")
    table = _open(source, chosen, options)
    if positions := cost_pairs.find_columns(table, chosen):
        costs = cost_pairs.read(table, positions, options)
    elif is_frame(source):
        costs = cost_matrix.read(matrix_tables.from_frame(source, table), options)
    else:
        costs = cost_matrix.read(table, options)
    if not costs.cells.size:
        raise InputError(
            f"{table.name} has no costs. It needs a header of requests' places, and a row for each "
            "server's place."
        )
    table.report_warnings(warn)
    return costs


def _open(source: Source, chosen: dict[str, str], options: ReadOptions) -> Table:
    if not (is_path(source) or is_frame(source)):
        return matrix_tables.from_rows("the array", source)

    def score_header(names: Sequence[str]) -> int:
        return len(cost_pairs.find_place_columns(names, chosen))

    from_json = partial(matrix_tables.from_json, weight=chosen.get("cost"))
    return open_table(source, options, score_header, from_json=from_json)
