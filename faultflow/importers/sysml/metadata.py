"""Failure logic in SysML v2 metadata: the convention of SAFEST, and a few elements of our own."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from faultflow.errors import held_warnings, quoted, warn
from faultflow.importers.sysml.blocks import RELIABILITY_VALUES, Block, member_names, part_name
from faultflow.importers.sysml.elements import Path, SysmlElement
from faultflow.importers.sysml.names import Names
from faultflow.importers.sysml.values import ValueReader
from faultflow.language.conditions import written_event
from faultflow.metamodel.element import unused_name

_LAWS = {
    "BE_EXPONENTIAL_DISTRIBUTION": ("exp", "rate"),
    "BE_ERLANG_DISTRIBUTION": ("erlang", "phases", "rate"),
    "BE_WEIBULL_DISTRIBUTION": ("weibull", "shape", "rate"),
    "BE_NORMAL_DISTRIBUTION": ("lognormal", "mean", "stddev"),
}
_DOUBTS = {"weibull": "its rate is read as the scale", "lognormal": "it is read as lognormal"}
_GATES = {
    "AND": "all",
    "OR": "any",
    "VOT": "at_least",
    "SPARE": "spare",
    "PAND": "priority_and",
    "POR": "priority_or",
    "XOR": "xor",
}
_RESTRICTIONS = {"FSEQ": "sequence", "MUTEX": "exclusion"}
_COUPLINGS = ("FDEP", *_RESTRICTIONS)
_ATTRIBUTES = {
    "DGBMetadata::DFTElements": {
        **{name: (*law[1:], "dormancy") for name, law in _LAWS.items()},
        "BE_CONSTANT_DISTRIBUTION": ("prob", "dormancy"),
        **dict.fromkeys(("AND", "OR", "SPARE", "PAND", "POR", "FSEQ", "MUTEX", "TOP_LEVEL"), ()),
        "VOT": ("k",),
        "FDEP": ("trigger_element", "probability"),
    },
    "FaultflowMetadata::Elements": {
        "FAULT": ("law", "probability", "dormancy", "repair"),
        "DELAY": ("law",),
        "PROPAGATION": ("probability",),
        "NOT": (),
        "XOR": (),
    },
}


_SUBPACKAGES = {
    "DFTGates": ("AND", "OR", "VOT", "SPARE", "PAND", "POR", *_COUPLINGS),
    "DFTBEs": (*_LAWS, "BE_CONSTANT_DISTRIBUTION"),
}
"""Where SAFEST's own library declares them."""


def declarations(package: str, more: Iterable[str] = ()) -> str:
    """Return the text that declares one of the two packages, with any further lines within it."""
    outer, inner = package.split("::")
    lines = [
        f"    metadata def {name} {{{''.join(f' attribute {key};' for key in keys)} }}"
        for name, keys in _ATTRIBUTES[package].items()
    ]
    return "\n".join([f"package {outer} {{", f"  package {inner} {{", *lines, *more, "  }", "}"])


def _library() -> str:
    """Return the built-in packages. SAFEST's elements are also found through its subpackages."""
    safest, own = _ATTRIBUTES
    subpackages = [
        f"package {package} {{ {' '.join(f'alias {one} for {safest}::{one};' for one in names)} }}"
        for package, names in _SUBPACKAGES.items()
    ]
    return "\n".join([declarations(safest, subpackages), declarations(own)])


LIBRARY = _library()


@dataclass(eq=False)
class _Instance:
    """One component."""

    path: str
    context: list[SysmlElement]
    whole: "_Instance | None"
    parts: dict[str, list["_Instance"]] = field(default_factory=lambda: defaultdict(list))
    events: dict[str, tuple[str, str]] = field(default_factory=dict)
    """By each name that it has here: the flat name of an event, and its kind."""


def logic_of(
    names: Names, values: ValueReader, everything: list[SysmlElement], root: Block
) -> dict[str, Any]:
    """Sections of the model language, whose events are named by path."""
    reader = _MetadataReader(names, values)
    sections = reader.sections(root)
    reader.warn_of_unused(everything)
    if sections:
        reader.warn_of_rates()
    return sections


def _convention(definition: SysmlElement) -> Collection[str]:
    """Return the kinds of the library that a definition lies in, at any depth, or none."""
    around = {one.name for one in definition.outwards()[1:]}
    libraries = (kinds for path, kinds in _ATTRIBUTES.items() if path.split("::")[0] in around)
    return next(libraries, ())


