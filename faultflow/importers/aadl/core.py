"""The syntax of core AADL, as far as failures depend on it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from faultflow.importers.aadl.annex import Annex, parse_annex
from faultflow.importers.aadl.tokens import Association, Cursor, Word, association, words_in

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
    name: Word
    category: str
    classifier: str
    """With its package; empty if it has none."""
    oddity: str


class Connection(NamedTuple):
    name: str
    source: tuple[str, ...]
    target: tuple[str, ...]
    both_ways: bool
    word: Word


@dataclass(eq=False)
class Classifier:
    word: Word
    name: str
    package: str
    base: str = ""
    subcomponents: dict[str, Subcomponent] = field(default_factory=dict)
    connections: list[Connection] = field(default_factory=list)
    properties: list[Association] = field(default_factory=list)
    annex: Annex | None = None
    has_modes: bool = False


@dataclass
class Declarations:
    """By name in lower case, with the package."""

    classifiers: dict[str, Classifier] = field(default_factory=dict)
    libraries: dict[str, Annex] = field(default_factory=dict)
    constants: dict[str, list[Word]] = field(default_factory=dict)

    def add(self, text: str, file: str) -> None:
        cursor = Cursor(words_in(text, file), Word("", "", file, 1))
        while cursor:
            is_set = cursor.take("property set")
            if not is_set:
                cursor.expect("package")
            name = cursor.name().key
            while not cursor.take("end"):
                (self._property if is_set else self._member)(cursor, name)
            cursor.until(";")

    def _property(self, cursor: Cursor, name: str) -> None:
        cursor.take("is")
        statement = cursor.until(";")
        if (label := statement.label()) and statement.take("constant"):
            statement.until("=>")
            self.constants[f"{name}::{label.key}"] = statement.rest()

    def _member(self, cursor: Cursor, package: str) -> None:
        if cursor.first_of("public", "private", "properties"):
            return
        if cursor.take("annex"):
            if blob := _emv2(cursor):
                parse_annex(blob, self.libraries.setdefault(package, Annex(package)))
        elif cursor.first_of(*_CATEGORIES):
            classifier = _classifier(cursor, package)
            if (
                self.classifiers.setdefault(f"{package}::{classifier.name.lower()}", classifier)
                is not classifier
            ):
                raise classifier.word.error(f"'{classifier.name}' is declared twice")
        elif cursor.peek().key in ("with", "renames") or cursor.peek(1).key in ("renames", "=>"):
            cursor.until(";")
        else:
            raise cursor.peek().error(f"expected a declaration, found '{cursor.peek().text[:30]}'")


def _emv2(cursor: Cursor) -> Word | None:
    statement = cursor.until(";")
    is_ours = statement.name().key == "emv2" and statement.peek().key.startswith("{**")
    return statement.next() if is_ours else None


def _reference(cursor: Cursor, package: str) -> str:
    name = ".".join(step.key for step in cursor.path())
    return name if "::" in name else f"{package}::{name}"


def _classifier(cursor: Cursor, package: str) -> Classifier:
    cursor.take("implementation")
    path = cursor.path()
    classifier = Classifier(path[0], ".".join(step.text for step in path), package)
    if cursor.take("extends"):
        classifier.base = _reference(cursor, package)
    if cursor.take("("):
        cursor.until(")")
    section = ""
    while not cursor.take("end"):
        if heading := cursor.first_of(*_SECTIONS):
            section = heading
            classifier.has_modes |= "modes" in heading
        elif cursor.take("annex"):
            if blob := _emv2(cursor):
                classifier.annex = classifier.annex or Annex(package)
                parse_annex(blob, classifier.annex)
        elif not (statement := cursor.until(";")).take("none"):
            _add(section, statement, classifier)
    cursor.until(";")
    return classifier


def _add(section: str, statement: Cursor, classifier: Classifier) -> None:
    first = statement.peek()
    if section == "properties":
        return classifier.properties.append(association(statement))
    if section not in ("subcomponents", "connections"):
        if not section and first.key != "inverse":
            raise first.error(f"expected a section such as 'features', found '{first.text[:30]}'")
        return None
    label = statement.label() or first
    is_refined = statement.take("refined to")
    head = statement.until("{", may_end=True)
    if statement:
        for part in statement.until("}").split(";"):
            own = association(part)
            targets = [f"{label.key}.{target}" for target in own.targets] or [label.key]
            classifier.properties.append(own._replace(targets=targets))
    head = head.until("in", may_end=True)
    if section == "subcomponents":
        category = head.first_of(*_CATEGORIES)
        if not category:
            raise head.peek().error(
                f"expected a category such as 'system', found '{head.peek().text[:30]}'"
            )
        kind = _reference(head, classifier.package) if head.peek().key[:1].isalpha() else ""
        oddity = {"[": "an array", "(": "a prototype binding"}.get(head.peek().key, "")
        if not oddity:
            head.finish()
        classifier.subcomponents[label.key] = Subcomponent(label, category, kind, oddity)
    elif not is_refined:
        while head.peek().key in _CONNECTION_WORDS and head.peek(1).key not in (".", "->", "<->"):
            head.next()
        source = tuple(step.key for step in head.path())
        both_ways = head.take("<->")
        if not both_ways:
            head.expect("->")
        target = tuple(step.key for step in head.path())
        head.finish()
        classifier.connections.append(Connection(label.key, source, target, both_ways, first))
    return None
