"""SysML v2 text, in one file or many, as blocks."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cache, partial

from faultflow.errors import located, warn
from faultflow.importers.sysml import metadata, standard
from faultflow.importers.sysml.bindings import Bindings
from faultflow.importers.sysml.blocks import (
    Block,
    BlockPart,
    SystemModel,
)
from faultflow.importers.sysml.doubts import Doubts
from faultflow.importers.sysml.elements import SysmlElement, declare
from faultflow.importers.sysml.holdings import Holdings
from faultflow.importers.sysml.names import Names
from faultflow.importers.sysml.reliability import ReliabilityReader
from faultflow.importers.sysml.statements import statements_in
from faultflow.importers.sysml.unfollowed import Unfollowed
from faultflow.importers.sysml.values import ValueReader
from faultflow.support.graphs import postorder

Context = tuple[SysmlElement, ...]
"""A part and those around it, as far as they can change its values."""


def read(texts: list[tuple[str, str]]) -> SystemModel:
    """From the name and the text of each file."""
    everything = SysmlElement("package", "")
    for name, text in [*texts, ("built in", metadata.LIBRARY)]:
        with located(name):
            statements = statements_in(text, name)
        declare(everything, statements)
    return _TextReader(everything).model()


class _TextReader:
    def __init__(self, everything: SysmlElement) -> None:
        self._elements = postorder([everything], lambda one: one.members)
        self._names = Names(self._elements)
        self._bindings = Bindings(self._names, self._elements)
        doubts = Doubts()
        holdings = Holdings(self._names, self._elements)
        self._values = ValueReader(self._names, self._bindings, doubts)
        self._reliability = ReliabilityReader(self._names, self._bindings, self._values, holdings)
        self._unfollowed = Unfollowed(self._names, self._bindings, holdings, doubts)
        self._block = cache(self._new_block)
        self._looks_outward = cache(self._has_reference)

    def model(self) -> SystemModel:
        names = self._names
        parts = [one for one in self._elements if one.kind == "part" and names.name_of(one)]
        usages = [one for one in parts if not one.is_definition]
        types = {kind for usage in usages for kind in names.related(usage, "types")}
        outermost = [one for one in parts if one.owner and one.owner.kind == "package"]
        blocks = {one: self._block((one,)) for one in parts}
        candidates = [
            blocks[one] for one in outermost if one not in types and "abstract" not in one.prefixes
        ]
        return SystemModel(
            list(blocks.values()),
            candidates,
            {blocks[one] for one in outermost},
            partial(metadata.logic_of, names, self._values, self._elements),
            self._unfollowed.caveats,
        )

    def _new_block(self, context: Context) -> Block:
        element = context[0]
        names = self._names
        outer = (names.name_of(one) for one in reversed(element.outwards()))
        return Block(
            self._title(element) if len(context) > 1 else names.name_of(element),
            "::".join(filter(None, outer)),
            element.place,
            kinds=partial(self._kinds, element),
            declared_parts=partial(self._parts, context),
            values=partial(self._reliability.values, context),
            inputs=partial(self._inputs, element),
            connectors=lambda: [ends for one in names.lineage(element) for ends in one.connectors],
            origin=context,
        )

    def _title(self, usage: SysmlElement) -> str:
        definitions = (one for one in self._names.lineage(usage) if one.is_definition)
        return self._names.name_of(next(definitions, usage))

    def _kinds(self, element: SysmlElement) -> list[str]:
        """A usage counts if it is a block in its own right: a root, or one without a definition."""
        lineage = self._names.lineage(element)
        is_typed = any(one.is_definition for one in lineage)
        named = [
            self._names.name_of(one)
            for one in lineage
            if one.is_definition or not is_typed or (one.owner and one.owner.kind == "package")
        ]
        return list(dict.fromkeys(named))

    def _parts(self, context: Context) -> Iterator[BlockPart]:
        names = self._names
        whole = context[0]
        self._require_resolved(whole)
        self._unfollowed.account_for(context)
        for member in names.members(whole):
            is_described = (member.members or member.bounds) and "ref" not in member.prefixes
            if not names.kind_of(member) and is_described and not self._is_library_value(member):
                self._require_resolved(member)
        contained = list(filter(self._names.is_contained, names.members(whole)))

        bounds = {member: self._bounds(member, context) for member in contained}
        current = {base: member for member in contained for base in names.redefined(member)}
        listed: Counter[SysmlElement] = Counter()
        for member in contained:
            subsetted = [
                base for one in names.redefined(member) for base in names.related(one, "subsets")
            ]
            for collection in {current[base] for base in subsetted if base in current} - {member}:
                listed[collection] += bounds[member][0]
        for member in contained:
            name = names.name_of(member)
            if member in listed:
                if bounds[member][0] > max(listed[member], 1):
                    warn(
                        f"{member.place}: of '{name}', only the {listed[member]} that subset "
                        "it are taken"
                    )
                continue
            if any("variation" in one.prefixes for one in names.lineage(member)):
                warn(f"{member.place}: '{name}' is a variation, and none of its variants is taken")
            yield BlockPart(
                name, self._block(self._inner_context(member, context)), *bounds[member]
            )

    def _is_library_value(self, member: SysmlElement) -> bool:
        """True if the standard library shows that a usage without a keyword is no part."""
        keywords = [
            path
            for one in member.members
            if one.kind == "metadata"
            for path in one.relations.get("types", ())
        ]
        generals = [path for _, path in self._names.unresolved(member)]
        return any(map(standard.marks_an_attribute, keywords)) or any(
            map(standard.is_no_part, generals)
        )

    def _inner_context(self, usage: SysmlElement, context: Context) -> Context:
        """Parts share a block if they add nothing to their type, and use no value from
        around them.
        """
        lineage = self._names.lineage(usage)
        if self._looks_outward(usage) or self._bindings.is_bound_from_outside((usage, *context)):
            return usage, *context
        own = [one for one in lineage if not one.is_definition]
        definitions = [one for one in lineage if one.is_definition]
        adds_nothing = not any(one.members or one.connectors or one.bindings for one in own)
        if (
            definitions
            and adds_nothing
            and set(definitions) == set(self._names.lineage(definitions[0]))
        ):
            self._require_resolved(usage)
            if not any(one.owner and one.owner.kind == "package" for one in own):
                return (definitions[0],)
        return usage, context[0]

    def _has_reference(self, usage: SysmlElement) -> bool:
        """Whether a value or multiplicity within it names anything, which may be of a part around
        it.
        """
        inner = [
            one
            for heir in self._names.lineage(usage)
            if not heir.is_definition
            for member in heir.members
            for one in postorder([member], lambda element: element.members)
        ]
        tokens = (token for one in inner for listed in (one.value, *one.bounds) for token in listed)
        usages = [one for one in self._names.lineage(usage) if not one.is_definition]
        has_binding = any(one.bindings for one in (*usages, *inner))
        return has_binding or any(token.kind in ("word", "name") for token in tokens)

    def _require_resolved(self, element: SysmlElement) -> None:
        for heir, path in self._names.unresolved(element):
            if not standard.brings_no_parts(path):
                raise heir.error(
                    f"'{'::'.join(path)}' is not declared in the files that were given"
                )

    def _bounds(self, usage: SysmlElement, context: Context) -> tuple[int, float]:
        found = self._names.inherited(usage, lambda one: one.bounds)
        if found is None:
            return 1, 1
        holder, bounds = found
        numbers = [
            math.inf
            if tokens[0].text == "*"
            else self._values.whole_number(tokens, holder, list(context))
            for tokens in bounds
        ]
        return (0 if numbers[0] == math.inf else int(numbers[0])), numbers[-1]

    def _inputs(self, element: SysmlElement) -> list[str]:
        names = self._names
        inputs = []
        for port in names.members(element):
            if names.kind_of(port) == "port":
                is_reversed = any("~" in one.prefixes for one in names.lineage(port))
                directions = {"in", "out", "inout"} & {
                    p for one in names.members(port) for p in one.prefixes
                }
                if directions != {"in" if is_reversed else "out"} and "out" not in port.prefixes:
                    inputs.append(names.name_of(port))
        return inputs
