"""Rows with numbers that stand apart beneath a table. They are often results, and no data."""

from collections.abc import Container

from faultflow.importers.tables import remarks
from faultflow.importers.tables.cells import Row
from faultflow.importers.tables.frame import lines_named

_MOST_ROWS = 5


def footer_of(rows: list[Row], headed_lines: Container[int] = ()) -> tuple[list[Row], list[str]]:
    """Return the rows at the end that are plainly results, and a warning of those that may be.

    `headed_lines` are those that follow the heading of a group, and so are set apart for a reason.
    """
    for start in reversed(range(max(len(rows) - _MOST_ROWS, 1), len(rows))):
        previous = rows[start - 1]
        if rows[start].line in headed_lines:
            break
        if rows[start].line > previous.line + 1 or remarks.is_total(previous.first_text):
            apart = [row for row in rows[start:] if not remarks.is_total(row.first_text)]
            figures = [row for row in apart if remarks.is_figure(row.first_text)]
            others = [row.line for row in apart if row not in figures]
            doubt = f"rows that stand apart beneath the table count as data: {lines_named(others)}"
            return figures, [doubt] if others else []
    return [], []
