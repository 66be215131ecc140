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
_ANNEX_PATH = re.compile(r"\.?(?:(?:annex)?(?:emv2)?\{\*\*|\{emv2\}\*\*)", re.IGNORECASE)
"""The ways in which a path of core AADL goes on into the annex, as `@` does in EMV2."""
_CLOSING = {"(": ")", "[": "]", "{": "}"}


def words_in(text: str, file: str, line: int = 1, offset: int = 0) -> list[Token]:
    words = []
    for match in _TOKEN.finditer(text):
        if match["word"]:
            # Its start tells a word from its like on the same line.
            place = offset + match.start()
            words.append(Token("word", match[0], match[0].lower(), place, line=line, file=file))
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


class Target(NamedTuple):
    """What a property applies to. Without steps, that is the component itself."""

    text: str = ""
    steps: tuple[str, ...] = ()
    components: int = 0
    """How many of the first steps are marked as subcomponents."""

    def within(self, part: Token) -> "Target":
        """Return the same target as seen from the component around a part."""
        text = f"{part.text}.{self.text}" if self.text else part.text
        return Target(text, (part.key, *self.steps), self.components + 1)


class Association(NamedTuple):
    """A property and its value."""

    name: Token
    value: list[Token]
    targets: list[Target]
    appends: bool


def association(statement: Words) -> Association:
    name = statement.name()
    arrow = statement.accept("=>", "+=>")
    if not arrow:
        raise statement.token.error(f"expected '=>' after the property '{name.text}'")
    statement.accept("constant")
    value = statement.until("applies", may_end=True).tokens
    statement.accept("to")
    listed = statement.until("in", may_end=True)
    if statement:
        # `in modes` or `in binding` after the targets belongs to the value.
        value = [*value, statement.peek(-1), *statement.rest()]
    targets = [_target(words) for words in listed.split(",")]
    return Association(name, value, targets or [Target()], arrow == "+=>")


def _target(words: Words) -> Target:
    text = "".join("".join(word.text.split()) for word in words.tokens)
    plain = _ANNEX_PATH.sub("@", text).removesuffix("**}").lower()
    path, _, element = plain.rpartition("@")
    components = re.findall(r"[^.^]+", path)
    return Target(text, (*components, *re.findall(r"[^.^]+", element)), len(components))
