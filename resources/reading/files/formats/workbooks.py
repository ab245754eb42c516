"""Workbooks: xlsx, xlsb, xls and ods."""

from collections.abc import Collection, Iterator
from functools import partial

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from lustrum.resources.errors import InputError, sheet_name
from lustrum.resources.reading.files.formats import grid, unread
from lustrum.resources.reading.files.formats.faulty_cells import Faults, faults_of
from lustrum.resources.reading.files.formats.grid import Grid, Sheets, Window, cell_text, column_letters
from lustrum.resources.reading.files.unpacking import Content


def is_workbook(content: Content) -> bool:
    return content.start(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def sheets(content: Content, window: Window) -> Sheets:
    content.stream.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(content.stream)
    except CalamineError as error:
        raise unread.no_workbook(content) from error
    return {name: partial(_sheet, content, book, name, window) for name in book.sheet_names}


def _sheet(content: Content, book: CalamineWorkbook, title: str, window: Window) -> list[Grid]:
    name = sheet_name(content.name, title)
    try:
        sheet = book.get_sheet_by_name(title)
        faults = faults_of(content, title)
    except InputError:
        raise
    except Exception as error:
        # Four parsers have a part in this, and a damaged file makes them raise errors of any kind.
        raise unread.no_workbook(content) from error
    cells = [[cell_text(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    _mark(cells, faults, name)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        for row in cells[top : bottom + 1]:
            if left == right < len(row):
                row[left] = cells[top][left]

    def body(identifiers: Collection[int], batched: bool) -> Iterator[pd.DataFrame]:
        yield window.crop(pd.DataFrame(cells, index=range(1, len(cells) + 1), dtype="category"))

    return [Grid(name, title, window.head(iter(cells)), window.rows.start + 1, body)]


def _mark(cells: list[list[str]], faults: Faults, name: str) -> None:
    """Write '#N/A in H3' in H3. Such a cell may lie beyond the last that has a value."""
    if not faults:
        return
    height = max(len(cells), 1 + max(row for row, _ in faults))
    width = max(max(map(len, cells), default=0), 1 + max(column for _, column in faults))
    grid.refuse_too_many(height * width, name)
    cells.extend([] for _ in range(height - len(cells)))
    for texts in cells:
        texts.extend([""] * (width - len(texts)))
    for (row, column), fault in faults.items():
        cells[row][column] = f"{fault} in {column_letters(column)}{row + 1}"
