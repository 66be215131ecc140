"""Rows with numbers at the end of a table that may be results, such as `Average`, and no data."""

from collections.abc import Container

from faultflow.importers.tables import remarks
from faultflow.importers.tables.cells import Row
from faultflow.importers.tables.frame import lines_named

_MOST_ROWS_APART = 5


def footer_doubts(rows: list[Row], headed_lines: Container[int] = ()) -> list[str]:
    """Return a warning of the last rows, if they are named like results or stand apart.

    They still count, since `Scale` or `B10` may be a real item. `headed_lines` are those that follow
    the heading of a group, and so are set apart for a reason.
    """
    start = len(rows)
    while start > 1 and remarks.is_result_label(rows[start - 1].first_text):
        start -= 1
    for at in reversed(range(max(len(rows) - _MOST_ROWS_APART, 1), len(rows))):
        if rows[at].line in headed_lines:
            break
        if _stands_apart(rows[at], rows[at - 1]):
            start = min(start, at)
    lines = [row.line for row in rows[start:] if not remarks.is_total(row.first_text)]
    if not lines:
        return []
    return [f"the last rows count as data; if they are results, remove them: {lines_named(lines)}"]


def _stands_apart(row: Row, previous: Row) -> bool:
    # A row of a CSV file has the number of its last line.
    first_line = row.line - sum(cell.count("\n") for cell in row.cells)
    return first_line > previous.line + 1 or remarks.is_total(previous.first_text)
