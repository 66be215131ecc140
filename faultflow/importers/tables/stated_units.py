"""Units of a model's numbers that stand apart from their headings: in a note, or in a column."""

import re
from collections.abc import Iterable

from faultflow.errors import InputError, warn
from faultflow.importers.account import tell
from faultflow.importers.tables.cells import Row
from faultflow.importers.tables.frame import NO_COLUMN, UNIT_HEADING, Frame
from faultflow.importers.tables.model_columns import KINDS, Column
from faultflow.importers.tables.units import Kind, Unit, plain, unit_in

_SUBJECTS = {
    "rate": r"(failure )?rates?|λ|lambdas?",
    "mtbf": r"mt[bt]fs?|mean times? (between|to) failures?|(?<!repair )(?<!down )times|durations",
    "mttr": r"mttrs?|repair times?|(?<!repair )times|durations",
    "probability": r"probabilit(y|ies)",
}
_ANY_SUBJECT = "|".join(_SUBJECTS.values())
_STATEMENT = re.compile(
    rf"\b(?P<subjects>({_ANY_SUBJECT})(( and |, |/| & )({_ANY_SUBJECT}))*)"
    r"( (values?|figures?|data|units?))?( (are|is))?( all)?( (given|stated|expressed|quoted|shown))?"
    r"( in |: ?| ?[(\[]| ?= ?| (?=per |/))(?P<unit>[^,;()\[\]]*?)(?P<end>[,;)\]]|\.?$|\. | and )"
)
_SURE_MENTION = re.compile(
    r"\b(in|units?:?) (?P<unit>fits?|years|months|weeks|days|minutes|percent|thousands|millions)\b"
    r"|\bfpmh\b|\bper (million|billion|1e\d)|\bx? ?1e-\d\b(?=[ /)]|$)(?! ?[a-z]{4})|\(fits?\)"
)
_MENTION = re.compile(r"\bfits?\b|(\bper |/)(year|yr|annum|month|week|day)\b|[(\[]y(ea)?rs?[)\]]")


def with_units_from_notes(
    frame: Frame, columns: dict[str, Column], notes: Iterable[str], bare: set[str]
) -> dict[str, Column]:
    """Return the columns with the units that notes state, as in "All failure rates in FIT".

    `bare` are the roles that have numbers without any unit. A note that mentions a unit and does
    not plainly say for what is refused, if it could concern one of them.
    """
    stated: dict[str, Unit] = {}
    unexplained = []
    for note in notes:
        rest = plain(note)
        for statement in _STATEMENT.finditer(rest):
            unit = unit_in(statement["unit"])
            roles = [r for r, words in _SUBJECTS.items() if re.search(words, statement["subjects"])]
            if unit is None or not all(unit.kind in KINDS[role] for role in roles):
                continue
            rest = rest.replace(statement[0], " ")
            for role in bare.intersection(roles):
                if not stated.setdefault(role, unit).equals(unit):
                    raise _doubt(frame, columns, role, note)
                tell(f"The unit of '{frame.title(columns[role].at)}' comes from the note '{note}'")
        unexplained.append((note, rest))
    for role in sorted(bare - stated.keys() - {"count"}):
        _check_mentions(frame, columns, role, unexplained)
    return columns | {role: columns[role]._replace(unit=unit) for role, unit in stated.items()}


def _check_mentions(
    frame: Frame, columns: dict[str, Column], role: str, notes: list[tuple[str, str]]
) -> None:
    """Each note comes with its words that are not yet explained."""
    for note, rest in notes:
        for mention in _SURE_MENTION.finditer(rest):
            unit = unit_in(mention["unit"] or "")
            if unit.kind in KINDS[role] if unit else role == "rate" or mention["unit"]:
                raise _doubt(frame, columns, role, note)
        if role != "probability" and _MENTION.search(rest):
            heading = frame.title(columns[role].at)
            warn(f"'{heading}' is read in hours, though a note says '{note[:80]}'")


def _doubt(frame: Frame, columns: dict[str, Column], role: str, note: str) -> InputError:
    heading = frame.title(columns[role].at)
    return InputError(
        f"the note '{note[:80]}' may give the unit of '{heading}'; "
        f'say which that is, with --column "{heading}={role} (UNIT)"'
    )


def unit_columns(frame: Frame, free: list[int], rows: list[Row]) -> list[int]:
    """Return those of the free columns that hold the units of a model's numbers."""
    found = []
    for at in free:
        values = {row.cell(at) for row in rows} - {""}
        units = [unit for unit in map(unit_in, values) if unit and unit.word]
        is_named = UNIT_HEADING.search(frame.title(at)) or frame.title(at) == str(at + 1)
        has_rates = any(unit.kind is Kind.RATE for unit in units)
        looks_like_units = any(re.search(r"/ ?[hya]|\bper\b|fit\b", plain(text)) for text in values)
        is_of_another = at - 1 in free and any(row.cell(at - 1)[:1].isdigit() for row in rows)
        if is_of_another and not has_rates and not _roles_named(frame.title(at)):
            continue
        if (is_named and (units or looks_like_units)) or (has_rates and len(units) == len(values)):
            found.append(at)
    return found


def _roles_named(heading: str) -> list[str]:
    return [
        role for role, words in _SUBJECTS.items() if re.search(rf"\b({words})\b", plain(heading))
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
