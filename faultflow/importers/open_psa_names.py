"""The definitions of one or more Open-PSA files, and the resolution of references to them."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from faultflow import limits
from faultflow.errors import InputError, UnsupportedError, located, suggestion, warn
from faultflow.importers.markup import Tag, parse_xml
from faultflow.support.files import read_text

_CONTAINERS = ("define-fault-tree", "define-component", "model-data", "opsa-mef", "open-psa")
_DEFINITIONS = (
    "define-gate",
    "define-basic-event",
    "define-house-event",
    "define-parameter",
    "define-ccf-group",
)
_REFUSED = (
    "define-substitution",
    "define-alignment",
    "define-extern-function",
    "define-extern-library",
)
_OF_EVENT_TREES = ("define-event-tree", "define-initiating-event", "define-rule")
_SKIPPED = ("define-initiating-event-group", "define-consequence", "define-consequence-group")


_MOST_HINTS = 20


@dataclass(eq=False, slots=True)
class PsaDefinition:
    tag: Tag
    name: str
    """In the model: its own name if it is public, and its full path if it is private."""
    scope: tuple[str, ...]
    file: str
    """Empty for the first file, whose name the caller puts before every message."""

    @property
    def body(self) -> list[Tag]:
        return [child for child in self.tag.children if child.name not in ("label", "attributes")]

    @property
    def label(self) -> str:
        return " ".join(next(self.tag.named("label"), self.tag).text.split())

    @property
    def component(self) -> str | None:
        return ".".join(self.scope) or None

    def in_its_file(self) -> AbstractContextManager[None]:
        """Put the name of its file in front of any error, unless the caller does."""
        return located(self.file) if self.file else nullcontext()


class PsaDefinitions:
    def __init__(self) -> None:
        self.events: list[PsaDefinition] = []
        self.parameters: list[PsaDefinition] = []
        self.groups: dict[PsaDefinition, list[PsaDefinition]] = {}
        self.of_event_trees: dict[str, dict[str, PsaDefinition]] = {
            kind: {} for kind in _OF_EVENT_TREES
        }
        """By tag and name."""
        self.containers: dict[tuple[str, ...], str] = {}
        self._names: dict[tuple[bool, str], PsaDefinition] = {}
        self._files: set[Path] = set()
        self._hints_left = _MOST_HINTS

    def add_file(self, root: Tag, path: Path | None, shown_as: str) -> None:
        self._files.update([path.resolve()] if path else [])
        self._add_all(root, (), False, path, shown_as)

    def find(
        self, reference: Tag, scope: tuple[str, ...], is_parameter: bool = False
    ) -> PsaDefinition:
        name = reference.get("name")
        found = self._names.get((is_parameter, ".".join((*scope, name)))) or self._names.get(
            (is_parameter, name)
        )
        if found is None:
            raise reference.error(f"'{name}' is not defined{self._hint(name, is_parameter)}")
        return found

    def _hint(self, name: str, is_parameter: bool) -> str:
        """Each hint searches all names, so only the first few complaints get one."""
        self._hints_left -= 1
        if self._hints_left < 0:
            return ""
        return suggestion(name, (other for kind, other in self._names if kind == is_parameter))

    def _add_all(
        self, parent: Tag, scope: tuple[str, ...], is_private: bool, path: Path | None, file: str
    ) -> None:
        for tag in parent.children:
            role = tag.attributes.get("role", "").strip().lower()
            if role not in ("", "public", "private"):
                raise tag.error(f"the role is public or private, not '{role}'")
            private = is_private if not role else role == "private"
            if tag.name in _DEFINITIONS:
                tag.allow(("name", "role", "unit", "model"))
                self._add(tag, scope, private, file)
            elif tag.name in _CONTAINERS:
                tag.allow(("name", "role"))
                inner = (*scope, tag.get("name")) if tag.name.startswith("define") else scope
                self.containers.setdefault(inner, PsaDefinition(tag, "", (), "").label)
                self._add_all(tag, inner, private, path, file)
            elif tag.name == "include":
                self._include(tag, scope, private, path)
            elif tag.name in _REFUSED:
                raise UnsupportedError(
                    f"{tag.line}: <{tag.name}> would change the answer, and is not supported"
                )
            elif tag.name in _OF_EVENT_TREES:
                own = PsaDefinition(tag, tag.get("name"), scope, file)
                if self.of_event_trees[tag.name].setdefault(own.name, own) is not own:
                    raise tag.error(f"'{own.name}' is already defined")
            elif tag.name in _SKIPPED:
                warn(f"<{tag.name}> is left out; it changes the value of no sequence")
            elif tag.name not in ("label", "attributes"):
                raise tag.error(
                    f"unknown element{suggestion(tag.name, [*_DEFINITIONS, *_CONTAINERS])}"
                )

    def _include(
        self, tag: Tag, scope: tuple[str, ...], is_private: bool, path: Path | None
    ) -> None:
        name = tag.attributes.get("href") or tag.get("file")
        target = (path.parent if path else Path()) / name
        if "://" in name or not target.is_file():
            raise tag.error(f"'{name}' is not a file on this machine")
        if target.resolve() in self._files:
            raise tag.error(f"'{name}' is included twice")
        self._files.add(target.resolve())
        limits.require(len(self._files), limits.INCLUDED_FILES, "files in one model")
        with located(name):
            self._add_all(
                Tag("", {}, 0, [parse_xml(read_text(target))]), scope, is_private, target, name
            )

    def _add(self, tag: Tag, scope: tuple[str, ...], is_private: bool, file: str) -> None:
        if tag.name == "define-ccf-group":
            members = [self._declared(member, scope, is_private, file) for member in _members(tag)]
            self.groups[PsaDefinition(tag, tag.get("name"), scope, file)] = members
        else:
            (self.parameters if tag.name == "define-parameter" else self.events).append(
                self._declared(tag, scope, is_private, file)
            )

    def _declared(
        self, tag: Tag, scope: tuple[str, ...], is_private: bool, file: str
    ) -> PsaDefinition:
        name = tag.get("name")
        path = ".".join((*scope, name))
        definition = PsaDefinition(tag, path if is_private else name, scope, file)
        for key in {path, definition.name}:
            first = self._names.setdefault((tag.name == "define-parameter", key), definition)
            if first is not definition:
                raise tag.error(
                    (
                        f"'{key}' is already defined, on line {first.tag.line} "
                        f"{first.file and f'of {first.file}'}"
                    ).strip()
                )
        return definition


def _members(group: Tag) -> list[Tag]:
    listed = [member for members in group.named("members") for member in members.children]
    if len(listed) < 2 or any(member.name != "basic-event" for member in listed):
        raise InputError(
            f"{group.line}: the common-cause group '{group.get('name')}' needs two basic "
            "events or more"
        )
    return listed


def attribute(tag: Tag, name: str) -> str | None:
    """The value of one of the <attributes> of an element, in which the format takes extensions."""
    listed = (one for group in tag.named("attributes") for one in group.children)
    return next((one.get("value") for one in listed if one.get("name", "").lower() == name), None)
