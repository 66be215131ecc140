"""The tree of components under a root, each with all that its classifiers and annexes declare."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from faultflow import limits
from faultflow.errors import suggestion, warn
from faultflow.importers.aadl.annex import Annex, Types
from faultflow.importers.aadl.core import Classifier, Declarations, PortConnection, Subcomponent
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


class ErrorType(NamedTuple):
    name: str
    lineage: tuple[Token, ...]
    """Its own declaration, and those of the types that it extends."""

    def is_within(self, other: "ErrorType") -> bool:
        return other.lineage[0] in self.lineage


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
        self.key = part.name.key if part else ""
        self.category = part.category if part else ""
        self.path: str = parent.named(part.name.text) if parent and part else ""
        lineage = list(_lineage(declared, classifier)) if classifier else []
        self.annex = _merged(declared, [one.annex for one in reversed(lineage) if one.annex])
        self.properties = [own for one in reversed(lineage) for own in one.properties]
        self.connections = [own for one in lineage for own in one.connections]
        for source, target in self.annex.paths:
            ends = (tuple(step.key for step in end) for end in (source, target))
            self.connections.append(PortConnection("", next(ends), next(ends), False, source[0]))
        if classifier and any(one.has_modes for one in lineage):
            warn(
                f"the modes of '{classifier.name}' are ignored: "
                "every subcomponent and connection is present"
            )

        count[0] += 1
        limits.require(count[0], limits.ELEMENTS // 10, "components in an AADL model")
        parts: dict[str, Subcomponent] = {}
        for key, own in (item for one in reversed(lineage) for item in one.subcomponents.items()):
            parts[key] = own if own.classifier or key not in parts else parts[key]
        self.children = {
            key: Instance(declared, self._type_of(own), self, own, count)
            for key, own in parts.items()
        }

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

    def value(self, name: str, *targets: str) -> list[Token] | None:
        """An EMV2 property.

        The outermost association wins, and then the first target that has one.
        """
        around = self.outwards()[::-1]
        for depth, owner in enumerate(around):
            inner = ".".join(one.key for one in around[depth + 1 :])
            for target in targets:
                for own in reversed(owner.annex.properties):
                    written = [text.replace("^", "").replace("@", ".") for text in own.targets] or [
                        ""
                    ]
                    if (
                        own.name.key.endswith(name)
                        and ".".join(filter(None, [inner, target])) in written
                    ):
                        return own.value
        return None

    def bound_to(self, kind: str, connection: str = "") -> list["Instance"]:
        """The resources of this component, or of one of its connections. Parts inherit them."""
        around = self.outwards()[::-1]
        for depth, owner in enumerate(around):
            target = ".".join(filter(None, [*(one.key for one in around[depth + 1 :]), connection]))
            for own in reversed(owner.properties):
                if own.name.key.endswith(f"actual_{kind}_binding") and target in (
                    own.targets or [""]
                ):
                    paths = "".join(word.key for word in own.value).split("reference(")[1:]
                    return [
                        owner.below(path.partition(")")[0].split("."), own.name) for path in paths
                    ]
        if connection or not self.parent:
            return []
        is_partition = self.category == "virtual processor" and self.parent.category.endswith(
            "processor"
        )
        return [self.parent] if is_partition and kind == "processor" else self.parent.bound_to(kind)

    def types(self, words: Types) -> tuple[ErrorType, ...] | None:
        if words is None:
            return None
        found = (
            one
            for word in words
            if word.key != "noerror"
            for one in _types(self.declared, word, self.annex.libraries)
        )
        return tuple(dict.fromkeys(found))


def _types(
    declared: Declarations, word: Token, libraries: list[str], depth: int = 0
) -> Iterator[ErrorType]:
    if word.key == "*":
        raise word.refusal("a product of error types")
    limits.require(
        depth, limits.NESTING // 4, f"error types that refer to each other, from {word.place}"
    )
    package, _, key = word.key.rpartition("::")
    searched = [package] if package else list(libraries)
    for name in searched:
        library = declared.libraries.get(name)
        if library and key in library.types:
            own, kind, others = library.types[key]
            scope = [name, *library.libraries]
            related = [one for other in others for one in _types(declared, other, scope, depth + 1)]
            if kind == "set":
                yield from related
            else:
                yield ErrorType(own.text, (own, *(related[0].lineage if related else ())))
            return
        searched += [
            other for other in (library.libraries if library else ()) if other not in searched
        ]
    raise word.error(f"the error type '{word.text}' is not declared in the libraries in use")


def _lineage(declared: Declarations, classifier: Classifier) -> Iterator[Classifier]:
    """An implementation and its ancestors, and then its type and those of that."""
    kind = classifier.name.lower().partition(".")[0]
    for name in dict.fromkeys(
        f"{classifier.package}::{own}" for own in (classifier.name.lower(), kind)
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
        whole.paths += annex.paths
        whole.properties += annex.properties
        whole.unsupported += annex.unsupported
    # What is declared with `use types` comes before the library of the machine.
    whole.libraries = [name for annex in reversed(annexes) for name in annex.libraries]
    whole.libraries += [annex.package for annex in annexes]
    return whole
