"""Whether the members of two connected feature groups can be joined by their names."""

from collections.abc import Iterator
from typing import NamedTuple

from faultflow import limits
from faultflow.importers.aadl.core import Classifier, Declarations
from faultflow.importers.aadl.instances import Instance


class _Group(NamedTuple):
    members: list[str]
    lineage: list[Classifier]
    """The feature group types that declare the members, with the most special first."""

    @property
    def is_ordered(self) -> bool:
        """True if it lists members of its own as an inverse, which are then matched by order."""
        return any(one.inverse and one.features for one in self.lineage)


def is_joined_by_name(
    first: tuple[Instance, tuple[str, ...]],
    second: tuple[Instance, tuple[str, ...]],
    member: tuple[str, ...],
) -> bool:
    """True if a member of the second of two connected groups has the same name in the first.

    Each group is a component and a feature of it. One may have only some members of the other.
    """
    for depth, name in enumerate(member):
        source, target = (_group_at(one, path + member[:depth]) for one, path in (first, second))
        if source and target:
            if not _agree_on(name, source, target):
                return False
        elif name in first[0].declared.renamed_members or (source and name not in source.members):
            return False
    return True


def _agree_on(name: str, source: _Group, target: _Group) -> bool:
    """True if nothing suggests that a member of the target has another name in the source."""
    if name not in target.members:
        return True
    if name not in source.members:
        return set(source.members) <= set(target.members)
    is_ordered = source.is_ordered or target.is_ordered
    return not is_ordered or source.members.index(name) == target.members.index(name)


def _group_at(holder: Instance, feature: tuple[str, ...]) -> _Group | None:
    """Return the type of a feature group, or None if its members are not known."""
    declared = holder.declared
    lineage = holder.lineage
    for name in feature:
        typed = [one for one in lineage if name in one.groups]
        if not typed:
            return None
        lineage = list(_declaring(declared, declared.resolved(typed[0].groups[name], typed[0])))
    members = list(dict.fromkeys(name for one in reversed(lineage) for name in one.features))
    return _Group(members, lineage) if members else None


def _declaring(declared: Declarations, name: str) -> Iterator[Classifier]:
    """Yield a feature group type, and those from which it takes members."""
    for _ in range(limits.NESTING):
        if (group := declared.classifiers.get(name)) is None:
            return
        yield group
        takes_inverse = group.inverse and not group.features
        name = declared.resolved(group.inverse, group) if takes_inverse else group.base
