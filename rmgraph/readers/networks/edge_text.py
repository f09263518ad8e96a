"""An edge list in a text file, which may lack a header, as those that networkx writes do."""

import ast
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from rmgraph.readers.formats.delimited import delimited_table
from rmgraph.readers.formats.encoding import check_line_lengths
from rmgraph.readers.table import (
    HEADER_SEARCH_ROWS,
    NUMERIC,
    HeaderScorer,
    Row,
    Table,
    cell_text,
    table_from_rows,
)


def edge_text_table(name: str, data: bytes, scorer: HeaderScorer, weight: str) -> Table:
    """A table with a header or, failing that, lines such as `a b 5` and `a b {'length': 5}`."""
    check_line_lengths(name, data)
    first_rows = [cells for _, cells in islice(_bare_rows(data, weight), HEADER_SEARCH_ROWS)]
    has_header = any(_is_header(cells, scorer) for cells in first_rows)
    if first_rows and _is_bare_edge(first_rows[0]) and not has_header:
        return table_from_rows(name, ["source", "target", weight], _bare_rows(data, weight))
    return delimited_table(name, data, scorer)


def _is_header(cells: Sequence[Any], scorer: HeaderScorer) -> bool:
    names = re.split(r"[\s,;|]+", " ".join(map(str, cells)))
    # Two nodes may well be called `i` and `j`, but then a length follows.
    return scorer(names) > 0 and not _is_bare_edge(names)


def _is_bare_edge(cells: Sequence[Any]) -> bool:
    return len(cells) == 3 and NUMERIC.fullmatch(cell_text(cells[2])) is not None


def _bare_rows(data: bytes, weight: str) -> Iterator[Row]:
    for number, line in enumerate(data.splitlines(), start=1):
        text, brace, attributes = line.decode().strip().partition("{")
        if not text or text.startswith("#"):
            continue
        cells = _split(text)
        if brace:
            yield number, [*cells[:2], _weight_in(brace + attributes, weight)]
        else:
            yield number, cells


def _split(text: str) -> list[str]:
    if "\t" in text:
        return text.split("\t")
    if ";" in text:
        return text.split(";")
    # A single comma is a decimal mark.
    return text.split(",") if text.count(",") > 1 else text.split()


def _weight_in(literal: str, weight: str) -> object:
    """The weight in a Python dict of attributes. Other text is returned as it is, to be refused later."""
    try:
        attributes = ast.literal_eval(literal)
        fallback = attributes.get("weight") if weight == "length" else None
        return attributes.get(weight, fallback)
    except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
        return literal
