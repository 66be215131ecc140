"""Expression trees and their parser. Precedence is that of ORIS."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NoReturn

from faultflow import limits
from faultflow.errors import InputError
from faultflow.support.tokens import Cursor, Token


@dataclass(frozen=True, slots=True)
class Number:
    value: Fraction


@dataclass(frozen=True, slots=True)
class Name:
    name: str


@dataclass(frozen=True, slots=True)
class Operation:
    """An operator, or a function by its lower-case name.

    `a - b + c` is one sum, with `neg` around b.
    """

    operator: str
    operands: tuple["Expression", ...]


Expression = Number | Name | Operation

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
            |(?P<name>[^\W\d]\w*)
            |"(?P<quoted>(?:[^"]|"")+)"
            |(?P<symbol>\|\||&&|[<>=!]=|\S))""",
    re.VERBOSE,
)
_BINDING = {"||": 1, "&&": 2, "+": 5, "-": 5, "*": 6, "/": 6, "%": 6, "^": 8}
_BINDING.update(dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), 4))
_NOT_BINDING = 3
_SIGN_BINDING = 7
_ASSOCIATIVE = ("||", "&&", "+", "*")
_CLOSING = {"(": ")", "[": "]"}
_CALL = re.compile(r"\s*[(\[]")
_HINTS = {"=": "; compare with ==", "&": "; write &&", "|": "; write ||"}


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    """Parse an expression. A name that is not an identifier goes in double quotes.

    >>> parse("!a > 0") == parse("!(a > 0)")
    True
    """
    return Parser(text).whole()


def names_in(tree: Expression) -> set[str]:
    if isinstance(tree, Operation):
        return set().union(*map(names_in, tree.operands))
    return {tree.name} if isinstance(tree, Name) else set()


def rewritten(text: str, renamed: Mapping[str, str]) -> str:
    """The text with some names replaced, and with numbers as plain decimals."""
    return _substituted(text, renamed, lambda number: format(Decimal(number), "f"))


def with_names(text: str, renamed: Mapping[str, str]) -> str:
    """The text with some names replaced by other names, and all else as it stands."""
    return _substituted(text, {old: written_name(new) for old, new in renamed.items()}, str)


def _substituted(text: str, texts: Mapping[str, str], write_number: Callable[[str], str]) -> str:
    def replacement(token: re.Match[str]) -> str:
        blank = token[0][: len(token[0]) - len(token[0].lstrip())]
        if token["number"]:
            return blank + write_number(token["number"])
        name = token["name"] or (token["quoted"] or "").replace('""', '"')
        is_replaced = name in texts and not _CALL.match(text, token.end())
        return blank + texts[name] if is_replaced else token[0]

    return _TOKEN.sub(replacement, text)


