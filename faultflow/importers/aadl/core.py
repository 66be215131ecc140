"""The syntax of core AADL, as far as failures depend on it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from faultflow.importers.aadl.annex import Annex, parse_annex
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
    has_modes: bool = False


@dataclass
class Declarations:
    """By name in lower case, with the package."""

    classifiers: dict[str, Classifier] = field(default_factory=dict)
    libraries: dict[str, Annex] = field(default_factory=dict)
    constants: dict[str, list[Token]] = field(default_factory=dict)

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
        elif cursor.token.key in ("with", "renames") or cursor.peek(1).key in ("renames", "=>"):
            cursor.until(";")
        else:
            cursor.fail("a declaration")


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
            classifier.has_modes |= "modes" in heading
        elif cursor.accept("annex"):
            if blob := _emv2(cursor):
                classifier.annex = classifier.annex or Annex(package)
                parse_annex(blob, classifier.annex)
        elif not (statement := cursor.until(";")).accept("none"):
            _add(section, statement, classifier)
    cursor.until(";")
    return classifier


def _add(section: str, statement: Words, classifier: Classifier) -> None:
    first = statement.token
    if section == "properties":
        return classifier.properties.append(association(statement))
    if section not in ("subcomponents", "connections"):
        if not section and first.key != "inverse":
            statement.fail("a section such as 'features'")
        return None
    label = statement.label() or first
    is_refined = statement.accept("refined to")
    head = statement.until("{", may_end=True)
    if statement:
        for part in statement.until("}").split(";"):
            own = association(part)
            targets = [f"{label.key}.{target}" for target in own.targets] or [label.key]
            classifier.properties.append(own._replace(targets=targets))
    head = head.until("in", may_end=True)
    if section == "subcomponents":
        category = head.accept(*_CATEGORIES)
        if not category:
            head.fail("a category such as 'system'")
        kind = _reference(head, classifier.package) if head.token.key[:1].isalpha() else ""
        oddity = {"[": "an array", "(": "a prototype binding"}.get(head.token.key, "")
        if not oddity:
            head.finish()
        classifier.subcomponents[label.key] = Subcomponent(label, category, kind, oddity)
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
