"""The dimensions of expressions with units, and the check that each is what its place needs.

A *dimension* is a power of time: 1 for a time, -1 for a rate. A bare number is in the model's unit,
and may be a time, a rate or neither; so may a parameter whose value has no unit.
"""

import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from faultflow.errors import InputError
from faultflow.expressions.evaluation import evaluate_number
from faultflow.expressions.syntax import Expression, Name, Number, Operation, names_in
from faultflow.expressions.unit_syntax import UNIT, WORDS, UnitParser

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
_LIKE_THEIR_PARAMETER = ("uniform", "loguniform", "triangular", "normal")
_ONE = Number(Fraction(1))
_ANY = frozenset({RATE, PURE, TIME})
_LIKE_ITS_OPERANDS = ("+", "neg", "min", "max", "abs")

Dimensions = Callable[[str], int | None]
"""The dimension of each parameter."""


class Measured(NamedTuple):
    text: str
    """With bare numbers in the model's unit."""
    tree: Expression
    is_as_written: bool = True
    """False if its units were converted earlier, so that any bare factor may have had one."""

    def dimension(self, dimensions: Dimensions) -> int | None:
        return _dimension(self.tree, dimensions) or None

    def require(self, wanted: int, dimensions: Dimensions) -> None:
        _require(self.tree, wanted, dimensions, "", self.is_as_written)

    def require_law(self, dimensions: Dimensions) -> None:
        if isinstance(self.tree, Operation):
            self._require_arguments(self.tree, _ARGUMENTS.get(self.tree.operator, ()), dimensions)

    def require_deviate(self, wanted: int | None, dimensions: Dimensions) -> None:
        """Check the law of an uncertain parameter, whose own dimension may be known."""
        call = self.tree
        if not isinstance(call, Operation):
            return
        if call.operator == "lognormal":
            self.require_law(dimensions)
        elif wanted and call.operator in _LIKE_THEIR_PARAMETER:
            self._require_arguments(call, [wanted] * len(call.operands), dimensions)

    def _require_arguments(
        self, call: Operation, roles: Iterable[int], dimensions: Dimensions
    ) -> None:
        for at, (argument, wanted) in enumerate(zip(call.operands, roles), 1):
            place = f" as argument {at} of {call.operator}()"
            _require(argument, wanted, dimensions, place, self.is_as_written)


def measured(text: str, time_unit: str, is_parameter: Callable[[str], bool]) -> Measured:
    """Convert the units in an expression. In `1/d`, a parameter named `d` wins over the day.

    >>> measured("exp(2 /d + 500 FIT)", "h", lambda name: False).text
    'exp(0.08333333333333333 + 5e-07)'
    """
    return _measured(text, time_unit, frozenset(filter(is_parameter, _unit_words(text))))


def has_units(text: str) -> bool:
    """False if the text surely has no unit."""
    return bool(_unit_words(text))


@lru_cache(maxsize=4096)
def _unit_words(text: str) -> tuple[str, ...]:
    """The words in a text that may be units."""
    return tuple(word for word in re.findall(r"[a-zA-Z]+", text) if word.lower() in WORDS)


@lru_cache(maxsize=4096)
def _measured(text: str, time_unit: str, parameters: frozenset[str]) -> Measured:
    parser = UnitParser(text, time_unit, parameters)
    tree = parser.whole()
    return Measured(parser.converted(), tree)


def _dimension(tree: Expression, dimensions: Dimensions) -> int | None:
    """The dimension if bare factors are plain numbers. None if a parameter leaves it open."""
    if isinstance(tree, Number):
        return PURE
    if isinstance(tree, Name):
        return dimensions(tree.name)
    parts = [_dimension(operand, dimensions) for operand in tree.operands]
    known = [part for part in parts if part is not None]
    if tree.operator == UNIT:
        return (parts[0] or PURE) + _power_in(tree)
    if tree.operator in _LIKE_ITS_OPERANDS:
        if {TIME, RATE} <= set(known):
            raise InputError("a time and a rate cannot be added or compared")
        if any(known) and any(map(_is_percentage, tree.operands)):
            raise InputError("a percentage cannot be added to a time or a rate; multiply by it")
        return next(filter(None, known), None if None in parts else PURE)
    if tree.operator == "^" and parts[1]:
        raise InputError("an exponent cannot have a unit")
    if (
        tree.operator == "/"
        and isinstance(tree.operands[0], Number)
        and _is_percentage(tree.operands[1])
    ):
        raise InputError(
            "the percent sign may be that of the divisor or of the quotient; "
            "add a bracket, as in (1/2)%, or divide by a decimal"
        )
    if None in parts:
        return None
    if tree.operator == "^" and (not known[0] or _power_in(tree)):
        return known[0] * _power_in(tree)
    if tree.operator in ("*", "/"):
        return sum(known) if tree.operator == "*" else known[0] - known[1]
    return None


def _is_percentage(tree: Expression) -> bool:
    if not isinstance(tree, Operation):
        return False
    if tree.operator == "neg":
        return _is_percentage(tree.operands[0])
    return tree.operator == UNIT and not _power_in(tree)


def _power_in(operation: Operation) -> int:
    """The second operand of a power or a unit if it is a fixed whole number, and otherwise 0."""
    exponent = operation.operands[1]
    inner = exponent.operands[0] if isinstance(exponent, Operation) else exponent
    if not isinstance(inner, Number) or names_in(exponent):
        return 0
    value = evaluate_number(exponent)
    return int(value) if value == int(value) else 0


def _possible(tree: Expression, dimensions: Dimensions) -> frozenset[int]:
    """The dimensions that a product or a quotient can have, whatever its bare factors stand for."""
    if not isinstance(tree, Operation) or tree.operator not in ("*", "/"):
        found = _dimension(tree, dimensions)
        return frozenset([found]) if found else _ANY
    sign = 1 if tree.operator == "*" else -1
    possible, *others = (_possible(operand, dimensions) for operand in tree.operands)
    for factor in others:
        possible = frozenset(one + sign * other for one, other in product(possible, factor))
    return possible


def _require(
    tree: Expression, wanted: int, dimensions: Dimensions, place: str, is_as_written: bool
) -> None:
    """Refuse what cannot have the dimension wanted. Units that cancel leave a bare number."""
    found = _dimension(tree, dimensions)
    possible = _possible(tree, dimensions)
    is_quotient = isinstance(tree, Operation) and tree.operator == "/"
    if wanted == RATE and isinstance(tree, Operation) and is_quotient and tree.operands[0] == _ONE:
        # One over a mean time: that 1 is a plain number.
        possible = frozenset(-one for one in _possible(tree.operands[1], dimensions))
    is_inverted = is_as_written and bool(found) and found == -wanted
    if not is_inverted and (wanted in possible or possible == {PURE}):
        return
    if not found:
        # A bare factor is most likely a plain number, which gives the middle of those possible.
        found = sorted(possible)[len(possible) // 2]
    noun = _NOUNS.get(found, f"a time to the power {found}")
    cause = f"{_NOUNS[wanted]} is needed{place}, and this is {noun}"
    if is_quotient and is_as_written:
        cause += "; a unit belongs to the number before it, so put a quotient in brackets"
    raise InputError(cause)
