"""Conditions as text: `seal or at_least(2, pump[*].stops) and not bypass`.

`not` binds tightest, then `and`, then `or`. A name with blanks goes in double quotes.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from faultflow import limits
from faultflow.errors import InputError, suggestion
from faultflow.metamodel.logic import GateKind
from faultflow.support.tokens import Cursor, Token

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


class ParsedGate(NamedTuple):
    kind: GateKind
    operands: tuple["ParsedGate | str", ...]
    takes_lists: bool = False
    """Whether an operand with `[*]` stands for its members, as in a function's arguments."""
    k: str | None = None


@lru_cache(maxsize=4096)
def parse_condition(text: str) -> ParsedGate | str:
    parser = _ConditionParser(text)
    condition = parser.joined("or", 0)
    if parser:
        parser.fail("'and' or 'or'")
    return condition


def written_event(name: str) -> str:
    is_plain = re.fullmatch(_WORD, name) and name.lower() not in _KEYWORDS
    return name if is_plain else '"' + name.replace('"', '""') + '"'


class _ConditionParser(Cursor):
    def __init__(self, text: str) -> None:
        words = _TOKEN.finditer(text)
        super().__init__([Token("word", word[0], word[0].lower(), word.start()) for word in words])
        self._text = text

    def joined(self, word: GateKind, depth: int) -> ParsedGate | str:
        operands: list[ParsedGate | str] = []
        while not operands or self.accept(word):
            operands.append(self.joined("and", depth) if word == "or" else self._operand(depth + 1))
        return operands[0] if len(operands) == 1 else ParsedGate(word, tuple(operands))

    def _operand(self, depth: int) -> ParsedGate | str:
        limits.require(depth, limits.EXPRESSION_DEPTH, "levels of nesting in a condition")
        if self.accept("not"):
            return ParsedGate("not", (self._operand(depth + 1),))
        if self.accept("("):
            inner = self.joined("or", depth)
            self.expect(")")
            return inner
        if self.token.key in ("", ")", ",", '"', *_KEYWORDS):
            self.fail("the name of an event")
        name = self.take().text
        if name.startswith('"'):
            return name[1:-1].replace('""', '"')
        return self._call(name.lower(), depth) if self.accept("(") else name

    def _call(self, name: str, depth: int) -> ParsedGate:
        if name not in FUNCTIONS:
            hint = suggestion(name, FUNCTIONS) or f"; the functions are {', '.join(FUNCTIONS)}"
            raise InputError(f"unknown function '{name}'{hint}")
        k = self._number() if name == "at_least" else None
        operands = [self.joined("or", depth)]
        while self.accept(","):
            operands.append(self.joined("or", depth))
        self.expect(")")
        return ParsedGate(FUNCTIONS[name], tuple(operands), True, k)

    def _number(self) -> str:
        """The text of an expression, up to its comma."""
        start = self.token.start
        depth = 0
        while self and depth >= 0 and (depth or self.token.key != ","):
            depth += {"(": 1, ")": -1}.get(self.take().key, 0)
        self.expect(",")
        return self._text[start : self.peek(-1).start]
