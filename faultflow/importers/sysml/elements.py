"""The declarations of SysML v2 that bear on structure. Other statements are skipped."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

from faultflow.errors import InputError, suggestion
from faultflow.importers.sysml.blocks import RELIABILITY_VALUES
from faultflow.importers.sysml.statements import Statement, nested
from faultflow.support.tokens import Cursor, Token

Path = tuple[str, ...]

_KINDS = {"package", "part", "item", "occurrence", "port", "attribute", "metadata", "enum"}
_PREFIXES = {
    "public",
    "private",
    "protected",
    "in",
    "out",
    "inout",
    "abstract",
    "variation",
    "variant",
    "ref",
    "individual",
    "standard",
    "library",
    "readonly",
    "constant",
    "derived",
}
_CONNECTING = {"connect", "connection", "interface", "flow"}
_SKIPPED = {
    "accept",
    "action",
    "actor",
    "allocate",
    "allocation",
    "analysis",
    "assert",
    "assign",
    "assume",
    "bind",
    "binding",
    "calc",
    "case",
    "comment",
    "concern",
    "constraint",
    "decide",
    "dependency",
    "do",
    "doc",
    "else",
    "end",
    "entry",
    "event",
    "exhibit",
    "exit",
    "expose",
    "filter",
    "first",
    "for",
    "fork",
    "frame",
    "if",
    "include",
    "join",
    "language",
    "locale",
    "loop",
    "merge",
    "message",
    "objective",
    "perform",
    "render",
    "rendering",
    "rep",
    "require",
    "requirement",
    "return",
    "satisfy",
    "send",
    "snapshot",
    "stakeholder",
    "state",
    "subject",
    "succession",
    "terminate",
    "then",
    "timeslice",
    "transition",
    "use",
    "verification",
    "verify",
    "view",
    "viewpoint",
    "while",
    "not",
    "feature",
    "class",
    "struct",
    "datatype",
    "assoc",
    "behavior",
    "function",
}
_DECLARING = {
    *("def", "action", "state", "requirement", "constraint", "calc", "case", "view", "part"),
    *("analysis", "verification", "concern"),
}
"""After another keyword, a name refers to something that is declared elsewhere."""
_MAY_PRECEDE_PART = {"end", "return", "then", "snapshot", "timeslice"} | _PREFIXES
_RELATIONS = {
    ":": "types",
    "defined": "types",
    "typed": "types",
    ":>": "subsets",
    "subsets": "subsets",
    "specializes": "subsets",
    ":>>": "redefines",
    "redefines": "redefines",
    "::>": "references",
    "references": "references",
    "about": "about",
}
_RESERVED = {*_KINDS, *_RELATIONS, "def", "default", "ordered", "nonunique", "import", "connect"}


class Import(NamedTuple):
    path: Path
    depth: int
    """0 for one member, 1 for all members, and 2 for theirs too."""
    is_public: bool


class Binding(NamedTuple):
    """A statement `bind a = b`, with the tokens of each side."""

    place: str
    ends: tuple[list[Token], list[Token]]
    names: tuple[str, ...]
    """Its own name, and those of the bindings that it redefines."""


class Firmness(IntEnum):
    """How a value is stated. Among features that are bound together, the firmest value holds."""

    DEFAULT = 0
    INITIAL = 1
    FIXED = 2


_FIRMNESS = {"default": Firmness.DEFAULT, ":=": Firmness.INITIAL, "=": Firmness.FIXED}


@dataclass(eq=False)
class SysmlElement:
    """`kind` is empty for a usage without a keyword, which is of the kind that it redefines."""

    kind: str
    place: str
    owner: "SysmlElement | None" = None
    name: str = ""
    short_name: str = ""
    is_definition: bool = False
    prefixes: set[str] = field(default_factory=set)
    relations: dict[str, list[Path]] = field(default_factory=dict)
    bounds: list[list[Token]] = field(default_factory=list)
    value: list[Token] = field(default_factory=list)
    firmness: Firmness = Firmness.FIXED
    members: list["SysmlElement"] = field(default_factory=list)
    imports: list[Import] = field(default_factory=list)
    connectors: list[tuple[str, str]] = field(default_factory=list)
    bindings: list[Binding] = field(default_factory=list)
    skipped: list[Statement] = field(default_factory=list)
    """Its behaviour, requirements and connections, as they are written."""
    skipped_as: Statement | None = None
    """Its own declaration, if that is skipped."""
    unread: list[str] = field(default_factory=list)
    """A message for each skipped statement in it that may be meant to state a reliability value."""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def outwards(self) -> list["SysmlElement"]:
        """Itself, its owner, and so on."""
        return [self, *(self.owner.outwards() if self.owner else ())]

    def adopt(self, member: "SysmlElement") -> "SysmlElement":
        member.owner = self
        self.members.append(member)
        return member


def declare(owner: SysmlElement, statements: list[Statement]) -> None:
    """Add what the statements declare to a namespace."""
    for statement in statements:
        if statement.tokens:
            _Declaration(owner, statement).add()


class _Declaration(Cursor):
    def __init__(self, owner: SysmlElement, statement: Statement) -> None:
        end = statement.tokens[-1]._replace(kind="end", text="the end of the statement", key="")
        super().__init__(statement.tokens, end)
        self._owner = owner
        self._statement = statement

    def add(self) -> None:
        element = SysmlElement("", self.token.place)
        keywords = []
        while prefix := self.accept("#", *_PREFIXES):
            if prefix == "#":
                keywords.append(self._path())
            else:
                element.prefixes.add(prefix)

        first = self.token.key
        if first in (*_CONNECTING, *_SKIPPED) and first not in ("bind", "binding"):
            self._owner.skipped.append(self._statement)
        if first in _CONNECTING:
            return self._connection()
        if first in ("bind", "binding"):
            self._binding()
        if first in _SKIPPED:
            return self._skip(element)
        if first == "import":
            return self._import(element)
        self._head(element)
        self._tail(element)
        if not self._statement.is_ended:
            self.fail("';'")
        for keyword in keywords:
            element.adopt(SysmlElement("metadata", element.place, relations={"types": [keyword]}))
        self._holder(element).adopt(element)
        declare(element, self._statement.body)

    def _head(self, element: SysmlElement) -> None:
        is_applied = self.accept("@")
        if is_applied or self.token.key in (*_KINDS, "alias"):
            element.kind = "metadata" if is_applied else self.take().text
        element.is_definition = bool(self.accept("def"))
        if self.accept("<"):
            element.short_name = self._name()
            self.expect(">")
        if element.kind == "metadata" and not element.is_definition:
            # What follows is the type, unless a colon shows that it was a name.
            start = self.position
            path = self._path() if self._is_name() else ()
            if path and self.token.key not in (":", "defined", "typed", ":>>", "redefines"):
                element.relations["types"] = [path]
                return
            self.move_to(start)
        if self._is_name():
            element.name = self._name()
        if element.kind == "alias":
            self.expect("for")
            element.relations["references"] = [self._path()]
        if not element.kind and (self._is_name() or self.token.key == "def"):
            hint = suggestion(element.name, [*_KINDS, *_CONNECTING, *_SKIPPED])
            raise element.error(f"'{element.name}' starts no statement of SysML{hint}")

    def _tail(self, element: SysmlElement) -> None:
        while self:
            word = self.token.key
            if self.accept(*_RELATIONS):
                self.accept("by")
                self._related(element, _RELATIONS[word])
            elif self.accept("["):
                element.bounds = self._bounds()
            elif word in ("=", ":=", "default"):
                self._value(element)
            elif not self.accept("ordered", "nonunique"):
                self.fail("';'")

    def _related(self, element: SysmlElement, relation: str) -> None:
        while True:
            if self.accept("~"):
                element.prefixes.add("~")
            start = self.position
            path = self._path()
            if relation == "redefines" and any(
                t.text == "." for t in self.tokens[start : self.position]
            ):
                element.relations["within"] = [path[:-1]]
                path = path[-1:]
            element.relations.setdefault(relation, []).append(path)
            if not self.accept(","):
                return

    def _holder(self, element: SysmlElement) -> SysmlElement:
        """`:>> a.b = 1` is short for `:>> a { :>> b = 1; }`."""
        holder = self._owner
        for step in element.relations.pop("within", [()])[0]:
            holder = holder.adopt(
                SysmlElement("", element.place, relations={"redefines": [(step,)]})
            )
        return holder

    def _bounds(self) -> list[list[Token]]:
        bounds: list[list[Token]] = [[]]
        while not self.accept("]"):
            if not self:
                self.fail("']'")
            if self.accept(".."):
                bounds.append([])
            else:
                bounds[-1].append(self.take())
        if len(bounds) > 2 or not all(bounds):
            self.fail("a multiplicity such as [2] or [1..3] before this")
        return bounds

    def _value(self, element: SysmlElement) -> None:
        element.firmness = _FIRMNESS[self.token.key]
        self.accept("default")
        self.accept("=", ":=")
        start = self.position
        while self:
            if self.token.key in (*_KINDS - {"metadata"}, ":>>", "connect"):
                self.fail("';'")
            self.take()
        element.value = self.tokens[start:]
        if not element.value and not self._statement.body:
            self.fail("a value")

    def _import(self, element: SysmlElement) -> None:
        self.take()
        self.accept("all")
        path = self._path()
        depth = 0
        while self.accept("::"):
            depth = max(depth, 2 if self.token.key == "**" else 1)
            if not self.accept("*", "**"):
                self.fail("a name or '*'")
        if self and self.token.key != "[":
            self.fail("';'")
        self._owner.imports.append(Import(path, depth, "private" not in element.prefixes))

    def _binding(self) -> None:
        """Note both sides of `bind a = b`. A name and a type may come first."""
        keys = [token.key for token in self.tokens]
        if "bind" not in keys and "=" not in keys:
            return
        # KerML has `binding of a = b` and `binding a = b`.
        start = keys.index(next(key for key in ("bind", "of", "binding") if key in keys)) + 1
        if "=" not in keys[start + 1 : -1]:
            self._note_unread("this bind is ignored, since it is not of the form 'bind a = b'")
            return
        middle = keys.index("=", start)
        ends = _bound_end(self.tokens[start:middle]), _bound_end(self.tokens[middle + 1 :])
        names = _binding_names(self.tokens[self.position + 1 : start])
        self._owner.bindings.append(Binding(self.token.place, ends, names))

    def _note_unread(self, cause: str) -> None:
        """Keep a warning about this statement, if it names a reliability value."""
        for token in _all_tokens(self._statement):
            if token.kind != "string" and token.text.lower() in RELIABILITY_VALUES:
                self._owner.unread.append(f"{token.place}: '{token.text}': {cause}")
                return

    def _connection(self) -> None:
        """Only suggestions are made of connections, so one that is not understood is left out."""
        self._refuse_swallowed_part()
        self._note_unread("a connection is no component, so its values are ignored")
        words = [token.key for token in self.tokens]
        if "to" not in words:
            return
        middle = words.index("to")
        ends = self._last_path(self.tokens[:middle]), self._last_path(self.tokens[middle + 1 :])
        self._owner.connectors.append(ends)

    @staticmethod
    def _last_path(tokens: list[Token]) -> str:
        steps = [token.text for token in tokens[-1:]]
        while len(tokens) > 2 and tokens[-2].text in (".", "::"):
            tokens = tokens[:-2]
            steps.insert(0, tokens[-1].text)
        return ".".join(steps)

    def _skip(self, element: SysmlElement) -> None:
        """Its name is kept, since something that matters may specialise or redefine it."""
        self._refuse_swallowed_part()
        self._note_skipped_values()
        keyword = ""
        while self.token.key in _SKIPPED or self.token.key in _KINDS or self.token.key == "def":
            keyword = self.take().text
        if self._is_name() and keyword in _DECLARING:
            element.kind = "other"
            element.skipped_as = self._statement
            element.name = self._name()
            self._owner.adopt(element)

    def _note_skipped_values(self) -> None:
        """Keep a warning if a skipped statement of a part would add a part or change a value."""
        first = self.token.key
        keys = {token.key for token in _all_tokens(self._statement)}
        is_behaviour = first not in ("bind", "binding") and self._owner.kind != "package"
        if first in ("assert", "constraint") and "=" in keys:
            self._note_unread("a constraint is not solved, and gives it no value")
        elif first == "then" and self.peek(1).key == "part":
            self._owner.unread.append(f"{self.token.place}: a part after 'then' is no component")
        elif is_behaviour and keys & {"assign", "bind"}:
            self._note_unread("behaviour is not read, so what it assigns or binds is ignored")

    def _refuse_swallowed_part(self) -> None:
        if self.token.key in _MAY_PRECEDE_PART:
            return
        for before, token in zip(self.tokens, self.tokens[1:]):
            if token.key == "part" and before.text not in _MAY_PRECEDE_PART:
                raise before.error("expected ';' before 'part'")

    def _is_name(self, ahead: int = 0) -> bool:
        token = self.peek(ahead)
        return token.kind == "name" or (token.kind == "word" and token.text not in _RESERVED)

    def _name(self) -> str:
        if not self._is_name():
            self.fail("a name")
        return self.take().text

    def _path(self) -> Path:
        steps = [self._name()]
        while self.token.key in ("::", ".") and self._is_name(1):
            self.take()
            steps.append(self._name())
        return tuple(steps)


def _all_tokens(statement: Statement) -> Iterator[Token]:
    """Yield the tokens of a statement and of all that its body holds."""
    for inner in nested(statement):
        yield from inner.tokens


def _binding_names(head: list[Token]) -> tuple[str, ...]:
    """Return the names of a binding and of those it redefines, from the words before its ends."""
    names = []
    relation = "redefines"
    for token, following in pairwise(head):
        relation = _RELATIONS.get(token.key, relation)
        is_name = token.kind in ("word", "name") and token.key not in _RELATIONS
        if is_name and relation == "redefines" and following.key not in ("::", ".", "]"):
            names.append(token.text)
    return tuple(names)


def _bound_end(tokens: list[Token]) -> list[Token]:
    """Return one side of a binding without the multiplicity or the name that may precede it."""
    start = 0
    for at, token in enumerate(tokens):
        is_multiplicity = token.key == "]" and tokens[0].key == "["
        if is_multiplicity or token.key in ("::>", "references"):
            start = at + 1
    return tokens[start:] or tokens
