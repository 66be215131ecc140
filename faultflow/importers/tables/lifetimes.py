"""Lifetimes in a table.

Every row and column is either used as its heading says, or named as left out.
"""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from faultflow.errors import InputError, located, quoted, warn
from faultflow.importers.tables import life_columns as words
from faultflow.importers.tables.cells import Row, Table, Typed, decimal_mark, number_in
from faultflow.importers.tables.dates import ORDERS, date_in, date_order
from faultflow.importers.tables.life_columns import Columns, is_quantity, role_of
from faultflow.importers.tables.reading import tables_in
from faultflow.support.files import PathLike, read_bytes

_SUMMARY = re.compile(
    r"((grand|sub) ?-?)?(totals?|totale|sum|summe|gesamt|somme|mean|average|avg|mittelwert|"
    r"moyenne|median"
    r"|min|minimum|max|maximum|count|std\.? ?dev\.?|mtbf|mttf)( (of )?(hours|time|life|all|"
    r"units))?\s*[:=]?",
    re.IGNORECASE,
)
_USES = {
    "time": "lifetimes",
    "lower": "last time seen working",
    "upper": "first time seen failed",
    "start": "start of each life, which is taken in hours",
    "end": "end of each life",
    "censored": "1 or yes: still working",
    "failed": "1, yes or F: failed",
    "count": "number of units",
}


class Lifetimes(NamedTuple):
    times: list[float]
    censored: list[bool]
    counts: list[float]


@dataclass
class LifeData:
    """One entry for each row that was used."""

    times: list[float] = field(default_factory=list)
    censored: list[bool] = field(default_factory=list)
    counts: list[float] = field(default_factory=list)
    after: list[float] = field(default_factory=list)
    """A failure came after this and by its time. The two are equal if the time is known."""
    notes: list[str] = field(default_factory=list)
    """Which columns were used, and what was left out."""


@dataclass(frozen=True)
class Reading:
    """What the user has said about a table."""

    columns: dict[str, str | None]
    """By role: the heading or number of its column."""
    decimal: str | None = None
    date_order: str | None = None
    as_of: str | None = None
    last_row: str | None = None
    sheet: str | None = None


def read_lifetimes(
    path: PathLike,
    *,
    time_column: str | None = None,
    censored_column: str | None = None,
    failed_column: str | None = None,
    count_column: str | None = None,
    decimal: str | None = None,
) -> Lifetimes:
    """Read lifetimes from a CSV file or a workbook, for `fit_lifetimes`.

    `fit_file` takes more kinds of table.

    Parameters
    ----------
    path
        The file. A time such as `120+` is censored.
    time_column, censored_column, failed_column, count_column
        A heading, a number from 1, or `none`. By default, columns are found by their headings.
    decimal
        `.` or `,`, where the file leaves the decimal mark in doubt.

    Returns
    -------
    The times, whether each is censored, and the number of units in each row.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("lives.csv").write_text("hours,status\\n120,F\\n340,S\\n")
    >>> read_lifetimes("lives.csv")
    Lifetimes(times=[120.0, 340.0], censored=[False, True], counts=[1, 1])
    """
    columns = {
        "time": time_column,
        "censored": censored_column,
        "failed": failed_column,
        "count": count_column,
    }
    data = read_life_data(path, Reading(columns, decimal))
    if data.after != data.times:
        raise InputError(f"{path}: its failures are known only within intervals; use fit_file()")
    return Lifetimes(data.times, data.censored, data.counts)


def read_life_data(path: PathLike, reading: Reading) -> LifeData:
    for value, what, allowed in (
        (reading.decimal, "the decimal mark", (".", ",")),
        (reading.date_order, "the order of a date", ORDERS),
        (reading.last_row, "the last row", ("data", "total")),
    ):
        if value not in (None, *allowed):
            raise InputError(f"{what} is one of {quoted(allowed)}, not '{value}'")
    with located(str(path)):
        tables = tables_in(read_bytes(path), str(path), reading.decimal)
        chosen = [table for table in tables if reading.sheet in (None, table.sheet)]
        if len(chosen) != 1:
            raise InputError(
                f"choose one of the sheets {quoted(table.sheet for table in tables)} with --sheet"
            )
        return _LifetimeReader(chosen[0], reading).data


def _has_quantity(row: Row) -> bool:
    return any(map(is_quantity, row.cells))


