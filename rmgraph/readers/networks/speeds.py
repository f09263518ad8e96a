"""A file of speeds, as OSRM takes them and Mapbox's live files have them: from, to, km/h."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from rmgraph import limits
from rmgraph.errors import InputError
from rmgraph.metrics import Floats, Ints
from rmgraph.metrics.node_keys import node_keys, pair_keys
from rmgraph.metrics.sources import Speeds
from rmgraph.readers.cells.names import parse_places
from rmgraph.readers.cells.numbers import decimal_mark, parse_numbers
from rmgraph.readers.faults import Faults
from rmgraph.readers.formats.delimited import rows_of
from rmgraph.readers.formats.encoding import as_utf8
from rmgraph.readers.formats.files import EmptyFile, File
from rmgraph.readers.options import ReadOptions, Source
from rmgraph.readers.table import NUMERIC, Row

_WEEK = 2 + 7 * 24 * 12  # the columns of a file with a speed for every five minutes
_SLOWEST = 0.01  # km/h
_FASTEST = 1_000
_ROWS_AT_ONCE = 50_000
_ID = "a node's id"
_LARGEST_ID = 2**53  # that a float holds exactly
_MOST_TITLES = 10


class SpeedRows(NamedTuple):
    """Each row's pair of nodes, as a key, and its speed."""

    keys: Ints
    kmh: Floats
    warnings: list[str]

    def speeds(self) -> Speeds:
        """Of two rows for one pair, the last wins."""
        keys, places = np.unique(self.keys[::-1], return_index=True)
        return Speeds(keys, self.kmh[::-1][places])


def read_speeds(source: Source, options: ReadOptions, *, numbered: bool = False) -> SpeedRows:
    """If the nodes are `numbered`, as in OpenStreetMap, an id may be written like any other number."""
    warnings: list[str] = []
    keys, speeds = [np.zeros(0, np.int64)], [np.zeros(0)]
    try:
        file = File(source)
    except EmptyFile:
        return SpeedRows(keys[0], speeds[0], warnings)
    rows = _data_rows(file.name, as_utf8(file, options.encoding, warnings))
    while part := list(islice(rows, _ROWS_AT_ONCE)):
        faults = Faults(file.name, [line for line, _ in part])
        tails, heads, cells = ([row[at] if at < len(row) else "" for _, row in part] for at in range(3))
        mark = decimal_mark([cells, tails, heads] if numbered else [cells], options.decimal)
        ends = [
            _numbers(column, mark, faults) if numbered else node_keys(parse_places(column, _ID, faults))
            for column in (tails, heads)
        ]
        kmh, problems = parse_numbers(cells, mark)
        for row in np.flatnonzero((kmh != 0) & ((kmh < _SLOWEST) | (kmh > _FASTEST))).tolist():
            problems[row] = f"{kmh[row]:g} is neither 0 nor from {_SLOWEST} to {_FASTEST:,} km/h"
        faults.add_column("the speed", problems)
        faults.raise_if_any()
        keys.append(pair_keys(*ends))
        speeds.append(kmh)
    return SpeedRows(np.concatenate(keys), np.concatenate(speeds), warnings)


def _numbers(column: list[str], mark: str | None, faults: Faults) -> Ints:
    ids, problems = parse_numbers(column, mark)
    is_whole = (np.abs(ids) < _LARGEST_ID) & (ids == np.floor(ids))
    for row in np.flatnonzero(~is_whole).tolist():
        problems.setdefault(row, f"{column[row]!r} is not a whole number")
    faults.add_column(_ID, problems)
    return np.where(is_whole, ids, 0).astype(np.int64)


def _data_rows(name: str, data: bytes) -> Iterator[Row]:
    """The rows after the header and any titles above that."""
    if data.count(b"\n") > limits.SPEED_ROWS + 1:
        raise InputError(f"{name} has more than the limit of {limits.SPEED_ROWS:,} rows. Cut out your city.")
    rows = rows_of(name, data, _as_speeds)
    first = list(islice(rows, _MOST_TITLES))
    for index, (_, cells) in enumerate(first):
        if len(cells) >= _WEEK:
            raise InputError(
                f"{name} has a week's typical speeds, as Mapbox's Typical files do. Pass a file of live "
                "speeds, with one speed in each row."
            )
        if NUMERIC.fullmatch(cells[0]):
            break
        if len(cells) >= 3 and cells[2].strip():  # a title has no third cell, and a header has a word there
            del first[: 0 if NUMERIC.fullmatch(cells[2]) else index + 1]
            break
    return chain(first, rows)


def _as_speeds(cells: Sequence[str]) -> int:
    return len(cells) >= 3
