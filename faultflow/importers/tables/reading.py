"""Rows of cells from a CSV file or a workbook, as spreadsheets save them."""

import csv
import io
import re

from faultflow import limits
from faultflow.errors import InputError
from faultflow.importers.records import clean
from faultflow.importers.tables.cells import Row, Table
from faultflow.importers.tables.workbook import sheets_in
from faultflow.support.files import decode

_NO_DELIMITER = "\x1f"


def tables_in(content: bytes, source: str, decimal: str | None = None) -> list[Table]:
    """The one table of a CSV file, or each sheet of a workbook that is not empty."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "this is an .xls workbook, or one with a password; save it as .xlsx without one"
        )
    if content.startswith(b"PK\x03\x04"):
        return sheets_in(content)
    return [csv_table(decode(content, source), decimal)]


def csv_table(text: str, decimal: str | None = None) -> Table:
    limits.require(text.count("\n"), limits.CSV_ROWS, "rows in a table")
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    delimiter = declared[1] if declared else _usual_delimiter(text, decimal)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        rows = [Row(reader.line_num, [clean(cell) for cell in cells]) for cells in reader]
    except (csv.Error, ValueError) as error:
        raise InputError(f"{reader.line_num}: not valid CSV: {error}") from None
    return Table([row for row in rows[1 if declared else 0 :] if any(row.cells)], delimiter)


def _usual_delimiter(text: str, decimal: str | None) -> str:
    """The one that most lines hold.

    Tabs and semicolons win over commas, which may be decimal marks.
    """
    lines = [line.strip() for line in re.sub(r'"[^"]*"', "_", text).splitlines()[-200:]]
    lines = [line for line in lines if line]
    for delimiter in "\t;|,":
        if delimiter != decimal and 2 * sum(delimiter in line for line in lines) >= max(
            len(lines), 1
        ):
            return delimiter
    return _NO_DELIMITER
