"""Expression trees and their parser. Precedence is that of ORIS."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, NoReturn

from faultflow import limits
from faultflow.errors import InputError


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

    def replacement(token: re.Match[str]) -> str:
        blank = token[0][: len(token[0]) - len(token[0].lstrip())]
        if token["number"]:
            return blank + format(Decimal(token["number"]), "f")
        name = token["name"] or (token["quoted"] or "").replace('""', '"')
        is_function = text[token.end() : token.end() + 20].lstrip()[:1] in _CLOSING
        return blank + renamed[name] if name in renamed and not is_function else token[0]

    return _TOKEN.sub(replacement, text)


class Token(NamedTuple):
    kind: str
    """number, name, quoted, symbol or end."""
    text: str
    start: int
    end: int

    def is_symbol(self, *symbols: str) -> bool:
        return self.kind == "symbol" and self.text in symbols


def tokens_of(text: str) -> list[Token]:
    """The tokens of an expression with their places. The last is of the kind `end`."""
    limits.require(len(text), limits.EXPRESSION_CHARACTERS, "characters in an expression")
    text = text.replace("\u2212", "-").rstrip()
    tokens = []
    for found in _TOKEN.finditer(text):
        kind = found.lastgroup or ""
        tokens.append(Token(kind, found[kind], found.start(kind), found.end()))
    return [*tokens, Token("end", "", len(text), len(text))]


class Parser:
    """Reads an expression by precedence climbing. `UnitParser` extends its grammar by units."""

    def __init__(self, text: str) -> None:
        self.tokens = tokens_of(text)
        self.position = 0
        self.kind, self.text = self.tokens[0][:2]

    def whole(self) -> Expression:
        tree = self.expression(0, 0)
        if self.kind != "end":
            self.fail("an operator")
        return tree

    def ahead(self, count: int) -> Token:
        """The token so many after the current one."""
        return self.tokens[min(self.position + count, len(self.tokens) - 1)]

    def advance(self) -> str:
        """Move to the next token, and return the text of the one passed."""
        passed = self.text
        self.position += self.kind != "end"
        self.kind, self.text = self.tokens[self.position][:2]
        return passed

    def with_suffix(self, value: Expression, first: int) -> Expression:
        """A value that starts at the token `first`, with the percent sign that may follow it.

        A value is a number, a power or a bracket. In `10^-2 %` the sign belongs to the power.
        """
        if not self.at_percent():
            return value
        self.advance()
        return Operation("/", (value, Number(Fraction(100))))

    def at_percent(self) -> bool:
        """True at a `%` that is no remainder, because no divisor follows it.

        A sign starts a divisor only as in `7 % -3`. So `100% - coverage` is a difference.
        """
        if not self.at("%"):
            return False
        before, percent, after, number, beyond = map(self.ahead, (-1, 0, 1, 2, 3))
        if after.is_symbol("+", "-"):
            stands_apart = before.end < percent.start and percent.end < after.start
            is_negative = after.text == "-" and after.end == number.start
            return not (stands_apart and is_negative) or beyond.is_symbol("%")
        return after.kind == "end" or (after.kind == "symbol" and after.text not in ("(", "!"))

    def fail(self, wanted: str) -> NoReturn:
        column = self.ahead(0).start + 1
        found = "the end" if self.kind == "end" else f"'{self.text}' at character {column}"
        hint = {"=": "; compare with ==", "&": "; write &&", "|": "; write ||"}.get(self.text, "")
        raise InputError(f"expected {wanted}, found {found}{hint}")

    def at(self, *symbols: str) -> bool:
        return self.kind == "symbol" and self.text in symbols

    def expression(self, floor: int, depth: int) -> Expression:
        limits.require(depth, limits.EXPRESSION_DEPTH, "levels of nesting in an expression")
        first = self.position
        operator = ""
        operands = [self.operand(floor, depth + 1)]
        while self.kind == "symbol" and _BINDING.get(self.text, 0) > floor:
            symbol = self.advance()
            right = self.expression(_BINDING[symbol], depth + 1)
            if symbol == "-":
                symbol = "+"
                right = Operation("neg", (right,))
            if operator and (symbol != operator or symbol not in _ASSOCIATIVE):
                operands = [Operation(operator, tuple(operands))]
                depth = depth + 1
            operator = symbol
            operands.append(right)
            if symbol == "^" and not self.at("^"):
                operands = [self.with_suffix(Operation("^", tuple(operands)), first)]
                operator = ""
                depth += 1
        return Operation(operator, tuple(operands)) if operator else operands[0]

    def operand(self, floor: int, depth: int) -> Expression:
        kind = self.kind
        first = self.position
        is_exponent = floor == _BINDING["^"]
        if kind == "number":
            number: Expression = _number(self.advance())
            if not is_exponent:
                number = self.with_suffix(number, first)
            # Densities are written `Exp[-3 x]`, with no sign for the product.
            if self.kind == "name" and self.text == "x":
                return Operation("*", (number, self.expression(_SIGN_BINDING, depth)))
            return number
        if kind == "quoted":
            return Name(self.advance().replace('""', '"'))
        if kind == "name":
            name = self.advance()
            return (
                Operation(name.lower(), self.bracketed(depth)) if self.at("(", "[") else Name(name)
            )
        if self.at("!"):
            self.advance()
            return Operation("!", (self.expression(_NOT_BINDING, depth),))
        if self.at("-", "+"):
            sign = self.advance()
            value = self.expression(max(floor, _SIGN_BINDING), depth)
            return Operation("neg", (value,)) if sign == "-" else value
        if not self.at("("):
            self.fail("a number, a name or '('")
        self.advance()
        inner = self.expression(0, depth)
        self.close(")")
        return inner if is_exponent else self.with_suffix(inner, first)

    def bracketed(self, depth: int) -> tuple[Expression, ...]:
        """The arguments of a call. Groups between semicolons come back as `;` operations."""
        closing = _CLOSING[self.advance()]
        groups: list[list[Expression]] = [[]]
        while not self.at(closing):
            groups[-1].append(self.expression(0, depth))
            if not self.at(",", ";"):
                break
            if self.advance() == ";":
                groups.append([])
        self.close(closing)
        if len(groups) == 1:
            return tuple(groups[0])
        return tuple(Operation(";", tuple(group)) for group in groups if group)

    def close(self, bracket: str) -> None:
        if not self.at(bracket):
            self.fail(f"'{bracket}'")
        self.advance()


def _number(text: str) -> Number:
    exponent = text.lower().partition("e")[2]
    if len(text) > 400 or abs(int(exponent or 0)) > 1000:
        raise InputError(f"the number {text[:40]} is out of range")
    value = Fraction(text)
    if value and not 1e-307 < value < 1e308:
        raise InputError(f"the number {text[:40]} is out of range")
    return Number(value)


def with_names(text: str, renamed: Mapping[str, str]) -> str:
    """The text with some names replaced, and all else as it stands."""

    def replacement(token: re.Match[str]) -> str:
        name = token["name"] or (token["quoted"] or "").replace('""', '"')
        is_function = text[token.end() :].lstrip()[:1] in ("(", "[")
        if name not in renamed or is_function:
            return token[0]
        return token[0][: len(token[0]) - len(token[0].lstrip())] + written_name(renamed[name])

    return _TOKEN.sub(replacement, text)


def written_name(name: str) -> str:
    """A name as it is written in an expression."""
    return name if name.isidentifier() else '"' + name.replace('"', '""') + '"'


def mentions(text: str, name: str) -> bool:
    """Whether the name occurs in the text, which need not parse."""
    return name in text and any(
        name in (token["name"], token["quoted"]) for token in _TOKEN.finditer(text.rstrip())
    )