def _is_remark(row: Row) -> bool:
    return row.cells[0].startswith("#") and not _has_quantity(row)


def _header_place(rows: list[Row]) -> int | None:
    """The first row of words that has lifetimes under one of them.

    A row that holds a number is no header.
    """
    wordy = [at for at, row in enumerate(rows) if not _has_quantity(row)]
    filled = [at for at, row in enumerate(rows) if _has_quantity(row)]
    if not filled:
        raise InputError("no row holds a lifetime")
    for at in wordy[:100]:
        below = next((row for row in rows[at + 1 :] if not _is_remark(row)), Row(0, []))
        is_title = sum(map(bool, rows[at].cells)) < sum(map(bool, below.cells)) or _is_remark(
            rows[at]
        )
        named = (
            column
            for column, cell in enumerate(rows[at].cells)
            if role_of(cell) in ("time", "lower", "upper")
        )
        if any(is_quantity(below.cell(column)) for column in named) and not is_title:
            return at
    above = [at for at in wordy if at < filled[0]]
    return max(
        above,
        key=lambda at: (sum(map(bool, rows[at].cells)), not _is_remark(rows[at]), at),
        default=None,
    )


class _LifetimeReader:
    def __init__(self, table: Table, reading: Reading) -> None:
        self._reading = reading
        self.data = LifeData()
        self._left_out: list[tuple[Row, str]] = []
        place = _header_place(table.rows)
        above = table.rows[: place or 0]
        self._header = (
            [] if place is None else [cell.lstrip("# ") or cell for cell in table.rows[place].cells]
        )
        rows = self._without_remarks(table.rows if place is None else table.rows[place + 1 :])

        self._columns = Columns(self._header, rows, reading.columns)
        self._of = self._columns.of
        self._leave_out_titles(above)
        cells = [
            (row.line, row.cell(self._of[role]))
            for role in self._of.keys() - {"censored", "failed"}
            for row in rows
        ]
        self._order = reading.date_order or date_order(cells)
        numbers = [(line, text) for line, text in cells if not words.DATE.fullmatch(text)]
        self._mark = reading.decimal or decimal_mark(
            numbers, table.delimiter, "say --decimal . or --decimal ,"
        )
        self._units = self._heading_units()

        if reading.last_row == "total":
            self._left_out.append((rows.pop(), "a total"))
        for row in rows:
            with located(str(row.line)):
                self._add(row)
        if reading.last_row is None:
            self._ask_about_a_sum(rows[-1])
        self._explain()

    def _without_remarks(self, rows: list[Row]) -> list[Row]:
        kept = []
        for row in rows:
            if _is_remark(row):
                self._left_out.append((row, "a comment"))
            elif any(map(_SUMMARY.fullmatch, row.cells)):
                self._left_out.append((row, "a summary"))
            elif row.cells == self._header:
                self._left_out.append((row, "the headings again"))
            else:
                kept.append(row)
        if not kept:
            raise InputError("no row holds a lifetime")
        return kept

    def _leave_out_titles(self, rows: list[Row]) -> None:
        numeric = [row for row in rows if is_quantity(row.cell(self._of.get("time", 0)))]
        if len(numeric) > 1 or any(is_quantity(row.cells[0]) for row in numeric):
            raise InputError(
                f"{numeric[0].line}: this looks like a lifetime, but headings follow it; remove one"
            )
        self._left_out += [(row, "above the headings") for row in rows]

    def _heading_units(self) -> set[str]:
        headings = " ".join(
            self._columns.title(self._of[role])
            for role in self._of.keys() & {"time", "lower", "upper"}
        )
        return {
            words.UNITS[word]
            for word in re.findall("[a-z]+", headings.lower())
            if word in words.UNITS
        }

    def _add(self, row: Row) -> None:
        if self._header and any(row.cells[len(self._header) :]):
            raise InputError(
                "it has more cells than the header; is a decimal comma splitting a number?"
            )
        if re.match(r"#\s*[^\d\s]", row.cells[0]):
            raise InputError("is this row a comment? Remove it, or else its '#'")
        flags = {
            _is_censored(row.cell(self._of[role]), role)
            for role in ("censored", "failed")
            if role in self._of
        }
        if len(flags) > 1:
            raise InputError("one column says that the unit failed, and another that it did not")

        if "time" in self._of:
            time, is_open = self._duration(row.cell(self._of["time"]))
            after = time
        elif "start" in self._of:
            time, is_open = self._between_dates(row)
            after = time
        else:
            after, time, is_open = self._interval(row)
        is_censored = is_open or True in flags
        self.data.times.append(after if is_censored else time)
        self.data.after.append(after)
        self.data.censored.append(is_censored)
        self.data.counts.append(
            self._count(row.cell(self._of["count"])) if "count" in self._of else 1
        )

    def _duration(self, text: str) -> tuple[float, bool]:
        """The time in a cell, and whether a `+` marks it as censored."""
        match = words.QUANTITY.fullmatch(text)
        if isinstance(text, Typed) or not match or not is_quantity(text):
            return number_in(text, self._mark), False
        unit = words.UNITS.get(match["unit"].lower())
        if unit and self.data.times and not self._units:
            raise InputError(
                f"'{text}' has a unit, and the times above it have none; "
                "put the unit in the heading"
            )
        self._units.update([unit] if unit else [])
        if len(self._units) > 1 and unit:
            raise InputError(
                f"'{text}': the times are in {quoted(sorted(self._units))}; use one unit"
            )
        return number_in(match["number"], self._mark), bool(match["plus"])

    def _between_dates(self, row: Row) -> tuple[float, bool]:
        """The hours that a unit served, and whether it still does."""
        written_end = row.cell(self._of["end"])
        if not (written_end or self._reading.as_of):
            raise InputError(
                "it has no end date; if the unit still works, say until when with --as-of DATE"
            )
        start = date_in(row.cell(self._of["start"]), self._order)
        end = date_in(written_end or self._reading.as_of or "", self._order)
        if end < start:
            raise InputError("its end date lies before its start date")
        return (end - start).total_seconds() / 3600, not written_end

    def _interval(self, row: Row) -> tuple[float, float, bool]:
        """The bounds of a failure, and whether there is no upper one."""
        lower = self._duration(row.cell(self._of["lower"]) or "0")[0]
        written_upper = row.cell(self._of["upper"])
        if written_upper.lower() in ("", "inf", "infinity"):
            return lower, lower, True
        upper = self._duration(written_upper)[0]
        if upper < lower:
            raise InputError("its upper bound lies below its lower one")
        return lower, upper, False

    def _count(self, text: str) -> float:
        count = number_in(text, self._mark)
        if not count.is_integer():
            raise InputError(
                f"'{text}' is no number of units; if the column is no count, "
                "say --count-column none"
            )
        return count

    def _ask_about_a_sum(self, row: Row) -> None:
        *others, last = self.data.times
        if len(others) > 2 and math.isclose(last, math.fsum(others), rel_tol=1e-4):
            raise InputError(
                f"{row.line}: this is the sum of the rows above; "
                "say --last-row total or --last-row data"
            )

    def _explain(self) -> None:
        columns = self._columns
        used = [
            f"'{columns.title(self._of[role])}' ({use})"
            for role, use in _USES.items()
            if role in self._of
        ]
        self.data.notes.append(f"Columns used: {', '.join(used)}")
        if "start" in self._of and not self._of.keys() & {"censored", "failed"}:
            self.data.notes.append("Every unit with an end date is taken to have failed then")

        doubts = []
        if "censored" in self._of and columns.is_empty(self._of["censored"]):
            doubts.append(
                f"the column '{columns.title(self._of['censored'])}' is empty, "
                "so it marks none as censored"
            )
        if unused := [columns.title(at) for at in columns.unused()]:
            doubts.append(f"the columns {quoted(unused, len(unused))} are not used")
        for row, reason in sorted(self._left_out):
            message = (
                f"line {row.line} is left out as {reason}: "
                f"'{' '.join(filter(None, row.cells))[:60]}'"
            )
            (
                doubts if _has_quantity(row) and reason != "above the headings" else self.data.notes
            ).append(message)
        for doubt in doubts:
            warn(doubt)
        self.data.notes += doubts


def _is_censored(text: str, role: str) -> bool:
    if role == "censored" and text.lower() in ("", "f"):
        return False
    meanings = {
        words.RUNNING: True,
        words.FAILED: False,
        words.TRUE: role == "censored",
        words.FALSE: role == "failed",
    }
    for pattern, meaning in meanings.items():
        if re.fullmatch(pattern, text.lower()):
            return meaning
    raise InputError(f"'{text[:40]}' says neither failed nor censored; write 1 or 0, or F or S")
