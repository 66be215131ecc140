"""A table of results, and its text forms."""

import csv
import html
import io
import math
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Sheet:
    title: str
    header: Sequence[str]
    columns: Sequence[Any]
    notes: Sequence[str] = ()

    @classmethod
    def of(cls, title: str, columns: Mapping[str, Any], notes: Sequence[str] = ()) -> "Sheet":
        return cls(title, list(columns), list(columns.values()), notes)

    def to_text(self, most_rows: int | None = None) -> str:
        rows = [list(self.header), *self.shown_rows(most_rows)]
        widths = [max(text_width(row[at]) for row in rows) for at in range(len(self.header))]
        rows.insert(1, ["-" * width for width in widths])
        left = self.text_columns()
        lines = (
            ["  ".join(map(_padded, row, widths, left)).rstrip() for row in rows]
            if self.header
            else []
        )
        return "\n".join(
            [
                self.title,
                *([""] if lines else []),
                *lines,
                *([""] if self.notes else []),
                *self.notes,
            ]
        )

    def to_csv(self) -> str:
        output = io.StringIO()
        rows = (self.header, *zip(*self.columns))
        csv.writer(output, lineterminator="\n").writerows(
            [_csv_cell(cell) for cell in row] for row in rows
        )
        return output.getvalue()

    def to_html(self, most_rows: int | None = 40) -> str:
        sides = ["left" if is_text else "right" for is_text in self.text_columns()]

        def row(tag: str, cells: Sequence[str]) -> str:
            parts = (
                f'<{tag} style="text-align:{side}">{html.escape(c)}</{tag}>'
                for c, side in zip(cells, sides)
            )
            return f"<tr>{''.join(parts)}</tr>"

        body = "\n".join(row("td", cells) for cells in self.shown_rows(most_rows))
        table = (
            f"<table><thead>{row('th', self.header)}</thead><tbody>\n{body}</tbody></table>"
            if self.header
            else ""
        )
        notes = "".join(f'<p class="note">{html.escape(note)}</p>' for note in self.notes)
        return (
            (f"<p><strong>{html.escape(self.title)}</strong></p>" if self.title else "")
            + table
            + notes
        )

    def text_columns(self) -> list[bool]:
        return [bool(len(column)) and isinstance(column[0], str) for column in self.columns]

    def shown_rows(self, most: int | None) -> list[list[str]]:
        count = len(self.columns[0]) if self.columns else 0
        half = count if most is None or count <= most else most // 2
        places = (
            range(count) if half == count else [*range(half), None, *range(count - half, count)]
        )
        formats = [
            ".1e"
            if name == "error" or name.endswith("_error")
            else ".12g"
            if name == "time"
            else ".7g"
            for name in self.header
        ]
        return [
            ["..." if at is None else _cell(c[at], f) for c, f in zip(self.columns, formats)]
            for at in places
        ]


def _cell(value: Any, number_format: str) -> str:
    if isinstance(value, float):
        return "-" if math.isnan(value) else "0" if value == 0 else format(value, number_format)
    return "" if value is None else str(value)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run such a cell as a formula; the apostrophe keeps it text.
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else repr(float(value))
    return value


def text_width(text: str) -> int:
    return (
        len(text)
        if text.isascii()
        else sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
    )


def _padded(text: str, width: int, left: bool) -> str:
    gap = " " * (width - text_width(text))
    return text + gap if left else gap + text
