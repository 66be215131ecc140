"""What a name of SysML v2 refers to, and which members an element has with all that it inherits."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from faultflow import limits
from faultflow.importers.sysml.elements import Path, SysmlElement
from faultflow.support.graphs import grouped, postorder

Found = TypeVar("Found")
NOT_CONTAINED = {"ref", "in", "out", "inout", "variant"}
_GENERALISING = ("types", "redefines", "subsets")


class Names:
    def __init__(self, everything: list[SysmlElement]) -> None:
        self._declared = {
            name for one in everything for name in (self.name_of(one), one.short_name)
        }
        self.related = cache(self._related)
        self.members = cache(self._members)
        self.lineage = cache(self._lineage)
        self.redefined = cache(self._redefined)
        self.value_holder = cache(self._value_holder)
        self._by_base = cache(self._members_by_base)
        self._by_name = cache(self._members_by_name)
        self._own = cache(self._own_by_name)
        self._merged: dict[SysmlElement, list[SysmlElement]] = {}
        self._open: set[tuple[Any, ...]] = set()
        self._imported: dict[tuple[SysmlElement, str, bool], SysmlElement] = {}

    def name_of(self, element: SysmlElement) -> str:
        """One without a name has that of what it redefines."""
        redefines = element.relations.get("redefines")
        return element.name or element.short_name or (redefines[0][-1] if redefines else "")

    def kind_of(self, element: SysmlElement) -> str:
        """A usage without a keyword has the kind of what it redefines, subsets or is typed by."""
        return element.kind or next((one.kind for one in self.lineage(element) if one.kind), "")

    def is_contained(self, member: SysmlElement) -> bool:
        """True for a part that is a component, and does not merely refer to one."""
        prefixes = {prefix for one in self.redefined(member) for prefix in one.prefixes}
        is_bound = any(one.value or "references" in one.relations for one in self.redefined(member))
        is_reference = NOT_CONTAINED & (member.prefixes if member.kind == "part" else prefixes)
        return self.kind_of(member) == "part" and not is_reference and not is_bound

    def is_reference(self, usage: SysmlElement) -> bool:
        """True for a part that is no component, and for any usage that stands for another."""
        if self.kind_of(usage) == "part":
            return not usage.is_definition and not self.is_contained(usage)
        return bool(self.referring(usage))

    def referring(self, usage: SysmlElement) -> SysmlElement | None:
        """Return the usage, or the nearest that it redefines, if that has a value or a `::>`."""
        stating = (
            one for one in self.redefined(usage) if one.value or "references" in one.relations
        )
        return next(stating, None)

    def member_for(self, whole: SysmlElement, base: SysmlElement) -> SysmlElement | None:
        """Return the member that is a given usage, or redefines it."""
        return self._by_base(whole).get(base)

    def member_named(self, whole: SysmlElement, name: str) -> SysmlElement | None:
        """Return the member that has a name, or redefines a usage that has it."""
        return self._by_name(whole).get(name)

    def _members_by_base(self, whole: SysmlElement) -> dict[SysmlElement, SysmlElement]:
        return {base: one for one in reversed(self.members(whole)) for base in self.redefined(one)}

    def _members_by_name(self, whole: SysmlElement) -> dict[str, SysmlElement]:
        former = {
            name: one
            for base, one in self._by_base(whole).items()
            for name in (self.name_of(base), base.short_name)
        }
        return former | {self.name_of(one): one for one in self.members(whole)}

    def _value_holder(self, usage: SysmlElement) -> SysmlElement | None:
        """Return the usage, or the nearest that it redefines, if that states a value."""
        found = self.inherited(usage, lambda one: one.value)
        return found[0] if found else None

    def resolved(
        self, scope: SysmlElement, path: Path, skipped: SysmlElement | None = None
    ) -> SysmlElement | None:
        """Looks in the scope and then outwards.

        `skipped` is the element that the path stands in.
        """
        if path[0] not in self._declared:
            return None
        firsts = (self._member(outer, path[0], True, skipped) for outer in scope.outwards())
        found = next(filter(None, firsts), None)
        for step in path[1:]:
            found = found and self._member(found, step, False, None)
        return found

    def resolved_within(self, scope: SysmlElement, name: str) -> SysmlElement | None:
        """Return what a name means as a further step of a path that has reached the scope."""
        return self._member(scope, name, False, None)

    def unresolved(self, element: SysmlElement) -> Iterator[tuple[SysmlElement, Path]]:
        """What it or an ancestor specialises, and no file declares."""
        for heir in self.lineage(element):
            for relation in _GENERALISING:
                paths = heir.relations.get(relation, ())
                yield from ((heir, p) for p in paths if not self._target(heir, relation, p))

    def inherited(
        self, element: SysmlElement, getter: Callable[[SysmlElement], Found]
    ) -> tuple[SysmlElement, Found] | None:
        """A value or a multiplicity, from the element or else from the nearest that it
        redefines.
        """
        holders = [one for one in self.redefined(element) if getter(one)]
        hidden = {base for one in holders for base in self.redefined(one)[1:]}
        nearest = [one for one in holders if one not in hidden]
        if len({_without_lines(getter(one)) for one in nearest}) > 1:
            places = " and ".join(one.place for one in nearest)
            raise element.error(f"'{self.name_of(element)}' is given differently at {places}")
        return (nearest[0], getter(nearest[0])) if nearest else None

    def _related(self, element: SysmlElement, relation: str) -> list[SysmlElement]:
        if relation == "redefines" and element in self._merged:
            return self._merged[element]
        targets = [
            self._target(element, relation, path) for path in element.relations.get(relation, ())
        ]
        if relation == "redefines" and not targets and element.name and not element.is_definition:
            # A usage with the name of an inherited one takes its place.
            targets = [self._from_generals(element.owner, element.name)] if element.owner else []
        return [target for target in targets if target and target is not element]

    def _target(self, element: SysmlElement, relation: str, path: Path) -> SysmlElement | None:
        assert element.owner is not None
        with self._guarded(element, relation, path) as is_new:
            if not is_new:
                return None
            if (
                relation == "redefines"
                and len(path) == 1
                and (found := self._from_generals(element.owner, path[0]))
            ):
                return found
            return self.resolved(element.owner, path, element)

    def _generals(self, element: SysmlElement) -> list[SysmlElement]:
        with self._guarded(element, "generals") as is_new:
            return (
                [one for key in _GENERALISING for one in self.related(element, key)]
                if is_new
                else []
            )

    def _lineage(self, element: SysmlElement) -> list[SysmlElement]:
        """Itself and all that it specialises, the most special first."""

        def refuse(cycle: list[SysmlElement]) -> None:
            raise element.error(
                f"these specialise each other: {' -> '.join(map(self.name_of, cycle))}"
            )

        return postorder([element], lambda one: self._generals(one)[::-1], refuse)[::-1]

    def _redefined(self, element: SysmlElement) -> list[SysmlElement]:
        return postorder([element], lambda one: self.related(one, "redefines"))[::-1]

    def _members(self, element: SysmlElement) -> list[SysmlElement]:
        """Its usages. Several that redefine one and the same, side by side, become one."""
        usages = [
            member
            for heir in reversed(self.lineage(element))
            for member in heir.members
            if not member.is_definition and member.kind not in ("package", "alias")
        ]
        hidden = {base for usage in usages for base in self.redefined(usage)[1:]}
        groups = grouped((self.name_of(one) or one, one) for one in usages if one not in hidden)
        return [
            group[0] if len(group) == 1 else self._joined(element, group)
            for group in groups.values()
        ]

    def _joined(self, owner: SysmlElement, group: list[SysmlElement]) -> SysmlElement:
        name = self.name_of(group[0])
        is_part = self.kind_of(group[0]) in ("part", "metadata")
        if is_part and len({self.redefined(one)[-1] for one in group}) > 1:
            raise group[-1].error(f"the name '{name}' is also declared at {group[0].place}")
        joined = SysmlElement("", group[-1].place, owner, name)
        self._merged[joined] = group
        return joined

    def _own_by_name(self, element: SysmlElement) -> dict[str, list[SysmlElement]]:
        return grouped(
            (name, member)
            for member in element.members
            for name in {self.name_of(member), member.short_name} - {""}
        )

    def _member(
        self, scope: SysmlElement, name: str, is_inside: bool, skipped: SysmlElement | None
    ) -> SysmlElement | None:
        found = next((one for one in self._own(scope).get(name, ()) if one is not skipped), None)
        found = (
            found or self._from_generals(scope, name) or self._from_imports(scope, name, is_inside)
        )
        if found and found.kind == "alias":
            return next(iter(self.related(found, "references")), None)
        return found

    def _from_generals(self, scope: SysmlElement, name: str) -> SysmlElement | None:
        if scope.kind == "package":
            return None
        with self._guarded(scope, "inherited", name) as is_new:
            generals = self._generals(scope) if is_new else []
            return next(
                filter(None, (self._member(one, name, False, None) for one in generals)), None
            )

    def _from_imports(self, scope: SysmlElement, name: str, is_inside: bool) -> SysmlElement | None:
        if not scope.imports or (scope, name, is_inside) in self._imported:
            return self._imported.get((scope, name, is_inside))
        with self._guarded(scope, "imported", name) as is_new:
            for path, depth, is_public in scope.imports if is_new else ():
                if not (is_inside or is_public) or not (depth or path[-1] == name):
                    continue
                found = self._import_source(scope, path)
                if found and depth:
                    spaces = postorder([found], lambda one: one.members) if depth == 2 else [found]
                    inner = (self._member(space, name, False, None) for space in reversed(spaces))
                    found = next(
                        filter(None, inner), found if depth == 2 and found.name == name else None
                    )
                if found:
                    return self._imported.setdefault((scope, name, is_inside), found)
        return None

    def _import_source(self, scope: SysmlElement, path: Path) -> SysmlElement | None:
        """While one import of a scope is being resolved, the others may be searched, but no
        deeper.
        """
        key = (scope, "::".join(("", *path)), True)
        if key in self._imported:
            return self._imported[key]
        direct = (self._own(outer).get(path[0]) for outer in scope.outwards())
        found = next((listed[0] for listed in direct if listed and listed[0].kind != "alias"), None)
        if found:
            for step in path[1:]:
                found = found and self._member(found, step, False, None)
        elif path[0] in self._declared:
            with self._guarded(scope, "source") as is_new:
                found = self.resolved(scope, path) if is_new else None
        return self._imported.setdefault(key, found) if found else None

    @contextmanager
    def _guarded(self, *key: Any) -> Iterator[bool]:
        """A search that comes back to itself finds nothing."""
        if key in self._open:
            yield False
            return
        limits.require(
            len(self._open), limits.NESTING, "names that are looked up through each other"
        )
        self._open.add(key)
        try:
            yield True
        finally:
            self._open.remove(key)


def _without_lines(tokens: Any) -> Any:
    return tuple(map(_without_lines, tokens)) if isinstance(tokens, list) else tokens.text
