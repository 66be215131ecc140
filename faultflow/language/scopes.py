"""The tree of parts, in which names are looked up."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from faultflow import limits
from faultflow.errors import InputError, suggestion, warn
from faultflow.language.inheritance import Entry, Types, WholeType
from faultflow.language.parameters import Environment, FlatParameters
from faultflow.language.places import Places
from faultflow.support.graphs import postorder

_STEP = re.compile(r"(.+?)(?:\[\s*(\*|\d{1,9})\s*\])?")


class Found(NamedTuple):
    """An event of one part."""

    scope: "Scope"
    local_name: str
    indices: tuple[int, ...] = ()
    """What each `[*]` in the path stood for."""

    @property
    def name(self) -> str:
        return self.scope.prefix + self.local_name

    @property
    def section(self) -> str:
        return self.scope.type.events[self.local_name]


class Scope:
    """One part, or the whole system."""

    def __init__(self, path: str, whole: WholeType, environment: Environment) -> None:
        self.path = path
        self.prefix = f"{path}." if path else ""
        self.type = whole
        self.environment = environment
        self.description = whole.description
        self.parts: dict[str, Scope | list[Scope]] = {}

    def members(self) -> Iterator["Scope"]:
        for part in self.parts.values():
            yield from part if isinstance(part, list) else [part]

    def events(self, path: str) -> list[Found]:
        """The events that a path such as `train[*].pump[1].stops` stands for."""
        if path in self.type.events:
            return [Found(self, path)]
        head, _, rest = path.partition(".")
        step = _STEP.fullmatch(head)
        if not step or step[1] not in self.parts:
            raise InputError(self._unknown(path, step[1] if step else head))
        name, index = step.groups()
        part = self.parts[name]
        if not rest:
            inner = part[0] if isinstance(part, list) else part
            own = [*inner.type.sections["failures"], *inner.type.events, "its_failure"]
            raise InputError(f"'{name}' is a part; name an event of it, such as '{head}.{own[0]}'")
        if not isinstance(part, list):
            if index:
                raise InputError(f"the part '{name}' has no count, and so no index")
            return part.events(rest)
        if index == "*":
            return [
                found._replace(indices=(at, *found.indices))
                for at, member in enumerate(part, 1)
                for found in member.events(rest)
            ]
        if not index or not 1 <= int(index) <= len(part):
            raise InputError(f"'{head}' needs an index from 1 to {len(part)}, or [*] for all")
        return part[int(index) - 1].events(rest)

    def _unknown(self, path: str, head: str) -> str:
        where = f"the type '{self.type.name}' has" if self.type.name else "there is"
        if "." in path and (hint := suggestion(head, self.parts)):
            return f"{where} no part '{head}'{hint}"
        hint = suggestion(path, self.type.events)
        if not hint and self.type.name:
            hint = "; what lies outside a type reaches it through its inputs"
        return f"{where} no event '{path}'{hint}"


class Assembly:
    """Makes all scopes, with their parameters. It stops as soon as they are sure to be too many."""

    def __init__(self, types: Types, parameters: FlatParameters, places: Places) -> None:
        self._types = types
        self._parameters = parameters
        self._places = places
        self._size = 0
        self._doubted: set[object] = set()
        self.scopes: list[Scope] = []
        """Each before its parts."""
        self.overrides: list[tuple[str, Entry]] = []
        """The parameters that a part sets and its type does not declare, by their flat names."""
        self._scope("", types.system, None, {}, "")

    def _scope(
        self, path: str, whole: WholeType, outer: Scope | None, given: dict[str, Entry], part: str
    ) -> Scope:
        environment = Environment(self._parameters, outer.environment if outer else None)
        scope = Scope(path, whole, environment)
        self.scopes.append(scope)
        self._size += whole.size
        self._define_parameters(scope, given, part)
        for name, entry in whole.sections["parts"].items():
            with self._places.at(entry.place):
                scope.parts[name] = self._part(scope, name, entry)
        return scope

    def _part(self, scope: Scope, name: str, entry: Entry) -> Scope | list[Scope]:
        if re.search(r"[.\[\]]", name):
            raise InputError("the name of a part cannot hold a dot or a square bracket")
        part = entry.definition
        whole = self._types.named(part.type)
        given = {
            key: Entry(value, (*entry.place, "parameters", key), entry.owner)
            for key, value in part.parameters.items()
        }
        count = 1 if part.count is None else scope.environment.whole_number(part.count)
        if count < 1:
            raise InputError("count: it must be at least 1")
        members = []
        for index in range(1, count + 1):
            before = self._size
            path = scope.prefix + (name if part.count is None else f"{name}[{index}]")
            members.append(self._scope(path, whole, scope, given, name))
            members[-1].description = part.description or whole.description
            foreseen = self._size + (count - index) * (self._size - before)
            limits.require(foreseen, limits.ELEMENTS, "elements in a model")
        return members[0] if part.count is None else members

    def _define_parameters(self, scope: Scope, given: dict[str, Entry], part: str) -> None:
        entries = {**scope.type.sections["parameters"], **given}
        environment = scope.environment

        def sources(name: str) -> list[str]:
            with self._places.at(entries[name].place):
                definition = entries[name].definition
                used = environment.names_used(definition.value, entries)
                if name in given:
                    self._warn_of_doubt(scope, entries[name], (used & entries.keys()) - {name})
            return sorted((used & entries.keys()) - {name})

        def refuse(cycle: list[str]) -> None:
            cause = f"parameters use each other in a cycle: {' -> '.join(cycle)}"
            raise InputError(self._places.message(entries[cycle[0]].place, cause))

        for name in postorder(entries, sources, refuse):
            entry = entries[name]
            flat_name = scope.prefix + name
            shared = self._shared_names(scope, entry, name, part if name in given else "")
            with self._places.at(entry.place):
                environment.define(name, entry.definition, entry.place, flat_name, shared)
            if name not in scope.type.sections["parameters"]:
                self.overrides.append((flat_name, entry))
        for name, entry in entries.items():
            if entry.definition.uncertainty is not None:
                with self._places.at((*entry.place, "uncertainty")):
                    environment.make_uncertain(name, entry.definition.uncertainty)

    def _shared_names(self, scope: Scope, entry: Entry, name: str, setting_part: str) -> list[str]:
        """The names that reach a parameter in all the parts that take it from one entry.

        They are that of the entry itself, and for a default those of the types that inherit it.
        """
        if not scope.path:
            return []

        def named_after(owner: str) -> str:
            is_also_a_part = owner in self._types.system.sections["parts"]
            steps = [f"type {owner}" if is_also_a_part else owner, setting_part, name]
            return ".".join(filter(None, steps))

        heirs = [] if setting_part else scope.type.heirs_of(entry.owner)
        links = [link for link in map(named_after, heirs) if not scope.environment.find(link)]
        return [link for link in (named_after(entry.owner), *links) if link != scope.prefix + name]

    def _warn_of_doubt(self, scope: Scope, entry: Entry, own: frozenset[str]) -> None:
        outer = scope.environment.outer
        for name in sorted(own):
            if outer and outer.find(name) and entry.place not in self._doubted:
                self._doubted.add(entry.place)
                cause = f"'{name}' means the part's own parameter here, not the one around it"
                warn(f"{'.'.join(map(str, entry.place))}: {cause}")
