"""Values of SysML v2, as expressions of the model language."""

import re
from fractions import Fraction

from faultflow import limits
from faultflow.errors import InputError, located
from faultflow.expressions import Expression, evaluate_number, parse
from faultflow.importers.sysml.bindings import Bindings, Feature, Steps, path_in
from faultflow.importers.sysml.elements import Path, SysmlElement
from faultflow.importers.sysml.names import Names
from faultflow.support.tokens import Cursor, Token
from faultflow.support.units import HOURS

_OPERATORS = {"+": "+", "-": "-", "*": "*", "/": "/", "^": "^", "**": "^"}


class ValueReader:
    def __init__(self, names: Names, bindings: Bindings) -> None:
        self._names = names
        self._bindings = bindings
        self._open: set[Steps] = set()

    def of(self, feature: SysmlElement, context: list[SysmlElement], depth: int = 0) -> str:
        """The value of a feature, or nothing.

        `context` lists the parts around it, the innermost first.
        """
        limits.require(
            depth, limits.NESTING // 4, f"values that refer to each other, from {feature.place}"
        )
        if not context or feature not in self._names.members(context[0]):
            assert feature.owner is not None
            own = Feature(feature, (feature.owner,))
        else:
            own = Feature(feature, tuple(context))
        bound = self._bindings.same_as(own)
        self._require_settled(bound)
        identities = set(map(self._bindings.identity, bound))
        # The value of one of them may name another, which then stands for its own value.
        if len(bound) == 1 or identities <= self._open:
            return self._own_value(Feature(feature, tuple(context)), depth)
        self._open |= identities
        try:
            return self._common_value(bound, depth)
        finally:
            self._open -= identities

    def _holder(self, usage: SysmlElement) -> SysmlElement | None:
        """Return the usage, or the nearest that it redefines, if that states a value."""
        found = self._names.inherited(usage, lambda one: one.value)
        return found[0] if found else None

    def _own_value(self, feature: Feature, depth: int) -> str:
        holder = self._holder(feature.usage)
        return self.text(holder.value, holder, list(feature.context), depth) if holder else ""

    def _common_value(self, bound: list[Feature], depth: int) -> str:
        """Return the one value of features that are bound to each other. Defaults give way."""
        holders = {one: holder for one in bound if (holder := self._holder(one.usage))}
        fixed = [one for one, holder in holders.items() if not holder.is_default]
        stated = {}
        for feature in fixed or holders:
            text = self._own_value(feature, depth)
            stated[_comparable(text)] = text, holders[feature].place
        if len(stated) > 1:
            places = " and ".join(place for _, place in stated.values())
            raise bound[0].usage.error(
                f"bind gives '{self._names.name_of(bound[0].usage)}' different values, at "
                f"{places}; keep one, or state one with '=' and the others as 'default'"
            )
        return next((text for text, _ in stated.values()), "")

    def _require_settled(self, bound: list[Feature]) -> None:
        """Refuse features whose value may come through a binding that cannot be followed."""
        self._require_same_for_sharers(bound)
        holders = (self._holder(feature.usage) for feature in bound)
        if all(holder is None or holder.is_default for holder in holders):
            for feature in bound:
                self._bindings.require_known_ends(feature)

    def _require_same_for_sharers(self, bound: list[Feature]) -> None:
        """Refuse a value that would pass out of a definition, into all parts that share it."""
        for feature in bound:
            holder = self._holder(feature.usage)
            if holder and not holder.is_default:
                continue
            for place, usage in self._bindings.sharers(feature):
                others = [usage, *(one.usage for one in bound if one != feature)]
                stated = filter(None, map(self._holder, others))
                if any(not holder or not one.is_default for one in stated):
                    raise InputError(
                        f"{place}: bind would carry a value out of a definition, to "
                        f"'{self._names.name_of(feature.usage)}'; give that its value with '='"
                    )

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
        if any(token.kind == "body" for token in tokens):
            raise holder.error("an expression in '{' and '}' is not evaluated; state its value")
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
                for position, step in enumerate(path[1:], 1):
                    if special and (referent := self._referent(special)):
                        owner, start = referent
                        limits.require(
                            depth, limits.NESTING // 4, f"references, from {owner.place}"
                        )
                        return self._named((*start, *path[position:]), owner, context, depth + 1)
                    if special:
                        special, context = self._bound_part(special, context)
                    context = [special, *context] if special else context
                    inner = names.members(special) if special else []
                    special = next((one for one in inner if names.name_of(one) == step), None)
                found = special
                break
        text = self.of(found, context, depth + 1) if found else ""
        if not text:
            raise holder.error(f"'{'::'.join(path)}' has no value")
        return text

    def _referent(self, usage: SysmlElement) -> tuple[SysmlElement, Path] | None:
        """Return the path that a part refers to with `=` or `::>`, and the usage that states it."""
        for one in self._names.redefined(usage) if self._names.kind_of(usage) == "part" else ():
            for path in (path_in(one.value), *one.relations.get("references", ())):
                if path:
                    return one, path
        return None

    def _bound_part(
        self, usage: SysmlElement, context: list[SysmlElement]
    ) -> tuple[SysmlElement, list[SysmlElement]]:
        """Return the component that `bind` gives to a reference, or else the usage itself."""
        names = self._names
        if names.kind_of(usage) == "part" and not names.is_contained(usage):
            for other in self._bindings.same_as(Feature(usage, tuple(context))):
                if names.is_contained(other.usage):
                    return other.usage, list(other.context)
        return usage, context


def _comparable(text: str) -> Expression:
    """Return the formula of a value, free of brackets and of how its numbers are spelt."""
    return parse(re.sub(r"\(1 (/?\w+)\)", r'"\1"', text))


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
