"""SysML v1 as Papyrus and Cameo write it. A reference is looked up in the given files alone."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, partial

from faultflow import limits
from faultflow.errors import InputError, located, warn
from faultflow.importers.markup import Tag, parse_xml
from faultflow.importers.records import clean
from faultflow.importers.sysml.blocks import (
    RELIABILITY_VALUES,
    Block,
    BlockPart,
    StatedValue,
    SystemModel,
)
from faultflow.support.graphs import postorder
from faultflow.support.units import HOURS

_CLASSES = ("Class", "Component", "AssociationClass")
_BLOCKS = {"block", "system", "subsystem", "domain", "external", "system_context"}
_NOT_PARTS = {"valueproperty", "constraintproperty", "constraintparameter", "flowproperty"}
_NOT_BLOCKS = {"constraintblock", "valuetype", "requirement"}
_PLAIN_TYPES = (
    "",
    "real",
    "integer",
    "string",
    "float",
    "double",
    "number",
    "time",
    "duration",
    "frequency",
)

Slots = tuple[Tag, ...]
"""The instances that give a part values of its own, the outermost first."""


def read(texts: list[tuple[str, str]]) -> SystemModel:
    """From the name and the text of each file."""
    reader = _XmiReader()
    for name, text in texts:
        with located(name):
            reader.add(parse_xml(text, kept_prefix="xmi:"), name)
    return reader.model()


def _metaclass(tag: Tag) -> str:
    return tag.get("xmi:type", "").rpartition(":")[2]


def _name(tag: Tag) -> str:
    return " ".join(tag.get("name", "").split())


def _references(tag: Tag, key: str) -> list[str]:
    ids = tag.attributes.get(key, "").split()
    for child in tag.named(key):
        ids.append(child.get("xmi:idref", "") or child.get("href", "").rpartition("#")[2])
    return ids


def _own(tag: Tag, name: str) -> Tag | None:
    """A child, which Cameo may have put into an extension."""
    hidden = (inner for outer in tag.named("extension") for inner in outer.named("modelextension"))
    return next((child for parent in (tag, *hidden) for child in parent.named(name)), None)


class _XmiReader:
    def __init__(self) -> None:
        self._by_id: dict[str, Tag] = {}
        self._files: dict[Tag, str] = {}
        self._qualified: dict[Tag, str] = {}
        self._stereotypes: dict[str, dict[str, Tag]] = defaultdict(dict)
        self._association_ends: dict[Tag, list[Tag]] = defaultdict(list)
        self._block = cache(self._new_block)
        self._features = cache(self._all_features)

    def add(self, root: Tag, file: str) -> None:
        for application in root.children:
            bases = {*application.attributes, *(child.name for child in application.children)}
            for key in (key for key in bases if key.startswith("base_")):
                for target in _references(application, key):
                    self._stereotypes[target][application.name] = application
        pending = [(root, "")]
        for tag, outer in pending:
            path = "::".join(filter(None, [outer, _name(tag)]))
            if "xmi:id" in tag.attributes:
                if (
                    self._by_id.setdefault(tag.get("xmi:id"), tag) is not tag
                    and _metaclass(tag) in _CLASSES
                ):
                    raise tag.error(f"the id '{tag.get('xmi:id')}' is used twice")
                self._qualified[tag] = path
            self._files[tag] = file
            pending += [(child, path) for child in tag.children if child.name != "extension"]

    def model(self) -> SystemModel:
        classes = [tag for tag in self._qualified if self._is_class(tag)]
        for tag in self._files:
            if _metaclass(tag) in ("Association", "AssociationClass"):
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
        return next((self._by_id.get(one) for one in _references(tag, key)), None)

    def _is_class(self, tag: Tag) -> bool:
        applied = self._applied(tag)
        is_class = _metaclass(tag) in _CLASSES or (not _metaclass(tag) and "block" in applied)
        return is_class and _NOT_BLOCKS.isdisjoint(applied)

    def _is_composite(self, feature: Tag) -> bool:
        is_composite = feature.get("aggregation", "").lower() == "composite"
        is_other = _metaclass(feature) == "Port" or not _NOT_PARTS.isdisjoint(
            self._applied(feature)
        )
        return is_composite and not is_other

    def _note_ends(self, association: Tag) -> None:
        ends = [self._by_id.get(one) for one in _references(association, "memberend")]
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
            (_name(a), self._target(a, "type")) for a in attributes if self._is_composite(a)
        ]
        names = set(declared)
        types = {target for _, target in declared}
        # An association may repeat an attribute, by its name or without one.
        ends = [
            end
            for end in self._association_ends.get(tag, ())
            if (_name(end), self._target(end, "type")) not in names
            and (_name(end) or self._target(end, "type") not in types)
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
                        f"{self._place(heir)}: what '{_name(heir)}' specialises is missing"
                    )
                else:
                    warn(
                        f"{self._place(heir)}: '{_name(heir)}' inherits nothing from "
                        "another project"
                    )

        def refuse(cycle: list[Tag]) -> None:
            names = " -> ".join(map(_name, cycle))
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
            names = {_name(feature) for feature in found} - {""}
            own = self._own_features(ancestor)
            redefined.update(
                one for feature in own for one in _references(feature, "redefinedproperty")
            )
            found = [feature for feature in own if _name(feature) not in names] + found
        return [feature for feature in found if feature.get("xmi:id", "") not in redefined]

    def _redefined(self, feature: Tag) -> list[Tag]:
        """The feature, and all that it redefines, the nearest first."""

        def bases(one: Tag) -> list[Tag]:
            return [
                self._by_id[i] for i in _references(one, "redefinedproperty") if i in self._by_id
            ]

        return postorder([feature], bases)[::-1]

    def _new_block(self, tag: Tag, slots: Slots) -> Block:
        return Block(
            _name(tag) or "unnamed",
            self._qualified[tag],
            self._place(tag),
            kinds=lambda: [_name(ancestor) for ancestor in self._lineage(tag)],
            declared_parts=partial(self._parts, tag, slots),
            values=partial(self._values, tag, slots),
            inputs=partial(self._inputs, tag),
            connectors=lambda: list(self._connectors(tag)),
        )

    def _parts(self, tag: Tag, slots: Slots) -> Iterator[BlockPart]:
        for feature in filter(self._is_composite, self._features(tag)):
            typed = next(
                (one for one in self._redefined(feature) if _references(one, "type")), feature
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
                yield BlockPart(_name(feature), block, int(lower), upper)

    def _foreign_block(self, feature: Tag) -> Block | None:
        """The block of a part whose type is not in the files."""
        place = self._place(feature)
        if feature.get("type", ""):
            raise InputError(f"{place}: the type of '{_name(feature)}' is not in the file")
        reference = next(feature.named("type"), None)
        if "partproperty" not in self._applied(feature):
            if reference and _metaclass(reference) in _CLASSES:
                warn(
                    f"{place}: '{_name(feature)}' is left out; "
                    "its type is in a file that was not given"
                )
            return None
        extensions = reference.named("extension") if reference else ()
        paths = [one.get("referentpath", "") for outer in extensions for one in outer.children]
        name = next(filter(None, paths), _name(feature) or "unnamed").rpartition("::")[2]
        if reference:
            warn(f"{place}: '{name}' is in another project, so any parts of it are left out")
        return Block(name, name, place, lambda: [name], list, dict, list, list)

    def _bound(self, feature: Tag, key: str) -> float:
        bound = _own(feature, key)
        if bound is None:
            return 1
        text = self._literal(bound) or "0"
        if text in ("*", "-1"):
            return math.inf
        if not text.isdecimal():
            raise InputError(
                f"{self._place(feature)}: the multiplicity of '{_name(feature)}' must be a whole "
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
        return in_slots + [value for one in lineage if (value := _own(one, "defaultvalue"))]

    def _inner_slots(self, feature: Tag, slots: Slots) -> Slots:
        instances = (self._target(value, "instance") for value in self._given(feature, slots))
        return tuple(dict.fromkeys(filter(None, instances)))

    def _values(self, tag: Tag, slots: Slots) -> dict[str, StatedValue]:
        found = {}
        for feature in self._features(tag):
            names = [_name(one).lower() for one in self._redefined(feature)]
            if name := next((one for one in names if one in RELIABILITY_VALUES), None):
                value = next(iter(self._given(feature, slots)), None)
                is_numeric = value is not None and _metaclass(value) in (
                    "LiteralReal",
                    "LiteralInteger",
                )
                text = (self._literal(value) if value else "") or ("0" if is_numeric else "")
                found[name] = self._with_unit(feature, text)
        return found

    def _with_unit(self, feature: Tag, text: str) -> StatedValue:
        """A bare number has the unit of its value type, such as `time[hour]`, `FIT` or `1/h`."""
        if not re.fullmatch(r"[-+\d.eE]+", text):
            return StatedValue(text)
        names = []
        for one in self._redefined(feature):
            kind = self._target(one, "type")
            paths = [
                e.get("referentpath", "")
                for t in one.named("type")
                for x in t.children
                for e in x.children
            ]
            names += [_name(kind)] if kind else [path.rpartition("::")[2] for path in paths]
        name = next(iter(names), "").lower()
        unit = name.rpartition("[")[2].rstrip("]").strip()
        per = re.fullmatch(r"(?:\w* ?per[ _]?|1? ?/ ?)(\w+)", unit)
        if unit in HOURS or unit == "fit":
            return StatedValue(f"{text} {'FIT' if unit == 'fit' else unit}")
        if per and per[1] in HOURS:
            return StatedValue(f"{text} /{per[1]}")
        if unit in ("hz", "hertz"):
            return StatedValue(f"{text} /s")
        if name not in _PLAIN_TYPES:
            raise InputError(
                f"{self._place(feature)}: the unit of '{_name(feature)}' does not follow from its "
                f"type '{name}'; write it after the number, as in '9000 h' or '250 FIT'"
            )
        return StatedValue(text, has_unit=False)

    def _inputs(self, tag: Tag) -> list[str]:
        ports = [f for f in self._features(tag) if _metaclass(f) == "Port" or f.name == "ownedport"]
        return [
            _name(port)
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
        path = _references(nested, "propertypath") if nested else _references(end, "partwithport")
        steps = [self._by_id.get(one) for one in (*path, *_references(end, "role"))]
        return ".".join(_name(step) for step in steps if step)
