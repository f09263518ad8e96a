"""Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

from rmgraph.errors import InputError
from rmgraph.readers.faults import listing, shown
from rmgraph.readers.formats.files import File, check_size
from rmgraph.readers.table import (
    HEADER_SEARCH_ROWS,
    NUMERIC,
    Row,
    Scorer,
    Table,
    find_header,
    gather,
    label,
    no_rows,
    width,
)

SHEET_ROWS = 2**20


def workbook_table(file: File, sheet: str | None, scorer: Scorer) -> Table:
    sheets = _sheets(file)
    if sheet is None:
        sheets = [each for each in sheets if each.sheet_state == "visible"]
    else:
        titles = [each.title for each in sheets]
        sheets = [each for each in sheets if each.title.strip().casefold() == sheet.strip().casefold()]
        if not sheets:
            raise InputError(f"{file.name} has no sheet {shown(sheet)}. Pass --sheet with {listing(titles)}.")
    tops = {each: top for each in sheets if (top := list(islice(_rows(file, each), HEADER_SEARCH_ROWS)))}
    if not tops:
        raise no_rows(file.name)
    fits = {each: _fit(top, scorer) for each, top in tops.items()}
    chosen, *rivals = (each for each in fits if fits[each] == max(fits.values()))
    if rivals:
        candidates = listing(each.title for each in [chosen, *rivals])
        raise InputError(f"{file.name} has several sheets to choose from: {candidates}. Pass --sheet NAME.")
    position, _ = find_header(tops[chosen], scorer)
    header = [label(cell) for cell in tops[chosen][position][1]]
    body = islice(_rows(file, chosen), position + 1, None)
    # Cells cannot slip sideways in a sheet, so whatever stands right of the header is a note.
    body_cells = ((line, cells[: len(header)]) for line, cells in body if width(cells[: len(header)]))
    return Table(file.name, header, partial(gather, file.name, "row", header, body_cells))


def _fit(top: list[Row], scorer: Scorer) -> tuple[bool, bool]:
    """Whether a sheet has wanted columns and numbers, as a sheet of notes has not."""
    position, score = find_header(top, scorer)
    numbers = any(NUMERIC.fullmatch(label(cell)) for _, cells in top[position + 1 :] for cell in cells)
    return score > 0, numbers


def _sheets(file: File) -> list[Any]:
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
        raise _damaged(file, error) from None
    return list(book.worksheets)


def _rows(file: File, sheet: Any) -> Iterator[Row]:
    # Some writers declare a smaller range than they fill.
    sheet.reset_dimensions()
    rows = enumerate(islice(sheet.iter_rows(values_only=True), SHEET_ROWS), start=1)
    while True:
        try:
            with warnings.catch_warnings(action="ignore"):
                batch = list(islice(rows, 256))
        except Exception as error:
            raise _damaged(file, error) from None
        if not batch:
            return
        yield from ((line, cells) for line, cells in batch if width(cells))


def _damaged(file: File, error: Exception) -> InputError:
    return InputError(f"{file.name} is a damaged xlsx file ({shown(str(error))}). Save it again.")
