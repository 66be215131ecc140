"""The columns of a model in a table, known by their headings."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from faultflow.errors import InputError, located, suggestion, warn
from faultflow.importers.tables.cells import Row, Table
from faultflow.importers.tables.configurations import is_configuration
from faultflow.importers.tables.frame import NO_COLUMN, Frame, require_known_roles
from faultflow.importers.tables.units import Kind, Unit, plain, unit_in

_HEADINGS = {
    "name": "name",
    "gate": "gate|gate type",
    "inputs": "inputs?",
    "rate": "failure rate|rate|lambda|λ",
    "mtbf": "mtbf|mttf",
    "probability": "probability",
    "law": "law",
    "mttr": "mttr",
    "count": "quantity|qty|count",
    "component": "component",
    "description": "description",
}
_NUMBERED = r"( (no|nr|number|id|name))?"
_OTHER_HEADINGS = (
    ("name", rf"(equipment )?tag{_NUMBERED}"),
    ("name", "ref(erence)?\\.? ?des(ignator)?|designator|(basic )?event( name)?|fault( name)?"),
    ("name", "(equipment|item|part|component|asset) name"),
    ("name", rf"equipment{_NUMBERED}|asset{_NUMBERED}|part{_NUMBERED}|item|id"),
    ("rate", "failure rates|failure rate,? λ|hazard rate|fit|fit rate|fpmh"),
    ("mtbf", "mean time (between|to) failures?"),
    ("probability", "failure probability|probability of failure|prob"),
    ("mttr", "mean time to (repair|restore|restoration)|(mean )?repair time"),
    ("count", "(number|no\\.?) (of (units|items|parts)|off|installed)|pcs|installed quantity"),
)
"""Each of these is used only if no column has that role by an earlier heading."""

ROLES = (*_HEADINGS, "configuration")
LIVES = ("rate", "mtbf", "probability", "law")
KINDS = {
    "rate": (Kind.RATE,),
    "mtbf": (Kind.TIME,),
    "probability": (Kind.PLAIN, Kind.PERCENTAGE),
    "mttr": (Kind.TIME,),
    "count": (Kind.PLAIN,),
}
"""The roles that hold numbers, with the kinds of unit that each may have."""
_ROWS_TO_SEARCH = 50
_CONFIGURATION = re.compile(r"\b(config|redundan|sparing|voting|arrangement)")


class Column(NamedTuple):
    at: int
    unit: Unit | None = None


class _Heading(NamedTuple):
    role: str
    unit: str
    rank: int
    """0 for a usual heading, and more for one that counts only where the usual is missing."""


@lru_cache(maxsize=4096)
def _understood(heading: str) -> _Heading | None:
    """Return the role and the unit in a heading such as `MTBF (y)` or `Failure rate per year`."""
    text = re.sub(r" ?\((λ|lambda|mtbf|mttf|mttr)\)", "", plain(heading)).rstrip(":* ")
    for rank, role, pattern in (
        *((0, role, pattern) for role, pattern in _HEADINGS.items()),
        *((rank, *entry) for rank, entry in enumerate(_OTHER_HEADINGS, 2)),
    ):
        found = re.fullmatch(rf"(?P<words>{pattern})\.?(?P<rest>[ ,(\[/%].*|)", text)
        if not found:
            continue
        rest = found["rest"].strip(" ,")
        if bracketed := re.fullmatch(r"[(\[](.*)[)\]]", rest):
            return _Heading(role, bracketed[1].strip(), rank)
        if not rest:
            is_own_unit = found["words"].startswith(("fit", "fpmh"))
            return _Heading(role, found["words"].split()[0] if is_own_unit else "", rank)
        # In `MTBF / h`, the slash only sets off the unit.
        rest = rest if role == "rate" else rest.lstrip("/ ")
        if (unit := unit_in(rest)) and unit.kind in KINDS.get(role, ()) and unit.word:
            return _Heading(role, rest, max(rank, 1))
    return None


def roles_given(columns: Mapping[str, str]) -> dict[str, _Heading]:
    """Return, by heading, what the user has said of some columns, such as `rate (FIT)`."""
    given = {}
    for heading, meaning in columns.items():
        role, _, unit = plain(meaning).partition("(")
        understood = _understood(role.strip()) if role.strip() not in ROLES else None
        role = understood.role if understood else role.strip()
        require_known_roles({heading: role}, ROLES)
        given[heading] = _Heading(role, unit.rstrip(") "), -1)
    return given


def heading_place(table: Table, given: Mapping[str, _Heading]) -> int | None:
    """Return the index of the first row with headings for a name, and for a life or a gate."""
    by_spelling = {plain(heading): meaning for heading, meaning in given.items()}
    for place, row in enumerate(table.rows[:_ROWS_TO_SEARCH]):
        meanings = (
            by_spelling.get(plain(cell)) or by_spelling.get(str(at)) or _understood(cell)
            for at, cell in enumerate(row.cells, 1)
            if cell and not cell[0].isdigit()
        )
        roles = {meaning.role for meaning in meanings if meaning}
        if roles & {"name", "component", "description"} and roles & {*LIVES, "inputs", "gate"}:
            return place
    return None


def columns_of(frame: Frame, given: Mapping[str, _Heading]) -> dict[str, Column]:
    """Return the column of each role that a table has."""
    meanings = {at: _understood(heading) for at, heading in enumerate(frame.headings)}
    for heading, meaning in given.items():
        if (at := frame.find(heading)) is not None:
            meanings[at] = meaning._replace(unit=meaning.unit or _unit_of(frame.title(at)))
    known = [(at, meaning) for at, meaning in meanings.items() if meaning]
    columns: dict[str, Column] = {}
    ranks: dict[str, int] = {}
    with located(str(frame.line)):
        for at, (role, unit, rank) in sorted(known, key=lambda entry: entry[1].rank):
            if ranks.get(role) == rank:
                raise InputError(
                    f"the columns '{frame.title(columns[role].at)}' and '{frame.title(at)}' mean "
                    f"the same; set one aside with --column {at + 1}={NO_COLUMN}"
                )
            has_life = any(ranks.get(life, rank) <= 0 for life in LIVES)
            is_second_life = (
                role in LIVES and rank > 0 and has_life and _overlaps(frame, at, columns)
            )
            if role != NO_COLUMN and role not in columns and not is_second_life:
                columns[role] = Column(at, _checked_unit(role, unit, frame.title(at)))
                ranks[role] = rank
    if "name" not in columns:
        stand_in = next((role for role in ("component", "description") if role in columns), None)
        if stand_in is None:
            raise InputError(f'{frame.line}: no column has the names; say --column "HEADING=name"')
        columns["name"] = columns.pop(stand_in)
    if "configuration" not in columns:
        free = (at for at, meaning in meanings.items() if not meaning)
        if found := [at for at in free if _holds_configurations(frame, at)]:
            columns["configuration"] = Column(found[0])
    return columns


def _overlaps(frame: Frame, at: int, columns: dict[str, Column]) -> bool:
    """True if each row that has a value in a column has a life in another one already."""
    lives = [column.at for role, column in columns.items() if role in LIVES]
    return all(any(map(row.cell, lives)) for row in frame.rows if row.cell(at))


def _unit_of(heading: str) -> str:
    """Return the unit in a heading that is not understood otherwise, as in `Ausfallrate [FIT]`."""
    if understood := _understood(heading):
        return understood.unit
    if bracketed := re.search(r"[(\[]([^()\[\]]*)[)\]]\W*$", heading):
        return bracketed[1]
    words = plain(heading).split()
    endings = (" ".join(words[start:]) for start in range(len(words)))
    return next((ending for ending in endings if (unit := unit_in(ending)) and unit.word), "")


def _holds_configurations(frame: Frame, at: int) -> bool:
    found = [row.cell(at) for row in frame.rows if is_configuration(row.cell(at))]
    if _CONFIGURATION.search(plain(frame.title(at))):
        return bool(found)
    # `3+1` may as well be poles or ports.
    telling = [text for text in found if text[0].isdigit() and "+" not in text]
    if 2 * len(telling) <= len(frame.rows):
        return False
    warn(f"the column '{frame.title(at)}' is taken to give the redundancy of each row")
    return True


def _checked_unit(role: str, text: str, heading: str) -> Unit | None:
    if not text or role not in (*KINDS, "law"):
        return None
    unit = unit_in(text)
    if role == "law" and unit and unit.equals(Unit(Kind.TIME, "h")):
        return None
    if unit is None or unit.kind not in KINDS.get(role, ()):
        raise InputError(
            f"'{heading}': this column cannot have the unit '{text}'; say what it holds, "
            f'with --column "{heading}={role} (UNIT)"'
        )
    return unit


def refuse_near_miss(frame: Frame, at: int, columns: dict[str, Column], rows: list[Row]) -> None:
    """Refuse a column that is not used, if the numbers would likely be wrong without it."""
    heading = frame.title(at)
    words = re.sub(r"[(\[].*", "", heading).strip()
    for known, role in (
        ("Quantity", "count"),
        ("Qty", "count"),
        ("MTTR", "mttr"),
        ("Inputs", "inputs"),
        ("Probability", "probability"),
    ):
        is_near = suggestion(words, [known]) and abs(len(words) - len(known)) <= 2
        is_longer = re.match(rf"{known}\b", words, re.IGNORECASE)
        is_wanted = role not in columns and (
            role == "inputs" or any(row.cell(at)[:1].isdigit() for row in rows)
        )
        if is_wanted and (is_longer or (is_near and known != "Qty")):
            raise InputError(
                f"{frame.line}: the heading '{heading}' is unknown; write '{known}', with any unit "
                f'in parentheses, or say --column "{heading}={role}" or "{heading}={NO_COLUMN}"'
            )
