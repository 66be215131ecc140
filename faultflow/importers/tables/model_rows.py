"""The rows of a model in a table: which are faults and gates, and which are headings or notes."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from faultflow.errors import InputError, is_name, located, quoted, warn
from faultflow.importers.account import note_reading
from faultflow.importers.tables import remarks
from faultflow.importers.tables.cells import (
    Duration,
    Look,
    Percentage,
    Row,
    Typed,
    decimal_mark,
    hours_in_clock_time,
    is_placeholder,
    number_in,
)
from faultflow.importers.tables.configurations import is_configuration
from faultflow.importers.tables.footers import footer_doubts
from faultflow.importers.tables.frame import NO_COLUMN, Frame, lines_named
from faultflow.importers.tables.model_columns import (
    KINDS,
    LIVES,
    Column,
    columns_of,
    refuse_near_miss,
)
from faultflow.importers.tables.noted_units import (
    speaks_of_a_number,
    states_a_unit,
    with_units_from_notes,
)
from faultflow.importers.tables.unit_columns import unit_columns, units_in_row
from faultflow.importers.tables.units import Kind, Unit, unit_in

_BLANKS = ("", "-", "–", "—", "n/a")
_NUMBER_AND_UNIT = re.compile(
    r"(\+?[\d.,]+(?:[\s'’]\d{3})*(?:[.,]\d+)?(?:[eE][+-]?\d+|\s*[x×*·]\s*10\^[+-]?\d+)?)\s*(.*)"
)
_MOST_HEADINGS_NAMED = 20
_HOURS = Unit(Kind.TIME, "h")


class Item(NamedTuple):
    """A row that may be a fault or a gate, with its cells by role."""

    where: str
    cells: dict[str, str]
    columns: dict[str, Column]
    decimal: str
    units: dict[str, Unit]
    """Those that it has in columns of units."""
    starts_a_block: bool
    """True if a heading or an empty row stands before it."""
    is_summed: bool
    """True if its life is a formula that sums up other rows."""
    is_alone: bool
    """True if the row holds nothing but its name."""

    @property
    def name(self) -> str:
        return self.cells.get("name", "")

    @property
    def is_gate(self) -> bool:
        return "inputs" in self.cells or "gate" in self.cells

    def quantity(self, role: str) -> tuple[float, Unit | None]:
        """Return the number in a cell, with the unit that it has there or by its column."""
        text = self.cells[role]
        with located(role):
            if role != "probability" and (isinstance(text, Percentage) or text.endswith("%")):
                raise InputError("the cell is a percentage")
            if isinstance(text, Percentage):
                return float(text), None
            outer = _one_unit(self.columns[role].unit, self.units.get(role))
            value, own = _number_and_unit(text, self.decimal, outer)
            unit = own or outer
            if unit and unit.kind not in KINDS[role]:
                raise InputError(f"'{text[:40]}' is {unit.kind.value}")
            if not math.isfinite(value):
                raise InputError(f"the number {text[:40]} is out of range")
        return value, unit


def _one_unit(first: Unit | None, second: Unit | None) -> Unit | None:
    if first and second and not first.equals(second):
        raise InputError("its heading gives one unit, and its row or its number format another")
    return first or second


def _number_and_unit(text: str, mark: str, outer: Unit | None) -> tuple[float, Unit | None]:
    """Return the number in a cell, and the unit that the cell itself gives."""
    hours = float(text) if isinstance(text, Duration) else hours_in_clock_time(text)
    if hours is not None:
        if outer and not outer.equals(_HOURS):
            raise InputError("hours and minutes stand in a column that has another unit")
        return hours, _HOURS
    if isinstance(text, Typed):
        shown = unit_in(text.label)
        if shown is None and re.search(r"\d|/|per\b", text.label):
            raise InputError(f"its number format shows '{text.label}', which is no known unit")
        return number_in(text, mark), _one_unit(outer, shown if shown and shown.word else None)
    parts = _NUMBER_AND_UNIT.fullmatch(text)
    if parts and (unit := unit_in(parts[2])):
        return number_in(parts[1], mark), unit
    return number_in(text, mark), None


class ItemReader:
    """Sorts the rows of one table, and accounts for each row and column."""

    def __init__(
        self, frame: Frame, given: Mapping[str, Any], sheet_notes: list[str], asides: list[str]
    ) -> None:
        """`sheet_notes` explain all sheets. `asides` are texts elsewhere that may concern this one."""
        self._frame = frame
        self._columns = columns_of(frame, given)
        self._notes = [*(row.text for row in frame.above), *sheet_notes]
        self._sections: dict[int, str] = {}
        """By the line of each row in use, the heading that it stands under."""
        self._headed_lines: set[int] = set()
        self._inner_notes: list[Row] = []
        """The notes and headings that stand between rows in use."""
        self._rows = list(self._rows_in_use())
        if "inputs" not in self._columns:
            for doubt in footer_doubts(self._rows, self._headed_lines):
                warn(doubt)

        set_aside = {frame.find(name) for name in given if given[name].role == NO_COLUMN}
        used = {column.at for column in self._columns.values()}
        free = [
            at
            for at in range(len(frame.headings))
            if at not in used | set_aside and any(row.cell(at) for row in self._rows)
        ]
        self._unit_columns = unit_columns(frame, free, self._rows)
        unused = [at for at in free if at not in self._unit_columns]
        for at in unused:
            refuse_near_miss(frame, at, self._columns, self._rows)
        if "description" in self._columns:
            descriptions = (row.cell(self._columns["description"].at) for row in self._rows)
            asides = [*asides, *filter(speaks_of_a_number, descriptions)]
        bare = self._bare_roles()
        for row in self._inner_notes if bare else ():
            if states_a_unit(row.text):
                raise InputError(
                    f"{row.line}: '{row.text[:60]}' gives a unit within the table; "
                    "put the unit of each row in a column 'Unit'"
                )
        self._columns = with_units_from_notes(frame, self._columns, bare, self._notes, asides)
        self._account(unused, [*used, *self._unit_columns])

    def items(self, sheet: str) -> Iterator[Item]:
        """Yield the rows in use. `sheet` goes before the line in messages about them."""
        columns = self._columns
        numbers = (
            (row.line, row.cell(at))
            for row in self._rows
            for at in self._numeric
            if not hours_in_clock_time(row.cell(at))
        )
        remedy = "write it without a thousands separator"
        decimal = decimal_mark(numbers, self._frame.table.delimiter, remedy)
        lives = {columns[role].at for role in LIVES if role in columns}
        previous_line = 0
        for row in self._rows:
            with located(str(row.line)):
                cells = self._cells(row)
                units = units_in_row(self._frame, row, columns, self._unit_columns)
            yield Item(
                f"{sheet}{row.line}",
                cells,
                columns,
                decimal,
                units,
                starts_a_block=row.line > previous_line + 1,
                is_summed=not lives.isdisjoint(row.summed),
                is_alone=row.width == 1,
            )
            previous_line = row.line

    @property
    def _numeric(self) -> list[int]:
        return [column.at for role, column in self._columns.items() if role in KINDS]

    def _cells(self, row: Row) -> dict[str, str]:
        if any(row.cells[len(self._frame.headings) :]):
            raise InputError(
                "the row has more cells than there are headings; "
                "put quotes around a cell that holds the separator"
            )
        texts = {role: row.cell(column.at) for role, column in self._columns.items()}
        if texts.get("count", "").lower() == "n/a":
            raise InputError("the quantity is not known; write it, or 0")
        cells = {role: text for role, text in texts.items() if text.lower() not in _BLANKS}
        if "name" in cells and not is_name(cells["name"]):
            raise InputError("a name cannot hold a line break or a control character")
        if "component" not in self._columns and self._sections[row.line]:
            cells["component"] = self._sections[row.line]
        return cells

    def _rows_in_use(self) -> Iterator[Row]:
        rows = [row for row in self._frame.rows if not self._frame.repeats_headings(row)]
        if struck := [row.line for row in rows if Look.STRUCK in row.look]:
            warn(f"rows that are struck out are left out: {lines_named(struck)}")
        end = self._end_of_data(rows)
        section = ""
        headings = []
        for place, row in enumerate(rows):
            if Look.STRUCK in row.look:
                continue
            if place >= end or self._is_note(row):
                self._leave_out_note(row)
            elif self._is_heading(row, rows[place + 1 : place + 2]):
                section = row.text.rstrip(": ") if is_name(row.text) else ""
                headings.append(row.text)
                self._headed_lines.add(rows[place + 1].line)
            else:
                if remarks.is_note(row.first_text):
                    warn(f"line {row.line} has a number, so it is an item: '{row.text[:60]}'")
                self._sections[row.line] = section
                yield row
                continue
            if self._sections and place < end:
                self._inner_notes.append(row)
        if headings:
            note_reading(f"These rows are headings: {quoted(headings, _MOST_HEADINGS_NAMED)}")
        self._notes += headings

    def _has_data(self, row: Row) -> bool:
        """True if a row has a number or a stand-in for one, a law, or the inputs of a gate."""
        own = {role: row.cell(column.at) for role, column in self._columns.items()}
        numbers = [own[role] for role in KINDS if own.get(role)]
        has_number = any(re.match(r"\W{0,2}\d", text) or is_placeholder(text) for text in numbers)
        return has_number or "(" in own.get("law", "") or bool(own.get("inputs"))

    def _end_of_data(self, rows: list[Row]) -> int:
        """Return the index from which all rows are notes: after the data and an empty row."""
        end = len(rows)
        for at in reversed(range(1, len(rows))):
            if self._has_data(rows[at]) and not remarks.is_note(rows[at].first_text):
                break
            if rows[at].line > rows[at - 1].line + 1 or self._is_note(rows[at]):
                end = at
        return end

    def _is_note(self, row: Row) -> bool:
        if self._has_data(row):
            return False
        telling = (c.at for r, c in self._columns.items() if r not in ("description", "component"))
        first = row.first_text
        is_prose = remarks.is_note(first) or (row.width == 1 and remarks.is_prose(first))
        return is_prose or not any(row.cell(at).lower() not in _BLANKS for at in telling)

    def _leave_out_note(self, row: Row) -> None:
        self._notes.append(row.text)
        name = row.cell(self._columns["name"].at)
        has_digits = any(row.cell(at)[:1].isdigit() for at in self._numeric)
        say = (
            warn
            if has_digits or (name and not remarks.is_note(name) and name[0] not in "*#†")
            else note_reading
        )
        say(f"line {row.line} is taken as a note, and left out: '{row.text[:60]}'")

    def _is_heading(self, row: Row, following: list[Row]) -> bool:
        """True for a row that only names the group of those beneath it."""
        if not following or row.width > 1 or self._has_data(row):
            return False
        if row.text in following[0].cells or Look.SPANNING in row.look or row.text.endswith(":"):
            return True
        stands_out = Look.BOLD in row.look and Look.BOLD not in following[0].look
        if stands_out or remarks.is_section(row.text):
            warn(f"line {row.line} is taken as a heading, not as an item: '{row.text[:60]}'")
            return True
        return False

    def _bare_roles(self) -> set[str]:
        """Return the roles of which some number has no unit, in its cell, row or heading."""
        bare_lines: dict[str, int] = {}
        have_units = set()
        open_roles = [r for r in KINDS if r in self._columns and not self._columns[r].unit]
        for row in self._rows:
            with located(str(row.line)):
                in_row = units_in_row(self._frame, row, self._columns, self._unit_columns)
            for role in open_roles:
                text = row.cell(self._columns[role].at)
                unit = in_row.get(role) or (
                    unit_in(text.label) if isinstance(text, Typed) else None
                )
                if unit and unit.size != 1:
                    have_units.add(role)
                elif not unit and _is_bare(text):
                    bare_lines.setdefault(role, row.line)
        for role in sorted(have_units & bare_lines.keys()):
            heading = self._frame.title(self._columns[role].at)
            raise InputError(
                f"{bare_lines[role]}: '{heading}' has a unit in other rows, but none here"
            )
        return set(bare_lines)

    def _account(self, unused: list[int], used: list[int]) -> None:
        frame = self._frame
        sheet = f"Sheet '{frame.table.sheet}', column" if frame.table.sheet else "Column"
        meanings = {column.at: _described(role, column) for role, column in self._columns.items()}
        meanings |= dict.fromkeys(self._unit_columns, "the unit of each row")
        for at, heading in enumerate(frame.headings):
            if heading or at in unused:
                note_reading(f"{sheet} '{frame.title(at)}': {meanings.get(at, 'not used')}")
        for row in frame.above:
            note_reading(f"Line {row.line} stands above the headings: '{row.text[:60]}'")
        if unused:
            titles = (frame.headings[at] or f"column {at + 1}" for at in unused)
            warn(f"these columns are not used: {quoted(titles, len(unused))}")
        cells = (row.cell(at) for row in self._rows for at in self._numeric)
        labels = {cell.label for cell in cells if isinstance(cell, Typed) and cell.label}
        if unknown := sorted(label for label in labels if not unit_in(label)):
            warn(f"these words in number formats are no units, and are not used: {quoted(unknown)}")
        for doubt in _doubts_about_columns(frame, self._columns, self._rows) + frame.doubts(
            self._rows, used, self._numeric
        ):
            warn(doubt)


def _doubts_about_columns(frame: Frame, columns: dict[str, Column], rows: list[Row]) -> list[str]:
    doubts = []
    if "rate" in columns and "count" in columns:
        heading = frame.title(columns["rate"].at)
        if remarks.may_be_total(heading):
            doubts.append(f"'{heading}' is taken as the rate of one item, and counts for each")
    if "description" in columns and "configuration" not in columns:
        at = columns["description"].at
        if lines := [row.line for row in rows if is_configuration(row.cell(at))]:
            doubts.append(f"redundancy in a description is not used: {lines_named(lines)}")
    return doubts


def _is_bare(text: str) -> bool:
    if isinstance(text, Typed):
        return not (isinstance(text, Percentage) or unit_in(text.label))
    parts = _NUMBER_AND_UNIT.fullmatch(text)
    return bool(parts and not parts[2])


def _described(role: str, column: Column) -> str:
    if role not in ("rate", "mtbf", "mttr"):
        return f"{role}, in %" if column.unit and column.unit.word else role
    unit = column.unit or Unit(KINDS[role][0], "/h" if role == "rate" else "h")
    scale = f"{1 / unit.divisor:g} " if unit.divisor != 1 else ""
    return f"{role}, in {scale}{unit.word}" + (
        "" if column.unit else " unless a row says otherwise"
    )
