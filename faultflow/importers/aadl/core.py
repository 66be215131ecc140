"""The syntax of core AADL, as far as failures depend on it."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from faultflow.importers.aadl.account import Account, likely_meant
from faultflow.importers.aadl.annex import Annex, parse_annex
from faultflow.importers.aadl.renaming import Renamings
from faultflow.importers.aadl.tokens import Association, Words, association, words_in
from faultflow.support.tokens import Token

_CATEGORIES = (
    *("thread group", "virtual processor", "virtual bus", "subprogram group", "feature group"),
    *(
        "abstract",
        "system",
        "device",
        "process",
        "thread",
        "processor",
        "bus",
        "memory",
        "data",
        "subprogram",
    ),
)
_SECTIONS = (
    *("features", "flows", "modes", "requires modes", "subcomponents", "connections", "calls"),
    *("properties", "prototypes", "internal features", "processor features"),
)
_CONNECTION_WORDS = {
    "port",
    "feature",
    "group",
    "parameter",
    "access",
    "bus",
    "data",
    "subprogram",
    "virtual",
}


class Subcomponent(NamedTuple):
    name: Token
    category: str
    classifier: str
    """With its package; empty if it has none."""
    oddity: str
    maps_modes: bool
    """Whether it gives the modes of its parent other names."""


class PortConnection(NamedTuple):
    name: str
    source: tuple[str, ...]
    target: tuple[str, ...]
    both_ways: bool
    word: Token


@dataclass(eq=False)
class Classifier:
    word: Token
    name: str
    package: str
    base: str = ""
    subcomponents: dict[str, Subcomponent] = field(default_factory=dict)
    connections: list[PortConnection] = field(default_factory=list)
    properties: list[Association] = field(default_factory=list)
    annex: Annex | None = None
    features: list[str] = field(default_factory=list)
    """Also its calls, which a connection may name in the same way."""
    calls: dict[str, Subcomponent] = field(default_factory=dict)
    """Its calls of subprograms, by their labels."""
    groups: dict[str, str] = field(default_factory=dict)
    """The type of each feature that is a feature group, with its package."""
    inverse: str = ""
    """Of a feature group: the one whose members it matches by their order."""
    modes: dict[str, bool] = field(default_factory=dict)
    """Each with whether it is the initial one."""
    modes_left: set[str] = field(default_factory=set)
    """The sources of its mode transitions."""
    requires_modes: bool = False
    repeated: list[Token] = field(default_factory=list)
    unread_annexes: list[Token] = field(default_factory=list)
    """Those whose name suggests an error model."""


@dataclass
class Declarations:
    """By name in lower case, with the package."""

    classifiers: dict[str, Classifier] = field(default_factory=dict)
    libraries: dict[str, Annex] = field(default_factory=dict)
    constants: dict[str, list[Token]] = field(default_factory=dict)
    renamings: dict[str, Renamings] = field(default_factory=lambda: defaultdict(Renamings))
    renamed_members: set[str] = field(default_factory=set)
    """The members of feature groups that have another name in the inverse group."""
    account: Account = field(default_factory=Account)

    def add(self, text: str, file: str) -> None:
        cursor = Words(words_in(text, file), Token("end", "", "", line=1, file=file))
        while cursor:
            is_set = cursor.accept("property set")
            if not is_set:
                cursor.expect("package")
            name = cursor.name().key
            while not cursor.accept("end"):
                (self._property if is_set else self._member)(cursor, name)
            cursor.until(";")

    def resolved(self, name: str, user: Classifier) -> str:
        """Return the declared classifier that a name in another stands for, or else the name."""
        renamings = self.renamings[user.package]
        package = name.rpartition("::")[0]
        if package != user.package and package not in renamings.packages:
            return name
        return renamings.classifier(name, self.classifiers, user.word)

    def link(self) -> None:
        """Once all files are read, put the declared names in place of those from `renames`."""
        for one in self.classifiers.values():
            one.base = self.resolved(one.base, one)
            for key, part in one.subcomponents.items():
                declared = self.resolved(part.classifier, one)
                one.subcomponents[key] = part._replace(classifier=declared)
            if inverse := self.classifiers.get(self.resolved(one.inverse, one)):
                pairs = zip(one.features, inverse.features)
                self.renamed_members.update(*(pair for pair in pairs if pair[0] != pair[1]))
        annexes = [one.annex for one in self.classifiers.values() if one.annex]
        for library in self.libraries.values():
            annexes += [library, *library.machines.values()]
        for annex in annexes:
            renamings = self.renamings[annex.package]
            annex.libraries = [renamings.packages.get(name, name) for name in annex.libraries]
            if annex.behavior:
                annex.behavior = annex.behavior._replace(
                    key=renamings.qualified(annex.behavior.key)
                )

    def _property(self, cursor: Words, name: str) -> None:
        cursor.accept("is")
        statement = cursor.until(";")
        if (label := statement.label()) and statement.accept("constant"):
            statement.until("=>")
            self.constants[f"{name}::{label.key}"] = statement.rest()

    def _member(self, cursor: Words, package: str) -> None:
        if cursor.accept("public", "private", "properties"):
            return
        if cursor.accept("annex"):
            if blob := _emv2(cursor):
                parse_annex(blob, self.libraries.setdefault(package, Annex(package)))
        elif cursor.accept(*_CATEGORIES):
            classifier = _classifier(cursor, package)
            if (
                self.classifiers.setdefault(f"{package}::{classifier.name.lower()}", classifier)
                is not classifier
            ):
                raise classifier.word.error(f"'{classifier.name}' is declared twice")
        elif "renames" in (cursor.token.key, cursor.peek(1).key):
            _rename(cursor.until(";"), self.renamings[package])
        elif cursor.token.key in ("with", "none") or cursor.peek(1).key == "=>":
            cursor.until(";")
        else:
            cursor.fail("a declaration")


def _rename(statement: Words, renamings: Renamings) -> None:
    alias = "" if statement.token.key == "renames" else statement.name().key
    statement.expect("renames")
    is_package = statement.accept("package")
    statement.accept(*_CATEGORIES)
    name = ".".join(step.key for step in statement.path())
    package, _, own = name.rpartition("::")
    if is_package:
        renamings.packages[alias] = name
    elif own == "all":
        renamings.opened.append(package)
    else:
        renamings.classifiers[alias or own] = name


def _emv2(cursor: Words) -> Token | None:
    statement = cursor.until(";")
    is_ours = statement.name().key == "emv2" and statement.token.key.startswith("{**")
    return statement.take() if is_ours else None


def _reference(cursor: Words, package: str) -> str:
    name = ".".join(step.key for step in cursor.path())
    return name if "::" in name else f"{package}::{name}"


def _classifier(cursor: Words, package: str) -> Classifier:
    cursor.accept("implementation")
    path = cursor.path()
    classifier = Classifier(path[0], ".".join(step.text for step in path), package)
    if cursor.accept("extends"):
        classifier.base = _reference(cursor, package)
    if cursor.accept("("):
        cursor.until(")")
    section = ""
    while not cursor.accept("end"):
        if heading := cursor.accept(*_SECTIONS):
            section = heading
            classifier.requires_modes |= heading == "requires modes"
        elif cursor.accept("inverse of"):
            classifier.inverse = _reference(cursor, package)
            cursor.accept(";")
        elif cursor.accept("annex"):
            name = cursor.token
            if blob := _emv2(cursor):
                classifier.annex = classifier.annex or Annex(package)
                parse_annex(blob, classifier.annex)
            elif name.key != "emv2" and likely_meant(name.key, ["emv2", "error_model"]):
                classifier.unread_annexes.append(name)
        elif not (statement := cursor.until(";")).accept("none"):
            _add(section, statement, classifier)
    cursor.until(";")
    return classifier


def _add(section: str, statement: Words, classifier: Classifier) -> None:
    first = statement.token
    if section == "properties":
        return classifier.properties.append(association(statement))
    if "modes" in section:
        return _add_mode(statement, classifier)
    if "features" in section:
        return _add_feature(statement, classifier)
    if section == "calls":
        return _add_calls(statement.tokens, classifier)
    if section not in ("subcomponents", "connections"):
        if not section:
            statement.fail("a section such as 'features'")
        return None
    label = statement.label() or first
    is_refined = statement.accept("refined to")
    head = statement.until("{", may_end=True)
    if statement:
        for part in statement.until("}").split(";"):
            own = association(part)
            targets = [target.within(label) for target in own.targets]
            classifier.properties.append(own._replace(targets=targets))
    modes = [*statement.rest(), *head.tokens]
    head = head.until("in", may_end=True)
    if section == "subcomponents":
        category = head.accept(*_CATEGORIES)
        if not category:
            head.fail("a category such as 'system'")
        kind = _reference(head, classifier.package) if head.token.key[:1].isalpha() else ""
        oddity = {"[": "an array", "(": "a prototype binding"}.get(head.token.key, "")
        if not oddity:
            head.finish()
        if label.key in classifier.subcomponents:
            classifier.repeated.append(label)
        maps_modes = any(word.key == "=>" for word in modes)
        classifier.subcomponents[label.key] = Subcomponent(
            label, category, kind, oddity, maps_modes
        )
    elif not is_refined:
        while head.token.key in _CONNECTION_WORDS and head.peek(1).key not in (".", "->", "<->"):
            head.take()
        source = tuple(step.key for step in head.path())
        arrow = head.accept("->", "<->") or head.fail("'->'")
        target = tuple(step.key for step in head.path())
        head.finish()
        classifier.connections.append(
            PortConnection(label.key, source, target, arrow == "<->", first)
        )
    return None


def _add_calls(tokens: list[Token], classifier: Classifier) -> None:
    """Add the label of a call sequence, and each call in it with what it calls."""
    for at, (label, after) in enumerate(pairwise(tokens)):
        if after.key != ":":
            continue
        classifier.features.append(label.key)
        rest = Words(tokens[at + 2 :], after)
        if rest.accept("subprogram") and rest.token.key[:1].isalpha():
            called = _reference(rest, classifier.package)
            classifier.calls[label.key] = Subcomponent(label, "subprogram", called, "", False)


def _add_feature(statement: Words, classifier: Classifier) -> None:
    """Add the name of a feature, and its type if it is a feature group."""
    name = statement.token.key
    classifier.features.append(name)
    statement.label()
    statement.accept("refined to")
    statement.accept("in", "out")
    if statement.accept("feature group"):
        statement.accept("inverse of")
        if statement.token.key[:1].isalpha():
            classifier.groups[name] = _reference(statement, classifier.package)


def _add_mode(statement: Words, classifier: Classifier) -> None:
    """Add a mode, or the source of a mode transition."""
    label = statement.label()
    kind = statement.accept("initial mode", "mode")
    if label and kind:
        classifier.modes[label.key] = kind == "initial mode"
    else:
        classifier.modes_left.add(statement.token.key)
