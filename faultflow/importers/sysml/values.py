"""Values of SysML v2, as expressions of the model language."""

from fractions import Fraction
from typing import NamedTuple

from faultflow import limits
from faultflow.errors import InputError, located
from faultflow.expressions import evaluate_number, parse
from faultflow.importers.sysml.bindings import Bindings, Feature, Group, Steps, is_namespace
from faultflow.importers.sysml.doubts import Doubts, Target
from faultflow.importers.sysml.elements import Firmness, Path, SysmlElement
from faultflow.importers.sysml.names import Names
from faultflow.importers.sysml.paths import path_in, paths_in
from faultflow.importers.sysml.quantities import are_equal, has_unit, unit_text
from faultflow.support.tokens import Cursor, Token

_OPERATORS = {"+": "+", "-": "-", "*": "*", "/": "/", "^": "^", "**": "^"}


class _Stated(NamedTuple):
    """A value that `holder` states, to be worked out in the context of `feature`."""

    holder: SysmlElement
    feature: Feature
    firmness: Firmness


class _Sources(NamedTuple):
    """The firmest values that a group has, and all features that could have given it one."""

    stated: list[_Stated]
    targets: set[Target]


class ValueReader:
    """Works out values, through names, references and bindings."""

    def __init__(self, names: Names, bindings: Bindings, doubts: Doubts) -> None:
        self._names = names
        self._bindings = bindings
        self._doubts = doubts
        self._open: dict[Group, set[str]] = {}
        """The groups being worked out, each with the values that have stood in for its own."""
        self._texts: dict[Group, str] = {}
        self._sources: dict[Group, _Sources] = {}

    def of(self, feature: SysmlElement, context: list[SysmlElement], depth: int = 0) -> str:
        """The value of a feature, or nothing.

        `context` lists the parts around it, the innermost first.
        """
        _limit_depth(depth, feature)
        given = Feature(feature, tuple(context))
        own = self._placed(given)
        group = self._bindings.same_as(own)
        if group in self._open:
            # The value of one of them may name another, which then stands for its own value.
            stand_in = self._own_value(given, depth)
            self._open[group].add(stand_in)
            return stand_in
        if group in self._texts:
            return self._texts[group]
        stated, targets = self._sources_of(group, depth)
        is_fixed = bool(stated) and stated[0].firmness is Firmness.FIXED
        self._doubts.note_reading(targets, is_fixed)
        if len(group.features) == 1 and all(one.feature == group.features[0] for one in stated):
            return self._own_value(given, depth)
        self._open[group] = set()
        try:
            text = self._common_value(feature, stated, depth)
        finally:
            stand_ins = self._open.pop(group)
        with located(feature.place):
            is_circular = not all(are_equal(text, other) for other in stand_ins if other)
        if is_circular:
            raise feature.error(f"bind makes '{self._names.name_of(feature)}' depend on itself")
        # Within another group, it may rest on a value that stood in for that group's.
        if not self._open:
            self._texts[group] = text
        return text

    def _placed(self, feature: Feature) -> Feature:
        """Return a feature in its own context, if it is no member of the part that names it."""
        usage, context = feature
        if context and self._names.member_for(context[0], usage) is usage:
            return feature
        assert usage.owner is not None
        return Feature(usage, (usage.owner,))

    def _own_value(self, feature: Feature, depth: int) -> str:
        holder = self._names.value_holder(feature.usage)
        return self.text(holder.value, holder, list(feature.context), depth) if holder else ""

    def _common_value(self, usage: SysmlElement, stated: list[_Stated], depth: int) -> str:
        """Return the one quantity that equally firm values state, with a unit if any has one."""
        texts = {self._own_value(one.feature, depth): one.holder for one in stated}
        chosen = max(texts, key=has_unit, default="")
        for text, holder in texts.items():
            with located(holder.place):
                is_same = are_equal(chosen, text)
            if not is_same:
                first, second = (
                    self._described(chosen, texts[chosen]),
                    self._described(text, holder),
                )
                raise holder.error(
                    f"bind gives '{self._names.name_of(usage)}' different values, {first} and "
                    f"{second}; keep one, or state one with '=' and the others as 'default'"
                )
        return chosen

    def _described(self, text: str, holder: SysmlElement) -> str:
        """Return a value as it is written and worked out, with its attribute and its place."""
        written = "".join(token.text for token in holder.value)[:80]
        if any(paths_in(holder.value)):
            written += f" = {text[:80]}"
        name = self._names.name_of(holder)
        return (
            f"{written} (of '{name}' at {holder.place})" if name else f"{written} ({holder.place})"
        )

    def _sources_of(self, group: Group, depth: int) -> _Sources:
        """Return what states the value of a group. Refuse it if that may be something unknown."""
        if group in self._sources:
            return self._sources[group]
        names = self._names
        stated: list[_Stated] = []
        targets: set[Target] = set()
        unknown: list[SysmlElement] = []
        overridden = {base for one in group.features for base in names.redefined(one.usage)[1:]}
        for feature in group.features:
            _limit_depth(depth, feature.usage)
            targets |= self._targets(feature)
            holder = names.value_holder(feature.usage)
            if referring := self._reference_around(feature):
                reference, at = referring
                referent = self._referent(feature, reference, at, depth)
                if referent:
                    inner = self._sources_of(self._bindings.same_as(referent), depth + 1)
                    targets |= inner.targets
                    stated += [
                        one._replace(firmness=min(one.firmness, reference.firmness))
                        for one in inner.stated
                    ]
                    # What the referent inherits too is counted there, as it has redefined it.
                    if holder in names.redefined(referent.usage):
                        continue
                else:
                    unknown.append(reference)
            if holder and not (holder in overridden and self._is_borrowed(feature, holder)):
                stated.append(_Stated(holder, feature, holder.firmness))

        firmest = max((one.firmness for one in stated), default=Firmness.DEFAULT)
        self._require_same_for_sharers(group.features)
        if firmest is not Firmness.FIXED:
            for feature in group.features:
                self._require_known_ends(feature)
            for reference in unknown:
                raise reference.error(
                    f"the members of '{names.name_of(reference)}' do not follow from its value; "
                    "name a declared feature there, or redefine each member with ':>>'"
                )
        self._sources[group] = _Sources([one for one in stated if one.firmness is firmest], targets)
        return self._sources[group]

    def _is_borrowed(self, feature: Feature, holder: SysmlElement) -> bool:
        """True for a default in the type of a reference, which the part itself may redefine."""
        is_default = holder.firmness is not Firmness.FIXED
        return is_default and any(map(self._names.is_reference, feature.context))

    def _structures_around(self, feature: Feature) -> list[Feature]:
        """Return the structured attributes, ports and references that a feature lies in."""
        return [
            Feature(usage, feature.context[at + 1 :])
            for at, usage in enumerate(feature.context)
            if not is_namespace(usage) and not self._names.is_contained(usage)
        ]

    def _targets(self, feature: Feature) -> set[Target]:
        """Return all by which a statement could address a feature, or a structure around it."""
        names = self._names
        usages = [one.usage for one in (feature, *self._structures_around(feature))]
        bases = [base for usage in usages for base in names.redefined(usage)]
        return {*bases, *map(names.name_of, bases)}

    def _require_known_ends(self, feature: Feature) -> None:
        """Refuse a feature if it, or a structure around it, is bound to something unknown."""
        self._bindings.require_known_ends(feature)
        for structure in self._structures_around(feature):
            self._bindings.require_known_structure(structure)

    def _require_same_for_sharers(self, bound: list[Feature]) -> None:
        """Refuse a value that would pass out of a definition, into all parts that share it."""
        for feature in bound:
            holder = self._names.value_holder(feature.usage)
            if holder and holder.firmness is Firmness.FIXED:
                continue
            sharers = self._bindings.sharers(feature)
            others = (
                [(sharers[0][0], one.usage) for one in bound if one != feature] if sharers else []
            )
            for place, usage in (*sharers, *others):
                other = self._names.value_holder(usage)
                if other and (not holder or other.firmness > holder.firmness):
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
                groups[-1][-1] = f"({groups[-1][-1]} * ({unit_text(unit, holder)}))"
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
        self, path: Path, holder: SysmlElement, context: list[SysmlElement], depth: int
    ) -> str:
        """Return the value that a path names. Refuse it if there is none."""
        found = self._located(path, holder, tuple(context), depth)
        text = self.of(found.usage, list(found.context), depth + 1) if found else ""
        if not text:
            raise holder.error(f"'{'::'.join(path)}' has no value")
        return text

    def _located(
        self, path: Path, holder: SysmlElement, context: Steps, depth: int
    ) -> Feature | None:
        """Return the feature that a path means, as the parts around it have redefined it."""
        names = self._names
        _limit_depth(depth, holder)
        assert holder.owner is not None
        length = 1
        first = names.resolved(holder.owner, path[:length], holder)
        while first and is_namespace(first) and length < len(path):
            length += 1
            first = names.resolved(holder.owner, path[:length], holder)
        if not first:
            return None
        found: Feature | None = Feature(first, context)
        qualifier = names.resolved(holder.owner, path[: length - 1], holder) if length > 1 else None
        is_general = (
            qualifier and length == len(path) and self._is_general(qualifier, first, holder)
        )
        for at, part in enumerate(() if is_general else context):
            if qualifier and qualifier.is_definition and qualifier not in names.lineage(part):
                continue
            if special := names.member_for(part, first):
                found = Feature(special, context[at:])
                break
        for name in path[length:]:
            found = found and self._member(self._placed(found), name, depth)
        return found

    def _is_general(
        self, qualifier: SysmlElement, usage: SysmlElement, holder: SysmlElement
    ) -> bool:
        """True if a name such as `Pump::rate` means what Pump itself states, and not one pump.

        That is so outside any pump, and in a redefinition of `rate` that builds upon it.
        """
        names = self._names
        assert holder.owner is not None
        if qualifier in names.lineage(holder.owner):
            return usage in names.redefined(holder)
        return not any(qualifier in names.lineage(one) for one in holder.owner.outwards())

    def _member(self, whole: Feature, name: str, depth: int) -> Feature | None:
        """Return a member of a feature, or of what it stands for if its own type has none."""
        names = self._names
        member = names.member_named(whole.usage, name)
        if member := member or self._aliased(whole.usage, name):
            return Feature(member, (whole.usage, *whole.context))
        for other in self._bindings.same_as(whole).features:
            if member := names.member_named(other.usage, name):
                return Feature(member, (other.usage, *other.context))
            reference = names.referring(other.usage)
            if reference and (path := _referred_path(reference)):
                return self._located((*path, name), reference, other.context, depth + 1)
        return None

    def _aliased(self, whole: SysmlElement, name: str) -> SysmlElement | None:
        """Return the member that an alias within an element gives another name."""
        found = self._names.resolved_within(whole, name)
        return (self._names.member_for(whole, found) or found) if found else None

    def _reference_around(self, feature: Feature) -> tuple[SysmlElement, int] | None:
        """Return what gives a value to the nearest structure around a feature, and how far out."""
        for at, usage in enumerate(feature.context):
            if reference := self._names.referring(usage):
                return reference, at
        return None

    def _referent(
        self, feature: Feature, reference: SysmlElement, at: int, depth: int
    ) -> Feature | None:
        """Return the same member of what the structure `at` steps out names with `=` or `::>`."""
        path = _referred_path(reference)
        inner = map(self._names.name_of, (*reversed(feature.context[:at]), feature.usage))
        around = feature.context[at + 1 :]
        return self._located((*path, *inner), reference, around, depth + 1) if path else None


def _referred_path(reference: SysmlElement) -> Path:
    """Return the path that a usage names with `=` or `::>`, or nothing if it has a formula."""
    return path_in(reference.value) if reference.value else reference.relations["references"][0]


def _limit_depth(depth: int, element: SysmlElement) -> None:
    subject = f"values that refer to each other, from {element.place}"
    limits.require(depth, limits.NESTING // 4, subject)
