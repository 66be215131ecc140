"""Lifetimes in a table.

Every row and column is either used as its heading says, or named as left out.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from faultflow.errors import InputError, located, quoted, warn
from faultflow.importers.tables.cells import (
    Row,
    Table,
    Typed,
    decimal_mark,
    hours_in_clock_time,
    is_placeholder,
    number_in,
)
from faultflow.importers.tables.dates import DATE, ORDERS, date_in, date_order
from faultflow.importers.tables.footers import footer_doubts
from faultflow.importers.tables.frame import NO_COLUMN, notes_on_sheets, require_known_roles
from faultflow.importers.tables.life_cells import Life, TimeReader
from faultflow.importers.tables.life_columns import FOREIGN_UNIT, ROLES, Columns, is_quantity
from faultflow.importers.tables.life_layout import (
    chosen_sheet,
    has_quantity,
    life_frame,
    sorted_rows,
    with_lists_joined,
)
from faultflow.importers.tables.reading import tables_in
from faultflow.importers.tables.statuses import Status, Statuses
from faultflow.support.files import PathLike, read_bytes

_STATUS_ROLES = ("censored", "failed")
_TIME_ROLES = ("time", "lower", "upper", "entry")
_NO_DATE = "9999"
"""The year that databases write where there is no date."""
_NO_TIME = "a unit without a time"
_ABOVE = "above the headings"
_USES = {
    "time": "lifetimes",
    "lower": "last time seen working",
    "upper": "first time seen failed",
    "start": "start of each life, which is taken in hours",
    "end": "end of each life",
    "censored": "1 or yes: still working",
    "failed": "1, yes or F: failed",
    "count": "number of units",
    "entry": "age when it was first watched",
    "unit": "unit of each time",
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
    entries: list[float] = field(default_factory=list)
    """The age from which a unit was watched. One that had failed by then would be unknown."""
    notes: list[str] = field(default_factory=list)
    """Which columns were used, and what was left out."""


@dataclass(frozen=True)
class Reading:
    """What the user has said about a table."""

    heading_by_role: dict[str, str | None]
    """A column may also be given by its number."""
    decimal: str | None = None
    date_order: str | None = None
    as_of: str | None = None
    last_row: str | None = None
    sheet: str | None = None
    role_by_heading: Mapping[str, str] = field(default_factory=dict)
    """The role `none` sets a column aside."""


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
    if any(data.entries):
        raise InputError(f"{path}: its units were first watched at some age; use fit_file()")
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
        table = chosen_sheet(tables, reading.sheet)
        others = [other for other in tables if other is not table]
        data = _LifetimeReader(table, reading, notes_on_sheets(others)).data
    if others:
        data.notes.append(f"The sheets {quoted(other.sheet for other in others)} are not used")
    if reading.sheet is None and (hidden := [other.sheet for other in others if other.is_hidden]):
        warn(f"the hidden sheets {quoted(hidden)} are not used")
    return data


class _LifetimeReader:
    def __init__(self, table: Table, reading: Reading, sheet_notes: list[str]) -> None:
        self._reading = reading
        self.data = LifeData()
        roles = {heading: role.strip().lower() for heading, role in reading.role_by_heading.items()}
        require_known_roles(roles, ROLES)
        named = _named_columns(reading.heading_by_role, roles)
        self._frame = life_frame(table, filter(None, [*named.values(), *roles]))
        self._rows, self._left_out = sorted_rows(self._frame)
        self._doubts = footer_doubts(self._rows)
        set_aside = {self._frame.require(name) for name in roles if roles[name] == NO_COLUMN}
        if not any(named.values()):
            set_aside = self._join_lists(set_aside)

        self._columns = Columns(self._frame, self._rows, named, set_aside)
        self._of = self._columns.of
        self._leave_out_titles()
        notes = [*sheet_notes, *table.comments, *(row.text for row, _ in self._left_out)]
        self._statuses = {
            role: Statuses(role, self._frame.title(self._of[role]), notes, bool(named.get(role)))
            for role in _STATUS_ROLES
            if role in self._of
        }
        self._order, self._mark = self._conventions(table.delimiter)
        headings = [self._frame.title(self._of[role]) for role in _TIME_ROLES if role in self._of]
        self._times = TimeReader(headings, self._mark)

        if reading.last_row == "total":
            self._left_out.append((self._rows.pop(), "a total"))
        for row in self._rows:
            with located(str(row.line)):
                self._add(row)
        if not self.data.times:
            raise InputError("no row holds a lifetime")
        if reading.last_row is None:
            self._ask_about_a_sum(self._rows[-1])
        self._explain()

    def _join_lists(self, set_aside: set[int]) -> set[int]:
        """Join separate lists of failures and survivors, and return the columns still set aside."""
        rows = (
            [
                row._replace(
                    cells=[text * (at not in set_aside) for at, text in enumerate(row.cells)]
                )
                for row in self._rows
            ]
            if set_aside
            else self._rows
        )
        joined = with_lists_joined(self._frame, rows)
        if joined is None:
            return set_aside
        self._frame, self._rows, reading = joined
        self._doubts.append(f"the columns {reading}")
        return set()

    def _conventions(self, delimiter: str) -> tuple[str, str]:
        """Return the order of the parts of a date, and the decimal mark."""
        columns = [at for role, at in self._of.items() if role not in (*_STATUS_ROLES, "unit")]
        cells = [(row.line, row.cell(at)) for at in columns for row in self._rows]
        order = self._reading.date_order or date_order(cells)
        numbers = [
            (line, text)
            for line, text in cells
            if not (DATE.fullmatch(text) or hours_in_clock_time(text))
        ]
        remedy = "say --decimal . or --decimal ,"
        return order, self._reading.decimal or decimal_mark(numbers, delimiter, remedy)

    def _leave_out_titles(self) -> None:
        rows = self._frame.above
        numeric = [row for row in rows if is_quantity(row.cell(self._of.get("time", 0)))]
        if len(numeric) > 1 or any(is_quantity(row.cells[0]) for row in numeric):
            raise InputError(
                f"{numeric[0].line}: this looks like a lifetime, but headings follow it; remove one"
            )
        self._left_out += [(row, _ABOVE) for row in rows]

    def _cell(self, row: Row, role: str) -> str:
        return row.cell(self._of[role]) if role in self._of else ""

    def _add(self, row: Row) -> None:
        if self._frame.headings and any(row.cells[len(self._frame.headings) :]):
            raise InputError(
                "it has more cells than the header; is a decimal comma splitting a number?"
            )
        if self._lacks_its_time(row):
            self._left_out.append((row, _NO_TIME))
            return
        if re.match(r"#\s*[^\d\s]", row.cells[0]):
            raise InputError("is this row a comment? Remove it, or else its '#'")
        statuses = {reader.of(self._cell(row, role)) for role, reader in self._statuses.items()}
        if len(statuses) > 1:
            raise InputError("one column says that the unit failed, and another that it did not")
        status = statuses.pop() if statuses else None
        life = self._life(row, status)

        is_censored = life.is_open or status is Status.RUNNING
        if status is Status.RUNNING and life.after < life.time and "lower" not in self._of:
            raise InputError("its time says that the unit failed, and its status that it did not")
        if (
            status is Status.FAILED
            and self._cell(row, "time").startswith(">")
            and "failed" in self._of
        ):
            raise InputError("its status says that the unit failed, and its time that it did not")
        after = 0 if status is Status.FAILED_BEFORE else life.after
        # Under "last inspected", a survivor was seen working until the later time.
        seen_until = life.time if self._is_inspection and not life.is_open else after
        written_entry = self._cell(row, "entry")
        written_entry = "" if written_entry in ("-", "–", "—") else written_entry
        entry = self._times.of(written_entry, self._cell(row, "unit")).time if written_entry else 0
        time = seen_until if is_censored else life.time
        if entry > time:
            raise InputError("its age at entry lies after its time, which counts from new")
        self.data.times.append(time)
        self.data.after.append(time if is_censored else max(after, entry))
        self.data.entries.append(entry)
        self.data.censored.append(is_censored)
        self.data.counts.append(self._count(self._cell(row, "count")) if "count" in self._of else 1)

    @cached_property
    def _is_inspection(self) -> bool:
        return "lower" in self._of and "inspected" in self._frame.title(self._of["lower"]).lower()

    def _lacks_its_time(self, row: Row) -> bool:
        role = "time" if "time" in self._of else "start"
        text = self._cell(row, role)
        return role in self._of and (not text or is_placeholder(text))

    def _life(self, row: Row, status: Status | None) -> Life:
        unit = self._cell(row, "unit")
        if "time" in self._of:
            return self._times.of(self._cell(row, "time"), unit)
        if "start" in self._of:
            return self._between_dates(row, status)
        lower, upper = (self._cell(row, role) for role in ("lower", "upper"))
        if self._is_inspection and not lower:
            raise InputError("it has no last inspection; write 0, or the time of the failure")
        return self._times.between(lower, upper, unit)

    def _between_dates(self, row: Row, status: Status | None) -> Life:
        """Return the hours that a unit served, and whether it still does."""
        start = date_in(self._cell(row, "start"), self._order)
        written_end = self._cell(row, "end")
        is_open = not written_end or _NO_DATE in written_end
        is_open = is_open or (status is Status.RUNNING and is_placeholder(written_end))
        if is_open and status is Status.FAILED and self._cell(row, "failed"):
            raise InputError("the unit has failed, but it has no end date")
        if not is_open or self._reading.as_of:
            end = date_in(self._reading.as_of or "" if is_open else written_end, self._order)
        elif status is Status.RUNNING:
            end = self._latest_date
        else:
            raise InputError(
                "it has no end date; if the unit still works, say until when with --as-of DATE"
            )
        if end < start:
            raise InputError("its end date lies before its start date")
        hours = (end - start).total_seconds() / 3600
        return Life(hours, hours, is_open)

    @cached_property
    def _latest_date(self) -> datetime:
        """The units that are said to be running have done so at least until this date."""
        cells = (self._cell(row, role) for row in self._rows for role in ("start", "end"))
        dates = (text for text in cells if DATE.fullmatch(text) and _NO_DATE not in text)
        latest = max(date_in(text, self._order) for text in dates)
        self._doubts.append(
            f"units that still run are counted until {latest:%Y-%m-%d}, the latest date in the "
            "table; if the records are later, say so with --as-of DATE"
        )
        return latest

    def _count(self, text: str) -> float:
        count = number_in(text, self._mark)
        is_measured = isinstance(text, Typed) and FOREIGN_UNIT.fullmatch(text.label.lower())
        if not count.is_integer() or is_measured:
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
        frame = self._frame
        uses = _USES | {
            role: ", ".join(f"{code}: {status.value}" for code, status in reader.legend.items())
            for role, reader in self._statuses.items()
            if reader.legend
        }
        used = [
            f"'{frame.title(self._of[role])}' ({uses[role]})" for role in uses if role in self._of
        ]
        self.data.notes.append(f"Columns used: {', '.join(used)}")
        if self._times.unit:
            self.data.notes.append(f"The times, and so the law, are in {self._times.unit}")
        if "start" in self._of and not self._statuses:
            self.data.notes.append("Every unit with an end date is taken to have failed then")

        numeric = [at for role, at in self._of.items() if role in (*_TIME_ROLES, "count")]
        doubts = self._doubts + frame.doubts(self._rows, self._of.values(), numeric)
        doubts += [doubt for reader in self._statuses.values() for doubt in reader.doubts()]
        if "censored" in self._of and self._columns.is_empty(self._of["censored"]):
            doubts.append(
                f"the column '{frame.title(self._of['censored'])}' is empty, "
                "so it marks none as censored"
            )
        if unused := [frame.title(at) for at in self._columns.unused()]:
            doubts.append(f"the columns {quoted(unused, len(unused))} are not used")
        has_legend = any(reader.legend for reader in self._statuses.values())
        for row, reason in sorted(self._left_out, key=lambda entry: entry[0].line):
            message = f"line {row.line} is left out as {reason}: '{row.text[:60]}'"
            tells_of_units = re.search(
                r"\d.* (running|surviv|suspen|censor|on test)", row.text.lower()
            )
            has_numbers = has_quantity(row) and reason != _ABOVE
            may_matter = reason == _NO_TIME or has_numbers or (tells_of_units and not has_legend)
            (doubts if may_matter else self.data.notes).append(message)
        for doubt in doubts:
            warn(doubt)
        self.data.notes += doubts


def _named_columns(
    by_role: Mapping[str, str | None], by_heading: Mapping[str, str]
) -> dict[str, str | None]:
    """Return the user's column for each role, from both ways of naming one."""
    named = dict(by_role)
    for heading, role in by_heading.items():
        if role != NO_COLUMN and named.get(role) not in (None, heading):
            raise InputError(f"both '{named[role]}' and '{heading}' are given as the {role} column")
        if role != NO_COLUMN:
            named[role] = heading
    return named
