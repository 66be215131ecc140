"""Tables as an .xlsx workbook, in which a user's text stays text."""

import io
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from faultflow import limits
from faultflow.results.sheet import Sheet, text_width

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MOST_CHARACTERS = 32_767


def workbook_of(sheets: Sequence[tuple[str, Sheet]], remarks: Sequence[str] = ()) -> bytes:
    """Each table starts in the first cell of its sheet. Titles and notes are on a last one."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    for name, sheet in sheets:
        rows = len(sheet.columns[0]) if sheet.columns else 0
        limits.require(rows, limits.CSV_ROWS, "rows in a sheet", "write CSV instead")
        page = book.create_sheet(re.sub(r"[\\/*?:\[\]']", " ", _NOT_XML.sub(" ", name))[:28])
        page.freeze_panes = "A2"
        for at, (heading, column) in enumerate(zip(sheet.header, sheet.columns), 1):
            texts = [heading, *(value for value in column[:200] if isinstance(value, str))]
            width = min(max(13, *map(text_width, texts)) + 2, 70)
            page.column_dimensions[get_column_letter(at)].width = width
        headings = [_cell(page, heading) for heading in sheet.header]
        for cell in headings:
            cell.font = Font(bold=True)
        page.append(headings)
        for row in zip(*sheet.columns):
            page.append([_cell(page, value) for value in row])

    notes = book.create_sheet("Notes")
    notes.column_dimensions["A"].width = 120
    lines = [line for _, sheet in sheets for line in (sheet.title, *sheet.notes)]
    for line in dict.fromkeys(filter(None, [*lines, *remarks])):
        notes.append([_cell(notes, line)])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _cell(page: Any, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    value = value.item() if isinstance(value, np.generic) else value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, int) and abs(value) < 10**15:
        return value
    text = _NOT_XML.sub(" ", str(value))
    limits.require(len(text), _MOST_CHARACTERS, "characters in a cell", "write CSV instead")
    cell = WriteOnlyCell(page, text)
    cell.data_type = "s"  # Otherwise a text that starts with = would be a formula.
    return cell
