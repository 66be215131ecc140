"""SysML v1 as Papyrus and Cameo write it. A reference is looked up in the given files alone."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, partial

from faultflow import limits
from faultflow.errors import InputError, located, quoted, warn
from faultflow.importers.markup import Tag, parse_xml
from faultflow.importers.records import clean
from faultflow.importers.sysml.blocks import (
    RELIABILITY_VALUES,
    Block,
    BlockPart,
    StatedValue,
    SystemModel,
)
from faultflow.importers.sysml.xmi_tags import metaclass, name_of, own_child, references
from faultflow.importers.sysml.xmi_units import ValueTypes
from faultflow.support.graphs import postorder

_CLASSES = ("Class", "Component", "AssociationClass")
_BLOCKS = {"block", "system", "subsystem", "domain", "external", "system_context"}
_NOT_PARTS = {"valueproperty", "constraintproperty", "constraintparameter", "flowproperty"}
_NOT_BLOCKS = {"constraintblock", "valuetype", "requirement"}

Slots = tuple[Tag, ...]
"""The instances that give a part values of its own, the outermost first."""


def read(texts: list[tuple[str, str]]) -> SystemModel:
    """From the name and the text of each file."""
    reader = _XmiReader()
    for name, text in texts:
        with located(name):
            reader.add(parse_xml(text, kept_prefix="xmi:"), name)
    return reader.model()


class _XmiReader:
    def __init__(self) -> None:
        self._by_id: dict[str, Tag] = {}
        self._files: dict[Tag, str] = {}
        self._qualified: dict[Tag, str] = {}
        self._stereotypes: dict[str, dict[str, Tag]] = defaultdict(dict)
        self._association_ends: dict[Tag, list[Tag]] = defaultdict(list)
        self._value_types = ValueTypes(self._by_id, self._stereotypes)
        self._block = cache(self._new_block)
        self._features = cache(self._all_features)

    def add(self, root: Tag, file: str) -> None:
        for application in root.children:
            bases = {*application.attributes, *(child.name for child in application.children)}
            for key in (key for key in bases if key.startswith("base_")):
                for target in references(application, key):
                    self._stereotypes[target][application.name] = application
        pending = [(root, "")]
        for tag, outer in pending:
            path = "::".join(filter(None, [outer, name_of(tag)]))
            if "xmi:id" in tag.attributes:
                if (
                    self._by_id.setdefault(tag.get("xmi:id"), tag) is not tag
                    and metaclass(tag) in _CLASSES
                ):
                    raise tag.error(f"the id '{tag.get('xmi:id')}' is used twice")
                self._qualified[tag] = path
            self._files[tag] = file
            pending += [(child, path) for child in tag.children if child.name != "extension"]

    def model(self) -> SystemModel:
        classes = [tag for tag in self._qualified if self._is_class(tag)]
        for tag in self._files:
            if metaclass(tag) in ("Association", "AssociationClass"):
                self._note_ends(tag)
        used = {
            self._target(feature, "type")
            for tag in classes
            for feature in self._own_features(tag)
            if self._is_composite(feature)
        }
        marked = [tag for tag in classes if not _BLOCKS.isdisjoint(self._applied(tag))]
        blocks = {tag: self._block(tag, ()) for tag in classes}
        candidates = [blocks[tag] for tag in marked or classes if tag not in used]
        preferred = marked or [tag for tag in classes if self._applied(tag)]
        return SystemModel(list(blocks.values()), candidates, {blocks[tag] for tag in preferred})

    def _place(self, tag: Tag) -> str:
        return f"{self._files.get(tag, '')}:{tag.line}"

    def _applied(self, tag: Tag) -> dict[str, Tag]:
        return self._stereotypes.get(tag.get("xmi:id", ""), {})

    def _target(self, tag: Tag, key: str) -> Tag | None:
        return next((self._by_id.get(one) for one in references(tag, key)), None)

    def _is_class(self, tag: Tag) -> bool:
        applied = self._applied(tag)
        is_class = metaclass(tag) in _CLASSES or (not metaclass(tag) and "block" in applied)
        return is_class and _NOT_BLOCKS.isdisjoint(applied)

    def _is_composite(self, feature: Tag) -> bool:
        is_composite = feature.get("aggregation", "").lower() == "composite"
        is_other = metaclass(feature) == "Port" or not _NOT_PARTS.isdisjoint(self._applied(feature))
        return is_composite and not is_other

    def _note_ends(self, association: Tag) -> None:
        ends = [self._by_id.get(one) for one in references(association, "memberend")]
        for end in filter(self._is_composite, association.named("ownedend")):
            others = [
                other
                for other in ends or association.named("ownedend")
                if other and other is not end
            ]
            if others and (whole := self._target(others[0], "type")):
                self._association_ends[whole].append(end)

    def _own_features(self, tag: Tag) -> list[Tag]:
        attributes = [*tag.named("ownedattribute"), *tag.named("ownedport")]
        declared = [
            (name_of(a), self._target(a, "type")) for a in attributes if self._is_composite(a)
        ]
        names = set(declared)
        types = {target for _, target in declared}
        # An association may repeat an attribute, by its name or without one.
        ends = [
            end
            for end in self._association_ends.get(tag, ())
            if (name_of(end), self._target(end, "type")) not in names
            and (name_of(end) or self._target(end, "type") not in types)
        ]
        return attributes + ends

    def _lineage(self, tag: Tag) -> list[Tag]:
        """The class and its ancestors, the most special first."""

        def generals(heir: Tag) -> Iterator[Tag]:
            for generalisation in heir.named("generalization"):
                if general := self._target(generalisation, "general"):
                    yield general
                elif generalisation.get("general", ""):
                    raise InputError(
                        f"{self._place(heir)}: what '{name_of(heir)}' specialises is missing"
                    )
                else:
                    warn(
                        f"{self._place(heir)}: '{name_of(heir)}' inherits nothing from "
                        "another project"
                    )

        def refuse(cycle: list[Tag]) -> None:
            names = " -> ".join(map(name_of, cycle))
            raise InputError(
                f"{self._place(tag)}: blocks specialise each other in a cycle: {names}"
            )

        lineage = postorder([tag], cache(lambda heir: list(generals(heir))), refuse)[::-1]
        limits.require(len(lineage), limits.NESTING, "types that extend each other")
        return lineage

    def _all_features(self, tag: Tag) -> list[Tag]:
        """Own and inherited, less those that are redefined or hidden by their name."""
        found: list[Tag] = []
        redefined: set[str] = set()
        for ancestor in self._lineage(tag):
            names = {name_of(feature) for feature in found} - {""}
            own = self._own_features(ancestor)
            redefined.update(
                one for feature in own for one in references(feature, "redefinedproperty")
            )
            found = [feature for feature in own if name_of(feature) not in names] + found
        return [feature for feature in found if feature.get("xmi:id", "") not in redefined]

    def _redefined(self, feature: Tag) -> list[Tag]:
        """The feature, and all that it redefines, the nearest first."""

        def bases(one: Tag) -> list[Tag]:
            return [
                self._by_id[i] for i in references(one, "redefinedproperty") if i in self._by_id
            ]

        return postorder([feature], bases)[::-1]

    def _new_block(self, tag: Tag, slots: Slots) -> Block:
        return Block(
            name_of(tag) or "unnamed",
            self._qualified[tag],
            self._place(tag),
            kinds=lambda: [name_of(ancestor) for ancestor in self._lineage(tag)],
            declared_parts=partial(self._parts, tag, slots),
            values=partial(self._values, tag, slots),
            inputs=partial(self._inputs, tag),
            connectors=lambda: list(self._connectors(tag)),
        )

    def _parts(self, tag: Tag, slots: Slots) -> Iterator[BlockPart]:
        for feature in filter(self._is_composite, self._features(tag)):
            typed = next(
                (one for one in self._redefined(feature) if references(one, "type")), feature
            )
            kind = self._target(typed, "type")
            if kind is None:
                block = self._foreign_block(typed)
            else:
                block = (
                    self._block(kind, self._inner_slots(feature, slots))
                    if self._is_class(kind)
                    else None
                )
            if block:
                upper = self._bound(feature, "uppervalue")
                lower = self._bound(feature, "lowervalue")
                # A lone `*` stands for 0..*.
                lower = 0 if lower == math.inf else lower
                yield BlockPart(name_of(feature), block, int(lower), upper)

    def _foreign_block(self, feature: Tag) -> Block | None:
        """The block of a part whose type is not in the files."""
        place = self._place(feature)
        if feature.get("type", ""):
            raise InputError(f"{place}: the type of '{name_of(feature)}' is not in the file")
        reference = next(feature.named("type"), None)
        if "partproperty" not in self._applied(feature):
            if reference and metaclass(reference) in _CLASSES:
                warn(
                    f"{place}: '{name_of(feature)}' is left out; "
                    "its type is in a file that was not given"
                )
            return None
        extensions = reference.named("extension") if reference else ()
        paths = [one.get("referentpath", "") for outer in extensions for one in outer.children]
        name = next(filter(None, paths), name_of(feature) or "unnamed").rpartition("::")[2]
        if reference:
            warn(f"{place}: '{name}' is in another project, so any parts of it are left out")
        return Block(name, name, place, lambda: [name], list, dict, list, list)

    def _bound(self, feature: Tag, key: str) -> float:
        bound = own_child(feature, key)
        if bound is None:
            return 1
        text = self._literal(bound) or "0"
        if text in ("*", "-1"):
            return math.inf
        if not text.isdecimal():
            raise InputError(
                f"{self._place(feature)}: the multiplicity of '{name_of(feature)}' must be a whole "
                f"number; found '{text[:40]}'"
            )
        return int(text[:18])

    @staticmethod
    def _literal(value: Tag) -> str:
        texts = [child.text for child in value.children if child.name in ("value", "body")]
        return value.get("value", "") or clean("".join(texts))

    def _given(self, feature: Tag, slots: Slots) -> list[Tag]:
        """The values of a feature: those from the slots, and then its defaults."""
        lineage = self._redefined(feature)
        in_slots = [
            value
            for instance in slots
            for slot in instance.named("slot")
            if self._target(slot, "definingfeature") in lineage
            for value in slot.named("value")
        ]
        return in_slots + [value for one in lineage if (value := own_child(one, "defaultvalue"))]

    def _inner_slots(self, feature: Tag, slots: Slots) -> Slots:
        instances = (self._target(value, "instance") for value in self._given(feature, slots))
        return tuple(dict.fromkeys(filter(None, instances)))

    def _values(self, tag: Tag, slots: Slots) -> dict[str, StatedValue]:
        self._check_tagged_values(tag)
        self._check_bindings(tag)
        return {
            name: self._value(feature, slots)
            for feature in self._features(tag)
            if (name := self._reliability_name(feature))
        }

    def _reliability_name(self, feature: Tag) -> str:
        """Return which of the reliability values a feature is, or nothing."""
        names = (name_of(one).lower() for one in self._redefined(feature))
        return next((name for name in names if name in RELIABILITY_VALUES), "")

    def _value(self, feature: Tag, slots: Slots) -> StatedValue:
        value = next(iter(self._given(feature, slots)), None)
        is_numeric = value is not None and metaclass(value) in ("LiteralReal", "LiteralInteger")
        text = (self._literal(value) if value else "") or ("0" if is_numeric else "")
        with located(self._place(feature)):
            return self._value_types.value(text, self._redefined(feature))

    def _check_tagged_values(self, tag: Tag) -> None:
        """Name the reliability values that a stereotype gives to a block or to one of its parts."""
        for element in (*self._lineage(tag), *self._features(tag)):
            for application in self._applied(element).values():
                keys = [*application.attributes, *(child.name for child in application.children)]
                for key in (key for key in keys if key in RELIABILITY_VALUES):
                    warn(
                        f"{self._place(application)}: the tagged value '{key}' of "
                        f"'{name_of(element)}' is ignored; state it as a value property"
                    )

    def _check_bindings(self, tag: Tag) -> None:
        """Refuse a binding connector that would give a reliability value another number."""
        groups: dict[Tag, list[Tag]] = {}
        for ancestor in self._lineage(tag):
            for connector in ancestor.named("ownedconnector"):
                if "bindingconnector" in self._applied(connector):
                    roles = filter(None, (self._target(e, "role") for e in connector.named("end")))
                    joined = {one: None for role in roles for one in groups.get(role, [role])}
                    groups |= {one: list(joined) for one in joined}
        for role, bound in groups.items():
            if not self._reliability_name(role):
                continue
            values = {one: self._value(one, ()) for one in bound if self._given(one, ())}
            others = quoted(name_of(one) for one in bound if one is not role)
            subject = f"{self._place(tag)}: '{name_of(role)}' has a binding connector to {others}"
            if any(value != values.get(role) for value in values.values()):
                raise InputError(f"{subject}, which is not followed; give it the value itself")
            warn(f"{subject}, which is not followed; its own value is taken")

    def _inputs(self, tag: Tag) -> list[str]:
        ports = [f for f in self._features(tag) if metaclass(f) == "Port" or f.name == "ownedport"]
        return [
            name_of(port)
            for port in ports
            if not any(one.get("direction", "") == "out" for one in self._applied(port).values())
        ]

    def _connectors(self, tag: Tag) -> Iterator[tuple[str, str]]:
        for ancestor in self._lineage(tag):
            for connector in ancestor.named("ownedconnector"):
                ends = [self._end(end) for end in connector.named("end")]
                if len(ends) == 2 and all(ends):
                    yield ends[0], ends[1]

    def _end(self, end: Tag) -> str:
        nested = self._applied(end).get("nestedconnectorend")
        path = references(nested, "propertypath") if nested else references(end, "partwithport")
        steps = [self._by_id.get(one) for one in (*path, *references(end, "role"))]
        return ".".join(name_of(step) for step in steps if step)
