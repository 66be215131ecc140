"""Which elements of SysML v2 hold failure data, and which of those would not be counted."""

from functools import cache

from faultflow.errors import warn
from faultflow.importers.sysml import standard
from faultflow.importers.sysml.blocks import RELIABILITY_VALUES
from faultflow.importers.sysml.elements import SysmlElement
from faultflow.importers.sysml.names import NOT_CONTAINED, Names
from faultflow.importers.sysml.paths import paths_in
from faultflow.support.graphs import postorder

_LIBRARIES = ("DGBMetadata", "FaultflowMetadata")
_NO_COMPONENTS = ("port", "item", "occurrence", "attribute", "metadata", "")


class Holdings:
    """Looks for failure data at any depth within an element."""

    def __init__(self, names: Names, everything: list[SysmlElement]) -> None:
        self._names = names
        formulas = [one.value for one in everything]
        formulas += [end for one in everything for bound in one.bindings for end in bound.ends]
        self._mentioned = {name for one in formulas for path in paths_in(one) for name in path}
        self.within = cache(self._within)
        self._warn = cache(warn)

    def reliability_name(self, member: SysmlElement) -> str:
        """Return which of the reliability values a usage is, or nothing."""
        known = (self._names.name_of(one).lower() for one in self._names.redefined(member))
        return next((name for name in known if name in RELIABILITY_VALUES), "")

    def can_fail(self, element: SysmlElement) -> bool:
        """True if an element is or holds a reliability value, or metadata of failure logic."""
        return any(self._is_datum(one) or self._is_logic(one) for one in self.within(element))

    def account_for(self, whole: SysmlElement) -> None:
        """Refuse or name the reliability values in a block that no component has."""
        names = self._names
        self._require_stated_bases(whole)
        for member in names.members(whole):
            if names.kind_of(member) in _NO_COMPONENTS and self._is_owned(member):
                self._require_stated_bases(member)
                self._account_for_other(member)

    def _account_for_other(self, member: SysmlElement) -> None:
        """Refuse a feature that may be meant as a part, and name one that plainly is none."""
        names = self._names
        kind = names.kind_of(member)
        name = names.name_of(member)
        is_data = name in self._mentioned or any(
            map(standard.marks_an_attribute, _keywords(member))
        )
        is_referring = any(
            one.value or "references" in one.relations for one in names.redefined(member)
        )
        for value in filter(self._is_datum, self.within(member)[:-1]):
            if not kind and not is_data and not is_referring:
                raise member.error(
                    f"'{name}' holds '{names.name_of(value)}', but is not declared as a part; "
                    "write 'part' before its name, or 'ref' if it is no component"
                )
            self._warn(
                f"{member.place}: '{name or kind}' is no part, so its "
                f"'{names.name_of(value)}' counts only where a value names it"
            )

    def _require_stated_bases(self, element: SysmlElement) -> None:
        """Refuse an element that would inherit failure data through the `baseType` of a keyword."""
        names = self._names
        lineage = names.lineage(element)
        for heir in lineage:
            for base in self._bases_by_keyword(heir):
                for member in names.members(base) if base not in lineage else ():
                    own = names.member_named(element, names.name_of(member))
                    if self.can_fail(member) and not (own and own.value):
                        raise heir.error(
                            f"'{names.name_of(heir)}' specialises '{names.name_of(base)}' through "
                            "a keyword, whose baseType is not followed; state that with ':>'"
                        )

    def _bases_by_keyword(self, element: SysmlElement) -> list[SysmlElement]:
        """Return what the `baseType` of each metadata on an element names."""
        names = self._names
        applied = [
            one for one in element.members if one.kind == "metadata" and not one.is_definition
        ]
        bases = filter(None, (names.member_named(one, "baseType") for one in applied))
        found = (
            names.resolved(base.owner, path)
            for base in bases
            for path in paths_in(base.value)
            if base.owner
        )
        return list(filter(None, found))

    def _within(self, element: SysmlElement) -> list[SysmlElement]:
        """Return the usages in an element at any depth, without references, and itself last."""
        members = self._names.members
        return postorder([element], lambda one: list(filter(self._is_owned, members(one))))

    def _is_owned(self, member: SysmlElement) -> bool:
        return member.prefixes.isdisjoint(NOT_CONTAINED) or bool(self.reliability_name(member))

    def _is_datum(self, usage: SysmlElement) -> bool:
        """True for a reliability value that has a value, or that a binding may give one."""
        return bool(self.reliability_name(usage)) and any(
            one.value or self._names.name_of(one) in self._mentioned
            for one in self._names.redefined(usage)
        )

    def _is_logic(self, usage: SysmlElement) -> bool:
        return usage.kind == "metadata" and any(
            outer.name in _LIBRARIES
            for one in self._names.lineage(usage)
            for outer in one.outwards()
        )


def _keywords(element: SysmlElement) -> list[tuple[str, ...]]:
    """Return the paths of the metadata that is applied to an element."""
    applied = (one for one in element.members if one.kind == "metadata")
    return [path for one in applied for path in one.relations.get("types", ())]
