"""The cells of a table, and the numbers in them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from faultflow.errors import InputError

_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DIGITS = re.compile(r"\d[\d.,]*\d|\d")


class Typed(str):
    """A cell that a workbook holds as a number. No decimal mark applies to it."""


class Percentage(Typed):
    """One that is shown as a percentage. It holds the share: 0.05 for 5%."""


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


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str, remedy: str) -> str:
    """The decimal mark of some cells, each given with its line.

    If they leave doubt, the error names the remedy.
    """
    numbers = [
        (line, digits[0])
        for line, text in cells
        if not isinstance(text, Typed) and (digits := _DIGITS.search(text))
    ]
    for _, text in numbers:
        marks = re.findall("[.,]", text)
        if marks and not _GROUPED.fullmatch(text):
            is_repeated = marks.count(marks[-1]) > 1
            return {".": ",", ",": "."}[marks[-1]] if is_repeated else marks[-1]
    for line, text in numbers:
        if "," in text or ("." in text and delimiter in (";", "")):
            raise InputError(
                f"{line}: '{text}' may have a decimal mark or a thousands separator; {remedy}"
            )
    return "."


def number_in(text: str, mark: str) -> float:
    """A number that is not negative, with the given decimal mark and any thousands separators."""
    if isinstance(text, Typed) and float(text) >= 0:
        return float(text)
    group = "," if mark == "." else r"\."
    point = re.escape(mark)
    whole = rf"\d+|[1-9]\d{{0,2}}([{group}\s'’]\d{{3}})+"
    if not re.fullmatch(rf"\+?(({whole})({point}\d*)?|{point}\d+)([eE][+-]?\d+)?", text):
        raise InputError(
            f"expected a positive number with '{mark}' as its decimal mark, found '{text[:40]}'"
        )
    return float(re.sub(rf"[{group}\s'’]", "", text).replace(",", "."))