class _MetadataReader:
    def __init__(self, names: Names, values: ValueReader) -> None:
        self._names = names
        self._values = values
        self._kind = cache(self._kind_of)
        self._usages: list[tuple[_Instance, SysmlElement, str]] = []
        self._components: set[SysmlElement] = set()
        self._sections: dict[str, Any] = defaultdict(dict, top=[], connections=[])

    def sections(self, root: Block) -> dict[str, Any]:
        system = self._instance(root, "", None)
        for package in root.origin[0].outwards()[1:]:
            if package.kind == "package":
                self._note(system, package.members)
        for instance, usage, name in self._usages:
            self._add(instance, usage, name)
        return dict(self._sections) if self._usages else {}

    def warn_of_unused(self, everything: list[SysmlElement]) -> None:
        """Name the failure metadata that bears on the system, but stands where it is not read."""
        names = self._names
        system = {one for component in self._components for one in names.lineage(component)}
        read = {one for _, usage, _ in self._usages for one in names.redefined(usage)}
        inner = {
            holder
            for component in self._components
            for member in names.members(component)
            if names.kind_of(member) in ("port", "item", "occurrence", "attribute")
            for holder in names.lineage(member)
        }
        for usage in everything:
            if usage.kind != "metadata" or usage in read or usage.owner is None:
                continue
            about = [names.resolved(usage.owner, path) for path in usage.relations.get("about", ())]
            is_in_package = usage.owner.kind == "package"
            is_about_system = any(one in read or one in system for one in about)
            is_near = usage.owner in inner or (is_in_package and is_about_system)
            # Other metadata may stand there unremarked, even if it is not declared.
            with held_warnings():
                kind = self._kind_of(usage) if is_near else ""
            if kind:
                warn(
                    f"{usage.place}: the metadata '{names.name_of(usage) or kind}' is ignored; "
                    "move it into a part of the system, or into a package around the root"
                )

    def warn_of_rates(self) -> None:
        """Name the parts that state a reliability value, and have no metadata to use it."""
        names = self._names
        annotated = {instance.context[0] for instance, _, _ in self._usages}
        bare = [
            names.name_of(component)
            for component in self._components - annotated
            if any(
                names.name_of(one).lower() in RELIABILITY_VALUES for one in names.members(component)
            )
        ]
        if bare:
            warn(
                "the logic comes from the metadata, so the reliability values of "
                f"{quoted(sorted(set(bare)))} make no fault"
            )

    def _instance(self, block: Block, path: str, whole: _Instance | None) -> _Instance:
        instance = _Instance(path, list(block.origin), whole)
        self._components.add(block.origin[0])
        self._note(instance, self._names.members(block.origin[0]))
        for part in block.parts:
            for name in member_names(part):
                inner = f"{path}.{name}" if path else name
                instance.parts[part.name].append(self._instance(part.block, inner, instance))
        return instance

    def _note(self, instance: _Instance, members: list[SysmlElement]) -> None:
        for usage in members:
            if kind := self._kind(usage):
                own = self._names.name_of(usage) or usage.relations["types"][0][-1]
                own = unused_name(own, instance.events)
                name = f"{instance.path}.{own}" if instance.path else own
                for alias in (own, *map(self._names.name_of, self._names.redefined(usage))):
                    instance.events.setdefault(alias, (name, kind))
                self._usages.append((instance, usage, name))

    def _kind_of(self, usage: SysmlElement) -> str:
        names = self._names
        if usage.is_definition or names.kind_of(usage) != "metadata":
            return ""
        definitions = [one for one in names.lineage(usage) if one.is_definition]
        for definition in definitions:
            if definition.name in _convention(definition):
                return definition.name
        for definition in definitions:
            if _convention(definition):
                raise usage.error(f"'{definition.name}' is no kind of fault or gate that is known")
            if any(definition.name in kinds for kinds in _ATTRIBUTES.values()):
                warn(
                    f"{usage.place}: the metadata '{definition.name}' is skipped, since it is not "
                    "declared in the package DGBMetadata or FaultflowMetadata"
                )
        for heir, path in names.unresolved(usage):
            if any(path[-1] in known for known in _ATTRIBUTES.values()):
                raise heir.error(
                    f"'{path[-1]}' is not in scope; import DGBMetadata::DFTElements::*"
                )
            warn(f"{heir.place}: the metadata '{'::'.join(path)}' is not declared, and is skipped")
        return ""

    def _add(self, instance: _Instance, usage: SysmlElement, name: str) -> None:
        kind = self._kind(usage)
        sections = self._sections
        owner = {"component": instance.path} if instance.path else {}
        given = self._attributes(instance, usage)
        if kind.startswith("BE_") or kind == "FAULT":
            sections["faults"][name] = {**_fault(kind, given, usage), **owner}
            return
        inputs = list(self._inputs(instance, usage))
        listed = ", ".join(map(written_event, inputs))
        if not inputs or (kind in ("NOT", "PROPAGATION") and len(inputs) > 1):
            raise usage.error(f"'{name}' is about {len(inputs)} events, which {kind} cannot be")
        if kind == "TOP_LEVEL":
            sections["top"] += inputs
        elif kind in _RESTRICTIONS:
            sections["restrictions"][name] = {"kind": _RESTRICTIONS[kind], "inputs": inputs}
        elif kind == "FDEP":
            trigger = _needed(given, "trigger_element", usage)
            entry = {"trigger": trigger, "dependents": inputs}
            sections["dependencies"][name] = {**entry, "probability": given.get("probability", "1")}
        elif kind == "DELAY":
            delay = _needed(given, "law", usage)
            sections["failures"][name] = {"when": f"any({listed})", "delay": delay, **owner}
        elif kind == "PROPAGATION":
            sections["inputs"][name] = owner
            chance = given.get("probability", "1")
            sections["connections"].append({"from": inputs[0], "to": name, "probability": chance})
        else:
            k = f"{_needed(given, 'k', usage)}, " if kind == "VOT" else ""
            condition = f"not {listed}" if kind == "NOT" else f"{_GATES[kind]}({k}{listed})"
            sections["gates"][name] = {"when": condition, **owner}

    def _attributes(self, instance: _Instance, usage: SysmlElement) -> dict[str, str]:
        names = self._names
        kind = self._kind(usage)
        known = next(table[kind] for table in _ATTRIBUTES.values() if kind in table)
        given = {}
        for member in names.members(usage):
            key = names.name_of(names.redefined(member)[-1])
            found = names.inherited(member, lambda one: one.value)
            if (
                found
                and key not in known
                and member.owner is usage
                and len(names.redefined(member)) == 1
            ):
                raise member.error(f"{kind} has no attribute '{key}'")
            if not found or key not in known:
                continue
            tokens = found[1]
            if key == "trigger_element":
                # It may be followed by `meta SysML::Usage`.
                words = [token.text for token in tokens if token.kind != "symbol"]
                path = tuple(words[: words.index("meta")] if "meta" in words else words)
                triggers = self._events(instance, usage, path)
                if len(triggers) != 1:
                    raise member.error(f"the trigger must be one event, not {len(triggers)}")
                given[key] = written_event(triggers[0][0])
            elif key in ("law", "repair") and [token.kind for token in tokens] == ["string"]:
                given[key] = tokens[0].text
            else:
                given[key] = self._values.of(member, [usage, *instance.context])
        return given

    def _inputs(self, instance: _Instance, usage: SysmlElement) -> Iterator[str]:
        holder = next(
            (one for one in self._names.redefined(usage) if "about" in one.relations), usage
        )
        for path in holder.relations.get("about", ()):
            # A coupling has no output, and is listed under a gate only to be reached.
            yield from (
                name
                for name, kind in self._events(instance, holder, path)
                if kind not in _COUPLINGS
            )

    def _events(
        self, instance: _Instance, usage: SysmlElement, path: Path
    ) -> list[tuple[str, str]]:
        """The path may start inside any component around the usage, or name that component or its
        type.
        """
        names = self._names
        assert usage.owner is not None
        scope: _Instance | None = instance
        while scope:
            if part_name(path[0]) in scope.parts or path[0] in scope.events:
                if found := _within(scope, path):
                    return found
                break
            lineage = names.lineage(scope.context[0])
            for length in range(1, len(path)):
                if names.resolved(usage.owner, path[:length]) in lineage and (
                    found := _within(scope, path[length:])
                ):
                    return found
            scope = scope.whole
        else:
            outer = names.resolved(usage.owner, path)
            found = [(name, self._kind(one)) for _, one, name in self._usages if one is outer]
            if found and outer and outer.owner and outer.owner.kind == "package":
                return found
        raise usage.error(f"'{'::'.join(path)}' is no fault or gate of the system")


def _within(instance: _Instance, path: Path) -> list[tuple[str, str]]:
    """A part with a multiplicity stands for all its members."""
    if len(path) == 1:
        return [instance.events[path[0]]] if path[0] in instance.events else []
    members = instance.parts.get(part_name(path[0]), ())
    return [event for member in members for event in _within(member, path[1:])]


def _needed(given: dict[str, str], key: str, usage: SysmlElement) -> str:
    if key not in given:
        raise usage.error(f"the attribute '{key}' has no value")
    return given[key]


def _fault(kind: str, given: dict[str, str], usage: SysmlElement) -> dict[str, str | None]:
    fields: dict[str, str | None] = {"dormancy": given["dormancy"]} if "dormancy" in given else {}
    if kind == "FAULT":
        return {**given, "law": _needed(given, "law", usage) or None}
    if kind not in _LAWS:
        return {**fields, "probability": _needed(given, "prob", usage)}
    law, *keys = _LAWS[kind]
    if law in _DOUBTS:
        warn(f"{usage.place}: the convention does not define {kind}; {_DOUBTS[law]}, as in Galileo")
    return {**fields, "law": f"{law}({', '.join(_needed(given, key, usage) for key in keys)})"}
