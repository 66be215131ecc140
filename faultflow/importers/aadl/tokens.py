"""The words of AADL, in which letter case does not matter."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from faultflow import limits
from faultflow.errors import InputError, UnsupportedError

_TOKEN = re.compile(
    r"""\s+|--[^\n]*|(?P<word>\{\*\*.*?\*\*\}|"[^"]*"|\d[\d_]*(?:\.[\d_]+)?(?:[eE][-+]?\d+)?
        |\w+(?:::\w+)*|<->|\+=>|=>|->|\S)""",
    re.VERBOSE | re.DOTALL,
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}


class Word(NamedTuple):
    key: str
    """In lower case."""
    text: str
    file: str
    line: int

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def refusal(self, what: str) -> UnsupportedError:
        return UnsupportedError(f"{self.place}: {what} is not supported")


def words_in(text: str, file: str, line: int = 1) -> list[Word]:
    words = []
    for match in _TOKEN.finditer(text):
        if match["word"]:
            words.append(Word(match[0].lower(), match[0], file, line))
            limits.require(len(words), limits.SYSML_WORDS, "words in AADL text")
        line += match[0].count("\n")
    return words


class Cursor:
    def __init__(self, words: list[Word], last: Word) -> None:
        """`last` gives the place of an error at the end."""
        self.words = words
        self._end = (words[-1] if words else last)._replace(key="", text="the end")
        self._at = 0

    def __bool__(self) -> bool:
        return self._at < len(self.words)

    def peek(self, ahead: int = 0) -> Word:
        return self.words[self._at + ahead] if self._at + ahead < len(self.words) else self._end

    def next(self) -> Word:
        if not self:
            raise self._end.error("the text ends too early")
        self._at += 1
        return self.words[self._at - 1]

    def take(self, phrase: str) -> bool:
        keys = phrase.split()
        is_there = all(self.peek(at).key == key for at, key in enumerate(keys))
        self._at += len(keys) * is_there
        return is_there

    def first_of(self, *phrases: str) -> str:
        return next((phrase for phrase in phrases if self.take(phrase)), "")

    def expect(self, phrase: str) -> None:
        if not self.take(phrase):
            raise self.peek().error(f"expected '{phrase}', found '{self.peek().text[:30]}'")

    def finish(self) -> None:
        if self:
            raise self.peek().error(f"expected ';', found '{self.peek().text[:30]}'")

    def name(self) -> Word:
        if not self.peek().key[:1].isalpha():
            raise self.peek().error(f"expected a name, found '{self.peek().text[:30]}'")
        return self.next()

    def path(self) -> list[Word]:
        steps = [self.name()]
        while self.take("."):
            steps.append(self.name())
        return steps

    def label(self) -> Word | None:
        if self.peek(1).key != ":":
            return None
        name = self.name()
        self.next()
        return name

    def until(self, closing: str, may_end: bool = False) -> "Cursor":
        """The words up to a symbol outside all brackets, which is passed."""
        start = self._at
        awaited: list[str] = []
        while self or not may_end or awaited:
            if not self:
                raise self.words[min(start, len(self.words) - 1)].error(
                    f"'{closing}' is missing after this"
                )
            word = self.next()
            if not awaited and word.key == closing:
                return Cursor(self.words[start : self._at - 1], word)
            if word.key in _CLOSING:
                awaited.append(_CLOSING[word.key])
                limits.require(len(awaited), limits.NESTING, "levels of brackets")
            elif word.key in _CLOSING.values() and (not awaited or awaited.pop() != word.key):
                raise word.error(f"this '{word.key}' closes nothing")
        return Cursor(self.words[start:], self._end)

    def split(self, separator: str) -> Iterator["Cursor"]:
        while self:
            yield self.until(separator, may_end=True)

    def rest(self) -> list[Word]:
        return self.words[self._at :]


class Association(NamedTuple):
    """A property and its value."""

    name: Word
    value: list[Word]
    targets: list[str]
    """What it applies to, in lower case and without blanks."""


def association(statement: Cursor) -> Association:
    name = statement.name()
    if not statement.first_of("=>", "+=>"):
        raise statement.peek().error(f"expected '=>' after the property '{name.text}'")
    statement.take("constant")
    value = statement.until("applies", may_end=True).words
    statement.take("to")
    targets = ["".join(word.key for word in target.words) for target in statement.split(",")]
    return Association(name, value, targets)
