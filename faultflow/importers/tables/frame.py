"""A table beneath its headings, with all that stands around them. Models and lifetimes share it."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from faultflow.errors import InputError, quoted, suggestion
from faultflow.importers.tables.cells import Look, Row, Table
from faultflow.importers.tables.units import Kind, plain, unit_in

NO_COLUMN = "none"
UNIT_HEADING = re.compile(r"\b(units?|uom|u/m|scale|basis|einheit|unité)\b", re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[].*[)\]]")
_UNIT_LABEL = re.compile(r"units?:?|text|date")
_OTHER_UNIT = re.compile(r"°[cf]|cycles|km|miles|rpm|bar|[km]?hz|[km]?pa|psi|kw|mm|kg")
_NOTES_SHEET = re.compile(
    r"read ?-?me|notes?\b|legend|cover|info|about|instruction|revision|assumption|hinweis|key$",
    re.IGNORECASE,
)
_MOST_NOTE_ROWS = 200
_MOST_LINES_NAMED = 10


class Frame(NamedTuple):
    table: Table
    line: int
    """That of the headings, or 0 if there are none."""
    headings: list[str]
    """Each with its unit in brackets, if that stands in a row of units."""
    above: list[Row]
    rows: list[Row]
    """Without the row of units."""
    heading_rows: list[list[str]]
    """The cells of the headings and their units as they were written, to know them again."""

    def title(self, column: int) -> str:
        return (self.headings[column] if column < len(self.headings) else "") or str(column + 1)

    def find(self, name: str) -> int | None:
        """Return the column that has a heading, or a number from 1."""
        for headings in (self.headings, *self.heading_rows[:1]):
            spellings = [plain(heading) for heading in headings]
            if plain(name) in spellings:
                return spellings.index(plain(name))
        return int(name) - 1 if name.isdecimal() and int(name) else None

    def require(self, name: str) -> int:
        column = self.find(name)
        if column is None:
            raise InputError(f"there is no column '{name}'{suggestion(name, self.headings)}")
        return column

    def repeats_headings(self, row: Row) -> bool:
        alike = (cells for cells in self.heading_rows if cells[0] == row.cells[0])
        return any(_trimmed(row.cells) == _trimmed(cells) for cells in alike)

    def doubts(self, rows: list[Row], used: Collection[int], numeric: Collection[int]) -> list[str]:
        """Return a warning for each way in which the rows in use differ from what a user sees."""
        found = []
        if self.table.is_hidden:
            found.append(f"the sheet '{self.table.sheet}' is hidden, and is read like any other")
        if hidden := [row.line for row in rows if Look.HIDDEN in row.look]:
            found.append(f"hidden rows are read like any other: {lines_named(hidden)}")
        if columns := sorted(self.table.hidden_columns & set(used)):
            titles = quoted(map(self.title, columns))
            found.append(f"hidden columns are read like any other: {titles}")
        if struck := [row.line for row in rows if Look.PARTLY_STRUCK in row.look]:
            found.append(f"cells that are struck out are read all the same: {lines_named(struck)}")
        return found + self._merged_numbers({row.line for row in rows}, numeric)

    def _merged_numbers(self, lines: set[int], numeric: Collection[int]) -> list[str]:
        shared = []
        for span in self.table.merged:
            if span.first_line not in lines:
                continue
            columns = [at for at in numeric if span.first_column <= at <= span.last_column]
            if columns and columns != [span.first_column]:
                raise InputError(
                    f"{span.first_line}: a merged cell reaches into the column "
                    f"'{self.title(max(columns))}'; give each column its own cell"
                )
            if columns and span.last_line > span.first_line and span.first_line + 1 in lines:
                shared.append(span.first_line)
        message = f"a merged number counts for each of its rows, from {lines_named(shared)}"
        return [message] if shared else []


def framed(table: Table, place: int | None) -> Frame:
    """Return a table whose headings are the row with this index, if it has any."""
    if place is None:
        return Frame(table, 0, [], [], table.rows, [])
    header = table.rows[place]
    above = table.rows[:place]
    rows = table.rows[place + 1 :]
    unit_rows = []
    if rows and _is_row_of_units(rows[0], header):
        unit_rows.append(rows.pop(0))
    elif above and _is_row_of_units(above[-1], header) and not above[-1].cell(0):
        unit_rows.append(above.pop())
    headings = header.cells
    for units in unit_rows:
        headings = [_with_unit(text, units.cell(at), units) for at, text in enumerate(headings)]
    written = [row.cells for row in (header, *unit_rows)]
    return Frame(table, header.line, headings, above, rows, written)


def _is_row_of_units(row: Row, header: Row) -> bool:
    own = [text for at, text in enumerate(row.cells) if text and text != header.cell(at)]
    units = [text for text in own if _BRACKETED.fullmatch(text) or _is_unit(text)]
    fillers = [text for text in own if unit_in(text) or _UNIT_LABEL.fullmatch(text.lower())]
    return bool(units) and set(own) <= {*units, *fillers}


def _is_unit(text: str) -> bool:
    """A capital S or Y is more likely a status than seconds or years."""
    if _OTHER_UNIT.fullmatch(text.lower()):
        return True
    unit = unit_in(text)
    return unit is not None and unit.kind is not Kind.PLAIN and text not in ("S", "Y")


def _with_unit(heading: str, text: str, row: Row) -> str:
    if not (_is_unit(text) or _BRACKETED.fullmatch(text)) or text == heading:
        return heading
    own = _BRACKETED.search(heading)
    own_unit = unit_in(own[0]) if own else None
    if own_unit is None:
        return f"{heading} ({text.strip('()[]')})"
    if not ((unit := unit_in(text)) and unit.equals(own_unit)):
        raise InputError(f"{row.line}: the column '{heading}' has a second unit, '{text}'")
    return heading


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, text in enumerate(cells) if text), default=0)]


def lines_named(lines: list[int]) -> str:
    """Return line numbers for a message, cut short when there are many."""
    shown = ", ".join(map(str, lines[:_MOST_LINES_NAMED]))
    more = len(lines) - _MOST_LINES_NAMED
    return f"line{'s' * (len(lines) > 1)} {shown}" + (f" and {more:,} more" if more > 0 else "")


def is_notes_sheet(table: Table) -> bool:
    return bool(_NOTES_SHEET.search(table.sheet))


def notes_on_sheets(tables: Iterable[Table]) -> list[str]:
    """Return the rows of sheets such as "Read me", which may explain the others."""
    sheets = filter(is_notes_sheet, tables)
    return [row.text for table in sheets for row in table.rows[:_MOST_NOTE_ROWS]]


def sheet_named(tables: list[Table], name: str) -> Table:
    for table in tables:
        if table.sheet.casefold() == name.casefold():
            return table
    raise InputError(f"there is no sheet '{name}'; choose one of {quoted(t.sheet for t in tables)}")


def require_known_roles(columns: Mapping[str, str], roles: Collection[str]) -> None:
    """Refuse a role that a user gave to a heading, if there is no such role."""
    for heading, role in columns.items():
        if role not in (*roles, NO_COLUMN):
            raise InputError(
                f"--column '{heading}': '{role}' is none of {quoted([*roles, NO_COLUMN], 20)}"
            )
