"""The rows of a table of lifetimes that sum up others, such as `Total` or `Mean`."""

import math
import re
from collections import defaultdict
from functools import lru_cache

from faultflow.errors import InputError
from faultflow.importers.tables import remarks
from faultflow.importers.tables.cells import Row, number_in

_STATISTIC = re.compile(
    r"(mean|average|avg|mittelwert|moyenne|median|minimum|maximum|count|std\.? ?dev\.?|mtbf|mttf"
    r"|totals?|sum)( (of )?(hours|time|life|all|units))?\s*[:=]?",
    re.IGNORECASE,
)
_EXTREME = re.compile(r"(max|min)( (of )?(hours|time|life|all|units))?\s*[:=]?", re.IGNORECASE)
_AS_ROUNDED = 1e-4


def summary_lines(rows: list[Row]) -> set[int]:
    """Return the lines of the summaries.

    `Max` may be a person, and `Average` a load. Where a label may be such a word, its row must hold
    that statistic of the other rows, or of those since the last summary, or else have empty cells.
    """
    lines = {row.line for row in rows if row.summed}
    labelled = {row.line for row in rows if any(map(_statistic_named, row.cells))} - lines
    if not labelled or len(labelled) == len(rows):
        return lines
    whole = _Statistics()
    for row in rows:
        if row.line not in lines and row.line not in labelled:
            whole.add(row)
    block = _Statistics()
    follows_summary = False
    for row in rows:
        if row.line in labelled and _is_summary(row, whole, block):
            lines.add(row.line)
        if row.line not in lines:
            block = _Statistics() if follows_summary else block
            block.add(row)
        follows_summary = row.line in lines
    return lines


def _is_summary(row: Row, whole: "_Statistics", block: "_Statistics") -> bool:
    column, name = _label_in(row)
    is_among_remarks = whole.has_remarks_at(column)
    if _is_plain_label(row.cells[column]) and (
        not is_among_remarks or row.width < whole.least_width
    ):
        return True
    is_a_person = is_among_remarks and name in ("max", "min")
    return not is_a_person and (whole.are_in(row) or block.are_in(row))


@lru_cache(maxsize=4096)
def _is_plain_label(text: str) -> bool:
    return bool(_STATISTIC.fullmatch(text)) or remarks.is_total(text)


@lru_cache(maxsize=4096)
def _statistic_named(text: str) -> str | None:
    """Return `max`, `min`, `mean` or `sum` if a cell may be the label of that."""
    if extreme := _EXTREME.fullmatch(text):
        return extreme[1].lower()
    if remarks.may_be_total(text):
        return "sum"
    return "mean" if _is_plain_label(text) else None


def _label_in(row: Row) -> tuple[int, str]:
    """Return the column of the first cell that may name a statistic, and that statistic."""
    return next((at, name) for at, text in enumerate(row.cells) if (name := _statistic_named(text)))


class _Statistics:
    """The sum, the mean and the extremes of each column of some rows."""

    def __init__(self) -> None:
        self._of: dict[int, dict[str, float]] = defaultdict(
            lambda: {"count": 0, "sum": 0.0, "mean": 0.0, "max": 0.0, "min": math.inf}
        )
        self._wordy_columns: set[int] = set()
        self.least_width = math.inf

    def add(self, row: Row) -> None:
        self.least_width = min(self.least_width, row.width)
        for column, text in enumerate(row.cells):
            number = _rough_number(text)
            if number is not None:
                own = self._of[column]
                own["count"] += 1
                own["sum"] += number
                own["mean"] = own["sum"] / own["count"]
                own["max"] = max(own["max"], number)
                own["min"] = min(own["min"], number)
            elif text:
                self._wordy_columns.add(column)

    def has_remarks_at(self, column: int) -> bool:
        """True if a column holds words, and is not the first, where labels usually stand."""
        return column > 0 and column in self._wordy_columns

    def are_in(self, row: Row) -> bool:
        """True if a row has no numbers, or holds the statistic that its label names."""
        _, name = _label_in(row)
        numbers = {at: n for at, text in enumerate(row.cells) if (n := _rough_number(text))}
        # A column of flags or counts has the same extreme in most rows.
        telling = [at for at in numbers if self._of[at]["max"] > max(self._of[at]["min"], 1)]
        return not numbers or any(
            math.isclose(numbers[at], self._of[at][name], rel_tol=_AS_ROUNDED) for at in telling
        )


def _rough_number(text: str) -> float | None:
    """Return a number with either decimal mark, which is enough to compare it with others."""
    for mark in ".," if text[:1].isdigit() else "":
        try:
            return number_in(text, mark)
        except InputError:
            continue
    return None
