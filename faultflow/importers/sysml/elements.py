"""The declarations of SysML v2 that bear on structure. Other statements are skipped."""

from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

from faultflow.errors import InputError, suggestion
from faultflow.importers.sysml.statements import Statement, Token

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
_DECLARING = {"def", "action", "state", "requirement", "constraint", "calc", "case", "view", "part"}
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


@dataclass(eq=False)
class Element:
    """`kind` is empty for a usage without a keyword, which is of the kind that it redefines."""

    kind: str
    place: str
    owner: "Element | None" = None
    name: str = ""
    short_name: str = ""
    is_definition: bool = False
    prefixes: set[str] = field(default_factory=set)
    relations: dict[str, list[Path]] = field(default_factory=dict)
    bounds: list[list[Token]] = field(default_factory=list)
    value: list[Token] = field(default_factory=list)
    members: list["Element"] = field(default_factory=list)
    imports: list[Import] = field(default_factory=list)
    connectors: list[tuple[str, str]] = field(default_factory=list)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def outwards(self) -> list["Element"]:
        """Itself, its owner, and so on."""
        return [self, *(self.owner.outwards() if self.owner else ())]

    def adopt(self, member: "Element") -> "Element":
        member.owner = self
        self.members.append(member)
        return member


def declare(owner: Element, statements: list[Statement], file: str) -> None:
    """Add what the statements declare to a namespace."""
    for statement in statements:
        if statement.tokens:
            _Declaration(owner, statement, file).add()


