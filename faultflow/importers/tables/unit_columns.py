"""Columns that give, row by row, the unit of a model's numbers."""

import re

from faultflow.errors import InputError
from faultflow.importers.tables.cells import Row
from faultflow.importers.tables.frame import NO_COLUMN, UNIT_HEADING, Frame
from faultflow.importers.tables.model_columns import KINDS, Column
from faultflow.importers.tables.noted_units import SUBJECTS
from faultflow.importers.tables.units import Kind, Unit, plain, unit_in

_LIKE_A_RATE = re.compile(r"/ ?[hya]\b|/ ?(hr|yr|hour|year)|\bper\b|^.?fit$")


def unit_columns(frame: Frame, free: list[int], rows: list[Row]) -> list[int]:
    """Return those of the free columns that hold the units of a model's numbers."""
    return [at for at in free if _holds_units(frame, at, rows, is_beside_free=at - 1 in free)]


def _holds_units(frame: Frame, at: int, rows: list[Row], is_beside_free: bool) -> bool:
    """`Unit` may as well be the part of a plant, such as D, or the unit of a process value."""
    values = {row.cell(at) for row in rows} - {""}
    units = {text: unit for text in values if (unit := unit_in(text))}
    if _roles_named(frame.title(at)) and UNIT_HEADING.search(frame.title(at)):
        return True
    is_named = bool(UNIT_HEADING.search(frame.title(at))) or not frame.headings[at]
    if any(unit.kind is Kind.RATE for unit in units.values()):
        return is_named or len(units) == len(values)
    if not is_named or (is_beside_free and any(row.cell(at - 1)[:1].isdigit() for row in rows)):
        return False
    times = [text for text, unit in units.items() if unit.kind is Kind.TIME]
    has_times = any(len(text) > 1 or text.islower() for text in times)
    is_percentage = values == {"%"} and any("prob" in plain(text) for text in frame.headings)
    is_like_a_rate = any(_LIKE_A_RATE.search(plain(text)) for text in values)
    return (has_times and 2 * len(units) > len(values)) or is_percentage or is_like_a_rate


def _roles_named(heading: str) -> list[str]:
    return [
        role for role, words in SUBJECTS.items() if re.search(rf"\b({words})\b", plain(heading))
    ]


def units_in_row(
    frame: Frame, row: Row, columns: dict[str, Column], sources: list[int]
) -> dict[str, Unit]:
    """Return by role the units that a row has in the columns of units."""
    found: dict[str, Unit] = {}
    for at in sources:
        text = row.cell(at)
        unit = unit_in(text)
        if not text or (unit and not unit.word):
            continue
        named = _roles_named(frame.title(at))
        filled = [role for role in named or KINDS if role in columns and row.cell(columns[role].at)]
        if not filled:
            continue
        roles = [role for role in filled if unit and unit.kind in KINDS[role]]
        if len(roles) > 1 and not named:
            roles = _nearest(roles, at, columns, sources)
        if unit is None or not roles:
            raise InputError(
                f"it is not clear what '{text[:40]}' in the column '{frame.title(at)}' is the unit "
                f'of; put each unit in its heading, or say --column "{frame.title(at)}={NO_COLUMN}"'
            )
        found |= dict.fromkeys(roles, unit)
    return found


def _nearest(
    roles: list[str], at: int, columns: dict[str, Column], sources: list[int]
) -> list[str]:
    """Return the one role that a column of units can be meant for, or none if that is in doubt."""
    open_roles = [
        role
        for role in roles
        if columns[role].at + 1 == at or not (columns[role].unit or columns[role].at + 1 in sources)
    ]
    if len(open_roles) > 1:
        open_roles = [role for role in open_roles if not columns[role].unit]
    return open_roles if len(open_roles) == 1 else []
