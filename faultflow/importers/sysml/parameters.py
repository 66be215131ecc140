"""The inputs of constraints, requirements, calculations and actions in SysML v2.

Behaviour is not read. But a binding to an input that nothing else gives a value is harmless, so
just enough of it is looked at to tell such an input from a result.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import takewhile

from faultflow.importers.sysml.elements import SysmlElement
from faultflow.importers.sysml.names import Names
from faultflow.importers.sysml.paths import is_name, paths_in
from faultflow.importers.sysml.statements import Statement, nested
from faultflow.support.graphs import postorder

_WRITING = {"bind", "assign", "flow", "accept"}
_TRANSFERS = {"flow", "message"}
_RESULTS = {"out", "inout", "return"}
_DECLARING = {"in", "attribute", "subject"}
_COMPARING = ("<", ">", "!", "=")


class Parameters:
    """Finds the inputs of skipped elements."""

    def __init__(self, names: Names, everything: list[SysmlElement]) -> None:
        self._names = names
        self._everything = everything
        self.free_input = cache(self._free_input)

    def _free_input(self, behaviour: SysmlElement, name: str) -> SysmlElement | None:
        """Return an attribute that stands for an input without a value, if it surely is one."""
        lineage = postorder([behaviour], self._generals)
        declared = [one.skipped_as for one in lineage if one.skipped_as]
        if not any(_declares(inner, name) for one in declared for inner in one.body):
            return None
        for outer in (*declared, *self._naming[behaviour.name]):
            if any(_gives_value(inner, name) for inner in nested(outer)):
                return None
        return SysmlElement("attribute", behaviour.place, behaviour, name)

    def _generals(self, behaviour: SysmlElement) -> list[SysmlElement]:
        """Return the skipped elements that the declaration of another one names."""
        if not behaviour.skipped_as or not behaviour.owner:
            return []
        paths = paths_in(behaviour.skipped_as.tokens)
        found = (self._names.resolved(behaviour.owner, path, behaviour) for path in paths)
        return [one for one in found if one and one.skipped_as]

    @cached_property
    def _naming(self) -> dict[str, list[Statement]]:
        """The skipped statements by each name in their first line, such as one they redefine."""
        found = defaultdict(list)
        for statement in (one for owner in self._everything for one in owner.skipped):
            for name in {token.text for token in statement.tokens if is_name(token)}:
                found[name].append(statement)
        return found


def written_names(statement: Statement) -> Iterator[str]:
    """Yield the names of the features that a skipped statement may bind, assign or feed."""
    for inner in nested(statement):
        keys = [token.key for token in inner.tokens]
        if "assign" in keys and ":=" in keys:
            yield inner.tokens[keys.index(":=") - 1].text
        elif "bind" in keys:
            yield from (path[-1] for path in paths_in(inner.tokens[keys.index("bind") + 1 :]))
        elif "def" not in keys and not _TRANSFERS.isdisjoint(keys):
            yield from _receivers(inner)


def _receivers(flow: Statement) -> Iterator[str]:
    """Yield the name at which a flow ends, or all names in it if it is written without `to`."""
    keys = [token.key for token in flow.tokens]
    if "to" in keys:
        yield from (path[-1] for path in paths_in(flow.tokens[keys.index("to") + 1 :]))
    else:
        yield from (path[-1] for inner in nested(flow) for path in paths_in(inner.tokens))


def _declares(statement: Statement, name: str) -> bool:
    """True if a statement declares an input or an attribute of this name."""
    head = [token.text for token in takewhile(lambda one: one.key != ":", statement.tokens)]
    return name in head and not _DECLARING.isdisjoint(head)


def _gives_value(statement: Statement, name: str) -> bool:
    """True if a statement may give a value to the feature of this name, or equates it to one."""
    words = [token.text for token in statement.tokens]
    if name not in words:
        return False
    if not _WRITING.isdisjoint(words):
        return True
    for at, word in enumerate(words):
        if words[at : at + 2] == ["=", "="]:
            return [name] in (words[:at], words[at + 2 :])
        if word in (":=", "default") or (word == "=" and words[at - 1] not in _COMPARING):
            return name in words[:at]
    return not _RESULTS.isdisjoint(words) or bool(statement.body and _declares(statement, name))
