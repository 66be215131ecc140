"""SysML v2 text as a tree of statements. What they mean is not decided here."""

import re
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


@dataclass(slots=True)
class Statement:
    tokens: list[Token]
    body: list["Statement"] = field(default_factory=list)
    is_ended: bool = True
    """False for one that runs into the end of its body, as only a final expression may."""


def statements_in(text: str, file: str) -> list[Statement]:
    bodies: list[list[Statement]] = [[]]
    opened: list[int] = []
    tokens: list[Token] = []
    line = 1
    for count, match in enumerate(_TOKEN.finditer(text)):
        kind, word = match.lastgroup or "", match[0]
        if kind == "open":
            raise InputError(
                f"{line}: the {'comment' if word == '/*' else 'quotation'} is not closed"
            )
        if kind == "comment":
            tokens = [] if any(t.key in _COMMENTED for t in tokens[:2]) else tokens
        elif kind == "symbol" and word in ";{":
            bodies[-1].append(Statement(tokens))
            tokens = []
            if word == "{":
                bodies.append(bodies[-1][-1].body)
                opened.append(line)
                limits.require(len(opened), limits.NESTING, "levels of nesting in SysML")
            limits.require(count, limits.SYSML_WORDS, "words in SysML text")
        elif kind == "symbol" and word == "}":
            if not opened:
                raise InputError(f"{line}: this '}}' closes nothing")
            bodies.pop().append(Statement(tokens, is_ended=False))
            opened.pop()
            tokens = []
        elif kind in ("name", "string"):
            tokens.append(
                Token(kind, re.sub(r"\\(.)", r"\1", word[1:-1]), "", line=line, file=file)
            )
        elif kind != "blank":
            tokens.append(Token(kind, word, word, line=line, file=file))
        line += word.count("\n")
    if opened:
        raise InputError(f"{opened[-1]}: this '{{' is not closed")
    return [*bodies[0], Statement(tokens, is_ended=False)]
