"""The tokens of all our languages, and the cursor with which each parser moves along them."""

from typing import NamedTuple, NoReturn

from faultflow.errors import InputError, UnsupportedError


class Token(NamedTuple):
    """One in a short text knows its characters, and one in a file its line."""

    kind: str
    text: str
    key: str
    """The keyword or symbol that it counts as. The end has none."""
    start: int = 0
    end: int = 0
    line: int = 0
    file: str = ""

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def refusal(self, what: str) -> UnsupportedError:
        return UnsupportedError(f"{self.place}: {what} is not supported")


class Cursor:
    """`token` is the next one to be taken. Past the last, that is `end` for good.

    >>> cursor = Cursor([Token("name", "a", ""), Token("symbol", "+", "+")])
    >>> cursor.take().text, cursor.accept("-"), cursor.accept("-", "+"), bool(cursor)
    ('a', '', '+', False)
    """

    def __init__(self, tokens: list[Token], end: Token | None = None) -> None:
        self.tokens = tokens
        self.end = end or Token("end", "", "")
        self.move_to(0)

    def __bool__(self) -> bool:
        """True while a token is left."""
        return self.token is not self.end

    def move_to(self, position: int) -> None:
        self.position = position
        self.token = self.tokens[position] if position < len(self.tokens) else self.end

    def peek(self, offset: int) -> Token:
        """The token so many places after the next one, or before it."""
        position = self.position + offset
        return self.tokens[position] if 0 <= position < len(self.tokens) else self.end

    def take(self) -> Token:
        passed = self.token
        if passed is not self.end:
            self.move_to(self.position + 1)
        return passed

    def accept(self, *keys: str) -> str:
        """Take the next token if it has one of the keys, and return that key, or else nothing."""
        return self.take().key if self.token.key in keys else ""

    def expect(self, key: str) -> None:
        if not self.accept(key):
            self.fail(f"'{key}'")

    def fail(self, wanted: str, hint: str = "") -> NoReturn:
        """Raise an error that says what was wanted, and what stands where instead."""
        token = self.token
        if token.line:
            raise token.error(f"expected {wanted}, found {self.shown()}{hint}")
        found = f"{self.shown()} at character {token.start + 1}" if self else "the end"
        raise InputError(f"expected {wanted}, found {found}{hint}")

    def shown(self) -> str:
        """The next token, as a message names it."""
        return f"'{self.token.text[:40]}'" if self else self.end.text
