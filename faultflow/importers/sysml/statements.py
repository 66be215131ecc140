"""SysML v2 text as a tree of statements. What they mean is not decided here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from faultflow import limits
from faultflow.errors import InputError
from faultflow.support.tokens import Token

_TOKEN = re.compile(
    r"""(?P<blank>\s+|//\*.*?\*/|//[^\n]*)
       |(?P<comment>/\*.*?\*/)
       |(?P<word>[^\W\d]\w*)
       |(?P<number>(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?)
       |(?P<name>'(?:[^'\\\n]|\\.)*')
       |(?P<string>"(?:[^"\\]|\\.)*")
       |(?P<open>/\*|['"])
       |(?P<symbol>:>>|::>|::|:>|:=|\.\.|\*\*|\S)""",
    re.VERBOSE | re.DOTALL,
)
_COMMENTED = ("doc", "comment", "rep", "language", "locale")
_STARTS_VALUE = ("=", ":=", "default")
_BEFORE_OPERAND = (*_STARTS_VALUE, "?", ".", "(", ",")
_INFIX_WORDS = ("and", "or", "xor", "implies", "as", "istype", "hastype", "meta", "else")
_STARTS_STATEMENT = ("@", "#", ":>>")


@dataclass(slots=True)
class Statement:
    tokens: list[Token]
    body: list["Statement"] = field(default_factory=list)
    is_ended: bool = True
    """False for one that runs into the end of its body, as only a final expression may."""


def nested(statement: Statement) -> Iterator[Statement]:
    """Yield a statement and all that its body holds, at any depth."""
    yield statement
    for inner in statement.body:
        yield from nested(inner)


def statements_in(text: str, file: str) -> list[Statement]:
    bodies: list[list[Statement]] = [[]]
    opened: list[int] = []
    interrupted: list[list[Token]] = []
    tokens: list[Token] = []
    line = 1
    for count, match in enumerate(_TOKEN.finditer(text)):
        kind, word = match.lastgroup or "", match[0]
        if kind == "open":
            raise InputError(
                f"{line}: the {'comment' if word == '/*' else 'quotation'} is not closed"
            )
        if kind not in ("blank", "comment") and _has_ended(tokens, kind, word):
            bodies[-1].append(Statement(tokens))
            tokens = []
        if kind == "comment":
            tokens = [] if any(t.key in _COMMENTED for t in tokens[:2]) else tokens
        elif kind == "symbol" and word in ";{":
            statement = Statement(tokens)
            is_operand = word == "{" and _awaits_operand(tokens)
            if not is_operand:
                bodies[-1].append(statement)
            if word == "{":
                # The body of an expression is dropped, and one token stands for it.
                body = Token("body", "{", "", line=line, file=file)
                interrupted.append([*tokens, body] if is_operand else [])
                bodies.append(statement.body)
                opened.append(line)
                limits.require(len(opened), limits.NESTING, "levels of nesting in SysML")
            tokens = []
            limits.require(count, limits.SYSML_WORDS, "words in SysML text")
        elif kind == "symbol" and word == "}":
            if not opened:
                raise InputError(f"{line}: this '}}' closes nothing")
            bodies.pop().append(Statement(tokens, is_ended=False))
            opened.pop()
            tokens = interrupted.pop()
        elif kind in ("name", "string"):
            tokens.append(
                Token(kind, re.sub(r"\\(.)", r"\1", word[1:-1]), "", line=line, file=file)
            )
        elif kind != "blank":
            tokens.append(Token(kind, word, word, line=line, file=file))
        line += word.count("\n")
    if opened:
        raise InputError(f"{opened[-1]}: this '{{' is not closed")
    return [*bodies[0], Statement(tokens, is_ended=_has_ended(tokens, "symbol", "}"))]


def _awaits_operand(tokens: list[Token]) -> bool:
    """True if a brace after these tokens is part of a value, as in `x = items->select {...}`."""
    keys = [token.key for token in tokens]
    if not any(key in _STARTS_VALUE for key in keys):
        return False
    return keys[-1] in _BEFORE_OPERAND or keys[-3:-1] == ["-", ">"]


def _has_ended(tokens: list[Token], kind: str, word: str) -> bool:
    """True if a statement ends in the body of an expression, and the next word cannot continue it."""
    if not tokens or tokens[-1].kind != "body":
        return False
    if kind == "symbol":
        return word in ("}", *_STARTS_STATEMENT)
    return word not in _INFIX_WORDS
