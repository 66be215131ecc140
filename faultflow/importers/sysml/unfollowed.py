"""An account of the bindings of SysML v2 that are not followed, and of what they might change."""

from collections.abc import Iterator

from faultflow.errors import InputError, suggestion
from faultflow.importers.sysml.bindings import Bindings, End, Feature, Link, Steps
from faultflow.importers.sysml.blocks import RELIABILITY_VALUES, resembles_reliability
from faultflow.importers.sysml.doubts import Doubt, Doubts, Target
from faultflow.importers.sysml.elements import Firmness, SysmlElement
from faultflow.importers.sysml.holdings import Holdings
from faultflow.importers.sysml.names import Names
from faultflow.importers.sysml.parameters import written_names
from faultflow.importers.sysml.paths import path_in, paths_in, without_indices

_ARITHMETIC = ("+", "-", "*", "/", "^", "**")


class Unfollowed:
    """Casts a doubt on each feature that could get a value in a way that is not followed."""

    def __init__(
        self, names: Names, bindings: Bindings, holdings: Holdings, doubts: Doubts
    ) -> None:
        self._names = names
        self._bindings = bindings
        self._holdings = holdings
        self._doubts = doubts
        self.caveats: list[str] = []
        """Messages that matter only if the failure logic comes from another file."""

    def account_for(self, context: Steps) -> None:
        """Look at the bindings, references and behaviour of the first part of a context."""
        names = self._names
        for link, around in self._bindings.within(context):
            steps = link.near.steps
            if not steps:
                self._unknown_end(link, around)
            elif link.near.formula:
                self._formula(link, around)
            elif any(map(names.is_reference, steps[:-1])):
                self._through_reference(link, around)
            elif link.far.steps and all(map(names.is_contained, (*steps, *link.far.steps))):
                self._two_parts(link)
            else:
                self._second_name(link, around)
                self._shared_structure(link, around)
        for member in names.members(context[0]):
            if not names.is_contained(member):
                self._described_reference(Feature(member, context))
                self._parts_in_other(member)
        for holder in names.lineage(context[0]):
            self._behaviour(holder)

    def _far_values(self, link: Link, context: Steps) -> Iterator[SysmlElement]:
        """Yield the usages that state a value, or a structure, for the far end of a link."""
        names = self._names
        near = link.near.steps[-1] if link.near.steps else None
        for end in self._bindings.far_features(link, context):
            for feature in self._bindings.same_as(end).features:
                holder = names.value_holder(feature.usage)
                if holder and not (near and self._repeats(holder, near)):
                    yield holder
                elif not holder and feature.usage is not near and names.members(feature.usage):
                    yield feature.usage

    def _repeats(self, holder: SysmlElement, usage: SysmlElement) -> bool:
        """True if a value is one that a usage has or inherits, or the same plain number."""
        own = self._names.value_holder(usage)
        if holder in self._names.redefined(usage):
            return True
        if not own or any(paths_in(own.value)):
            return False
        return [token.text for token in own.value] == [token.text for token in holder.value]

    def _may_give(self, link: Link, context: Steps) -> bool:
        """True if a value may come from the far end of a link."""
        return not link.far.steps or any(self._far_values(link, context))

    def _may_fix(self, link: Link, context: Steps) -> bool:
        """True if a value that overrides defaults may come from the far end of a link."""
        values = self._far_values(link, context)
        return not link.far.steps or any(one.firmness is Firmness.FIXED for one in values)

    def _unknown_end(self, link: Link, context: Steps) -> None:
        """Name an end that is not declared, since it may be a misspelling of one that is read."""
        names = self._names
        end = link.near
        whole = end.known[-1] if end.known else end.scope
        if any(one.kind == "other" for one in end.known) or not self._may_give(link, context):
            return
        members = names.members(whole)
        hint = suggestion(end.last_name, map(names.name_of, members))
        targets: list[Target] = [end.last_name]
        if hint or (link.far.steps and end.known):
            targets += members
        is_reference = any(map(names.is_reference, end.known))
        message = f"{link.place}: bind: '{end.written}' is not declared, so it takes no value"
        # An end that looks like a reliability value has a message of its own, whatever is read.
        if not resembles_reliability(end.last_name):
            self._doubts.add(targets, Doubt(message + (hint or "; check its path"), is_grave=False))
        if is_reference:
            self._doubts.add([end.last_name], _reference_doubt(link))

    def _formula(self, link: Link, context: Steps) -> None:
        """Doubt the features in an end such as `p#(1).rate` or `2 * k`, which takes no value."""
        end = link.near
        if any(token.key in _ARITHMETIC for token in without_indices(end.formula)):
            stated = (one for one in self._far_values(link, context) if one.value)
            if not any(one.firmness is Firmness.FIXED for one in stated):
                return
            cause = f"does not solve '{end.written}'; bind the attribute alone"
            doubt = Doubt(f"{link.place}: bind {cause}", is_grave=False)
        elif self._may_give(link, context):
            doubt = Doubt(
                f"{link.place}: bind does not follow the index or selection in '{end.written}'; "
                "declare that member as a part of its own, and bind it by its name",
                is_grave=True,
                may_contradict=self._may_fix(link, context),
            )
        else:
            return
        self._doubts.add(self._named_in(end), doubt)

    def _named_in(self, end: End) -> Iterator[Target]:
        """Yield the features that a formula names."""
        owner = end.steps[-1].owner
        assert owner is not None
        for path in paths_in(end.formula):
            found = self._names.resolved(owner, path)
            yield found or path[-1]

    def _through_reference(self, link: Link, context: Steps) -> None:
        """A value is read through a reference, but none is carried back through it."""
        if self._may_give(link, context):
            doubt = _reference_doubt(link)._replace(may_contradict=self._may_fix(link, context))
            self._doubts.add(self._names.redefined(link.near.steps[-1]), doubt)

    def _second_name(self, link: Link, context: Steps) -> None:
        """After `x = p.k`, a value that is bound to `x` is not carried back to `p.k`."""
        holder = self._names.value_holder(link.near.steps[-1])
        path = path_in(holder.value) if holder and holder.firmness is Firmness.FIXED else ()
        if not holder or not holder.owner or not path:
            return
        named = self._names.resolved(holder.owner, path, holder)
        stated = (one for one in self._far_values(link, context) if one.value and one is not named)
        if named and any(
            one.firmness is Firmness.FIXED and not path_in(one.value) for one in stated
        ):
            message = (
                f"{link.place}: bind carries no value back from '{link.near.written}' to "
                f"'{'.'.join(path)}'; bind that itself"
            )
            self._doubts.add([named], Doubt(message, is_grave=True))

    def _shared_structure(self, link: Link, context: Steps) -> None:
        """What a definition states in a structure is not carried out to one in a package."""
        names = self._names
        if not link.near.is_shared:
            return
        shared = link.near.steps[-1]
        for other in self._bindings.far_features(link, context):
            for member in names.members(other.usage):
                own = names.member_named(shared, names.name_of(member))
                if own and member not in names.redefined(own) and (member.value or member.members):
                    message = (
                        f"{link.place}: bind carries no value out of a definition, to "
                        f"'{link.near.written}'; state its '{names.name_of(own)}' with '='"
                    )
                    self._doubts.add([own], Doubt(message, is_grave=False))

    def _two_parts(self, link: Link) -> None:
        """Refuse a binding that makes one component of two, if counting both changes a number."""
        message = (
            f"{link.place}: bind makes one part of '{link.near.written}' and "
            f"'{link.far.written}'; declare one of them as 'ref part'"
        )
        part = link.near.steps[-1]
        if self._holdings.can_fail(part):
            raise InputError(message)
        self._doubts.add(self._holdings.within(part)[:-1], Doubt(message, is_grave=True))
        if link.near.written < link.far.written:
            self.caveats.append(message)

    def _described_reference(self, feature: Feature) -> None:
        """Doubt what a reference states in its body, since that is meant for what it refers to."""
        names = self._names
        usage = feature.usage
        bodies = [one for one in names.redefined(usage) if one.members]
        if not bodies or not names.is_reference(usage):
            return
        if not names.referring(usage) and len(self._bindings.same_as(feature).features) == 1:
            return
        pending = [member for one in bodies for member in one.members]
        for inner in pending:
            pending += inner.members
            if inner.value:
                message = (
                    f"{inner.place}: '{names.name_of(inner)}' is stated in the reference "
                    f"'{names.name_of(usage)}'; state it in what that refers to"
                )
                self._doubts.add(names.redefined(inner)[1:], Doubt(message, is_grave=True))

    def _parts_in_other(self, member: SysmlElement) -> None:
        """Note a feature without a keyword that holds parts, since these are no components."""
        names = self._names
        is_plain = not names.kind_of(member) and "ref" not in member.prefixes
        if is_plain and any(map(names.is_contained, names.members(member))):
            self.caveats.append(
                f"{member.place}: the parts in '{names.name_of(member)}' are no components; "
                "write 'part' before its name"
            )

    def _behaviour(self, holder: SysmlElement) -> None:
        """Doubt what skipped statements give a value. Reliability values have their own warning."""
        for statement in holder.skipped:
            for name in written_names(statement):
                if name.lower() not in RELIABILITY_VALUES:
                    message = (
                        f"{statement.tokens[0].place}: '{name}': what behaviour or a connection "
                        "assigns or binds is ignored, as is what a flow brings"
                    )
                    self._doubts.add([name], Doubt(message, is_grave=False))


def _reference_doubt(link: Link) -> Doubt:
    return Doubt(
        f"{link.place}: bind does not follow the reference in '{link.near.written}'; "
        "name the part or the attribute itself",
        is_grave=True,
    )
