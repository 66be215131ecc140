"""The cells of an .xlsx workbook. No formula is evaluated: its stored value is read."""

import html
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

from faultflow import limits
from faultflow.errors import FaultflowError, InputError
from faultflow.importers.records import clean
from faultflow.importers.tables.cells import (
    Duration,
    Look,
    Merged,
    Percentage,
    Row,
    Span,
    Table,
    Typed,
)
from faultflow.importers.tables.number_formats import number_format
from faultflow.importers.tables.sheet_layout import SheetLayout, layout_of

warnings.filterwarnings(
    "ignore", category=UserWarning, module="openpyxl"
)  # They concern styles and extensions.

_HOUR = timedelta(hours=1)


def sheets_in(content: bytes) -> list[Table]:
    from openpyxl import load_workbook

    try:
        layouts = _checked_layouts(content)
        comments = _comments(content)
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        tables = [_table(sheet, layouts[sheet._worksheet_path]) for sheet in book.worksheets]
    except (FaultflowError, MemoryError):
        raise
    except Exception as error:  # A damaged file makes the library raise errors of every kind.
        raise InputError(f"not a workbook that can be read: {str(error)[:200]}") from None
    if not any(table.rows for table in tables):
        raise InputError("the workbook is empty")
    return [table._replace(comments=comments) for table in tables if table.rows]


def _checked_layouts(content: bytes) -> dict[str, SheetLayout]:
    """Return the layout of each sheet by its path in the archive, before any is parsed."""
    layouts = {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        limits.require(
            sum(member.file_size for member in members),
            limits.UNPACKED_BYTES,
            "bytes in an archive",
        )
        for member in members:
            if not member.filename.endswith((".xml", ".rels")):
                continue
            xml = archive.read(member)
            if b"<!ENTITY" in xml:
                raise InputError(f"{member.filename}: XML entities are not accepted")
            if re.search(rb"<(\w+:)?worksheet\b", xml[:5000]):
                layouts[member.filename] = layout_of(xml)
    return layouts


def _comments(content: bytes) -> list[str]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [
            name for name in archive.namelist() if re.search(r"comments?\d*\.xml$", name, re.I)
        ]
        xml = b"".join(map(archive.read, names)).decode(errors="replace")
    texts = (text.partition("</text>")[0] for text in xml.split("<text>")[1:])
    return [html.unescape(re.sub(r"<[^<>]*>", "", text)) for text in texts]


def _table(sheet: Any, layout: SheetLayout) -> Table:
    rows = {row.line: row for row in _rows(sheet, layout)}
    for span in layout.merged:
        _fill(rows, span)
    is_hidden = sheet.sheet_state != "visible"
    return Table(
        list(rows.values()), "", sheet.title, is_hidden, layout.hidden_columns, layout.merged
    )


def _rows(sheet: Any, layout: SheetLayout) -> Iterator[Row]:
    # The size that a sheet declares is often wrong, and would cut its rows short.
    sheet.reset_dimensions()
    count = 0
    for line, cells in enumerate(sheet.iter_rows(max_row=layout.last_line), 1):
        count += len(cells)
        limits.require(line, limits.CSV_ROWS, "rows in a table")
        limits.require(count, limits.TABLE_CELLS, "cells in a table")
        texts = [_shown(cell) for cell in cells]
        if any(texts):
            look = _look([cell.font for cell, text in zip(cells, texts) if text])
            if line in layout.hidden_lines:
                look |= Look.HIDDEN
            yield Row(line, texts, look, layout.summed.get(line, ()))


def _look(fonts: list[Any]) -> Look:
    look = Look.BOLD if fonts[0].b else Look.PLAIN
    are_struck = [font.strike for font in fonts]
    if any(are_struck):
        look |= Look.STRUCK if all(are_struck) else Look.PARTLY_STRUCK
    return look


def _fill(rows: dict[int, Row], span: Span) -> None:
    """Give the value of a merged cell to each of its rows that has something of its own."""
    first = rows.get(span.first_line)
    column = span.first_column
    if first is None or not first.cell(column):
        return
    if span.last_column > column and not any(first.cells[:column]):
        rows[first.line] = first._replace(look=first.look | Look.SPANNING)
    for line in range(span.first_line + 1, min(span.last_line, next(reversed(rows))) + 1):
        if line in rows:
            cells = rows[line].cells
            cells += [""] * (column + 1 - len(cells))
            value = first.cells[column]
            cells[column] = value if isinstance(value, Typed) else Merged(value)


def _shown(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime | time | timedelta) and (span := _as_duration(value, cell)):
        return Duration(_digits(span / _HOUR))
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        return clean(str(value))
    shown = number_format(cell.number_format or "")
    if shown.is_percentage:
        return Percentage(_digits(value))
    # With a unit, a value that is shown in thousands means what it shows.
    text = Typed(_digits(value * shown.shown_scale if shown.label[1:] else value))
    text.label = shown.label if shown.label[1:] or shown.shown_scale == 1 else ""
    return text


def _as_duration(value: datetime | time | timedelta, cell: Any) -> timedelta | None:
    """Return the length of time in a cell that shows no day, month or year."""
    from openpyxl.utils.datetime import to_excel

    if isinstance(value, timedelta):
        return value
    if isinstance(value, time):
        return datetime.combine(date.min, value) - datetime.min
    code = re.sub(r'"[^"]*"|\[[^\]]*\]', "", cell.number_format.lower())
    is_clock_time = ":" in code and not re.search("[dy]", code) and value.year < 1950
    return timedelta(days=to_excel(value, cell.parent.parent.epoch)) if is_clock_time else None


def _digits(number: float) -> str:
    return repr(number).removesuffix(".0")
