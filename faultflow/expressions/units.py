"""Numbers with units inside expressions and laws, as in `weibull(2, 3 y)` or `250 FIT`.

Each is converted to the model's unit of time. Its *dimension* is the power of time in it: 1 for a
time, -1 for a rate. A parameter with a bare number has none that is known.
"""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from faultflow.errors import InputError
from faultflow.expressions.syntax import Expression, Name, Number, Operation, parse
from faultflow.support.units import FIT, HOURS, NUMBER, hours_in

TIME = 1
RATE = -1
PURE = 0
DIMENSIONS = {"time": TIME, "rate": RATE}
_NOUNS = {TIME: "a time", RATE: "a rate", PURE: "a plain number"}
_ARGUMENTS: dict[str, tuple[int, ...]] = {
    "exp": (RATE,),
    "erlang": (PURE, RATE),
    "gamma": (PURE, RATE),
    "uniform": (TIME, TIME),
    "dirac": (TIME,),
    "weibull": (PURE, TIME),
    "lognormal": (PURE, PURE),
    "gaussian": (TIME,),
}
_WORD = rf"(?i:{'|'.join(HOURS)}|fit|fits)\b(?!\s*[(\[])"
_QUANTITY = re.compile(
    rf"""  "(?:[^"]|"")*" | [^\W\d]\w*
         | (?P<number>{NUMBER})
           (?: (?P<per>\s*/\s*|\s+1/|\s+per\s+)? \s* (?P<unit>{_WORD}) )?""",
    re.VERBOSE,
)
_MARKS = {TIME: "\x00time", RATE: "\x00rate"}
"""Names that stand for a number with a unit while dimensions are worked out."""

Dimensions = Callable[[str], int | None]
"""The dimension of each parameter."""


class Measured(NamedTuple):
    text: str
    """With bare numbers in the model's unit."""
    marked: Expression

    def dimension(self, dimensions: Dimensions) -> int | None:
        return _dimension(self.marked, dimensions) or None

    def require(self, wanted: int, dimensions: Dimensions) -> None:
        _require(self.marked, wanted, dimensions, "")

    def require_law(self, dimensions: Dimensions) -> None:
        call = self.marked
        if isinstance(call, Operation):
            roles = zip(call.operands, _ARGUMENTS.get(call.operator, ()))
            for at, (argument, wanted) in enumerate(roles, 1):
                _require(argument, wanted, dimensions, f" as argument {at} of {call.operator}()")


def measured(text: str, time_unit: str, is_parameter: Callable[[str], bool]) -> Measured:
    """Convert the units in an expression. In `1/d`, a parameter named `d` wins over the day.

    >>> measured("exp(2 /d + 500 FIT)", "h", lambda name: False).text
    'exp(0.08333333333333333 + 5e-07)'
    """
    return _measured(text, time_unit, frozenset(filter(is_parameter, _unit_words(text))))


def has_units(text: str) -> bool:
    return bool(_unit_words(text))


@lru_cache(maxsize=4096)
def _unit_words(text: str) -> tuple[str, ...]:
    return tuple(found["unit"] for found in _QUANTITY.finditer(text) if found["unit"])


@lru_cache(maxsize=4096)
def _measured(text: str, time_unit: str, parameters: frozenset[str]) -> Measured:
    if percentage := re.fullmatch(rf"\s*({NUMBER})\s*%\s*", text):
        text = _written(Fraction(percentage[1]) / 100)

    def replaced(found: re.Match[str], as_mark: bool) -> str:
        unit = found["unit"]
        per = found["per"] or ""
        if unit in parameters and per.strip() == "/":
            if per == " /":
                raise InputError(f"'{found[0]}' may mean the unit or the parameter '{unit}'")
            return found[0]
        if not unit:
            return found[0]
        value, dimension = _converted(Fraction(found["number"]), bool(per), unit, time_unit)
        return f'"{_MARKS[dimension]}"' if as_mark else _written(value)

    plain = _QUANTITY.sub(lambda found: replaced(found, False), text)
    marked = _QUANTITY.sub(lambda found: replaced(found, True), text)
    try:
        parse(plain)
    except InputError as error:
        stray = re.search(r"[0-9]\s*([^\W\d]+)\s*($|[,)])", plain)
        if stray:
            known = "s, min, h, d, wk, mo and y; /h, /y and so on; and FIT"
            raise InputError(f"unknown unit '{stray[1]}'; the units are {known}") from None
        comma = "; decimals take a point, not a comma" if re.search(r"\d,\d", text) else ""
        raise InputError(f"{error}{comma}") from None
    return Measured(plain, parse(marked))


def _converted(number: Fraction, is_per: bool, unit: str, time_unit: str) -> tuple[Fraction, int]:
    own = hours_in(time_unit)
    if unit.lower() not in HOURS:
        if is_per:
            raise InputError("FIT is a rate already; write 250 FIT")
        return number * FIT * own, RATE
    length = HOURS[unit.lower()] / own
    return (number / length, RATE) if is_per else (number * length, TIME)


def _written(value: Fraction) -> str:
    if value and not 1e-307 < value < 1e308:
        raise InputError("a number is out of range")
    return repr(float(value)).removesuffix(".0")


def _dimension(tree: Expression, dimensions: Dimensions) -> int | None:
    if isinstance(tree, Number):
        return PURE
    if isinstance(tree, Name):
        marked = (dimension for dimension, mark in _MARKS.items() if mark == tree.name)
        return next(marked, None) or dimensions(tree.name)
    parts = [_dimension(operand, dimensions) for operand in tree.operands]
    known = [part for part in parts if part is not None]
    if tree.operator in ("+", "neg", "min", "max", "abs"):
        if {TIME, RATE} <= set(known):
            raise InputError("a time and a rate cannot be added or compared")
        return next(filter(None, known), None if None in parts else PURE)
    if tree.operator in ("*", "/") and None not in parts:
        return sum(known) if tree.operator == "*" else known[0] - known[1]
    return None


def _require(tree: Expression, wanted: int, dimensions: Dimensions, place: str) -> None:
    """A bare number beside one with a unit may have any dimension, so only sure faults count."""
    found = _dimension(tree, dimensions)
    if found and found != wanted and (found == -wanted or isinstance(tree, Name)):
        raise InputError(f"{_NOUNS[wanted]} is needed{place}, and this is {_NOUNS[found]}")
