"""The tree of components under a root, each with all that its classifiers and annexes declare."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from faultflow import limits
from faultflow.errors import suggestion
from faultflow.importers.aadl.annex import Annex, Atom, Types
from faultflow.importers.aadl.core import Classifier, Declarations, PortConnection, Subcomponent
from faultflow.importers.aadl.error_types import Wanted, types_named
from faultflow.support.tokens import Token

_MERGED = (
    "points",
    "flows",
    "connection_sources",
    "events",
    "states",
    "transitions",
    "propagations",
    "composites",
)
_LISTED = ("paths", "properties", "unsupported", "own_points", "repeated", "conditional_events")
_BUILT_IN_POINTS = frozenset(
    {"access", "bindings", "binding", "processor", "memory", "connection", "self"}
)
_CALLED = "the error models of the subprograms of these calls are not read"
_MODES = (
    "the modes of these classifiers are ignored, so every subcomponent and connection is present"
)


class Instance:
    def __init__(
        self,
        declared: Declarations,
        classifier: Classifier | None,
        parent: "Instance | None",
        part: Subcomponent | None,
        count: list[int],
    ) -> None:
        self.declared = declared
        self.classifier = classifier
        self.parent = parent
        self.part = part
        self.depth: int = parent.depth + 1 if parent else 0
        self.key = part.name.key if part else ""
        self.category = part.category if part else ""
        self.path: str = parent.named(part.name.text) if parent and part else ""
        self.lineage = lineage = list(_lineage(declared, classifier)) if classifier else []
        self.annex = _merged(declared, [one.annex for one in reversed(lineage) if one.annex])
        self.properties = [own for one in reversed(lineage) for own in one.properties]
        self.connections = [own for one in lineage for own in one.connections]
        for source, target in self.annex.paths:
            ends = (tuple(step.key for step in end) for end in (source, target))
            self.connections.append(PortConnection("", next(ends), next(ends), False, source[0]))
        self.connection_names = {connection.name for connection in self.connections}
        self.features = {name for one in lineage for name in one.features}
        self.features |= {word.key for word in self.annex.own_points}
        self.modes = {name: is_first for one in lineage for name, is_first in one.modes.items()}
        if classifier and self.modes:
            declared.account.remark(_MODES, classifier.word, classifier.name)

        count[0] += 1
        limits.require(count[0], limits.ELEMENTS // 10, "components in an AADL model")
        parts: dict[str, Subcomponent] = {}
        for key, own in (item for one in reversed(lineage) for item in one.subcomponents.items()):
            parts[key] = own if own.classifier or key not in parts else parts[key]
        parts = self._connected_calls() | parts
        self.children = {
            key: Instance(declared, self._type_of(own), self, own, count)
            for key, own in parts.items()
        }

    def _connected_calls(self) -> dict[str, Subcomponent]:
        """Return the calls whose parameters are connected, as parts without an error model."""
        ends = {end[0] for one in self.connections for end in (one.source, one.target)}
        declared = self.declared
        found = {}
        for caller in self.lineage:
            for key, call in caller.calls.items():
                called = declared.classifiers.get(declared.resolved(call.classifier, caller))
                if called and any(one.annex for one in _lineage(declared, called)):
                    declared.account.remark(_CALLED, call.name)
                if key in ends:
                    found[key] = call._replace(classifier="")
        return found

    def _type_of(self, part: Subcomponent) -> Classifier | None:
        if part.oddity:
            raise part.name.refusal(f"{part.oddity}, as in '{part.name.text}',")
        found = self.declared.classifiers.get(part.classifier)
        if part.classifier and not found and part.category not in ("data", "subprogram"):
            hint = suggestion(part.classifier, self.declared.classifiers)
            raise part.name.error(
                f"'{part.classifier}' is not declared in the files that were given{hint}"
            )
        around = self.outwards()
        limits.require(len(around), limits.NESTING, "levels of parts")
        if found and any(one.classifier is found for one in around):
            raise part.name.error(f"'{found.name}' contains itself through '{part.name.text}'")
        return found

    def named(self, name: str) -> str:
        return f"{self.path}.{name}" if self.path else name

    def outwards(self) -> list["Instance"]:
        return [self, *(self.parent.outwards() if self.parent else ())]

    def everything(self) -> Iterator["Instance"]:
        yield self
        for child in self.children.values():
            yield from child.everything()

    def below(self, keys: list[str], word: Token) -> "Instance":
        found = self
        for key in keys:
            if key not in found.children:
                raise word.error(
                    f"there is no subcomponent '{key}'{suggestion(key, found.children)}"
                )
            found = found.children[key]
        return found

    def reached_by(self, atom: Atom) -> tuple["Instance", str]:
        """Return the component that an atom leads into, and the key of what it names there."""
        holder = self
        keys = [step.key for step in atom.path]
        while len(keys) > 1 and keys[0] in holder.children:
            holder = holder.children[keys.pop(0)]
        return holder, ".".join(keys)

    def has_feature(self, name: str) -> bool:
        """True if a connection or a propagation can have this name, or if that is not known."""
        return not self.classifier or name in self.features or name in _BUILT_IN_POINTS

    @cached_property
    def elements(self) -> dict[str, str]:
        """The key of each element that a property can apply to, by the names that it goes by."""
        annex = self.annex
        points = [key for key, _ in annex.points]
        labels = [key for section in _MERGED for key in getattr(annex, section)]
        found = {key.rpartition(".")[2]: key for key in points}
        return found | {key: key for key in (*points, *labels) if isinstance(key, str)}

    def types(self, words: Types) -> Wanted:
        if words is None:
            return None
        found = (
            one
            for word in words
            if word.key != "noerror"
            for one in types_named(self.declared.libraries, word, self.annex.libraries)
        )
        return tuple(dict.fromkeys(found))


def _lineage(declared: Declarations, classifier: Classifier) -> Iterator[Classifier]:
    """An implementation and its ancestors, and then its type and those of that."""
    kind = classifier.name.lower().partition(".")[0]
    for name in dict.fromkeys(
        declared.resolved(f"{classifier.package}::{own}", classifier)
        for own in (classifier.name.lower(), kind)
    ):
        for depth in range(limits.NESTING + 2):
            limits.require(depth, limits.NESTING, f"classifiers that '{classifier.name}' extends")
            if name not in declared.classifiers:
                raise classifier.word.error(
                    f"'{name}' is not declared in the files that were given"
                )
            yield declared.classifiers[name]
            if not (name := declared.classifiers[name].base):
                break


def _merged(declared: Declarations, annexes: list[Annex]) -> Annex:
    """The most general come first, and the state machine before them all."""
    for owner in [one for one in annexes if one.behavior][-1:]:
        assert owner.behavior is not None
        package, _, name = owner.behavior.key.rpartition("::")
        library = declared.libraries.get(package or owner.package)
        if library is None or name not in library.machines:
            raise owner.behavior.error(
                f"the error behavior '{owner.behavior.text}' is not declared"
            )
        machine = library.machines[name]
        annexes = [replace(machine, libraries=[*machine.libraries, library.package]), *annexes]
    whole = Annex("")
    for annex in annexes:
        for section in _MERGED:
            getattr(whole, section).update(getattr(annex, section))
        for section in _LISTED:
            getattr(whole, section).extend(getattr(annex, section))
    # What is declared with `use types` comes before the library of the machine.
    whole.libraries = [name for annex in reversed(annexes) for name in annex.libraries]
    whole.libraries += [annex.package for annex in annexes]
    return whole
