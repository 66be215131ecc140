"""Tables written to files, as CSV or as workbooks with formats, merged cells and hidden rows."""

import csv
import io
import warnings
from contextlib import contextmanager
from typing import Any, NamedTuple

import openpyxl
from openpyxl.styles import Font


class Shown(NamedTuple):
    """A cell of a workbook with a number format or a font."""

    value: Any
    number_format: str | None = None
    font: Font | None = None


def struck(row):
    return [Shown(value, font=Font(strike=True)) for value in row]


def as_csv(path, rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    path.write_text(text.getvalue(), encoding="utf-8")
    return path


def as_workbook(path, rows, *, merged=(), hidden_rows=(), hidden_columns=(), **other_sheets):
    """A further sheet is hidden if its name starts with `old`."""
    book = openpyxl.Workbook()
    _fill(book.active, rows)
    for cells in merged:
        book.active.merge_cells(cells)
    for line in hidden_rows:
        book.active.row_dimensions[line].hidden = True
    for letter in hidden_columns:
        book.active.column_dimensions[letter].hidden = True
    for name, own in other_sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name.startswith("old") else "visible"
        _fill(sheet, own)
    book.save(path)
    return path


def _fill(sheet, rows):
    for line, row in enumerate(rows, 1):
        for column, content in enumerate(row, 1):
            shown = content if isinstance(content, Shown) else Shown(content)
            cell = sheet.cell(line, column, shown.value)
            cell.number_format = shown.number_format or cell.number_format
            if shown.font:
                cell.font = shown.font


@contextmanager
def warnings_said():
    """The list has the text of each warning once the block has ended."""
    said = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield said
    said += [str(warning.message) for warning in caught]
