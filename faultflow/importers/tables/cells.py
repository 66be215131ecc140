"""The cells of a table, and the numbers in them."""

import re
from collections.abc import Collection, Iterable, Sequence, Set
from enum import Flag, auto
from typing import NamedTuple

from faultflow.errors import InputError, warn

_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_CLOCK_TIME = re.compile(r"(\d{1,7}):([0-5]\d)(?::([0-5]\d))?")
_PLACEHOLDER = re.compile(
    r"[-–—?]+|#?n[/.]?a\.?|t\.?b\.?[acd]\.?|unknown|missing|no data|hold|null|nan", re.IGNORECASE
)
_POWER_OF_TEN = re.compile(r"\s?[x×*·]\s?10\^([+-]?\d+)$")
_DIGITS = re.compile(r"\d(?:[\d.,]|[\s'’](?=\d{3}))*\d|\d")


class Merged(str):
    """A text that a cell has from a merged cell above it."""


class Typed(str):
    """A cell that a workbook holds as a number. No decimal mark applies to it."""

    label = ""
    """What its number format shows with it, such as a unit."""


class Percentage(Typed):
    """One that is shown as a percentage. It holds the share: 0.05 for 5%."""


class Duration(Typed):
    """One that is shown as hours and minutes. It holds the hours."""

    label = "h"


class Look(Flag):
    """How a row of a workbook is shown."""

    PLAIN = 0
    HIDDEN = auto()
    BOLD = auto()
    STRUCK = auto()
    PARTLY_STRUCK = auto()
    SPANNING = auto()
    """Its first cell is merged over several columns."""


class Row(NamedTuple):
    line: int
    cells: list[str]
    look: Look = Look.PLAIN
    summed: Collection[int] = ()
    """The columns in which it has a formula that sums up other rows."""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells))

    @property
    def first_text(self) -> str:
        return next(filter(None, self.cells), "")

    @property
    def width(self) -> int:
        """The number of cells that are filled."""
        return sum(map(bool, self.cells))


class Span(NamedTuple):
    """Cells that are merged into one. Both ends belong to it."""

    first_line: int
    last_line: int
    first_column: int
    last_column: int


class Table(NamedTuple):
    rows: list[Row]
    """Without the empty ones."""
    delimiter: str = ""
    sheet: str = ""
    is_hidden: bool = False
    hidden_columns: Set[int] = frozenset()
    merged: Sequence[Span] = ()
    comments: Sequence[str] = ()
    """Those on the cells of the whole workbook."""


def is_placeholder(text: str) -> bool:
    """True for what people write where they have no number, such as `n/a` or `TBC`."""
    return bool(_PLACEHOLDER.fullmatch(text))


def hours_in_clock_time(text: str) -> float | None:
    """Return the hours in a text such as `8:30`, or None if it is no such text."""
    found = _CLOCK_TIME.fullmatch(text)
    if not found:
        return None
    hours, minutes, seconds = (int(part or 0) for part in found.groups())
    return hours + minutes / 60 + seconds / 3600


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
    grouped = [(line, text) for line, text in numbers if "." in text]
    if grouped and delimiter in ("\t", "|"):
        # These separators are used with either mark. Round thousands are hardly decimals.
        line, text = grouped[0]
        if all(text.endswith("00") for _, text in grouped):
            raise InputError(
                f"{line}: '{text}' may have a decimal mark or a thousands separator; {remedy}"
            )
        warn(f"the point in '{text}' (line {line}) is taken as a decimal mark, not as thousands")
    return "."


def number_in(text: str, mark: str) -> float:
    """A number that is not negative, with the given decimal mark and any thousands separators."""
    if isinstance(text, Typed) and float(text) >= 0:
        return float(text)
    text = _POWER_OF_TEN.sub(lambda power: f"e{power[1]}", text)
    group = "," if mark == "." else r"\."
    point = re.escape(mark)
    whole = rf"\d+|[1-9]\d{{0,2}}([{group}\s'’]\d{{3}})+"
    if not re.fullmatch(rf"\+?(({whole})({point}\d*)?|{point}\d+)([eE][+-]?\d+)?", text):
        raise InputError(
            f"expected a positive number with '{mark}' as its decimal mark, found '{text[:40]}'"
        )
    return float(re.sub(rf"[{group}\s'’]", "", text).replace(",", "."))
