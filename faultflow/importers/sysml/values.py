"""Values of SysML v2, as expressions of the model language."""

import re
from fractions import Fraction

from faultflow import limits
from faultflow.errors import located
from faultflow.expressions import evaluate_number, parse
from faultflow.importers.sysml.elements import SysmlElement
from faultflow.importers.sysml.names import Names
from faultflow.support.tokens import Cursor, Token
from faultflow.support.units import HOURS

_OPERATORS = {"+": "+", "-": "-", "*": "*", "/": "/", "^": "^", "**": "^"}


class ValueReader:
    def __init__(self, names: Names) -> None:
        self._names = names

    def of(self, feature: SysmlElement, context: list[SysmlElement], depth: int = 0) -> str:
        """The value of a feature, or nothing.

        `context` lists the parts around it, the innermost first.
        """
        limits.require(
            depth, limits.NESTING // 4, f"values that refer to each other, from {feature.place}"
        )
        found = self._names.inherited(feature, lambda one: one.value)
        return self.text(found[1], found[0], context, depth) if found else ""

    def whole_number(
        self, tokens: list[Token], holder: SysmlElement, context: list[SysmlElement]
    ) -> int:
        text = self.text(tokens, holder, context)
        with located(holder.place):
            value = Fraction(evaluate_number(parse(text)))
        if value < 0 or value.denominator != 1:
            raise holder.error(f"a multiplicity must be a whole number; found {text}")
        return int(value)

    def text(
        self, tokens: list[Token], holder: SysmlElement, context: list[SysmlElement], depth: int = 0
    ) -> str:
        groups: list[list[str]] = [[]]
        cursor = Cursor(tokens)
        while cursor:
            token = cursor.take()
            if token.kind in ("word", "name"):
                path = [token.text]
                while cursor.peek(1).kind != "end" and cursor.accept("::", "."):
                    path.append(cursor.take().text)
                groups[-1].append(f"({self._named(tuple(path), holder, context, depth)})")
            elif token.kind == "number" or token.key in _OPERATORS:
                groups[-1].append(_OPERATORS.get(token.key, token.text))
            elif token.key == "(":
                groups.append([])
            elif token.key == ")" and len(groups) > 1:
                inner = " ".join(groups.pop())
                groups[-1].append(f"({inner})")
            elif token.key == "[" and groups[-1]:
                unit = ""
                while cursor and not cursor.accept("]"):
                    unit += cursor.take().text
                groups[-1][-1] = f"({groups[-1][-1]} * ({_unit(unit, holder)}))"
            else:
                raise holder.error(
                    f"'{token.text[:40]}' cannot stand in a value that faultflow needs"
                )
        text = " ".join(groups[0])
        if len(groups) > 1:
            raise holder.error("a '(' in the value is not closed")
        limits.require(len(text), limits.EXPRESSION_CHARACTERS, "characters in an expression")
        return text

    def _named(
        self, path: tuple[str, ...], holder: SysmlElement, context: list[SysmlElement], depth: int
    ) -> str:
        """A name means the feature as the parts around it have redefined it."""
        names = self._names
        assert holder.owner is not None
        first = names.resolved(holder.owner, path[:1], holder)
        found = names.resolved(holder.owner, path, holder)
        for at, part in enumerate(context):
            special = next(
                (one for one in names.members(part) if first in names.redefined(one)), None
            )
            if special:
                context = context[at:]
                for step in path[1:]:
                    context = [special, *context] if special else context
                    inner = names.members(special) if special else []
                    special = next((one for one in inner if names.name_of(one) == step), None)
                found = special
                break
        text = self.of(found, context, depth + 1) if found else ""
        if not text:
            raise holder.error(f"'{'::'.join(path)}' has no value")
        return text


def _unit(written: str, holder: SysmlElement) -> str:
    """One of it, in the model language."""
    plain = re.sub(r"\w+::|[()]", "", written)
    inverse = re.fullmatch(r"1/(\w+)|(\w+?)(?:\^-1|\*\*-1|⁻¹)", plain)
    time = (inverse[1] or inverse[2]) if inverse else plain
    if time in HOURS:
        return f"1 /{time}" if inverse else f"1 {time}"
    if plain in ("Hz", "hertz", "FIT"):
        return "1 FIT" if plain == "FIT" else "1 /s"
    raise holder.error(
        f"[{written}] is no unit of time or of a rate; use s, min, h, d, 1/h, Hz or FIT"
    )
