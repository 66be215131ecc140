"""The syntax of EMV2: libraries of types and state machines, and the annex of a classifier."""

from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from faultflow.importers.aadl.tokens import Association, Words, association, words_in
from faultflow.support.tokens import Token

Types = tuple[Token, ...] | None
"""None if none are stated. A product has a `*` among its words."""

_HEADINGS = (
    "error types",
    "error propagations",
    "component error behavior",
    "composite error behavior states",
    "connection error",
    "propagation paths",
    "mode mappings",
    "flows",
    "events",
    "states",
    "transitions",
    "propagations",
    "detections",
    "properties",
)
_SKIPPED = ("detections", "mode mappings", "mappings")


class Atom(NamedTuple):
    path: tuple[Token, ...]
    types: Types = None

    @property
    def key(self) -> str:
        return ".".join(step.key for step in self.path)

    @property
    def text(self) -> str:
        return ".".join(step.text for step in self.path)

    @property
    def is_no_error(self) -> bool:
        """True if its only type is `NoError`."""
        return [word.key for word in self.types or ()] == ["noerror"]


class Compound(NamedTuple):
    kind: str
    """and, or, ormore, orless, or allbut."""
    operands: tuple["Condition", ...]
    word: Token
    k: int = 0


Condition = Atom | Compound


def atoms_of(condition: Condition | None) -> Iterator[Atom]:
    """Yield the events, states and propagations that a condition names."""
    if isinstance(condition, Compound):
        for operand in condition.operands:
            yield from atoms_of(operand)
    elif condition:
        yield condition


def is_monotone(condition: Condition | None) -> bool:
    """True if a condition has no upper bound on its true operands, as the exclusive `or` has."""
    if condition is None or isinstance(condition, Atom):
        return True
    is_plain = condition.kind in ("and", "ormore")
    return is_plain and all(map(is_monotone, condition.operands))


class AnnexRule(NamedTuple):
    """A transition, an outgoing propagation or a composite state."""

    word: Token
    source: Atom | None
    """None for all states."""
    condition: Condition | None
    targets: tuple[tuple[Atom, list[Token]], ...]
    """Each with the words of its branch probability."""


class ErrorFlow(NamedTuple):
    word: Token
    kind: str
    point: Atom
    other: Atom | None
    """The end of a path, or the state in which a source is active."""


@dataclass
class Annex:
    """Entries are held by label, so that one annex can replace those of another."""

    package: str
    libraries: list[str] = field(default_factory=list)
    behavior: Token | None = None
    points: dict[tuple[str, str], Atom] = field(default_factory=dict)
    """By name and direction."""
    flows: dict[object, ErrorFlow] = field(default_factory=dict)
    connection_sources: dict[object, ErrorFlow] = field(default_factory=dict)
    events: dict[str, tuple[Atom, str]] = field(default_factory=dict)
    states: dict[str, tuple[Atom, bool]] = field(default_factory=dict)
    """Each with whether it is the initial one."""
    transitions: dict[object, AnnexRule] = field(default_factory=dict)
    propagations: dict[object, AnnexRule] = field(default_factory=dict)
    composites: dict[object, AnnexRule] = field(default_factory=dict)
    paths: list[tuple[list[Token], list[Token]]] = field(default_factory=list)
    properties: list[Association] = field(default_factory=list)
    unsupported: list[Token] = field(default_factory=list)
    own_points: list[Token] = field(default_factory=list)
    """The propagation points that are no features."""
    repeated: list[Token] = field(default_factory=list)
    conditional_events: list[Token] = field(default_factory=list)
    types: dict[str, tuple[Token, str, tuple[Token, ...]]] = field(default_factory=dict)
    """Of a library: each name with `extends` or `set`, and what it extends or stands for."""
    machines: dict[str, "Annex"] = field(default_factory=dict)


def parse_annex(blob: Token, annex: Annex) -> None:
    cursor = Words(words_in(blob.text[3:-3], blob.file, blob.line, blob.start), blob)
    target = annex
    section = ""
    while cursor:
        if cursor.peek(1).key != ":" and (heading := cursor.accept(*_HEADINGS)):
            section = heading
            if heading == "error types" and cursor.accept("extends"):
                annex.libraries += [
                    word.key for word in cursor.until("with").tokens if word.key != ","
                ]
        elif cursor.accept("error behavior"):
            target = annex.machines[cursor.name().key] = Annex(annex.package)
        elif cursor.accept("type mappings", "type transformations"):
            section = "mappings"
            cursor.name()
        else:
            statement = cursor.until(";")
            if statement.accept("end"):
                target, section = annex, ""
            elif statement.accept("use"):
                _use(statement, target)
            elif section not in _SKIPPED:
                _add(section, statement, target)


def _use(statement: Words, annex: Annex) -> None:
    if statement.accept("types"):
        annex.libraries += [part.name().key for part in statement.split(",")]
    elif statement.accept("behavior"):
        annex.behavior = statement.name()
    else:
        annex.unsupported.append(statement.name())