class _Declaration:
    def __init__(self, owner: Element, statement: Statement, file: str) -> None:
        self._owner = owner
        self._statement = statement
        self._file = file
        self._tokens = statement.tokens
        self._at = 0

    def add(self) -> None:
        element = Element("", f"{self._file}:{self._tokens[0].line}")
        keywords = []
        while self._word() in _PREFIXES or self._word() == "#":
            if self._take("#"):
                keywords.append(self._path())
            else:
                element.prefixes.add(self._next().text)

        first = self._word()
        if first in _CONNECTING:
            return self._connection()
        if first in _SKIPPED:
            return self._skip(element)
        if first == "import":
            return self._import(element)
        self._head(element)
        self._tail(element)
        if not self._statement.is_ended:
            self._fail("';'")
        for keyword in keywords:
            element.adopt(Element("metadata", element.place, relations={"types": [keyword]}))
        self._holder(element).adopt(element)
        declare(element, self._statement.body, self._file)

    def _head(self, element: Element) -> None:
        is_applied = self._take("@")
        if is_applied or self._word() in (*_KINDS, "alias"):
            element.kind = "metadata" if is_applied else self._next().text
        element.is_definition = self._take("def")
        if self._take("<"):
            element.short_name = self._name()
            self._expect(">")
        if element.kind == "metadata" and not element.is_definition:
            # What follows is the type, unless a colon shows that it was a name.
            start = self._at
            path = self._path() if self._is_name() else ()
            if path and self._word() not in (":", "defined", "typed", ":>>", "redefines"):
                element.relations["types"] = [path]
                return
            self._at = start
        if self._is_name():
            element.name = self._name()
        if element.kind == "alias":
            self._expect("for")
            element.relations["references"] = [self._path()]
        if not element.kind and (self._is_name() or self._word() == "def"):
            hint = suggestion(element.name, [*_KINDS, *_CONNECTING, *_SKIPPED])
            raise element.error(f"'{element.name}' starts no statement of SysML{hint}")

    def _tail(self, element: Element) -> None:
        while self._at < len(self._tokens):
            word = self._word()
            if word in _RELATIONS:
                self._next()
                self._take("by")
                self._related(element, _RELATIONS[word])
            elif self._take("["):
                element.bounds = self._bounds()
            elif word in ("=", ":=", "default"):
                self._value(element)
            elif not (self._take("ordered") or self._take("nonunique")):
                self._fail("';'")

    def _related(self, element: Element, relation: str) -> None:
        while True:
            if self._take("~"):
                element.prefixes.add("~")
            start = self._at
            path = self._path()
            if relation == "redefines" and any(
                t.text == "." for t in self._tokens[start : self._at]
            ):
                element.relations["within"] = [path[:-1]]
                path = path[-1:]
            element.relations.setdefault(relation, []).append(path)
            if not self._take(","):
                return

    def _holder(self, element: Element) -> Element:
        """`:>> a.b = 1` is short for `:>> a { :>> b = 1; }`."""
        holder = self._owner
        for step in element.relations.pop("within", [()])[0]:
            holder = holder.adopt(Element("", element.place, relations={"redefines": [(step,)]}))
        return holder

    def _bounds(self) -> list[list[Token]]:
        bounds: list[list[Token]] = [[]]
        while not self._take("]"):
            if self._at == len(self._tokens):
                self._fail("']'")
            if self._take(".."):
                bounds.append([])
            else:
                bounds[-1].append(self._next())
        if len(bounds) > 2 or not all(bounds):
            self._fail("a multiplicity such as [2] or [1..3] before this")
        return bounds

    def _value(self, element: Element) -> None:
        self._take("default")
        _ = self._take("=") or self._take(":=")
        start = self._at
        while self._at < len(self._tokens):
            if self._word() in (*_KINDS - {"metadata"}, ":>>", "connect"):
                self._fail("';'")
            self._next()
        element.value = self._tokens[start:]
        if not element.value and not self._statement.body:
            self._fail("a value")

    def _import(self, element: Element) -> None:
        self._next()
        self._take("all")
        path = self._path()
        depth = 0
        while self._take("::"):
            depth = max(depth, 2 if self._word() == "**" else 1)
            if not (self._take("*") or self._take("**")):
                self._fail("a name or '*'")
        if self._at < len(self._tokens) and self._word() != "[":
            self._fail("';'")
        self._owner.imports.append(Import(path, depth, "private" not in element.prefixes))

    def _connection(self) -> None:
        """Only suggestions are made of connections, so one that is not understood is left out."""
        self._refuse_swallowed_part()
        words = [t.text if t.kind == "word" else "" for t in self._tokens]
        if "to" not in words:
            return
        middle = words.index("to")
        ends = self._last_path(self._tokens[:middle]), self._last_path(self._tokens[middle + 1 :])
        self._owner.connectors.append(ends)

    @staticmethod
    def _last_path(tokens: list[Token]) -> str:
        steps = [token.text for token in tokens[-1:]]
        while len(tokens) > 2 and tokens[-2].text in (".", "::"):
            tokens = tokens[:-2]
            steps.insert(0, tokens[-1].text)
        return ".".join(steps)

    def _skip(self, element: Element) -> None:
        """Its name is kept, since something that matters may specialise or redefine it."""
        self._refuse_swallowed_part()
        keyword = ""
        while self._word() in _SKIPPED or self._word() in _KINDS or self._word() == "def":
            keyword = self._next().text
        if self._is_name() and keyword in _DECLARING:
            element.kind = "other"
            element.name = self._name()
            self._owner.adopt(element)

    def _refuse_swallowed_part(self) -> None:
        if self._word() in _MAY_PRECEDE_PART:
            return
        for before, token in zip(self._tokens, self._tokens[1:]):
            if token[:2] == ("word", "part") and before.text not in _MAY_PRECEDE_PART:
                raise InputError(f"{self._file}:{before.line}: expected ';' before 'part'")

    def _word(self) -> str:
        """The next keyword or symbol. A quoted name is neither."""
        is_there = self._at < len(self._tokens) and self._tokens[self._at].kind in (
            "word",
            "symbol",
        )
        return self._tokens[self._at].text if is_there else ""

    def _is_name(self, ahead: int = 0) -> bool:
        token = next(iter(self._tokens[self._at + ahead : self._at + ahead + 1]), None)
        return bool(
            token
            and (token.kind == "name" or (token.kind == "word" and token.text not in _RESERVED))
        )

    def _name(self) -> str:
        if not self._is_name():
            self._fail("a name")
        return self._next().text

    def _path(self) -> Path:
        steps = [self._name()]
        while self._word() in ("::", ".") and self._is_name(1):
            self._next()
            steps.append(self._name())
        return tuple(steps)

    def _next(self) -> Token:
        self._at += 1
        return self._tokens[self._at - 1]

    def _take(self, word: str) -> bool:
        is_there = self._word() == word
        self._at += is_there
        return is_there

    def _expect(self, word: str) -> None:
        if not self._take(word):
            self._fail(f"'{word}'")

    def _fail(self, wanted: str) -> NoReturn:
        token = self._tokens[min(self._at, len(self._tokens) - 1)]
        found = (
            f"'{token.text[:40]}'" if self._at < len(self._tokens) else "the end of the statement"
        )
        raise InputError(f"{self._file}:{token.line}: expected {wanted}, found {found}")
