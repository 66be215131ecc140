"""The reliability values of a part in SysML v2, and messages on those that would be lost."""

from functools import cache

from faultflow.errors import InputError, suggestion, warn
from faultflow.importers.sysml.bindings import Bindings, Steps
from faultflow.importers.sysml.blocks import StatedValue, resembles_reliability
from faultflow.importers.sysml.elements import SysmlElement
from faultflow.importers.sysml.holdings import Holdings
from faultflow.importers.sysml.names import Names
from faultflow.importers.sysml.values import ValueReader


class ReliabilityReader:
    """Finds the values named failureRate, mtbf, mttf and mttr."""

    def __init__(
        self, names: Names, bindings: Bindings, values: ValueReader, holdings: Holdings
    ) -> None:
        self._names = names
        self._bindings = bindings
        self._values = values
        self._holdings = holdings
        # Many parts may share one definition, which is reported once.
        self._warn = cache(warn)

    def values(self, context: Steps) -> dict[str, StatedValue]:
        """Return the values of the first part of a context, by their names in lower case."""
        self._warn_of_unread_values(context[0])
        self._bindings.require_declared(context[0])
        found = {}
        for member in self._names.members(context[0]):
            if name := self._holdings.reliability_name(member):
                self._require_plain_value(member)
                text = self._values.of(member, list(context))
                found[name] = StatedValue(text, has_unit="* (1 " in text)
            else:
                self._check_spelling(member, context[0])
        return found

    def _require_plain_value(self, member: SysmlElement) -> None:
        """Refuse a reliability value that is given by its members, or by another attribute."""
        names = self._names
        for usage in names.redefined(member):
            if usage.value:
                return
            sources = [*names.related(usage, "references"), *names.related(usage, "subsets")]
            numbers = [one for one in usage.members if names.name_of(one) == "num"]
            if any(names.inherited(one, lambda base: base.value) for one in (*sources, *numbers)):
                raise usage.error(f"state the value of '{names.name_of(usage)}' with '='")

    def _check_spelling(self, member: SysmlElement, whole: SysmlElement) -> None:
        """Name a value that seems meant to override an inherited one, and misses its name."""
        names = self._names
        if not member.value or len(names.redefined(member)) > 1:
            return
        name = names.name_of(member)
        is_reliability = resembles_reliability(name)
        is_override = "redefines" in member.relations
        if not is_reliability and not is_override:
            return
        inherited = [
            names.name_of(one)
            for one in names.members(whole)
            if one.owner is not member.owner
            and (self._holdings.reliability_name(one) or not is_reliability)
        ]
        if hint := suggestion(name, inherited):
            message = f"{member.place}: '{name}' redefines nothing{hint}"
            if is_reliability and is_override:
                raise InputError(message)
            self._warn(message)

    def _warn_of_unread_values(self, whole: SysmlElement) -> None:
        """Name the reliability values in a block that stand where no component has them."""
        names = self._names
        packages = [one for one in whole.outwards() if one.kind == "package"]
        for holder in (*names.lineage(whole), *packages):
            for message in holder.unread:
                self._warn(message)
        self._holdings.account_for(whole)