class Parser(Cursor):
    """Reads an expression by precedence climbing. `UnitParser` extends its grammar by units.

    A token is of the kind number, name, quoted or symbol, and only a symbol has a key.
    """

    def __init__(self, text: str) -> None:
        limits.require(len(text), limits.EXPRESSION_CHARACTERS, "characters in an expression")
        tokens = []
        for found in _TOKEN.finditer(text.replace("\u2212", "-").rstrip()):
            kind = found.lastgroup or ""
            tokens.append(
                Token(kind, found[kind], found["symbol"] or "", found.start(kind), found.end())
            )
        super().__init__(tokens)

    def whole(self) -> Expression:
        tree = self.expression(0, 0)
        if self:
            self.fail("an operator")
        return tree

    def with_suffix(self, value: Expression, first: int) -> Expression:
        """A value that starts at the token `first`, with the percent sign that may follow it.

        A value is a number, a power or a bracket. In `10^-2 %` the sign belongs to the power.
        """
        if not self.at_percent():
            return value
        self.take()
        return Operation("/", (value, Number(Fraction(100))))

    def at_percent(self) -> bool:
        """True at a `%` that is no remainder, because no divisor follows it.

        A sign starts a divisor only as in `7 % -3`. So `100% - coverage` is a difference.
        """
        if self.token.key != "%":
            return False
        before, percent, after, number, beyond = map(self.peek, (-1, 0, 1, 2, 3))
        if after.key in ("+", "-"):
            stands_apart = before.end < percent.start and percent.end < after.start
            is_negative = after.text == "-" and after.end == number.start
            return not (stands_apart and is_negative) or beyond.key == "%"
        return after.kind == "end" or (after.kind == "symbol" and after.text not in ("(", "!"))

    def fail(self, wanted: str, hint: str = "") -> NoReturn:
        super().fail(wanted, _HINTS.get(self.token.text, hint))

    def expression(self, floor: int, depth: int) -> Expression:
        limits.require(depth, limits.EXPRESSION_DEPTH, "levels of nesting in an expression")
        first = self.position
        operator = ""
        operands = [self.operand(floor, depth + 1)]
        while _BINDING.get(self.token.key, 0) > floor:
            symbol = self.take().key
            right = self.expression(_BINDING[symbol], depth + 1)
            if symbol == "-":
                symbol = "+"
                right = Operation("neg", (right,))
            if operator and (symbol != operator or symbol not in _ASSOCIATIVE):
                operands = [Operation(operator, tuple(operands))]
                depth = depth + 1
            operator = symbol
            operands.append(right)
            if symbol == "^" and self.token.key != "^":
                operands = [self.with_suffix(Operation("^", tuple(operands)), first)]
                operator = ""
                depth += 1
        return Operation(operator, tuple(operands)) if operator else operands[0]

    def operand(self, floor: int, depth: int) -> Expression:
        kind = self.token.kind
        first = self.position
        is_exponent = floor == _BINDING["^"]
        if kind == "number":
            number: Expression = _number(self.take().text)
            if not is_exponent:
                number = self.with_suffix(number, first)
            # Densities are written `Exp[-3 x]`, with no sign for the product.
            if self.token.kind == "name" and self.token.text == "x":
                return Operation("*", (number, self.expression(_SIGN_BINDING, depth)))
            return number
        if kind == "quoted":
            return Name(self.take().text.replace('""', '"'))
        if kind == "name":
            name = self.take().text
            is_call = self.token.key in _CLOSING
            return Operation(name.lower(), self.bracketed(depth)) if is_call else Name(name)
        if self.accept("!"):
            return Operation("!", (self.expression(_NOT_BINDING, depth),))
        if sign := self.accept("-", "+"):
            value = self.expression(max(floor, _SIGN_BINDING), depth)
            return Operation("neg", (value,)) if sign == "-" else value
        if not self.accept("("):
            self.fail("a number, a name or '('")
        inner = self.expression(0, depth)
        self.expect(")")
        return inner if is_exponent else self.with_suffix(inner, first)

    def bracketed(self, depth: int) -> tuple[Expression, ...]:
        """The arguments of a call. Groups between semicolons come back as `;` operations."""
        closing = _CLOSING[self.take().key]
        groups: list[list[Expression]] = [[]]
        while self.token.key != closing:
            groups[-1].append(self.expression(0, depth))
            if self.accept(";"):
                groups.append([])
            elif not self.accept(","):
                break
        self.expect(closing)
        if len(groups) == 1:
            return tuple(groups[0])
        return tuple(Operation(";", tuple(group)) for group in groups if group)


def _number(text: str) -> Number:
    exponent = text.lower().partition("e")[2]
    if len(text) > 400 or abs(int(exponent or 0)) > 1000:
        raise InputError(f"the number {text[:40]} is out of range")
    value = Fraction(text)
    if value and not 1e-307 < value < 1e308:
        raise InputError(f"the number {text[:40]} is out of range")
    return Number(value)


def written_name(name: str) -> str:
    """A name as it is written in an expression."""
    return name if name.isidentifier() else '"' + name.replace('"', '""') + '"'


def mentions(text: str, name: str) -> bool:
    """Whether the name occurs in the text, which need not parse."""
    return name in text and any(
        name in (token["name"], token["quoted"]) for token in _TOKEN.finditer(text.rstrip())
    )
