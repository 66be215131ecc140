"""The `bind` statements of SysML v2: which features they make one and the same.

A binding has no direction, and holds in each part that its owner describes. So a feature is always
taken together with the parts around it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from faultflow import limits
from faultflow.errors import InputError, warn
from faultflow.importers.sysml.blocks import resembles_reliability
from faultflow.importers.sysml.elements import Binding, Path, SysmlElement
from faultflow.importers.sysml.names import Names
from faultflow.support.tokens import Token

Steps = tuple[SysmlElement, ...]


class Feature(NamedTuple):
    """A usage in one particular part. `context` lists the parts around it, the innermost first."""

    usage: SysmlElement
    context: Steps


class _End(NamedTuple):
    """One side of a binding: the usages that lead to it from `scope`, or none if it is unknown."""

    scope: SysmlElement
    steps: Steps
    written: str
    is_shared: bool = False
    """True if it lies outside the definition that binds to it, so that all its parts share it."""
    is_in_part: bool = False
    """True if it is unknown, though its path starts in a part."""


class _Link(NamedTuple):
    """A binding as it is seen from one of its ends."""

    near: _End
    far: _End
    place: str


class Bindings:
    """All bindings of a model, each kept with the innermost element that holds both its ends."""

    def __init__(self, names: Names, everything: list[SysmlElement]) -> None:
        self._names = names
        self._links: dict[SysmlElement, list[_Link]] = defaultdict(list)
        self._shared: dict[SysmlElement, list[_Link]] = defaultdict(list)
        self._lost: dict[SysmlElement, str] = {}
        for owner in everything:
            for binding in owner.bindings:
                self._add(owner, binding)

    def reach_into(self, context: Steps) -> bool:
        """True if a part around the first one binds a value within it."""
        return any(
            len(link.near.steps) > len(path) and self._leads_along(link.near, path)
            for link, path, _ in self._links_around(Feature(context[0], context[1:]))
            if self._names.kind_of(link.near.steps[-1]) in ("attribute", "")
        )

    def same_as(self, start: Feature) -> list[Feature]:
        """Return the feature, and all that are bound to it, directly or through others."""
        found = [start]
        known = {self.identity(start)}
        for feature in found:
            for other in self._bound_to(feature):
                if self.identity(other) not in known:
                    known.add(self.identity(other))
                    found.append(other)
            limits.require(len(found), limits.ELEMENTS, "values that are bound to each other")
        return found

    def require_known_ends(self, feature: Feature) -> None:
        """Refuse a feature that is bound to something of which we know nothing."""
        for link, _ in self._links_at(feature):
            if not link.far.steps:
                raise InputError(
                    f"{link.place}: bind: '{link.far.written}' is no attribute of a part or a "
                    f"package that was given; state the value of '{link.near.written}' with '='"
                )

    def require_declared(self, whole: SysmlElement) -> None:
        """Refuse a binding of a reliability value that the part it names does not have."""
        for holder in self._names.lineage(whole):
            if holder in self._lost:
                raise InputError(self._lost[holder])

    def identity(self, feature: Feature) -> Steps:
        """Return what tells a feature from all others, however much context it was given."""
        return feature.usage, *_with_owners(feature.context)

    def sharers(self, feature: Feature) -> list[tuple[str, SysmlElement]]:
        """Return the usages that definitions bind to a feature outside them, each with a place."""
        links = self._shared.get(feature.usage, ())
        return [(link.place, link.near.steps[-1]) for link in links if link.near.steps]

    def within(self, whole: SysmlElement) -> Iterator[tuple[str, Steps, Steps]]:
        """Yield the place and both ends of each binding in an element, once from either end."""
        lineage = self._names.lineage(whole)
        links = [link for holder in lineage for link in self._links.get(holder, ())]
        if whole.owner and whole.owner.kind == "package":
            beside = self._links.get(whole.owner, ())
            links += [link for link in beside if link.near.steps[0] in lineage]
        return ((link.place, link.near.steps, link.far.steps) for link in links if link.far.steps)

    def _add(self, owner: SysmlElement, binding: Binding) -> None:
        ends = [self._end(owner, tokens, binding.place) for tokens in binding.ends]
        around = owner.outwards()
        holder = max(
            (end.scope for end in ends if not end.is_shared), key=around.index, default=owner
        )
        for at, end in enumerate(ends):
            if end.steps and not end.is_shared:
                between = around[around.index(end.scope) : around.index(holder)]
                ends[at] = end._replace(scope=holder, steps=(*reversed(between), *end.steps))
        for near, far in (ends, ends[::-1]):
            link = _Link(near, far, binding.place)
            if near.steps and not near.is_shared:
                self._links[holder].append(link)
            if far.is_shared:
                self._shared[far.steps[-1]].append(link)
            if not near.steps:
                self._note_unknown(owner, near, binding.place)

    def _note_unknown(self, owner: SysmlElement, end: _End, place: str) -> None:
        """Keep or give a message about an end that looks like a reliability value, and is none."""
        if not resembles_reliability(end.written.replace("::", ".").rpartition(".")[2]):
            return
        message = f"{place}: bind: '{end.written}' is no attribute that is declared in a part"
        if end.is_in_part and owner.kind != "package":
            self._lost[owner] = message
        else:
            warn(f"{message}, so it takes no value")

    def _end(self, owner: SysmlElement, tokens: list[Token], place: str) -> _End:
        """Resolve one side of a binding. A formula counts as an attribute with that value."""
        written = "".join(token.text for token in tokens)
        path = path_in(tokens)
        if not path:
            return _End(owner, (SysmlElement("attribute", place, owner, value=tokens),), written)
        try:
            found = [self._names.resolved(owner, path[: at + 1]) for at in range(len(path))]
            steps = tuple(one for one in found if one and not _is_namespace(one))
            if not all(found) or not steps:
                kinds = set(map(self._names.kind_of, steps))
                return _End(owner, (), written, is_in_part=kinds == {"part"})
            for scope in owner.outwards():
                if steps[0].owner in self._names.lineage(scope):
                    return _End(scope, steps, written)
                if _is_namespace(scope):
                    break
        except InputError:
            # The flaw is reported where the root needs the element that has it.
            return _End(owner, (), written)
        return _End(owner, steps, written, is_shared=True)

    def _links_around(self, feature: Feature) -> Iterator[tuple[_Link, Steps, Steps]]:
        """Yield each link of a part around a feature, the path from that part, and its context."""
        context = _with_owners(feature.context) if self._links else ()
        for at, part in enumerate(context):
            path = (*reversed(context[:at]), feature.usage)
            for holder in self._names.lineage(part):
                yield from ((link, path, context[at:]) for link in self._links.get(holder, ()))

    def _leads_along(self, end: _End, path: Steps) -> bool:
        return all(self._stands_for(usage, step) for usage, step in zip(path, end.steps))

    def _stands_for(self, usage: SysmlElement, step: SysmlElement) -> bool:
        """True if a path that names `step` means this usage: a part's subsets are included."""
        is_part = self._names.kind_of(usage) == "part"
        return step in (self._names.lineage if is_part else self._names.redefined)(usage)

    def _links_at(self, feature: Feature) -> Iterator[tuple[_Link, Steps]]:
        """Yield each link that starts at a feature, with the context of the part that holds it."""
        for link, path, context in self._links_around(feature):
            if len(path) == len(link.near.steps) and self._leads_along(link.near, path):
                yield link, context

    def _bound_to(self, feature: Feature) -> Iterator[Feature]:
        for link, context in self._links_at(feature):
            if not link.far.steps:
                continue
            if link.far.is_shared:
                first = link.far.steps[0]
                assert first.owner is not None
                yield from self._features_at(link.far.steps, (first.owner,))
            else:
                yield from self._features_at(link.far.steps, context)

    def _features_at(self, steps: Steps, context: Steps) -> Iterator[Feature]:
        """Yield what a path means within a part, as that part has redefined each step."""
        step, *rest = steps
        members = self._names.members(context[0])
        for usage in [one for one in members if self._stands_for(one, step)] or [step]:
            if rest:
                yield from self._features_at(tuple(rest), (usage, *context))
            else:
                yield Feature(usage, context)


def _is_namespace(element: SysmlElement) -> bool:
    return element.is_definition or element.kind == "package"


def _with_owners(context: Sequence[SysmlElement]) -> Steps:
    """Continue a context outwards, as far as the definition or the package that it stands in."""
    longer = list(context)
    while longer and not _is_namespace(longer[-1]) and longer[-1].owner:
        longer.append(longer[-1].owner)
    return tuple(longer)


def path_in(tokens: list[Token]) -> Path:
    """Return the names of a path such as `a.b`, or nothing if the tokens are a formula."""
    are_names = all(token.kind in ("word", "name") for token in tokens[::2])
    are_joined = all(token.key in (".", "::") for token in tokens[1::2])
    return tuple(token.text for token in tokens[::2]) if are_names and are_joined else ()
