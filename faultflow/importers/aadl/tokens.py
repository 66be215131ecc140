"""The words of AADL, in which letter case does not matter."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from faultflow import limits
from faultflow.support.tokens import Cursor, Token

_TOKEN = re.compile(
    r"""\s+|--[^\n]*|(?P<word>\{\*\*.*?\*\*\}|"[^"]*"|\d[\d_]*(?:\.[\d_]+)?(?:[eE][-+]?\d+)?
        |\w+(?:::\w+)*|<->|\+=>|=>|->|\S)""",
    re.VERBOSE | re.DOTALL,
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}


def words_in(text: str, file: str, line: int = 1) -> list[Token]:
    words = []
    for match in _TOKEN.finditer(text):
        if match["word"]:
            words.append(Token("word", match[0], match[0].lower(), line=line, file=file))
            limits.require(len(words), limits.SYSML_WORDS, "words in AADL text")
        line += match[0].count("\n")
    return words


class Words(Cursor):
    """A cursor over a file, a statement or a part of one. A key may be a phrase of several words."""

    def __init__(self, words: list[Token], last: Token) -> None:
        """`last` gives the place of an error at the end, if there are no words."""
        super().__init__(words, (words[-1] if words else last)._replace(key="", text="the end"))

    def take(self) -> Token:
        if not self:
            raise self.end.error("the text ends too early")
        return super().take()

    def accept(self, *keys: str) -> str:
        for phrase in keys:
            words = phrase.split()
            if all(self.peek(at).key == word for at, word in enumerate(words)):
                self.move_to(self.position + len(words))
                return phrase
        return ""

    def shown(self) -> str:
        return f"'{self.token.text[:30]}'"

    def finish(self) -> None:
        if self:
            self.fail("';'")

    def name(self) -> Token:
        if not self.token.key[:1].isalpha():
            self.fail("a name")
        return self.take()

    def path(self) -> list[Token]:
        steps = [self.name()]
        while self.accept("."):
            steps.append(self.name())
        return steps

    def label(self) -> Token | None:
        if self.peek(1).key != ":":
            return None
        name = self.name()
        self.take()
        return name

    def until(self, closing: str, may_end: bool = False) -> "Words":
        """The words up to a symbol outside all brackets, which is passed."""
        first = self.token
        start = self.position
        awaited: list[str] = []
        for at in range(start, len(self.tokens)):
            word = self.tokens[at]
            if not awaited and word.key == closing:
                self.move_to(at + 1)
                return Words(self.tokens[start:at], word)
            if word.key in _CLOSING:
                awaited.append(_CLOSING[word.key])
                limits.require(len(awaited), limits.NESTING, "levels of brackets")
            elif word.key in _CLOSING.values() and (not awaited or awaited.pop() != word.key):
                raise word.error(f"this '{word.key}' closes nothing")
        if awaited or not may_end:
            raise first.error(f"'{closing}' is missing after this")
        self.move_to(len(self.tokens))
        return Words(self.tokens[start:], self.end)

    def split(self, separator: str) -> Iterator["Words"]:
        while self:
            yield self.until(separator, may_end=True)

    def rest(self) -> list[Token]:
        return self.tokens[self.position :]


class Association(NamedTuple):
    """A property and its value."""

    name: Token
    value: list[Token]
    targets: list[str]
    """What it applies to, in lower case and without blanks."""


def association(statement: Words) -> Association:
    name = statement.name()
    if not statement.accept("=>", "+=>"):
        raise statement.token.error(f"expected '=>' after the property '{name.text}'")
    statement.accept("constant")
    value = statement.until("applies", may_end=True).tokens
    statement.accept("to")
    targets = ["".join(word.key for word in target.tokens) for target in statement.split(",")]
    return Association(name, value, targets)
