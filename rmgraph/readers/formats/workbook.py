"""Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from rmgraph.errors import InputError
from rmgraph.readers.formats.files import File, check_size
from rmgraph.readers.table import (
    HEADER_SEARCH_ROWS,
    NUMERIC,
    Header,
    HeaderScorer,
    Row,
    Table,
    cell_text,
    filled_width,
    find_header,
    no_rows_error,
    table_from_rows,
)
from rmgraph.values import listing, shown

_MAX_SHEET_ROWS = 2**20


class _Candidate(NamedTuple):
    """A sheet that is not empty. The greater its `fit`, the more it looks like data, and not like notes."""

    sheet: Any
    header: Header
    fit: tuple[bool, bool]  # whether it names a wanted column, and whether it holds numbers


def workbook_table(file: File, sheet_name: str | None, scorer: HeaderScorer) -> Table:
    sheet, header, _ = _best_sheet(file, _eligible_sheets(file, sheet_name), scorer)
    names = header.names()
    below_header = islice(_rows(file, sheet), header.row + 1, None)
    # Cells cannot slip sideways in a sheet, so whatever stands right of the header is a note.
    without_notes = ((number, cells[: len(names)]) for number, cells in below_header)
    body = ((number, cells) for number, cells in without_notes if filled_width(cells))
    return table_from_rows(file.name, names, body, unit="row")


def _eligible_sheets(file: File, sheet_name: str | None) -> list[Any]:
    """The sheet that the user named or, without a name, all that are visible."""
    sheets = _load_sheets(file)
    if sheet_name is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    named = [sheet for sheet in sheets if sheet.title.strip().casefold() == sheet_name.strip().casefold()]
    if not named:
        titles = listing(sheet.title for sheet in sheets)
        raise InputError(f"{file.name} has no sheet {shown(sheet_name)}. Pass --sheet with {titles}.")
    return named


def _best_sheet(file: File, sheets: list[Any], scorer: HeaderScorer) -> _Candidate:
    candidates = []
    for sheet in sheets:
        first_rows = [cells for _, cells in islice(_rows(file, sheet), HEADER_SEARCH_ROWS)]
        if first_rows:
            header = find_header(first_rows, scorer)
            fit = (header.score > 0, _has_numbers(first_rows[header.row + 1 :]))
            candidates.append(_Candidate(sheet, header, fit))
    if not candidates:
        raise no_rows_error(file.name)
    best_fit = max(candidate.fit for candidate in candidates)
    best = [candidate for candidate in candidates if candidate.fit == best_fit]
    if len(best) > 1:
        titles = listing(candidate.sheet.title for candidate in best)
        raise InputError(f"{file.name} has several sheets to choose from: {titles}. Pass --sheet NAME.")
    return best[0]


def _has_numbers(rows: list[Sequence[Any]]) -> bool:
    return any(NUMERIC.fullmatch(cell_text(cell)) for cells in rows for cell in cells)


def _load_sheets(file: File) -> list[Any]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            members = archive.infolist()
        check_size(file.name, sum(member.file_size for member in members), len(file.content))
        if not any(member.filename.startswith("xl/") for member in members):
            raise InputError(f"{file.name} is a zip archive, not xlsx. Unpack it, or save it as xlsx or CSV.")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of its zip and XML layers through.
        raise _damaged_error(file, error) from None
    return list(book.worksheets)


def _rows(file: File, sheet: Any) -> Iterator[Row]:
    """The rows that are not empty."""
    # Some writers declare a smaller range than they fill.
    sheet.reset_dimensions()
    rows = enumerate(islice(sheet.iter_rows(values_only=True), _MAX_SHEET_ROWS), start=1)
    # Rows are read in batches, so that warnings are silenced only while openpyxl runs.
    while True:
        try:
            with warnings.catch_warnings(action="ignore"):
                batch = list(islice(rows, 256))
        except Exception as error:
            raise _damaged_error(file, error) from None
        if not batch:
            return
        yield from ((number, cells) for number, cells in batch if filled_width(cells))


def _damaged_error(file: File, error: Exception) -> InputError:
    return InputError(f"{file.name} is a damaged xlsx file ({shown(str(error))}). Save it again.")