def _add(section: str, statement: Words, annex: Annex) -> None:
    first = statement.token
    if section == "properties":
        return annex.properties.append(association(statement))
    if section == "error types":
        return _add_type(statement, annex)
    if section == "error propagations":
        point = _atom(statement.until(":"))
        direction = statement.accept("not", "in propagation", "out propagation")
        if not direction:
            raise first.error("expected 'in propagation' or 'out propagation'")
        if direction != "not":
            side = point.key, direction.split()[0]
            types = _types(statement)
            if side in annex.points:
                types = (*(annex.points[side].types or ()), *(types or ()))
            annex.points[side] = point._replace(types=types)
            statement.finish()
        return None

    label = statement.label()
    word = label or first
    key = _key(label, section, annex)
    if section in ("flows", "connection error"):
        (annex.flows if section == "flows" else annex.connection_sources)[key] = _flow(
            word, statement, annex
        )
    elif section == "events":
        kind = statement.take().key
        statement.expect("event")
        annex.events[word.key] = Atom((word,), _types(statement)), kind
        if statement:
            annex.conditional_events.append(word)
        return None
    elif section == "states":
        is_initial = bool(statement.accept("initial"))
        statement.expect("state")
        annex.states[word.key] = Atom((word,), _types(statement)), is_initial
    elif section in ("transitions", "propagations"):
        source = None if statement.accept("all") else _atom(statement)
        statement.expect("-")
        rules = annex.transitions if section == "transitions" else annex.propagations
        rules[key] = _rule(word, source, statement)
    elif section == "composite error behavior states":
        annex.composites[key] = _rule(word, None, statement)
    elif section != "propagation paths":
        raise first.error(f"'{first.text}' starts no statement of EMV2 here")
    elif statement.accept("propagation point"):
        annex.own_points.append(word)
    else:
        source_path = statement.path()
        statement.expect("->")
        annex.paths.append((source_path, statement.path()))
    return statement.finish()


def _key(label: Token | None, section: str, annex: Annex) -> object:
    """Return the key of a statement. One whose label is taken does not replace the first."""
    entries: dict[str, Container[object]] = {
        "flows": annex.flows,
        "connection error": annex.connection_sources,
        "transitions": annex.transitions,
        "propagations": annex.propagations,
        "composite error behavior states": annex.composites,
    }
    if label is None:
        return object()
    if label.key in entries.get(section, ()):
        annex.repeated.append(label)
        return object()
    return label.key


def _add_type(statement: Words, annex: Annex) -> None:
    name = statement.name()
    if statement.accept("renames type set", "renames type"):
        annex.types[name.key] = name, "set", (statement.name(),)
    elif statement.accept(": type set"):
        annex.types[name.key] = name, "set", _types(statement) or ()
    else:
        statement.expect(": type")
        annex.types[name.key] = (
            name,
            "extends",
            (statement.name(),) if statement.accept("extends") else (),
        )
    statement.finish()


def _types(cursor: Words) -> Types:
    return (
        tuple(word for word in cursor.until("}").tokens if word.key != ",")
        if cursor.accept("{")
        else None
    )


def _atom(cursor: Words) -> Atom:
    return Atom(tuple(cursor.path()), _types(cursor))


def _flow(word: Token, statement: Words, annex: Annex) -> ErrorFlow:
    statement.expect("error")
    kind = statement.take().key
    if kind not in ("source", "sink", "path"):
        raise word.error(f"expected source, sink or path, found '{kind}'")
    point = _atom(statement)
    other = None
    if kind == "path":
        statement.expect("->")
        other = _atom(statement)
    elif statement.accept("when") and _types(statement) is None:
        other = _atom(statement) if statement.token.key[:1].isalpha() else None
    if statement.token.key in ("if", "use"):
        annex.unsupported.append(statement.token)
    if statement.token.key[:1] == '"' or statement.token.key in ("if", "use"):
        statement.until(";", may_end=True)
    return ErrorFlow(word, kind, point, other)


def _rule(word: Token, source: Atom | None, statement: Words) -> AnnexRule:
    statement.expect("[")
    inner = statement.until("]")
    condition = _condition(inner) if inner and not inner.accept("others") else None
    inner.finish()
    statement.expect("->")
    parts = list(statement.until(")").split(",")) if statement.accept("(") else [statement]
    targets = []
    for part in parts:
        target = Atom((word._replace(key="same"),)) if part.accept("same state") else _atom(part)
        targets.append((target, part.rest() if part.accept("with") else []))
    return AnnexRule(word, source, condition, tuple(targets))


def _condition(cursor: Words, kind: str = "or") -> Condition:
    word = cursor.token
    operands: list[Condition] = []
    while not operands or cursor.accept(kind):
        operands.append(_condition(cursor, "and") if kind == "or" else _operand(cursor))
    return operands[0] if len(operands) == 1 else Compound(kind, tuple(operands), word)


def _operand(cursor: Words) -> Condition:
    word = cursor.token
    if word.key.isdecimal():
        k, kind = int(cursor.take().key), cursor.take().key
        if kind not in ("ormore", "orless"):
            raise word.error(f"expected ormore or orless, found '{kind}'")
    elif cursor.accept("all"):
        kind = "allbut"
        k = int(cursor.take().key) if cursor.peek(1).key.isdecimal() and cursor.accept("-") else 0
    elif word.key == "(":
        k, kind = 0, "and"
    else:
        cursor.accept("in")
        return _atom(cursor)
    cursor.expect("(")
    operands = []
    for part in cursor.until(")").split(","):
        operands.append(_condition(part))
        part.finish()
    return Compound(kind, tuple(operands), word, k)
