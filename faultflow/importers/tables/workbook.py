"""The cells of an .xlsx workbook. No formula is evaluated: its stored value is read."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

from faultflow import limits
from faultflow.errors import FaultflowError, InputError
from faultflow.importers.records import clean
from faultflow.importers.tables.cells import Percentage, Row, Table, Typed

warnings.filterwarnings(
    "ignore", category=UserWarning, module="openpyxl"
)  # They concern styles and extensions.


def sheets_in(content: bytes) -> list[Table]:
    from openpyxl import load_workbook

    try:
        _check_archive(content)
        values = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        formulas = load_workbook(io.BytesIO(content), read_only=True)
        tables = [
            Table(list(_rows(sheet, formulas[sheet.title])), sheet=sheet.title)
            for sheet in values.worksheets
        ]
    except (FaultflowError, MemoryError):
        raise
    except Exception as error:  # A damaged file makes the library raise errors of every kind.
        raise InputError(f"not a workbook that can be read: {str(error)[:200]}") from None
    if not any(table.rows for table in tables):
        raise InputError("the workbook is empty")
    return [table for table in tables if table.rows]


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        limits.require(
            sum(member.file_size for member in members),
            limits.UNPACKED_BYTES,
            "bytes in an archive",
        )
        for member in members:
            if member.filename.endswith((".xml", ".rels")) and b"<!ENTITY" in archive.read(member):
                raise InputError(f"{member.filename}: XML entities are not accepted")


def _rows(sheet: Any, with_formulas: Any) -> Iterator[Row]:
    # The size that a sheet declares is often wrong, and would cut its rows short.
    sheet.reset_dimensions()
    with_formulas.reset_dimensions()
    count = 0
    for line, (cells, sources) in enumerate(zip(sheet.iter_rows(), with_formulas.iter_rows()), 1):
        count += len(cells)
        limits.require(line, limits.CSV_ROWS, "rows in a table")
        limits.require(count, limits.TABLE_CELLS, "cells in a table")
        for cell, source in zip(cells, sources):
            if cell.value is None and source.data_type == "f" and cell.data_type == "n":
                raise InputError(
                    f"{line}: the formula in {source.coordinate} has no stored value; "
                    "open the workbook in a spreadsheet and save it"
                )
        texts = [_shown(cell) for cell in cells]
        if any(texts):
            yield Row(line, texts)


def _shown(cell: Any) -> str:
    text = _text(cell.value)
    is_percentage = isinstance(text, Typed) and re.search(r'(?<!["\\])%', cell.number_format or "")
    return Percentage(text) if is_percentage else text


def _text(value: Any) -> str:
    if isinstance(value, datetime | date):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return Typed(repr(value).removesuffix(".0"))
    return "" if value is None else clean(str(value))
