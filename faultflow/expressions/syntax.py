"""Expression trees and their parser. Precedence is that of ORIS."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NoReturn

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
    limits.require(len(text), limits.EXPRESSION_CHARACTERS, "characters in an expression")
    parser = _Parser(text.replace("\u2212", "-"))
    tree = parser.expression(0, 0)
    if parser.kind != "end":
        parser.fail("an operator")
    return tree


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


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = _TOKEN.finditer(text.rstrip())
        self.kind = ""
        self.text = ""
        self.column = 0
        self.advance()

    def advance(self) -> str:
        passed = self.text
        token = next(self._tokens, None)
        if token is None:
            self.kind = "end"
            self.text = ""
        else:
            self.kind = token.lastgroup or ""
            self.text, self.column = token[self.kind], token.start(self.kind) + 1
        return passed

    def fail(self, wanted: str) -> NoReturn:
        found = "the end" if self.kind == "end" else f"'{self.text}' at character {self.column}"
        hint = {"=": "; compare with ==", "&": "; write &&", "|": "; write ||"}.get(self.text, "")
        raise InputError(f"expected {wanted}, found {found}{hint}")

    def at(self, *symbols: str) -> bool:
        return self.kind == "symbol" and self.text in symbols

    def expression(self, floor: int, depth: int) -> Expression:
        limits.require(depth, limits.EXPRESSION_DEPTH, "levels of nesting in an expression")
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
        return Operation(operator, tuple(operands)) if operator else operands[0]

    def operand(self, floor: int, depth: int) -> Expression:
        kind = self.kind
        if kind == "number":
            number = _number(self.advance())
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
        return inner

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
