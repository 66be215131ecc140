"""What the XML of a sheet says besides its values: what is merged, hidden or summed.

The library's streaming reader gives none of that, and it is too slow to measure a large sheet.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from faultflow import limits
from faultflow.errors import InputError
from faultflow.importers.tables.cells import Span

_MOST_COLUMNS = 16_384
_ROW = re.compile(rb"<row\b[^>]*>")
_HIDDEN = re.compile(rb"""\bhidden=["'](?:1|true)["']""")
_COLUMNS = re.compile(rb"<col\b[^>]*>")
_MERGED = re.compile(rb"""<mergeCell\b[^>]*?ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_FORMULA = re.compile(rb"<c\b([^<>]*)>\s*<f\b[^<>]*?(?:/>|>([^<]*)</f>)\s*(<v\b[^<>]*>[^<])?")
_REFERENCE = re.compile(r"\$?([A-Z]{1,3})\$?\d+")
_STATISTIC = re.compile(r"\b(SUM\w*|SUBTOTAL|AGGREGATE|AVERAGE\w*|MEDIAN|MAX|MIN|STDEV[\w.]*)\(")


class SheetLayout(NamedTuple):
    last_line: int | None
    """The last row that holds a value, if the rows are numbered."""
    merged: list[Span]
    hidden_lines: set[int]
    hidden_columns: set[int]
    summed: dict[int, set[int]]
    """By line, the columns whose formula there sums up other cells of the same column."""


def layout_of(xml: bytes) -> SheetLayout:
    """Return the layout of a sheet, or refuse one that is too large or was never calculated."""
    if prefix := re.search(rb"<(\w+:)worksheet\b", xml[:5000]):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    filled = xml[: max(xml.rfind(b"</v>"), xml.rfind(b"</is>"), 0)]
    limits.require(filled.count(b"<row"), limits.CSV_ROWS, "rows in a table")
    cells = filled.count(b"<c ") + filled.count(b"<c>")
    limits.require(cells, limits.TABLE_CELLS, "cells in a table")

    last_row = _ROW.match(filled, max(filled.rfind(b"<row"), 0))
    hidden_rows = filter(_HIDDEN.search, _ROW.findall(filled) if b"hidden=" in filled else [])
    return SheetLayout(
        last_line=int(_attribute(last_row[0], "r") or 0) or None if last_row else 1,
        merged=[
            Span(int(top), int(bottom), _column(left.decode()), _column(right.decode()))
            for left, top, right, bottom in _MERGED.findall(xml, len(filled))
        ],
        hidden_lines={int(_attribute(tag, "r") or 0) for tag in hidden_rows},
        hidden_columns=set(_hidden_columns(xml[: xml.find(b"<sheetData")])),
        summed=_summed(xml) if b"<f" in xml else {},
    )


def _attribute(tag: bytes, name: str) -> str:
    found = re.search(rf"""\s{name}=["']([^"']*)""", tag.decode(errors="replace"))
    return found[1] if found else ""


def _column(letters: str) -> int:
    """Return the index from 0 of a column such as `AB`."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _hidden_columns(xml: bytes) -> Iterator[int]:
    for tag in filter(_HIDDEN.search, _COLUMNS.findall(xml)):
        first, last = (int(_attribute(tag, end)) for end in ("min", "max"))
        yield from range(first - 1, min(last, _MOST_COLUMNS))


def _summed(xml: bytes) -> dict[int, set[int]]:
    summed = defaultdict(set)
    for attributes, formula, value in _FORMULA.findall(xml):
        place = _attribute(attributes, "r")
        line = int(re.sub(r"\D", "", place) or 0)
        letters = place.rstrip("0123456789")
        if not value and _attribute(attributes, "t") in ("", "n"):
            raise InputError(
                f"{line}: the formula in {place} has no stored value; "
                "open the workbook in a spreadsheet and save it"
            )
        if _sums_its_column(formula.decode(errors="replace"), letters):
            summed[line].add(_column(letters))
    return dict(summed)


def _sums_its_column(formula: str, letters: str) -> bool:
    if "!" in formula:
        return False
    has_own_range = re.search(rf"\b{letters}\$?\d+:\$?{letters}\$?\d", formula)
    if has_own_range and _STATISTIC.search(formula):
        return "LOOKUP" not in formula and not re.search(r"\)\s*[*/]", formula)
    terms = [_REFERENCE.fullmatch(term.strip()) for term in formula.lstrip("+").split("+")]
    return len(terms) > 1 and all(term and term[1] == letters for term in terms)
