"""Rows of cells from a CSV file or a workbook, as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Iterable
from typing import NamedTuple

from faultflow import limits
from faultflow.errors import InputError
from faultflow.files import decode
from faultflow.importers.records import clean

_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DIGITS = re.compile(r"\d[\d.,]*\d|\d")
_NO_DELIMITER = "\x1f"


class Typed(str):
    """A cell that a workbook holds as a number. No decimal mark applies to it."""


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Table(NamedTuple):
    rows: list[Row]
    """Without the empty ones."""
    delimiter: str = ""
    sheet: str = ""


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def tables_in(content: bytes, source: str, decimal: str | None = None) -> list[Table]:
    """The one table of a CSV file, or each sheet of a workbook that is not empty."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an .xls workbook, or one with a password; save it as .xlsx without one")
    if is_workbook(content):
        from faultflow.importers.tables.workbook import sheets_in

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
    """The one that most lines hold. Tabs and semicolons win over commas, which may be decimal marks."""
    lines = [line for line in re.sub(r'"[^"]*"', "_", text).splitlines()[-200:] if line]
    for delimiter in "\t;|,":
        if delimiter != decimal and 2 * sum(delimiter in line for line in lines) >= max(len(lines), 1):
            return delimiter
    return _NO_DELIMITER


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str, remedy: str) -> str:
    """The decimal mark of some cells, each given with its line. If they leave doubt, the error names the remedy."""
    numbers = [
        (line, digits[0]) for line, text in cells if not isinstance(text, Typed) and (digits := _DIGITS.search(text))
    ]
    for _, text in numbers:
        marks = re.findall("[.,]", text)
        if marks and not _GROUPED.fullmatch(text):
            is_repeated = marks.count(marks[-1]) > 1
            return {".": ",", ",": "."}[marks[-1]] if is_repeated else marks[-1]
    for line, text in numbers:
        if "," in text or ("." in text and delimiter == ";"):
            raise InputError(f"{line}: '{text}' may have a decimal mark or a thousands separator; {remedy}")
    return "."


def number_in(text: str, mark: str) -> float:
    """A number that is not negative, with the given decimal mark and any thousands separators."""
    if isinstance(text, Typed) and float(text) >= 0:
        return float(text)
    group = "," if mark == "." else r"\."
    point = re.escape(mark)
    whole = rf"\d+|[1-9]\d{{0,2}}([{group}\s'’]\d{{3}})+"
    if not re.fullmatch(rf"\+?(({whole})({point}\d*)?|{point}\d+)([eE][+-]?\d+)?", text):
        raise InputError(f"expected a positive number with '{mark}' as its decimal mark, found '{text[:40]}'")
    return float(re.sub(rf"[{group}\s'’]", "", text).replace(",", "."))
