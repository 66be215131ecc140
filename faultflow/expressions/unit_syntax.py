"""The grammar of units, as in `weibull(2, 3 y)`, `1e-5 h^-1`, `2*10^-3 /y` or `250 FIT`.

    quantity := value [%] [unit]
    value    := number | power | (expression)
    unit     := [/ | 1/ | per] word [^ whole number]

A unit belongs to the whole of a power, and binds more tightly than `*` and `/`. So `1 / 10^6 h` is
once in a million hours.
"""

import re
from collections.abc import Container
from fractions import Fraction
from typing import NamedTuple, NoReturn

from faultflow.errors import InputError
from faultflow.expressions.syntax import Expression, Number, Operation, Parser, names_in
from faultflow.support.units import FIT, HOURS, hours_in

UNIT = "\x00unit"
"""The operator of a value with a unit. Its operands are the value and the unit's power of time,
which is 0 for a percentage.
"""
_RATES = {"fit": FIT, "fits": FIT, "fpmh": Fraction(1, 10**6)}
"""Per hour. `fpmh` is failures per million hours."""
WORDS = frozenset({*HOURS, *_RATES})
_KNOWN = "s, min, h, d, wk, mo and y; /h, /y and so on; FIT and fpmh"
_HIGHEST_POWER = 4


class _Unit(NamedTuple):
    size: Fraction
    """In the model's unit of time."""
    power: int


class UnitParser(Parser):
    """Reads an expression with units, and writes it again with bare numbers in a model's unit."""

    def __init__(self, text: str, time_unit: str, parameters: Container[str]) -> None:
        self._source = text.replace("\u207b\u00b9", "^-1")
        super().__init__(self._source)
        self._time_unit = time_unit
        self._parameters = parameters
        self._edits: list[tuple[int, int, str]] = []
        """Each gives the start and the end of a span of the source, and what replaces it."""

    def converted(self) -> str:
        """The text that `whole` has read, without its units. All else stands as it was written."""
        text = self._source
        for start, end, replacement in sorted(self._edits, reverse=True):
            text = text[:start] + replacement + text[end:]
        return text

    def with_suffix(self, value: Expression, first: int) -> Expression:
        last = self.position - 1
        size = Fraction(1)
        if self.at_percent():
            self.take()
            size /= 100
        # In `(a + b)/d`, `d` is a parameter, though it may not be defined yet.
        follows_name = self.tokens[last].kind != "number" and bool(names_in(value))
        takes_unit = not (follows_name and self._is_plain_division())
        unit = self._unit() if takes_unit else None
        if self.position == last + 1:
            return value

        size *= unit.size if unit else 1
        start = self.tokens[first].start
        end = self.peek(-1).end
        if first == last and isinstance(value, Number):
            self._edits.append((start, end, _written(value.value * size)))
        else:
            self._edits.append((start, start, "("))
            self._edits.append((self.tokens[last].end, end, f" * {size})"))
        return Operation(UNIT, (value, Number(Fraction(unit.power if unit else 0))))

    def at_percent(self) -> bool:
        return super().at_percent() or (self.token.key == "%" and self._per_length(1) > 0)

    def _per_length(self, offset: int) -> int:
        """How many tokens from this offset on say "per" of a unit: `/`, `1/` or `per`; else 0."""
        token = self.peek(offset)
        if token[:2] == ("number", "1") and self.peek(offset + 1).key == "/":
            length = 2
        else:
            length = int(token.key == "/" or token[:2] == ("name", "per"))
        return length if self._is_word(offset + length) else 0

    def _is_word(self, offset: int) -> bool:
        """True if the token at this offset is a unit, and not the call of a function like min()."""
        token = self.peek(offset)
        is_call = self.peek(offset + 1).key in ("(", "[")
        return token.kind == "name" and token.text.lower() in WORDS and not is_call

    def _unit(self) -> _Unit | None:
        """Read the unit that stands here, if there is one."""
        per_length = self._per_length(0)
        if not self._is_word(per_length) or self._divides_by_parameter():
            return None
        self.move_to(self.position + per_length)
        word = self.take().text.lower()
        own_hours = hours_in(self._time_unit)
        if word not in HOURS:
            if per_length:
                name = "fpmh" if word == "fpmh" else "FIT"
                raise InputError(f"{name} is a rate already; write 250 {name}")
            return _Unit(_RATES[word] * own_hours, -1)
        power = self._power() * (-1 if per_length else 1)
        return _Unit((HOURS[word] / own_hours) ** power, power)

    def _is_plain_division(self) -> bool:
        """True at a slash that reads as a division. That of a unit has a blank before it only."""
        before, slash, after = map(self.peek, (-1, 0, 1))
        return slash.key == "/" and not (before.end < slash.start and slash.end == after.start)

    def _divides_by_parameter(self) -> bool:
        """In `1/d`, a parameter named `d` wins over the day. `1 /d` could mean either."""
        before, slash, word = map(self.peek, (-1, 0, 1))
        if slash.key != "/" or word.text not in self._parameters:
            return False
        if before.kind == "number" and not self._is_plain_division():
            written = self._source[before.start : word.end]
            raise InputError(f"'{written}' may mean the unit or the parameter '{word.text}'")
        return True

    def _power(self) -> int:
        """Read the exponent of a unit, as in `h^-1` or `h^(-1)`. Without one it is 1."""
        if not self.accept("^"):
            return 1
        is_bracketed = self.accept("(")
        sign = self.accept("-", "+")
        if not re.fullmatch(f"[1-{_HIGHEST_POWER}]", self.token.text):
            self.fail(f"a whole number up to {_HIGHEST_POWER} as the power of a unit")
        power = int(sign + self.take().text)
        if is_bracketed:
            self.expect(")")
        return power

    def fail(self, wanted: str, hint: str = "") -> NoReturn:
        if self.token.kind == "name" and self.peek(-1).kind == "number":
            raise InputError(f"unknown unit '{self.token.text}'; the units are {_KNOWN}")
        if re.search(r"\d,\d", self._source):
            wanted = f"{wanted} (decimals take a point, not a comma)"
        super().fail(wanted, hint)


def _written(value: Fraction) -> str:
    if value and not 1e-307 < value < 1e308:
        raise InputError("a number is out of range")
    return repr(float(value)).removesuffix(".0")
