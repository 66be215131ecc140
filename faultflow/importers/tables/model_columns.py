"""The columns of a model in a table, known by their headings."""

import re
import unicodedata
from typing import NamedTuple

from faultflow.errors import InputError, quoted, suggestion, warn
from faultflow.importers.tables.cells import Row, Table
from faultflow.support.units import HOURS

_HEADINGS = {
    "name": "name",
    "gate": "gate",
    "gate type": "gate",
    "inputs": "inputs",
    "input": "inputs",
    "failure rate": "rate",
    "rate": "rate",
    "lambda": "rate",
    "λ": "rate",
    "mtbf": "mtbf",
    "mttf": "mtbf",
    "probability": "probability",
    "law": "law",
    "mttr": "mttr",
    "quantity": "count",
    "qty": "count",
    "count": "count",
    "component": "component",
    "description": "description",
}
LIVES = ("rate", "mtbf", "probability", "law")
_PER = r"(?:1|failures?|f)? ?(?:/|per) ?"
_MULTIPLES = {"": "1", "million": "1e6", "billion": "1e9", "1000": "1e3"}
_ROWS_TO_SEARCH = 50


class Column(NamedTuple):
    at: int
    unit: str = ""
    """As the model language writes it."""
    divisor: float = 1.0


def _role_and_unit(heading: str) -> tuple[str | None, str]:
    powers = heading.replace("⁻¹", "^-1").replace("10⁶", "1e6").replace("10⁹", "1e9")
    words = unicodedata.normalize("NFKC", powers).lower().replace("_", " ").split()
    text = " ".join(words).rstrip(":")
    parts = re.fullmatch(r"(.*?) ?(?:[(\[](.*)[)\]])?", text)
    assert parts
    return _HEADINGS.get(parts[1].rstrip(".")), (parts[2] or "").strip()


def heading_row(table: Table) -> Row | None:
    """The row that has `Name` and another known heading. Title rows may stand above it."""
    for row in table.rows[:_ROWS_TO_SEARCH]:
        roles = {_role_and_unit(cell[:200])[0] for cell in row.cells} - {None}
        if "name" in roles and len(roles) > 1:
            return row
    return None


def columns_of(headings: Row, rows: list[Row]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    left_out = []
    for index, heading in enumerate(headings.cells):
        role, unit = _role_and_unit(heading[:200])
        if role in columns:
            other = headings.cell(columns[role].at)
            raise InputError(
                f"{headings.line}: the columns '{other}' and '{heading}' mean the same"
            )
        if role:
            columns[role] = _column(index, role, unit, headings)
        elif any(row.cell(index) for row in rows):
            _refuse_near_miss(heading, headings.line)
            left_out.append(heading or f"column {index + 1}")
    for row in rows:
        if any(row.cells[len(headings.cells) :]):
            raise InputError(
                f"{row.line}: the row has more cells than there are headings; "
                "put quotes around a cell that holds the separator"
            )
    if left_out:
        warn(f"these columns are not used: {quoted(left_out)}")
    return columns


def _refuse_near_miss(heading: str, line: int) -> None:
    """Without such a column the numbers would be wrong, so a warning is too little."""
    words = re.sub(r"[(\[].*", "", heading).strip()
    for known in ("Quantity", "MTTR", "Inputs", "Probability"):
        is_near = suggestion(words, [known]) and abs(len(words) - len(known)) <= 2
        if is_near or re.match(rf"{known}\b", words, re.IGNORECASE):
            raise InputError(
                f"{line}: the heading '{heading}' is unknown; write '{known}', with any unit in "
                "parentheses, or rename the column if it means something else"
            )


def _column(index: int, role: str, unit: str, headings: Row) -> Column:
    unit = unit.removeprefix("in ")
    if not unit or role in ("name", "gate", "inputs", "component", "description"):
        return Column(index)
    if role in ("mtbf", "mttr") and unit in HOURS:
        return Column(index, unit)
    if role == "law" and HOURS.get(unit) == 1:
        return Column(index)
    if role == "probability" and unit in ("%", "percent", "-"):
        return Column(index, "" if unit == "-" else "%")
    if role == "count" and unit in ("pcs", "pieces", "units", "-"):
        return Column(index)
    if role == "rate":
        unit = {"fits": "fit", "fpmh": "/1e6 h"}.get(unit, unit)
        unit = re.sub(r"^(\w+?) ?(\^-1|⁻¹|-1)$", r"/\1", unit).replace("10^", "1e")
        per = re.fullmatch(rf"(?:(1e-\d) ?)?{_PER}(1e\d|million|billion|1000|) ?([a-z]+)", unit)
        if unit == "fit":
            return Column(index, "FIT")
        if per and per[3] in HOURS:
            divisor = float(_MULTIPLES.get(per[2], per[2])) * float(
                (per[1] or "1").replace("-", "")
            )
            return Column(index, f"/{per[3]}", divisor)
    raise InputError(
        f"{headings.line}: '{headings.cell(index)}': this column cannot have the unit '{unit}'"
    )
