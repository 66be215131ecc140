"""The `bind` statements of SysML v2: which features they make one and the same.

A binding has no direction, and holds in each part that its owner describes. So a feature is always
taken together with the parts around it.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from faultflow import limits
from faultflow.errors import InputError, warn
from faultflow.importers.sysml import standard
from faultflow.importers.sysml.blocks import resembles_reliability
from faultflow.importers.sysml.elements import Binding, Path, SysmlElement
from faultflow.importers.sysml.names import Names
from faultflow.importers.sysml.parameters import Parameters
from faultflow.importers.sysml.paths import path_in
from faultflow.support.graphs import grouped
from faultflow.support.tokens import Token

Steps = tuple[SysmlElement, ...]


class Feature(NamedTuple):
    """A usage in one particular part. `context` lists the parts around it, the innermost first."""

    usage: SysmlElement
    context: Steps


@dataclass(eq=False)
class Group:
    """Features that are bound to each other, and so have one value."""

    features: list[Feature]


class End(NamedTuple):
    """One side of a binding: the usages that lead to it from `scope`, or none if it is unknown."""

    scope: SysmlElement
    steps: Steps
    tokens: list[Token]
    is_shared: bool = False
    """True if it lies outside the definition that binds to it, so that all its parts share it."""
    known: Steps = ()
    """The usages at the start of its path, if the rest is unknown."""

    @property
    def written(self) -> str:
        return "".join(token.text for token in self.tokens)

    @property
    def last_name(self) -> str:
        return self.tokens[-1].text

    @property
    def formula(self) -> list[Token]:
        """Its tokens, unless they are a plain path."""
        return [] if path_in(self.tokens) else self.tokens


class Link(NamedTuple):
    """A binding as it is seen from one of its ends."""

    near: End
    far: End
    binding: Binding
    owner: SysmlElement
    """The element that states the binding."""
    route: Steps
    """The usages that lead to the owner, from the element that holds both ends."""

    @property
    def place(self) -> str:
        return self.binding.place


class Bindings:
    """All bindings of a model, each kept with the innermost element that holds both its ends."""

    def __init__(self, names: Names, everything: list[SysmlElement]) -> None:
        self._names = names
        self._parameters = Parameters(names, everything)
        self._held: dict[SysmlElement, list[Link]] = defaultdict(list)
        # A trail is the element that holds a link, followed by the steps to its near end.
        self._links: dict[Steps, list[Link]] = defaultdict(list)
        self._unfinished_trails: set[Steps] = set()
        self._shared: dict[SysmlElement, list[Link]] = defaultdict(list)
        self._lost: dict[SysmlElement, str] = {}
        self._named: set[tuple[SysmlElement, str]] = set()
        self._groups: dict[Steps, Group] = {}
        self._known_structures: set[Group] = set()
        self._depth = 0
        self._members_meant = cache(self._members_by_meaning)
        for owner in everything:
            for binding in owner.bindings:
                self._add(owner, binding)

    def is_bound_from_outside(self, context: Steps) -> bool:
        """True if a part around the first one binds something within it."""
        trails = self._trails(Feature(context[0], context[1:]))
        return any(trail in self._unfinished_trails for trail, _ in trails)

    def same_as(self, start: Feature) -> Group:
        """Return the feature, and all that are bound to it, directly or through others."""
        if self.identity(start) not in self._groups:
            subject = f"structures that are bound to their own members, from {start.usage.place}"
            limits.require(self._depth, limits.NESTING // 4, subject)
            self._depth += 1
            try:
                self._gather(start)
            finally:
                self._depth -= 1
        return self._groups[self.identity(start)]

    def _gather(self, start: Feature) -> None:
        """Find the group of a feature, and keep it for all members that would find the same.

        A step into a package, or from a reference to a component, cannot be taken back. Such steps
        are taken last, and what lies beyond them has a group of its own.
        """
        group = Group([])
        known: set[Steps] = set()
        mutual: list[Steps] = []
        opened: set[tuple[Group, str]] = set()
        pending = deque([(start, True)])
        while pending:
            feature, is_mutual = pending.popleft()
            identity = self.identity(feature)
            if identity in known:
                continue
            known.add(identity)
            group.features.append(feature)
            if is_mutual:
                mutual.append(identity)
            limits.require(len(known), limits.ELEMENTS, "values that are bound to each other")
            limits.require(len(identity), limits.NESTING, f"levels of parts at {start.usage.place}")
            for other, is_two_way in (
                *self._bound_to(feature),
                *self._counterparts(feature, opened),
            ):
                if is_mutual and is_two_way:
                    pending.appendleft((other, True))
                else:
                    pending.append((other, False))
        self._groups.update(dict.fromkeys(mutual, group))

    def _counterparts(
        self, feature: Feature, opened: set[tuple[Group, str]]
    ) -> Iterator[tuple[Feature, bool]]:
        """Yield the same member of all that is bound to the structure, port or reference around it.

        `opened` collects the members that were yielded, so that each is looked for once.
        """
        names = self._names
        whole, *around = _with_owners(feature.context)
        if not around or names.is_contained(whole):
            return
        group = self.same_as(Feature(whole, tuple(around)))
        name = names.name_of(feature.usage)
        if len(group.features) == 1 or (group, name) in opened:
            return
        opened.add((group, name))
        for other in group.features:
            members = (
                names.member_for(other.usage, base) for base in names.redefined(feature.usage)
            )
            if member := next(filter(None, members), names.member_named(other.usage, name)):
                is_two_way = self._groups.get(self.identity(other)) is group
                yield (
                    Feature(member, (other.usage, *other.context)),
                    is_two_way and not names.is_contained(other.usage),
                )

    def require_known_ends(self, feature: Feature) -> None:
        """Refuse a feature that is bound to something of which we know nothing."""
        for link, _ in self._links_at(feature):
            if not link.far.steps:
                raise InputError(
                    f"{link.place}: bind: '{link.far.written}' is no attribute of a part or a "
                    f"package that was given; state the value of '{link.near.written}' with '='"
                )

    def require_known_structure(self, structure: Feature) -> None:
        """Refuse a structure that is bound to something whose members cannot be found."""
        group = self.same_as(structure)
        for feature in group.features if group not in self._known_structures else ():
            for link, _ in self._links_at(feature):
                is_foreign = link.far.steps and self._is_foreign(link.far.steps[-1])
                if not link.far.steps or link.far.formula or is_foreign:
                    raise InputError(
                        f"{link.place}: bind: the members of '{link.far.written}' are not known; "
                        f"bind each member of '{link.near.written}' that is needed"
                    )
        self._known_structures.add(group)

    def _is_foreign(self, usage: SysmlElement) -> bool:
        """True if a usage has a type that was not given, or gets a value that no member tells."""
        names = self._names
        is_opaque = not names.members(usage) and names.referring(usage)
        return bool(is_opaque) or any(
            not standard.brings_no_parts(path) for _, path in names.unresolved(usage)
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

    def within(self, context: Steps) -> Iterator[tuple[Link, Steps]]:
        """Yield each binding in the first part of a context, once from either end.

        With each comes the context in which its ends are to be understood.
        """
        whole = context[0]
        lineage = self._names.lineage(whole)
        for link in (link for holder in lineage for link in self._held.get(holder, ())):
            if not self._is_replaced(link, context):
                yield link, context
        if whole.owner and whole.owner.kind == "package" and not whole.is_definition:
            called = {one.name for one in lineage if not one.is_definition}
            for link in self._held.get(whole.owner, ()):
                if any(token.text in called for token in link.near.tokens):
                    yield link, (whole.owner,)

    def far_features(self, link: Link, context: Steps) -> Iterator[Feature]:
        """Yield the features at the far end of a link, in the part that holds it."""
        if link.far.is_shared:
            first = link.far.steps[0]
            assert first.owner is not None
            context = (first.owner,)
        if link.far.steps:
            yield from self._features_at(link.far.steps, context)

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
        route = tuple(reversed(around[: around.index(holder)]))
        self._named.update((owner, name) for name in binding.names)
        for near, far in (ends, ends[::-1]):
            link = Link(near, far, binding, owner, route)
            self._held[holder].append(link)
            if near.steps and not near.is_shared:
                trail = (holder, *near.steps)
                self._links[trail].append(link)
                self._unfinished_trails.update(trail[:at] for at in range(1, len(trail)))
            if far.is_shared:
                self._shared[far.steps[-1]].append(link)
            if not near.steps:
                self._note_unknown(owner, near, binding.place)

    def _note_unknown(self, owner: SysmlElement, end: End, place: str) -> None:
        """Keep or give a message about an end that looks like a reliability value, and is none."""
        if not resembles_reliability(end.last_name):
            return
        message = f"{place}: bind: '{end.written}' is no attribute that is declared in a part"
        if set(map(self._names.kind_of, end.known)) == {"part"} and owner.kind != "package":
            self._lost[owner] = message
        else:
            warn(f"{message}, so it takes no value")

    def _end(self, owner: SysmlElement, tokens: list[Token], place: str) -> End:
        """Resolve one side of a binding. A formula counts as an attribute with that value."""
        path = path_in(tokens)
        if not path:
            return End(owner, (SysmlElement("attribute", place, owner, value=tokens),), tokens)
        try:
            found = self._along(owner, path)
            steps = tuple(one for one in found if one and not is_namespace(one))
            if not all(found) or not steps:
                return End(owner, (), tokens, known=steps)
            for scope in owner.outwards():
                if steps[0].owner in self._names.lineage(scope):
                    return End(scope, steps, tokens)
                if is_namespace(scope):
                    break
        except InputError:
            # The flaw is reported where the root needs the element that has it.
            return End(owner, (), tokens)
        return End(owner, steps, tokens, is_shared=True)

    def _along(self, owner: SysmlElement, path: Path) -> list[SysmlElement | None]:
        """Return what each step of a path names. The last may be an input of some behaviour."""
        found = [self._names.resolved(owner, path[: at + 1]) for at in range(len(path))]
        if len(found) > 1 and (behaviour := found[-2]) and behaviour.skipped_as:
            found[-1] = self._parameters.free_input(behaviour, path[-1])
        return found

    def _trails(self, feature: Feature) -> Iterator[tuple[Steps, Steps]]:
        """Yield each trail that ends at a feature or passes it, with the context of its holder."""
        context = _with_owners(feature.context) if self._links else ()
        for at, part in enumerate(context):
            trails: list[Steps] = [(holder,) for holder in self._names.lineage(part)]
            for usage in (*reversed(context[:at]), feature.usage):
                trails = [
                    (*trail, step)
                    for trail in trails
                    if trail in self._unfinished_trails
                    for step in self._meanings(usage)
                ]
            yield from ((trail, context[at:]) for trail in trails)

    def _meanings(self, usage: SysmlElement) -> list[SysmlElement]:
        """Return the steps by which a path may mean a usage: those that a part subsets are too."""
        is_part = self._names.kind_of(usage) == "part"
        return (self._names.lineage if is_part else self._names.redefined)(usage)

    def _members_by_meaning(self, whole: SysmlElement) -> dict[SysmlElement, list[SysmlElement]]:
        members = self._names.members(whole)
        return grouped((step, one) for one in members for step in self._meanings(one))

    def _links_at(self, feature: Feature) -> Iterator[tuple[Link, Steps]]:
        """Yield each link that starts at a feature, with the context of the part that holds it."""
        for trail, context in self._trails(feature):
            for link in self._links.get(trail, ()):
                if not self._is_replaced(link, context):
                    yield link, context

    def _is_replaced(self, link: Link, context: Steps) -> bool:
        """True if the part at hand specialises the owner of a binding, and redefines that."""
        if not link.binding.names:
            return False
        lineage = self._names.lineage
        owners = [context[0]]
        if link.route:
            # Other parts may subset the owner, and keep its binding.
            owners = [one.usage for one in self._features_at(link.route, context)]
        return all(
            any(
                (heir, name) in self._named and link.owner in lineage(heir)[1:]
                for heir in lineage(owner)
                for name in link.binding.names
            )
            for owner in owners
        )

    def _bound_to(self, feature: Feature) -> Iterator[tuple[Feature, bool]]:
        """Yield what a feature is bound to directly, and whether the way back is open too."""
        for link, context in self._links_at(feature):
            yield from ((one, not link.far.is_shared) for one in self.far_features(link, context))

    def _features_at(self, steps: Steps, context: Steps) -> Iterator[Feature]:
        """Yield what a path means within a part, as that part has redefined each step."""
        step, *rest = steps
        for usage in self._members_meant(context[0]).get(step, [step]):
            if rest:
                yield from self._features_at(tuple(rest), (usage, *context))
            else:
                yield Feature(usage, context)


def is_namespace(element: SysmlElement) -> bool:
    """True for a definition or a package, which a path passes without entering a part."""
    return element.is_definition or element.kind == "package"


def _with_owners(context: Sequence[SysmlElement]) -> Steps:
    """Continue a context outwards, as far as the definition or the package that it stands in."""
    longer = list(context)
    while longer and not is_namespace(longer[-1]) and longer[-1].owner:
        longer.append(longer[-1].owner)
    return tuple(longer)
