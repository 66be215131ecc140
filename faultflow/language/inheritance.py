"""A type with all that it inherits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from faultflow import limits
from faultflow.errors import InputError, suggestion
from faultflow.language.definitions import Document, TypeDefinition
from faultflow.language.places import Place, Places

EVENT_SECTIONS = (
    "inputs",
    "faults",
    "outcomes",
    "house_events",
    "gates",
    "failures",
    "common_causes",
)
BLOCK_ENDING = " (block)"
"""Marks the type that is made for a SysML block, where the user's own type has the block's name."""
_NAMED_SECTIONS = [
    name
    for name in TypeDefinition.model_fields
    if name not in ("description", "extends", "connections")
]


class Entry(NamedTuple):
    definition: Any
    place: Place
    owner: str
    """The type that declares it. Empty for the top level."""


@dataclass(eq=False)
class WholeType:
    name: str
    description: str = ""
    sections: dict[str, dict[str, Entry]] = field(default_factory=dict)
    connections: list[Entry] = field(default_factory=list)
    events: dict[str, str] = field(default_factory=dict)
    """For each event, its section."""
    lineage: tuple[str, ...] = ()
    """The types that it extends, the most general first, and then itself."""

    def heirs_of(self, owner: str) -> list[str]:
        """The types through which it inherits from `owner`, down to itself."""
        heirs = self.lineage[self.lineage.index(owner) + 1 :]
        return [name for name in heirs if BLOCK_ENDING not in name]

    @property
    def size(self) -> int:
        return 1 + len(self.connections) + sum(map(len, self.sections.values()))


class Types:
    def __init__(self, document: Document, places: Places) -> None:
        self._definitions: Mapping[str, TypeDefinition] = document.types
        self._places = places
        self._whole: dict[str, WholeType] = {}
        for name in document.types:
            self.named(name)
        self.system = self._merged("", document, (), ())
        self._check_containment()

    def named(self, name: str, heirs: tuple[str, ...] = ()) -> WholeType:
        if name not in self._definitions:
            raise InputError(f"there is no type '{name}'{suggestion(name, self._definitions)}")
        if name in heirs:
            raise InputError(f"types extend each other in a cycle: {' -> '.join([*heirs, name])}")
        limits.require(len(heirs), limits.NESTING, "types that extend each other")
        if name not in self._whole:
            self._whole[name] = self._merged(name, self._definitions[name], ("types", name), heirs)
        return self._whole[name]

    def _merged(
        self, name: str, definition: TypeDefinition, place: Place, heirs: tuple[str, ...]
    ) -> WholeType:
        base = WholeType("")
        if definition.extends is not None:
            with self._places.at((*place, "extends")):
                base = self.named(definition.extends, (*heirs, name))
        whole = WholeType(
            name,
            definition.description or base.description,
            events=dict(base.events),
            lineage=(*base.lineage, name),
        )
        whole.sections = {key: dict(base.sections.get(key, {})) for key in _NAMED_SECTIONS}
        own_events: dict[str, str] = {}
        for section in _NAMED_SECTIONS:
            for key, entry in getattr(definition, section).items():
                if section in EVENT_SECTIONS:
                    if own_events.setdefault(key, section) != section:
                        cause = f"the name is already that of one of the {own_events[key]}"
                        raise InputError(self._places.message((*place, section, key), cause))
                    if key in whole.events:
                        del whole.sections[whole.events[key]][key]
                    whole.events[key] = section
                whole.sections[section][key] = Entry(entry, (*place, section, key), name)
        whole.connections = base.connections + [
            Entry(connection, (*place, "connections", at), name)
            for at, connection in enumerate(definition.connections)
        ]
        return whole

    def _check_containment(self) -> None:
        """Also of types that are not used, since a cycle is a mistake wherever it is."""
        depths: dict[str, int] = {}
        sizes: dict[str, int] = {}

        def depth_of(whole: WholeType, outer: tuple[str, ...]) -> int:
            if whole.name in outer:
                cycle = [*outer[outer.index(whole.name) :], whole.name]
                raise InputError(f"the type '{whole.name}' contains itself: {' -> '.join(cycle)}")
            limits.require(
                len(outer) + depths.get(whole.name, 0), limits.NESTING, "levels of parts"
            )
            if whole.name not in depths:
                deepest = 0
                size = whole.size
                for part in whole.sections["parts"].values():
                    with self._places.at(part.place):
                        inner = self.named(part.definition.type)
                        deepest = max(deepest, 1 + depth_of(inner, (*outer, whole.name)))
                        # A count that a parameter gives is checked once that is known.
                        count = part.definition.count or ""
                        size += sizes[inner.name] * (int(count[:18]) if count.isdecimal() else 1)
                        limits.require(size, limits.ELEMENTS, "elements in a model")
                sizes[whole.name] = size
                depths[whole.name] = deepest
            return depths[whole.name]

        for whole in (self.system, *self._whole.values()):
            depth_of(whole, ())
