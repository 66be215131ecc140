"""The times in the cells of a table of lifetimes, which must all have one unit."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from faultflow.errors import InputError, quoted
from faultflow.importers.tables.cells import Percentage, Typed, hours_in_clock_time, number_in
from faultflow.importers.tables.life_columns import INTERVAL, QUANTITY, UNITS, is_quantity


class Life(NamedTuple):
    after: float
    time: float
    """A failure came after `after` and by this. The two are equal if the time is known."""
    is_open: bool
    """True if the unit still worked at its time."""


class TimeReader:
    def __init__(self, headings: Iterable[str], mark: str) -> None:
        self._mark = mark
        self._has_bare_times = False
        self._units: set[str] = set()
        for heading in headings:
            # A unit in brackets wins over a word before it, as in `Hours (days)`.
            for part in (*re.findall(r"[(\[].*", heading), heading):
                words = re.findall("[a-z]+", re.sub(r"\bf or s\b", "", part.lower()))
                if units := {UNITS[word] for word in words if word in UNITS}:
                    self._add_heading_units(units)
                    break

    @property
    def unit(self) -> str:
        """The unit that the table states, if it states one."""
        return next(iter(self._units)) if len(self._units) == 1 else ""

    def of(self, text: str, row_unit: str) -> Life:
        """Return the life in a cell: `120`, censored as `120+` or `>120`, `<120`, or `100-120`."""
        if text == "0":  # It needs no unit.
            return Life(0, 0, False)
        if interval := INTERVAL.fullmatch(text):
            time = self.of(interval["upper"], row_unit).time
            return _interval(number_in(interval["lower"], self._mark), time)
        time, unit, mark = self._parts(text)
        self._note_unit(text, unit, row_unit)
        is_before = mark[:1] in ("<", "≤")
        return Life(0 if is_before else time, time, bool(mark) and not is_before)

    def between(self, lower: str, upper: str, row_unit: str) -> Life:
        """Return the life between two bounds, of which either may be missing."""
        after = 0 if lower in ("", "*") else self.of(lower, row_unit).time
        if upper.lower() in ("", "*", "inf", "infinity", "∞"):
            return Life(after, after, True)
        return _interval(after, self.of(upper, row_unit).time)

    def _parts(self, text: str) -> tuple[float, str, str]:
        """Return the number in a cell, its unit, and any mark such as `+` or `<`."""
        if isinstance(text, Percentage):
            raise InputError("the time is shown as a percentage")
        if isinstance(text, Typed):
            label = text.label.lower()
            is_mark = label in ("+", ">", "<")
            return number_in(text, self._mark), "" if is_mark else label, label if is_mark else ""
        if (hours := hours_in_clock_time(text)) is not None:
            return hours, "h", ""
        match = QUANTITY.fullmatch(text) if is_quantity(text) else None
        if not match:
            return number_in(text, self._mark), "", ""
        return (
            number_in(match["number"], self._mark),
            match["unit"],
            match["bound"] or match["plus"],
        )

    def _add_heading_units(self, units: set[str]) -> None:
        if self._units and self._units.isdisjoint(units):
            raise InputError(
                f"the times are in {quoted(sorted(self._units | units))}; use one unit"
            )
        self._units |= units

    def _note_unit(self, text: str, own: str, in_row: str) -> None:
        if in_row and in_row.lower() not in UNITS:
            raise InputError(
                f"'{in_row[:40]}' is no unit of time; set its column aside with --column"
            )
        units = {UNITS[word.lower()] for word in (own, in_row) if word.lower() in UNITS}
        if not units:
            self._has_bare_times = True
            return
        if self._has_bare_times and not self._units:
            raise InputError(
                f"'{text}' has a unit, and the times above it have none; "
                "put the unit in the heading"
            )
        self._units |= units
        if len(self._units) > 1:
            raise InputError(
                f"'{text}': the times are in {quoted(sorted(self._units))}; use one unit"
            )


def _interval(after: float, time: float) -> Life:
    if time < after:
        raise InputError("its upper bound lies below its lower one")
    return Life(after, time, False)
