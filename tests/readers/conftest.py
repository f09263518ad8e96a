import io

import pytest

from rmgraph.errors import InputError


@pytest.fixture
def write(tmp_path):
    def write(content, name="points.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def workbook(write):
    def workbook(**sheets):
        import openpyxl

        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        buffer = io.BytesIO()
        book.save(buffer)
        return write(buffer.getvalue(), "points.xlsx")

    return workbook


@pytest.fixture
def refusal():
    """The message with which a reader refuses its input."""

    def refusal(reader, *arguments, **keywords):
        with pytest.raises(InputError) as caught:
            reader(*arguments, **keywords)
        return str(caught.value)

    return refusal
