"""Conditions as text: `seal or at_least(2, pump[*].stops) and not bypass`.

`not` binds tightest, then `and`, then `or`. A name with blanks goes in double quotes.
"""

import re
from functools import lru_cache
from typing import NamedTuple, NoReturn

from faultflow import limits
from faultflow.errors import InputError, suggestion
from faultflow.metamodel.logic import GateKind

FUNCTIONS: dict[str, GateKind] = {
    "all": "and",
    "any": "or",
    "at_least": "atleast",
    "xor": "xor",
    "priority_and": "pand",
    "priority_or": "por",
    "spare": "spare",
}
_KEYWORDS = ("and", "or", "not")
_WORD = r'[^\s(),"]+'
_TOKEN = re.compile(rf'"(?:[^"]|"")+"|{_WORD}|\S')


class Combined(NamedTuple):
    kind: GateKind
    operands: tuple["Combined | str", ...]
    takes_lists: bool = False
    """Whether an operand with `[*]` stands for its members, as in a function's arguments."""
    k: str | None = None


@lru_cache(maxsize=4096)
def parse_condition(text: str) -> Combined | str:
    parser = _Parser(text)
    condition = parser.joined("or", 0)
    if parser.token:
        parser.fail("'and' or 'or'")
    return condition


def written_event(name: str) -> str:
    is_plain = re.fullmatch(_WORD, name) and name.lower() not in _KEYWORDS
    return name if is_plain else '"' + name.replace('"', '""') + '"'


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = _TOKEN.finditer(text)
        self.token = ""
        self._start = 0
        self._advance()

    def _advance(self) -> str:
        passed = self.token
        found = next(self._tokens, None)
        self.token = found[0] if found else ""
        self._start = found.start() if found else len(self._text)
        return passed

    def fail(self, wanted: str) -> NoReturn:
        found = f"'{self.token[:40]}' at character {self._start + 1}" if self.token else "the end"
        raise InputError(f"expected {wanted}, found {found}")

    def joined(self, word: GateKind, depth: int) -> Combined | str:
        operands = []
        while True:
            operands.append(self.joined("and", depth) if word == "or" else self._operand(depth + 1))
            if self.token.lower() != word:
                return operands[0] if len(operands) == 1 else Combined(word, tuple(operands))
            self._advance()

    def _operand(self, depth: int) -> Combined | str:
        limits.require(depth, limits.EXPRESSION_DEPTH, "levels of nesting in a condition")
        if self.token.lower() == "not":
            self._advance()
            return Combined("not", (self._operand(depth + 1),))
        if self.token == "(":
            self._advance()
            inner = self.joined("or", depth)
            self._expect(")")
            return inner
        if self.token.lower() in ("", ")", ",", '"', *_KEYWORDS):
            self.fail("the name of an event")
        name = self._advance()
        if name.startswith('"'):
            return name[1:-1].replace('""', '"')
        return self._call(name.lower(), depth) if self.token == "(" else name

    def _call(self, name: str, depth: int) -> Combined:
        if name not in FUNCTIONS:
            hint = suggestion(name, FUNCTIONS) or f"; the functions are {', '.join(FUNCTIONS)}"
            raise InputError(f"unknown function '{name}'{hint}")
        self._advance()
        k = self._number() if name == "at_least" else None
        operands = [self.joined("or", depth)]
        while self.token == ",":
            self._advance()
            operands.append(self.joined("or", depth))
        self._expect(")")
        return Combined(FUNCTIONS[name], tuple(operands), True, k)

    def _number(self) -> str:
        """The text of an expression, up to its comma."""
        start = self._start
        depth = 0
        while self.token and depth >= 0 and (depth or self.token != ","):
            passed = self._advance()
            depth += (passed == "(") - (passed == ")")
        text = self._text[start : self._start]
        self._expect(",")
        return text

    def _expect(self, symbol: str) -> None:
        if self.token != symbol:
            self.fail(f"'{symbol}'")
        self._advance()
